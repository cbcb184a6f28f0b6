"""What the command says: progress, warnings, and one message for an error."""

import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TextIO

from cpue_lib.errors import CpueError, NotebookError, plain_file_errors


def say(text: str, stream: TextIO | None = None) -> None:
    """Print one line, in which a cell's control characters cannot act on the terminal."""
    print(
        re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda mark: repr(mark[0])[1:-1], text), file=stream or sys.stderr, flush=True
    )


@contextmanager
def reporting_errors(file: Path | None, overridden: Sequence[str] = ()) -> Iterator[None]:
    """Exit with 2 where the input is at fault, and with 1 where a notebook failed for another reason."""
    try:
        with plain_file_errors():
            yield
    except (CpueError, NotebookError) as error:
        if isinstance(error, NotebookError) and file and file.suffix != ".ipynb":
            file = None  # A cell's own fault is none of the parameter file's.
        place = _place(file, error.key, overridden) if file and isinstance(error, CpueError) else ""
        say(" ".join([f"Error: {f'{file}{place}: ' if file else ''}{error}", *getattr(error, "__notes__", [])]))
        raise SystemExit(2 if isinstance(error, CpueError) else 1) from None


def _place(file: Path, key: str, overridden: Sequence[str]) -> str:
    from cpue_lib.settings.yaml_file import read_document

    if key and any(f"{key}.".startswith(f"{given}.") or given.startswith(f"{key}.") for given in overridden):
        return " (with -p)"
    with suppress(CpueError):
        if key and file.suffix != ".ipynb" and (line := read_document(file).line_of(key)):
            return f", line {line}"
    return ""


@contextmanager
def progress() -> Iterator[Callable[[str, float], None]]:
    """A bar on a terminal, and a line for each stage in a log."""
    if not sys.stderr.isatty():
        said: set[str] = set()

        def line(doing: str, _: float) -> None:
            if doing not in said:
                said.add(doing)
                say(f"{doing}...")

        yield line
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Starting", total=1)
        yield lambda doing, share: bar.update(task, description=doing, completed=share)


def warn_of(results: dict[str, Any], others: Sequence[str] = ()) -> None:
    """Print the doubts in results.json, and then the other warnings."""
    for line in (*doubts_in(results), *(f"Warning: {text}" for text in others)):
        say(line)


def doubts_in(results: dict[str, Any]) -> list[str]:
    """Return a line for each warning, and each check that needs attention, in results.json."""
    analyses = results.get("analyses") or ({"": results} if "notes" in results else {})
    analyses_by_warning: dict[str, list[str]] = {}
    for name, analysis in analyses.items():
        for note in analysis["notes"]:
            if note["warning"]:
                analyses_by_warning.setdefault(f"{note['text']} {note['advice']}".strip(), []).append(name)
        for check, status in analysis.get("checks", {}).items():
            if status == "attention":
                details = analysis["check_details"][check]
                remedy = " `cpue advise` and to_check.html give the settings." if details.get("tried") else ""
                analyses_by_warning.setdefault(
                    f"The check {check} needs attention. {details['effect']} {details['advice']}{remedy}", []
                ).append(name)
    return [
        f"Warning{'' if len(names) == len(analyses) else f' ({chr(44).join(names)})'}: {text}"
        for text, names in analyses_by_warning.items()
    ]


def stop_if_unfitted(results: dict[str, Any], file: Path) -> None:
    """Exit with 1 if some analysis has no index, once the others' files are written."""
    for name, why in results.get("unfitted", {}).items():
        say(f"Error: {file}: the analysis '{name}' could not be fitted, and the files have only the others. {why}")
    if results.get("unfitted"):
        raise SystemExit(1)
