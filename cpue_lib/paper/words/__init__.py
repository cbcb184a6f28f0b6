"""The paper's computed words: phrases, notes, methods and references."""
