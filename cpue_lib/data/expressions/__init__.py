"""Evaluate the expressions of a parameter file on a table."""
