"""From the fitted model to the index and its uncertainty, as they were computed."""

from cpue_lib.model.fitting.families import Lognormal
from cpue_lib.paper.blocks import Equation
from cpue_lib.paper.words.methods import distributions, fields, likelihood
from cpue_lib.paper.words.methods.averaging import averaging
from cpue_lib.paper.words.methods.shared import Block, for_each
from cpue_lib.study.analysis import Analysis, Study
from cpue_lib.wording import naming
from cpue_lib.wording.expressions import Wording
from cpue_lib.wording.text import escape

_MEAN = Equation(
    "mean",
    r"c_y = e^{L_y} g_m\left(\frac{m + 1}{2m}(s^2 - v_y)\right)",
    "c sub y equals e to the L sub y, times g sub m of m plus 1 over 2 m, times s squared minus v sub y",
)
_MEAN_VARIANCE = Equation(
    "mean-variance",
    r"V(c_y) = e^{2L_y} \left[g_m^2\left(\frac{m + 1}{2m}(s^2 - v_y)\right) - g_m\left(\frac{m + 1}{m}(s^2 - "
    r"2v_y)\right)\right]",
    "The variance of c sub y equals e to the 2 L sub y, times the difference of two terms: the square of g sub m of m "
    "plus 1 over 2 m times s squared minus v sub y; and g sub m of m plus 1 over m times s squared minus 2 v sub y",
)
_HALF_VARIANCE = Equation(
    "half-variance",
    r"c_y = e^{L_y + s^2/2}, \qquad V(c_y) = c_y^2 \left(v_y + \frac{s^4}{2m}\right)",
    "c sub y equals e to the L sub y plus half s squared, and its variance is c sub y squared times the sum of v sub y "
    "and s to the fourth over 2 m",
)
_FINNEY = Equation(
    "finney",
    r"g_m(t) = 1 + \sum_{k=1}^{\infty} \frac{m^{2k} t^k}{k! \, (m + 1)^k \, m (m + 2) \cdots (m + 2k - 2)}",
    "g sub m of t equals 1 plus the sum over k from 1 to infinity of m to the 2 k times t to the k, divided by k "
    "factorial, by m plus 1 to the k, and by the product of m, m plus 2 and so on to m plus 2 k minus 2",
)
_VARIANCES = {
    "independent": ("", "", "which takes the two estimates as independent."),
    "goodman": (
        " - V(c_y) V(p_y)",
        ", minus the product of the two variances",
        "which is the unbiased form for a product of independent estimates (Goodman 1960).",
    ),
    "correlated": (
        r" + 2 c_y p_y \rho \sqrt{V(c_y) V(p_y)}",
        ", plus 2 times c sub y, p sub y, rho and the two standard errors",
        "where *ρ* is the Pearson correlation, over the years with an index above zero, of $p_y$ and "
        "$e^{L_y + v_y/2}$.",
    ),
}


def model(study: Study) -> list[Block]:
    """The model, the yearly means, the index and its uncertainty."""
    return for_each(
        study,
        *distributions.PASSAGES,
        averaging,
        likelihood.bias_correction,
        fields.summaries,
        _correction,
        _containment,
        _variance,
        _limits,
        _bootstrap,
        _design_based,
    )


def _correction(analysis: Analysis) -> list[Block]:
    family = analysis.result.amount.family
    if analysis.settings.is_predicted:
        return []
    if analysis.settings.is_inflated:
        return [
            "The index is the exponential of the counts’ mean, times one minus the chance of an extra zero at its own "
            "mean. Its variance comes from the delta method."
        ]
    if isinstance(family, Lognormal) and analysis.settings.by_likelihood:
        return [
            "The lognormal least-squares mean $L_y$ was returned to the scale of CPUE as $c_y = \\exp(L_y + s^2/2)$, "
            "where $s^2$ is the residual variance. Its own variance comes from the delta method."
        ]
    if isinstance(family, Lognormal) and analysis.settings.back_transform == "half_variance":
        return [
            "The lognormal least-squares mean $L_y$, with variance $v_y$, was returned to the scale of CPUE as",
            _HALF_VARIANCE,
            "where $s^2$ is the residual variance and *m* its degrees of freedom.",
        ]
    if not isinstance(family, Lognormal):
        x = "I" if family.part == "catch" else "c"
        spoken = f"{x} sub y equals e to the L sub y, and its variance is {x} sub y squared times v sub y"
        return [
            f"The {family.label} least-squares mean $L_y$, with variance $v_y$, was returned to the scale of CPUE as",
            Equation(f"log-link-{x.lower()}", rf"{x}_y = e^{{L_y}}, \qquad V({x}_y) = {x}_y^2 v_y", spoken),
        ]
    return [
        "The lognormal least-squares mean $L_y$, with variance $v_y$, was returned to the scale of CPUE with a "
        "correction for bias (Bradu and Mundlak 1970; Lo et al. 1992):",
        _MEAN,
        _MEAN_VARIANCE,
        "where $s^2$ is the residual variance, *m* its degrees of freedom, and",
        _FINNEY,
    ]


def _containment(analysis: Analysis) -> list[Block]:
    if not naming.by_containment(analysis):
        return []
    return [
        "With random terms, *m* was instead the containment degrees of freedom: the fewest independent columns that "
        "any one random term adds to the model."
    ]


def _variance(analysis: Analysis) -> list[Block]:
    if not analysis.settings.is_delta or analysis.settings.is_predicted:
        return []
    form = analysis.settings.variance
    latex, spoken, meaning = _VARIANCES[form]
    if form == "correlated":
        meaning += (
            f" It was {analysis.result.rho:z.3f}{' (undefined, and so taken as zero)' * (analysis.result.rho == 0)}."
        ).replace("-", "−")
    return [
        "The variance of the index was estimated as",
        Equation(
            f"variance-{form}",
            f"V(I_y) = c_y^2 V(p_y) + p_y^2 V(c_y){latex}",
            "The variance of I sub y equals c sub y squared times the variance of p sub y, plus p sub y "
            f"squared times the variance of c sub y{spoken}",
        ),
        meaning,
    ]


def _limits(analysis: Analysis) -> list[Block]:
    settings = analysis.settings
    multiplier = f"{settings.limit_multiplier:g}"
    apart = " Those covariances have no term for *ρ*, so the two CVs are not strictly comparable." * naming.has_rho(
        settings
    )
    above = " over the years in which it is above zero" * any(
        (peer.index["index"] == 0).any() for peer in analysis.peers
    )
    return [
        f"The coefficient of variation (CV) is the standard error of the index divided by the index. Approximate "
        f"{naming.confidence(settings)} confidence limits are $I_y / K_y$ and $I_y K_y$, with",
        Equation(
            f"limits-{multiplier.replace('.', '-')}",
            rf"K_y = \exp\left({multiplier} \sqrt{{\ln(1 + \text{{CV}}_y^2)}}\right)",
            f"K sub y equals e to the power of {multiplier} times the square root of the log of 1 plus CV "
            "sub y squared",
        ),
        f"The scaled index and its limits are those divided by the mean of the index{above}. The scaled index also has "
        "a CV of its own, from the covariances between years. That leaves out the error that all years share, and "
        f"takes in the error of the mean.{apart}",
    ]


def _bootstrap(analysis: Analysis) -> list[Block]:
    spec, resampled = analysis.settings.bootstrap, analysis.resampled
    if not (spec and resampled):
        return []
    units = (
        escape(f"clusters of {naming.units(analysis.settings)} (by {Wording(analysis.settings).of(spec.cluster)})")
        if spec.cluster
        else escape(naming.units(analysis.settings))
    )
    use = (
        "replace those of the model throughout this paper"
        if spec.report == "instead"
        else "are given beside those of the model"
    )
    return [
        f"The final model was also fitted to {spec.replicates:,} bootstrap resamples, without selecting its terms "
        f"again. Each drew *n* − 1 of the *n* {units} of "
        f"{'each year' if resampled.within_years else 'the whole series'}, with replacement. The bootstrap CV is the "
        "standard deviation of the resampled indices over their mean; for the scaled index, each resample was first "
        "scaled by its own mean. These CVs, and the limits that follow from "
        f"them in the same way, {use}."
    ]


def _design_based(analysis: Analysis) -> list[Block]:
    settings = analysis.settings
    if settings.strata is None:
        return []
    return [
        "For comparison, a design-based mean was computed with the levels of "
        f"{escape(settings.label_of(settings.strata.variable))} as strata:",
        Equation(
            "stratified",
            r"D_y = \sum_h W_h \bar{u}_{hy}, \qquad V(D_y) = \sum_h W_h^2 s_{hy}^2 / n_{hy}",
            "D sub y is the sum over strata of W times the mean CPUE, and its variance is the sum of W squared times "
            "the variance of CPUE over the number of sets",
        ),
        "where $W_h$ is the share of stratum *h* in the sampled area, and $\\bar{u}_{hy}$ and $s_{hy}^2$ are the mean "
        f"and variance of CPUE over its $n_{{hy}}$ {escape(naming.units(settings))}."
        + " A year that missed a stratum has no such mean."
        * bool(analysis.index["design_mean"].isna().any()),
    ]
