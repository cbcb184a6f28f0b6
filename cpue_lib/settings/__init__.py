"""Parameter files and papermill variables in, validated and frozen settings out."""
