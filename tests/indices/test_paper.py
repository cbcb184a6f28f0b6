import io
import json
import shutil

import nbformat
import numpy as np
import pandas as pd
import pytest

import cpue_lib as cpue
from tests.indices.helpers import STOCK, YEARS, composed, gathered, long_table, settings_for
from tests.support import PARAMETERS, ROOT, command, pdf_text, project, survey, texts

pytestmark = pytest.mark.slow
DRIFT = (YEARS, np.exp(0.07 * np.arange(20)))


def paper(folder, table, **keys):
    return composed(cpue.compare(settings_for(folder, table, **keys)))


def test_the_verdict_names_the_series_that_was_made_to_conflict(tmp_path):
    text, _, files = paper(tmp_path, long_table(A=YEARS, B=YEARS[:15], C=YEARS[4:], Drifter=DRIFT))
    assert "three clearly agree and three clearly conflict" in text and "Drifter conflicts with A," in text
    assert "The conflicts of Drifter matter little here" in text
    results = json.loads(files["results.json"])["combined"]
    index = pd.DataFrame(results["index"]).set_index("year")["index"]
    assert index.to_numpy() == pytest.approx((STOCK / STOCK.mean()).to_numpy(), rel=0.15)
    assert f"In 2018–2020 the combined index averaged {1 - index[-3:].mean():.0%} below its long-term mean" in text
    assert results["against_the_others"]["Drifter"]["drift"]["percent"] == pytest.approx(7.25, abs=0.7)


def test_the_exports_hold_every_series_and_the_combination_and_read_back(tmp_path):
    table = long_table(A=YEARS, Combined=YEARS[::2])
    table.loc[0, "index"] = 0
    text, _, files = paper(tmp_path, table)
    assert "A was zero in 2001" in text
    lines = files["exports/stock_synthesis.dat"].decode().splitlines()
    rows = np.array([line.split() for line in lines if not line.startswith("#")], dtype=float)
    assert rows[:, 2].tolist() == [1] * 19 + [2] * 10 + [3] * 20 + [0] and "# A: left out 2001 (zero)" in lines
    combined = pd.read_csv(io.BytesIO(files["index.csv"])).query("series == 'Combined (hierarchical)'")
    assert rows[29:49, 3:] == pytest.approx(np.c_[combined["index"], np.sqrt(np.log1p(combined["cv"] ** 2))])
    assert "Combined: NOT WRITTEN HERE" in files["exports/bam.dat"].decode()
    for name in ("cpue", "se"):
        (tmp_path / f"{name}.csv").write_bytes(files[f"exports/jabba_{name}.csv"])
    back = gathered(tmp_path, indices=[{"data": "cpue.csv", "se": "se.csv"}]).series["A"].rows
    assert back.to_numpy() == pytest.approx(table[["index", "cv"]][1:20].to_numpy())


def test_series_that_share_no_year_are_given_no_trend_across_them(tmp_path):
    text, _, files = paper(tmp_path, long_table(A=YEARS[:8], B=YEARS[:8], C=YEARS[12:]))
    assert "No shared year links these groups of series: A and B (2001–2008); C (2013–2020)" in text
    assert "should not be fitted as one series" in text and "its long-term mean (95%" not in text
    assert json.loads(files["results.json"])["combined"]["trend"] is None
    assert b"NOT TO BE FITTED" in files["exports/stock_synthesis.dat"]


def test_a_series_that_alone_links_two_periods_is_named_and_is_not_blamed_for_their_levels(tmp_path):
    text, _, files = paper(tmp_path, long_table(Early=YEARS[:10], Late=YEARS[10:], Bridge=YEARS))
    assert "Bridge is the only link between 2001–2010 and 2011–2020" in text
    assert json.loads(files["results.json"])["combined"]["against_the_others"]["Bridge"]["finding"] == "agree"


def test_one_shared_year_cannot_be_compared_and_nothing_is_combined_unasked(tmp_path):
    text, _, files = paper(tmp_path, long_table(A=YEARS[:10], B=YEARS[9:]), combine="none")
    assert "A | B | 2010 | 1 | – | – | – | Cannot be compared" in text
    assert "combined index" not in text.lower() and json.loads(files["results.json"])["combined"] is None


def test_an_unconverged_sampler_is_said_to_be_so(tmp_path, monkeypatch):
    monkeypatch.setattr("cpue_lib.model.hierarchical.WARMUP", 0)
    monkeypatch.setattr("cpue_lib.model.hierarchical.KEPT", 4)
    text, *_ = paper(tmp_path, long_table(A=YEARS, B=YEARS, C=YEARS))
    assert "They did not converge" in text and "The combined index should not be used" in text


@pytest.mark.parametrize("seed", range(8))
def test_random_series_make_a_paper(tmp_path, seed):
    rng = np.random.default_rng(seed)
    spans = [np.sort(rng.choice(20, 2, replace=False)) for _ in range(rng.choice([2, 3, 5, 13]))]
    years = {f"*S{n}* <b>": YEARS[a : b + 1 : rng.choice([1, 1, 2])] for n, (a, b) in enumerate(spans)}
    text, *_ = paper(tmp_path, long_table(rng.choice([0.05, 0.6]), **years))
    assert "## Discussion" in text and r"\*S0\* \<b\>" in text
    assert not any(slip in text for slip in (" .", " ,", "()", "..", "None,"))


def test_the_example_is_run_edited_and_run_again(tmp_path, capsys):
    shutil.copytree(PARAMETERS, tmp_path / "in", ignore=shutil.ignore_patterns("simulate"))
    file, out = tmp_path / "in" / "sandbar_indices.yaml", tmp_path / "out"
    assert command("check", file) == 0 and "still to be fitted: sandbar_longline.yaml" in capsys.readouterr().out
    assert command("run", file, "--out", out) == 0
    assert "Warning" not in capsys.readouterr().err and (out / "to_check.html").is_file()
    notebook = nbformat.read(out / "paper.ipynb", 4)
    next(
        cell for cell in notebook.cells if cell.id == "abstract"
    ).source += " Its CVs average {{combined_mean_cv}}, we add."
    nbformat.write(notebook, out / "paper.ipynb")
    assert command("run", file, "--out", out, "-p", "indices.3.analysis", "restricted") == 0
    cv = pd.read_csv(out / "index.csv").query("series == 'Combined'")["cv"].mean()
    for text in texts(out):
        assert f"Its CVs average {cv:.2f}, we add." in text and "The data in this paper are simulated" in text


def test_a_sweeps_report_keeps_its_edits_and_its_record(tmp_path):
    runs = "runs: {early: {filters: [year <= 2003]}, late: {filters: [year >= 2003]}, all: }"
    file, out = project(tmp_path, survey(), runs), tmp_path / "out"
    assert command("sweep", file, "--out", out, "--fit-only") == 0
    assert "The run “late” cannot be compared with “early”" in pdf_text(out / "index.pdf")
    notebook = nbformat.read(out / "index.ipynb", 4)
    next(cell for cell in notebook.cells if cell.id == "abstract").source += " We prefer the last."
    nbformat.write(notebook, out / "index.ipynb")
    assert command("render", out / "index.ipynb") == 0 and (out / "sweep.json").is_file()
    assert command("sweep", file, "--out", out, "--fit-only", "-p", "runs.east", "{filters: [area == 'East']}") == 0
    text = pdf_text(out / "index.pdf")
    assert "four runs" in text and "We prefer the last." in text and "References" not in text
    assert "Acknowledgments" not in text


def test_a_sweeps_warnings_are_printed_and_like_names_keep_their_own_exhibits(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "released" / "9ae1aa2" / "sweep", tmp_path / "sweep")
    record = json.loads((folder / "sweep.json").read_bytes())
    runs = [run | {"species": name} for name in ("Cod > 40", "Cod < 40", "鱈", "鮪") for run in record["runs"]]
    (folder / "sweep.json").write_text(json.dumps(record | {"runs": runs, "warnings": ["Too few vessels differ."]}))
    text, notebook, _ = composed(folder)
    anchors = {cell.metadata["cpue"].get("anchor", "") for cell in notebook.cells}
    assert sum(anchor.startswith(("table-differences", "figure-runs")) for anchor in anchors) == 8
    assert "**Caution:** Too few vessels differ." in text


def test_the_calls_of_a_stored_report_still_work():
    report = cpue.Comparison(ROOT / "tests" / "released" / "9ae1aa2" / "sweep")
    (group,) = report.by_species().values()
    figures, table, finding = report.differences(group)
    first, second = (one.index["index"] / one.index["index"].mean() for one in group)
    assert table.data["mean_difference"][1] == pytest.approx(100 * (second / first - 1).abs().mean())
    assert len(figures) == 1 and finding.startswith("For Cod, the run farthest from")
    assert report.surveys == "the Test Survey" and report.small_multiples() == [] and len(report.run_table().rows) == 2
