import re

import pandas as pd
import pytest

import cpue_lib as cpue
from cpue_lib.errors import DataError
from cpue_lib.paper import figures
from cpue_lib.paper.cover import cover_of
from tests.snapshots.papers import lines_of
from tests.support import command, project, sample, study, survey, texts


def written(*names):
    sets = survey(years=len(names))
    return sets.assign(year=sets["year"].map(dict(enumerate(names, 2001))))


@pytest.mark.parametrize(
    ("names", "title"),
    [
        (["1998/99", "1999/2000", "2000/01"], "1998/99–2000/01"),
        (["1998-99", "1999-00", "2000-01"], "1998-99 to 2000-01"),
        (["1998/1999", "1999/2000", "2000/2001"], "1998/1999–2000/2001"),
        (["98/99", "99/00", "00/01"], "98/99–00/01"),
    ],
)
def test_each_is_the_year_in_which_it_starts(names, title):
    fitted = study(written(*names))
    index = fitted.analyses["main"].index
    assert list(index["year"]) == [1998, 1999, 2000]
    assert index["index"].equals(study(survey(years=3)).analyses["main"].index["index"])
    assert cover_of(fitted).title.endswith(title)
    axis = figures.nominal(fitted.coverages[0]).figure.axes[1].xaxis
    assert axis.get_major_formatter()(1998) == names[0]


def test_the_paper_does_not_depend_on_what_was_asked_of_it_first():
    sets = written("2001/02", "2002/03", "2003/04")
    sets.loc[sets["year"] == "2002/03", "catch"] *= sets["station"] % 20 == 0
    asked = study(sets)
    assert "need" in cpue.Review(asked.analyses["main"]).verdict
    lines = lines_of(asked)
    assert lines == lines_of(study(sets))
    assert any("positive sets were fitted in 2002/03" in line for line in lines)
    assert cpue.describe(study(survey(years=3))).years == "2001–2003"


@pytest.mark.parametrize("other", ["2010-12", "2011"])
def test_months_and_plain_years_are_not_taken_for_them(other):
    with pytest.raises(DataError, match=f"row 61, column 'year': '{other}' is not a fishing year"):
        sample(written("2010-11", other))


@pytest.mark.slow
def test_the_paper_prints_them_and_the_results_keep_numbers(tmp_path):
    sets = written(*(f"{year}/{year - 1999}" for year in (2030, 2031, 2033, 2034, 2035)))
    keys = "simulated: true\ndate: today\nvariables: {area: {}}\ndiagnostics: [retrospective, influence]"
    assert command("run", project(tmp_path, sets, keys), "--out", tmp_path / "out") == 0
    html = texts(tmp_path / "out")[0]
    assert "2030/31–2035/36" in html
    assert "names the fishing year that starts in it: 2030 is 2030/31" in html
    assert re.findall(r"(?<![\w.])203\d(?![/\w]).{9}", html) == ["2030 is 2030/"]
    assert pd.read_csv(tmp_path / "out" / "index.csv")["year"][0] == 2030
    assert "\n2030 7 1 " in (tmp_path / "out" / "exports" / "stock_synthesis.dat").read_text()
