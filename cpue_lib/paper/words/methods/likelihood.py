"""Fits by maximum likelihood, extra zeros, and selection by an information criterion."""

from cpue_lib.paper.blocks import Equation
from cpue_lib.paper.words.methods.shared import Block, has_blanks
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording import naming
from cpue_lib.wording.text import escape


def extra_zeros(analysis: Analysis) -> list[Block]:
    if not analysis.settings.is_inflated:
        return []
    unit = escape(naming.unit(analysis.settings))
    return [
        f"Besides the zeros of that distribution, {unit} *i* had the chance $\\omega_i$ of being an extra zero, "
        "whatever its expected catch (Lambert 1992):",
        Equation(
            "extra-zeros",
            r"\ln\left(\frac{\omega_i}{1 - \omega_i}\right) = t_i^T \delta, \qquad E(\text{catch}_i) = (1 - "
            r"\omega_i) \mu_i",
            "The log odds of omega sub i equal t sub i transpose delta, and the mean catch is 1 minus omega sub i, "
            "times mu sub i",
        ),
        "where $t_i$ holds the terms of the extra zeros and *δ* their coefficients.",
    ]


def fitting(analysis: Analysis) -> list[Block]:
    if not analysis.settings.by_likelihood:
        return []
    several = len(analysis.result.models) > 1
    which = "each submodel" if several else "the model"
    opening = f"All the parameters of {which} were estimated together by maximum likelihood."
    tested = ", and terms were tested by likelihood ratio" * (not analysis.settings.spatial)
    errors = f"Standard errors come from the observed information{tested}."
    if not any(model.effects for model in analysis.result.models):
        return [f"{opening} {errors}"]
    return [
        f"{opening} The random effects were integrated out by the Laplace approximation (Kristensen et al. 2016),",
        Equation(
            "laplace",
            r"\ell(\theta) = \ln f(\text{data}, \hat{b} \mid \theta) - \frac{1}{2} \ln \det "
            r"\left(\frac{H}{2\pi}\right)",
            "The log likelihood of theta is the log joint density of the data and the likeliest random effects, minus "
            "half the log determinant of H over 2 pi",
        ),
        "where *θ* holds the parameters, $\\hat{b}$ the likeliest random effects given them, and *H* is the Hessian of "
        f"$-\\ln f$ in those effects. {errors}",
    ]


def bias_correction(analysis: Analysis) -> list[Block]:
    settings = analysis.settings
    if not (settings.by_likelihood and settings.is_predicted and any(m.effects for m in analysis.result.models)):
        return []
    if not settings.bias_correction:
        return ["The index was taken at the likeliest random effects, with no correction for their uncertainty."]
    return [
        "The index is not linear in the random effects, so it was corrected to its expectation over what those could "
        "be, given the data (Thorson and Kristensen 2016). Its CVs are those of the uncorrected index."
    ]


def rule(analysis: Analysis, kept: str) -> str:
    """`kept` is the subject and verb of the sentence on what was always kept."""
    settings = analysis.settings
    name = {"aic": "the Akaike information criterion (AIC)", "bic": "the Bayesian information criterion (BIC)"}
    step = (
        f"the term whose loss lowered {name[settings.selection]} most was dropped, until no loss lowered it"
        if settings.selection in name
        else f"the term with the largest *p* in a likelihood-ratio test was dropped, until none exceeded *α* = "
        f"{settings.alpha:g}"
    )
    return (
        f"{'Each submodel' if settings.is_delta else 'The model'} started from year and all the variables"
        f"{', with all but year in the extra zeros too' * settings.is_inflated}. At each step {step}. {kept} always "
        f"kept. Every step was fitted by maximum "
        f"likelihood{', with the random intercepts' * bool(settings.random_intercepts)}.{same_sets(analysis)}"
    )


def same_sets(analysis: Analysis) -> str:
    units = escape(naming.units(analysis.settings))
    return f" All steps left out any {units} that lacked a value for a candidate." * has_blanks(analysis)
