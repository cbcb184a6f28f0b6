"""The sections that have paragraphs and exhibits of their own."""
