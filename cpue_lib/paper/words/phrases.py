"""Numbers and short phrases for the notebook's sentences. Every one is Markdown, with users' text escaped."""

from functools import cached_property
from typing import overload

import numpy as np

from cpue_lib.data.notes import count
from cpue_lib.model.fitting.families import Binomial, Lognormal, NegativeBinomial, Poisson
from cpue_lib.model.fitting.submodel import Submodel
from cpue_lib.model.terms.coding import is_factor
from cpue_lib.paper.words import comparisons, course
from cpue_lib.paper.words.methods.averaging import meaning
from cpue_lib.paper.words.notes import model_notes
from cpue_lib.paper.words.phrase import Phrase, numbers_of
from cpue_lib.paper.words.set_phrases import Names, SetPhrases, StudyPhrases
from cpue_lib.paper.years import year_name
from cpue_lib.privacy import withholding as privacy
from cpue_lib.review.checks import caveat
from cpue_lib.review.checks.fit import shape_limits
from cpue_lib.review.diagnostics.predictive import amount_residuals
from cpue_lib.review.diagnostics.shape import residual_shape
from cpue_lib.study.analysis import Analysis, SetGroup, Study
from cpue_lib.wording import naming
from cpue_lib.wording.text import (
    cv,
    escape,
    estimate,
    fixed,
    listing,
    mains_of,
    p_phrase,
    spelled,
    whole,
    year_runs,
)  # fmt: skip

_TOTAL = {
    True: "That makes no allowance for fish that the gear missed.",
    False: "That is CPUE times area, and is an amount of fish only if CPUE is a density.",
}


class IndexPhrases(SetPhrases):
    """Phrases about one analysis and its index."""

    _within = SetPhrases._within | numbers_of(
        left_out="n_left_out",
        highest="highest_index",
        lowest="lowest_index",
        last_limits="last_lcl last_ucl",
        final_models="binomial_aic binomial_spread positive_aic positive_spread catch_aic catch_spread",
        trend=f"yearly_rise yearly_fall yearly_change trend_limits {course.STRETCH_NAMES}",
        last_years="recent_years recent_mean recent_rise recent_fall recent_change recent_limits",
        last_change="last_rise last_fall year_before last_change_limits",
        stock_shift="shift_years shift_km",
        residuals="skewness kurtosis normality_p",
    )

    def __init__(self, analysis: Analysis) -> None:
        super().__init__(analysis)
        self._analysis = analysis
        ledger = analysis.sample.ledger
        # Rows that repeat a set are not sets.
        self.n_read = escape(
            count(ledger.n_read, "record" if analysis.settings.set_id else analysis.settings.sampling_unit)
        )
        self.emptied_years = year_runs(ledger.emptied_years)
        years = [set(peer.index["year"]) for peer in analysis.peers]
        self._apart = comparisons.share_no_year(analysis.peers)
        self.own_years = f" in {self.years}" * (len({(min(own), max(own)) for own in years}) > 1)
        shared = set.intersection(*(set(peer.settings.filters) for peer in analysis.peers))
        reasons = [rule.reason for rule in analysis.settings.filters if rule.reason and rule not in shared]
        self.own_years = self.own_years or f" (left out: {escape('; '.join(reasons))})" * bool(reasons)
        words = {0: "none was", 1: "one was"}.get(ledger.n_left_out, "{{n_left_out}} were")
        self.left_out = Phrase(words, n_left_out=whole(ledger.n_left_out))
        self.none_left_out = f"No {self.unit} was excluded before modeling." * (not ledger.n_left_out)
        table = analysis.index.set_index("year")
        known = table[table["index"] > 0]
        self.highest_year, self.lowest_year = year_name(known["index"].idxmax()), year_name(known["index"].idxmin())
        self.highest = Phrase(
            "{{highest_year}}, at {{highest_index}}" + self.cpue_units,
            highest_year=self.highest_year,
            highest_index=estimate(known["index"].max()),
        )
        self.lowest = Phrase(
            "{{lowest_year}}, at {{lowest_index}}",
            lowest_year=self.lowest_year,
            lowest_index=estimate(known["index"].min()),
        )
        family = analysis.result.amount.family
        self.amount_residuals = f"{'' if isinstance(family, Lognormal) else 'quantile '}residuals of the {family.title}"
        terms = mains_of(term for model in analysis.result.models for term in model.terms)
        factors = [name for name in terms if is_factor(analysis.sample.variables[name])]
        self.residual_factors = "year" + " and by any other fixed factor that it holds" * (len(factors) > 1)
        self.zero_years = year_runs(table.index[table["index"] == 0])
        zeros = {"zero_years": self.zero_years, **self.lowest.numbers}
        self.low_point = Phrase("zero in {{zero_years}}" if self.zero_years else "lowest in {{lowest_year}}", **zeros)
        apart = "apart from its zeros in {{zero_years}} it was " * bool(self.zero_years)
        self.lowest_above_zero = Phrase(f"{apart}lowest in {self.lowest.wording}", **zeros)
        self.its_mean = f"its {naming.mean_of(analysis)}"
        if len(known) < 2:
            self.low_point = self.lowest_above_zero = Phrase("")
        self.lost_years = year_runs(table.index[table["index"].isna()])
        fitted = (analysis.result.fates() == "fitted").any(axis=1).sum()
        self.n_fitted = (
            whole(fitted) if fitted < 0.99 * len(analysis.sets) and not analysis.result.certain_years else ""
        )
        self.last_year = year_name(known.index[-1])
        self.last_scaled = fixed(known["scaled"].iloc[-1], 2)
        self.last_limits = Phrase(
            naming.confidence(analysis.settings) + " limits {{last_lcl}} to {{last_ucl}}",
            last_lcl=fixed(known["scaled_lcl"].iloc[-1], 2),
            last_ucl=fixed(known["scaled_ucl"].iloc[-1], 2),
        )
        self.cv_range = f"{cv(known['cv'].min())} to {cv(known['cv'].max())}"
        self.mean_cv = cv(known["cv"].mean())
        self.mean_scaled_cv = cv(known["scaled_cv"].mean())
        self.alpha = f"{analysis.settings.alpha:g}"
        self.last_total = estimate(known["total"].iloc[-1]) if "total" in known else ""
        if self.last_total and (units := naming.total_units(analysis.settings)):
            self.last_total += f" {escape(units)}"
        self.total_meaning = Phrase(_TOTAL[bool(naming.total_units(analysis.settings))] * bool(self.last_total))
        comparable = len(known) > 2 and known["nominal"].nunique() > 1 and known["index"].nunique() > 1
        self.correlation = fixed(known["index"].corr(known["nominal"]), 2) if comparable else ""

    @cached_property
    def period(self) -> str:
        """The sets of this analysis, where each covers a period of its own."""
        if not self._apart:
            return ""
        vessels = f" by {self.n_vessels}" * bool(self.n_vessels)
        text = f"In {self.years} there were {self.n_sets}{vessels}, of which {self.percent_positive} were positive"
        return Phrase(text + f", and mean CPUE was {self.mean_cpue}" * bool(self.mean_cpue) + ".")

    @cached_property
    def meaning(self) -> str:
        return meaning(self._analysis)

    @cached_property
    def caveat(self) -> str:
        return escape(caveat(self._analysis, most=2))

    @cached_property
    def sources(self) -> str:
        """How many rows came from each file, where there are several."""
        read = self._analysis.sample.ledger.read
        return f"{listing(f'{rows:,}' for _, rows in read)}, from {spelled(len(read))} sources" * (len(read) > 1)

    @cached_property
    def rows_read(self) -> str:
        return Phrase("{{n_read}}" + f" ({self.sources})" * bool(self.sources), n_read=self.n_read)

    @cached_property
    def final_models(self) -> str:
        """A sentence for each submodel, with its terms, AIC and residual variance."""
        settings, result, sentences = self._analysis.settings, self._analysis.result, []
        numbers: dict[str, str] = {}
        for model in result.models:
            terms = naming.terms(settings, model.terms) if len(model.terms) > 1 or model.effects else "year alone"
            if model.random:
                terms += (
                    f", with {naming.terms(settings, model.random)} as "
                    f"{'random terms' if len(model.random) > 1 else 'a random term'}"
                )
            terms += ", besides the spatial fields" * bool(model.fields)
            numbers |= {f"{model.part}_aic": fixed(model.aic, 1), f"{model.part}_spread": _spread(model)}
            fit = f"AIC {{{{{model.part}_aic}}}}; {{{{{model.part}_spread}}}}"
            verb = "retained" if settings.selection != "none" and settings.variables else "held"
            sentences.append(f"The {model.family.title} {verb} {escape(terms)} ({fit}).")
            if model.zero:
                zero = escape(naming.terms(settings, model.zero.terms))
                sentences.append(f"Its chance of an extra zero {f'depended on {zero}' if zero else 'was constant'}.")
        return Phrase(" ".join(sentences), **numbers)

    @cached_property
    def trend(self) -> str:
        return course.trend(self._analysis)

    @cached_property
    def last_years(self) -> str:
        return course.last_years(self._analysis, self.its_mean)

    @cached_property
    def last_change(self) -> str:
        return course.last_change(self._analysis)

    @cached_property
    def largest_step(self) -> str:
        return course.largest_step(self._analysis)

    @cached_property
    def gaps_at_ends(self) -> str:
        return course.gaps_at_ends(self._analysis)

    @cached_property
    def year_test(self) -> str:
        return course.year_test(self._analysis)

    @cached_property
    def stock_shift(self) -> str:
        return course.shift(self._analysis)

    @cached_property
    def chosen_sets(self) -> str:
        return Phrase(escape(comparisons.with_all_sets(self._analysis)))

    @cached_property
    def against_nominal(self) -> str:
        return Phrase(escape(comparisons.with_nominal(self._analysis)))

    @cached_property
    def against_previous(self) -> str:
        return Phrase(escape(comparisons.with_previous(self._analysis)))

    @cached_property
    def residuals(self) -> str:
        """A clause, after 'the residuals', on their shape and the test of normality."""
        shape = residual_shape(amount_residuals(self._analysis.result))
        if shape is None:
            return "were too few for their shape to be judged"
        verdict = "found a departure from normality" if shape.p < 0.05 else "detected no departure from normality"
        skew, tails = shape_limits(shape.n)
        slight = bool(shape.p < 0.05 and abs(shape.skewness) <= skew and abs(shape.excess_kurtosis) <= tails)
        why = f". The skewness is within ±{skew:.2g} and the kurtosis within ±{tails:.2g}, so the check of shape passes"
        if self._analysis is self._analysis.peers[0]:
            why += ". It judges the size of a departure, because such a test also detects slight ones"
        drawn = ". Such residuals are partly random, and these figures are those of one draw"
        drawn *= self._analysis.result.amount.part == "catch"
        return Phrase(
            "had a skewness of {{skewness}} and an excess kurtosis of {{kurtosis}}, and a "
            f"{shape.test} test {verdict} ({{{{normality_p}}}}){drawn}{why * slight}",
            skewness=fixed(shape.skewness, 2),
            kurtosis=fixed(shape.excess_kurtosis, 2),
            normality_p=p_phrase(shape.p),
        )

    @cached_property
    def sparse_data(self) -> str:
        """Sentences on what the sparse-data rules and missing values did."""
        return " ".join(escape(note.text) for note in model_notes(self._analysis) if not note.warning)

    @cached_property
    def cautions(self) -> str:
        """Sentences on what weakens this index."""
        return " ".join(escape(note.text) for note in model_notes(self._analysis) if note.warning)


@overload
def describe(subject: Study) -> StudyPhrases: ...
@overload
def describe(subject: Analysis) -> IndexPhrases: ...
@overload
def describe(subject: SetGroup) -> SetPhrases: ...
def describe(subject: Study | SetGroup) -> Names:
    """The phrases for a study, one of its analyses, or one of its coverages."""
    if isinstance(subject, Study):
        return StudyPhrases(subject)
    said = IndexPhrases(subject) if isinstance(subject, Analysis) else SetPhrases(subject)
    vars(said).update(privacy.stand_ins(subject))
    return said


def _spread(model: Submodel) -> str:
    family, variances = model.family, model.variances
    if "residual" not in variances:
        return f"dispersions {estimate(min(variances.values()))} to {estimate(max(variances.values()))}"
    if model.estimates.maximum and isinstance(family, Binomial | Poisson):
        return f"log likelihood {fixed(model.estimates.maximum.log_likelihood, 1)}"
    if isinstance(family, NegativeBinomial) and (model.estimates.maximum or not model.random):
        return f"shape {estimate(family.shape)}"
    shape = "" if np.isnan(family.shape) else f"{family.shape_name} {estimate(family.shape)}; "
    return (
        f"{shape}{'residual variance' if isinstance(family, Lognormal) else 'dispersion'} "
        f"{estimate(variances['residual'])}"
    )
