"""Merge the cell of parameters, key by key: what a person set there, with what has changed in the parameter file."""

import ast

from cpue_lib.settings.notebook import assignments


def merge_parameters(base: str, mine: str, new: str) -> tuple[str, list[tuple[str, str]]]:
    """The merged cell, and the person's line and the file's wherever both changed a key. The file wins."""
    before, edited, now = map(assignments, (base, mine, new))
    if not edited:
        return new, [(mine, new)]
    conflicts = []
    for key in before | now:
        if now.get(key) in (before.get(key), edited.get(key)):
            continue
        line = "\n".join(_text(new, node) for node in _statements(new, key))
        old = _statements(mine, key)
        if edited.get(key) != before.get(key):
            conflicts.append(("\n".join(_text(mine, node) for node in old), line))
        # Places count bytes, and a comment after the value stays.
        rows, given = mine.encode().split(b"\n"), (line or f"{key} = None").encode()
        for node in reversed(old):
            first, last = node.lineno - 1, (node.end_lineno or node.lineno) - 1
            rows[first : last + 1] = [rows[first][: node.col_offset] + given + rows[last][node.end_col_offset :]]
        mine = b"\n".join(rows if old else [*rows, given]).decode()
    return mine, conflicts


def overrides(given: str, used: str) -> list[str]:
    """Warnings for each key on which the notebook's cell departs from the parameter file."""
    file, typed = (
        {key: value for key, value in assignments(text).items() if value != "None"} for text in (given, used)
    )
    return [
        f"`{key}` is {_shown(typed.get(key))} in the notebook's cell of parameters, which is the one that counts, but "
        f"{_shown(file.get(key))} in the parameter file. Make the two agree."
        for key in typed | file
        if typed.get(key) != file.get(key)
    ]


def _shown(value: str | None) -> str:
    return "not set" if value is None else value if len(value) <= 80 else f"{value[:80]}…"


def _statements(source: str, key: str) -> list[ast.Assign]:
    lines = [line for line in ast.parse(source).body if isinstance(line, ast.Assign)]
    return [line for line in lines if key in map(ast.unparse, line.targets)]


def _text(source: str, node: ast.Assign) -> str:
    return ast.get_source_segment(source, node) or ""
