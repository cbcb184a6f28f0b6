"""The paper of many indices: those of a data workshop, or the runs of a sweep."""
