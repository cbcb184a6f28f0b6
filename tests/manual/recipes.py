"""The manual's recipes: YAML blocks whose first line names the example to change, or says that they are whole."""

import re
from dataclasses import dataclass

import cpue_lib as cpue
from cpue_lib.settings.yaml_file import parse_document
from tests.support import PARAMETERS, ROOT

_HEADING_OR_BLOCK = re.compile(r"^#+ ([^\n]+)$|^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
_OPENING = re.compile(r"# (?:In a copy of parameters/(\w+\.yaml)|A whole file, saved in parameters/)\n")


@dataclass(frozen=True)
class Recipe:
    example: str | None
    text: str

    def settings(self):
        values = parse_document(self.text).values
        if self.example:
            return cpue.read_settings(PARAMETERS / self.example, values)
        return cpue.make_settings(values | {"base_dir": str(PARAMETERS)})

    def study(self):
        return cpue.fit(cpue.load(self.settings()))


def yaml_blocks(page):
    """Each block of a page, with the heading above it."""
    heading = ""
    for title, language, text in _HEADING_OR_BLOCK.findall(page.read_text("utf-8")):
        heading = title or heading
        if language == "yaml":
            yield heading, text


def _recipes():
    found = {}
    for page in sorted((ROOT / "docs").glob("*.md")):
        for heading, text in yaml_blocks(page):
            if opening := _OPENING.match(text):
                name = f"{page.stem}: {heading}"
                while name in found:
                    name += ", again"
                found[name] = Recipe(opening[1], text)
    return found


RECIPES = _recipes()
