"""The tables that record how each submodel's terms were chosen."""

from dataclasses import replace

import pandas as pd

from cpue_lib.model.selection.backward import Backward, Run
from cpue_lib.model.selection.criteria import Steps
from cpue_lib.model.selection.forward import Forward, MixedTrial
from cpue_lib.paper.blocks import Cell, Row, Table
from cpue_lib.paper.facts.fits import FitFacts
from cpue_lib.paper.tables import criteria, stepwise
from cpue_lib.paper.tables.build import heading
from cpue_lib.paper.tables.smooths import smooths
from cpue_lib.results.saying import say
from cpue_lib.settings.model_keys import Part
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording import naming
from cpue_lib.wording.text import BLANK, capital, fixed, p_value, slug, whole

_TEST_COLUMNS: dict[Part, dict[str, str]] = {
    "binomial": {
        "num_df": "Num DF",
        "den_df": "Den DF",
        "chi_square": "Chi-square",
        "f": "F",
        "p_chi_square": "Pr > ChiSq",
        "p": "Pr > F",
    },
    "positive": {"num_df": "Num DF", "den_df": "Den DF", "f": "F", "p": "Pr > F"},
}
_TEST_COLUMNS["catch"] = _TEST_COLUMNS["binomial"]
_RATIO_COLUMNS = {"num_df": "DF", "chi_square": "Chi-square", "p": "Pr > ChiSq"}


def selection(analysis: Analysis) -> list[Table]:
    """The tables that suit the analysis' selection rule."""
    tables = _of_the_rule(analysis)
    if analysis.settings.spatial and analysis.settings.selection != "none":
        steps = 1 + (analysis.settings.selection == "forward")
        remark = say(analysis, "fitted_without_fields").markdown
        tables[:steps] = [replace(table, caption=f"{table.caption} {remark}") for table in tables[:steps]]
    return [*tables, *smooths(analysis)]


def _of_the_rule(analysis: Analysis) -> list[Table]:
    settings = analysis.settings
    if settings.selection == "forward":
        fit = [_fit(analysis)] if FitFacts(analysis).shows_aic else []
        return [stepwise.steps(analysis), stepwise.deviance_analysis(analysis), *fit]
    if any(isinstance(selected.selection, Steps) for selected in analysis.result.parts.values()):
        return [criteria.steps(analysis)]
    runs: dict[Part, tuple[Run, ...]] = {}
    for part, selected in analysis.result.parts.items():
        model = selected.model
        if isinstance(selected.selection, Backward):
            runs[part] = selected.selection.runs
        elif model and model.type3 is not None:
            runs[part] = (Run(model.terms, model.n, model.aic, model.type3),)
    if (zero := analysis.result.amount.zero) and zero.terms and zero.type3 is not None:
        runs["zero"] = (Run(zero.terms, zero.n, zero.aic, zero.type3),)
    tests = [_type3(analysis, runs)] if runs else []
    complete = settings.selection == "backward" and settings.binomial_rows != "final_cells"
    # The table of tests has any AIC that means something, and without random terms there is little else to say of the
    # fit.
    complete |= settings.selection == "none" and all(m.part in runs and not m.effects for m in analysis.result.models)
    return tests if complete or (tests and not settings.by_likelihood) else [*tests, _fit(analysis)]


def _type3(analysis: Analysis, runs: dict[Part, tuple[Run, ...]]) -> Table:
    settings = analysis.settings
    terms = list(dict.fromkeys(term for of_part in runs.values() for term in of_part[0].terms))
    backward = settings.selection == "backward" and bool(settings.variables)
    families = {model.part: model.family for model in analysis.result.predictors}
    columns = {part: _RATIO_COLUMNS if settings.by_likelihood else _TEST_COLUMNS[part] for part in runs}
    rows = []
    for number in range(max(map(len, runs.values()))):
        current = {part: of_part[min(number, len(of_part) - 1)] for part, of_part in runs.items()}
        summaries = [
            (
                (f"AIC {fixed(run.aic, 1)}; " if settings.by_likelihood else "") + f"n = {run.n:,}"
                if number < len(runs[part])
                else f"As in run {len(runs[part])}",
                len(columns[part]),
            )
            for part, run in current.items()
        ]
        rows.append(Row([f"Run {number + 1}" if backward else "Model", *summaries], "heading"))
        # A term is shown as dropped until no submodel has had it for a run.
        going = [part for part, of_part in runs.items() if number < len(of_part)]
        shown = {term for part in going for term in runs[part][max(number - 1, 0)].terms}
        for term in (term for term in terms if term in shown):
            cells: list[Cell] = []
            for part, run in current.items():
                cells += (
                    _test_cells(columns[part], run, term, runs[part][0])
                    if part in going
                    else [("", len(columns[part]))]
                )
            rows.append(Row([capital(settings.label_of(term)), *cells]))
    header: list[list[Cell]] = [
        ["", *((capital(families[part].title), len(columns[part])) for part in runs)],
        ["Effect", *(label for part in runs for label in columns[part].values())],
    ]
    data = pd.concat(
        run.type3.rename_axis("term")
        .reset_index()
        .assign(submodel=families[part].label, run=number, n=run.n, aic=run.aic)
        for part, of_part in runs.items()
        for number, run in enumerate(of_part, 1)
    )
    several_runs = any(len(of_part) > 1 for of_part in runs.values())
    has_by = any(spec.by for spec in settings.smooths.values())
    caption = say(analysis, "table_tests", backward=backward, several_runs=several_runs, has_by=has_by).markdown
    leading = ["submodel", "run", "n", "aic"]
    data = data[[*leading, *data.columns.drop(leading)]]
    return Table(slug("selection", analysis.tag), caption, header, rows, data, "l" + "r" * (len(header[1]) - 1))


def _test_cells(columns: dict[str, str], run: Run, term: str, first: Run) -> list[Cell]:
    if term not in run.type3.index:
        status = "Not testable" if term in run.terms else "Dropped" if term in first.terms else "Not in this submodel"
        return [(status, len(columns))]
    test = run.type3.loc[term]
    cells = {
        "num_df": whole(test["num_df"]),
        "den_df": fixed(test["den_df"], 1 if test["den_df"] % 1 else 0, grouped=False),
        "chi_square": fixed(test["chi_square"], 2),
        "f": fixed(test["f"], 2),
        "p_chi_square": p_value(test["p_chi_square"]),
        "p": p_value(test["p"]),
    }
    return [cells[name] for name in columns]


def _fit(analysis: Analysis) -> Table:
    """The fit of each final submodel and, where AIC chose the random term, of its rivals."""
    settings, rows, records, failures = analysis.settings, [], [], []
    selections = {part: selected.selection for part, selected in analysis.result.parts.items()}
    trials = {part: rule.trials for part, rule in selections.items() if isinstance(rule, Forward) and rule.trials}
    header = [
        "Random term",
        "−2 LL" if settings.by_likelihood else "−2 Res LL",
        "AIC",
        "BIC",
        *(["DF", "Chi-square", "Pr > ChiSq"] if trials else []),
    ]
    for model in analysis.result.models:
        terms = " + ".join(map(settings.label_of, model.terms))
        pooled = f" cells of {naming.n_units(settings, len(model.sets))}" if model.n < len(model.sets) else ""
        rows.append(heading(f"{capital(model.family.title)} (n = {model.n:,}{pooled}): {terms}", len(header)))
        for trial in trials.get(model.part) or (MixedTrial(None, model.criterion, model.aic, model.bic),):
            random = (
                (*map(str, filter(None, [trial.term])), *settings.random_intercepts)
                if model.part in trials
                else model.random
            )
            label = capital(" + ".join(map(settings.label_of, random))) or "No random term"
            if model.fields and model.part not in trials:
                label = f"{label} + spatial fields" if random else "Spatial fields"
            chosen = model.part in trials and random == model.random
            cells = [f"{label} (chosen)" if chosen else label, *_trial_cells(trial, tested=bool(trials))]
            rows.append(Row(cells, "marked" if chosen else "plain"))
            records.append({
                "submodel": model.family.label, "random": " + ".join(random), "final": random == model.random,
                "neg2_res_ll": trial.criterion, "aic": trial.aic, "bic": trial.bic,
                "chi_square": trial.test and trial.test.chi_square, "p": trial.test and trial.test.p,
                "failure": trial.failure.message if trial.failure else "",
            })  # fmt: skip
            if trial.failure:
                failures.append((trial.term, model.family.title, trial.failure.kind))
    has_random = any(model.random for model in analysis.result.models)
    caption = say(analysis, "table_fit", has_trials=bool(trials), has_random=has_random, failures=failures).markdown
    return Table(
        slug("fit", analysis.tag),
        caption,
        [header],
        rows,
        pd.DataFrame(records),
        "l" + "r" * (len(header) - 1),
    )


def _trial_cells(trial: MixedTrial, tested: bool) -> list[Cell]:
    fit: list[Cell] = [fixed(value, 1) for value in (trial.criterion, trial.aic, trial.bic)]
    test = [whole(trial.test.df), fixed(trial.test.chi_square, 2), p_value(trial.test.p)] if trial.test else [BLANK] * 3
    return [*([("Could not be fitted", 3)] if trial.failure else fit), *(test if tested else [])]
