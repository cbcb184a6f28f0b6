"""The distributions and linear predictors that were fitted."""

from cpue_lib.model.fitting.families import Lognormal
from cpue_lib.paper.blocks import Equation
from cpue_lib.paper.words.methods import fields, likelihood
from cpue_lib.paper.words.methods.shared import Block
from cpue_lib.review.diagnostics.predictive import is_overdispersed_poisson
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording import naming
from cpue_lib.wording.text import escape

_INDEX = Equation("index", "I_y = c_y p_y", "I sub y equals c sub y times p sub y")
QUASI_POISSON = (
    "Quantile residuals and predictions need a whole distribution, so for those the Poisson model was taken as the "
    "negative binomial with the same mean and variance."
)


def _overview(analysis: Analysis) -> list[Block]:
    family = naming.family(analysis.settings.family)
    if len(analysis.result.parts) == 1:
        return [f"CPUE was standardized with one {family} model, of zero and positive catches together."]
    return [
        f"CPUE was standardized with a {family} model, which treats whether a catch occurs and how large it is "
        "as separate questions (Pennington 1983; Lo et al. 1992). The index for year *y* is",
        _INDEX,
        f"where $p_y$ is the probability that a {escape(naming.unit(analysis.settings))} is positive and $c_y$ is the "
        "mean CPUE of those that are. Each of the two has a submodel.",
    ]


def _random(analysis: Analysis, part: str, letter: str) -> tuple[str, str, str]:
    """One equation serves all the analyses, of which only some may have random terms."""
    mixed = [any(model.random for model in peer.result.models if model.part == part) for peer in analysis.peers]
    if not any(mixed):
        return "", "", ""
    meaning = (
        f", and $z_i^T {letter}$ is the sum of {'its' if all(mixed) else 'any'} random intercepts, which are normal "
        "with one variance for each random term"
    )
    return f" + z_i^T {letter}", f" plus z sub i transpose {letter}", meaning


def _amount(analysis: Analysis) -> list[Block]:
    model, settings = analysis.result.amount, analysis.settings
    if isinstance(model.family, Lognormal):
        return _lognormal(analysis)
    what = "expected catch" if model.family.counted else "expected CPUE"
    variance, estimated = model.family.described(settings.by_likelihood)
    latex, spoken, meaning = _random(analysis, model.part, "b")
    offset = model.family.counted and bool(settings.effort or settings.per != 1)
    unit = ("positive " if model.part == "positive" else "") + escape(naming.unit(settings))
    text = f"Here $x_i$ holds its fixed terms and *β* their coefficients{meaning}."
    text += f" In the offset, $E_i$ is its effort{f' divided by {settings.per:,.12g}' * (settings.per != 1)}." * offset
    text += f" The variance is ${variance}$, with {estimated}."
    if model.random and not settings.by_likelihood:
        text += (
            " Those estimates came from the fixed terms alone. The mixed model was then fitted by restricted "
            "pseudo-likelihood (Wolfinger and O’Connell 1993), which scales that variance by a dispersion of its own."
        )
    text += f" {QUASI_POISSON}" * is_overdispersed_poisson(model)
    return [
        f"The {model.family.title.removeprefix('zero-inflated ')} gives the {what} $\\mu_i$ of {unit} *i* through a "
        f"log link:",
        Equation(
            "log-link" + "-offset" * offset + "-mixed" * bool(latex),
            rf"\ln(\mu_i) = x_i^T \beta{latex}" + r" + \ln(E_i)" * offset,
            f"The log of mu sub i equals x sub i transpose beta{spoken}" + " plus the log of E sub i" * offset,
        ),
        text,
    ]


def _lognormal(analysis: Analysis) -> list[Block]:
    model, settings = analysis.result.amount, analysis.settings
    latex, spoken, meaning = _random(analysis, model.part, "b")
    how = "restricted maximum likelihood (REML)" if model.random else "least squares"
    return [
        f"The lognormal submodel describes the CPUE of the positive {escape(naming.units(settings))}:",
        Equation(
            "lognormal" + "-mixed" * bool(latex),
            rf"\ln(\text{{CPUE}}_i) = x_i^T \beta{latex} + \varepsilon_i",
            f"The log of CPUE sub i equals x sub i transpose beta{spoken} plus epsilon sub i",
        ),
        f"Here $x_i$ holds the fixed terms of {escape(naming.unit(settings))} *i* and *β* their coefficients{meaning}. "
        "The errors $\\varepsilon_i$ are taken to be independent and normal with a common variance."
        + f" The submodel was fitted by {how}."
        * (not settings.by_likelihood),
    ]


def _binomial(analysis: Analysis) -> list[Block]:
    model, unit = analysis.result.binomial, escape(naming.unit(analysis.settings))
    if len(analysis.result.parts) == 1:
        return []
    if model is None:
        return [f"Every modeled {unit} was positive, so no binomial submodel was fitted and $p_y$ is 1."]
    latex, spoken, meaning = _random(analysis, "binomial", "u")
    return [
        f"The binomial submodel gives the probability $\\pi_i$ that {unit} *i* is positive through a logit link,",
        Equation(
            "binomial" + "-mixed" * bool(latex),
            rf"\ln\left(\frac{{\pi_i}}{{1 - \pi_i}}\right) = x_i^T \gamma{latex}",
            f"The log of pi sub i over 1 minus pi sub i equals x sub i transpose gamma{spoken}",
        ),
        f"where *γ* holds the coefficients of its own fixed terms{meaning}.",
    ]


def _fitting(analysis: Analysis) -> list[Block]:
    settings, model = analysis.settings, analysis.result.binomial
    if model is None or settings.by_likelihood:
        return []
    units = escape(naming.units(settings))
    estimated = "a dispersion estimated as the residual variance of the pseudo-data" if model.random else (
        "a dispersion estimated as Pearson’s chi-square over its degrees of freedom")  # fmt: skip
    dispersion = {
        "estimated": estimated,
        "fixed": "the dispersion fixed at 1",
        "by_year": "a separate dispersion for each year. Its covariances, tests and denominator degrees of "
        "freedom were adjusted by the method of Kenward and Roger (1997)",
    }[settings.binomial_dispersion if model.residual_df else "fixed"]
    pooling = {
        "sets": "",
        "cells": f" Both in selection and in the final fit, {units} were pooled into events and trials for each "
        "combination of year and all candidate factors.",
        "final_cells": f" For the final fit, {units} were pooled into events and trials for each combination of that "
        "model’s own factors.",
    }[settings.binomial_rows]
    return [
        "The binomial submodel was fitted by restricted pseudo-likelihood (Wolfinger and O’Connell 1993), "
        f"with {dispersion}.{pooling}"
    ]


def _unfitted(analysis: Analysis) -> list[Block]:
    """The rules for sparse data that any analysis needed. The results say where."""
    results, unit = [peer.result for peer in analysis.peers], escape(naming.unit(analysis.settings))
    rules = {
        f"A year with no positive {unit} was left out of the fit, and given an index of zero.": any(
            result.species_range.empty_years for result in results
        ),
        f"A year in which every modeled {unit} was positive was left out of the binomial submodel.": any(
            result.certain_years for result in results
        ),
        "The results name the levels that were left out because nothing was caught there.": any(
            result.species_range.outside for result in results
        ),
    }
    return [text] if (text := " ".join(rule for rule, needed in rules.items() if needed)) else []


PASSAGES = (
    _overview, _amount, likelihood.extra_zeros, _binomial, fields.fields, _fitting, likelihood.fitting, _unfitted,
)  # fmt: skip
