"""Numbers and short phrases for the notebook's sentences. Every one is Markdown, with users' text escaped."""

from typing import overload

import numpy as np

from cpue_lib.data.geography import geometry
from cpue_lib.data.notes import count
from cpue_lib.exhibits import naming, privacy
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
from cpue_lib.exhibits.words.notes import model_notes
from cpue_lib.model.diagnostics.predictive import amount_residuals
from cpue_lib.model.fitting.families import Lognormal, NegativeBinomial
from cpue_lib.model.fitting.submodel import Submodel
from cpue_lib.model.index.summaries import LEAST_YEARS, log_linear_trend, residual_shape
from cpue_lib.settings.schema import Settings
from cpue_lib.study import Analysis, Coverage, Study


class Names:
    """What the settings call things."""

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


class SetPhrases(Names):
    """Phrases about some sets. One that does not apply is empty."""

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
            self.total_catch += f", or {_between(sets.groupby('year')['catch'].sum().to_numpy())} a year"
        self.n_vessels = count(sets["vessel"].nunique(), "vessel") if "vessel" in sets else ""

    @property
    def total_effort(self) -> str:
        settings = self._scope.settings
        if not settings.effort:
            return ""
        units = escape(settings.effort_units) if settings.effort_units else f"({code(settings.effort)})"
        return f"{amount(self._scope.sets['effort'].sum())} {units}"

    @property
    def extent(self) -> str:
        sets = self._scope.sets
        if self._scope.settings.is_confidential or not _has_positions(self._scope):
            return ""
        longitude = sets["longitude"].to_numpy()
        x = geometry.wrap(longitude, geometry.central_meridian(longitude))
        return (
            f"from {degrees(sets['latitude'].min(), 'NS', 1)} to {degrees(sets['latitude'].max(), 'NS', 1)} and from "
            f"{degrees(np.nanmin(x), 'EW', 1)} to {degrees(np.nanmax(x), 'EW', 1)}"
        )

    @property
    def cpue_by_area(self) -> str:
        """Where mean CPUE was highest and lowest."""
        sets = self._scope.sets
        if "area" not in sets:
            return ""
        area = areas_of(sets)
        shown = ~privacy.withheld(self._scope.settings, sets, [area])
        means = sets["cpue"][shown].groupby(area, observed=True).mean()
        if means.nunique() < 2:
            return ""
        label = self._scope.settings.label_of(self._scope.settings.area_variable or "")
        high, low = (name if name[:1].isalpha() else f"“{name}”" for name in (means.idxmax(), means.idxmin()))
        return escape(
            f"by {label}, it was highest in {high} ({estimate(means.max())}) and lowest in {low} "
            f"({estimate(means.min())})"
        )

    @property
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
            f"The {escape(spec.label)} of the {len(measured):,} fish that were "
            f"measured{' in the years shown' * bool(thin)} ranged from {amount(measured.min())} to "
            f"{amount(measured.max())}{units}, with a mean of {amount(measured.mean())}{units}"
        )
        if len(known) > len(measured):
            text += (
                f" ({amount(known.mean())}{units} if {count(len(known) - len(measured), 'estimated length')} "
                "are included)"
            )
        table = self._scope.settings.catch_table
        return f"{text}." + " These are of all sizes, not only those in the index." * bool(
            table and table.size and len(fish) > self._scope.sets["catch"].sum()
        )


class IndexPhrases(SetPhrases):
    """Phrases about one analysis and its index."""

    def __init__(self, analysis: Analysis) -> None:
        super().__init__(analysis)
        self._analysis = analysis
        ledger = analysis.sample.ledger
        self.n_read = escape(naming.n_units(analysis.settings, ledger.n_read))
        self.left_out = {0: "none was", 1: "one was"}.get(ledger.n_left_out, f"{ledger.n_left_out:,} were")
        table = analysis.index.set_index("year")
        known = table[table["index"] > 0]
        self.highest, self.lowest = (
            f"{year}, at {estimate(known['index'][year])}"
            for year in (known["index"].idxmax(), known["index"].idxmin())
        )
        self.highest += self.cpue_units
        self.highest_year, self.lowest_year = known["index"].idxmax(), known["index"].idxmin()
        family = analysis.result.amount.family
        self.amount_residuals = f"{'' if isinstance(family, Lognormal) else 'quantile '}residuals of the {family.title}"
        self.zero_years = year_runs(table.index[table["index"] == 0])
        self.lost_years = year_runs(table.index[table["index"].isna()])
        fitted = (analysis.result.fates() == "fitted").any(axis=1).sum()
        self.n_fitted = (
            whole(fitted) if fitted < 0.99 * len(analysis.sets) and not analysis.result.certain_years else ""
        )
        self.last_year = str(known.index[-1])
        self.last_scaled = fixed(known["scaled"].iloc[-1], 2)
        self.last_limits = (
            f"{naming.confidence(analysis.settings)} limits {fixed(known['scaled_lcl'].iloc[-1], 2)} to "
            f"{fixed(known['scaled_ucl'].iloc[-1], 2)}"
        )
        self.cv_range = f"{estimate(known['cv'].min())} to {estimate(known['cv'].max())}"
        self.mean_cv = estimate(known["cv"].mean())
        comparable = len(known) > 2 and known["nominal"].nunique() > 1 and known["index"].nunique() > 1
        self.correlation = fixed(known["index"].corr(known["nominal"]), 2) if comparable else ""

    @property
    def sources(self) -> str:
        """How many rows came from each file, where there are several."""
        read = self._analysis.sample.ledger.read
        return listing(f"{rows:,} from {code(name)}" for name, rows in read) if len(read) > 1 else ""

    @property
    def final_models(self) -> str:
        """A sentence for each submodel, with its terms, AIC and residual variance."""
        settings, result, sentences = self._analysis.settings, self._analysis.result, []
        for model in result.models:
            terms = naming.terms(settings, model.terms) if len(model.terms) > 1 else "year alone"
            if model.random:
                terms += (
                    f", with {naming.terms(settings, model.random)} as "
                    f"{'random terms' if len(model.random) > 1 else 'a random term'}"
                )
            spread = _spread(model)
            verb = "retained" if settings.selection != "none" and settings.variables else "held"
            sentences.append(f"The {model.family.title} {verb} {escape(terms)} (AIC {fixed(model.aic, 1)}; {spread}).")
        return " ".join(sentences)

    @property
    def trend(self) -> str:
        """A clause, after 'the index', that claims a trend only if its confidence interval excludes zero."""
        trend = log_linear_trend(self._analysis.index)
        if trend is None:
            return f"has fewer than {spelled(LEAST_YEARS)} years with a catch, too few to judge a trend"
        over = " over the years with a catch" if self.zero_years else ""
        if trend.supported:
            low, high = sorted(map(abs, (trend.lower, trend.upper)))
            verb = "rose" if trend.percent > 0 else "fell"
            return (
                f"{verb} by an average of {abs(trend.percent):.1f}% a year{over} (95% interval {low:.1f}% to "
                f"{high:.1f}%)"
            )
        limits = " to ".join(f"{value:+z.1f}%".replace("-", "−") for value in (trend.lower, trend.upper))
        return f"showed no clear overall trend{over} (95% interval for the yearly change, {limits})"

    @property
    def residuals(self) -> str:
        """A clause, after 'the residuals', on their shape and the test of normality."""
        shape = residual_shape(amount_residuals(self._analysis.result))
        if shape is None:
            return "were too few for their shape to be judged"
        verdict = "found a departure from normality" if shape.p < 0.05 else "detected no departure from normality"
        return (
            f"had a skewness of {fixed(shape.skewness, 2)} and an excess kurtosis of "
            f"{fixed(shape.excess_kurtosis, 2)}, and a {shape.test} test {verdict} ({p_phrase(shape.p)})"
        )

    @property
    def sparse_data(self) -> str:
        """Sentences on what the sparse-data rules and missing values did."""
        return " ".join(escape(note.text) for note in model_notes(self._analysis) if not note.warning)

    @property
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
    if isinstance(family, NegativeBinomial) and not model.random:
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
