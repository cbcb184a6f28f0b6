"""Read finished indices: other people's tables, cpue's own results, and the runs of a sweep."""
