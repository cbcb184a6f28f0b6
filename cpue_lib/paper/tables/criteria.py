"""The table of the steps of a selection by likelihood."""

import pandas as pd

from cpue_lib.model.selection.criteria import Steps, Trial
from cpue_lib.paper.blocks import Cell, Row, Table
from cpue_lib.paper.tables.build import heading
from cpue_lib.results.saying import say
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording.text import capital, fixed, p_value, slug


def steps(analysis: Analysis) -> Table:
    settings, rows, records = analysis.settings, [], []
    name = "BIC" if settings.selection == "bic" else "AIC"

    def add(step: str, trial: Trial, before: Trial, final: bool, part: str) -> None:
        side = " in the extra zeros" if trial.of_zeros else " in the counts" if settings.is_inflated else ""
        label = f"Without {settings.label_of(trial.term)}{side}" if trial.term else "All terms"
        change = trial.criterion - before.criterion
        numbers: list[Cell] = [str(trial.n_parameters), fixed(trial.log_likelihood, 1), fixed(trial.criterion, 1)]
        numbers += [fixed(change, 1), p_value(trial.p)] if trial.term else ["", ""]
        rows.append(
            Row(
                [step, label, *([("Could not be fitted", 5)] if trial.failure else numbers)],
                "marked" if final else "plain",
            )
        )
        records.append(
            {
                "submodel": part,
                "step": step,
                **vars(trial),
                "failure": trial.failure.message if trial.failure else "",
                "change": change,
            }
        )

    for selected in analysis.result.parts.values():
        if selected.model and isinstance(selection := selected.selection, Steps):
            part = selected.model.family.title
            rows.append(heading(f"{capital(part)} (n = {selection.n_sets:,})", 7))
            for number, trial in enumerate(selection.path):
                add(str(number), trial, selection.path[max(number - 1, 0)], trial is selection.path[-1], part)
            for trial in selection.last:
                add("Not taken", trial, selection.path[-1], False, part)
    caption = say(analysis, "table_likelihood_steps").markdown
    header = [["Step", "Model", "Parameters", "Log likelihood", name, f"Change in {name}", "Pr > ChiSq"]]
    return Table(slug("selection", analysis.tag), caption, header, rows, pd.DataFrame(records), "llrrrrr")
