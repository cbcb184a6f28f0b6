"""The two styles of table for a forward selection: every candidate at every step, and the analysis of deviance."""

from collections.abc import Iterator
from dataclasses import asdict

import numpy as np
import pandas as pd

from cpue_lib.model.fitting.submodel import Submodel
from cpue_lib.model.selection.forward import Barrier, Candidate, Forward, Step
from cpue_lib.paper.blocks import Cell, Row, Table, slug
from cpue_lib.paper.tables.build import heading
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording import naming
from cpue_lib.wording.text import capital, escape, fixed, p_value, whole

_BARRIERS = {
    Barrier.ONE_OUTCOME: "a cell has only zeros or only positives",
    Barrier.EMPTY_CELL: "a cell is empty, and levels are weighted equally",
    Barrier.MANY_LEVELS: "there are too few data for so many levels",
    Barrier.NO_DF: "it adds nothing to the terms already in",
    Barrier.SATURATED: "it would leave no degrees of freedom",
}


def _selections(analysis: Analysis) -> Iterator[tuple[Submodel, Forward]]:
    for selected in analysis.result.parts.values():
        if selected.model and isinstance(selected.selection, Forward):
            yield selected.model, selected.selection


def _cells(analysis: Analysis, model: Submodel) -> str:
    return " cells" * (model.part == "binomial" and analysis.settings.binomial_rows == "cells")


def _reason(candidate: Candidate) -> str:
    if candidate.barrier is None:
        return ""
    return _BARRIERS.get(candidate.barrier) or (
        candidate.failure.message.partition(". ")[0] if candidate.failure else ""
    )


def _outcome(candidate: Candidate, step: Step, marks: dict[str, str]) -> str:
    """The word in the last column. Reasons are too long for it, so each gets a letter in `marks`."""
    if candidate is step.entered:
        return "Required" if step.forced else "Entered"
    if not (reason := _reason(candidate)):
        return ""
    return f"Rejected\xa0({marks.setdefault(reason, chr(97 + len(marks)))})"


def steps(analysis: Analysis) -> Table:
    settings, rows, records = analysis.settings, [], []
    marks: dict[str, str] = {}
    header = ["Term", "DF", "Deviance", "Deviance per DF", "%DIFF", "DELTA%", "Chi-square", "Pr > ChiSq", "Outcome"]
    for model, forward in _selections(analysis):
        name, null = model.family.label, forward.null
        rows.append(heading(f"{capital(model.family.title)} (n = {forward.n:,}{_cells(analysis, model)})", len(header)))
        rows.append(Row(["Null model", whole(null.df), fixed(null.deviance, 2), fixed(null.per_df, 4), *[""] * 5]))
        records.append(
            {
                "submodel": name,
                "step": 0,
                "term": "null model",
                "residual_df": null.df,
                "deviance": null.deviance,
                "deviance_per_df": null.per_df,
            }
        )
        for number, step in enumerate(forward.steps, 1):
            base = " + ".join(map(settings.label_of, step.base)) or "the null model"
            rows.append(Row([(f"Step {number}: added to {base}", len(header))], "subheading"))
            for candidate in step.candidates:
                fit, test = candidate.fit, candidate.test
                record = {"submodel": name, "step": number, "term": candidate.term.name}
                cells: list[Cell] = [""] * 7
                if fit and test:
                    record |= {
                        "residual_df": fit.df,
                        "deviance": fit.deviance,
                        "deviance_per_df": fit.per_df,
                        **asdict(test),
                    }
                    cells = [whole(fit.df), fixed(fit.deviance, 2), fixed(fit.per_df, 4), fixed(test.diff, 3),
                             fixed(test.delta, 3), fixed(test.chi_square, 2), p_value(test.p)]  # fmt: skip
                records.append(record | {"entered": candidate is step.entered, "rejected": _reason(candidate)})
                label = capital(settings.label_of(candidate.term))
                rows.append(
                    Row(
                        [label, *cells, _outcome(candidate, step, marks)],
                        "marked" if candidate is step.entered else "plain",
                    )
                )
        final = " + ".join(
            [*map(settings.label_of, model.terms), *(f"{settings.label_of(term)} (random)" for term in model.random)]
        )
        rows.append(Row([(f"Final model: {final}", len(header))], "total"))
    caption = (
        f"Forward selection{naming.in_analysis(analysis)}, with every candidate at each step. DF is the residual "
        "degrees of freedom. %DIFF is the percent fall in deviance/DF from the null model, and DELTA% the part of "
        "that due to the candidate. The chi-square tests it against the model before the step."
    )
    if settings.reduction_base == "previous":
        caption += " Entry was judged on the fall relative to the model before the step, not on DELTA%."
    if marks:
        caption += "".join(
            f" A term marked ({mark}) was rejected because {escape(why)}." for why, mark in marks.items()
        )
    return Table(slug("steps", analysis.label), caption, [header], rows, pd.DataFrame(records), "lrrrrrrrl")


def deviance_analysis(analysis: Analysis) -> Table:
    settings, rows, frames = analysis.settings, [], []
    header = [
        "Model",
        "DF",
        "Residual DF",
        "Residual deviance",
        "Change",
        "% reduction",
        "% of total",
        "Log likelihood",
    ]
    for model, forward in _selections(analysis):
        fits = [forward.null, *(candidate.fit for candidate in forward.path if candidate.fit)]
        frame = pd.DataFrame(map(asdict, fits)).rename(columns={"df": "residual_df"})
        change = -frame["deviance"].diff()
        frame = frame.assign(
            submodel=model.family.label,
            term=["null model", *forward.entered],
            df=-frame["residual_df"].diff(),
            change=change,
            reduction=100 * change / frame["deviance"].shift(),
            of_total=100 * change / change.sum(),
        )
        frames.append(
            frame[
                [
                    "submodel",
                    "term",
                    "df",
                    "residual_df",
                    "deviance",
                    "change",
                    "reduction",
                    "of_total",
                    "log_likelihood",
                ]
            ]
        )
        rows.append(heading(f"{capital(model.family.title)}", len(header)))
        for line in frame.itertuples():
            first = np.isnan(line.change)
            steps = [""] * 3 if first else [fixed(line.change, 1), fixed(line.reduction, 2), fixed(line.of_total, 1)]
            rows.append(Row([
                "Null model" if first else f"+ {settings.label_of(line.term)}", "" if first else whole(line.df),
                whole(line.residual_df), fixed(line.deviance, 1), *steps, fixed(line.log_likelihood, 1),
            ]))  # fmt: skip
        last = fits[-1]
        rows.append(
            Row(
                [
                    "Final model",
                    whole(forward.null.df - last.df),
                    whole(last.df),
                    fixed(last.deviance, 1),
                    fixed(change.sum(), 1),
                    fixed(100 * change.sum() / frame["deviance"][0], 2),
                    "",
                    fixed(last.log_likelihood, 1),
                ],
                "total",
            )
        )
    caption = (
        f"Analysis of deviance from the null to the final model{naming.in_analysis(analysis)}, with every term fixed. "
        "The % reduction is the change over the deviance before it, and the % of total is the change over all that the "
        "final model explains."
    )
    if any(_cells(analysis, model) for model, _ in _selections(analysis)):
        units = escape(naming.units(settings))
        caption += f" The binomial deviance is that of pooled cells, and its log likelihood that of single {units}."
    entered = [term for _, forward in _selections(analysis) for term in forward.entered]
    caption += " An interaction’s DF include any main effects that it brought in." * any("*" in t for t in entered)
    if any(term not in forward.entered for model, forward in _selections(analysis) for term in model.random):
        caption += " Random terms that were not chosen by deviance are left out."
    return Table(slug("deviance", analysis.label), caption, [header], rows, pd.concat(frames), "lrrrrrrr")
