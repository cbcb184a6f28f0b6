"""The table of the ledger: what each rule left out, with a column for each analysis."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import partial

import pandas as pd

from cpue_lib.data.measures import UNKNOWN_CATCH
from cpue_lib.paper.blocks import Row, Table
from cpue_lib.privacy import withholding as privacy
from cpue_lib.results.saying import say
from cpue_lib.settings.schema import Settings
from cpue_lib.study.analysis import SetGroup
from cpue_lib.study.study import Study
from cpue_lib.wording.expressions import ExpressionWords
from cpue_lib.wording.text import capital, listing, plain_name, slug, whole

_Rule = tuple[str, str, int]
"""Its reason in words, its condition, and which it is of those with the same two."""


def exclusions(subject: SetGroup | Study) -> Table | None:
    """What each rule left out, in order. A study's analyses share the table."""
    scopes: Sequence[SetGroup] = list(subject.analyses.values()) if isinstance(subject, Study) else [subject]
    if not any(scope.sample.ledger.entries for scope in scopes):
        return None
    return _of_one(scopes[0]) if len(scopes) == 1 else _of_several(scopes)


def _rules(scope: SetGroup) -> dict[_Rule, int | None]:
    settings, rules, seen = scope.settings, {}, Counter[tuple[str, str]]()
    given = {rule.reason for rule in settings.filters} | {source.reason for source in settings.data}
    words = ""
    for entry, number in zip(scope.sample.ledger.entries, privacy.ledger_of(scope).by_rule, strict=True):
        if entry.undecided:
            words = f"a value was missing to judge this rule: {words}"
        elif entry.reason in given:
            words = entry.reason
        elif entry.reason == UNKNOWN_CATCH and settings.catch_table and settings.catch_table.unmeasured == "omit_set":
            words = "a fish was not measured, or the catch was otherwise not known"
        elif entry.condition:
            words = f"did not meet the condition that {ExpressionWords(settings).condition(entry.condition)}"
        else:
            words = entry.reason.replace(", ".join(settings.set_id), listing(map(plain_name, settings.set_id)))
        key = capital(words), entry.condition
        seen[key] += 1
        rules[(*key, seen[key])] = number
    return rules


def _with_bounds(settings: Settings, reason: str, condition: str) -> str:
    """A reason such as 'outside the core area' does not tell where the line was drawn."""
    if re.search(r"\d", reason) or not re.search(r"[<>]=?\s*-?\d", condition) or settings.is_confidential:
        return reason
    return f"{reason} (kept where {ExpressionWords(settings).condition(condition)})"


def _of_one(scope: SetGroup) -> Table:
    counts, rules = privacy.ledger_of(scope), _rules(scope)
    left_out = pd.Series(list(rules.values()), dtype="Int64")
    # Counted back from the sets kept, these tell no more than the numbers beside them.
    remaining = len(scope.sets) + pd.Series([*left_out, 0], dtype="Int64")[::-1].cumsum(skipna=False)[::-1]
    if counts.read is not None:
        remaining = remaining.fillna(counts.read - pd.Series([0, *left_out], dtype="Int64").cumsum(skipna=False))
    data = pd.DataFrame({
        "reason": ["Read from the data", *(rule[0] for rule in rules)],
        "condition": ["", *(rule[1] for rule in rules)],
        "left_out": pd.array([None, *left_out], dtype="Int64"),
        "remaining": remaining,
    })  # fmt: skip
    reasons = map(partial(_with_bounds, scope.settings), data["reason"], data["condition"])
    lines = zip(reasons, ["", *map(count_cell, left_out)], map(count_cell, remaining), strict=True)
    rows = [*map(Row, lines), Row(["Total", count_cell(counts.left_out), whole(len(scope.sets))], "total")]
    caption = _caption(scope, rows)
    return Table(slug("exclusions", scope.tag), caption, [["Reason", "Left out", "Remaining"]], rows, data, "lrr")


def _of_several(scopes: Sequence[SetGroup]) -> Table:
    columns = [_rules(scope) for scope in scopes]
    order: list[_Rule] = []
    for rules in columns:
        # A rule of its own goes before the next of its rules that is already there.
        place = len(order)
        for rule in reversed(rules):
            if rule not in order:
                order.insert(place, rule)
            place = order.index(rule)
    counts, labels = [privacy.ledger_of(scope) for scope in scopes], [scope.label for scope in scopes]
    lines: list[tuple[str, str, list[int | None]]] = [
        ("Read from the data", "", [one.read for one in counts]),
        *((rule[0], rule[1], [rules.get(rule, 0) for rules in columns]) for rule in order),
        ("Total left out", "", [one.left_out for one in counts]),
        ("Remaining", "", [len(scope.sets) for scope in scopes]),
    ]
    rows = [Row([_with_bounds(scopes[0].settings, *line[:2]), *map(count_cell, line[2])]) for line in lines]
    rows[-1] = Row(rows[-1].cells, "total")
    data = pd.concat(
        [
            pd.DataFrame([line[:2] for line in lines], columns=["reason", "condition"]),
            pd.DataFrame([line[2] for line in lines], columns=labels, dtype="Int64"),
        ],
        axis=1,
    )
    in_order = all(list(rules) == [rule for rule in order if rule in rules] for rules in columns)
    caption = _caption(scopes[0], rows, several=True, in_order=in_order)
    return Table("exclusions", caption, [["Reason", *map(capital, labels)]], rows, data, "l" + "r" * len(scopes))


def _caption(scope: SetGroup, rows: list[Row], several: bool = False, in_order: bool = True) -> str:
    withheld = any(privacy.WITHHELD in row.cells[1:] for row in rows)
    return say(scope, "table_exclusions", several=several, in_order=in_order, has_withheld=withheld).markdown


def count_cell(sets: float | None) -> str:
    return privacy.WITHHELD if sets is None or pd.isna(sets) else whole(sets)
