"""The paragraphs of the methods. Each function gives Markdown and equations, for `Paper.write`."""

from cpue_lib.paper.sections import methods
from cpue_lib.study.study import Study
from cpue_lib.wording.marked import Block, Equation, Text

__all__ = ["confidentiality", "cpue", "model", "notes", "selection", "variables"]


def _markdown(blocks: list[Block]) -> list[str | Equation]:
    return [block.markdown if isinstance(block, Text) else block for block in blocks]


def confidentiality(study: Study) -> list[str | Equation]:
    return _markdown(methods.confidentiality(study))


def cpue(study: Study) -> list[str | Equation]:
    return _markdown(methods.section(study, "methods_cpue"))


def model(study: Study) -> list[str | Equation]:
    return _markdown(methods.section(study, "methods_model"))


def notes(study: Study) -> list[str | Equation]:
    return _markdown(methods.data_notes(study))


def selection(study: Study) -> list[str | Equation]:
    return _markdown(methods.section(study, "methods_selection"))


def variables(study: Study) -> list[str | Equation]:
    return _markdown(methods.variables(study))
