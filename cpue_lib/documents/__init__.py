"""From a notebook to HTML, PDF and Word."""
