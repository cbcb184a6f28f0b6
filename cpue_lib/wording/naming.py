"""What the paper calls things. All of it is plain text."""

import math
import re
from dataclasses import dataclass
from typing import Any

from cpue_lib.series.timeline import Timeline
from cpue_lib.settings.schema import Settings
from cpue_lib.wording.expressions import ExpressionWords
from cpue_lib.wording.text import MONTH_NAMES, count, listing, plain_name, plural_of

_WEIGHT = re.compile(r"\b(kgs?|kilo\w*|grams?|lbs?|pounds?|ton(ne)?s?|wt|wgt|\w*weight|biomass)\b", re.IGNORECASE)
_NUMBERS = re.compile(r"fish(es)?|numbers?|individuals|counts?|thousands?( of fish)?", re.IGNORECASE)


_UNITS = ("hectares", "km2", "m2", "hours", "minutes", "days", "kg", "lbs", "pounds", "tonnes", "tons", "grams")


def is_weighed(settings: Settings) -> bool:
    """Whether the catch is a weight, by its name or its units."""
    if settings.catch_units:
        return not _NUMBERS.fullmatch(settings.catch_units)
    return bool(_WEIGHT.search(f"{plain_name(settings.catch)} {settings.cpue_units}"))


def size_class(settings: Settings) -> str:
    """The name of the sizes that are counted, or else their condition in words. Empty if all are."""
    size = settings.size_condition
    return settings.size_class or (ExpressionWords(settings).condition(size, verb="") if size else "")


@dataclass(frozen=True)
class Stock:
    """A species, with the size classes that its indices count. `sizes` is empty if all are of all sizes."""

    species: str
    scientific_name: str | None
    sizes: str


def stocks(*analyses: Settings) -> list[Stock]:
    listed = []
    for species in dict.fromkeys(settings.species for settings in analyses):
        of_species = [settings for settings in analyses if settings.species == species]
        classes = dict.fromkeys(map(size_class, of_species))
        sizes = listing(name or "all sizes" for name in classes) if any(classes) else ""
        listed.append(Stock(species, of_species[0].scientific_name, sizes))
    return listed


def stock(*analyses: Settings) -> str:
    """Return what these indices are of, as in 'Cod (age 1+)'."""
    return listing(f"{one.species} ({one.sizes})" if one.sizes else one.species for one in stocks(*analyses))


def units(settings: Settings) -> str:
    return plural_of(settings.sampling_unit)


def n_units(settings: Settings, number: float) -> str:
    return count(number, settings.sampling_unit)


def cpue_label(settings: Settings, prefix: str = "CPUE") -> str:
    return f"{prefix} ({settings.cpue_units})" if settings.cpue_units else prefix


def effort_units(settings: Settings) -> str:
    """Return the units of effort that were given, or else the end of units such as 'fish per 100 hooks'."""
    named = re.fullmatch(r".* per ([\d,]+) (\D.*)", settings.cpue_units or "")
    if named and float(named[1].replace(",", "") or 0) == settings.per:
        return settings.effort_units or named[2]
    return settings.effort_units or units_named(settings.effort or "")


def units_named(column: str) -> str:
    """Return the units that a column is called after, as one called hectares is."""
    word = plain_name(column).lower()
    return {"km2": "km²", "m2": "m²", "lbs": "pounds"}.get(word, word) if word in _UNITS else ""


def total_units(settings: Settings) -> str:
    """Return the units of a total, if CPUE is a density per km² and the domain's areas are in km² too."""
    density = re.fullmatch(r"(.+?) ?(?:per|/) ?(?:km2|km²|square km)", settings.cpue_units or "")
    return density[1] if density and in_km2(settings) else ""


def in_km2(settings: Settings) -> bool:
    """Whether the domain's areas are known to be in km²."""
    return bool(re.fullmatch(r"(?i)\w*km[2²]", settings.domain.area or "") if settings.domain else settings.spatial)


def level(settings: Settings, timeline: Timeline, variable: str, value: Any) -> str:
    """A level, with the number of a month as its name."""
    if variable == "year":
        return timeline.label(value)
    spec = settings.variables[variable]
    is_month = re.fullmatch(r"month(\([^()]*\))?", spec.source or variable, re.IGNORECASE) and not (
        spec.breaks or spec.groups
    )
    return MONTH_NAMES[int(str(value)) - 1] if is_month and str(value) in map(str, range(1, 13)) else str(value)


_TIMES = {"night": "at night", "day": "by day", "dawn": "at dawn", "dusk": "at dusk"}
_TIMES |= {season: f"in {season}" for season in ("spring", "summer", "fall", "autumn", "winter")}
_PLACES = re.compile(r"(stratum|strata|(sub)?area|region|zone|estuary|bay|basin|river)", re.IGNORECASE)
_SEAS = re.compile(r"(?!The )([A-Z][\w-]+ )*(Atlantic|Pacific|Caribbean|Gulf|Sea|Bight|Keys|Gulf of [A-Z]\w+)")


def place(name: str) -> str:
    """'the Eastern Gulf', but 'Winyah Bay'."""
    return f"the {name}" if _SEAS.fullmatch(name) else name


def at_level(variable: str, level: str) -> str:
    """Return the usual phrase for a level that is a time or a place, and otherwise nothing. It may come in quotes."""
    name = level.strip("“”")
    if name.lower() in _TIMES or name in MONTH_NAMES:
        return _TIMES.get(name.lower(), f"in {name}")
    if variable.lower() == "tide" and re.fullmatch(r"((early|mid|late) )?(ebb|flood)", name, re.IGNORECASE):
        return f"on the {name.lower()}"
    if not _PLACES.fullmatch(variable):
        return ""
    return (
        f"in {place(name)}"
        if (name.istitle() and " " in name) or _SEAS.fullmatch(name)
        else f"in the {name} {variable}"
        if name.istitle() and name.isalpha() and len(name) > 2
        else f"in {variable} {level}"
    )


def class_in_words(level: str) -> str:
    """'“100 to < 200 m”' as '100 to under 200 m'. Any other level stays as it is."""
    name = level.strip("“”")
    if not re.match(r"[<>≤≥] [-−\d]|[-−\d][\d.:]* to < ", name):
        return level
    for sign, words in {"<": "under", ">": "over", "≤": "at most", "≥": "at least"}.items():
        name = name.replace(sign, words)
    return name


def confidence(settings: Settings) -> str:
    level = 100 * math.erf(settings.limit_multiplier / math.sqrt(2))
    return f"{level:.0f}%" if level < 99.5 else f"{min(level, 99.9):.1f}%"


def the(name: str) -> str:
    return name if name.lower().startswith("the ") else f"the {name}"


def family(name: str) -> str:
    name = name.replace("poisson", "Poisson").replace("tweedie", "Tweedie").replace("negative_", "negative ")
    return name.replace("inflated_", "inflated ").replace("_", "-")
