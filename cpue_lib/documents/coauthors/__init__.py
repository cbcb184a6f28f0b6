"""Find what a co-author changed in a Word file, as changes of the notebook's cells."""
