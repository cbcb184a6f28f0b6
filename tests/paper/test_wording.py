import re

import numpy as np
import pandas as pd
import pytest

import cpue_lib as cpue
from cpue_lib import figures, methods, tables
from cpue_lib.paper.sections import targeting
from cpue_lib.series.timeline import CALENDAR
from cpue_lib.wording import text
from cpue_lib.wording.marked import Equation
from cpue_lib.wording.passages import Wording
from cpue_lib.wording.references import bibliography, works_of
from tests.support import EXAMPLES, PARAMETERS, analysis, example, study, survey

VARIABLES = {"area": {}, "depth": {"breaks": [50, 100]}}


@pytest.mark.parametrize(
    ("value", "printed"),
    [
        (1330.395, "1,330"),
        (9.996, "10.0"),
        (7227432, "7,230,000"),
        (0.5, "0.500"),
        (0.0123456, "0.0123"),
        (0.000012345, "0.0000123"),
        (0, "0"),
        (np.nan, "–"),
        (2e-14, "2.00e−14"),
    ],
)
def test_estimates_have_three_figures(value, printed):
    assert text.estimate(value) == printed


def test_lists_of_years():
    assert text.listing(CALENDAR.runs([1995, 1996, 1997, 1999, 2001, 2002])) == "1995–1997, 1999, 2001 and 2002"


def test_a_trend_is_called_one_only_if_its_interval_excludes_zero():
    sets = survey(years=10)
    assert cpue.describe(analysis(sets)).trend.startswith("showed no clear overall trend")
    assert cpue.describe(analysis(sets.assign(catch=sets["catch"] * 0.8 ** (sets["year"] - 2001)))).trend.startswith(
        "fell by"
    )
    assert "too few" in cpue.describe(analysis(survey(years=4))).trend


def test_residuals_are_not_passed_as_normal_when_they_are_not():
    sets, rng = survey(), np.random.default_rng(0)
    assert "detected no departure" in cpue.describe(analysis(sets.assign(catch=rng.lognormal(size=360)))).residuals
    assert "found a departure" in cpue.describe(analysis(sets.assign(catch=rng.exponential(size=360)))).residuals


@pytest.mark.parametrize(
    ("keys", "present", "absent"),
    [
        (
            {},
            [
                "backward selection",
                "α* = 0.05",
                "Pearson’s chi-square",
                "95% confidence",
                "two estimates as independent",
            ],
            ["random", "pooled", "Kenward"],
        ),
        (
            {"variance": "goodman", "limit_multiplier": 1.645},
            ["- V(c_y) V(p_y)", "90% confidence", "1.645"],
            ["two estimates as independent"],
        ),
        ({"variance": "correlated", "binomial_dispersion": "by_year"}, [r"\rho", "Kenward"], ["Pearson’s chi-square"]),
        (
            {"selection": "forward", "year_first": False, "reduction_base": "null_model"},
            ["Year competed", "of the null model"],
            ["backward"],
        ),
        (
            {"selection": "none", "terms": ["year*area"], "lo_df": "containment"},
            ["REML", "z_i^T b", "containment", "typical level"],
            ["least squares to"],
        ),
        ({"binomial_rows": "cells", "binomial_dispersion": "fixed"}, ["all candidate factors", "fixed at 1"], []),
        ({"family": "delta_gamma"}, ["delta-gamma", r"\phi \mu_i^2"], ["lognormal", "g_m"]),
        (
            {"family": "poisson", "effort": "hooks"},
            ["one Poisson model", r"\ln(E_i)", "negative binomial with the same mean"],
            ["logit", "lognormal", "submodel"],
        ),
        (
            {"family": "tweedie", "selection": "forward"},
            ["power of the model with every variable"],
            ["binomial", "E_i"],
        ),
    ],
    ids=range(9),
)
def test_the_methods_describe_what_was_run(keys, present, absent):
    fitted = study(survey(), variables=VARIABLES, **keys)
    blocks = [*methods.model(fitted), *methods.selection(fitted)]
    written = " ".join(block.latex if isinstance(block, Equation) else block for block in blocks)
    assert [phrase for phrase in present if phrase not in written] == []
    assert [phrase for phrase in absent if phrase in written] == []


@pytest.mark.parametrize("terms", [["area"], ["depth"]])
def test_weighting_by_area_is_claimed_only_where_the_model_has_the_strata(terms):
    strata = {"areas": {"East": 1, "North": 2, "West": 3}}
    fitted = study(survey(), variables=VARIABLES, selection="none", terms=terms, strata=strata, margins="area")
    claimed = "by the area of each stratum" in " ".join(map(str, methods.model(fitted)))
    warned = "could not be weighted by stratum area" in cpue.describe(fitted.analyses["main"]).cautions
    assert (claimed, warned) == (terms == ["area"], terms != ["area"])


def test_a_splines_coefficients_are_left_out():
    one = analysis(survey(), variables={"depth": {"type": "spline", "df": 2}}, always=["depth"])
    table = tables.coefficients(one)
    assert "its coefficients are left out" in table.caption
    assert not [row for row in table.rows if "Depth" in row.cells[0]]


def test_analyses_share_the_methods_that_they_have_in_common():
    blocks = methods.selection(study(survey(), variables=VARIABLES, analyses={"a": {}, "b": {"alpha": 0.2}}))
    assert [block[:15] for block in blocks if "α" in block] == ["**A analysis.**", "**B analysis.**"]
    assert sum("backward" in block for block in blocks) == 1
    assert sum("Trends were estimated" in block for block in blocks) == 1


def test_references_are_those_cited_and_none_twice():
    own = [
        "Lo, N.C., and others. 1992. Indices of relative abundance from fish spotter data based on "
        "delta-lognormal models.",
        "Able, A. 2000. First.",
    ]
    listed = bibliography("As in Lo et al. (1992) and (Goodman 1960).", own, works_of(Wording()))
    assert [entry[:6] for entry in listed] == ["Able, ", "Goodma", "Lo, N."]


def cells(table):
    return [[cell[0] if isinstance(cell, tuple) else cell for cell in row.cells] for row in table.rows]


def test_stations_have_totals_and_no_row_for_a_missing_year():
    sets = {"year": [2001, 2001, 2001, 2003, 2003], "area": list("AABBB"), "catch": [1, 2, 0, 3, 5]}
    table = tables.stations(analysis(sets, area="area"))
    assert cells(table) == [
        ["2001", "2", "1", "3"],
        ["2003", "0", "2", "2"],
        ["Total", "2", "3", "5"],
    ]


def test_sets_in_two_analyses_are_described_once():
    (coverage,) = example("sandbar_pelagic").coverages
    full = example("sandbar_pelagic").analyses["full"]
    assert (len(coverage.sets), len(coverage.fish)) == (len(full.sets), len(full.fish))
    assert len(study(survey(), analyses={"a": {}, "b": {"catch": "catch * 2"}}).coverages) == 2


def test_the_deviance_table_follows_the_papers_definitions():
    data = tables.selection(example("hammerhead_nursery").analyses["main"])[1].data
    for _, own in data.groupby("submodel"):
        deviance = own["deviance"].to_numpy()
        np.testing.assert_allclose(own["reduction"][1:], 100 * (1 - deviance[1:] / deviance[:-1]))
        np.testing.assert_allclose(own["of_total"][1:], 100 * -np.diff(deviance) / (deviance[0] - deviance[-1]))


@pytest.mark.parametrize("name", EXAMPLES)
@pytest.mark.slow
def test_no_exhibit_prints_nan_and_no_alt_text_repeats_its_caption(name):
    whole = example(name)
    coverage, one = whole.coverages[0], next(iter(whole.analyses.values()))
    listed = [
        tables.index(whole),
        tables.settings(whole),
        tables.stations(coverage),
        tables.lengths(coverage),
        *tables.selection(one),
    ]
    for table in filter(None, [*listed, tables.coefficients(one), tables.losses(one), cpue.Review(one).checks()]):
        assert not re.search(r"\b(nan|NaN|None)\b", f"{table.caption} {cells(table)}")
        assert {sum(cell[1] if isinstance(cell, tuple) else 1 for cell in row.cells) for row in table.rows} == {
            len(table.align)
        }
    for figure in filter(
        None,
        [figures.index(whole), figures.lengths(coverage), figures.station_map(coverage), figures.zone_map(coverage)],
    ):
        assert figure.alt[:25] not in figure.caption
        assert not re.search(r"\b(nan|None)\b", figure.alt + figure.caption)


def test_a_paper_on_two_species_names_both():
    both = study(survey(), analyses={"cod": {}, "ling": {"species": "Ling", "catch": "catch * 2"}})
    assert cpue.describe(both).species == "Cod and Ling"
    assert "for Cod and Ling." in cpue.tables.index(both).caption


def test_the_abstract_can_say_what_the_model_lost():
    sets = survey()
    sets["depth"] = sets["depth"].where(sets["year"] != 2003)
    said = cpue.describe(analysis(sets, variables={"depth": {"type": "continuous"}}, always=["depth"]))
    assert (said.n_fitted, said.lost_years) == ("300", "2003")


def test_the_abstract_and_the_results_give_one_figure_for_the_choice_of_trips():
    trips = pd.read_csv(PARAMETERS / "data" / "grouper_logbook_trips.csv")
    trips.loc[trips["year"] >= 2022, "vessel"] = trips["vessel"][0]
    dataset = cpue.load(
        cpue.read_settings(PARAMETERS / "grouper_logbook.yaml"), {"data/grouper_logbook_trips.csv": trips}
    )
    fitted = cpue.fit(dataset).analyses["main"]
    every, kept = re.findall(r"\S+%", cpue.describe(fitted).chosen_sets)
    assert f"{every} a year, against {kept} for those kept" in targeting.findings(fitted)[-1].text.plain


def test_each_of_several_exhibits_is_cited_by_its_own_link():
    fitted = study(survey(), variables=VARIABLES, selection="forward")
    cited = cpue.Paper(fitted).add(tables.selection(fitted.analyses["main"]))
    assert re.sub(r"\(#[^)]*\)", "", cited) == "Tables\xa0[1] and [2]"
