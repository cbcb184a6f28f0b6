"""How often each size of catch occurred, against how often a model of counts expects it."""

import numpy as np
import pandas as pd

from cpue_lib.paper.blocks import Figure, slug
from cpue_lib.paper.diagnostics.finding import Finding, Offer
from cpue_lib.paper.figures import style
from cpue_lib.privacy import withholding as privacy
from cpue_lib.review.diagnostics.predictive import Predictive
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording import naming
from cpue_lib.wording.text import capital, escape, percent

_TOPS = np.array([0, 1, 2, 3, 4, 6, 9, 14, 19, 29, 49, 99, 199, 499, 999, 9_999])


def observed_and_expected(analysis: Analysis) -> pd.DataFrame:
    """By class of catch. The last class is open, and holds at least the largest 2%."""
    result, fitted = analysis.result, analysis.result.amount.sets.frame.index.to_numpy()
    model, catch = Predictive.of(result, result.problem).take(fitted), analysis.sets["catch"].to_numpy()[fitted]
    tops = _TOPS[: max(int((np.quantile(catch, 0.98) > _TOPS).sum()), 1)]
    below = [0, *(model.cdf(top / model.exposure).sum() for top in tops), len(fitted)]
    names = [f"{low + 1}–{top}" if top > low + 1 else str(top) for low, top in zip([-1, *tops], tops, strict=False)]
    classes = np.searchsorted(tops, catch)
    table = pd.DataFrame({"observed": np.bincount(classes, minlength=len(tops) + 1), "expected": np.diff(below)})
    of_set = pd.Series(classes, fitted).reindex(analysis.sets.index)
    hidden = privacy.withheld(analysis, [of_set], amounts=False)[fitted]
    table["observed"] = table["observed"].mask(table.index.isin(classes[hidden]))
    return table.set_axis([*names, f"{tops[-1] + 1}+"])


@style.styled()
def counts(analysis: Analysis) -> Finding:
    table, units = observed_and_expected(analysis), naming.units(analysis.settings)
    figure, (ax,) = style.canvas(2.8)
    ax.bar(range(len(table)), table["observed"], color="#CCE3F0", edgecolor=style.BLUE, linewidth=0.7, label="Observed")
    ax.plot(range(len(table)), table["expected"], "D", color=style.VERMILION, label="Expected")
    ax.set_xticks(range(len(table)), table.index, fontsize=7)
    ax.set(xlabel="Number caught", ylabel=f"Number of {units}")
    ax.legend()
    zeros = table.iloc[0] / table["expected"].sum()
    text = f"The model expects {percent(zeros['expected'])} of the {units} to have no catch"
    text += "." if np.isnan(zeros["observed"]) else f", and {percent(zeros['observed'])} had none."
    caption = f"Observed and expected numbers of {escape(units)} by their catch{naming.in_analysis(analysis)}."
    caption += " A class with no bar is withheld, to protect a few vessels." * bool(table["observed"].isna().any())
    shown = Figure(slug("counts", analysis.label), caption, capital(text), figure)
    return Finding("Observed and expected counts", escape(text), [shown])


def _is_wanted(analysis: Analysis) -> bool:
    counted = analysis.result.amount.family.counted and (analysis.sets["catch"] % 1 == 0).all()
    return counted and (analysis.settings.is_inflated or "residuals" in analysis.settings.diagnostics)


OFFERS: list[Offer] = [(_is_wanted, counts)]
