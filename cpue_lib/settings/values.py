"""The kinds of value that settings hold."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

_CLOCK = re.compile(r"([01]?\d|2[0-4]):([0-5]\d)")


class Section(BaseModel):
    """A frozen group of keys. A key left blank takes its default."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _without_blanks(cls, given: Any) -> Any:
        given = cls.from_short_form(given)
        if not isinstance(given, Mapping):
            return given
        known = {field.alias or name for name, field in cls.model_fields.items()}
        return {key: value for key, value in given.items() if value is not None or key not in known}

    @classmethod
    def from_short_form(cls, given: Any) -> Any:
        """Expand a shorter way to write this section, where it has one."""
        return given


def _as_text(value: Any) -> Any:
    if hasattr(value, "spelling"):
        return value.spelling
    if isinstance(value, int | float):
        # Under plain papermill the spelling is lost: 1080 may have been typed as 18:00.
        raise ValueError(f"text is needed, but YAML read this as {value}. Quote it.")
    if isinstance(value, str) and not value.strip():
        raise ValueError("the text is empty. Fill it in or remove the key.")
    return value


def _as_expression(value: Any) -> Any:
    return str(value) if type(value) in (int, float) else _as_text(value)


def _as_number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"a number is needed, but YAML read this as {value}.")
    return value


def _as_code(value: Any) -> Any:
    return _as_text(value) if isinstance(value, bool) or hasattr(value, "spelling") else _as_expression(value)


def _as_cut(value: Any) -> Any:
    if isinstance(value, str) and is_clock(value):
        return value
    try:
        return float(_as_number(value))
    except (TypeError, ValueError):
        raise ValueError(f"{value!r} is not a number or a clock time such as '18:00'. Correct it.") from None


def is_clock(cut: object) -> bool:
    return isinstance(cut, str) and bool(_CLOCK.fullmatch(cut))


def cut_value(cut: float | str) -> float:
    """A cut point as a number; a clock time is in hours after midnight."""
    if isinstance(cut, str):
        hours, minutes = cut.split(":")
        return int(hours) + int(minutes) / 60
    return cut


def as_tuple(value: Any) -> Any:
    """Let a list of one be written without its brackets."""
    return value if isinstance(value, list | tuple) else (value,)


Text = Annotated[str, BeforeValidator(_as_text)]
Expression = Annotated[str, BeforeValidator(_as_expression)]
Composed = AfterValidator(lambda text: unicodedata.normalize("NFC", text))
"""For text that is matched with the data, whose accents are joined to their letters as they are read."""
Code = Annotated[str, BeforeValidator(_as_code), Composed]
Number = Annotated[float, BeforeValidator(_as_number)]
Positive = Annotated[Number, Field(gt=0)]
Whole = Annotated[int, BeforeValidator(_as_number)]
Cut = Annotated[float | str, BeforeValidator(_as_cut)]
Texts = Annotated[tuple[Text, ...], BeforeValidator(as_tuple)]
Codes = Annotated[tuple[Code, ...], BeforeValidator(as_tuple)]
