"""The table of the final submodels' coefficients and variances."""

import numpy as np
import pandas as pd

from cpue_lib.model.fitting.submodel import Submodel
from cpue_lib.model.terms.coding import is_factor
from cpue_lib.paper.blocks import Cell, Row, Table
from cpue_lib.privacy.subsets import hidden_coefficients, hidden_interactions, shares_of_levels
from cpue_lib.results.saying import say
from cpue_lib.settings.terms import INTERCEPT, Term, terms_named, variables_of
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording import naming
from cpue_lib.wording.text import capital, estimate, fixed, places, slug

_Key = tuple[Term, tuple[object, ...]]
_REFERENCE = (0.0, np.nan)


def coefficients(analysis: Analysis) -> Table:
    """The coefficients and variances of both final submodels, side by side."""
    settings, hidden = analysis.settings, hidden_coefficients(analysis)
    models = {model.family.label: model for model in analysis.result.predictors}
    fitted = [_estimates(model) for model in models.values()]
    keys = sorted(dict.fromkeys(key for of_model in fitted for key in of_model), key=lambda key: _rank(key, analysis))
    crossed = list(dict.fromkeys(term for model in models.values() for term in hidden_interactions(analysis, model)))
    # The main effects beside an interaction are the contrasts within its first row and column.
    unshown = [*crossed, *terms_named(variables_of(crossed))] if crossed else []
    shown = [
        key
        for key in keys
        if key[0] not in unshown
        and not any(level in hidden.get(name, ()) for name, level in zip(key[0].variables, key[1], strict=False))
    ]
    # With the intercept, the yearly means would give the mean of a factor's coefficients, and so a withheld one.
    secret = bool(crossed) or any(of_model for name, of_model in hidden.items() if name != "year")
    shown = [key for key in shown if key[0] != INTERCEPT or not secret]
    curves = {name for model in models.values() for name, coding in model.design.codings.items() if coding.knots}
    shown = [key for key in shown if curves.isdisjoint(key[0].variables)]
    lines = [
        (
            capital(settings.label_of(key[0])) or "Intercept",
            " × ".join(
                naming.level(settings, analysis.timeline, *of_model)
                for of_model in zip(key[0].variables, key[1], strict=False)
                if of_model[1] is not None
            ),
            [of_model.get(key) for of_model in fitted],
        )
        for key in shown
    ]
    for name in dict.fromkeys(name for model in models.values() for name in _variances(model)):
        values = [(model.variances[name], np.nan) if name in _variances(model) else None for model in models.values()]
        is_period = name.replace(".", "", 1).isdecimal()
        called = f"residual, {analysis.timeline.label(float(name))}" if is_period else settings.label_of(name)
        lines.append(("Variance", called, values))
    errors = [pair[1] for _, _, pairs in lines for pair in pairs if pair and pair[1] > 0]
    usual = float(np.median(errors)) if errors else 0.1
    rows = [
        Row(
            [
                "" if place and lines[place - 1][0] == term else term,
                level,
                *(text for pair in pairs for text in _cells(pair, usual)),
            ]
        )
        for place, (term, level, pairs) in enumerate(lines)
    ]
    data = pd.DataFrame(
        [[term, level, *(x for pair in pairs for x in pair or (np.nan, np.nan))] for term, level, pairs in lines],
        columns=["term", "level", *(f"{name}_{column}" for name in models for column in ("estimate", "se"))],
    )
    header: list[list[Cell]] = [
        ["", "", *((capital(name), 2) for name in models)],
        ["Term", "Level", *["Estimate", "SE"] * len(models)],
    ]
    codings = [(model, *named) for model in models.values() for named in model.design.codings.items()]
    dispersed = [name for name, model in models.items() if name != "lognormal" and "residual" in _variances(model)]
    caption = say(
        analysis, "table_coefficients", models=list(models.values()), has_splines=bool(curves),
        has_smooths=any(model.smooths for model in models.values()),
        by_factors=list(dict.fromkeys(coding.by for *_, coding in codings if coding.by)),
        has_slopes=any(not (coding.levels or coding.curve) for *_, coding in codings),
        dispersed=dispersed if not settings.by_likelihood or {"gamma", "Tweedie"} & set(dispersed) else [],
        has_blanks=any(None in pairs for *_, pairs in lines), hidden_levels=shares_of_levels(analysis, hidden),
        hidden_terms=unshown, hides_intercept=secret,
    ).markdown  # fmt: skip
    return Table(slug("coefficients", analysis.tag), caption, header, rows, data, "ll" + "rr" * len(models))


def _variances(model: Submodel) -> list[str]:
    """A model of counts or of presence has no residual variance, unless a dispersion was estimated."""
    fixed_at_one = model.estimates.maximum or model.family.dispersion == 1
    lacking = fixed_at_one and model.family.label not in ("lognormal", "gamma", "Tweedie")
    return [name for name in model.variances if not (lacking and name == "residual")]


def _estimates(model: Submodel) -> dict[_Key, tuple[float, float]]:
    # A coefficient that was held at its limit has no standard error.
    fitted = {
        (Term.named(row.term), row.levels): (row.estimate, row.se or np.nan)
        for row in model.coefficients().itertuples()
        if row.term not in model.edf
    }
    return fitted | {
        (Term((name,)), coding.levels[:1]): _REFERENCE for name, coding in model.design.codings.items() if coding.levels
    }


def _rank(key: _Key, analysis: Analysis) -> tuple[object, ...]:
    variables = analysis.sample.variables
    names = key[0].variables
    order = [
        variables[name].cat.categories.get_loc(level) if is_factor(variables[name]) else 0
        for name, level in zip(names, key[1], strict=True)
    ]
    return len(names), [variables.columns.get_loc(name) for name in names], order


def _cells(pair: tuple[float, float] | None, usual: float) -> list[str]:
    """To the second significant figure of the `usual` standard error, or of its own if that is far smaller."""
    if pair is None or pair is _REFERENCE:
        return ["reference" if pair else "", ""]
    value, error = pair
    if np.isnan(error):
        return [estimate(value), ""]
    decimals = max(places([error if error < usual / 5 else usual], 0) - 1, 0)
    return [fixed(value, decimals), fixed(error, decimals)]
