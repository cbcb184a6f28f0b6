"""The index and its uncertainty by other means: other families, the survey's design, and the bootstrap."""

import re

import pandas as pd

from cpue_lib.paper.blocks import Cell, Figure, Row, Table, slug
from cpue_lib.paper.diagnostics.finding import Finding, Offer
from cpue_lib.paper.diagnostics.lines import over_the_index
from cpue_lib.paper.tables.yearly import absent_remark, year_rows
from cpue_lib.paper.words.methods.distributions import QUASI_POISSON
from cpue_lib.paper.words.methods.shared import grouped
from cpue_lib.paper.years import year_name
from cpue_lib.privacy import withholding as privacy
from cpue_lib.review.checks.check import scaled_of
from cpue_lib.review.diagnostics.predictive import is_overdispersed_poisson
from cpue_lib.review.diagnostics.ranking import FOLDS, Ranking, rank_families
from cpue_lib.series.comparing import on_scale_of, percent_from
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording import naming
from cpue_lib.wording.text import BLANK, capital, cv, escape, estimates, fixed, listing, year_runs


def families(analysis: Analysis) -> Finding:
    settings, ranking = analysis.settings, rank_families(analysis.result)
    scores, own = ranking.scores, scaled_of(analysis)
    others = {
        capital(naming.family(name)): on_scale_of(own, result.index.set_index("year")["index"])
        for name, result in ranking.results.items()
        if name != settings.family
    }
    own_terms = "its own selection of terms" if settings.selection != "none" else "the terms that were specified"
    text = f"Each family was given {own_terms}."
    exhibits: list[Table | Figure] = []
    if len(scores) > 1 and ranking.n_scored:
        close = [naming.family(name) for name in scores.index[1:] if scores["gap"][name] <= 2 * scores["gap_se"][name]]
        text += (
            f" With those terms held, each predicted the same {escape(naming.n_units(settings, ranking.n_scored))} by "
            f"{FOLDS}-fold cross-validation, and was scored by the continuous ranked probability score (CRPS), which "
            f"judges the whole predicted distribution of CPUE. "
            + (
                f"No family was clearly best: {listing([naming.family(scores.index[0]), *close])} scored within two "
                "standard errors of the lowest."
                if close
                else f"The {naming.family(scores.index[0])} family scored best, by over two standard errors."
            )
        )
        if unscored := len(analysis.sets) - ranking.n_scored:
            text += (
                f" Not scored: {escape(naming.n_units(settings, unscored))} that some family left out, or could not "
                "predict from the other folds."
            )
        if any(is_overdispersed_poisson(ranking.results[name].amount) for name in scores.index):
            text += f" {QUASI_POISSON}" + " Its AIC has no such allowance." * bool(
                pd.notna(scores["delta_aic"].get("poisson"))
            )
        exhibits.append(_ranking_table(analysis, ranking))
    if others:
        gaps = {name: percent_from(own, series).abs().mean() for name, series in others.items()}
        farthest = max(gaps, key=gaps.__getitem__)
        alt = f"The {farthest} line lies farthest from the paper’s index, by {gaps[farthest]:.1f}% on average."
        extent = " to ".join(dict.fromkeys(f"{gap:.1f}%" for gap in (min(gaps.values()), gaps[farthest])))
        text += (
            f" The other {'indices' if len(gaps) > 1 else 'index'}, once scaled, lay {extent} from this one on average."
        )
        caption = (
            f"The index under each family{naming.in_analysis(analysis)}, over the limits of the "
            f"{naming.family(settings.family)} index."
        )
        exhibits.append(
            Figure(
                slug("families", analysis.label),
                caption,
                alt,
                over_the_index(analysis, others, capital(naming.family(settings.family))),
            )
        )
    # Causes that differ only in the family's own name are one.
    causes = {
        naming.family(name): f"{'scored' if name in ranking.results else 'fitted'}: "
        + re.sub(r"^an? .* needs counts", "a model of counts needs whole numbers", cause)
        for name, cause in ranking.failures.items()
    }
    for cause, names in grouped(causes).items():
        text += " " + escape(
            f"The {listing(names)} {'family' if len(names) == 1 else 'families'} could not be {cause}."
        )
    return Finding("Families", text, exhibits)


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
        for name, *cells in zip(scores.index, *columns, *[aics] * by_aic, strict=True)
    ]
    caption = (
        f"The families{naming.in_analysis(analysis)}, from the lowest CRPS; this paper’s is in bold. Lower is better "
        "for the CRPS, the root mean squared error of CPUE (RMSE), and the Brier score of whether there was a catch. "
        "Gap is the CRPS less the lowest, with its standard error. "
    )
    caption += (
        "ΔAIC comes from full likelihoods, and compares only models of the same response (in brackets) on "
        "the same data."
        if by_aic
        else "No AIC is given, since no two of these models have full likelihoods of the same data."
    )
    header = ["Family", "CRPS", "Gap", "SE", "RMSE", "Brier", "Mean CV", *["ΔAIC"] * by_aic]
    data = scores.rename_axis("family").reset_index()
    return Table(slug("families", analysis.label), caption, [header], rows, data, "l" + "r" * (len(header) - 1))


def design_based(analysis: Analysis) -> Finding:
    data, title = privacy.index_of(analysis).set_index("year"), "Design-based mean"
    data = data[["index", "cv", "design_mean", "design_cv"]].drop(privacy.withheld_years(analysis))
    both = data[(data["index"] > 0) & (data["design_mean"] > 0)]
    if both.empty:
        return Finding(
            title, "No year with an index had data from every stratum, so there is no design-based mean to compare."
        )
    own = scaled_of(analysis)
    scaled = on_scale_of(own, data["design_mean"])
    gaps = percent_from(own, scaled).abs()
    gap = gaps.mean()
    text = f"Once rescaled, the stratified mean differed from the index by {gap:.1f}% on average."
    if (paired := both.dropna()).size:
        text += (
            f" Its CVs averaged {cv(paired['design_cv'].mean())}, against {cv(paired['cv'].mean())} "
            "for the index in the same years."
        )
    if missed := year_runs(data.index[data["design_mean"].isna()]):
        text += f" There is none for {missed}, when a stratum had no data."
    header: list[list[Cell]] = [["", ("Model", 2), ("Stratified mean", 2)], ["Year", "Index", "CV", "Mean", "CV"]]
    where = naming.in_analysis(analysis)
    lone = f" The mean has no CV where a stratum had one {escape(naming.unit(analysis.settings))}."
    lone *= bool(both["design_cv"].isna().any())
    caption = f"The index and the design-based stratified mean{where}.{lone}{absent_remark(analysis)}"
    table = Table(
        slug("design-based", analysis.label),
        caption,
        header,
        year_rows(data.index, *(estimates(v) for _, v in data.items())),
        data.reset_index(),
        "lrrrr",
    )
    caption = f"The stratified mean{where}, rescaled to the index, over the index and its limits."
    alt = f"The stratified mean lies {gap:.1f}% from the index on average, and farthest in {year_name(gaps.idxmax())}."
    return Finding(
        title,
        text,
        [
            table,
            Figure(
                slug("design-based", analysis.label),
                caption,
                alt,
                over_the_index(analysis, {"Stratified mean": scaled}),
            ),
        ],
    )


def bootstrap(analysis: Analysis) -> Finding:
    data = analysis.index.set_index("year")[["index", "model_cv", "boot_cv", "boot_lcl", "boot_ucl"]]
    both = data.dropna()
    if both.empty:
        return Finding("Bootstrap", "No year had enough sets or clusters for a bootstrap CV.")
    ratios = both["boot_cv"] / both["model_cv"]
    text = (
        f"The bootstrap’s CVs averaged {cv(both['boot_cv'].mean())}, against "
        f"{cv(both['model_cv'].mean())} from the model; year by year they were {ratios.min():.2f} to "
        f"{ratios.max():.2f} times as large."
    )
    header: list[list[Cell]] = [["", "", "Model", ("Bootstrap", 3)], ["Year", "Index", "CV", "CV", "LCL", "UCL"]]
    caption = (
        f"The model’s CVs beside the bootstrap’s CVs and {naming.confidence(analysis.settings)} "
        f"limits{naming.in_analysis(analysis)}.{absent_remark(analysis)}"
    )
    rows = year_rows(data.index, *(estimates(values) for _, values in data.items()))
    return Finding(
        "Bootstrap",
        text,
        [Table(slug("bootstrap", analysis.label), caption, header, rows, data.reset_index(), "lrrrrr")],
    )


OFFERS: list[Offer] = [
    (lambda analysis: analysis.settings.compare_families, families),
    (lambda analysis: analysis.settings.strata, design_based),
    (lambda analysis: analysis.settings.bootstrap, bootstrap),
]
