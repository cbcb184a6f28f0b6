"""Do the data look as the model takes them to?"""

import numpy as np

from cpue_lib.data.notes import count
from cpue_lib.model.fitting import sparse
from cpue_lib.model.fitting.families import Lognormal, Poisson
from cpue_lib.paper.years import year_name
from cpue_lib.review.checks.check import Check
from cpue_lib.review.diagnostics.measures import dispersions
from cpue_lib.review.diagnostics.predictive import amount_residuals
from cpue_lib.review.diagnostics.shape import residual_shape
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording import naming
from cpue_lib.wording.text import fixed, mains_of, percent

DISPERSION = (2 / 3, 1.5)
SKEWNESS, KURTOSIS = 0.5, 1.0


def dispersion(analysis: Analysis) -> Check:
    low, high = DISPERSION
    check, settings = Check("Dispersion", f"{low:.2f} to {high:g}, or within its error of those"), analysis.settings
    model = analysis.result.binomial if settings.is_delta else analysis.result.amount
    by_year = bool(model and "residual" not in model.variances)
    measured = dispersions(model, by_year) if model else []
    if not (model and measured):
        return check.not_run(
            f"It cannot show a poor fit of presence in single {naming.units(settings)} or very small groups"
            if model and model.residual_df
            else "No residuals to judge"
        )
    # Fitted fields and random effects absorb variation, so about them even a right model has a low ratio.
    if absorbed := "fields" if model.fields else "random effects" * any(model.variances[t] for t in model.random):
        low, check = 0, Check(check.title, f"Up to {high:g}, or within its error of that")
    worst = max(measured, key=lambda own: max(own.lower / high, low / max(own.upper, 1e-12)))
    when = f" in {year_name(worst.year)}" if by_year and worst.year is not None else ""
    found = f"A Pearson ratio of {fixed(worst.ratio, 2)}{when}"
    found += f", about the fitted {absorbed}, which lower it" * bool(absorbed)
    if worst.lower <= high and worst.upper >= low:
        return check.passed(found)
    allowed = model.family.dispersion is None
    effect = (
        f"The data of the {model.family.title} vary {fixed(worst.ratio, 2)} times as much as its distribution implies"
    )
    effect += when + f", even about the fitted {absorbed}" * bool(absorbed)
    if allowed:
        effect += ", and the CVs allow for that on average. "
        effect += "They do not allow for any dependence on the size of the catch."
    else:
        larger = f", and would be {np.sqrt(worst.ratio):.1f} times as large" * (not absorbed)
        effect += f". Its standard errors do not allow for that{larger}."
    setting = "family: negative_binomial" if isinstance(model.family, Poisson) else "compare_families: all"
    if model.part == "binomial":
        setting = "variables" if allowed else "binomial_dispersion: estimated"
    brief = f"the data vary {fixed(worst.ratio, 1)} times as much as the CVs allow for" * (not allowed)
    return check.failed(found, effect, setting, f"Look for a missing variable or clustering; see `{setting}`.", brief)


def shape_limits(n: int) -> tuple[float, float]:
    """In a small sample chance alone exceeds the limits, so each is at least two standard errors."""
    return max(SKEWNESS, 2 * np.sqrt(6 / n)), max(KURTOSIS, 2 * np.sqrt(24 / n))


def shape(analysis: Analysis) -> Check:
    check = Check("Residual shape", f"Within ±{SKEWNESS:g} and ±{KURTOSIS:g}, or two standard errors")
    model, residuals = analysis.result.amount, amount_residuals(analysis.result)
    if (own := residual_shape(residuals)) is None:
        return check.not_run("Too few residuals")
    found = f"Skewness {fixed(own.skewness, 2)}, excess kurtosis {fixed(own.excess_kurtosis, 2)}"
    limits = shape_limits(own.n)
    if abs(own.skewness) <= limits[0] and abs(own.excess_kurtosis) <= limits[1]:
        return check.passed(found)
    effect = f"The residuals of the {model.family.title} are not shaped as it assumes ({found.lower()})."
    if isinstance(model.family, Lognormal):
        logs = residuals * np.sqrt(model.variances["residual"])
        ratio = np.exp(logs.var() / 2) / np.exp(logs).mean()
        effect += (
            f" Over all years, taking them as normal makes the mean of the positive catches {ratio:.2f} times what "
            "their own distribution would give."
        )
        advice = "Compare `family: delta_gamma`, which needs no such correction."
        return check.failed(found, effect, "family: delta_gamma", advice)
    effect += (
        f" At the fitted dispersion, {percent(float(np.mean(abs(residuals) > 1.96)))} lie in the tails that should "
        f"hold 5%."
    )
    return check.failed(found, effect, "compare_families: all", "Use `compare_families: all`, and a `bootstrap`.")


def separation(analysis: Analysis) -> Check:
    check, model = Check("Separation", "Both outcomes at each level, years aside"), analysis.result.binomial
    levels = (
        [own for own in sparse.level_counts(model.sets, mains_of(model.terms)) if own.variable != "year"]
        if model
        else []
    )
    if not levels:
        return check.not_run(
            "Year is the only fixed binomial factor" if model else "It is judged only in a binomial submodel"
        )
    pure = [level for level in levels if level.n_positive in (0, level.n)]
    found = (
        f"{count(len(pure), 'level')} with only zeros or only positives"
        if pure
        else "Each level fitted has zeros and positives"
    )
    if not pure:
        return check.passed(found)
    names = list(dict.fromkeys(level.variable for level in pure))
    return check.failed(
        found,
        f"In the binomial submodel, {count(len(pure), 'level')} of {naming.terms(analysis.settings, names)} had only "
        "one outcome. The estimate there rests on the half observation that was added to keep it finite.",
        f"variables.{names[0]}.groups",
        "Merge each such level with a neighbor, by `groups` or `breaks`.",
    )


def convergence(analysis: Analysis) -> Check:
    check = Check("Candidate fits", "No failed fit")
    tried = [getattr(part.selection, "failed", None) for part in analysis.result.parts.values()]
    if all(own is None for own in tried):
        return check.not_run("A failed fit would have stopped the analysis")
    failed = list(dict.fromkeys(term for own in tried for term in own or ()))
    if not failed:
        return check.passed("Every candidate that was tried could be fitted")
    return check.failed(
        f"{count(len(failed), 'candidate')} failed",
        f"The model could not be fitted at {count(len(failed), 'step')} of the selection "
        f"({naming.terms(analysis.settings, failed)}), so the choice of terms is incomplete.",
        "variables: groups",
        "Merge the levels of those terms, by `groups` or `breaks`, so that they can be tried.",
    )


CHECKS = (dispersion, shape, separation, convergence)
