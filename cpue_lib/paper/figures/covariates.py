"""The residuals of the final submodels against each continuous variable."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from cpue_lib.model.fitting.submodel import Submodel
from cpue_lib.model.terms.bases import coordinates
from cpue_lib.paper.blocks import Figure
from cpue_lib.paper.facts.effects import hidden_transform
from cpue_lib.paper.figures import style
from cpue_lib.privacy import withholding as privacy
from cpue_lib.results.saying import say
from cpue_lib.review.diagnostics.predictive import amount_residuals, presence_residuals
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording.expressions import ExpressionWords
from cpue_lib.wording.text import capital, slug

_PANELS, _DOTS, _CLASSES, _SETS_IN_CLASS = 12, 2_000, 20, 25


@dataclass(frozen=True, repr=False, eq=False)
class _Panel:
    """`points` has each set's `x` and `residual`, and `classes` their means and the `se`, in classes of equal size."""

    model: Submodel
    label: str
    points: pd.DataFrame
    classes: pd.DataFrame
    has_withheld: bool

    @classmethod
    def of(cls, analysis: Analysis, model: Submodel, label: str, points: pd.DataFrame) -> "_Panel":
        number = int(np.clip(len(points) // _SETS_IN_CLASS, 2, _CLASSES))
        place = np.ceil(points["x"].rank(pct=True) * number)
        hidden = privacy.too_few(analysis.settings, analysis.sets.loc[points.index], [place])
        groups = points[~hidden].groupby(place)
        return cls(model, label, points, groups.mean().assign(se=groups["residual"].sem()), bool(hidden.any()))


@style.styled()
def against_covariates(analysis: Analysis) -> list[Figure]:
    """A variable that selection dropped is drawn too, since its residuals show what dropping it cost."""
    fit, settings, panels = analysis.result, analysis.settings, []
    numeric = {name: spec for name, spec in settings.offered.items() if spec.is_numeric}
    for model in fit.models if numeric else ():
        residuals, sets = (
            amount_residuals(fit) if model is fit.amount else presence_residuals(fit, model),
            model.sets.frame,
        )
        for name, spec in numeric.items():
            labels = [settings.label_of(name) + (f" ({spec.units})" if spec.units else "")]
            if spec.is_surface or hidden_transform(settings, name):
                labels = [ExpressionWords(settings).of(source).removeprefix("the ") for source in spec.sources(name)]
            for label, x in zip(labels, coordinates(sets[name].to_numpy()).T, strict=True):
                points = pd.DataFrame({"x": x, "residual": residuals}, sets.index).dropna()
                panels += [_Panel.of(analysis, model, label, points)] if points["x"].nunique() > 1 else []
    panels = [panel for panel in panels if len(panel.classes)]
    return [_figure(analysis, panels[start : start + _PANELS], start) for start in range(0, len(panels), _PANELS)]


def _figure(analysis: Analysis, panels: list[_Panel], start: int) -> Figure:
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    lines, private = math.ceil(len(panels) / columns), analysis.settings.is_confidential
    figure, axes = style.canvas(0.3 + 1.8 * lines, lines, columns)
    for ax, panel in zip(axes, panels, strict=False):
        _draw(ax, panel, analysis.settings.limit_multiplier, private)
    for ax in axes[len(panels) :]:
        ax.remove()
    several = len(analysis.result.models) > 1
    style.letter(axes[: len(panels)], [capital(panel.model.family.label) if several else "" for panel in panels])
    worst = max(panels, key=lambda panel: panel.classes["residual"].abs().max())
    text = say(
        analysis, "figure_residuals_against", models=list(dict.fromkeys(panel.model for panel in panels)),
        has_dots=not private, is_thinned=any(len(panel.points) > _DOTS for panel in panels), n_dots=_DOTS,
        has_withheld=any(panel.has_withheld for panel in panels), variable=worst.label,
        farthest=worst.classes["residual"].abs().max(),
    )  # fmt: skip
    return Figure.worded(
        slug("covariate-residuals", str(start // _PANELS or ""), analysis.label), text, figure, dense=True
    )


def _draw(ax: Axes, panel: _Panel, z: float, private: bool) -> None:
    if not private:
        dots = panel.points.sample(min(len(panel.points), _DOTS), random_state=0)
        ax.plot(dots["x"], dots["residual"], ".", color="0.7", markersize=2.2, markeredgewidth=0, zorder=1)
    classes = panel.classes
    ax.axhline(0, color="black", linewidth=0.6, zorder=2)
    ax.errorbar(
        classes["x"],
        classes["residual"],
        z * classes["se"],
        fmt="D",
        color=style.VERMILION,
        markersize=2.2,
        elinewidth=0.8,
    )
    ax.set(xlabel=style.wrapped(capital(panel.label), 30), ylabel="Mean residual" if private else "Residual")
    ax.locator_params(axis="x", nbins=4)
