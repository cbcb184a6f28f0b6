"""The filters that a wording file can use. Each one that prints a number also makes that number a live value."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sized
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import jinja2
from jinja2 import pass_context
from jinja2.runtime import Context

from cpue_lib.wording import naming, text
from cpue_lib.wording.marked import Text, number

_JINJAS_OWN = (
    "abs",
    "default",
    "first",
    "last",
    "length",
    "lower",
    "map",
    "max",
    "min",
    "reject",
    "replace",
    "select",
    "selectattr",
    "sort",
    "unique",
)


def _percent(share: float, decimals: int | None = None) -> str:
    return text.percent(share) if decimals is None else f"{share:.{decimals}%}"


def _size(percent: float) -> str:
    """A percentage without its sign, with two significant figures where it is small."""
    return f"{abs(percent):,.{2 if abs(percent) < 0.05 else 1 if abs(percent) < 9.95 else 0}f}%"


_NUMBERS: dict[str, Callable[..., str]] = {
    "amount": text.amount,
    "count": text.count,
    "cv": text.cv,
    "degrees": text.degrees,
    "estimate": text.estimate,
    "fixed": text.fixed,
    "number": format,
    "percent": _percent,
    "rough": lambda value: text.amount(float(f"{value:.2g}")),
    "share": lambda share: f"{100 * abs(share):,.{1 if abs(share) < 0.0095 else 0}f}%",
    "signed": text.signed,
    "size": _size,
    "times": text.times,
    "whole": text.whole,
}


def _marking(show: Callable[..., str]) -> Callable[..., str]:
    return lambda value, *options: number(show(value + 0, *options))


def printed(value: Any) -> Any:
    """Return what `{{ value }}` prints. A slip that would print Python's own notation is refused."""
    if isinstance(value, Real) and not isinstance(value, bool):
        return number(format(value, "," if isinstance(value, Integral) else "g"))
    if value is None or isinstance(value, bool | list | tuple | set | dict | Iterator) or hasattr(value, "__array__"):
        raise TypeError("this is no word or number, and cannot be printed as it is")
    return value


def _texts(items: Any) -> list[Text]:
    """The items of a list, or the lines that start with a dash in a text. Empty ones are dropped."""
    if isinstance(items, Iterable) and not isinstance(items, str):
        return list(filter(None, (Text(str(printed(item))) for item in items)))
    return Text(str(items)).items()


def _join(items: Any, between: str = " ", last: str | None = None) -> str:
    words = list(map(str, _texts(items)))
    return (last or between).join(filter(None, [between.join(words[:-1]), *words[-1:]]))


def _agree(items: Any, one: str, several: str) -> str:
    return one if (len(items) if isinstance(items, Sized) else items) == 1 else several


def _first_sentence(words: Any) -> str:
    return "".join(map(str, Text(str(words)).sentences()[:1]))


def _uncapital(words: Any) -> str:
    """A word with capitals of its own, such as CVs, keeps them."""
    return str(Text(str(words)).with_first_letter(lambda plain: plain if plain[1:2].isupper() else plain.lower()))


@dataclass(frozen=True)
class Extremes:
    """The lowest value of a series, the highest, and the one farthest from zero, each with its year or name."""

    low: float
    low_at: Any
    high: float
    high_at: Any
    farthest: float
    farthest_at: Any

    @classmethod
    def of(cls, series: Any) -> "Extremes | None":
        if series.isna().all():
            return None
        low, high, farthest = series.idxmin(), series.idxmax(), series.abs().idxmax()
        return cls(series[low], low, series[high], high, series[farthest], farthest)


@pass_context
def _years(context: Context, years: Collection[int], most: int | None = None) -> str:
    """'1995–1997 and 1999', or '9 years' if there are more than `most`."""
    timeline = context["timeline"]
    many = most is not None and len(years) > most
    return number(text.count(len(years), timeline.unit) if many else text.listing(timeline.runs(years)))


@pass_context
def _terms(context: Context, terms: Iterable[object], last: str = "and") -> str:
    return text.listing(map(context["settings"].label_of, terms), last)


@pass_context
def _level(context: Context, value: object, variable: str) -> str:
    return naming.level(context["settings"], context["timeline"], variable, value)


FILTERS: dict[str, Callable[..., Any]] = {
    **{name: jinja2.filters.FILTERS[name] for name in _JINJAS_OWN},
    **{name: _marking(show) for name, show in _NUMBERS.items()},
    "agree": _agree,
    "capital": lambda words: str(Text(str(words)).with_first_letter(text.capital)),
    "clause": lambda words: _uncapital(_first_sentence(words).removesuffix(".")),
    "confidence": lambda settings: number(naming.confidence(settings)),
    "extremes": Extremes.of,
    "family": naming.family,
    "first_sentence": _first_sentence,
    "items": _texts,
    "join": _join,
    "label": pass_context(lambda context, term: context["settings"].label_of(term)),
    "level": _level,
    "list": lambda items, last="and": text.listing(_texts(items), last),
    "live": lambda value, name="": number(Text(str(value)), name or getattr(value, "passage_name", "")),
    "place": lambda name: naming.place(str(name)),
    "plural": text.plural_of,
    "quoted": lambda words: f"“{words}”",
    "span": pass_context(lambda context, years: number(context["timeline"].span(years))),
    "spelled": lambda items: text.spelled(len(items) if isinstance(items, Sized) else items),
    "stock": naming.stock,
    "terms": _terms,
    "the": naming.the,
    "uncapital": _uncapital,
    "units": pass_context(lambda context, n: number(naming.n_units(context["settings"], n))),
    "was": lambda items: _agree(items, "was", "were"),
    "year": pass_context(lambda context, year: number(context["timeline"].label(year))),
    "years": _years,
}
