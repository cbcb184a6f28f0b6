import numpy as np
import pytest
import yaml

from tests.support import command, survey


@pytest.fixture
def guess(tmp_path, capsys):
    def guessed(sets):
        sets.to_csv(tmp_path / "sets.csv", index=False)
        assert command("new", tmp_path / "sets.csv") == 0
        text = capsys.readouterr().out
        return yaml.safe_load(text) | {"text": text}

    return guessed


def trawl():
    sets = survey()
    return sets[["year", "depth"]].assign(
        stratum=sets["area"].map({"East": 1, "North": 2, "West": 3}), weight=sets["catch"] * 0.37
    )


def test_a_seldom_recorded_count_gives_way_to_the_weight(guess):
    sets = trawl().assign(swept=0.04, catch_count=survey()["catch"].where(lambda own: own.index % 5 == 0))
    found = guess(sets)
    assert (found["catch"], found["effort"]) == ("weight", "swept")


@pytest.mark.parametrize(("name", "unit"), [("area", 1), ("area_km2", 1), ("stratum_area", 0.37)])
def test_the_areas_of_strata_are_no_factor(guess, name, unit):
    sets = trawl()
    found = guess(sets.assign(**{name: sets["stratum"].map({1: 1200, 2: 801, 3: 450}) * unit}))
    assert list(found["variables"]) == ["stratum", "depth"]
    assert f"# strata: {{variable: stratum, areas: {name}}}" in found["text"]


def test_a_rate_is_taken_where_there_is_no_effort(guess):
    sets = trawl().assign(density=lambda own: own["weight"] * 21)
    assert guess(sets)["catch"] == "density"
    assert guess(sets.assign(swept=0.04))["catch"] == "weight"


def test_values_overrule_names(guess):
    sets = survey().rename(columns={"catch": "cod", "year": "season", "station": "number"})
    sets = sets.assign(year_class=3.5, total=sets["cod"] + 9, lat=5e6, lon=4e5, hooks=sets["hooks"] / 1000)
    found = guess(sets.assign(season=[f"{year}/{year + 1}" for year in sets["season"]], seen=np.sign(sets["cod"])))
    assert [found.get(key) for key in ("year", "catch", "latitude", "cpue_units")] == ["season", "cod", None, None]
    assert "# seen:" not in found["text"]


def test_accents_survive_a_shell_and_the_file_is_never_replaced(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    survey().rename(columns={"catch": "pêché"}).to_csv("relevé ā.csv", index=False)
    assert command("new", "relevé ā.csv") == 0
    (tmp_path / "shell.yaml").write_bytes(capsys.readouterr().out.encode("ascii"))
    assert command("new", "relevé ā.csv", "--out", "année/p.yaml") == 0
    assert '"../relevé ā.csv"' in (tmp_path / "année" / "p.yaml").read_text("utf-8")
    assert command("check", "shell.yaml") == command("check", "année/p.yaml") == 0
    assert command("new", "relevé ā.csv", "--out", "shell.yaml") == 2
    assert "already exists" in capsys.readouterr().err


def test_depth_temperature_and_the_season_are_proposed_as_smooths(guess):
    rng, sets = np.random.default_rng(0), trawl()
    sets = sets.assign(bottom_temp=rng.normal(12, 3, len(sets)).round(1), salinity=rng.normal(30, 2, len(sets)))
    found = guess(sets.assign(julian_day=rng.integers(1, 366, len(sets))))
    assert found["variables"]["depth"] == {"type": "smooth"}
    for line in ("bottom_temp: {type: smooth}", "julian_day: {type: smooth, cyclic: [0.5, 366.5]}", "salinity: {quan"):
        assert line in found["text"]
    summer = [f"{year}-{rng.integers(5, 9):02}-{rng.integers(13, 29)}" for year in sets["year"]]
    assert "day_of_year: {from: day_of_year(date), type: smooth}" in guess(sets.assign(date=summer))["text"]
