"""Run notebooks, and turn them into documents and files. Nothing here knows any statistics."""
