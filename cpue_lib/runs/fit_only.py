"""From settings to results.json and index.csv, with no notebook."""

import json
from pathlib import Path

from cpue_lib.data.sample import load
from cpue_lib.files import locate
from cpue_lib.results.remarks import failure_messages
from cpue_lib.results.results import result_files
from cpue_lib.review.fitting import fit
from cpue_lib.runs.folder import publish
from cpue_lib.runs.progress import Progress, Report
from cpue_lib.runs.resuming import made_from
from cpue_lib.settings.schema import Settings


def fit_only(settings: Settings, folder: Path, progress: Progress) -> Report:
    dataset = load(settings)
    progress("Fitting the model", 0.3)
    study = fit(dataset)
    files = result_files(study)
    earlier = folder / "index.csv"
    outdated = (folder / "paper.pdf").exists() and not (
        earlier.is_file() and earlier.read_bytes() == files["index.csv"]
    )
    warnings = publish(
        folder,
        files,
        [locate(settings.folder, name) for name in dataset.inputs],
        whole=False,
        confidential=dataset.settings.is_confidential,
        made_from=made_from(settings, dataset.inputs, paper=False),
    )
    warnings += (
        [f"The paper, tables and exports in {folder} are from an earlier run, not these results."] if outdated else []
    )
    warnings += [message for analysis in study.analyses.values() for message in failure_messages(analysis)]
    return Report(folder, json.loads(files["results.json"]), warnings)
