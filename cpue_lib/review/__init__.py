"""Checks, diagnostics and notices, as numbers. The `results` and `paper` packages put them into words."""
