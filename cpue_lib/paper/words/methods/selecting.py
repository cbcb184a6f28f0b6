"""How the terms were chosen, and how a trend was judged."""

import math

from cpue_lib.model.fitting.families import Lognormal
from cpue_lib.model.selection.forward import AIC_MARGIN, MANY_LEVELS, SETS_PER_DF, Barrier, Forward
from cpue_lib.paper.words import course
from cpue_lib.paper.words.methods import likelihood
from cpue_lib.paper.words.methods.shared import Block, for_each, has_blanks
from cpue_lib.series.trend import LEAST_STEPS, LEAST_YEARS
from cpue_lib.settings.terms import Term, terms_named
from cpue_lib.study.analysis import Analysis, Study
from cpue_lib.wording import naming
from cpue_lib.wording.text import capital, escape, listing


def selection(study: Study) -> list[Block]:
    """The selection rule, the AIC and the test of a trend."""
    return for_each(study, _rule, _steps, _interactions, _aic, _trend)


def _rule(analysis: Analysis) -> list[Block]:
    settings = analysis.settings
    units = escape(naming.units(settings))
    always = [name for name in settings.always if name != "year"]
    kept = escape(capital(naming.terms(settings, ["year", *always]))) + (" were" if always else " was")
    if settings.selection == "none":
        random = any("*" in term for model in analysis.result.models for term in model.random)
        return [
            "The terms were specified, with no stepwise selection."
            + " Interactions with year were random intercepts." * random
        ]
    subject = "Each submodel was separately" if len(analysis.result.parts) > 1 else "The model was"
    if set(settings.variables) <= set(settings.random_intercepts):
        return ["With year as the only fixed term, there were no terms to select."]
    if settings.selection in ("aic", "bic") or settings.is_inflated:
        return [likelihood.rule(analysis, kept)]
    if settings.selection == "backward":
        test = "*p* in a likelihood-ratio test" if settings.by_likelihood else "Pr > *F* in a type 3 test"
        return [
            f"{subject} reduced by backward selection. Starting from all the variables, the one with "
            f"the largest {test} was dropped if that exceeded *α* = {settings.alpha:g}, and the "
            f"model was refitted, until none could be dropped. {kept} always kept."
            + f" A run left out any {units} that lacked a value for one of its own terms."
            * has_blanks(analysis)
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
        f"{subject} built by forward selection. {start}At each step every remaining variable was tried. One qualified "
        f"if its likelihood-ratio test gave *p* < {settings.alpha:g} and it lowered the deviance per degree of "
        f"freedom by at least {settings.min_reduction:g}% of that of {base}; of those that qualified, the one with "
        f"the lowest deviance per degree of freedom entered.{likelihood.same_sets(analysis)}"
    )
    selections = [
        selected.selection for selected in analysis.result.parts.values() if isinstance(selected.selection, Forward)
    ]
    if any(
        c.barrier is Barrier.MANY_LEVELS for forward in selections for step in forward.steps for c in step.candidates
    ):
        text += (
            f" A factor with over {MANY_LEVELS} levels could enter only if there were {SETS_PER_DF} positive {units} "
            "(in the binomial submodel, that many of the rarer outcome) for each of its degrees of freedom."
        )
    return [text]


def _steps(analysis: Analysis) -> list[Block]:
    """What selection does differently for other families and for random intercepts."""
    settings, family, sentences = analysis.settings, analysis.result.amount.family, []
    if settings.selection == "forward" and not isinstance(family, Lognormal):
        sentences.append(
            f"For the {family.title}, the chi-square was the fall in deviance divided by the larger model’s dispersion."
        )
        if not math.isnan(family.shape):
            sentences.append(
                f"All steps used the {family.shape_name} of the model with every variable, so that their deviances "
                f"compare."
            )
    if settings.random_intercepts and settings.selection in ("forward", "backward") and not settings.is_inflated:
        sentences.append(
            "The steps left out the random intercepts, which were added to the final fit."
            if settings.selection == "forward"
            else "Every run held the random intercepts."
            if settings.by_likelihood
            else "Every run held the random intercepts. Its tests used the residual degrees of freedom or, for a term "
            "that is constant within each level of a random one, those between the levels."
        )
    return [" ".join(sentences)] if sentences else []


def _interactions(analysis: Analysis) -> list[Block]:
    settings = analysis.settings
    by_aic = [
        term
        for term in settings.interactions
        if settings.is_random(Term.named(term)) and settings.random_selection == "aic"
    ]
    stepwise = [term for term in settings.interactions if term not in by_aic]
    sentences = []
    if stepwise:
        sentences.append(
            f"When no more variables qualified, {escape(naming.terms(settings, stepwise))} "
            f"{'were' if len(stepwise) > 1 else 'was'} tried in the same way. An interaction brought its main effects "
            "with it. It could not enter "
            + (
                "the binomial submodel if one of its cells held only one outcome."
                if len(analysis.result.parts) > 1
                else "if one of its cells held no catch."
            )
        )
        if "equal" in settings.averaged.model_dump().values() and not all(
            map(settings.is_random, terms_named(stepwise))
        ):
            sentences.append(
                "Where levels were weighted equally, one without year could not enter if a cell was empty."
            )
        if settings.year_interactions == "fixed" and any("year" in term.split("*") for term in stepwise):
            sentences.append("Interactions with year were fixed terms, and could not enter if a cell was empty.")
        if any(map(settings.is_random, terms_named(stepwise))):
            sentences.append("An interaction with year, if it entered, became a random intercept in the final fit.")
    if by_aic:
        sentences.append(
            f"After the steps, {'each of ' * (len(by_aic) > 1)}{escape(naming.terms(settings, by_aic))} was fitted as "
            "the one random term if its factor was in the model. The model with the lowest AIC was chosen, provided "
            f"that this was at least {AIC_MARGIN:g} below the AIC with no random term."
        )
    return [" ".join(sentences)] if sentences else []


def _aic(analysis: Analysis) -> list[Block]:
    result, settings = analysis.result, analysis.settings
    random = ", among which the random effects do not count" * any(model.effects for model in result.models)
    full = f"AIC is −2 times the log likelihood plus twice the number of parameters{random}."
    full += " In BIC each parameter adds the log of the number of observations instead." * (settings.selection != "aic")
    if settings.by_likelihood:
        scale = " The lognormal likelihood is that of CPUE, not of its log."
        return [full + scale * isinstance(result.amount.family, Lognormal)]
    if settings.selection in ("aic", "bic"):
        return [f"In the steps, {full} The AIC of a final fit is from its restricted likelihood or pseudo-likelihood."]
    pseudo = [model for model in result.models if not isinstance(model.family, Lognormal)]
    where = f" (for the {listing(model.family.title for model in pseudo)}, pseudo-likelihood)" if pseudo else ""
    text = (
        f"The Akaike information criterion (AIC) is −2 times the restricted log likelihood{where}, plus twice the "
        "number of variances estimated above zero. It does not compare models with different fixed terms, and played "
        "no part in choosing those."
    )
    if any(getattr(result.parts[model.part].selection, "trials", ()) for model in pseudo):
        text += (
            " A pseudo-likelihood does not strictly compare between random terms either, so each interaction’s "
            "likelihood-ratio test is given beside it."
        )
    return [text]


def _trend(analysis: Analysis) -> list[Block]:
    peers = [peer.index["index"] for peer in analysis.peers]
    if (longest := max((index > 0).sum() for index in peers)) < LEAST_YEARS:
        return []
    over = ", over the years in which it is above zero" * any((index == 0).any() for index in peers)
    room = "once, at least three years of data from"
    if longest > 3 * LEAST_STEPS:
        room = "in up to two years, at least three years of data from each other and from"
    bent = any(peer.course and peer.course.turns for peer in analysis.peers)
    bends = (
        f" The line was allowed to bend {room} the ends. A bend was put where it fitted best. To be kept, it had to "
        "change the slope at a significance of 0.05 divided by the number of years tried."
        + (
            " The intervals take the year of a bend as known, and so are somewhat too narrow."
            if bent
            else " None was kept."
        )
    )
    step = " The interval of the last year’s change is 1.96 standard errors of its log ratio on each side."
    step *= any(map(course.last_change, analysis.peers))
    return [
        f"Trends were estimated by regressing the log of the index on year{over}. The regression used generalized "
        "least squares, with the covariances between years plus a variance for the scatter about the line, and "
        "Student’s *t* for its intervals."
        f"{bends * bool(longest > 2 * LEAST_STEPS)} A rise or fall is reported only if its 95% confidence interval "
        f"excludes zero.{step} Where two series are compared, the gap between their trends is that of unweighted lines."
    ]
