"""How often each size of catch occurred, against how often a model of counts expects it."""

from functools import partial

import numpy as np

from cpue_lib.paper.blocks import Figure
from cpue_lib.paper.figures import style
from cpue_lib.paper.finding import Diagnostic, Finding
from cpue_lib.privacy import withholding as privacy
from cpue_lib.results.saying import say
from cpue_lib.review.diagnostics.predictive import observed_and_expected
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording import naming
from cpue_lib.wording.text import slug


@style.styled()
def counts(analysis: Analysis) -> Finding:
    table, classes = observed_and_expected(analysis.result, analysis.sets["catch"].to_numpy())
    hidden = privacy.withheld(analysis, [classes.reindex(analysis.sets.index)], amounts=False)[classes.index]
    table["observed"] = table["observed"].mask(np.isin(range(len(table)), classes[hidden]))
    figure, (ax,) = style.canvas(2.8)
    ax.bar(range(len(table)), table["observed"], color="#CCE3F0", edgecolor=style.BLUE, linewidth=0.7, label="Observed")
    ax.plot(range(len(table)), table["expected"], "D", color=style.VERMILION, label="Expected")
    ax.set_xticks(range(len(table)), table.index, fontsize=7)
    ax.set(xlabel="Number caught", ylabel=f"Number of {naming.units(analysis.settings)}")
    ax.legend()
    zeros = table.iloc[0] / table["expected"].sum()
    observed = None if np.isnan(zeros["observed"]) else zeros["observed"]
    words = partial(say, analysis, expected=zeros["expected"], observed=observed, has_withheld=hidden.any())
    return Finding(
        words("finding_counts"), [Figure.worded(slug("counts", analysis.tag), words("figure_counts"), figure)]
    )


def _is_wanted(analysis: Analysis) -> bool:
    return bool(analysis.result.amount.family.counted and (analysis.sets["catch"] % 1 == 0).all())


DIAGNOSTICS = (Diagnostic("counts", _is_wanted, counts),)
