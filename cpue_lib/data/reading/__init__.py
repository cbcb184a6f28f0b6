"""The one reader of input tables. Cells stay text until their use says what they must be."""
