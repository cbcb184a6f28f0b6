"""The manual's recipes fit and give the numbers that it quotes, and its links lead somewhere."""

import re

import pandas as pd
import pytest

import cpue_lib as cpue
from cpue_lib.study.variants import Variant, sensitivities
from tests.manual.recipes import RECIPES, yaml_blocks
from tests.support import PARAMETERS, ROOT, example

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PANEL = ROOT / "docs" / "panel.md"


def prose_of(page):
    return re.sub(r"^ *```.*?^ *```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.MULTILINE | re.DOTALL)


def anchors_of(page):
    headings = re.findall(r"^#+ (.+)$", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links_of(page):
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose_of(page)):
        path, _, anchor = target.partition("#")
        yield (page.parent / path).resolve() if path else page, anchor


def test_every_link_leads_somewhere():
    broken = [
        (page.name, path.name, anchor)
        for page in PAGES
        for path, anchor in links_of(page)
        if not path.exists() or (anchor and anchor not in anchors_of(path))
    ]
    assert broken == []


def test_the_readme_links_every_page():
    assert set(PAGES[1:]) - {path for path, _ in links_of(PAGES[0])} == set()


def test_every_picture_is_small_and_is_shown():
    pictures = set((ROOT / "docs" / "pictures").iterdir())
    assert pictures - {path for page in PAGES for path, _ in links_of(page)} == set()
    assert max(path.stat().st_size for path in pictures) < 100_000


def test_every_block_for_the_panel_is_a_recipe():
    assert len(list(yaml_blocks(PANEL))) == sum(name.startswith("panel: ") for name in RECIPES) >= 8


@pytest.mark.slow
@pytest.mark.parametrize("name", RECIPES)
def test_each_recipe_fits(name):
    settings = RECIPES[name].settings()
    if settings.template == "indices":
        assert (cpue.compare(settings).combination.index["cv"] > 0).all()
        return
    study = RECIPES[name].study()
    assert list(study.analyses) == list(settings.analyses or ["main"])
    for analysis in study.analyses.values():
        assert (analysis.index["cv"] > 0).sum() >= 5
        fitted = [name for name, one in sensitivities(analysis).items() if isinstance(one, Variant)]
        assert fitted == list(settings.sensitivities)


@pytest.mark.slow
def test_the_examples_for_other_programs_give_what_is_quoted():
    from_sas = RECIPES["sas: An example"].study().analyses["main"]
    assert (len(from_sas.sets), from_sas.result.amount.terms) == (3542, ("year",))
    assert set(from_sas.result.binomial.terms) == {"year", "depth", "area"}
    from_r = RECIPES["likelihood: An example"].study().analyses["main"].result.amount
    assert f"an `aic` of {from_r.aic:.2f}" in (ROOT / "docs" / "likelihood.md").read_text("utf-8")


@pytest.mark.slow
def test_the_panel_is_told_what_the_recipes_give():
    def analyses(heading):
        return list(RECIPES[f"panel: {heading}"].study().analyses.values())

    def shift(analysis, name):
        return sensitivities(analysis)[name].slopes.gap

    gears = analyses("Split at a gear change")
    j, circle = (f"{one.sets.year.min()}–{one.sets.year.max()} from {len(one.sets):,}" for one in gears)
    young, older = (one.sets["catch"].sum() for one in analyses("Juveniles, again"))
    cvs = [one.index["cv"].mean() for one in (example("sandbar_longline").analyses["main"], *analyses("Juveniles"))]
    estuaries = pd.read_csv(PARAMETERS / "data" / "hammerhead_nursery_sets.csv")["estuary"]
    (georgia,) = analyses("One survey from a file of many")
    quoted = [
        f"the trend is {shift(*analyses('Drop a region'), 'Gulf only'):.1f} points a year steeper",
        f"an index for {j} stations, and one for {circle}.",
        f"the mean CV rises from {cvs[0]:.2f} to {cvs[1]:.2f}",
        f"{young:.0f} count as young and {older:.0f} as older",
        f"give {len(analyses('Quarters')[0].index)} values",
        f"{(~estuaries.isin(georgia.sets['area'])).sum():,} of the {len(estuaries):,} rows",
    ]
    text = " ".join(PANEL.read_text("utf-8").split())
    assert [words for words in quoted if words not in text] == []
    assert georgia.checks["few_positives"] == georgia.checks["precision"] == "attention"
    assert all(0 < abs(shift(one, "Free hooks")) < 0.1 for one in analyses("Hook competition"))
