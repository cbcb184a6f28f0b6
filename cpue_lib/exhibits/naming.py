"""What the paper calls things. Plain text, unless said otherwise."""

import math

from cpue_lib.data.notes import count, plural_of
from cpue_lib.exhibits.text import escape, listing
from cpue_lib.settings.schema import Settings
from cpue_lib.study import Coverage, Study


def subject(study: Study) -> Settings:
    """The paper's settings, naming the species and survey of every analysis."""
    own = [analysis.settings for analysis in study.analyses.values()]
    species = {settings.species: settings.scientific_name for settings in own}
    names = {
        "species": listing(species),
        "scientific_name": own[0].scientific_name if len(set(species.values())) == 1 else None,
        "survey": listing(dict.fromkeys(settings.survey for settings in own)),
    }
    return study.settings.model_copy(update=names)


def unit(settings: Settings) -> str:
    return settings.sampling_unit


def units(settings: Settings) -> str:
    return plural_of(settings.sampling_unit)


def n_units(settings: Settings, number: float) -> str:
    return count(number, settings.sampling_unit)


def cpue_label(settings: Settings, prefix: str = "CPUE") -> str:
    return f"{prefix} ({settings.cpue_units})" if settings.cpue_units else prefix


def terms(settings: Settings, names: tuple[str, ...] | list[str]) -> str:
    return listing(map(settings.label_of, names))


def confidence(settings: Settings) -> str:
    level = 100 * math.erf(settings.limit_multiplier / math.sqrt(2))
    return f"{level:.0f}%" if level < 99.5 else f"{min(level, 99.9):.1f}%"


def in_analysis(scope: Coverage) -> str:
    """Markdown that places a caption, where the paper has several analyses."""
    return f" in the {escape(analysis_name(scope))}" if scope.label else ""


def analysis_name(scope: Coverage) -> str:
    return f"{scope.label} {'analyses' if scope.n_analyses > 1 else 'analysis'}"


def the(name: str) -> str:
    return name if name.lower().startswith("the ") else f"the {name}"


def has_counts(scope: Coverage) -> bool:
    """Whether the catch is a number of fish, and not a weight or a rate."""
    settings = scope.settings
    counted = settings.effort or settings.catch_table or settings.is_inflated
    return bool(counted and not settings.catch_units and (scope.sets["catch"] % 1 == 0).all())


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
