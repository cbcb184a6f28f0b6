"""The two styles of table for a forward selection: every candidate at every step, and the analysis of deviance."""

from collections.abc import Iterator
from dataclasses import asdict

import numpy as np
import pandas as pd

from cpue_lib.model.fitting.submodel import Submodel
from cpue_lib.model.selection.forward import Candidate, Forward, Step
from cpue_lib.paper.blocks import Cell, Row, Table
from cpue_lib.paper.tables.build import heading
from cpue_lib.results.saying import say
from cpue_lib.settings.terms import terms_named
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording.marked import Text
from cpue_lib.wording.text import capital, fixed, p_value, slug, whole

_DEVIANCE_COLUMNS = [
    "submodel", "term", "df", "residual_df", "deviance", "change", "reduction", "of_total", "log_likelihood",
]  # fmt: skip


def _selections(analysis: Analysis) -> Iterator[tuple[Submodel, Forward]]:
    for selected in analysis.result.parts.values():
        if selected.model and isinstance(selected.selection, Forward):
            yield selected.model, selected.selection


def _df(df: float) -> str:
    """A smooth's effective degrees of freedom need not be whole."""
    return fixed(df, 1) if round(df, 1) % 1 else whole(df)


def _is_pooled(analysis: Analysis, model: Submodel) -> bool:
    return model.part == "binomial" and analysis.settings.binomial_rows == "cells"


def _reason(analysis: Analysis, candidate: Candidate) -> Text:
    if candidate.barrier is None:
        return Text()
    failure = candidate.failure.kind if candidate.failure else ""
    return say(analysis, "why_rejected", barrier=candidate.barrier.name.lower(), failure=failure)


def _outcome(candidate: Candidate, step: Step, reason: Text, marks: dict[Text, str]) -> str:
    """The word in the last column. Reasons are too long for it, so each gets a letter in `marks`."""
    if candidate is step.entered:
        return "Required" if step.forced else "Entered"
    if not reason:
        return ""
    return f"Rejected\xa0({marks.setdefault(reason, chr(97 + len(marks)))})"


def steps(analysis: Analysis) -> Table:
    settings, rows, records = analysis.settings, [], []
    marks: dict[Text, str] = {}
    header = ["Term", "DF", "Deviance", "Deviance per DF", "%DIFF", "DELTA%", "Chi-square", "Pr > ChiSq", "Outcome"]
    for model, forward in _selections(analysis):
        name, null = model.family.label, forward.null
        cells_mark = " cells" if _is_pooled(analysis, model) else ""
        rows.append(heading(f"{capital(model.family.title)} (n = {forward.n:,}{cells_mark})", len(header)))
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
                fit, test, reason = candidate.fit, candidate.test, _reason(analysis, candidate)
                record = {"submodel": name, "step": number, "term": candidate.term.name}
                cells: list[Cell] = [""] * 7
                if fit and test:
                    record |= {
                        "residual_df": fit.df,
                        "deviance": fit.deviance,
                        "deviance_per_df": fit.per_df,
                        **asdict(test),
                    }
                    cells = [_df(fit.df), fixed(fit.deviance, 2), fixed(fit.per_df, 4), fixed(test.diff, 3),
                             fixed(test.delta, 3), fixed(test.chi_square, 2), p_value(test.p)]  # fmt: skip
                records.append(record | {"entered": candidate is step.entered, "rejected": reason.plain})
                label = capital(settings.label_of(candidate.term))
                rows.append(
                    Row(
                        [label, *cells, _outcome(candidate, step, reason, marks)],
                        "marked" if candidate is step.entered else "plain",
                    )
                )
        final = " + ".join(
            [*map(settings.label_of, model.terms), *(f"{settings.label_of(term)} (random)" for term in model.random)]
        )
        rows.append(Row([(f"Final model: {final}", len(header))], "total"))
    caption = say(analysis, "table_forward_steps", marks=marks).markdown
    return Table(slug("steps", analysis.tag), caption, [header], rows, pd.DataFrame(records), "lrrrrrrrl")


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
        frames.append(frame[_DEVIANCE_COLUMNS])
        rows.append(heading(f"{capital(model.family.title)}", len(header)))
        for line in frame.itertuples():
            first = np.isnan(line.change)
            steps = [""] * 3 if first else [fixed(line.change, 1), fixed(line.reduction, 2), fixed(line.of_total, 1)]
            rows.append(Row([
                "Null model" if first else f"+ {settings.label_of(line.term)}", "" if first else _df(line.df),
                _df(line.residual_df), fixed(line.deviance, 1), *steps, fixed(line.log_likelihood, 1),
            ]))  # fmt: skip
        last = fits[-1]
        rows.append(
            Row(
                [
                    "Final model",
                    _df(forward.null.df - last.df),
                    _df(last.df),
                    fixed(last.deviance, 1),
                    fixed(change.sum(), 1),
                    fixed(100 * change.sum() / frame["deviance"][0], 2),
                    "",
                    fixed(last.log_likelihood, 1),
                ],
                "total",
            )
        )
    selections = list(_selections(analysis))
    caption = say(
        analysis, "table_deviance", pooled=any(_is_pooled(analysis, model) for model, _ in selections),
        has_interaction=any(term.is_interaction for _, forward in selections for term in terms_named(forward.entered)),
        has_other_random=any(term not in forward.entered for model, forward in selections for term in model.random),
    ).markdown  # fmt: skip
    return Table(slug("deviance", analysis.tag), caption, [header], rows, pd.concat(frames), "lrrrrrrr")
