"""The spatial fields, their mesh, and the domain that was made for them."""

from cpue_lib.paper.blocks import Equation
from cpue_lib.paper.words.methods.shared import Block
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording import naming
from cpue_lib.wording.text import amount, escape


def fields(analysis: Analysis) -> list[Block]:
    settings, spec, space = analysis.settings, analysis.settings.spatial, analysis.sample.space
    if not (spec and space):
        return []
    yearly, units = spec.yearly != "none", escape(naming.units(settings))
    models = analysis.result.models
    which = "each submodel" if len(models) > 1 else "the counts" if settings.is_inflated else "the model"
    trend = any("trend_sd" in model.fields for model in models)
    added = "a spatial field that lasted over the years" + ", a field of local trends" * trend
    added += ", and a field for each year, independent of the others" * yearly
    place = (
        "Positions were projected to km by Lambert’s azimuthal equal-area projection about their center"
        if space.projection
        else "Positions were given in km"
    )
    return [
        f"The linear predictor of {which} also held {added} (Anderson et al. 2025). At place *z* in year *y*,",
        Equation(
            "fields",
            r"\eta_y(z) = x^T \beta + \xi(z)" + r" + (y - \bar{y}) \, \tau(z)" * trend + r" + \zeta_y(z)" * yearly,
            "Eta sub y at z equals x transpose beta plus xi at z"
            + " plus y minus y bar, times tau at z," * trend
            + " plus zeta sub y at z" * yearly,
        ),
        "where $x^T \\beta$ stands for the other terms"
        + ", and $\\bar{y}$ is the mean of the years. The trend field $\\tau$ let each place gain or lose steadily "
        "against the rest, also in years when it was not sampled"
        * trend
        + f". {'Each' if yearly else 'The'} field was linear on the triangles of a mesh, and normal at its vertices "
        "with mean zero and the precision",
        Equation(
            "precision",
            r"Q = \frac{\kappa^2 C + 2G + G C^{-1} G / \kappa^2}{4 \pi \sigma^2}",
            "Q equals kappa squared C, plus 2 G, plus G C inverse G over kappa squared, all over 4 pi sigma squared",
        ),
        "where *C* and *G* are the mesh’s mass and stiffness matrices. This approximates a Matérn field with the "
        "standard deviation *σ* and the range $\\sqrt{8} / \\kappa$ (Lindgren et al. 2011), but closely only where the "
        "mesh is fine beside that range and its edge is far. "
        + f"The lasting and the yearly fields shared one range{', and the trend field had its own' * trend}. "
        * yearly
        + f"{place}. The mesh {'was supplied, and ' * bool(spec.mesh)}had {len(space.mesh.vertices):,} vertices, about "
        f"{amount(space.spacing)} km apart among the {units}. Distances took no account of land."
        + " Terms were selected, and tested, without the fields."
        * bool(settings.selection != "none" and settings.variables),
    ]


def summaries(analysis: Analysis) -> list[Block]:
    if not analysis.sample.space:
        return []
    return [
        "The center of gravity is the mean position of the cells, weighted by $w_i m_{iy}$. The effective area, "
        "$(\\sum_i w_i m_{iy})^2 / \\sum_i w_i m_{iy}^2$, is the share of the domain that would hold the stock at the "
        "density which the average fish meets (Thorson et al. 2016). Both were taken at the likeliest fields, which "
        "are smoother than the true ones, and their limits came from the delta method."
    ]
