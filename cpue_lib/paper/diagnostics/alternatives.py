"""The index and its uncertainty by other means: other families, the survey's design, and the bootstrap."""

from functools import partial

import pandas as pd

from cpue_lib.paper.blocks import Cell, Figure, Row, Table
from cpue_lib.paper.facts.sets import AbsentYears
from cpue_lib.paper.figures.overlays import over_the_index
from cpue_lib.paper.finding import Diagnostic, Finding
from cpue_lib.paper.tables.yearly import heading_of, year_rows
from cpue_lib.privacy import withholding as privacy
from cpue_lib.results.saying import say
from cpue_lib.review.diagnostics.predictive import is_overdispersed_poisson
from cpue_lib.review.diagnostics.ranking import FOLDS, Ranking, rank_families
from cpue_lib.series.comparing import on_scale_of, percent_from
from cpue_lib.study.analysis import Analysis
from cpue_lib.study.study import BOOTSTRAP
from cpue_lib.wording import naming
from cpue_lib.wording.marked import Text
from cpue_lib.wording.text import BLANK, capital, estimates, fixed, slug
from cpue_lib.wording.versions import grouped


def families(analysis: Analysis) -> Finding:
    settings, ranking, scaled = analysis.settings, rank_families(analysis.result), analysis.series.scaled
    analysis.failures.update({f"The {naming.family(name)} family": why for name, why in ranking.failures.items()})
    scores, exhibits = ranking.scores, list[Table | Figure]()
    others = {
        capital(naming.family(name)): on_scale_of(scaled, result.index.set_index("year")["index"])
        for name, result in ranking.results.items()
        if name != settings.family
    }
    gaps = pd.Series({name: percent_from(scaled, series).abs().mean() for name, series in others.items()}, dtype=float)
    if is_scored := len(scores) > 1 and ranking.n_scored:
        exhibits.append(_ranking_table(analysis, ranking))
    if others:
        canvas = over_the_index(analysis, others, capital(naming.family(settings.family)))
        exhibits.append(
            Figure.worded(slug("families", analysis.tag), say(analysis, "figure_families", gaps=gaps), canvas)
        )
    text = say(
        analysis,
        "finding_families",
        is_scored=is_scored,
        n_scored=ranking.n_scored,
        folds=FOLDS,
        gaps=gaps,
        n_unscored=len(analysis.sets) - ranking.n_scored,
        best=[
            name
            for name in scores.index
            if name == scores.index[0] or scores["gap"][name] <= 2 * scores["gap_se"][name]
        ],
        overdispersed=any(is_overdispersed_poisson(ranking.results[name].amount) for name in scores.index),
        poisson_has_aic=pd.notna(scores["delta_aic"].get("poisson")),
        failures=grouped({name: (name in ranking.results, why.kind) for name, why in ranking.failures.items()}),
    )
    return Finding(text, exhibits)


def _ranking_table(analysis: Analysis, ranking: Ranking) -> Table:
    scores = ranking.scores.assign(mean_cv=[ranking.results[name].index["cv"].mean() for name in ranking.scores.index])
    columns = [estimates(scores[name]) for name in ("crps", "gap", "gap_se", "rmse", "brier", "mean_cv")]
    aics = [
        f"{fixed(aic, 1)} ({group})" if isinstance(group, str) else BLANK
        for group, aic in zip(scores["group"], scores["delta_aic"], strict=True)
    ]
    by_aic = bool(scores["delta_aic"].notna().any())
    rows = [
        Row([capital(naming.family(name)), *cells], "marked" if name == analysis.settings.family else "plain")
        for name, *cells in zip(scores.index, *columns, *([aics] if by_aic else []), strict=True)
    ]
    caption = say(analysis, "table_families", by_aic=by_aic).markdown
    header = ["Family", "CRPS", "Gap", "SE", "RMSE", "Brier", "Mean CV", *(["ΔAIC"] if by_aic else [])]
    data = scores.rename_axis("family").reset_index()
    return Table(slug("families", analysis.tag), caption, [header], rows, data, "l" + "r" * (len(header) - 1))


def _yearly_table(analysis: Analysis, name: str, caption: Text, header: list[list[Cell]], data: pd.DataFrame) -> Table:
    rows = year_rows(analysis.timeline, data.index, *(estimates(values) for _, values in data.items()))
    return Table(
        slug(name, analysis.tag), caption.markdown, header, rows, data.reset_index(), "l" + "r" * data.shape[1]
    )


def design_based(analysis: Analysis) -> Finding:
    data = analysis.series.estimates[["index", "cv", "design_mean", "design_cv"]].drop(privacy.withheld_years(analysis))
    both = data[(data["index"] > 0) & (data["design_mean"] > 0)]
    if both.empty:
        return Finding(say(analysis, "finding_no_design_based"))
    scaled = on_scale_of(analysis.series.scaled, data["design_mean"])
    gaps = percent_from(analysis.series.scaled, scaled).abs()
    words = partial(
        say, analysis, gap=gaps.mean(), farthest_year=gaps.idxmax(), absent=AbsentYears.of(analysis),
        mean_cvs=both.dropna().mean().dropna().to_dict(), missed=data.index[data["design_mean"].isna()].tolist(),
        has_lone_sets=both["design_cv"].hasnans,
    )  # fmt: skip
    header: list[list[Cell]] = [
        ["", ("Model", 2), ("Stratified mean", 2)],
        [heading_of(analysis.timeline), "Index", "CV", "Mean", "CV"],
    ]
    table = _yearly_table(analysis, "design-based", words("table_design_based"), header, data)
    canvas = over_the_index(analysis, {"Stratified mean": scaled})
    return Finding(
        words("finding_design_based"), [table, Figure.worded(table.name, words("figure_design_based"), canvas)]
    )


def bootstrap(analysis: Analysis) -> Finding:
    if not analysis.resampled:
        return Finding(say(analysis, "not_computed", failure=analysis.failures[BOOTSTRAP].kind))
    data = analysis.series.estimates[["index", "model_cv", "boot_cv", "boot_lcl", "boot_ucl"]]
    both = data.dropna()
    ratios = (both["boot_cv"] / both["model_cv"]).tolist()
    text = say(analysis, "finding_bootstrap", ratios=ratios, mean_cvs=both.mean().to_dict())
    header: list[list[Cell]] = [
        ["", "", "Model", ("Bootstrap", 3)],
        [heading_of(analysis.timeline), "Index", "CV", "CV", "LCL", "UCL"],
    ]
    caption = say(analysis, "table_bootstrap", absent=AbsentYears.of(analysis))
    return Finding(text, [_yearly_table(analysis, "bootstrap", caption, header, data)] if ratios else [])


DIAGNOSTICS = (
    Diagnostic("families", lambda analysis: analysis.settings.compare_families, families),
    Diagnostic("design_based", lambda analysis: analysis.settings.strata, design_based),
    Diagnostic("bootstrap", lambda analysis: analysis.settings.bootstrap, bootstrap),
)
