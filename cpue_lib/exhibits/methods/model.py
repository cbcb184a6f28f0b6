"""The model and its equations, as they were run."""

from cpue_lib.exhibits import naming
from cpue_lib.exhibits.blocks import Equation
from cpue_lib.exhibits.methods.shared import Block, for_each
from cpue_lib.exhibits.text import escape
from cpue_lib.model.submodel import Submodel
from cpue_lib.study import Analysis, Study

_INDEX = Equation("index", "I_y = c_y p_y", "I sub y equals c sub y times p sub y")
_MEAN = Equation(
    "mean",
    r"c_y = e^{L_y} g_m\left(\frac{m + 1}{2m}(s^2 - v_y)\right)",
    "c sub y equals e to the L sub y, times g sub m of m plus 1 over 2 m, times s squared minus v sub y",
)
_MEAN_VARIANCE = Equation(
    "mean-variance",
    r"V(c_y) = e^{2L_y} \left[g_m^2\left(\frac{m + 1}{2m}(s^2 - v_y)\right) - g_m\left(\frac{m + 1}{m}(s^2 - "
    r"2v_y)\right)\right]",
    "The variance of c sub y equals e to the 2 L sub y, times the difference of two terms: the square of g sub m of m "
    "plus 1 over 2 m times s squared minus v sub y; and g sub m of m plus 1 over m times s squared minus 2 v sub y",
)
_FINNEY = Equation(
    "finney",
    r"g_m(t) = 1 + \sum_{k=1}^{\infty} \frac{m^{2k} t^k}{k! \, (m + 1)^k \, m (m + 2) \cdots (m + 2k - 2)}",
    "g sub m of t equals 1 plus the sum over k from 1 to infinity of m to the 2 k times t to the k, divided by k "
    "factorial, by m plus 1 to the k, and by the product of m, m plus 2 and so on to m plus 2 k minus 2",
)
_VARIANCES = {
    "independent": ("", "", "which takes the two estimates as independent."),
    "goodman": (
        " - V(c_y) V(p_y)",
        ", minus the product of the two variances",
        "which is the unbiased form for a product of independent estimates (Goodman 1960).",
    ),
    "correlated": (
        r" + 2 c_y p_y \rho \sqrt{V(c_y) V(p_y)}",
        ", plus 2 times c sub y, p sub y, rho and the two standard errors",
        "where *ρ* is the Pearson correlation, over the years with an index above zero, of $p_y$ and "
        "$e^{L_y + v_y/2}$.",
    ),
}


def model(study: Study) -> list[Block]:
    """The two submodels, the yearly means, the index and its uncertainty."""
    return for_each(study, _overview, _lognormal, _binomial, _fitting, _margins, _correction, _variance, _limits)


def _overview(analysis: Analysis) -> list[Block]:
    return [
        "CPUE was standardized with a delta-lognormal model, which treats whether a catch occurs and how large it is "
        "as separate questions (Pennington 1983; Lo et al. 1992). The index for year *y* is",
        _INDEX,
        f"where $p_y$ is the probability that a {escape(naming.unit(analysis.settings))} is positive and "
        "$c_y$ is the mean "
        "CPUE of those that are. Each comes from its own submodel.",
    ]


def _random(model: Submodel | None, letter: str) -> tuple[str, str, str]:
    if not (model and model.random):
        return "", "", ""
    meaning = (
        f", and $z_i^T {letter}$ is the sum of its random intercepts, which are normal with one variance for "
        "each random term"
    )
    return f" + z_i^T {letter}", f" plus z sub i transpose {letter}", meaning


def _lognormal(analysis: Analysis) -> list[Block]:
    model, settings = analysis.result.positive, analysis.settings
    latex, spoken, meaning = _random(model, "b")
    how = "restricted maximum likelihood (REML)" if model.random else "least squares"
    return [
        f"The lognormal submodel was fitted by {how} to the positive {escape(naming.units(settings))}:",
        Equation(
            "lognormal" + "-mixed" * bool(latex),
            rf"\ln(\mathrm{{CPUE}}_i) = x_i^T \beta{latex} + \varepsilon_i",
            f"The log of CPUE sub i equals x sub i transpose beta{spoken} plus epsilon sub i",
        ),
        f"Here $x_i$ holds the fixed terms of {escape(naming.unit(settings))} *i* and *β* their coefficients{meaning}. "
        "The errors $\\varepsilon_i$ are taken to be independent and normal with a common variance.",
    ]


def _binomial(analysis: Analysis) -> list[Block]:
    model, unit = analysis.result.binomial, escape(naming.unit(analysis.settings))
    if model is None:
        return [f"Every modeled {unit} was positive, so no binomial submodel was fitted and $p_y$ is 1."]
    latex, spoken, meaning = _random(model, "u")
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
    if model is None:
        return []
    units = escape(naming.units(settings))
    estimated = "a dispersion estimated as the residual variance of the pseudo-data" if model.random else (
        "a dispersion estimated as Pearson’s chi-square over its degrees of freedom")  # fmt: skip
    dispersion = {
        "estimated": estimated,
        "fixed": "the dispersion fixed at 1",
        "by_year": "a separate dispersion for each year. Its covariances, tests and denominator degrees of "
        "freedom were "
        "adjusted by the method of Kenward and Roger (1997)",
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


def _margins(analysis: Analysis) -> list[Block]:
    settings = analysis.settings
    words = {"equal": "equally", "observed": f"by their share of its {escape(naming.units(settings))} over all years"}
    binomial, positive = words[settings.margins.binomial], words[settings.margins.positive]
    if analysis.result.binomial is None:
        weighting = f"The submodel weighted the levels of other factors {positive}."
    elif binomial == positive:
        weighting = f"Each submodel weighted the levels of other factors {positive}."
    else:
        weighting = (
            f"The binomial submodel weighted the levels of other factors {binomial}, and the lognormal "
            f"submodel {positive}."
        )
    return [
        "Each year was summarized by its least-squares mean: the fixed part of the linear predictor, averaged over the "
        f"other factors with any covariates at their means. {weighting} The inverse logit of the binomial "
        "mean is $p_y$, and "
        "its variance $V(p_y)$ is that of the mean times $[p_y (1 - p_y)]^2$."
    ]


def _correction(analysis: Analysis) -> list[Block]:
    containment = analysis.settings.lo_df == "containment" and analysis.result.positive.random
    df = (
        "containment degrees of freedom (the smallest gain in rank from a random term)"
        if containment
        else "residual degrees of freedom"
    )
    return [
        "The lognormal mean $L_y$, with variance $v_y$, was returned to the scale of CPUE with a correction for bias "
        "(Bradu and Mundlak 1970; Lo et al. 1992):",
        _MEAN,
        _MEAN_VARIANCE,
        f"where $s^2$ is the residual variance, *m* is the {df}, and",
        _FINNEY,
    ]


def _variance(analysis: Analysis) -> list[Block]:
    form = analysis.settings.variance
    latex, spoken, meaning = _VARIANCES[form]
    if form == "correlated":
        meaning += (
            f" It was {analysis.result.rho:z.3f}{' (undefined, and so taken as zero)' * (analysis.result.rho == 0)}."
        ).replace("-", "−")
    return [
        "The variance of the index was estimated as",
        Equation(
            f"variance-{form}",
            f"V(I_y) = c_y^2 V(p_y) + p_y^2 V(c_y){latex}",
            "The variance of I sub y equals c sub y squared times the variance of p sub y, plus p sub y "
            f"squared times the variance of c sub y{spoken}",
        ),
        meaning,
    ]


def _limits(analysis: Analysis) -> list[Block]:
    settings = analysis.settings
    multiplier = f"{settings.limit_multiplier:g}"
    return [
        f"The coefficient of variation (CV) is the standard error of the index divided by the index. Approximate "
        f"{naming.confidence(settings)} confidence limits are $I_y / K_y$ and $I_y K_y$, with",
        Equation(
            f"limits-{multiplier.replace('.', '-')}",
            rf"K_y = \exp\left({multiplier} \sqrt{{\ln(1 + \mathrm{{CV}}_y^2)}}\right)",
            f"K sub y equals e to the power of {multiplier} times the square root of the log of 1 plus CV "
            "sub y squared",
        ),
        "The scaled index and its limits are divided by the mean of the index over the years in which it "
        "is above zero.",
    ]
