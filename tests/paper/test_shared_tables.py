"""Tables that several analyses share, years with no row, and digits."""

import re

import pytest

from cpue_lib import tables
from tests.support import study, survey

SETS = survey()
KEYS = {"effort": "hooks", "variables": {"area": {}}, "always": ["area"]}


def test_analyses_share_one_table_of_exclusions_in_words():
    sets = SETS.assign(hooks=SETS["hooks"].mask(SETS.index < 4, 0), depth_m=SETS["depth"])
    deep = [{"keep": "bait == 'squid'", "reason": "other bait"}, "depth_m > 50"]
    table = tables.exclusions(study(sets, **KEYS, analyses={"all": {}, "deep": {"filters": deep}}))
    squid = sets["bait"] == "squid"
    kept = squid & (sets["depth"] > 50)
    lost = [(~squid).sum(), (squid & ~kept).sum(), kept[:4].sum()]
    assert list(table.data["all"]) == [360, 0, 0, 4, 4, 356]
    assert list(table.data["deep"]) == [360, *lost, sum(lost), 360 - sum(lost)]
    assert not re.search("[_=>]", " ".join(row.cells[0] for row in table.rows))


def test_analyses_with_the_same_levels_share_their_table():
    analyses = {"a": {}, "b": {"family": "delta_gamma"}, "c": {"filters": ["depth > 50"]}}
    shared, own = tables.levels(study(SETS, **KEYS, analyses=analyses))
    assert "in the a and b analyses" in shared.caption
    assert "in the c analysis" in own.caption
    assert shared.data.set_index("level")["n"].to_dict() == SETS["area"].value_counts().to_dict()


def test_a_year_with_no_sets_has_no_row():
    sets = SETS[SETS["year"] != 2002].assign(hooks=lambda own: own["hooks"].mask(own["year"] == 2004, 0))
    table = tables.index(study(sets, **KEYS))
    assert [row.cells[0] for row in table.rows] == ["2001", "2003", "2005", "2006"]
    assert "Years with no sets have no row." in table.caption


@pytest.mark.parametrize(("per", "pattern"), [(30_000, r"\d,\d{3}"), (1000, r"\d\d\.\d\d"), (10, r"0\.\d{3}")])
def test_the_index_has_three_or_four_figures(per, pattern):
    assert all(re.fullmatch(pattern, row.cells[5]) for row in tables.index(study(SETS, **KEYS, per=per)).rows)
