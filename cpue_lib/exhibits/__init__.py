"""A result in; tables, figures and phrases out. Nothing here knows of output formats or papermill."""
