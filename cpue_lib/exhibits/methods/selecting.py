"""How the terms were chosen, and how a trend was judged."""

from cpue_lib.exhibits import naming
from cpue_lib.exhibits.methods.shared import Block, for_each
from cpue_lib.exhibits.text import capital, escape
from cpue_lib.model.design import is_random
from cpue_lib.model.forward import AIC_MARGIN, MANY_LEVELS, SETS_PER_DF, Barrier, Forward
from cpue_lib.model.summaries import log_linear_trend
from cpue_lib.study import Analysis, Study


def selection(study: Study) -> list[Block]:
    """The selection rule, the AIC and the test of a trend."""
    return for_each(study, _rule, _interactions, _aic, _trend)


def _rule(analysis: Analysis) -> list[Block]:
    settings = analysis.settings
    units = escape(naming.units(settings))
    always = [name for name in settings.always if name != "year"]
    kept = escape(capital(naming.terms(settings, ["year", *always]))) + (" were" if always else " was")
    if settings.selection == "none":
        random = any(selected.model and selected.model.random for selected in analysis.result.parts.values())
        return [
            "The terms of each submodel were specified in advance, with no selection."
            + " Interactions with year were random intercepts." * random
        ]
    if not settings.variables:
        return ["With year as the only variable, there were no terms to select."]
    if settings.selection == "backward":
        return [
            "Each submodel was reduced separately by backward selection. Starting from all the variables, the one with "
            f"the largest Pr > *F* in a type 3 test was dropped if that exceeded *α* = {settings.alpha:g}, and the "
            f"submodel was refitted, until none could be dropped. {kept} always kept. Each run used all {units} that "
            "had values for its own terms."
        ]
    required = escape(naming.terms(settings, ["year"] * settings.year_first + always))
    start = (
        f"Starting from the null model, {required} entered first. "
        if required
        else "Selection started from the null model. "
    )
    if not settings.year_first:
        start += "Year competed with the other variables, and was added after them if it had not entered. "
    base = "the model before the step" if settings.reduction_base == "previous" else "the null model"
    text = (
        f"Each submodel was built separately by forward selection. {start}At each step every remaining "
        "variable was tried. "
        f"One qualified if its likelihood-ratio test gave *p* < {settings.alpha:g} and it lowered the "
        "deviance per degree "
        f"of freedom by at least {settings.min_reduction:g}% of that of {base}; of those that qualified, the "
        "one with the "
        f"lowest deviance per degree of freedom entered. All steps used the {units} that had a value for "
        "every candidate."
    )
    selections = [
        selected.selection for selected in analysis.result.parts.values() if isinstance(selected.selection, Forward)
    ]
    if any(
        c.barrier is Barrier.MANY_LEVELS for forward in selections for step in forward.steps for c in step.candidates
    ):
        text += (
            f" A factor with over {MANY_LEVELS} levels could enter only if there were {SETS_PER_DF} positive "
            f"{units} (in the "
            "binomial submodel, that many of the rarer outcome) for each of its degrees of freedom."
        )
    return [text]


def _interactions(analysis: Analysis) -> list[Block]:
    settings = analysis.settings
    by_aic = [term for term in settings.interactions if is_random(term) and settings.random_selection == "aic"]
    stepwise = [term for term in settings.interactions if term not in by_aic]
    sentences = []
    if stepwise:
        sentences.append(
            f"When no more variables qualified, {escape(naming.terms(settings, stepwise))} "
            f"{'were' if len(stepwise) > 1 else 'was'} tried in the same way. An interaction brought its main effects "
            "with it. It could not enter the binomial submodel if one of its cells held only one outcome."
        )
        if "equal" in settings.margins.model_dump().values() and not all(map(is_random, stepwise)):
            sentences.append(
                "Where levels were weighted equally, one without year could not enter if a cell was empty."
            )
        if any(map(is_random, stepwise)):
            sentences.append("Interactions with year that entered were random intercepts in the final fit.")
    if by_aic:
        sentences.append(
            f"After the steps, {'each of ' * (len(by_aic) > 1)}{escape(naming.terms(settings, by_aic))} was "
            "fitted as the one "
            "random term if its factor was in the submodel. The model with the lowest AIC was chosen, "
            "provided that this "
            f"was at least {AIC_MARGIN:g} below the AIC with no random term."
        )
    return [" ".join(sentences)] if sentences else []


def _aic(analysis: Analysis) -> list[Block]:
    text = (
        "The Akaike information criterion (AIC) is −2 times the restricted log likelihood, plus twice the number of "
        "variances estimated above zero."
    )
    forward = analysis.result.parts["binomial"].selection
    if isinstance(forward, Forward) and forward.trials:
        return [
            f"{text} In the binomial submodel it comes from a pseudo-likelihood, which does not strictly "
            "compare between "
            "models, so each interaction’s likelihood-ratio test is given beside it."
        ]
    return [f"{text} It does not compare models with different fixed terms, and played no part in choosing those."]


def _trend(analysis: Analysis) -> list[Block]:
    if log_linear_trend(analysis.index) is None:
        return []
    return [
        "A trend was estimated by regressing the log of the index on year, over the years with a catch. Each year was "
        "weighted by the inverse of its sampling variance plus the variance between years, and years were taken as "
        "independent. A trend is reported only if its 95% confidence interval excludes zero."
    ]
