"""An index as a series over time: its labels, its trend, and how two series compare."""
