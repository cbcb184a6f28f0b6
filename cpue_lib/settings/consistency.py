"""Rules that hold between the keys of one analysis."""

import re
from collections.abc import Collection

from cpue_lib.errors import SettingsError, suggestion
from cpue_lib.settings import identifiers
from cpue_lib.settings.indices_keys import IndicesSettings
from cpue_lib.settings.kinds import KINDS
from cpue_lib.settings.model_keys import PARTS
from cpue_lib.settings.schema import Settings
from cpue_lib.settings.terms import Term, terms_named, variables_of


def check(settings: Settings) -> None:
    if settings.template not in KINDS and not settings.template.endswith(".ipynb"):
        message = f"'{settings.template}' is not a template. Write {', '.join(KINDS)}, or the path of a notebook."
        raise SettingsError(message, "template")
    _check_variables(settings)
    _check_selection(settings)
    _check_smooths(settings)
    _check_family(settings)
    _check_strata(settings)
    _check_averaging(settings)
    _check_spatial(settings)
    _check_fish(settings)
    if settings.targeting and not (settings.targeting.species or settings.catch_table):
        raise SettingsError("without a `catch_table` the other species are columns. List them.", "targeting.species")
    if settings.is_confidential:
        identifiers.check(settings)
    if settings.previous_index and bool(settings.previous_index.step) != bool(settings.time_step):
        message = "the two indices must have the same periods. Give both `time_step` and this key, or neither."
        raise SettingsError(message, "previous_index.step")
    if (settings.latitude is None) != (settings.longitude is None):
        absent = "latitude" if settings.latitude is None else "longitude"
        raise SettingsError("only one of `latitude` and `longitude` is given. Name both columns.", absent)
    _check_authors(settings)


def check_indices(settings: IndicesSettings) -> None:
    if settings.template != "indices" and not settings.template.endswith(".ipynb"):
        message = f"'{settings.template}' cannot compare finished indices. Write indices, or the path of a notebook."
        raise SettingsError(message, "template")
    if bool(settings.indices) == bool(settings.sweep):
        message = "list the indices to compare here" + (", or name a `sweep`, but not both." if settings.sweep else ".")
        raise SettingsError(message, "indices")
    if settings.indices and not settings.species:
        raise SettingsError("this is required, but is missing or blank. Add it.", "species")
    if settings.sweep and "combine" in settings.model_fields_set and settings.combine != "none":
        raise SettingsError("the runs of a sweep share their data, and cannot be combined. Remove this key.", "combine")
    if settings.exports.cv != "index":
        raise SettingsError("this belongs in the parameter file of each index. Move it there.", "exports.cv")
    _check_authors(settings)


def _check_authors(settings: Settings) -> None:
    for number, author in enumerate(settings.authors, 1):
        for place in author.affiliation:
            if not 1 <= place <= len(settings.affiliations):
                message = f"there is no affiliation {place}. Add it to `affiliations`, which count from 1."
                raise SettingsError(message, f"authors.{number}.affiliation")


def _check_variables(settings: Settings) -> None:
    for name in settings.variables:
        if name.casefold() == "year":
            raise SettingsError("year is always in the model. Remove it from `variables`.", f"variables.{name}")
        if "*" in name or name != name.strip() or not name:
            message = "a variable's name cannot be blank, padded or hold *. Rename it, and name its column in `from`."
            raise SettingsError(message, f"variables.{name}")
    for name in settings.always:
        _require_variable(settings, name, "always")
    if settings.area in settings.variables and settings.variables[settings.area].is_numeric:
        raise SettingsError(f"'{settings.area}' is continuous. Name a factor.", "area")


def _check_smooths(settings: Settings) -> None:
    smooths = {name: spec for name, spec in settings.variables.items() if spec.type == "smooth"}
    for name, spec in smooths.items():
        if spec.by:
            _require_variable(settings, spec.by, f"variables.{name}.by")
        if spec.by and spec.by != "year" and (kind := settings.variables[spec.by].type) != "factor":
            message = f"'{spec.by}' has `type: {kind}`, and a curve for each level needs a factor. Name one, or year."
            raise SettingsError(message, f"variables.{name}.by")
        if spec.is_surface and name in settings.at:
            raise SettingsError(f"{name} is a surface, which cannot be held at one value. Remove it.", f"at.{name}")
        if settings.terms and name in settings.terms.zero:
            message = f"the smooth '{name}' can be in the count model alone. Remove it, or give it `type: spline`."
            raise SettingsError(message, "terms.zero")


def _require_variable(settings: Settings, name: str, key: str) -> None:
    if name != "year" and name not in settings.variables:
        hint = suggestion(name, ["year", *settings.variables], "variables")
        raise SettingsError(f"'{name}' is not in `variables`. {hint}", key)


def _check_selection(settings: Settings) -> None:
    rule = settings.selection
    if (rule == "none") != (settings.terms is not None):
        message = f"these are fitted only with `selection: none`, not {rule}. Change one or remove the other."
        raise SettingsError(
            message if settings.terms else "`selection: none` needs the terms to fit. Add them.", "terms"
        )
    if settings.interactions and rule != "forward":
        message = f"only forward selection tries these, and `selection` is {rule}. Remove them or select forward."
        raise SettingsError(message, "interactions")
    _check_terms(settings, settings.interactions, "interactions")
    for term in settings.interactions:
        if not Term.named(term).is_interaction:
            raise SettingsError(f"'{term}' is not an interaction. Write one as year*area.", "interactions")
    for part in (*PARTS, "zero"):
        _check_terms(settings, getattr(settings.terms, part, ()), "terms")


def _check_terms(settings: Settings, terms: tuple[str, ...], key: str) -> None:
    seen: set[Term] = set()
    for term in terms_named(terms):
        names = term.variables
        for name in names:
            _require_variable(settings, name, key)
        if len(names) > 2 or len(set(names)) < len(names):
            raise SettingsError(f"'{term}' must join two different variables. Correct it.", key)
        if term in seen:
            raise SettingsError(f"'{term}' is given twice. Keep one.", key)
        seen.add(term)
        if len(names) == 2 and (random := set(names) & set(settings.random_intercepts)):
            raise SettingsError(f"'{random.pop()}' is a random intercept, and cannot be in '{term}'. Remove it.", key)
        for name, other in (names, names[::-1]) if len(names) == 2 else ():
            if name != "year" and settings.variables[name].type == "smooth":
                remedy = (
                    "make a surface with `from: [x, y]`" if _continuous(settings, [other]) else f"add `by: {other}`"
                )
                raise SettingsError(f"the smooth '{name}' cannot be in '{term}'. Remove that term, and {remedy}.", key)
        if settings.is_random(term) and (continuous := _continuous(settings, names)):
            message = f"'{term}' is a random intercept for each combination, so '{continuous[0]}' must be a factor."
            raise SettingsError(f"{message} Give it `breaks`.", key)


def _continuous(settings: Settings, names: Collection[str]) -> list[str]:
    return [name for name, spec in settings.variables.items() if name in names and spec.is_numeric]


def _check_strata(settings: Settings) -> None:
    if settings.strata is None:
        if settings.exports.cv == "design":
            raise SettingsError("the design's CVs need the area of each stratum. Add `strata`.", "exports.cv")
        if "area" in (settings.margins.binomial, settings.margins.positive):
            raise SettingsError("weighting by area needs the area of each stratum. Add `strata`.", "margins")
        return
    name = settings.strata.variable
    _require_variable(settings, name, "strata.variable")
    if name == "year" or settings.variables[name].type != "factor":
        raise SettingsError(f"'{name}' cannot divide the sea into strata. Name a factor.", "strata.variable")


def _check_averaging(settings: Settings) -> None:
    margins = settings.margins
    if len(settings.parts) == 2 and (margins.binomial == "predicted") != (margins.positive == "predicted"):
        raise SettingsError("a predicted index takes both parts together. Write `margins: predicted`.", "margins")
    for name, value in settings.at.items():
        _require_variable(settings, name, "at")
        if name == "year":
            raise SettingsError("the index takes each year in turn. Remove year.", "at.year")
        if name in settings.random_intercepts and not settings.is_predicted:
            message = "least-squares means set a random effect to zero. Remove it, or use `margins: predicted`."
            raise SettingsError(message, f"at.{name}")
        if settings.variables[name].is_numeric and not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", value):
            raise SettingsError(f"{name} is continuous, and '{value}' is not a number. Correct it.", f"at.{name}")


def _check_fish(settings: Settings) -> None:
    fish, bins = settings.lengths, settings.compositions
    if bins and not fish:
        raise SettingsError("these are made from a table of fish. Name it under `lengths`.", "compositions")
    if bins and bins.ages and fish and not fish.age:
        raise SettingsError("the fish have no ages. Name that column in `lengths.age`.", "compositions.ages")
    if fish and fish.sex_codes and not fish.sex:
        raise SettingsError("these are the codes of a column. Name it in `lengths.sex`.", "lengths.sex_codes")
    if fish and fish.size and settings.catch_table and settings.catch_table.size:
        message = "`catch_table.size` already chooses the sizes, so they would be chosen twice. Keep one of the two."
        raise SettingsError(message, "lengths.size")


def _check_spatial(settings: Settings) -> None:
    if (spec := settings.spatial) is None:
        return
    if (spec.x is None) != (spec.y is None):
        raise SettingsError("only one of `x` and `y` is given. Name both columns, or neither.", "spatial")
    if spec.mesh and not spec.x:
        raise SettingsError("your mesh needs the columns that are in its own km. Add `x` and `y`.", "spatial.mesh")
    if spec.x and not settings.domain:
        raise SettingsError("the sea cannot be found from x and y. Add a `domain`, or remove those two.", "spatial.x")
    if not settings.is_predicted:
        raise SettingsError("an index with fields is a sum of predictions over the domain. Remove this key.", "margins")
    if settings.bootstrap:
        raise SettingsError("resampled sets would lose the pattern of the fields. Remove this key.", "bootstrap")


def _check_family(settings: Settings) -> None:
    if settings.terms and settings.terms.zero and not settings.is_inflated:
        raise SettingsError(f"a {settings.family} model has no extra zeros. Remove these terms.", "terms.zero")
    if settings.positive_dispersion == "trend" and settings.family != "delta_lognormal":
        message = f"only the delta-lognormal has this variance, and the family is {settings.family}. Remove this key."
        raise SettingsError(message, "positive_dispersion")
    if settings.is_inflated and settings.selection == "forward":
        raise SettingsError("a zero-inflated model is selected backward. Write aic, bic or backward.", "selection")
    for term in settings.terms.zero if settings.terms else ():
        if settings.is_random(Term.named(term)) or term in settings.random_intercepts:
            raise SettingsError(f"'{term}' is random, and can be in the count model alone. Remove it.", "terms.zero")
    if settings.is_delta:
        if not settings.by_likelihood:
            _check_binomial(settings)
    elif settings.terms and set(settings.terms.binomial) != set(settings.terms.positive):
        raise SettingsError(f"a {settings.family} model has one part. Give one list of terms.", "terms")


def _check_binomial(settings: Settings) -> None:
    terms = terms_named(settings.terms.binomial if settings.terms else (*settings.variables, *settings.interactions))
    if settings.binomial_rows != "sets":
        used = [*settings.always, *variables_of(terms)]
        if continuous := _continuous(settings, list(settings.variables) if settings.binomial_rows == "cells" else used):
            message = f"sets can be pooled by factors only, and '{continuous[0]}' is continuous."
            raise SettingsError(f"{message} Give it `breaks`, or use `binomial_rows: sets`.", "binomial_rows")
    random = [*filter(settings.is_random, terms), *settings.random_intercepts]
    if settings.binomial_dispersion == "by_year" and random:
        message = f"by_year cannot be combined with the random term '{random[0]}'. Remove one of them."
        raise SettingsError(message, "binomial_dispersion")
