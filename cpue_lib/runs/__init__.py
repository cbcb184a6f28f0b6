"""Run a notebook or a sweep, and fill its folder."""
