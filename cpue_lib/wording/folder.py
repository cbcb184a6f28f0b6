"""A lab's own folder of wording files: make a copy of the shipped ones, and read and check that copy."""

import os
import re
import shutil
from collections.abc import Callable
from functools import cache
from pathlib import Path

import jinja2
from jinja2 import meta, nodes

from cpue_lib import resources
from cpue_lib.errors import OutputError, WordingError, suggestion
from cpue_lib.files import locate
from cpue_lib.settings.schema import Settings
from cpue_lib.wording.filters import FILTERS
from cpue_lib.wording.passages import Passage, Wording, passages_in, sandbox, shipped


def copy_wording(folder: Path) -> tuple[list[str], list[str]]:
    """Copy the shipped files that the folder lacks. Return their names, and those of the files that were left alone."""
    files = sorted(resources.WORDING.glob("*.md"))
    kept = [path.name for path in files if (folder / path.name).exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path in files:
            if path.name not in kept:
                shutil.copyfile(path, folder / path.name)
    except OSError as error:
        raise OutputError(f"'{folder}' cannot be written ({error.strerror}). Name another folder.") from None
    return [path.name for path in files if path.name not in kept], kept


def read_wording(base: Path, folder: str, read: Callable[[str], str]) -> Wording:
    """Every passage is checked now, so that a slip in a sentence that is seldom printed is not left for later."""
    where, ours = locate(base, folder), shipped()
    if not where.is_dir():
        raise WordingError(
            f"there is no folder '{folder}' (looked for {where.resolve()}). Correct the path, or make it with "
            "`cpue wording`."
        )
    files, reworded = sorted({passage.file for passage in ours.values()}), dict[str, Passage]()
    for path in sorted(where.iterdir()):
        name, shown = path.name.lower(), f"{folder.rstrip('/').rstrip(os.sep)}/{path.name}"
        # Notepad may add .txt, and an editor's own files start with a mark.
        if not re.fullmatch(r"\w.*\.md(\.txt)?", name) or name == "readme.md":
            continue
        if name not in files:
            raise WordingError(f"'{shown}' replaces none of cpue's files. {suggestion(name, files, 'files')}")
        for passage in passages_in(read(shown), shown).values():
            if passage.name not in ours:
                raise passage.slip(
                    1, f"there is no passage '{passage.name}'. {suggestion(passage.name, ours, 'passages')}"
                )
            if passage.name in reworded:
                raise passage.slip(1, f"'{passage.name}' is also in '{reworded[passage.name].file}'. Keep one.")
            if passage.source != ours[passage.name].source:
                _check(passage)
                reworded[passage.name] = passage
    return Wording(reworded)


def _check(passage: Passage) -> None:
    if (stray := re.search(r"<!--(?!.*-->)", passage.source, re.DOTALL)) or (stray := _lone_brace(passage.source)):
        line = passage.source.count("\n", 0, stray.start()) + 1
        raise passage.slip(line, f"'{stray[0]}' is not closed or not opened. Write a name as {{{{ name }}}}.")
    try:
        tree = sandbox().parse(passage.source)
    except jinja2.TemplateSyntaxError as error:
        raise passage.slip(error.lineno, f"{(error.message or '').rstrip('.')}. Compare cpue's own file.") from None
    for node in tree.find_all((nodes.Filter, nodes.Test, nodes.Getattr, nodes.Include, nodes.Import, nodes.Extends)):
        if isinstance(node, nodes.Filter | nodes.Test):
            kind, known = ("filter", FILTERS) if isinstance(node, nodes.Filter) else ("test", sandbox().tests)
            if node.name not in known:
                raise passage.slip(
                    node.lineno, f"there is no {kind} '{node.name}'. {suggestion(node.name, known, kind + 's')}"
                )
        elif not isinstance(node, nodes.Getattr):
            raise passage.slip(node.lineno, "a passage cannot read a file. Name another passage as {{ name }}.")
        elif node.node == nodes.Name("settings", "load") and node.attr not in (
            keys := [*Settings.model_fields, *dir(Settings)]
        ):
            hint = suggestion(node.attr, keys[: len(Settings.model_fields)], "settings")
            raise passage.slip(node.lineno, f"there is no setting '{node.attr}'. {hint}")
    names = {*shipped(), *_facts_in(shipped()[passage.name].file)}
    unknown = meta.find_undeclared_variables(tree) - names
    for used in (used for used in tree.find_all(nodes.Name) if used.name in unknown):
        raise passage.slip(
            used.lineno, f"there is no name '{used.name}' here. {suggestion(used.name, sorted(names), 'names')}"
        )


def _lone_brace(source: str) -> re.Match[str] | None:
    """A name with a brace missing would otherwise print as it was typed. Mathematics has braces of its own."""
    outside = re.sub(r"\{\{.*?\}\}|\{%.*?%\}|<!--.*?-->", lambda tag: re.sub(".", " ", tag[0]), source, flags=re.DOTALL)
    outside = re.sub(r"\$\$.*?\$\$|\$[^$]*\$", lambda formula: re.sub(".", " ", formula[0]), outside, flags=re.DOTALL)
    return re.search(r"\{ *\w+ *\}\}?|\}\}|%\}", outside)


@cache
def _facts_in(file: str) -> set[str]:
    """Return the names that the shipped passages of this file use, with those that every passage has."""
    trees = (sandbox().parse(passage.source) for passage in shipped().values() if passage.file == file)
    return {"settings", "timeline"}.union(*map(meta.find_undeclared_variables, trees))
