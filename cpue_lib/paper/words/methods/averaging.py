"""What the index is the mean of: least-squares means, or predictions over a domain."""

from cpue_lib.model.fitting.families import Lognormal
from cpue_lib.model.fitting.submodel import Submodel
from cpue_lib.model.index.domain import held_values
from cpue_lib.paper.blocks import Equation
from cpue_lib.paper.words.methods.shared import Block
from cpue_lib.settings.terms import YEAR
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording import naming
from cpue_lib.wording.text import amount, escape, listing, mains_of


def meaning(analysis: Analysis) -> str:
    """A noun phrase in Markdown, after 'the index is'."""
    settings, models = analysis.settings, analysis.result.models
    used = mains_of(term for model in models for term in (*model.fixed_terms, *model.random))
    held = [
        f"{settings.label_of(name)} at {value if isinstance(value, str) else f'{value:g}'}"
        + f" {settings.variables[name].units}" * bool(settings.variables[name].units and not isinstance(value, str))
        for name, value in held_values(analysis.result.problem).items()
        if name in used
    ]
    holding = f", with {listing(held)}" if held else ""
    if settings.is_predicted:
        return escape(f"the mean CPUE that the model predicts for each year over {naming.domain(settings)}{holding}")
    which = "a" if used == ("year",) else "a typical"
    where = " within the species’ range" * bool(analysis.result.species_range.outside)
    return escape(f"the mean CPUE that the model gives {which} {naming.unit(settings)}{where} in each year{holding}")


def averaging(analysis: Analysis) -> list[Block]:
    opening = f"The index is {meaning(analysis)}."
    return _predicted(analysis, opening) if analysis.settings.is_predicted else [f"{opening} {_margins(analysis)}"]


def _margins(analysis: Analysis) -> str:
    settings, models = analysis.settings, analysis.result.models
    share = f"by their share of its {escape(naming.units(settings))} over all years"

    def words(model: Submodel) -> str:
        margins, strata = settings.margins.of(model.part), settings.strata
        if margins == "area" and strata and strata.variable in model.terms:
            return f"{share}, but those of {escape(settings.label_of(strata.variable))} by the area of each stratum"
        return "equally" if margins == "equal" else share

    weighed = [model for model in models if sum(bool(own.levels) for own in model.design.codings.values()) > 1]
    first, *other = map(words, weighed or models)
    if other in ([], [first]):
        who = "Each submodel" if other else f"The {(weighed or models)[0].family.title}"
        weighting = f"{who} weighted the levels of other factors {first}." * bool(weighed)
    else:
        weighting = (
            f"The binomial submodel weighted the levels of other factors {first}; the {models[1].family.title} "
            f"weighted them {other[0]}."
        )
    covariates = any(spec.is_numeric for peer in analysis.peers for spec in naming.offered(peer.settings).values())
    text = (
        "Each year was summarized by its least-squares mean: the fixed part of the linear predictor, averaged over "
        "the other "
        f"factors{' with any covariates at their means' * covariates}{', apart from those held' * bool(settings.at)}. "
        f"{weighting}"
    ).strip()
    if all(model.fixed_terms == (YEAR,) for model in models):
        text = "With year as the only fixed term, each year’s mean was the fixed part of its linear predictor."
    if any(model.random for model in models):
        text += " Random effects were set to zero, so each mean is that of a typical level, not the mean over levels."
    if analysis.result.binomial:
        text += (
            " The inverse logit of the binomial mean is $p_y$, and its variance $V(p_y)$ is that of the mean "
            "times $[p_y (1 - p_y)]^2$."
        )
    return text


def _predicted(analysis: Analysis, opening: str) -> list[Block]:
    settings, result, domain = analysis.settings, analysis.result, analysis.sample.domain
    unit, units = escape(naming.unit(settings)), escape(naming.units(settings))
    row = "cell" if domain else unit
    if domain and (space := analysis.sample.space) and space.reach:
        weights = (
            f"The domain was a grid of {len(domain.area):,} equal squares of {amount(space.side)} km, "
            f"{amount(domain.area.sum())} km² in all, whose centers lay at sea and within {amount(space.reach)} km of "
            f"a {unit}. It takes no account of depth or habitat."
        )
    elif domain:
        weights = f"The {len(domain.area):,} cells were weighted {'by their areas' if domain.has_areas else 'equally'}."
        size = amount(domain.area.sum()) + (" km²" if naming.in_km2(settings) else " in the units given")
        weights += f" The total is the index times the sum of those areas, {size}." * domain.has_areas
    elif settings.strata:
        weights = (
            f"The strata were the levels of {escape(settings.label_of(settings.strata.variable))}. Each {unit} was "
            f"weighted by the size of its stratum over the number of {units} in it."
        )
    else:
        weights = f"All {units} that had a value for every term were weighted equally."
    lognormal = isinstance(result.amount.family, Lognormal)
    mean = "the product of the two submodels’ means" if settings.is_delta else "the model’s mean"
    text = f"where $m_{{iy}}$ is {mean} for {row} *i* in year *y*, and the weights $w_i$ sum to 1. {weights}"
    if lognormal:
        text += r" The lognormal mean is $\exp(\eta + s^2/2)$, with *η* its predictor and $s^2$ the residual variance."
    text += f" A {row} at a level where nothing was caught counted as 0." * bool(result.species_range.outside)
    if any(model.random for model in result.models):
        text += f" Each {row} took the predicted random effects of its own levels, and zero for any not fitted."
    if settings.is_delta:
        text += " The weighted mean chance of a catch is $p_y$, and $c_y$ is $I_y / p_y$."
    sources = ["the coefficients", *["the random effects"] * any(model.effects for model in result.models)]
    return [
        f"{opening} A prediction was made for every {row} in every year (Campbell 2015):",
        Equation("predicted", r"I_y = \sum_i w_i m_{iy}", "I sub y equals the sum over i of w sub i times m sub i y"),
        text,
        "The variances of the index, and its covariances between years, came from the delta method over "
        f"{listing([*sources, *['the lognormal variance'] * lognormal])}."
        + " The two submodels were taken as independent."
        * bool(result.binomial),
    ]
