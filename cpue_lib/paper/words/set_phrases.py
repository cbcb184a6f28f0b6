"""Named phrases about a paper and its sets, for its prose."""

from functools import cached_property
from typing import ClassVar

import numpy as np

from cpue_lib.data.geography import geometry
from cpue_lib.data.notes import count
from cpue_lib.paper.words import comparisons
from cpue_lib.paper.words.cover import cover_of
from cpue_lib.paper.words.phrase import Phrase, numbers_of
from cpue_lib.paper.years import year_name
from cpue_lib.privacy import withholding as privacy
from cpue_lib.privacy.subsets import areas_of, shown_fish
from cpue_lib.review.checks.check import some_years
from cpue_lib.settings.schema import Settings
from cpue_lib.settings.terms import YEAR
from cpue_lib.study.analysis import SetGroup, Study
from cpue_lib.wording import naming
from cpue_lib.wording.expressions import Wording
from cpue_lib.wording.text import (
    amount,
    capital,
    degrees,
    escape,
    estimate,
    listing,
    percent,
    span,
    spelled,
    whole,
    year_runs,
)  # fmt: skip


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
        self.species = escape(naming.stock(settings))
        self.full_species = naming.stock(settings, in_full=True)
        self.survey = escape(naming.the(settings.survey))
        self.unit = escape(naming.unit(settings))
        self.units = escape(naming.units(settings))
        self.cpue_units = f" {escape(settings.cpue_units)}" if settings.cpue_units else ""


class StudyPhrases(Names):
    """Phrases about the whole paper."""

    def __init__(self, study: Study) -> None:
        super().__init__(naming.subject(study))
        self.full_species = naming.stock(*(analysis.settings for analysis in study.analyses.values()), in_full=True)
        self.years = span(year for analysis in study.analyses.values() for year in analysis.index["year"])
        names = escape(listing(study.analyses))
        self.indices = (
            f"{spelled(len(study.analyses))} indices of abundance ({names})"
            if len(study.analyses) > 1
            else "an index of abundance"
        )
        families = dict.fromkeys(
            "spatial " * bool(analysis.settings.spatial) + naming.family(analysis.settings.family)
            for analysis in study.analyses.values()
        )
        self.model = f"{listing(families)} models" if len(families) > 1 else f"a {listing(families)} model"
        warnings = {note.text for analysis in study.analyses.values() for note in analysis.sample.notes if note.warning}
        self.data_warnings = f"{spelled(len(warnings))} warning{'s' * (len(warnings) > 1)}" if warnings else ""
        self.one_species = len({analysis.settings.species for analysis in study.analyses.values()}) == 1
        self.has_variables = any(analysis.settings.variables for analysis in study.analyses.values())
        self.has_map = any(map(_has_positions, study.analyses.values()))
        cover = cover_of(study)
        self.title, self.keywords = escape(cover.title), Phrase(escape("; ".join(cover.keywords)))
        models = [model for analysis in study.analyses.values() for model in analysis.result.models]
        adjusted = any(model.fixed_terms != (YEAR,) or model.effects for model in models)
        self.recorded_variables = "the variables in the model" * adjusted
        self.only_variable = "year" * (not adjusted)
        self.agreement = Phrase(escape(comparisons.between_analyses(study)))
        self.for_use = ", for use in stock assessment" * (not study.settings.simulated)
        self.real_survey = self.survey * (not study.settings.simulated)
        self.shoreline_source = Phrase("Wessel and Smith (1996)" * self.has_map)


class SetPhrases(Names):
    """Phrases about some sets. One that does not apply is empty."""

    _within = numbers_of(
        total_catch="n_fish fish_a_year",
        extent="latitudes longitudes",
        cpue_by_area="highest_area_cpue lowest_area_cpue",
        lengths="n_measured length_range mean_length mean_of_all_lengths n_estimated_lengths",
    )

    def __init__(self, scope: SetGroup) -> None:
        super().__init__(scope.settings)
        self._scope = scope
        sets, settings = scope.sets, scope.settings
        self.lead = f"**{escape(capital(naming.analysis_name(scope)))}.** " if scope.label else ""
        self.the_analysis = f"The {escape(scope.label)} analysis" if scope.label else "The analysis"
        self.zones = listing(name for name in ("regions", "closures") if getattr(settings, name))
        hidden = settings.is_confidential and _has_positions(scope)
        self.map_withheld = (
            f" No map is shown, because it would reveal where fewer than {settings.min_vessels} vessels fished."
            * hidden
        )
        self.years = span(sets["year"])
        self.first_year = year_name(sets["year"].min())
        self.n_years = count(sets["year"].nunique(), "year")
        emptied = {year for peer in scope.peers for year in peer.sample.ledger.emptied_years}
        gaps = set(range(sets["year"].min(), sets["year"].max())) - set(sets["year"])
        self.unsampled = year_runs(gaps - emptied)
        self.excluded_years = year_runs(gaps & emptied)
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
        self.n_vessels = ""
        if "vessel" in sets and sets["vessel"].notna().any():
            self.n_vessels = "at least " * bool(sets["vessel"].isna().any()) + count(sets["vessel"].nunique(), "vessel")
        placed = sets["latitude"].notna().sum() if "latitude" in sets else 0
        self.those_placed = "They" if placed == len(sets) else f"The {whole(placed)} with a known position"

    @cached_property
    def total_effort(self) -> str:
        settings = self._scope.settings
        if not settings.effort:
            return ""
        units = escape(naming.effort_units(settings) or f"({Wording(settings).of(settings.effort)})")
        return f"{amount(self._scope.sets['effort'].sum())} {units}"

    @cached_property
    def size_rule(self) -> str:
        """A sentence on which fish count, and on those that were not measured."""
        settings, sets, table = self._scope.settings, self._scope.sets, self._scope.settings.catch_table
        if not (table and table.size):
            return ""
        text = f"A fish counted if its {Wording(settings).condition(table.size)}"
        unmeasured, fate = sets["catch_unmeasured"].sum(), "also" if table.unmeasured == "include" else "not"
        if table.unmeasured == "omit_set":
            text += f"; any {naming.unit(settings)} with a fish that was not measured was left out"
        elif settings.is_confidential or (unmeasured and not naming.has_counts(self._scope)):
            text += f"; any that were not measured were {fate} counted"
        elif unmeasured:
            were = "was" if unmeasured == 1 else "were"
            text += f"; the {whole(unmeasured)} that {were} not measured {were} {fate} counted"
        return Phrase(escape(f"{text}."))

    @cached_property
    def percent_any_size(self) -> str:
        """The share of sets with the species, where the index is of one size class."""
        sets = self._scope.sets
        # Less the positive sets, it would count those with only other sizes, which may be few vessels'.
        told = "catch_of_all_sizes" in sets and not self._scope.settings.is_confidential
        return percent((sets["catch_of_all_sizes"] > 0).mean()) if told else ""

    @cached_property
    def missed_areas(self) -> str:
        """A sentence on the years in which an area had no sets. Of many gaps, only the latest year's are named."""
        sets, settings = self._scope.sets, self._scope.settings
        if "area" not in sets or settings.is_confidential:
            return ""
        empty = sets.groupby(["year", "area"], observed=True).size().unstack().isna()
        if (empty := empty[empty.any(axis=1)]).empty:
            return ""
        label, last = settings.label_of(settings.area_variable or ""), year_name(empty.index[-1])
        names = [f"“{name}”" for name in empty.columns[empty.iloc[-1]]]
        which = f"{label} {listing(names, 'or')}" if len(names) < 5 else f"{len(names)} of the {empty.shape[1]}"
        units, years = naming.units(settings), some_years(empty.index.tolist())
        if len(empty) == 1 or empty.all().equals(empty.any()):
            return Phrase(escape(f"In {years} there were no {units} in {which}."))
        gaps = {name: empty.index[own] for name, own in empty.items() if own.any()}
        if len(gaps) <= 3 and max(map(len, gaps.values())) <= 6:
            each = "; nor ".join(f"in “{name}” in {year_runs(own)}" for name, own in gaps.items())
            return Phrase(escape(f"There were no {units} {each}."))
        return Phrase(escape(f"In {years} at least one {label} had no {units}; in {last} there were none in {which}."))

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
        means = sets["cpue"][shown & sets["area"].notna()].groupby(area, observed=True).mean()
        if means.nunique() < 2:
            return ""
        label = self._scope.settings.label_of(self._scope.settings.area_variable or "")
        ends = (means.index[means == end] for end in (means.max(), means.min()))
        high, low = (listing(name if name[:1].isalpha() else f"“{name}”" for name in names) for names in ends)
        among = " and among those not withheld" * bool((~shown & sets["area"].notna()).any())
        return Phrase(
            f"by {escape(label)}{among}, it was highest in {escape(high)} ({{{{highest_area_cpue}}}}) and lowest in "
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


def _has_positions(scope: SetGroup) -> bool:
    return "latitude" in scope.sets and bool(scope.sets["latitude"].notna().any())


def _between(values: np.ndarray) -> str:
    return whole(values.min()) if values.min() == values.max() else f"{whole(values.min())} to {whole(values.max())}"
