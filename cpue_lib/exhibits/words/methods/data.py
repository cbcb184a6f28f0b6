"""How CPUE and the variables were made, and what was noticed in the data."""

import pandas as pd

from cpue_lib.data.notes import count
from cpue_lib.exhibits import naming
from cpue_lib.exhibits.text import amount, capital, code, escape, listing, year_runs
from cpue_lib.exhibits.words.methods.shared import Block, for_each
from cpue_lib.model.fitting.coding import is_factor
from cpue_lib.model.fitting.design import mains_of
from cpue_lib.study import Analysis, Study

_LISTED_LEVELS = 15


def cpue(study: Study) -> list[Block]:
    """The definition of CPUE, and the tables that were joined to the sets."""
    return for_each(study, _definition, _joined)


def variables(study: Study) -> list[Block]:
    """The variables, with their levels or range."""
    years = {analysis.label: year_runs(analysis.index["year"]) for analysis in study.analyses.values()}
    each = [f"{runs} ({escape(label)})" for label, runs in years.items()]
    said = "; ".join(each if len(set(years.values())) > 1 else set(years.values()))
    return for_each(study, lambda analysis: _variables(analysis, said))


def confidentiality(study: Study) -> list[Block]:
    """What is withheld, if the data are confidential."""
    if not study.settings.is_confidential:
        return []
    return [
        "The data are confidential. No vessel or single position is shown, and map cells and table entries that rest "
        f"on fewer than {study.settings.min_vessels} vessels are withheld. The models use all the data, shown or not."
    ]


def notes(study: Study) -> list[Block]:
    """What was recoded, skipped or found suspect while the data were read."""
    places: dict[str, list[str]] = {}
    for analysis in study.analyses.values():
        for note in sorted(analysis.sample.notes, key=lambda note: not note.warning):
            places.setdefault(note.text, []).append(analysis.label)
    lines = [
        f"- {escape(text if len(labels) == len(study.analyses) else f'{capital(listing(labels))} analysis: {text}')}"
        for text, labels in places.items()
    ]
    return ["\n".join(lines)] if lines else []


def _definition(analysis: Analysis) -> list[Block]:
    settings = analysis.settings
    unit, units = escape(naming.unit(settings)), escape(naming.units(settings))
    catch = f"the catch ({code(settings.catch)})"
    text = ""
    if table := settings.catch_table:
        catch = "the catch"
        which = f" with {code(table.keep)}" if table.keep else ""
        summed = "the number of rows" if settings.catch == "1" else f"the sum of {code(settings.catch)} over the rows"
        text = (
            f"The catch of a {unit} was {summed}{which} in {listing(code(source.path) for source in table.data)}"
            f"{f', counting only fish with {code(table.size)}' if table.size else ''}; {units} with no such "
            "row caught nothing. "
        )
    times = f", times {settings.per:,.12g}" if settings.per != 1 else ""
    in_units = f", in {escape(settings.cpue_units)}," if settings.cpue_units else ""
    if settings.effort:
        text += (
            f"Catch per unit effort (CPUE){in_units} was {catch} divided by effort ({code(settings.effort)}){times}."
        )
    else:
        text += (
            f"Catch per unit effort (CPUE){in_units} was {catch} of each {unit}{times}, with no further "
            "division by effort."
        )
    return [f"{text} A {unit} is called positive when its catch was above zero."]


def _joined(analysis: Analysis) -> list[Block]:
    settings, sentences = analysis.settings, []
    for spec in settings.covariates:
        lag = (
            f", from {count(abs(spec.lag), spec.lag_unit)} {'earlier' if spec.lag > 0 else 'later'}" if spec.lag else ""
        )
        sentences.append(
            f"Values of {listing(map(code, spec.columns))} were {'summed' if spec.sum else 'taken'} from "
            f"{listing(code(source.path) for source in spec.data)} by {listing(map(code, spec.join))}{lag}."
        )
    if settings.regions:
        sentences.append(f"Each {escape(naming.unit(settings))} was assigned to a region by its position.")
    if settings.closures:
        sentences.append(
            f"A {escape(naming.unit(settings))} counted as {code('closed')} if it lay within a closure in a month "
            "when that is closed, whatever the year."
        )
    return [" ".join(sentences)] if sentences else []


def _variables(analysis: Analysis, years: str) -> list[Block]:
    settings, frame = analysis.settings, analysis.sample.variables
    given = settings.terms and mains_of([*settings.terms.binomial, *settings.terms.positive, *settings.always])
    names = [name for name in settings.variables if given is None or name in (*given, *settings.random_intercepts)]
    if not names:
        return [f"Year ({year_runs(frame['year'].unique())}) was the only variable, and was a factor."]
    lines = [f"- **Year:** {years}"]
    for name in names:
        spec = settings.variables[name]
        label = capital(settings.label_of(name)) + (f" ({spec.units})" if spec.units else "")
        blanks = frame[name].isna().sum()
        missing = f"; missing for {escape(naming.n_units(settings, blanks))}" if blanks else ""
        lines.append(f"- **{escape(label)}:** {_values(analysis, name, frame[name])}{missing}")
    opening = "The variables were these." if given else "These variables could enter the model."
    factors = all(settings.variables[name].type == "factor" for name in names)
    opening += " All were factors." if factors else " They were factors, unless marked otherwise."
    return [opening, "\n".join(lines)]


def _values(analysis: Analysis, name: str, values: pd.Series) -> str:
    settings, spec = analysis.settings, analysis.settings.variables[name]
    source = code(settings.columns.get(spec.source or name, spec.source or name))
    if not is_factor(values):
        # The ends of the range are single sets.
        extent = "" if settings.is_confidential else f", from {amount(values.min())} to {amount(values.max())}"
        kind = (
            f"continuous, as a natural cubic spline with {spec.df} degrees of freedom and knots at quantiles of "
            f"the {escape(naming.units(settings))} in each fit"
            if spec.type == "spline"
            else "continuous"
        )
        return f"{kind}{f' ({source})' if spec.source else ''}{extent}"
    levels = list(values.cat.categories)
    if spec.type == "random":
        return f"a random intercept with {len(levels):,} levels, always in the model"
    mark = "; " if any("," in level for level in levels) else ", "
    text = escape(mark.join(levels)) if len(levels) <= _LISTED_LEVELS else f"{len(levels):,} levels"
    side = "upper" if spec.closed == "left" else "lower"
    if spec.quantiles:
        cut_at = {2: "its median", 3: "its terciles", 4: "its quartiles", 5: "its quintiles"}.get(spec.quantiles)
        return f"{text} ({source} cut at {cut_at or f'the quantiles for {spec.quantiles} classes'})"
    if spec.breaks and spec.labels:
        cuts = listing(cut if isinstance(cut, str) else f"{cut:.12g}".replace("-", "−") for cut in spec.breaks)
        return f"{text} ({source} cut at {cuts}; a value at a cut is in the {side} class)"
    return f"{text} ({source})" if spec.breaks and spec.source and not spec.label else text
