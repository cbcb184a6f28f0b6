"""How CPUE and the variables were made, and what was noticed in the data."""

import re
from itertools import pairwise

import pandas as pd

from cpue_lib.data.notes import count
from cpue_lib.data.reading.numbers import MONTH_NAMES
from cpue_lib.model.terms.coding import is_factor
from cpue_lib.paper.words.methods.shared import Block, analyses_named, for_each, grouped
from cpue_lib.paper.words.set_phrases import SetPhrases
from cpue_lib.settings.data_keys import Variable
from cpue_lib.settings.expression import fold_name
from cpue_lib.settings.schema import Settings
from cpue_lib.study.analysis import Analysis, Study
from cpue_lib.wording import naming
from cpue_lib.wording.expressions import Wording
from cpue_lib.wording.text import amount, capital, escape, listing, year_runs

_LISTED_LEVELS = 15


def cpue(study: Study) -> list[Block]:
    """The definition of CPUE, and the tables that were joined to the sets."""
    return for_each(study, _definition, _joined)


def variables(study: Study) -> list[Block]:
    """One list of the variables, with their levels or range, that says where analyses differ."""
    analyses = study.analyses.values()
    described = {analysis.label: _variables(analysis) for analysis in analyses}
    lines = []
    for name in dict.fromkeys(name for own in described.values() for name in own):
        having = {label: own[name] for label, own in described.items() if name in own}
        clauses = []
        for place in range(2):
            versions = grouped({label: own[place] for label, own in having.items()})
            clauses += [
                text if len(labels) == len(analyses) else f"{text} in the {escape(analyses_named(labels))}"
                for text, labels in versions.items()
                if text
            ]
        lines.append(f"- **{escape(name)}:** {'; '.join(clauses)}")
    if len(lines) == 1:
        return [f"Year ({lines[0].partition(':** ')[2]}) was the only variable, and was a factor."]
    given = all(analysis.settings.terms for analysis in analyses)
    opening = "The analysis used these variables." if given else "These variables could enter the model."
    factors = all(spec.type == "factor" for analysis in analyses for spec in naming.offered(analysis.settings).values())
    opening += " All were factors." if factors else " They were factors, unless marked otherwise."
    return [opening, "\n".join(lines)]


def confidentiality(study: Study) -> list[Block]:
    """What is withheld, if the data are confidential."""
    if not study.settings.is_confidential:
        return []
    return [
        "The data are confidential. No vessel or single position is shown, and any map cell or table entry that rests "
        f"on the fishing of fewer than {study.settings.min_vessels} vessels is withheld. The models use all the data, "
        "shown or not."
    ]


def notes(study: Study) -> list[Block]:
    """What was recoded, skipped or found suspect while the data were read."""
    places: dict[str, list[str]] = {}
    for analysis in study.analyses.values():
        for note in sorted(analysis.sample.notes, key=lambda note: not note.warning):
            places.setdefault(note.text, []).append(analysis.label)
    lines = [
        f"- {escape(text if len(labels) == len(study.analyses) else f'{capital(analyses_named(labels))}: {text}')}"
        for text, labels in places.items()
    ]
    return ["\n".join(lines)] if lines else []


def _definition(analysis: Analysis) -> list[Block]:
    settings, unit = analysis.settings, naming.unit(analysis.settings)
    in_units = f", in {settings.cpue_units}," if settings.cpue_units else ""
    times = f", multiplied by {settings.per:,.12g}" if settings.per != 1 else ""
    ratio = "the catch divided by the effort" if settings.effort else f"the catch of each {unit}"
    catch, effort = definitions(Wording(settings))
    sentences = [
        effort,
        f"Catch per unit effort (CPUE){in_units} was {ratio}{times}"
        + ("." if settings.effort else ", with no further division by effort."),
        f"A {unit} is called positive when its catch was above zero.",
    ]
    return [" ".join(filter(None, [escape(catch), SetPhrases(analysis).size_rule, escape(" ".join(sentences))]))]


def definitions(words: Wording) -> tuple[str, str]:
    """Plain text on what the catch was, and the effort."""
    return _catch(words), _effort(words)


def _catch(words: Wording) -> str:
    settings, table = words.settings, words.settings.catch_table
    unit = naming.unit(settings)
    units = f", in {settings.catch_units}" if settings.catch_units else ""
    counted = bool(table) and settings.catch == "1"
    what = "" if counted else words.of(settings.catch)
    is_named = fold_name(what) in ("catch", "count", "number", "n", "fish", "cpue")
    is_named |= len(what) > 2 and fold_name(what) in re.sub(r"[\W_]", "", fold_name(settings.species))
    if table:
        chosen = re.fullmatch(r"`?([\w ]+?)`? *== *[\"']?[^\"'<>=]+?[\"']?", table.keep or "")
        # A condition that only picks the species' code says no more than its name.
        by_code = bool(
            chosen and fold_name(chosen[1]) == fold_name(settings.species_column) and " and " not in chosen[0]
        )
        which = f" where {words.condition(table.keep)}" if table.keep and not by_code else ""
        plain = is_named or fold_name(what) == fold_name(settings.catch_units or "")
        summed = "the number of" if counted else f"the total{f' ({what})' * (not plain)} of"
        return (
            f"The catch of a {unit}{units}{',' * bool(units)} was {summed} {settings.species} recorded for it{which}, "
            "or zero if there was no record."
        )
    if is_named:
        return f"The catch was measured in {settings.catch_units}." * bool(settings.catch_units)
    return f"The catch was taken as the recorded {what}{units}."


def _effort(words: Wording) -> str:
    effort, units = words.settings.effort, naming.effort_units(words.settings)
    if not effort or words.of(effort) == "effort" or (words.is_column(effort) and units):
        return f"Effort was measured in {units}." * bool(effort and units)
    what = "the recorded " * words.is_column(effort) + words.of(effort)
    return f"Effort{f', in {units},' * bool(units)} was taken as {what}."


def _joined(analysis: Analysis) -> list[Block]:
    settings, sentences = analysis.settings, []
    words, unit = Wording(settings), naming.unit(settings)
    matched: dict[str, list[str]] = {}
    for spec in settings.covariates:
        keys = listing(words.of(key).removeprefix("the ") for key in spec.join)
        when = "earlier" if spec.lag > 0 else "later"
        lag = f" (from {count(abs(spec.lag), spec.lag_unit)} {when})" if spec.lag else ""
        how = f"{'summed over' if spec.sum else 'taken from'} separate records, matched by {keys}"
        matched.setdefault(how, []).extend(words.of(name) + lag for name in spec.columns)
    sentences += [f"Values of {listing(names)} were {how}." for how, names in matched.items()]
    if settings.regions:
        made = [name for name, spec in settings.variables.items() if (spec.source or name) == "region"]
        called = f" (its {settings.label_of(made[0])})" if made and settings.label_of(made[0]) != "region" else ""
        known = (
            bool(made) and analysis.sample.variables[made[0]].notna().all() and not settings.variables[made[0]].missing
        )
        sentences.append(f"A {unit} took the region{called} in which its position lay{', if any' * (not known)}.")
    if settings.closures:
        sentences.append(
            f"A {unit} counted as inside a closure if it lay there in one of the closed months, whatever the year."
        )
    return [escape(" ".join(sentences))] if sentences else []


def _variables(analysis: Analysis) -> dict[str, tuple[str, str]]:
    """By label, each variable's values and its blanks, in Markdown."""
    settings, frame = analysis.settings, analysis.sample.variables
    found = {"Year": (year_runs(frame["year"].unique()), "")}
    for name, spec in naming.offered(settings).items():
        label = capital(settings.label_of(name)) + (f" ({spec.units})" if spec.units else "")
        blanks = frame[name].isna().sum()
        lack = "no region" if settings.regions and (spec.source or name) == "region" else "missing"
        missing = f"{lack} for {naming.n_units(settings, blanks)}" if blanks else ""
        # Two variables may share a label.
        found[label + "\u200b" * (label in found)] = escape(_values(settings, name, frame[name])), escape(missing)
    return found


def source_of(words: Wording, name: str) -> str:
    """What a variable is made from, where its label does not say so."""
    settings = words.settings
    source, label = settings.variables[name].source or name, settings.label_of(name)
    spec = settings.variables[name]
    is_cut = spec.breaks or spec.quantiles
    if words.is_column(source) and not (source != name and is_cut and (spec.labels or not spec.label)):
        return ""
    own = Wording(settings.model_copy(update={"variables": {}}), words.unlabelled).of(source)
    return "" if own.removeprefix("the ") == label else own


def _values(settings: Settings, name: str, values: pd.Series) -> str:
    spec, source = settings.variables[name], source_of(Wording(settings), name)
    if not is_factor(values):
        # The ends of the range are single sets.
        extent = "" if settings.is_confidential else f", from {amount(values.min())} to {amount(values.max())}"
        spline = (
            f"; a natural cubic spline with {spec.df} degrees of freedom, and knots at quantiles of the "
            f"{naming.units(settings)} in each fit"
        )
        return f"continuous{f' ({source})' * bool(source)}{extent}{spline * (spec.type == 'spline')}"
    levels = [naming.level(settings, name, level) for level in values.cat.categories]
    if spec.type == "random":
        return f"a random intercept with {len(levels):,} levels, always in the model"
    if spec.groups:
        levels = [_group(spec, level, bool(re.match(r"month\b", spec.source or name))) for level in levels]
    blank = spec.missing if not spec.groups and spec.missing not in (spec.labels or ()) else None
    named = [level + " if not recorded" * (level == blank) for level in levels]
    mark = "; " if any("," in level for level in levels) else ", "
    text = mark.join(named) if len(levels) <= _LISTED_LEVELS else f"{len(levels):,} levels"
    if spec.quantiles:
        cut_at = {2: "its median", 3: "its terciles", 4: "its quartiles", 5: "its quintiles"}.get(spec.quantiles)
        text += ", from lowest to highest" * (settings.is_confidential and not spec.labels)
        return (
            f"{text} ({f'{source}, ' * bool(source)}cut at {cut_at or f'the quantiles for {spec.quantiles} classes'})"
        )
    if spec.breaks and spec.labels:
        cuts = listing(cut if isinstance(cut, str) else f"{cut:.12g}".replace("-", "−") for cut in spec.breaks)
        order = f", giving in turn {listing(spec.labels)}" * (list(spec.labels) != levels[: len(spec.labels)])
        side = "upper" if spec.closed == "left" else "lower"
        return f"{text} ({f'{source}, ' * bool(source)}cut at {cuts}{order}; a value at a cut is in the {side} class)"
    return f"{text} (from {source})" if source and not spec.groups else text


def _group(spec: Variable, level: str, months: bool) -> str:
    members = [str(member) for member in spec.groups.get(level, ())]
    if months and all(member.isdecimal() and 1 <= int(member) <= 12 for member in members):
        numbers = [int(member) for member in members]
        members = [MONTH_NAMES[number - 1] for number in numbers]
        if len(numbers) > 2 and all((after - before) % 12 == 1 for before, after in pairwise(numbers)):
            members = [f"{members[0]} to {members[-1]}"]
    elif all(len(listed) == 1 for listed in spec.groups.values()) and not spec.other:
        # Such groups only rename codes.
        return level
    members = [count(len(members), "value")] if len(members) > _LISTED_LEVELS else members
    members += ["all others"] * (level == spec.other) + ["not recorded"] * (level == spec.missing)
    return level if members in ([], [level]) else f"{level} ({listing(members)})"
