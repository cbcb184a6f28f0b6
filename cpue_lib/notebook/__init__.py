"""How a paper lives in cells, and what was edited."""
