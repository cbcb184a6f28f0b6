import json
import subprocess
import sys

import pandas as pd
import pytest

from tests.support import PARAMETERS, command, project, survey


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("alhpa: 0.1", "cod.yaml, line 5: alhpa: this is not a known key. Did you mean 'alpha'?"),
        ("data: set.csv", "line 4: data: there is no file 'set.csv'"),
        (
            "variables:\n  area: {}\n  dept: {}",
            "line 7: variables.dept: there is no column 'dept' in 'sets.csv'. Did you mean 'depth'?",
        ),
        ("filters:\n  - depth < 0", "line 6: filters.1.keep: 'depth < 0' keeps none of the 360 rows"),
        ("filters: [depth > 0]\nanalyses:\n  a:\n    filters: [depth < 0]", "line 8: analyses.a.filters.1.keep:"),
        (
            "variables: {era: {from: year > 2003}}",
            "line 5: variables.era: the lognormal submodel cannot be fitted: 'era' has one value a year",
        ),
    ],
    ids=range(6),
)
def test_bad_input_exits_2_with_one_message(tmp_path, capsys, text, message):
    assert command("fit", project(tmp_path, survey(), text), "--out", tmp_path / "out") == 2
    (said,) = [line for line in capsys.readouterr().err.splitlines() if not line.endswith("...")]
    assert message in said
    assert not (tmp_path / "out").exists()


def test_overrides_and_the_default_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    file = project(tmp_path, survey())
    assert command("fit", file, "-p", "variables.depth", "{breaks: [80]}", "-p", "missing_values", "-999") == 0
    results = json.loads((tmp_path / "reports" / "cod" / "results.json").read_bytes())
    assert results["analyses"]["main"]["binomial"]["terms"] == ["year", "depth"]


def test_a_settings_error_needs_no_heavy_import(tmp_path):
    script = "import sys\nfrom cpue_lib.commands.cli import main\ntry: main()\nexcept SystemExit: print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script, "run", project(tmp_path, survey(), "alpha: 2")],
        capture_output=True,
        text=True,
        check=True,
    )
    assert "must be less than 1" in done.stderr
    assert not {"numpy", "pandas", "papermill"} & set(done.stdout.split())


def test_check_shows_the_ledger_levels_and_warnings_without_fitting(tmp_path, capsys):
    sets = survey()
    sets.loc[3, "depth"] = -999
    text = (
        "filters: [{keep: hooks >= 90, reason: short lines}]\nvariables: {era: {from: year > 2003}, depth: "
        "{type: continuous}}"
    )
    assert command("check", project(tmp_path, sets.assign(hooks=sets["hooks"].mask(sets.index == 3, 100)), text)) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    kept = sets[(sets["hooks"] >= 90) | (sets.index == 3)]
    first = kept[kept["year"] == 2001]
    assert f"Short lines hooks >= 90 {360 - len(kept)} {len(kept)}" in lines
    assert any(line.startswith(f"2001 {len(first)} {(first['catch'] > 0).sum()} ") for line in lines)
    assert any(line.startswith("Warning: The value -999 of depth") for line in lines)


def test_new_guesses_a_file_that_fits(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sets = pd.read_csv(PARAMETERS / "data" / "sandbar_longline_annual.csv")
    sets = sets.assign(year=sets["year"].astype(str) + "-07-15")
    sets.rename(columns={"year": "Set Date", "latitude": "Lat", "longitude": "Lon", "depth": "Depth (m)"}).to_csv(
        "my sets.csv", index=False
    )
    assert command("new", "my sets.csv") == 0
    printed = capsys.readouterr().out
    assert all(
        "# GUESS" in line
        for line in printed.splitlines()
        if line.strip()[:1].isalpha() and line not in ("variables:", "margins: predicted")
    )
    (tmp_path / "p.yaml").write_text(printed, "utf-16")
    assert command("fit", "p.yaml") == 0
    results = json.loads((tmp_path / "reports" / "p" / "results.json").read_bytes())
    guessed = results["provenance"]["settings"]
    assert [guessed[key] for key in ("year", "catch", "effort", "latitude")] == [
        "year(`Set Date`)",
        "sandbar",
        "hooks",
        "Lat",
    ]
    assert results["analyses"]["main"]["binomial"]["terms"] == ["year", "area", "depth_m"]
