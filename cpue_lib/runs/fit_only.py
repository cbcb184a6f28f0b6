"""From settings to results.json and index.csv, with no notebook."""

import json
from pathlib import Path

from cpue_lib.data.sample import load
from cpue_lib.errors import SettingsError
from cpue_lib.files import locate
from cpue_lib.results.remarks import failure_messages
from cpue_lib.results.results import result_files
from cpue_lib.review.fitting import fit
from cpue_lib.runs.folder import publish
from cpue_lib.runs.progress import Progress, Report
from cpue_lib.runs.resuming import made_from
from cpue_lib.settings.indices_keys import IndicesSettings
from cpue_lib.settings.schema import Settings


def fit_only(settings: Settings, folder: Path, progress: Progress) -> Report:
    if isinstance(settings, IndicesSettings):
        files, failures, confidential = _compared(settings, progress), [], False
    else:
        dataset = load(settings)
        progress("Fitting the model", 0.3)
        study = fit(dataset)
        files, confidential = result_files(study), dataset.settings.is_confidential
        failures = [message for analysis in study.analyses.values() for message in failure_messages(analysis)]
    results = json.loads(files["results.json"])
    inputs = results["provenance"]["inputs"]
    earlier = folder / "index.csv"
    outdated = (folder / "paper.pdf").exists() and not (
        earlier.is_file() and earlier.read_bytes() == files["index.csv"]
    )
    warnings = publish(
        folder,
        files,
        [locate(settings.folder, name) for name in inputs],
        whole=False,
        confidential=confidential,
        made_from=made_from(settings, inputs, paper=False),
    )
    warnings += (
        [f"The paper, tables and exports in {folder} are from an earlier run, not these results."] if outdated else []
    )
    return Report(folder, results, warnings + failures)


def _compared(settings: IndicesSettings, progress: Progress) -> dict[str, bytes]:
    from cpue_lib.data.indices.sources import gather
    from cpue_lib.results import indices
    from cpue_lib.runs.indices import results_of
    from cpue_lib.study.indices import compare_indices

    if settings.sweep:
        raise SettingsError("the comparison of a sweep has nothing to fit. Use `cpue run`.", "sweep")
    gathered = gather(settings, results_of)
    progress("Comparing the series", 0.3)
    return indices.result_files(compare_indices(gathered))
