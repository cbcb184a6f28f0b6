"""Terms that have met their data. Each kind builds its own columns and penalty."""
