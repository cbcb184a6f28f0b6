import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cpue_lib.data.expressions.evaluate import evaluate
from cpue_lib.data.inputs import Files, Inputs
from cpue_lib.data.values import as_labels, as_numbers
from cpue_lib.errors import CpueError
from tests import support

NAN = np.nan
FRAME = pd.DataFrame(
    {
        "a": [1, 2, None],
        "b": [4, 0, 6],
        "big fish": [1, 1, 3],
        "a + b": [7, 8, 9],
        "area": ["NA", "SA", None],
        "station": ["005", "12", "10D"],
        "lit": ["Y", "n", None],
        "day": ["2007-06-30", "2008-12-01", None],
        "start": ["23:30", "06:00", "18:01"],
        "end": ["01:00", "07:45", None],
    }
)
KEYS = support.settings()
TABLE = Inputs(KEYS, Files({"sets.csv": FRAME})).table(KEYS.data, "data")


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("a + b", [7, 8, 9]),
        ("(a + b)", [5, 2, NAN]),
        ("`big fish` * 2 - B", [-2, 2, 0]),
        ("a / b", [0.25, NAN, NAN]),
        ("a ** 0", [1, 1, NAN]),
        ("0 < a <= 1", [1, 0, NAN]),
        ("a > 1 or b > 5", [0, 1, 1]),
        ("a > 1 and b < 5", [0, 1, 0]),
        ("not a in [1, -3]", [0, 1, NAN]),
        ("b == 04", [1, 0, 0]),
        ('area == "NA"', [1, 0, NAN]),
        ('area not in ["SA"]', [1, 0, NAN]),
        ('station in ["005", "10D"]', [1, 0, 1]),
        ("lit and b >= 0", [1, 0, NAN]),
        ("lit == true", [1, 0, NAN]),
        ("missing(a)", [0, 0, 1]),
        ("coalesce(a, b)", [1, 2, 6]),
        ("where(a == 1, b, -b)", [4, 0, NAN]),
        ("round(a + 1.5)", [3, 4, NAN]),
        ("max(a, b)", [4, 2, NAN]),
        ("year(day) + quarter(day) / 10", [2007.2, 2008.4, NAN]),
        ('day < "2008-01-01"', [1, 0, NAN]),
        ('start >= "18:01"', [1, 0, 1]),
        ("hours_between(start, end)", [1.5, 1.75, NAN]),
    ],
)
def test_values(source, expected):
    np.testing.assert_allclose(as_numbers(evaluate(source, TABLE)), expected)


def test_text_keeps_its_leading_zeros():
    assert list(as_labels(evaluate("station", TABLE))) == ["005", "12", "10D"]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("a.real", "back quotes"),
        ("open('x')", "unknown function"),
        ("abs(a, key=b)", "Use only arithmetic"),
        ("[x for x in a]", "Use only arithmetic"),
        ("a[0]", "Use only arithmetic"),
        ("9 ** 9 ** 9 ** 9", "too large"),
        ("'x' * 10 ** 9", "text stands where a number"),
        ("a ^ 2", r"\*\*"),
        ("a = 2", "=="),
        ("a # 2", "holds #"),
        ("aera == 2", "no column 'aera' in 'sets.csv'. Did you mean 'area'"),
        ("big fsh", "Did you mean 'big fish'"),
        ("station * 2", "row 3, column 'station': '10D' is not a number"),
        ("a and b", "is not yes or no"),
        ("-" * 500 + "a", "nested"),
    ],
    ids=range(15),
)
def test_refusals(source, message):
    with pytest.raises(CpueError, match=message):
        evaluate(source, TABLE)


ATOMS = st.sampled_from(
    [
        *(f"`{name}`" for name in FRAME),
        "0",
        "1",
        "-2.5",
        "1e200",
        "'NA'",
        "'18:00'",
        "'2007-01-01'",
        "''",
        "True",
        "[]",
        "[1, 'a']",
    ]
)
OPERATORS = st.sampled_from(["+", "*", "/", "//", "%", "**", "<", "==", "!=", "and", "or", "in", "not in"])
CALLS = st.sampled_from(
    ["log", "exp", "min", "missing", "coalesce", "where", "year", "hour", "hours_between", "not ", "-"]
)
TREES = st.recursive(
    ATOMS,
    lambda inner: (
        st.builds("({} {} {})".format, inner, OPERATORS, inner)
        | st.builds("{}({})".format, CALLS, st.lists(inner, min_size=1, max_size=3).map(", ".join))
    ),
    max_leaves=5,
)


@settings(max_examples=1200)
@given(TREES | st.text("ab01 ()[]'\"`.,*<=#\\\n\0é_:", max_size=12))
def test_any_expression_gives_a_value_for_each_row_or_our_own_error(source):
    try:
        value = evaluate(source, TABLE)
    except CpueError as error:
        assert error.message
    else:
        assert len(as_labels(value)) == len(TABLE)
