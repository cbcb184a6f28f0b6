"""Many runs from one parameter file, and the report that compares them."""
