"""From a parameter file to its advised twin and the page of advice, both beside it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cpue_lib.advice.advising import Advice, advise
from cpue_lib.advice.page import advice_page
from cpue_lib.advice.parameter_file import advised_text
from cpue_lib.data.sample import load
from cpue_lib.files import decode
from cpue_lib.runs.folder import publish
from cpue_lib.runs.progress import Progress
from cpue_lib.settings.schema import Settings


def write_advice(
    file: Path, settings: Settings, overrides: Mapping[str, Any], progress: Progress
) -> tuple[Advice, list[Path], list[str]]:
    """Return the advice, the files written, and any warnings."""
    original = decode(file.read_bytes(), file.name)
    advice = advise(load(settings), lambda doing: progress(doing, 0.5))
    advised, shown = f"{file.stem}.advised.yaml", f"{file.stem}.advice.html"
    files = {advised: advised_text(original, advice, overrides), shown: advice_page(advice, file.name, advised)}
    warnings = publish(
        file.parent, {name: text.encode(errors="replace") for name, text in files.items()}, [file], whole=False
    )
    return advice, [file.parent / name for name in files], warnings
