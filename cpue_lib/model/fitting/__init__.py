"""One fit of one part, with given terms."""
