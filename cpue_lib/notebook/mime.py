"""The name and version under which notebook outputs carry the parts of a paper."""

MIME = "application/vnd.cpue+json"
FORMAT = 1
