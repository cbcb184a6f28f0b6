"""What the paper calls things. Plain text, unless said otherwise."""

import math
import re
from typing import Any

from cpue_lib.data.notes import count, plain_name, plural_of
from cpue_lib.data.reading.numbers import MONTH_NAMES
from cpue_lib.model.fitting.submodel import Submodel
from cpue_lib.paper.years import year_name
from cpue_lib.settings.data_keys import Variable
from cpue_lib.settings.schema import Settings
from cpue_lib.study.analysis import Analysis, SetGroup, Study
from cpue_lib.wording.expressions import Wording
from cpue_lib.wording.text import escape, listing, mains_of

_WEIGHT = re.compile(r"\b(kgs?|kilo\w*|grams?|lbs?|pounds?|ton(ne)?s?|wt|wgt|\w*weight|biomass)\b", re.IGNORECASE)


def subject(study: Study) -> Settings:
    """The paper's settings, naming the species, size class and survey of every analysis."""
    own = [analysis.settings for analysis in study.analyses.values()]
    surveys = listing(dict.fromkeys(settings.survey for settings in own))
    return study.settings.model_copy(
        update={"species": stock(*own), "size_class": None, "catch_table": None, "survey": surveys}
    )


def size_class(settings: Settings) -> str:
    """The name of the sizes that are counted, or else their condition in words. Empty if all are."""
    size = settings.catch_table and settings.catch_table.size
    return settings.size_class or (Wording(settings).condition(size, verb="") if size else "")


def stock(*analyses: Settings, in_full: bool = False) -> str:
    """What these indices are of. `in_full` gives Markdown, with the scientific names."""
    names, text = [], escape if in_full else str
    for species in dict.fromkeys(settings.species for settings in analyses):
        own = [settings for settings in analyses if settings.species == species]
        classes = dict.fromkeys(map(size_class, own))
        latin = [f"*{escape(own[0].scientific_name)}*"] if in_full and own[0].scientific_name else []
        details = "; ".join(latin + [text(listing(name or "all sizes" for name in classes))] * any(classes))
        names.append(text(species) + f" ({details})" * bool(details))
    return listing(names)


def response(part: str) -> str:
    """What a submodel's terms multiply."""
    return {"binomial": "the odds of a catch", "positive": "positive CPUE", "catch": "CPUE"}.get(
        part, "the odds of an extra zero"
    )


def model_terms(settings: Settings, model: Submodel) -> str:
    fixed = [settings.label_of(term) for term in model.terms]
    random = [f"a random {settings.label_of(term)} effect" for term in model.random]
    fields = "spatial fields" + " (one of them of local trends)" * ("trend_sd" in model.fields)
    named = [*fixed, *random, *[fields] * bool(model.fields)]
    return listing(named) if len(named) > 1 else "year alone"


def offered(settings: Settings) -> dict[str, Variable]:
    """The variables that the paper names: with given terms, only those in them."""
    given = settings.terms and mains_of([*settings.terms.binomial, *settings.terms.positive, *settings.always])
    zero = mains_of(getattr(settings.terms, "zero", ()))
    wanted = (*(given or ()), *zero, *settings.random_intercepts)
    return {name: spec for name, spec in settings.variables.items() if given is None or name in wanted}


def unit(settings: Settings) -> str:
    return settings.sampling_unit


def units(settings: Settings) -> str:
    return plural_of(settings.sampling_unit)


def n_units(settings: Settings, number: float) -> str:
    return count(number, settings.sampling_unit)


def cpue_label(settings: Settings, prefix: str = "CPUE") -> str:
    return f"{prefix} ({settings.cpue_units})" if settings.cpue_units else prefix


def effort_units(settings: Settings) -> str:
    """Those given, or those that end units such as 'fish per 100 hooks'."""
    named = re.fullmatch(r".* per ([\d,]+) (\D.*)", settings.cpue_units or "")
    return settings.effort_units or (
        named[2] if named and float(named[1].replace(",", "") or 0) == settings.per else ""
    )


def total_units(settings: Settings) -> str:
    """Those of a density per km², if the domain's areas are known to be in km² too."""
    density = re.fullmatch(r"(.+?) ?(?:per|/) ?(?:km2|km²|square km)", settings.cpue_units or "")
    return density[1] if density and in_km2(settings) else ""


def in_km2(settings: Settings) -> bool:
    """Whether the domain's areas are known to be in km²."""
    return bool(re.fullmatch(r"(?i)\w*km[2²]", settings.domain.area or "") if settings.domain else settings.spatial)


def level(settings: Settings, variable: str, value: Any) -> str:
    """A level, with the number of a month as its name."""
    if variable == "year":
        return year_name(value)
    spec = settings.variables[variable]
    is_month = re.fullmatch(r"month(\([^()]*\))?", spec.source or variable, re.IGNORECASE) and not (
        spec.breaks or spec.groups
    )
    return MONTH_NAMES[int(str(value)) - 1] if is_month and str(value) in map(str, range(1, 13)) else str(value)


def terms(settings: Settings, names: Any) -> str:
    return listing(map(settings.label_of, names))


def mean_of(*analyses: Analysis) -> str:
    """What an index is scaled by."""
    return "mean" + " over the years with a catch" * any((one.index["index"] == 0).any() for one in analyses)


def confidence(settings: Settings) -> str:
    level = 100 * math.erf(settings.limit_multiplier / math.sqrt(2))
    return f"{level:.0f}%" if level < 99.5 else f"{min(level, 99.9):.1f}%"


def in_analysis(scope: SetGroup) -> str:
    """Markdown that places a caption, where the paper has several analyses."""
    return f" in the {escape(analysis_name(scope))}" if scope.label else ""


def analysis_name(scope: SetGroup) -> str:
    return f"{scope.label} {'analyses' if scope.n_analyses > 1 else 'analysis'}"


def the(name: str) -> str:
    return name if name.lower().startswith("the ") else f"the {name}"


def has_counts(scope: SetGroup) -> bool:
    """Whether the catch is a number of fish, and not a weight or a rate."""
    settings = scope.settings
    counted = settings.effort or settings.catch_table or settings.is_inflated
    weighed = settings.catch_units or _WEIGHT.search(f"{plain_name(settings.catch)} {settings.cpue_units}")
    return bool(counted and not weighed and (scope.sets["catch"] % 1 == 0).all())


def has_rho(settings: Settings) -> bool:
    """Whether the variance of the index has a term for the correlation of its two parts."""
    return settings.variance == "correlated" and settings.is_delta and not settings.is_predicted


def by_containment(analysis: Analysis) -> bool:
    """Whether the bias correction took its degrees of freedom from the random terms."""
    return bool(analysis.result.lo_df and analysis.settings.lo_df == "containment" and analysis.result.amount.random)


def family(name: str) -> str:
    name = name.replace("poisson", "Poisson").replace("tweedie", "Tweedie").replace("negative_", "negative ")
    return name.replace("inflated_", "inflated ").replace("_", "-")


def domain(settings: Settings) -> str:
    """What a predicted index is, or would be, the mean over."""
    if settings.domain:
        return "the cells of the domain"
    if settings.spatial:
        return f"the sea near the {units(settings)}"
    return "the whole area of the strata" if settings.strata else f"the {units(settings)} of all years"
