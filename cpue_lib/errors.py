"""The errors that mean the input is at fault, and helpers for their messages."""

import errno
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Literal

_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
FailureKind = Literal[
    "", "confounded", "empty_cell", "held_level", "no_index", "no_maximum", "not_counts", "separation", "too_few",
    "variables", "variance",
]  # fmt: skip


@dataclass(frozen=True)
class Failure:
    """Why something could not be computed. The paper words the `kind` for its reader; `message` is for its author."""

    kind: FailureKind
    message: str
    expected: bool = True
    """False for an error that cpue did not raise itself, whose message may quote the data."""

    @classmethod
    def of(cls, error: Exception) -> "Failure":
        if isinstance(error, CpueError):
            return cls(error.kind, error.message)
        return cls("", f"an unexpected {type(error).__name__}: {error}", expected=False)


class CpueError(Exception):
    """Something the user can mend. The message names the cause and the next step."""

    def __init__(self, message: str, key: str = "", kind: FailureKind = "") -> None:
        super().__init__(message)
        self.message, self.key, self.kind = message, key, kind

    def __str__(self) -> str:
        return f"{self.key}: {self.message}" if self.key else self.message

    def _render_traceback_(self) -> list[str]:
        """IPython shows this in place of a traceback."""
        return [f"{type(self).__name__}: {self}"]


class SettingsError(CpueError):
    """A key or value of the parameter file is wrong."""


class DataError(CpueError):
    """An input file is absent, or does not hold what the settings say."""


class ModelError(CpueError):
    """The model cannot be estimated from these sets. `sets` are the positions of those at fault, if that is known."""

    sets: Sequence[int] = ()


class WordingError(CpueError):
    """A lab's own wording file has a slip."""


class OutputError(CpueError):
    """The outputs cannot be made or written as asked."""


class NotebookError(Exception):
    """A cell failed, and not because of its input."""


@contextmanager
def about(key: str) -> Iterator[None]:
    """Name the setting in any error raised inside, unless the error already names one."""
    try:
        yield
    except CpueError as error:
        error.key = error.key or key
        raise


@contextmanager
def plain_file_errors() -> Iterator[None]:
    """Turn a locked or unreadable file, or a full disk, into a message."""
    try:
        yield
    except OSError as error:
        if not (error.filename or error.errno in _FULL):
            raise
        file = f"'{error.filename}'" if error.filename else "a working file"
        raise OutputError(f"{file} cannot be read or written ({error.strerror}). {next_step(error)}") from None


def next_step(error: OSError) -> str:
    if error.errno in _FULL:
        return "Make room on the disk, and run again."
    return "Close any program that has it open, check that you may change it, and run again."


def suggestion(word: str, choices: Iterable[str], noun: str) -> str:
    """A sentence that offers the nearest choice, or else lists them."""
    folded = {choice.casefold(): choice for choice in choices}
    near = get_close_matches(word.casefold(), folded, n=1, cutoff=0.7)
    if near:
        return f"Did you mean '{folded[near[0]]}'?"
    return f"The {noun} are: {some(folded.values(), 25)}." if folded else f"There are no {noun}."


def some(items: Iterable[object], most: int = 5) -> str:
    """The first few items, and a count of the rest."""
    listed = list(items)
    rest = f" and {len(listed) - most:,} more" if len(listed) > most else ""
    return ", ".join(map(str, listed[:most])) + rest


PROGRESS = "Fitting the spatial fields"
"""A line on stderr that starts so is no fault."""
