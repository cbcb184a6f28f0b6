"""`cpue advise`: from failed checks to better settings, a parameter file that has them, and a page that shows why."""
