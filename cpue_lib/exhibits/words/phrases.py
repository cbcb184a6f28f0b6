"""Numbers and short phrases for the notebook's sentences. Every one is Markdown, with users' text escaped."""

import re
from functools import cached_property
from typing import ClassVar, overload

import numpy as np

from cpue_lib.data.geography import geometry
from cpue_lib.data.notes import count
from cpue_lib.exhibits import naming, privacy
from cpue_lib.exhibits.checks import caveat
from cpue_lib.exhibits.subsets import areas_of, shown_fish
from cpue_lib.exhibits.text import (
    amount,
    capital,
    code,
    degrees,
    escape,
    estimate,
    fixed,
    listing,
    p_phrase,
    percent,
    span,
    spelled,
    whole,
    year_runs,
)  # fmt: skip
from cpue_lib.exhibits.words.cover import cover_of
from cpue_lib.exhibits.words.methods.averaging import meaning
from cpue_lib.exhibits.words.notes import model_notes
from cpue_lib.exhibits.years import year_name
from cpue_lib.model.diagnostics.predictive import amount_residuals
from cpue_lib.model.fitting.families import Binomial, Lognormal, NegativeBinomial, Poisson
from cpue_lib.model.fitting.submodel import Submodel
from cpue_lib.model.index.summaries import LEAST_YEARS, residual_shape
from cpue_lib.settings.schema import Settings
from cpue_lib.study import Analysis, Coverage, Study


class Phrase(str):
    """Words that hold several `numbers`. In the `wording` each is a {{name}}, so that a notebook can keep it live."""

    wording: str
    numbers: dict[str, str]

    def __new__(cls, wording: str, **numbers: object) -> "Phrase":
        def filled(name: re.Match[str]) -> str:
            return str(numbers.get(name[1], name[0]))

        phrase = super().__new__(cls, re.sub(r"\{\{(\w+)\}\}", filled, wording))
        phrase.wording, phrase.numbers = wording, {name: str(value) for name, value in numbers.items()}
        return phrase


def _numbers_of(**phrases: str) -> dict[str, str]:
    return {name: phrase for phrase, names in phrases.items() for name in names.split()}


class Names:
    """What the settings call things."""

    _within: ClassVar[dict[str, str]] = {}
    """The name of each number within a phrase, and that of the phrase."""

    def __getattr__(self, name: str) -> str:
        if name not in self._within:
            raise AttributeError(name)
        return getattr(getattr(self, self._within[name]), "numbers", {}).get(name, "")

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._within]

    def __init__(self, settings: Settings) -> None:
        self.species = escape(settings.species)
        latin = f" (*{escape(settings.scientific_name)}*)" if settings.scientific_name else ""
        self.full_species = self.species + latin
        self.survey = escape(naming.the(settings.survey))
        self.unit = escape(naming.unit(settings))
        self.units = escape(naming.units(settings))
        self.cpue_units = f" {escape(settings.cpue_units)}" if settings.cpue_units else ""


class StudyPhrases(Names):
    """Phrases about the whole paper."""

    def __init__(self, study: Study) -> None:
        super().__init__(naming.subject(study))
        self.years = span(year for analysis in study.analyses.values() for year in analysis.index["year"])
        names = escape(listing(study.analyses))
        self.indices = (
            f"{spelled(len(study.analyses))} indices of abundance ({names})"
            if len(study.analyses) > 1
            else "an index of abundance"
        )
        families = dict.fromkeys(naming.family(analysis.settings.family) for analysis in study.analyses.values())
        self.model = f"{listing(families)} models" if len(families) > 1 else f"a {listing(families)} model"
        warnings = {note.text for analysis in study.analyses.values() for note in analysis.sample.notes if note.warning}
        self.data_warnings = f"{spelled(len(warnings))} warning{'s' * (len(warnings) > 1)}" if warnings else ""
        self.one_species = len({analysis.settings.species for analysis in study.analyses.values()}) == 1
        self.has_variables = any(analysis.settings.variables for analysis in study.analyses.values())
        self.has_map = any(map(_has_positions, study.analyses.values()))
        cover = cover_of(study)
        self.title, self.keywords = escape(cover.title), Phrase(escape("; ".join(cover.keywords)))
        self.recorded_variables = "the recorded variables" * self.has_variables
        self.only_variable = "year" * (
            not self.has_variables and not any(a.sample.space for a in study.analyses.values())
        )
        self.real_survey = self.survey * (not study.settings.simulated)
        self.shoreline_source = Phrase("Wessel and Smith (1996)" * self.has_map)


class SetPhrases(Names):
    """Phrases about some sets. One that does not apply is empty."""

    _within = _numbers_of(
        total_catch="n_fish fish_a_year",
        extent="latitudes longitudes",
        cpue_by_area="highest_area_cpue lowest_area_cpue",
        lengths="n_measured length_range mean_length mean_of_all_lengths n_estimated_lengths",
    )

    def __init__(self, scope: Coverage) -> None:
        super().__init__(scope.settings)
        self._scope = scope
        sets, settings = scope.sets, scope.settings
        self.lead = f"**{escape(capital(naming.analysis_name(scope)))}.** " if scope.label else ""
        self.the_analysis = f"The {escape(scope.label)} analysis" if scope.label else "The analysis"
        self.zones = listing(name for name in ("regions", "closures") if getattr(settings, name))
        hidden = settings.is_confidential and _has_positions(scope)
        self.map_withheld = (
            f" No map is shown, because every cell rests on fewer than {settings.min_vessels} vessels." * hidden
        )
        self.years = span(sets["year"])
        self.first_year = year_name(sets["year"].min())
        self.n_years = count(sets["year"].nunique(), "year")
        self.unsampled = year_runs(set(range(sets["year"].min(), sets["year"].max())) - set(sets["year"]))
        self.n_sets = escape(naming.n_units(settings, len(sets)))
        self.sets_a_year = _between(sets.groupby("year").size().to_numpy())
        self.n_positive = whole((sets["cpue"] > 0).sum())
        self.percent_positive = percent((sets["cpue"] > 0).mean())
        self.mean_cpue = estimate(sets["cpue"].mean())
        # Less the years shown, the total would be the catch of a year that is withheld.
        told = naming.has_counts(scope) and not privacy.thin_years(settings, sets)
        self.total_catch = count(sets["catch"].sum(), "fish", "fish") if told else ""
        if self.total_catch and not settings.is_confidential:
            yearly = _between(sets.groupby("year")["catch"].sum().to_numpy())
            wording = "{{n_fish}}, or {{fish_a_year}} a year"
            self.total_catch = Phrase(wording, n_fish=self.total_catch, fish_a_year=yearly)
        self.n_vessels = count(sets["vessel"].nunique(), "vessel") if "vessel" in sets else ""

    @cached_property
    def total_effort(self) -> str:
        settings = self._scope.settings
        if not settings.effort:
            return ""
        units = escape(settings.effort_units) if settings.effort_units else f"({code(settings.effort)})"
        return f"{amount(self._scope.sets['effort'].sum())} {units}"

    @cached_property
    def extent(self) -> str:
        sets = self._scope.sets
        if self._scope.settings.is_confidential or not _has_positions(self._scope):
            return ""
        longitude = sets["longitude"].to_numpy()
        x = geometry.wrap(longitude, geometry.central_meridian(longitude))
        return Phrase(
            "from {{latitudes}} and from {{longitudes}}",
            latitudes=f"{degrees(sets['latitude'].min(), 'NS', 1)} to {degrees(sets['latitude'].max(), 'NS', 1)}",
            longitudes=f"{degrees(np.nanmin(x), 'EW', 1)} to {degrees(np.nanmax(x), 'EW', 1)}",
        )

    @cached_property
    def cpue_by_area(self) -> str:
        """Where mean CPUE was highest and lowest."""
        sets = self._scope.sets
        if "area" not in sets:
            return ""
        area = areas_of(sets)
        shown = ~privacy.withheld(self._scope, [area])
        means = sets["cpue"][shown].groupby(area, observed=True).mean()
        if means.nunique() < 2:
            return ""
        label = self._scope.settings.label_of(self._scope.settings.area_variable or "")
        high, low = (name if name[:1].isalpha() else f"“{name}”" for name in (means.idxmax(), means.idxmin()))
        return Phrase(
            f"by {escape(label)}, it was highest in {escape(high)} ({{{{highest_area_cpue}}}}) and lowest in "
            f"{escape(low)} ({{{{lowest_area_cpue}}}})",
            highest_area_cpue=estimate(means.max()),
            lowest_area_cpue=estimate(means.min()),
        )

    @cached_property
    def lengths(self) -> str:
        """A sentence on how many fish were measured, with their range and mean."""
        spec = self._scope.settings.lengths
        if spec is None:
            return ""
        fish, thin = shown_fish(self._scope)
        measured, known = fish["length"][fish["measured"]], fish["length"].dropna()
        units = f"\xa0{escape(spec.units)}" if spec.units else ""
        if measured.empty:
            return "No measured lengths can be reported."
        text = (
            f"The {escape(spec.label)} of the {{{{n_measured}}}} fish that were "
            f"measured{' in the years shown' * bool(thin)} ranged from {{{{length_range}}}}, with a mean of "
            "{{mean_length}}"
        )
        if len(known) > len(measured):
            text += " ({{mean_of_all_lengths}} if {{n_estimated_lengths}} are included)"
        table = self._scope.settings.catch_table
        all_sizes = bool(table and table.size and len(fish) > self._scope.sets["catch"].sum())
        return Phrase(
            f"{text}." + " These are of all sizes, not only those in the index." * all_sizes,
            n_measured=whole(len(measured)),
            length_range=f"{amount(measured.min())} to {amount(measured.max())}{units}",
            mean_length=f"{amount(measured.mean())}{units}",
            mean_of_all_lengths=f"{amount(known.mean())}{units}",
            n_estimated_lengths=count(len(known) - len(measured), "estimated length"),
        )


class IndexPhrases(SetPhrases):
    """Phrases about one analysis and its index."""

    _within = SetPhrases._within | _numbers_of(
        left_out="n_left_out",
        highest="highest_index",
        lowest="lowest_index",
        last_limits="last_lcl last_ucl",
        final_models="binomial_aic binomial_spread positive_aic positive_spread catch_aic catch_spread",
        trend="yearly_rise yearly_fall trend_limits",
        residuals="skewness kurtosis normality_p",
    )

    def __init__(self, analysis: Analysis) -> None:
        super().__init__(analysis)
        self._analysis = analysis
        ledger = analysis.sample.ledger
        self.n_read = escape(naming.n_units(analysis.settings, ledger.n_read))
        words = {0: "none was", 1: "one was"}.get(ledger.n_left_out, "{{n_left_out}} were")
        self.left_out = Phrase(words, n_left_out=whole(ledger.n_left_out))
        self.none_left_out = f"No {self.unit} was excluded." * (not ledger.n_left_out)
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
        self.zero_years = year_runs(table.index[table["index"] == 0])
        zeros = {"zero_years": self.zero_years, **self.lowest.numbers}
        self.low_point = Phrase("zero in {{zero_years}}" if self.zero_years else "lowest in {{lowest_year}}", **zeros)
        apart = "apart from its zeros in {{zero_years}} it was " * bool(self.zero_years)
        self.lowest_above_zero = Phrase(f"{apart}lowest in {self.lowest.wording}", **zeros)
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
        self.cv_range = f"{estimate(known['cv'].min())} to {estimate(known['cv'].max())}"
        self.mean_cv = estimate(known["cv"].mean())
        self.mean_scaled_cv = estimate(known["scaled_cv"].mean())
        self.alpha = f"{analysis.settings.alpha:g}"
        self.last_total = amount(known["total"].iloc[-1]) if "total" in known else ""
        comparable = len(known) > 2 and known["nominal"].nunique() > 1 and known["index"].nunique() > 1
        self.correlation = fixed(known["index"].corr(known["nominal"]), 2) if comparable else ""

    @cached_property
    def meaning(self) -> str:
        return meaning(self._analysis)

    @cached_property
    def caveat(self) -> str:
        return escape(caveat(self._analysis))

    @cached_property
    def sources(self) -> str:
        """How many rows came from each file, where there are several."""
        read = self._analysis.sample.ledger.read
        return listing(f"{rows:,} from {code(name)}" for name, rows in read) if len(read) > 1 else ""

    @cached_property
    def rows_read(self) -> str:
        return Phrase("{{n_read}}" + f" ({self.sources})" * bool(self.sources), n_read=self.n_read)

    @cached_property
    def final_models(self) -> str:
        """A sentence for each submodel, with its terms, AIC and residual variance."""
        settings, result, sentences = self._analysis.settings, self._analysis.result, []
        numbers: dict[str, str] = {}
        for model in result.models:
            terms = naming.terms(settings, model.terms) if len(model.terms) > 1 or model.fields else "year alone"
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
        """A clause, after 'the index', that claims a trend only if its confidence interval excludes zero."""
        trend = self._analysis.result.trend
        if trend is None:
            return f"has fewer than {spelled(LEAST_YEARS)} years with a catch, too few to judge a trend"
        over = " over the years with a catch" if self.zero_years else ""
        if trend.supported:
            low, high = sorted(map(abs, (trend.lower, trend.upper)))
            # Each direction has its own name, so that a sentence on a rise cannot outlive it.
            verb, name = ("rose", "yearly_rise") if trend.percent > 0 else ("fell", "yearly_fall")
            wording = f"{verb} by an average of {{{{{name}}}}} a year{over} (95% interval {{{{trend_limits}}}})"
            return Phrase(wording, trend_limits=f"{low:.1f}% to {high:.1f}%", **{name: f"{abs(trend.percent):.1f}%"})
        limits = " to ".join(f"{value:+z.1f}%".replace("-", "−") for value in (trend.lower, trend.upper))
        wording = f"showed no clear overall trend{over} (95% interval for the yearly change, {{{{trend_limits}}}})"
        return Phrase(wording, trend_limits=limits)

    @cached_property
    def residuals(self) -> str:
        """A clause, after 'the residuals', on their shape and the test of normality."""
        shape = residual_shape(amount_residuals(self._analysis.result))
        if shape is None:
            return "were too few for their shape to be judged"
        verdict = "found a departure from normality" if shape.p < 0.05 else "detected no departure from normality"
        return Phrase(
            "had a skewness of {{skewness}} and an excess kurtosis of {{kurtosis}}, and a "
            f"{shape.test} test {verdict} ({{{{normality_p}}}})",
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
def describe(subject: Coverage) -> SetPhrases: ...
def describe(subject: Study | Coverage) -> Names:
    """The phrases for a study, one of its analyses, or one of its coverages."""
    if isinstance(subject, Study):
        return StudyPhrases(subject)
    return IndexPhrases(subject) if isinstance(subject, Analysis) else SetPhrases(subject)


def _spread(model: Submodel) -> str:
    family, variances = model.family, model.variances
    if "residual" not in variances:
        return f"dispersions {estimate(min(variances.values()))} to {estimate(max(variances.values()))}"
    if model.estimates.maximum and isinstance(family, Binomial | Poisson):
        return f"log likelihood {fixed(model.estimates.maximum.log_likelihood, 1)}"
    if isinstance(family, NegativeBinomial) and (model.estimates.maximum or not model.random):
        return f"shape {estimate(family.shape)}"
    shape = (
        ""
        if np.isnan(family.shape)
        else f"{'shape' if isinstance(family, NegativeBinomial) else 'power'} {estimate(family.shape)}; "
    )
    return (
        f"{shape}{'residual variance' if isinstance(family, Lognormal) else 'dispersion'} "
        f"{estimate(variances['residual'])}"
    )


def _has_positions(scope: Coverage) -> bool:
    return "latitude" in scope.sets and bool(scope.sets["latitude"].notna().any())


def _between(values: np.ndarray) -> str:
    return whole(values.min()) if values.min() == values.max() else f"{whole(values.min())} to {whole(values.max())}"
