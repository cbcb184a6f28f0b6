"""The answers to a review panel: the table of checks, and each diagnostic with its exhibits and its words."""
