import json
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import nbformat
import pandas as pd
import psutil
import pytest
from distributed import Client, LocalCluster
from filelock import FileLock
from nbformat.v4 import new_code_cell

import cpue_lib as cpue
from cpue_lib.errors import OutputError, SettingsError
from cpue_lib.runs.sweep.jobs import Options
from cpue_lib.runs.sweep.sweep import run_all
from cpue_lib.settings.sweep import read_sweep
from tests.support import PARAMETERS, command, pdf_text, project, survey

pytestmark = pytest.mark.slow
SETS = survey().assign(hake=survey(1)["catch"], unicorn=0)
SPECIES = "variables: {area: {}}\neach_species: {catch: Cod, hake: Hake, unicorn: Unicorn}\n"
FIT_ONLY = Options(paper=False, force=False, timeout=300)


def wait_for(condition, seconds=120):
    for _ in range(seconds * 20):
        if found := condition():
            return found
        time.sleep(0.05)
    pytest.fail("it never happened")


def test_runs_and_grids_expand(tmp_path):
    text = (
        "filters: [depth > 0]\nruns: {base: , a/b: {filters: [depth < 99], per: 10}}\ngrid: {alpha: [0.10], "
        "margins.binomial: [equal, observed]}"
    )
    runs = read_sweep(project(tmp_path, SETS, text)).runs
    assert [run.name for run in runs[::3]] == [
        "base__alpha-0.10__margins.binomial-equal",
        "a_b__alpha-0.10__margins.binomial-observed",
    ]
    last = runs[-1].settings
    assert (len(last.filters), last.per, last.alpha, last.margins.binomial) == (2, 10, 0.1, "observed")


def test_each_species_of_a_catch_table():
    rows = pd.read_csv(PARAMETERS / "data" / "sandbar_observer_catch.csv").query("species == 'TIGER'")
    run = read_sweep(PARAMETERS / "species_sweep.yaml", {"filters": []}).runs[-1]
    assert (run.name, run.settings.species, run.settings.scientific_name) == ("TIGER", "Tiger Shark", None)
    assert cpue.load(run.settings).samples["main"].sets["catch"].sum() == (rows["kept"] + rows["released"]).sum()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("runs: {a: {}, b: {alhpa: 1}}", r"runs.b.alhpa: .*\(In the run 'b'.\)"),
        ("grid: {alpha: [0.1, 7]}", "grid.alpha: 7 is not allowed"),
        ("runs: {a b: {}, A_b: {}}", "two runs would share the folder"),
        ("", "nothing to sweep over"),
    ],
)
def test_all_settings_are_validated_first(tmp_path, text, message):
    with pytest.raises(SettingsError, match=message):
        read_sweep(project(tmp_path, SETS, text))


def test_a_sweep_makes_papers_and_a_report_and_goes_on_past_a_failure(tmp_path):
    file, out = project(tmp_path, SETS, SPECIES), tmp_path / "out"
    assert command("sweep", file, "--out", out) == 1
    summary = pd.read_csv(out / "summary.csv", index_col="run")
    assert dict(summary["status"]) == {"catch": "done", "hake": "done", "unicorn": "failed"}
    assert summary["mean_cv"]["hake"] == pytest.approx(pd.read_csv(out / "hake" / "index.csv")["cv"].mean())
    assert "none of the 360 sets has a catch" in pdf_text(out / "index.pdf")
    assert 'href="hake/paper.html"' in (out / "index.html").read_text("utf-8")
    assert "Hake" in pdf_text(out / "hake" / "paper.pdf")

    notebook = nbformat.read(out / "hake" / "paper.ipynb", 4)
    next(cell for cell in notebook.cells if cell.id == "abstract").source += " Edited."
    nbformat.write(notebook, out / "hake" / "paper.ipynb")
    changed = read_sweep(file, {"each_species": {"catch": "Cod", "hake": {"species": "Hake", "alpha": 0.2}}})
    outcomes = run_all(changed, out, Options(True, False, 300), None, None, print)
    assert outcomes["catch"].skipped
    assert outcomes["hake"].remarks[0].startswith("Kept your edits of the notebook's cells: 1 changed.")
    assert "Edited." in pdf_text(out / "hake" / "paper.pdf")
    assert "0.2" in next((out / "hake" / "tables").glob("*settings.csv")).read_text("utf-8-sig")


def test_a_run_is_skipped_only_while_nothing_has_changed(tmp_path):
    file, out = project(tmp_path, SETS, "runs: {only: }"), tmp_path / "out"

    def skipped(**overrides):
        return run_all(read_sweep(file, overrides), out, FIT_ONLY, None, None, print)["only"].skipped

    assert [skipped(), skipped(), skipped(per=2)] == [False, True, False]
    SETS[1:].to_csv(tmp_path / "sets.csv", index=False)
    assert [skipped(per=2), skipped(per=2)] == [False, True]
    (out / "only" / "index.csv").unlink()
    assert not skipped(per=2)


def test_a_second_sweep_into_the_folder_is_refused(tmp_path, capsys):
    with FileLock(tmp_path / ".sweep.lock"):
        assert command("sweep", project(tmp_path, SETS, SPECIES), "--out", tmp_path) == 2
    assert "another sweep is writing" in capsys.readouterr().err


def hanging(tmp_path):
    """A sweep of one run, whose kernel says who it is and then sleeps."""
    sleeper = (
        "import os, time, "
        f"pathlib\npathlib.Path({str(tmp_path / 'pid')!r}).write_text(str(os.getpid()))\ntime.sleep(600)"
    )
    cells = [new_code_cell("", metadata={"tags": ["parameters"]}), new_code_cell(sleeper)]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), tmp_path / "own.ipynb")
    return project(tmp_path, SETS, "template: own.ipynb\nruns: {slow: }")


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_run_past_its_time_limit_is_reported(tmp_path):
    outcomes = run_all(read_sweep(hanging(tmp_path)), tmp_path / "out", Options(True, False, 1), None, None, print)
    assert (outcomes["slow"].status, outcomes["slow"].message[:28]) == ("failed", "stopped at the time limit of")


@pytest.mark.skipif(sys.platform == "win32", reason="signals are sent differently there")
@pytest.mark.parametrize("signal", [2, 9], ids=["ctrl-c", "killed"])
def test_ending_a_sweep_leaves_no_kernel(tmp_path, signal):
    # A process started in the background inherits an ignored Ctrl-C.
    start = "import signal; signal.signal(2, signal.default_int_handler); import cpue_lib.__main__"
    with subprocess.Popen(
        [sys.executable, "-c", start, "sweep", hanging(tmp_path), "--out", tmp_path / "out"]
    ) as sweep:
        kernel = psutil.Process(int(wait_for(lambda: (tmp_path / "pid").exists() and (tmp_path / "pid").read_text())))
        sweep.send_signal(signal)
    assert wait_for(lambda: is_gone(kernel), 20)
    assert not list((tmp_path / "out").rglob("paper.*"))


def test_a_cluster_with_no_workers_is_named_and_not_waited_for(tmp_path, monkeypatch):
    monkeypatch.setattr("cpue_lib.runs.sweep.pools.PATIENCE", 0.5)
    sweep = read_sweep(project(tmp_path, SETS, "grid: {per: [1, 2]}"))
    with (
        LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster,
        pytest.raises(OutputError, match="has had no workers"),
    ):
        run_all(sweep, tmp_path / "out", FIT_ONLY, None, cluster.scheduler_address, print)


def test_a_cluster_gives_the_same_results_though_a_worker_is_killed(tmp_path):
    file = project(tmp_path, SETS, "variables: {area: {}}\ngrid: {per: [1, 2, 3, 4]}")
    sweep, record = read_sweep(file), tmp_path / "scheduler.json"
    dask = [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", record]
    with ExitStack() as stack:

        def start(*line):
            process = stack.enter_context(subprocess.Popen(line, stderr=subprocess.DEVNULL, cwd=tmp_path))
            stack.callback(process.kill)
            return psutil.Process(process.pid)

        start(*dask, "scheduler", "--port", "0", *local)
        address = json.loads(
            wait_for(lambda: record.exists() and record.read_text().endswith("}") and record.read_text())
        )["address"]
        doomed, _ = (start(*dask, "worker", "--nthreads", "1", "--no-nanny", *local) for _ in range(2))
        with Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        with ThreadPoolExecutor(1) as pool:
            running = pool.submit(run_all, sweep, tmp_path / "cluster", FIT_ONLY, None, address, print)
            wait_for(doomed.children)
            doomed.kill()
            outcomes = running.result(240)
    assert {outcome.status for outcome in outcomes.values()} == {"done"}
    for run in sweep.runs:
        expected = cpue.fit(cpue.load(run.settings)).analyses["main"].index
        pd.testing.assert_frame_equal(
            pd.read_csv(tmp_path / "cluster" / run.name / "index.csv").drop(columns="analysis"), expected
        )
