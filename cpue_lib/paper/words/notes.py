"""Say what the sparse-data rules did, and warn of what weakens the index."""

from collections.abc import Iterator

import numpy as np

from cpue_lib.data.notes import Note, count
from cpue_lib.errors import some
from cpue_lib.model.fitting import sparse
from cpue_lib.model.index.bootstrap import FEW_CLUSTERS
from cpue_lib.paper.words.fit_notes import of_the_parts
from cpue_lib.privacy import withholding as privacy
from cpue_lib.review.checks.check import TREND_GAP, scaled_of, trend_gap, trends
from cpue_lib.review.checks.uncertainty import FEW_DF
from cpue_lib.study.analysis import Analysis, SetGroup
from cpue_lib.wording import naming
from cpue_lib.wording.text import listing, mains_of, percent, year_runs

LARGE_LEVEL, NEARLY_ALWAYS = 30, 0.98
LARGE_LOGIT_VARIANCE = 1.0


def model_notes(analysis: Analysis) -> list[Note]:
    early = early_notes(analysis, analysis.result.species_range)
    return [*early, *_years(analysis), *_levels(analysis), *of_the_parts(analysis), *_weaknesses(analysis)]


def early_notes(scope: SetGroup, within: sparse.Range) -> Iterator[Note]:
    """What can be said before anything is fitted."""
    settings = scope.settings
    if within.empty_years:
        lost = naming.n_units(settings, (~within.in_caught_year).sum())
        yield Note(
            f"No {naming.unit(settings)} was positive in {year_runs(within.empty_years)}. The model leaves out those "
            f"{lost}, and the index there is 0, with no CV or limits. That shows only that none was caught."
        )
    if within.outside and not settings.family.startswith("delta"):
        yield Note(
            f"Nothing was caught in {_named(scope, within.outside)}. The model leaves those {naming.units(settings)} "
            "out, since their mean would be zero and its log infinite."
        )
    elif within.outside:
        yield Note(
            f"Nothing was caught in {_named(scope, within.outside)}, though at least {sparse.LEAST_EXPECTED} positive "
            f"{naming.units(settings)} were to be expected. The model leaves those {naming.units(settings)} out, as "
            "lying outside the species’ range."
        )
    yield from privacy.notes(scope)


def _named(analysis: SetGroup, levels: list[sparse.Level] | tuple[sparse.Level, ...]) -> str:
    settings = analysis.settings
    sizes = ["" if settings.is_confidential else f" ({naming.n_units(settings, level.n)})" for level in levels]
    words = [
        f"{settings.label_of(level.variable)} “{level.level}”{size}" for level, size in zip(levels, sizes, strict=True)
    ]
    return listing(words) if len(words) <= 8 else f"{some(words, 6)} levels"


def _years(analysis: Analysis) -> Iterator[Note]:
    result, settings, index = analysis.result, analysis.settings, analysis.index.set_index("year")
    unit, units = naming.unit(settings), naming.units(settings)
    if certain := result.certain_years:
        which = "modeled " if (index["frequency"][list(certain)] < 1).any() else ""
        yield Note(
            f"Every {which}{unit} was positive in {year_runs(certain)}. Those {units} were left out of the binomial "
            "submodel, and the probability of a catch there was taken as 1, with no variance."
        )
    lost = index[index["index"].isna()]
    fitted = set(result.amount.design.codings["year"].levels)
    unrecorded = [year for year in lost.index if year not in fitted or np.isnan(lost["p"][year])]
    if unrecorded:
        yield Note(
            f"There is no index for {year_runs(unrecorded)}, where no positive {unit} had a value for every term "
            "of the model.",
            True,
            "To keep those years, remove the variable that is blank there or give it a `missing` level.",
        )
    if unstable := [year for year in lost.index if year not in unrecorded]:
        yield Note(
            f"There is no index for {year_runs(unstable)}, where the estimates were so uncertain that the bias "
            "correction or the variance came out at or below zero.",
            True,
            "Use fewer variables.",
        )


def _levels(analysis: Analysis) -> Iterator[Note]:
    result, settings = analysis.result, analysis.settings
    if result.binomial is None:
        return
    levels = sparse.level_counts(result.binomial.sets, mains_of(result.binomial.terms))
    levels = [level for level in levels if level.variable != "year"]
    if pure := [level for level in levels if level.n_positive in (0, level.n)]:
        yield Note(
            f"In the binomial submodel only one outcome occurred in {_named(analysis, pure)}. To keep the estimates "
            f"finite, each response in a level of n {naming.units(settings)} was moved by 0.5/(n + 1) toward "
            "the other outcome."
        )
    if settings.is_predicted:
        return
    if full := [level for level in levels if level.n >= LARGE_LEVEL and level.n_positive >= NEARLY_ALWAYS * level.n]:
        yield Note(
            f"At least {NEARLY_ALWAYS:.0%} of {naming.units(settings)} were positive in {_named(analysis, full)}. "
            "Because least-squares means average on the logit scale, this raises the index and flattens its trend.",
            True,
            "Merge levels, or use another family or `margins: predicted`.",
        )


def _bootstrap(analysis: Analysis) -> Iterator[Note]:
    resampled, spec = analysis.resampled, analysis.settings.bootstrap
    if not (resampled and spec):
        return
    if resampled.failed:
        text = (
            f"The model could not be fitted to {resampled.failed:,} of the {spec.replicates:,} bootstrap "
            "resamples, which were left out."
        )
        yield Note(text, resampled.failed > spec.replicates / 20)
    if spec.cluster and resampled.fewest < FEW_CLUSTERS:
        yield Note(
            f"One year has only {count(resampled.fewest, 'cluster')}, so the bootstrap’s CVs may be too small.", True
        )
    if resampled.held:
        yield Note(
            f"The bootstrap does not draw new levels of {naming.terms(analysis.settings, resampled.held)}, so its CVs "
            "leave out that random variation, which the model’s CVs include.",
            True,
            "Use the model’s CVs (`report: beside`), unless those levels are all that the index should stand for.",
        )


def _shrinkage(analysis: Analysis) -> Iterator[Note]:
    if (fixed := analysis.unshrunk) is not None:
        ours, theirs = trends(scaled_of(analysis), fixed)
        if abs(ours - theirs) >= TREND_GAP:
            yield Note(
                "As a random term, an interaction with year draws each level toward the common trend. As a fixed one, "
                f"it would make the trend {trend_gap(ours, theirs)}.",
                True,
                "Use `year_interactions: fixed` where the levels have lasting trends of their own.",
            )


def _averaging(analysis: Analysis) -> Iterator[Note]:
    settings, binomial = analysis.settings, analysis.result.binomial
    if settings.is_predicted:
        yield from _shrinkage(analysis)
        return
    if strata := settings.strata:
        unweighted = [
            model.family.title
            for model in analysis.result.models
            if settings.margins.of(model.part) == "area" and strata.variable not in model.terms
        ]
        if unweighted:
            yield Note(
                f"The {' and the '.join(unweighted)} could not be weighted by stratum area, having no "
                f"term for {settings.label_of(strata.variable)}.",
                True,
                f"To keep the weighting, list {strata.variable} under `always`.",
            )
    if binomial and (variance := sum(binomial.variances[term] for term in binomial.random)) > LARGE_LOGIT_VARIANCE:
        yield Note(
            f"The random terms of the binomial submodel have a large variance ({variance:.2f} on the logit scale). The "
            "index is that of a typical level, whose chance of a catch changes more between years than the mean over "
            "levels does.",
            True,
            "Use `margins: predicted` for the mean over levels.",
        )


def _weaknesses(analysis: Analysis) -> Iterator[Note]:
    result, settings = analysis.result, analysis.settings
    yield from _bootstrap(analysis)
    yield from _averaging(analysis)
    if result.lo_df and result.lo_df < FEW_DF:
        cvs = "the model’s CVs" if settings.bootstrap else "the CVs"
        why = ", by the containment rule" * naming.by_containment(analysis)
        yield Note(
            f"The bias correction has only {result.lo_df} degrees of freedom{why}, which widens {cvs} and leaves "
            "them uncertain.",
            True,
        )
    yield from _extrapolation(analysis)


def _extrapolation(analysis: Analysis) -> Iterator[Note]:
    settings, domain, models = analysis.settings, analysis.sample.domain, analysis.result.models
    used = mains_of(term for model in models for term in model.fixed_terms)
    if unused := [name for name in settings.at if name not in (*used, *settings.random_intercepts)]:
        yield Note(f"The final model has no term for {naming.terms(settings, unused)}, so holding it changes nothing.")
    for name in (name for name in used if name != "year" and settings.variables[name].is_numeric):
        # The part with the most sets has the widest range.
        fitted = next(model.sets.frame[name] for model in models if name in mains_of(model.fixed_terms))
        label, (low, high) = settings.label_of(name), (fitted.min(), fitted.max())
        if name in settings.at and not low <= float(settings.at[name]) <= high:
            text = f"The index holds {label} at {settings.at[name]}, beyond the values that were fitted."
            yield Note(text, True, "Check the value under `at`, and its units.")
        elif domain and settings.is_predicted and name not in settings.at:
            beyond = ~domain.variables[name].between(low, high).to_numpy()
            if beyond.any():
                yield Note(
                    f"In {percent(domain.area[beyond].sum() / domain.area.sum())} of the domain’s area, {label} lies "
                    "beyond the values that were fitted, and the model extrapolates.",
                    True,
                    "To leave those cells out, give the domain's table a `keep`.",
                )
