"""The paper's sentences on odd data, each number held against one computed here."""

import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import cpue_lib as cpue
from cpue_lib import methods
from cpue_lib.notebook.composing import content_of
from cpue_lib.notebook.live import Values
from cpue_lib.paper.contents import Contents
from cpue_lib.paper.facts.effects import effects_in_words
from cpue_lib.paper.labels import worth_giving
from cpue_lib.paper.sections.summary import summary_table
from cpue_lib.series.trend import segmented_trend
from cpue_lib.settings.kinds import KINDS
from cpue_lib.wording import markup
from cpue_lib.wording.expressions import ExpressionWords
from tests.support import ROOT, analysis, drifting, sample, sets_with, settings, study, survey, warnings_of

TEMPLATE = re.split(r"(?m)^\+\+\+ (.*)\n", (ROOT / "notebooks" / "paper.md").read_text("utf-8"))[1:]
CELLS = {
    head.split()[0]: text for head, text in zip(TEMPLATE[::2], TEMPLATE[1::2], strict=True) if "fishery" not in head
}


def prose(fitted, *cells):
    """These cells of the survey template, as they print."""
    content = content_of(fitted, Contents(fitted, KINDS["survey"], lambda *_: "an exhibit"))
    values = Values(content["values"], content["wordings"])
    blocks = [block for cell in cells for block in content["passages"].get(cell) or [CELLS[cell]]]
    text = " ".join(values.fill(block, scope) for scope in content["repeats"]["each-analysis"] for block in blocks)
    return markup.excerpt(text, 100_000)


def effects_of(one):
    return effects_in_words(one).markdown


def numbers(pattern, text):
    found = re.search(pattern.replace("#", r"([−+]?[\d,]*\.?\d+)"), text)
    assert found, f"{pattern} is not in {text}"
    return [float(number.replace(",", "").replace("−", "-")) for number in found.groups()]


def odd_survey(seed):
    """Gaps, a year whose sets are all left out, a year of no catch, blanks, and catches of any size."""
    rng = np.random.default_rng(seed)
    sets = survey(seed, years=int(rng.integers(9, 14)), per_year=50)
    gap, emptied, barren = rng.choice(np.arange(2002, sets["year"].max()), 3, replace=False)
    sets = sets[(sets["year"] != gap) & (rng.random(len(sets)) < 0.9)].copy()
    sets["catch"] *= 10 ** int(rng.integers(0, 4)) * ((sets["year"] != barren) | (seed % 2 == 0))
    sets["hooks"] *= sets["year"] != emptied
    sets["area"] = sets["area"].mask(sets["catch"] >= sets["catch"].nlargest(3).min())
    sets["latitude"], sets["longitude"] = np.where(rng.random(len(sets)) < 0.1, np.nan, 27.0), -85.0
    sets["boat"] = np.where(rng.random(len(sets)) < 0.05 * (seed % 2), None, rng.integers(1, 6, len(sets)))
    return sets, gap, emptied


@pytest.mark.parametrize("seed", range(6))
def test_each_number_in_the_prose_is_that_of_the_data(seed):
    raw, gap, emptied = odd_survey(seed)
    fitted = study(raw, effort="hooks", per=100, vessel="boat", variables={"area": {}})
    text = prose(
        fitted, "abstract-index", "methods_design", "methods_exclusions", "catch", "index", "nominal", "summary"
    )
    sets = raw[raw["hooks"] > 0].assign(cpue=lambda own: 100 * own["catch"] / own["hooks"])
    yearly, positive = sets.groupby("year"), sets["catch"] > 0

    assert numbers("cover # years.*?with # to # a year", text) == [len(yearly), *yearly.size().agg(["min", "max"])]
    assert f"hold no sets from {gap}." in text and f"That left no sets in {emptied}." in text
    assert f"come from {'at least ' * bool(sets['boat'].isna().any())}5 vessels" in text
    assert numbers("The # with a known position", text) == [sets["latitude"].notna().sum()]
    assert numbers("held # sets. After # were left out.*?, # sets", text) == [len(raw), len(raw) - len(sets), len(sets)]
    assert numbers(r"Of the # sets, # \(#%\)", text) == [len(sets), positive.sum(), round(100 * positive.mean(), 1)]
    assert numbers("totaled #.*?catch was # fish", text) == [sets["hooks"].sum(), sets["catch"].sum()]
    means = sets.groupby("area")["cpue"].mean()
    said = numbers(
        rf"CPUE was #\. By area, it was highest in {means.idxmax()} \(#\) and lowest in {means.idxmin()} \(#", text
    )
    assert said == [float(f"{value:.3g}") for value in (sets["cpue"].mean(), means.max(), means.min())]

    table = fitted.analyses["main"].index.set_index("year")
    index = table["index"]
    caught, recent = index[index > 0], index.tail(5)
    assert numbers("highest in #, at #", text) == [index.idxmax(), float(f"{index.max():.3g}")]
    assert ("of the years with a catch" in text) == (len(caught) < len(index))
    for words, ratio in (
        ("it averaged", recent.mean() / (caught if recent.all() else index).mean()),
        (f"In {caught.index[-1]} it was", caught.iloc[-1] / caught.mean()),
    ):
        assert f"{words} {abs(100 * ratio - 100):.0f}% {'above' if ratio > 1 else 'below'}" in text
    assert numbers("CVs ranged from # to #", text) == pytest.approx(list(table["cv"].agg(["min", "max"])), abs=0.005)
    nominal = yearly["cpue"].mean()[caught.index]
    gaps = 100 * (caught / caught.mean() / (nominal / nominal.mean()) - 1)
    assert numbers("nominal CPUE by #% in an average year", text) == [round(gaps.abs().mean())]
    ends = [-round(gaps.min()), gaps.idxmin(), round(gaps.max()), gaps.idxmax()]
    assert numbers("from #% lower, in #, to #% higher, in #", text) == ends
    assert not re.search(r"\bnan\b|\{\{|`", text)


def shaped(logs):
    return sets_with(extra=lambda sets: np.array(logs)[sets["year"] - 2001])


def test_a_fall_and_a_rise_are_told_apart_with_their_true_rates():
    said = cpue.describe(analysis(shaped([-0.3 * min(t, 5) + 0.2 * max(t - 5, 0) for t in range(10)])))
    low, high = numbers(r"^fell by \S+ a year \(95% interval #% to #%\) until about 2006, and then rose", said.trend)
    assert low <= 100 * (1 - np.exp(-0.3)) <= high
    low, high = numbers(r"then rose by \S+ a year \(#% to #%\)", said.trend)
    assert low <= 100 * np.expm1(0.2) <= high
    assert (said.yearly_fall, said.turn_1) == ("", "2006")
    assert "(2006–2010)" in said.last_years and "rose by" in said.last_years


@pytest.mark.parametrize(("turn", "least", "most"), [(0, 0, 0.07), (0.24, 0.95, 1)])
def test_turning_points_are_seldom_invented_and_seldom_missed(turn, least, most):
    rng, years = np.random.default_rng(0), pd.RangeIndex(2000, 2020)
    covariance = np.diag(rng.uniform(0.12, 0.25, 20) ** 2) + 0.02
    truth = -0.12 * np.arange(20) + turn * (np.arange(20) - 10).clip(0)
    draws = rng.multivariate_normal(truth, covariance + 0.01 * np.eye(20), 200)
    found = [segmented_trend(pd.Series(np.exp(y), years), pd.DataFrame(covariance, years, years)).turns for y in draws]
    assert least <= np.mean([bool(turns) for turns in found]) <= most


def test_effects_are_those_of_statsmodels():
    sets = survey(years=4, per_year=150)
    variables = {"area": {}, "depth": {"type": "continuous", "units": "m"}}
    keys = {"selection": "none", "terms": ["area", "depth"], "binomial_dispersion": "fixed"}
    odds, amount = effects_of(analysis(sets, variables=variables, **keys)).split("Positive CPUE", 1)
    terms = "~ C(year) + C(area, Treatment('West')) + depth"
    for text, fit in (
        (odds, smf.logit(f"I(1 * (catch > 0)) {terms}", sets).fit(disp=False)),
        (amount, smf.ols(f"np.log(catch) {terms}", sets[sets["catch"] > 0]).fit()),
    ):
        for pattern, name, step in (
            (
                r"# times as high in the East area as in the West area \(# to #\)",
                "C(area, Treatment('West'))[T.East]",
                1,
            ),
            (r"multiplied by # for each rise of 20 m in depth \(# to #\)", "depth", 20),
        ):
            expected = np.exp(step * (fit.params[name] + fit.bse[name] * np.array([0, -2, 2])))
            assert numbers(pattern, text) == pytest.approx(expected, abs=0.05 if expected[0] > 2 else 0.005)


def test_an_effect_in_an_interaction_is_averaged_over_it():
    sets = sets_with(effect=lambda own: 2 * own["t"], logit=9)
    keys = {"selection": "none", "terms": ["year*area"], "year_interactions": "fixed"}
    text = effects_of(analysis(sets, variables={"area": {}}, **keys))
    low, high = numbers(r"Positive CPUE was \S+ times as high in the Rich area as in the Poor area \(# to #\)", text)
    assert low <= np.e <= high and "that of area varies with year" in text


def test_the_cause_of_a_departure_from_the_nominal_is_named_only_where_it_is_one():
    variables = {"area": {}, "depth": {"type": "continuous"}}
    said = cpue.describe(analysis(sets_with(rich=drifting), variables=variables, always=["depth"])).against_nominal
    ours, theirs = numbers("is #% a year, against #% for nominal CPUE, largely because the mix of sets by area", said)
    first, last = (1 - rich + rich * np.e for rich in (0.1, 0.9))
    assert abs(ours) < 2 and theirs == pytest.approx(100 * ((last / first) ** (1 / 9) - 1), abs=2)
    assert "favored higher catch rates in later years" in said and "depth" not in said
    assert "because" not in cpue.describe(analysis(sets_with(), variables=variables)).against_nominal


def test_analyses_are_said_to_agree_only_if_they_do():
    def said(**analyses):
        return cpue.describe(study(sets_with(), analyses={"all": {}} | analyses)).agreement

    assert "agree closely" in said(most={"filters": "boat > 0"})
    assert "agree" not in said(spiked={"catch": "catch * where(year == 2005, 1.4, 1)"})
    tilted = said(tilted={"catch": "catch * exp(0.1 * (year - 2001))"})
    assert "agree" not in tilted and numbers("trend is # percentage points a year higher", tilted)[0] == pytest.approx(
        10.5, abs=0.2
    )


def test_separate_periods_are_described_separately():
    sets = survey(years=10)
    fitted = study(sets, analyses={"early": {"filters": "year < 2006"}, "late": {"filters": "year >= 2006"}})
    text, late = prose(fitted, "abstract-index", "periods"), sets[sets["year"] >= 2006]
    assert "covered 300 sets in 2001–2005," in text and "share no year" in cpue.describe(fitted).agreement
    expected = [round(100 * (late["catch"] > 0).mean(), 1), float(f"{late['catch'].mean():.3g}")]
    assert numbers("In 2006–2010 there were 300 sets, of which #% were positive, and mean CPUE was #", text) == expected


def test_residuals_that_fail_the_test_and_pass_the_check_are_explained():
    one = analysis(sets_with(noise=lambda rng, size: rng.gamma(50, 0.07, size), logit=9))
    assert re.search("found a departure from normality.*but a slight one", cpue.describe(one).residuals)
    one = analysis(sets_with(noise=lambda rng, size: rng.exponential(1, size), logit=9))
    assert "passes" not in cpue.describe(one).residuals


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("hooks_set * soak / 60", "hooks × (the hours from set time to haul time) ÷ 60"),
        ("a - (b - c) / (d * e)", "a − (b − c) ÷ (d × e)"),
        ("(AreaSwept_km2 + `Net (m)`) ** 2", "(area swept in km² + net (m)) to the power 2"),
        ("Catch (kg)", "catch (kg)"),
        ("log(depth) - 5", "(the natural log of depth) − 5"),
        ("soak_min / depth_min", "soak in minutes ÷ depth min"),
    ],
)
def test_quantities_in_words(source, words):
    own = settings(labels={"hooks_set": "hooks"}, columns={"soak": "hours_between(set_time, haul_time)"})
    assert ExpressionWords(own).of(source) == words


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("450 <= fl < 900", "fork length was at least 450 mm and under 900 mm"),
        (
            "sex in ['F', 'U'] and (fl > 5 or missing(fl))",
            "sex was “F” or “U” and (fork length was over 5 mm or fork length was not recorded)",
        ),
        ("not missing(tag) and year != 2010", "tag was recorded and year was other than 2010"),
    ],
)
def test_conditions_in_words(source, words):
    own = settings(lengths={"data": "f.csv", "join": ["set"], "length": "fl", "label": "fork length", "units": "mm"})
    assert ExpressionWords(own).condition(source).replace("\xa0", " ") == words


def test_methods_hold_no_code_and_define_the_groups():
    sets = survey().rename(columns={"hooks": "n_hooks"}).assign(month=lambda own: own["station"] % 12 + 1)
    variables = {"season": {"from": "month", "groups": {"Cold": [11, 12, 1, 2]}, "other": "Warm"}}
    fitted = study(sets, effort="n_hooks * 2", variables=variables)
    text = " ".join([*methods.cpue(fitted), *methods.variables(fitted)])
    assert "Cold (November to February), Warm (all others)" in text and "n hooks × 2" in text and "`" not in text
    assert "labels.n_hooks" in worth_giving(fitted)
    assert "labels.n_hooks" not in worth_giving(study(sets, effort="n_hooks * 2", labels={"n_hooks": "hooks set"}))


def test_analyses_share_one_list_of_variables_and_one_of_each_equation():
    mixed = {"selection": "none", "terms": ["year*area"]}
    fitted = study(survey(), variables={"area": {}}, analyses={"a": {}, "b": mixed | {"filters": "area != 'West'"}})
    (_, listed), blocks = methods.variables(fitted), methods.model(fitted)
    assert "East, North, West in the a analysis; East, North in the b analysis" in listed
    assert len(blocks) == len(set(blocks))


@pytest.mark.parametrize("unmeasured", ["include", "exclude"])
def test_a_size_class_is_named_and_not_taken_for_the_species(unmeasured):
    rng, sets = np.random.default_rng(1), survey()
    fish = pd.DataFrame({"station": rng.integers(0, 360, 400), "fl": rng.uniform(300, 700, 400).round()})
    fish.loc[:16, "fl"] = np.nan
    table = {"data": "fish.csv", "join": ["station"], "size": "fl >= 450", "unmeasured": unmeasured}
    keys = {"catch": "1", "catch_table": table, "labels": {"fl": "fork length"}}
    fitted = study(sets, {"fish.csv": fish}, **keys)
    text = prose(fitted, "abstract-index", "catch")
    counted = fish[(fish["fl"] >= 450) | (fish["fl"].isna() & (unmeasured == "include"))]
    shares = [round(100 * own["station"].nunique() / 360, 1) for own in (counted, fish)]
    assert numbers("which #% caught fish of that class.*all sizes, #% caught the species", text) == shares
    assert f"the 17 that were not measured were {'also' if unmeasured == 'include' else 'not'} counted" in text
    assert "for Cod (fork length at least 450) from" in cpue.describe(fitted).title
    assert "for Cod (age 1+) from" in cpue.describe(study(sets, {"fish.csv": fish}, size_class="age 1+", **keys)).title


def test_lengths_of_several_species_are_warned_of():
    fish = pd.DataFrame({"station": [0, 1, 2], "species": ["COD", "COD", "LING"], "fl": [40, 50, 90]})
    lengths = {"data": "fish.csv", "join": ["station"], "length": "fl"}
    for keep, warned in (({}, True), ({"keep": "species == 'COD'"}, False)):
        prepared = sample(survey(), {"fish.csv": fish}, lengths=lengths | keep)
        assert ("more than one species" in warnings_of(prepared)) == warned


def test_the_size_of_a_years_departure_is_what_its_sets_alone_would_do():
    """In a poor year the positive sets crowd into the rich area, which is no part of how it was sampled."""
    rng, size = np.random.default_rng(0), 4000
    sets = pd.DataFrame({"year": np.repeat(np.arange(2001, 2011), size)})
    odd = sets["year"] == 2004
    rich = rng.random(len(sets)) < np.where(odd, 0.65, 0.5)
    caught = rng.random(len(sets)) < 1 / (1 + np.exp(3 * odd - 2.5 * rich))
    sets = sets.assign(area=np.where(rich, "Rich", "Poor"), catch=caught * rng.lognormal(1.0 * rich, 0.3))
    said = cpue.describe(analysis(sets, variables={"area": {}}, margins="predicted")).against_nominal
    means = np.array([1 / (1 + np.exp(3)), np.e / (1 + np.exp(0.5))])
    now, usual = (means @ [1 - share, share] for share in (rich[odd].mean(), rich.mean()))
    shares = [round(100 * (1 - own.mean())) for own in (rich[odd], rich)]
    assert numbers(r"\(#% were in “Poor”, against #%", said) == shares
    assert numbers("In 2004 the mix.*? would raise nominal CPUE by about #%", said) == [
        pytest.approx(100 * (now / usual - 1), abs=1.5)
    ]


def test_one_huge_catch_is_named_as_the_cause_unless_that_would_disclose_it():
    sets = survey(years=8).assign(boat=lambda own: own["station"] % 7)
    sets.loc[70, "catch"] = 600
    share = 600 / sets["catch"][sets["year"] == 2002].sum()
    assert f"In 2002 one set made up {share:.0%} of" in cpue.describe(analysis(sets)).against_nominal
    assert "one set" not in cpue.describe(analysis(sets, vessel="boat", confidential=True)).against_nominal


def test_the_last_step_is_reported_only_if_it_is_clear():
    sets = survey(years=8, per_year=200)
    assert not cpue.describe(analysis(sets)).last_change
    sets["catch"] *= np.where(sets["year"] == 2008, 0.4, 1)
    fitted = analysis(sets)
    (before, last), cvs = fitted.index["index"].tail(2), fitted.index["cv"].tail(2)
    ends = last / before * np.exp(1.96 * np.hypot(*cvs) * np.array([0, 1, -1]))
    said = numbers(r"From 2007 to 2008 it fell by #% \(95% interval #% to #%", cpue.describe(fitted).last_change)
    assert said == pytest.approx(100 * (1 - ends), abs=1)


def test_the_summary_gives_the_data_of_every_analysis():
    periods = {"early": {"filters": ["year < 2004"]}, "late": {"filters": ["year >= 2004"]}}
    fitted = study(survey(), analyses=periods)
    table, last = summary_table(fitted), fitted.analyses["late"].index["index"]
    assert [row.cells[:3] for row in table.rows] == [["Early", "2001–2003", "180"], ["Late", "2004–2006", "180"]]
    assert numbers("^#", table.rows[1].cells[6]) == pytest.approx([100 * (last.iloc[-1] / last.mean() - 1)], abs=0.5)
    assert "share no year" in table.caption and "Index." not in prose(fitted, "summary")


@pytest.mark.parametrize(
    ("first", "second", "n_groups"),
    [
        ({"filters": ["year % 2 == 0"]}, {"filters": ["year % 2 == 1"]}, 2),
        ({"filters": ["area == 'East'"]}, {"filters": ["area == 'West'"], "survey": "Other Survey"}, 2),
        ({"filters": ["area == 'East'"]}, {"filters": ["area == 'West'"]}, 1),
        ({"filters": ["year % 2 == 0"]}, {}, 1),
    ],
)
def test_the_sets_of_different_surveys_are_not_pooled(first, second, n_groups):
    assert len(study(survey(), analyses={"one": first, "other": second}).coverages) == n_groups


def test_each_gap_in_the_areas_is_named_with_its_years():
    sets = survey()
    sets = sets.query("area != 'West' or year not in (2002, 2004)")
    said = cpue.describe(analysis(sets, variables={"area": {}})).missed_areas
    assert said == "In 2002 and 2004 there were no sets in West."
    said = cpue.describe(analysis(sets.query("area != 'East' or year != 2005"), variables={"area": {}})).missed_areas
    assert said == "There were no sets in East in 2005; nor in West in 2002 and 2004."


def test_years_that_do_not_differ_are_said_not_to():
    sets = survey(years=8)
    fit = smf.ols("np.log(catch) ~ C(year)", sets[sets["catch"] > 0]).fit()
    said = cpue.describe(analysis(sets)).year_test
    assert numbers(r"and \*p\* = #\)", said) == [pytest.approx(fit.f_pvalue, abs=0.005)]
    assert not cpue.describe(analysis(sets.assign(catch=sets["catch"] * (sets["year"] - 2000)))).year_test


def test_variables_that_go_together_are_pointed_out():
    sets, keys = survey(), {"variables": {"area": {}, "depth": {"type": "continuous"}}, "always": ["area", "depth"]}
    assert "hard to tell apart" not in effects_of(analysis(sets, **keys))
    sets["depth"] += 150 * (sets["area"] == "West")
    share = smf.ols("depth ~ area", sets).fit().rsquared
    assert f"Area explains {share:.0%} of the variance of depth" in effects_of(analysis(sets, **keys))


def test_a_flat_stretch_has_an_estimate_within_its_interval():
    said = cpue.describe(analysis(shaped([0.3 * max(t - 5, 0) for t in range(10)])))
    change, low, high = numbers(r"^showed no clear trend \(#% a year; 95% interval #% to #%\) until", said.trend)
    assert low < change < high and low < 0 < high


def test_a_high_year_that_missed_an_area_is_pointed_out():
    sets = survey(years=8)
    sets["catch"] *= sets["year"].map({2003: 5, 2006: 0.2}).fillna(1)
    for years, expected in (([2003], "2003."), ([2003, 2004], "2003."), ([2004], "")):
        fitted = analysis(sets.query(f"area != 'West' or year not in {years}"), variables={"area": {}})
        assert cpue.describe(fitted).gaps_at_ends.removeprefix("At least one area went unsampled in ") == expected


def test_the_methods_give_a_rule_for_odd_data_only_where_it_was_used():
    sets = survey()
    for odd in (False, True):
        own = sets.assign(catch=sets["catch"] * (sets["year"] != 2003), area=sets["area"].mask(sets.index < 3))
        fitted = study(own if odd else sets, variables={"area": {}})
        text = " ".join(map(str, [*methods.model(fitted), *methods.selection(fitted)]))
        assert ("given an index of zero" in text, "lacked a value" in text) == (odd, odd)


def test_classes_carry_their_units_and_the_class_of_blanks_is_defined():
    sets = survey(per_year=200)
    sets["catch"] *= 1 + 4 * (sets["depth"] >= 50)
    variables = {"depth": {"breaks": [50], "units": "m"}}
    assert "where depth was at least 50 m as where it was under 50 m" in effects_of(analysis(sets, variables=variables))
    variables["depth"]["missing"] = "Unknown"
    sets["depth"] = sets["depth"].mask(sets.index % 5 == 0)
    assert "Unknown if not recorded" in methods.variables(study(sets, variables=variables))[1]


def test_a_sudden_change_is_reported_and_a_steady_one_is_not():
    said = cpue.describe(analysis(shaped([0] * 4 + [np.log(0.3)] * 6))).trend
    assert numbers("fell abruptly by #% from 2004 to 2005", said) == [pytest.approx(70, abs=5)]
    said = cpue.describe(analysis(shaped([0] * 4 + [np.log(0.3), np.log(0.55)] + [0] * 4))).largest_step
    assert numbers("a fall of #% from 2004 to 2005", said) == [pytest.approx(70, abs=5)]
    assert not cpue.describe(analysis(shaped([-0.2 * t for t in range(10)]))).largest_step


def test_the_methods_say_whether_the_line_bent():
    for logs, is_bent in (([0] * 10, False), ([0.3 * abs(t - 5) for t in range(10)], True)):
        assert ("take its year as known" in " ".join(methods.selection(study(shaped(logs))))) == is_bent


def test_repeated_rows_are_given_as_a_share_of_the_catch():
    sets = survey()
    repeats = sets.nlargest(8, "catch")
    share = repeats["catch"].sum() / (sets["catch"].sum() + repeats["catch"].sum())
    assert f"repeats hold {share:.0%} of the catch" in warnings_of(sample(pd.concat([sets, repeats])))


def test_a_variable_and_its_square_are_not_given_separate_effects_without_a_word():
    variables = {"depth": {"type": "continuous"}, "hooks": {"type": "continuous"}}
    keys = {"selection": "none", "variables": variables}
    assert "change together" not in effects_of(analysis(survey(), **keys, terms=list(variables)))
    variables["square"] = {"from": "(depth - 80) ** 2", "type": "continuous"}
    assert "Depth and square are made from" in effects_of(analysis(survey(), **keys, terms=list(variables)))


@pytest.mark.parametrize("seed", range(5))
def test_the_residuals_of_a_small_survey_are_described(seed):
    """With under 96 residuals the limits of the check of shape are NumPy numbers, which once ended the run."""
    rng = np.random.default_rng(seed)
    sets = {"year": np.repeat(np.arange(2001, 2009), 20), "catch": rng.integers(0, 2, 160) * rng.geometric(0.4, 160)}
    assert "had a skewness of" in cpue.describe(analysis(sets)).residuals
