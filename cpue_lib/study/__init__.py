"""Analyses on a timeline: each joins its sets to its result, and can be fitted again with changes."""
