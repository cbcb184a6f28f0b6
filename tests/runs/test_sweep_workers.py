"""Workers and kernels stay warm, and still one run cannot affect the next."""

import json
import os
import time
from functools import partial

import nbformat
import pandas as pd
import psutil
import pytest
from nbformat.v4 import new_code_cell

from cpue_lib.data import inputs
from cpue_lib.runs.execute import execute
from cpue_lib.runs.kernel import Kernels
from cpue_lib.runs.progress import silent
from cpue_lib.runs.sweep.jobs import Job, Options, supervise
from cpue_lib.runs.sweep.workers import Crew, LostError
from cpue_lib.settings.sweep import read_sweep
from tests.support import project, snapshot, survey

pytestmark = pytest.mark.slow
DATED = (".pdf", ".docx")
VANDAL = """
import json, os, matplotlib, pandas
import cpue_lib.files
print(json.dumps([
    os.getpid(), os.path.basename(os.getcwd()), "left" in globals(), len(In),
    len(get_ipython().events.callbacks["post_execute"]),
    matplotlib.rcParams["lines.linewidth"], pandas.get_option("display.precision"), cpue_lib.files.locate is None,
]))
left, matplotlib.rcParams["lines.linewidth"], cpue_lib.files.locate = 1, 9, None
pandas.set_option("display.precision", 1)
get_ipython().events.register("post_execute", lambda: None)
os.chdir("..")
"""


def job(folder, name, paper=False, timeout=300, **overrides):
    settings = read_sweep(folder / "cod.yaml", overrides).runs[0].settings
    values = settings.as_values(given_only=True) | {"base_dir": str(folder)}
    return Job(name, values, str(folder / name), Options(paper, False, timeout))


def test_a_crash_or_a_hang_costs_one_task():
    with Crew() as crew:
        first = crew.call(os.getpid, 300)
        assert crew.call(os.getpid, 300) == first
        with pytest.raises(LostError, match=r"killed \(status 3\)"):
            crew.call(partial(os._exit, 3), 300)
        second = crew.call(os.getpid, 300)
        with pytest.raises(LostError, match="stopped at the time limit of 1 s"):
            crew.call(partial(time.sleep, 600), 1)
        third = crew.call(os.getpid, 300)
        with pytest.raises(LostError, match="an unexpected ValueError"):
            crew.call(partial(int, "a secret"), 300)
        fourth = crew.call(os.getpid, 300)
    assert len({first, second, third, fourth}) == 4
    assert not any(map(psutil.pid_exists, (first, second, third, fourth)))


def test_a_file_changed_between_two_runs_is_read_again(tmp_path):
    sets = survey()
    file = project(tmp_path, sets, "runs: {only: }").with_name("sets.csv")
    with Crew() as crew:
        assert supervise(job(tmp_path, "before"), crew).status == "done"
        assert supervise(job(tmp_path, "wrong", catch="absent"), crew).status == "failed"
        # Neither its size nor its date shows the change.
        was = file.stat()
        sets.assign(year=sets["year"] + 10).to_csv(file, index=False)
        os.utime(file, ns=(was.st_atime_ns, was.st_mtime_ns))
        assert file.stat().st_size == was.st_size
        assert supervise(job(tmp_path, "after"), crew).status == "done"
    assert [pd.read_csv(tmp_path / name / "index.csv")["year"][0] for name in ("before", "after")] == [2001, 2011]


def test_runs_share_a_table_and_let_go_of_one_not_used(tmp_path, monkeypatch):
    monkeypatch.setattr(inputs, "_shared", [])
    source = read_sweep(project(tmp_path, survey(), "runs: {only: }")).runs[0].settings.data[0]

    def grid(runs):
        for _ in range(runs):
            inputs.next_run()
        return inputs.Files().grid(tmp_path, source)

    assert grid(0) is not grid(0)
    first = grid(1)
    assert grid(1) is grid(1) is first
    assert grid(2) is not first


def test_only_shipped_code_shares_a_kernel(tmp_path):
    kernels, notebook = Kernels(warm=True, loads="os"), nbformat.v4.new_notebook(cells=[new_code_cell(VANDAL)])

    def seen(name, shipped):
        (tmp_path / name).mkdir()
        with kernels.lend(tmp_path / name, shipped) as kernel:
            ran, error = execute(notebook, kernel, silent, lambda: None)
            kernel.reusable = True
        assert (error, ran.cells[0].execution_count) == (None, 1)
        process, folder, *state = json.loads(ran.cells[0].outputs[0].text)
        assert folder == name
        return process, state

    try:
        runs = [seen("a", False), seen("b", True), seen("c", True), seen("d", False)]
    finally:
        kernels.close()
    (a, fresh), (b, after_own), (c, shared), (d, after_shared) = runs
    assert b == c
    assert len({a, b, d}) == 3
    assert fresh == after_own == after_shared
    assert shared[:3] == fresh[:3]
    assert not any(map(psutil.pid_exists, (a, b, d)))


def test_a_paper_from_a_used_kernel_is_that_from_a_new_one(tmp_path):
    project(tmp_path, survey(years=3, per_year=30), "runs: {only: }")
    with Crew() as crew:
        for name, per in (("new", 1), ("other", 100), ("used", 1)):
            assert supervise(job(tmp_path, name, paper=True, per=per), crew).status == "done"
    # The PDF and the Word file hold the time.
    new, used = (
        {path.name: content for path, content in snapshot(tmp_path / name).items() if path.suffix not in DATED}
        for name in ("new", "used")
    )
    assert {"paper.html", "paper.ipynb", "results.json"} <= set(new)
    assert [name for name in new if name != ".cpue.json" and new[name] != used[name]] == []
