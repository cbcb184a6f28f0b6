"""results.json and the CSVs that go with it."""

import json
import math
import platform
from dataclasses import asdict
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from cpue_lib.data.context import DEPTH, MONTH
from cpue_lib.data.notes import Note
from cpue_lib.model.analysis import Result, Selected
from cpue_lib.model.fitting.submodel import Submodel
from cpue_lib.model.selection.backward import Backward
from cpue_lib.model.selection.criteria import Steps
from cpue_lib.model.selection.forward import Forward
from cpue_lib.privacy import withholding as privacy
from cpue_lib.results.compositions import compositions_of
from cpue_lib.results.exports import fleet_notes
from cpue_lib.results.remarks import model_notes, worded_checks
from cpue_lib.results.spreadsheet import to_csv
from cpue_lib.review.compositions import Composition
from cpue_lib.study.analysis import Analysis
from cpue_lib.study.study import Study
from cpue_lib.study.variants import Variant, sensitivities
from cpue_lib.version import __version__

FORMAT = 1
_DETAILS = ("title", "found", "standard", "effect", "advice", "note", "tried")
_OF_STEPS = ("per_year", "unit", "names")
_LIBRARIES = ("numpy", "scipy", "pandas", "statsmodels", "matplotlib", "seaborn", "papermill", "nbconvert")


@cache
def versions() -> dict[str, str]:
    return {"cpue": __version__, "Python": platform.python_version(), **{name: version(name) for name in _LIBRARIES}}


def result_files(study: Study) -> dict[str, bytes]:
    """results.json and index.csv."""
    unfitted = study.dataset.unfitted
    results = {
        "format": FORMAT,
        "analyses": {name: _analysis(analysis, fleet_notes(study, name)) for name, analysis in study.analyses.items()},
        **({"unfitted": {name: why.message for name, why in unfitted.items()}} if unfitted else {}),
        "provenance": {"versions": versions(), "settings": study.settings.as_values(), "inputs": study.dataset.inputs},
    }
    text = json.dumps(strict_json(results), indent=2, allow_nan=False)
    return {
        "results.json": f"{text}\n".encode(),
        "index.csv": _stacked({name: _index(a) for name, a in study.analyses.items()}),
    }


def set_files(study: Study) -> dict[str, bytes]:
    """left_out.csv and, unless the data are confidential, sets.csv."""
    files = {"left_out.csv": _stacked({name: _left_out(analysis) for name, analysis in study.analyses.items()})}
    if not study.settings.is_confidential:
        files["sets.csv"] = _stacked({name: _modelled(analysis) for name, analysis in study.analyses.items()})
    return files


def _stacked(frames: dict[str, pd.DataFrame]) -> bytes:
    return to_csv(pd.concat(frames, names=["analysis"]).reset_index(level=0))


def _index(analysis: Analysis) -> pd.DataFrame:
    index = analysis.timeline.split(privacy.index_of(analysis))
    return index.assign(**{name: index[name].astype("Int64") for name in ("n", "n_positive")})


def _left_out(analysis: Analysis) -> pd.DataFrame:
    """A rule whose count is withheld has one line, with no file or row."""
    blank = pd.DataFrame({"file": [privacy.WITHHELD], "row": pd.array([None], dtype="Int64")})
    entries = [
        (blank if n is None else entry.sets).assign(reason=entry.reason, condition=entry.condition)
        for entry, n in zip(analysis.sample.ledger.entries, privacy.ledger_of(analysis).by_rule, strict=True)
    ]
    return pd.concat(entries) if entries else pd.DataFrame(columns=["file", "row", "reason", "condition"])


def _modelled(analysis: Analysis) -> pd.DataFrame:
    sets = analysis.sets.drop(columns=["vessel", "cluster", "trip", MONTH, DEPTH], errors="ignore").join(
        analysis.result.fates().add_suffix("_submodel")
    )
    for name, values in analysis.sample.variables.drop(columns="year").items():
        clash = name in ("analysis", "step" if analysis.timeline.has_steps else "") or (
            name in sets and not sets[name].equals(values)
        )
        if analysis.settings.variables[name].is_surface:
            sets[f"{name}_x"], sets[f"{name}_y"] = np.real(values), np.imag(values)
        else:
            sets[f"{name}_variable" if clash else name] = values
    return analysis.timeline.split(sets)


def _analysis(analysis: Analysis, of_exports: list[Note]) -> dict[str, Any]:
    ledger, result, timeline = analysis.sample.ledger, analysis.result, analysis.timeline
    checks, counts = worded_checks(analysis), privacy.ledger_of(analysis)
    return {
        **{part: _part(selected) for part, selected in result.parts.items()},
        **_zero(result),
        **_targeting(analysis),
        **_sensitivities(analysis),
        **_compositions(analysis),
        **({"time_step": {key: getattr(timeline, key) for key in _OF_STEPS}} if timeline.has_steps else {}),
        "index": _index(analysis).to_dict("records"),
        "trend": asdict(trend) if (trend := result.trend) else None,
        "covariance": _periods(analysis, result.covariance.index)
        | {"log_index": result.covariance.to_numpy().tolist()},
        "checks": {name: check.status for name, check in checks.items()},
        "check_details": {
            name: {key: getattr(check, key).plain for key in _DETAILS} | {"setting": check.setting}
            for name, check in checks.items()
        },
        "lo_df": result.lo_df,
        "checksums": analysis.sample.checksums,
        "ledger": {
            "read": counts.read,
            "left_out": [
                {"reason": entry.reason, "condition": entry.condition, "n": n}
                for entry, n in zip(ledger.entries, counts.by_rule, strict=True)
            ],
            "kept": len(analysis.sets),
        },
        "notes": [
            asdict(note) for note in (*analysis.sample.notes, *(one.note for one in model_notes(analysis)), *of_exports)
        ],
    }


def _periods(analysis: Analysis, periods: pd.Index) -> dict[str, Any]:
    columns = analysis.timeline.split(pd.DataFrame({"year": periods}))
    return {f"{name}s": values.tolist() for name, values in columns.items()}


def _compositions(analysis: Analysis) -> dict[str, Any]:
    def by_year(made: Composition) -> dict[str, Any]:
        tables = {"all": made.all, "female": made.female, "male": made.male}
        shares = {sex: table.rename(columns="{:.12g}".format).to_dict("index") for sex, table in tables.items()}
        return {
            analysis.timeline.key(year): row | {sex: shares[sex][year] for sex in shares if year in shares[sex]}
            for year, row in made.yearly.to_dict("index").items()
        }

    each = {
        kind: by_year(one.composition) if one.composition else {} for kind, one in compositions_of(analysis).items()
    }
    return {"compositions": each} if each else {}


def _zero(result: Result) -> dict[str, Any]:
    if not (zero := result.amount.zero):
        return {}
    steps = result.parts["catch"].selection
    dropped = {"dropped": steps.dropped(of_zeros=True)} if isinstance(steps, Steps) else {}
    return {"zero": {"terms": zero.terms, "random": [], **dropped, **_tests(zero)}}


def _sensitivities(analysis: Analysis) -> dict[str, Any]:
    def summary(variant: Variant) -> dict[str, Any]:
        index = privacy.variant_index(variant)
        shift = {"trend_change": variant.slopes.gap, "level_ratio": variant.level, "mean_scaled_cv": variant.cvs[1]}
        return shift | _periods(analysis, index.index) | {"scaled": index.tolist()}

    each = {name: summary(one) if isinstance(one, Variant) else None for name, one in sensitivities(analysis).items()}
    return {"sensitivities": each} if each else {}


def _targeting(analysis: Analysis) -> dict[str, Any]:
    if not (choice := analysis.sample.choice):
        return {}
    coefficients = choice.species["estimate"][choice.species["shown"]].to_dict()
    return {"targeting": {"threshold": choice.threshold, "n": len(analysis.sets), "coefficients": coefficients}}


def _tests(model: Submodel) -> dict[str, Any]:
    if model.type3 is None:
        return {}
    tests = model.type3.to_dict("index")
    return {"type3": {term: test | {"num_df": int(test["num_df"])} for term, test in tests.items()}}


def _part(selected: Selected) -> dict[str, Any]:
    model, selection = selected.model, selected.selection
    if model is None:
        return {"terms": [], "random": [], "n": 0}
    summary: dict[str, Any] = {"terms": model.terms, "random": model.random}
    if isinstance(selection, Backward):
        summary["dropped"] = selection.dropped
    elif isinstance(selection, Steps):
        summary["dropped"] = selection.dropped()
    elif isinstance(selection, Forward):
        summary["entered"] = selection.entered
    summary |= {
        "omitted": selected.omitted,
        "n": model.n,
        "aic": model.aic,
        "bic": model.bic,
        "variances": model.variances,
    }
    if not math.isnan(model.family.shape):
        summary[model.family.shape_name] = model.family.shape
    if model.spread:
        summary["dispersion_trend"] = {
            "slope": model.spread.slope,
            "se": math.sqrt(model.spread.variance),
            "year": model.spread.centre,
        }
    if model.estimates.maximum:
        summary["log_likelihood"] = model.estimates.maximum.log_likelihood
    if model.smooths:
        summary["edf"] = {name: edf.sum() for name, edf in model.edf.items()}
    return summary | _tests(model) | ({"fields": model.fields} if model.fields else {})


def strict_json(value: Any) -> Any:
    """Strict JSON has no NaN."""
    if isinstance(value, dict):
        return {key: strict_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(strict_json, value))
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
