"""The facts, tables and figures of a paper. Nothing here fits a model, or knows an output format."""
