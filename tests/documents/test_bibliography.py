"""Bibliographies as Zotero, EndNote and Mendeley write them."""

from pathlib import Path

import pytest

from cpue_lib.documents.citations import cite
from cpue_lib.documents.prose import with_display_math
from cpue_lib.errors import DataError
from cpue_lib.notebook.parts import Part
from cpue_lib.wording.references import bibliography

RIS = """TY  - RPRT
AU  - Gulf Fisheries Commission
PY  - 2014///
TI  - A review of
the stock
AB  - An abstract
on two lines.
SN  - GFC-12
PB  - Coast Office
DO  - https://doi.org/10.1000/a
ER  -

TY  - JOUR
ID  - Ash+Elm08
A1  - Ash, S.T.
A1  - Elm TW
T1  - Hook spacing
JF  - Fish Tests
Y1  - 2008/05/01/
SP  - 100
EP  - 110
ER  -
TY  - JOUR
AU  - Service, R.
PY  - In press
TI  - Bait
ER  -
"""
BIBTEX = r"""% Exported
@techreport{Müller & Oak(2019),
  author = {Fisheries and Oceans Canada},
  title = {A 50% fall in the Gulf}, % a comment
  number = {19-04}, institution = {Coast Office},
  year = {2019}, doi = {https://doi.org/10.1000/b\_c},
  url = {https://example.org/a%20b}
}
@article{,
  author = {Birch, B. and Ocean Research Institute,},
  title = {Recruits}, journal = {Fish Tests}, year = {2020}
}
@article{cedar, author = {Cedar, C. and {Sea and Shore Office}}, title = {Eggs}, year = "In press"}
"""


def cited(text, works, typed=""):
    warnings = []
    parts = cite([Part("prose", text), Part("references", typed)], {"refs": works}, Path("nowhere"), warnings.append)
    return parts[0].text.replace("\xa0", " "), parts[1].text.split("\n\n"), warnings


def test_ris():
    text, entries, warnings = cited("[@Commission_2014] [@Ash+Elm08] [@Service]", RIS)
    assert (text, warnings) == ("(Gulf Fisheries Commission 2014) (Ash and Elm 2008) (Service in press)", [])
    assert "Ash, S. T., and T. W. Elm. 2008. Hook spacing. *Fish Tests* 100–110." in entries
    assert (
        "Gulf Fisheries Commission. 2014. A review of the stock. GFC-12. Coast Office. https://doi.org/10.1000/a."
        in entries
    )


def test_bibtex():
    text, entries, warnings = cited("[@Müller & Oak(2019)] [@Birch_Institute_2020] [@cedar]", BIBTEX)
    assert warnings == []
    assert text == (
        "(Fisheries and Oceans Canada 2019) (Birch and Ocean Research Institute 2020) "
        "(Cedar and Sea and Shore Office in press)"
    )
    assert "2019. A 50% fall in the Gulf. 19-04. Coast Office. https://doi.org/10.1000/b_c." in entries[-1].replace(
        "\\", ""
    )


def test_a_repeated_key_and_a_faulty_entry():
    entry = "@book{{a,\n author = {{Ash, A.}}, title = {{{}}}, year = 2001}}\n"
    assert cited("[@a]", entry.format("Cod") * 2)[2] == []
    assert "gives the key 'a' to two works" in cited("[@a]", entry.format("Cod") + entry.format("Hake"))[2][0]
    with pytest.raises(DataError, match="refs, line 4, cannot be read"):
        cited("[@a]", entry.format("Cod") + "@book{b,\n title = = }")


def test_a_reference_is_dropped_only_if_it_is_the_same_work():
    works = "@techreport{a, author={Ash, A.}, year={2021}, title={Standardized catch rates of sandbar shark},"
    works += " number={DW-01}}"
    typed = "Ash, A. 2021. Standardized catch rates of {}. DW-0{}."
    for species, number, n_entries in (("sandbar shark", 1, 1), ("sandbar shark", 2, 2), ("sandbar shark pups", 1, 2)):
        assert len(cited("[@a]", works, typed.format(species, number))[1]) == n_entries
    assert len(bibliography("Ash 2021", [typed.format("cod", 1)], {"Ash 2021": typed.format("hake", 1)})) == 2


def test_prices_are_not_a_formula():
    assert with_display_math("At $3-$4, or $2x$.") == r"At \$3-\$4, or $2x$."
