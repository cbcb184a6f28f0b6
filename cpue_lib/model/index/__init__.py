"""From the fits to the index and its uncertainty."""
