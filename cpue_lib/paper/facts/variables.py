"""Facts about how the catch, the effort and each variable were made."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from cpue_lib.model.terms.coding import is_factor
from cpue_lib.settings.data_keys import Variable
from cpue_lib.settings.expression import fold_name
from cpue_lib.settings.schema import Settings
from cpue_lib.settings.values import cut_value, is_clock
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording import naming
from cpue_lib.wording.expressions import ExpressionWords
from cpue_lib.wording.text import MONTH_NAMES


@dataclass(frozen=True)
class Definitions:
    """The catch and the effort in words. Each is empty where it would say no more than "catch" or "effort"."""

    catch: str
    catch_units: str
    counts_records: bool
    """Whether the catch is the number of rows in a table of catches."""
    condition: str
    """Which rows of that table count."""
    size_condition: str
    effort: str
    effort_is_column: bool
    effort_units: str

    @classmethod
    def of(cls, words: ExpressionWords) -> "Definitions":
        settings, table, effort = words.settings, words.settings.catch_table, words.settings.effort
        counted = bool(table) and settings.catch == "1"
        catch = "" if counted else words.of(settings.catch)
        catch_units = settings.catch_units or naming.units_named(settings.catch)
        is_named = fold_name(catch) in ("catch", "count", "number", "n", "fish", "cpue")
        is_named |= len(catch) > 2 and fold_name(catch) in re.sub(r"[\W_]", "", fold_name(settings.species))
        is_named |= bool(table) and fold_name(catch) == fold_name(settings.catch_units or "")
        is_named |= bool(naming.units_named(settings.catch))
        keep = table.keep if table else None
        chosen = re.fullmatch(r"`?([\w ]+?)`? *== *[\"']?[^\"'<>=]+?[\"']?", keep or "")
        # A condition that only picks the species' code says no more than its name.
        by_code = chosen and fold_name(chosen[1]) == fold_name(settings.species_column) and " and " not in chosen[0]
        return cls(
            catch="" if is_named else catch,
            catch_units=catch_units,
            counts_records=counted,
            condition=words.condition(keep) if keep and not by_code else "",
            effort=words.of(effort) if effort else "",
            size_condition=words.condition(settings.size_condition) if settings.size_condition else "",
            effort_is_column=bool(effort and words.is_column(effort)),
            effort_units=naming.effort_units(settings),
        )

    @property
    def effort_counted(self) -> tuple[str, int] | None:
        """What an effort such as "hooks ÷ 100" counts, and that divisor."""
        found = re.fullmatch(r"([^\W\d][\w ]*) ÷ (10+|1,000)", self.effort)
        return (found[1], int(found[2].replace(",", ""))) if found and not self.effort_units else None

    @property
    def catch_is_long(self) -> bool:
        return is_long(self.catch)

    @property
    def effort_is_long(self) -> bool:
        return is_long(self.effort)


def is_long(words: str) -> bool:
    """Whether an expression in words would be harder to read than it is among the settings."""
    return len(words) > 80 or "((" in words or "))" in words or words.count("(") > 1


@dataclass(frozen=True)
class Join:
    """Columns that came from other records in one way. Each has its name, its lag, and the unit of that lag."""

    summed: bool
    keys: tuple[str, ...]
    columns: list[tuple[str, int, str]]


def joins_of(settings: Settings) -> list[Join]:
    words = ExpressionWords(settings)
    joins: dict[tuple[bool, tuple[str, ...]], Join] = {}
    for spec in settings.covariates:
        how = bool(spec.sum), tuple(words.of(key).removeprefix("the ") for key in spec.join)
        joins.setdefault(how, Join(*how, [])).columns.extend(
            (words.of(name), spec.lag, spec.lag_unit) for name in spec.columns
        )
    return list(joins.values())


@dataclass(frozen=True)
class NamedLevel:
    """`members` are the values that a group holds, and `is_run` says that they are months in a row."""

    name: str
    members: Sequence[str] = ()
    is_run: bool = False
    takes_others: bool = False
    takes_blanks: bool = False


@dataclass(frozen=True)
class VariableFacts:
    """`extent` is the range of a continuous variable, unless that is withheld, since its ends are single sets."""

    label: str
    spec: Variable
    source: str
    levels: list[NamedLevel] | None
    extent: tuple[float, float] | None
    n_blank: int
    is_region: bool

    @classmethod
    def of(cls, analysis: Analysis, name: str) -> "VariableFacts":
        settings, values = analysis.settings, analysis.sample.variables[name]
        spec, levels = settings.variables[name], None
        if is_factor(values):
            names = (naming.level(settings, analysis.timeline, name, level) for level in values.cat.categories)
            levels = [_level(spec, level, bool(re.match(r"month\b", spec.source or name))) for level in names]
        return cls(
            settings.label_of(name), spec, source_of(ExpressionWords(settings), name), levels,
            extent=None if levels or settings.is_confidential or spec.is_surface else (values.min(), values.max()),
            n_blank=values.isna().sum(), is_region=bool(settings.regions) and (spec.source or name) == "region",
        )  # fmt: skip

    @property
    def cuts(self) -> list[str]:
        return [cut if isinstance(cut, str) else f"{cut:.12g}".replace("-", "−") for cut in self.spec.breaks or ()]

    @property
    def source_is_long(self) -> bool:
        return is_long(self.source)

    @property
    def classes(self) -> list[tuple[str, list[str]]]:
        """Each named class with its ranges in words. One that has both ends, as night does, comes last with none."""
        ranges: dict[str, list[str]] = {}
        for label, words in zip(self.spec.labels, _ranges(self.spec, self.cuts), strict=True):
            ranges.setdefault(label, []).append(words)
        if self.spec.labels[0] == self.spec.labels[-1]:
            del ranges[self.spec.labels[0]]
            ranges[self.spec.labels[0]] = []
        present = [level.name for level in self.levels or ()]
        return [(label, words) for label, words in ranges.items() if label in present or not words]


def _ranges(spec: Variable, cuts: list[str]) -> list[str]:
    left = spec.closed == "left"
    if not all(map(is_clock, cuts)):
        inner = [f"{low} to under {high}" if left else f"over {low} to {high}" for low, high in pairwise(cuts)]
        return (
            [f"under {cuts[0]}", *inner, f"{cuts[-1]} or more"]
            if left
            else [f"{cuts[0]} or less", *inner, f"over {cuts[-1]}"]
        )
    starts = [0, *(round(60 * cut_value(cut)) + (not left) for cut in cuts), 24 * 60]
    return [
        "–".join("{:02}:{:02}".format(*divmod(at, 60)) for at in (start, end - 1)) for start, end in pairwise(starts)
    ]


def is_run_of_months(months: Sequence[int]) -> bool:
    return len(months) > 2 and all((after - before) % 12 == 1 for before, after in pairwise(months))


def _level(spec: Variable, level: str, months: bool) -> NamedLevel:
    if not spec.groups:
        return NamedLevel(level, takes_blanks=level == spec.missing and level not in (spec.labels or ()))
    members, is_run = [str(member) for member in spec.groups.get(level, ())], False
    if months and all(member.isdecimal() and 1 <= int(member) <= 12 for member in members):
        is_run = is_run_of_months(list(map(int, members)))
        members = [MONTH_NAMES[int(member) - 1] for member in members]
    elif all(len(listed) == 1 for listed in spec.groups.values()) and not spec.other:
        return NamedLevel(level)  # Such groups only rename codes.
    return NamedLevel(level, members, is_run, level == spec.other, level == spec.missing)


def source_of(words: ExpressionWords, name: str) -> str:
    """Return what a variable is made from, where its label does not say so."""
    settings = words.settings
    source, label = settings.variables[name].source or name, settings.label_of(name)
    spec = settings.variables[name]
    if spec.is_surface:
        return " and ".join(map(words.of, spec.sources(name)))
    is_cut = spec.breaks or spec.quantiles
    if words.is_column(source) and not (source != name and is_cut and (spec.labels or not spec.label)):
        return ""
    made_from = ExpressionWords(settings.model_copy(update={"variables": {}}), words.unlabelled).of(source)
    return "" if made_from.removeprefix("the ") == label else made_from
