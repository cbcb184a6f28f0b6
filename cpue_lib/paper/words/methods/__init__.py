"""The paragraphs of the methods, which follow from the settings. Each function gives blocks for `Paper.write`."""

from cpue_lib.paper.words.methods.data import confidentiality, cpue, notes, variables
from cpue_lib.paper.words.methods.model import model
from cpue_lib.paper.words.methods.selecting import selection

__all__ = ["confidentiality", "cpue", "model", "notes", "selection", "variables"]
