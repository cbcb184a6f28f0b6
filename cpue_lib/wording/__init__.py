"""Facts and a passage in, text out. Nothing here knows any statistics."""
