"""What figures show, read back from their axes."""

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.offsetbox import AnchoredOffsetbox
from matplotlib.text import Annotation, Text

from cpue_lib import figures
from cpue_lib.data.indices.sweeps import RunSeries
from cpue_lib.paper.figures import style
from cpue_lib.paper.figures.basemap import view_of
from cpue_lib.paper.indices import sweep_figures
from cpue_lib.series.index_series import IndexSeries
from cpue_lib.series.timeline import CALENDAR
from cpue_lib.wording import marked
from tests.support import settings, study, survey

CENTRES = {"East": 1, "North": 0, "West": -1}


def placed(longitude, latitude, apart=2.0, spread=0.8):
    """The three areas in a row from west to east."""
    sets, rng = survey(), np.random.default_rng(1)
    x = longitude + apart * sets["area"].map(CENTRES) + rng.uniform(-spread, spread, len(sets))
    return sets.assign(longitude=(x + 180) % 360 - 180, latitude=latitude + rng.uniform(-spread, spread, len(sets)))


def station_map(sets):
    figure = figures.station_map(study(sets, variables={"area": {}}).coverages[0]).figure
    with style.styled():
        figure.draw_without_rendering()
    return figure


def names_on(ax):
    return {text.get_text(): text for text in ax.texts if isinstance(text, Annotation)}


@pytest.mark.parametrize(("longitude", "latitude"), [(-88, 27), (180, 55), (5, 78)])
def test_a_map_has_a_true_scale_and_its_locator_and_names_cover_no_set(longitude, latitude):
    sets = placed(longitude, latitude)
    figure = station_map(sets)
    ax = figure.axes[0]
    (scale,) = [artist for artist in ax.artists if isinstance(artist, AnchoredOffsetbox)]
    bar, words = scale.get_child().get_children()
    degrees = bar.get_window_extent().width / ax.bbox.width * np.ptp(ax.get_xlim())
    # A degree of a great circle is 60 nautical miles.
    km = degrees * 60 * 1.852 * np.cos(np.radians(latitude))
    assert float(words.get_text().split()[0]) == pytest.approx(km, rel=0.02)
    (locator,), names = ax.child_axes, names_on(ax)
    assert sorted(names, key=lambda name: names[name].xy[0]) == ["West", "North", "East"]
    spots = ax.transData.transform(np.column_stack([view_of(sets).x(sets["longitude"]), sets["latitude"]]))
    for box in (locator.bbox, scale.get_window_extent(), *map(Text.get_window_extent, names.values())):
        assert box.count_contains(spots) == 0
        assert figure.bbox.count_contains(box.corners()) == 4


def test_areas_that_are_mixed_together_get_no_names():
    assert names_on(station_map(placed(-88, 27, apart=0)).axes[0]) == {}


def test_a_confidential_name_leads_only_to_a_cell_where_enough_vessels_fished_that_area():
    # West is busiest in a cell of one vessel, and East is fished by two.
    rows = [("West", -90.2, "a")] * 9 + [("West", -88.2, boat) for boat in "abc"] + [("East", -84.2, "a")]
    sets = pd.DataFrame([*rows, ("East", -84.2, "b")], columns=["area", "longitude", "vessel"]).assign(latitude=27.3)
    view, secret = view_of(sets), settings(vessel="vessel", confidential=True)
    _, ax = view.canvas()
    assert view.name_areas(ax, secret, sets) == []
    assert view.name_areas(ax, secret, sets, cell=1) == ["West"]
    assert (ax.transAxes - ax.transData).transform(names_on(ax)["West"].xy) == pytest.approx([-88.5, 27.5])


def test_sites_far_apart_get_an_inset_each_that_holds_their_sets():
    sets = placed(180, 55, spread=0.02)
    insets = station_map(sets).axes[1:]
    assert [ax.get_title("left") for ax in insets] == ["A  West", "B  North", "C  East"]
    for ax, area in zip(insets, ("West", "North", "East"), strict=True):
        own = sets[sets["area"] == area]
        assert pd.Series(view_of(sets).x(own["longitude"])).between(*ax.get_xlim()).all()
        assert own["latitude"].between(*ax.get_ylim()).all()
        assert np.ptp(own["latitude"]) > 0.5 * np.ptp(ax.get_ylim())


def test_binomial_residuals_of_a_rare_catch_have_the_quartiles_of_a_normal():
    sets = survey(per_year=1500)
    sets["catch"] *= np.random.default_rng(2).random(len(sets)) < 0.15
    binomial = figures.residuals(study(sets, variables={"area": {}}, binomial_rows="cells").analyses["main"])[0]
    for box in binomial.figure.axes[0].collections[1].get_paths():
        assert box.get_extents().intervaly == pytest.approx([-0.674, 0.674], abs=0.11)


def test_a_figure_that_two_analyses_share_has_one_name():
    analyses = {"equal": {}, "observed": {"margins": "observed"}, "late": {"filters": ["year > 2002"]}}
    fitted = study(survey(), variables={"area": {}}, analyses=analyses).analyses.values()
    for make in (figures.amount_fit, lambda analysis: figures.residuals(analysis)[0]):
        equal, observed, late = map(make, fitted)
        assert equal.name == observed.name != late.name
        assert "in the equal and observed analyses" in equal.caption


def test_separate_periods_fill_their_own_panels():
    both = study(survey(), analyses={"early": {"filters": ["year < 2004"]}, "late": {"filters": ["year >= 2004"]}})
    for make in (figures.index, figures.summary):
        for ax, analysis in zip(make(both).figure.axes, both.analyses.values(), strict=False):
            assert np.ptp(ax.get_xlim()) < 4
            assert ax.lines[0].get_ydata() == pytest.approx(analysis.index["scaled"].to_numpy())


def test_a_species_panel_can_be_read_back_from_its_ticks():
    values = {"Cod": [0.5, 1.0, 1.5], "Hake": [2.4, 0.2, 0.4]}
    frames = {name: pd.DataFrame({"scaled": own}, [2000, 2002, 2004]) for name, own in values.items()}
    series = [
        RunSeries(
            name,
            "",
            IndexSeries(CALENDAR, own.assign(scaled_lcl=own["scaled"] / 2, scaled_ucl=own["scaled"] * 2), None),
        )
        for name, own in frames.items()
    ]
    (ax,) = sweep_figures.small_multiples(series, lambda *_, **__: marked.Text())[0].figure.axes
    points = ax.lines[0].get_xydata()
    points = points[np.isfinite(points[:, 1])].reshape(2, 3, 2)
    ends = [place for place, text in enumerate(ax.texts) if text.get_text() in values]
    for own, drawn, start, end in zip(values.values(), points, [0, ends[0] + 1], ends, strict=True):
        for axis, side, expected in ((0, "center", [2000, 2002, 2004]), (1, "right", own)):
            ticks = [text for text in ax.texts[start:end] if text.get_ha() == side]
            scale = np.polyfit([text.get_position()[axis] for text in ticks], [float(t.get_text()) for t in ticks], 1)
            assert np.polyval(scale, drawn[:, axis]) == pytest.approx(expected)


def test_no_matplotlibrc_changes_a_figure():
    def drawn():
        fitted = study(
            survey(years=3).eval("latitude = 27 + depth / 100").eval("longitude = -85 + hooks / 100"),
            variables={"area": {}},
        )
        shown = [figures.index(fitted), figures.station_map(fitted.coverages[0])]
        return [style.render(one.figure, one.dense) for one in shown]

    usual = drawn()
    odd = {
        "font.weight": "bold",
        "savefig.facecolor": "black",
        "lines.linestyle": ":",
        "axes.xmargin": 0.4,
        "axes.labelpad": 20,
    }
    with matplotlib.rc_context(odd | {"xtick.minor.visible": True, "savefig.transparent": True}):
        assert drawn() == usual
        assert matplotlib.rcParams["font.weight"] == "bold"
