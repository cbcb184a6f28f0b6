"""No paper changes unless someone means it to. These guard against drift; other tests show that numbers are right."""

import re

import pytest

from tests.snapshots.cases import CASES
from tests.snapshots.papers import FOLDER, lines_of

QUICK = ("backward", "forward_aic", "predicted", "gaps", "confidential_gaps", "periods", "faults", "annual_update")
NUMBER = re.compile(r"\d[\d,]*\.\d+(?:e-\d+)?|\de-\d+")


def agree(line, stored):
    """Another machine may round a decimal the other way, so its last digit may differ by one."""

    def near(first, second):
        digits, _, power = max(first, second, key=len).partition("e")
        unit = 10.0 ** (int(power or 0) - len(digits.partition(".")[2]))
        return abs(float(first.replace(",", "")) - float(second.replace(",", ""))) < 1.01 * unit

    same_words = NUMBER.sub("#", line) == NUMBER.sub("#", stored)
    return same_words and all(map(near, NUMBER.findall(line), NUMBER.findall(stored)))


def test_only_the_last_digit_may_differ():
    assert agree("a CV of 0.25 in 2001", "a CV of 0.26 in 2001")
    assert not any(agree("a CV of 0.25 in 2001", line) for line in ("a CV of 0.27 in 2001", "a CV of 0.25 in 2002"))


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[] if name in QUICK else pytest.mark.slow) for name in CASES]
)
def test_the_paper_is_as_it_was(name):
    lines, stored = lines_of(CASES[name]()), (FOLDER / f"{name}.txt").read_text("utf-8").splitlines()
    assert [was if agree(line, was) else line for line, was in zip(lines, stored, strict=False)] == stored
    assert len(lines) == len(stored)
