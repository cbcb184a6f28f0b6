"""How far each named change moves the index: one paragraph, one table and one figure."""

from functools import partial

import pandas as pd

from cpue_lib.errors import Failure
from cpue_lib.paper.blocks import Cell, Figure, Row, Table
from cpue_lib.paper.figures import style
from cpue_lib.paper.figures.overlays import over_the_index
from cpue_lib.paper.finding import Finding
from cpue_lib.privacy import withholding as privacy
from cpue_lib.results.saying import say
from cpue_lib.series.comparing import slope
from cpue_lib.study.analysis import Analysis, remembered
from cpue_lib.study.variants import TREND, Variant, sensitivities
from cpue_lib.wording.text import BLANK, fixed, signed, slug

_THIS_PAPER = "This paper’s model"


@remembered
def summary_of(analysis: Analysis) -> pd.DataFrame:
    """Return a row for each sensitivity that was fitted. Its trend is over the years that it shares with the index."""
    rows = {}
    for name, variant in sensitivities(analysis).items():
        if isinstance(variant, Variant) and len(gaps := variant.gaps[privacy.variant_index(variant).notna()]):
            year = gaps.abs().idxmax()
            rows[name] = {
                "trend": variant.slopes.theirs,
                "trend_change": variant.slopes.gap,
                "mean_change": gaps.abs().mean(),
                "largest_change": gaps[year],
                "year": year,
                "last_change": gaps.get(analysis.result.covariance.index[-1]),
                "mean_scaled_cv": variant.cvs[1],
                "n_years": len(variant.gaps),
            }
    return pd.DataFrame.from_dict(rows, "index").astype(float)


def findings(analysis: Analysis) -> list[Finding]:
    if not (variants := sensitivities(analysis)):
        return []
    data, label, scaled = summary_of(analysis), analysis.timeline.label, analysis.series.scaled
    failures = {name: variant.kind for name, variant in variants.items() if isinstance(variant, Failure)}
    n_years = len(analysis.result.covariance)
    words = partial(
        say, analysis, moves=data.to_dict("index"), failures=failures, least=TREND,
        shorter=[name for name in data.index if data["n_years"][name] < n_years],
    )  # fmt: skip
    if data.empty:
        return [Finding(words("finding_sensitivities"))]
    rows = [
        Row([_THIS_PAPER, signed(slope(scaled)), *[""] * 4, fixed(analysis.index["scaled_cv"].mean(), 2)], "marked")
    ]
    for name, row in data.iterrows():
        last = BLANK if pd.isna(row["last_change"]) else signed(row["last_change"])
        moves = [f"{row['mean_change']:.1f}%", signed(row["largest_change"]), label(row["year"]), last]
        rows.append(Row([name, signed(row["trend"]), *moves, fixed(row["mean_scaled_cv"], 2)]))
    header: list[list[Cell]] = [
        ["", "", ("Change in the scaled index", 4), ""],
        ["Run", "Trend a year", "Mean", "Largest", "In", f"Last {analysis.timeline.unit}", "Mean CV"],
    ]
    name = slug("sensitivities", analysis.tag)
    table = Table(
        name, words("table_sensitivities").markdown, header, rows, data.rename_axis("run").reset_index(), "lrrrrrr"
    )
    lines = {name: privacy.variant_index(variant) for name, variant in variants.items() if isinstance(variant, Variant)}
    with style.styled():
        canvas = over_the_index(
            analysis, lines, _THIS_PAPER, "Sensitivity runs" if len(lines) >= len(style.COLORS) else ""
        )
    return [
        Finding(words("finding_sensitivities"), [table, Figure.worded(name, words("figure_sensitivities"), canvas)])
    ]
