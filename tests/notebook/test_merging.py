"""The merge, on small papers that need no kernel."""

import random
import re
from pathlib import Path

import nbformat
import pytest
from hypothesis import given
from hypothesis import strategies as st
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from cpue_lib.notebook import edits, mime
from cpue_lib.notebook.generating import generate
from cpue_lib.notebook.live import Values
from cpue_lib.notebook.parameters import merge_parameters
from cpue_lib.notebook.parts import parts_of
from cpue_lib.notebook.text_merge import merge_text
from cpue_lib.notebook.typeset import typeset
from cpue_lib.wording import markup
from tests.support import composed, study, survey

TEMPLATE = [
    "## Results",
    "The survey made {{n_sets}} up to {{last_year}}.\nThe index {{trend}}.\nIt was zero in {{zero_years}}.",
    "{{methods}}",
    "The estimates are in {{index_table}}.",
    "## Notes",
    "{{cautions}}",
    "{{text}}",
]
METHODS = [
    "Terms were dropped at α = {alpha}. Year was always kept.",
    "A bootstrap drew {alpha} of all the resamples again.",
    "The model had {n} parameters, and converged. Its residuals were {shape}.",
]


def content(year=2022, trend="rose steadily", zero="", alpha=0.05, steps=(0, 2), cautions="", text="", shape="normal"):
    table = {"kind": "table", "anchor": "table-index", "label": "Table 1", "caption": "The index by year.", "csv": ""}
    table |= {"align": "lr", "rows": [{"style": "plain", "cells": [["2005", 1, ""], [f"{year / 1500:.4f}", 1, ""]]}]}
    values = {"n_sets": f"{year - 500:,} sets", "last_year": str(year), "trend": trend, "zero_years": zero}
    values |= {"cautions": cautions, "index_table": "[Table\xa01](#table-index)"}
    passages = {"methods": [METHODS[step].format(alpha=alpha, n=year - 1900, shape=shape) for step in steps]}
    passages["text"] = [{"kind": "author", "text": text}] * bool(text)
    return mime.no_content() | {"values": {"": values}, "wordings": {"": {}}, "passages": passages, "exhibits": [table]}


def run(earlier=None, **changes):
    """The notebook as it would be saved, and the warnings."""
    prose = [new_markdown_cell(text, id=f"t{place}") for place, text in enumerate(TEMPLATE)]
    template = new_notebook(cells=[new_code_cell("paper.compose()", id="code"), *prose])
    executed = nbformat.from_dict(template)
    executed.cells[0].outputs = [new_output("display_data", {mime.MIME: {"kind": "paper", **content(**changes)}})]
    warnings = []
    notebook = typeset(executed, Path(), warnings.append, template, earlier)
    edits.stamp(notebook)
    nbformat.validate(notebook)
    return nbformat.reads(nbformat.writes(notebook), 4), warnings


def printed(notebook):
    return re.sub(r"\[([^]]*)\]\(#[^)]*\)", r"\1", " ".join(part.text for part in parts_of(notebook, print)))


def edited(old, new, **changes):
    notebook = run(**changes)[0]
    (cell,) = [cell for cell in notebook.cells if old in cell.source]
    cell.source = cell.source.replace(old, new)
    return notebook


RUNS = st.fixed_dictionaries(
    {
        "year": st.integers(2020, 2023),
        "trend": st.sampled_from(["rose steadily", "fell by half", "showed no trend"]),
        "zero": st.sampled_from(["", "2003"]),
        "alpha": st.sampled_from([0.05, 0.1]),
        "steps": st.sampled_from([(), (0,), (0, 2), (0, 1, 2), (2, 1)]),
        "cautions": st.sampled_from(["", "Few sets were positive.", "The gear changed. One year is thin."]),
        "text": st.sampled_from(["", "We thank the crews.", "We thank the crews.\n\n- one\n- {{last_year}}"]),
        "shape": st.sampled_from(["normal", "skewed to the right"]),
    }
)


def edit_at_random(notebook, rng, mark):
    """Type, delete, split, copy and move, as one does in Jupyter. Every typed word starts with the mark."""
    for number in range(rng.randint(1, 6)):
        word, place = f"{mark}{number}q", rng.randrange(1, len(notebook.cells))
        cell, words = notebook.cells[place], re.split("(?<= )", notebook.cells[place].source)
        at = rng.randint(0, len(words))
        match rng.choice(
            ["insert", "replace", "replace", "sentence", "rewrite", "add", "move", "split", "copy", "cut"]
        ):
            case "insert" | "replace" as how:
                words[at : at + (how == "replace") * rng.randint(1, 3)] = [f" {word} " + rng.choice(["", "7 "])]
                cell.source = "".join(words)
            case "sentence":
                cell.source += rng.choice([" ", "\n", "\n\n"]) + f"Also {word} in {{{{last_year}}}}."
            case "rewrite":
                cell.source = f"Quite {word} now."
            case "add":
                notebook.cells.insert(place, new_markdown_cell(f"New {word}.", id=word))
            case "move":
                notebook.cells.insert(rng.randrange(1, len(notebook.cells)), notebook.cells.pop(place))
            case "split" | "copy" as how:
                twin = nbformat.from_dict({**cell, "id": word, "source": "".join(words[at:]) + f" {word}"})
                cell.source = "".join(words[:at]) if how == "split" else cell.source
                notebook.cells.insert(place + 1, twin)
            case "cut" if len(notebook.cells) > 3:
                del notebook.cells[place]


def typed_in(notebook):
    return set(re.findall(r"zz\d+q", " ".join(cell.source for cell in notebook.cells)))


@given(st.lists(RUNS, min_size=2, max_size=4), st.integers(0, 10**6))
def test_no_typed_word_is_ever_lost_and_a_repeated_run_changes_nothing(runs, seed):
    rng, notebook = random.Random(seed), run(**runs[0])[0]
    for number, changes in enumerate(runs[1:]):
        edit_at_random(notebook, rng, f"zz{number}")
        typed = typed_in(notebook)
        notebook, warnings = run(notebook, **changes)
        assert typed_in(notebook) == typed
        if typed - set(re.findall(r"zz\d+q", printed(notebook))):
            assert any(text.startswith("Conflict") for text in warnings) or "caption" in str(notebook.cells)
        assert set(
            re.findall(r"\[(\d+)\]\(#value-last_year\)", " ".join(p.text for p in parts_of(notebook, print)))
        ) <= {str(changes["year"])}
        assert run(notebook, **changes)[0] == notebook


@given(RUNS, RUNS)
def test_with_no_edits_a_merge_is_a_fresh_run(first, second):
    earlier = run(**first)[0]
    assert not edits.is_edited(earlier)
    assert run(earlier, **second) == (run(**second)[0], [])


@given(RUNS, st.integers(0, 10**6))
def test_with_nothing_new_the_words_stay_in_their_order(changes, seed):
    notebook = run(**changes)[0]
    edit_at_random(notebook, random.Random(seed), "zz")
    both = notebook, run(notebook, **changes)[0]
    before, after = (re.findall(r"zz\d+q", " ".join(cell.source for cell in one.cells)) for one in both)
    assert after == before


@pytest.mark.parametrize(
    ("mine", "new", "text", "aside"),
    [
        ("We cut at 0.05. It rose.", "They cut at 0.1. It rose.", None, "We cut at 0.05."),
        ("Terms were hit at 0.05. It rose.", "Terms were cut at 0.1. It fell.", "Terms were hit at 0.1. It fell.", ""),
        ("Terms were cut at 0.2. It rose.", "Terms were cut at 0.1. It rose.", None, "Terms were cut at 0.2."),
        ("Terms were cut at 0.05. It rose sharply.", "Terms were cut at 0.05. It fell.", None, "It rose sharply."),
        ("It rose.", "Terms were cut at 0.1. It rose.", "It rose.", ""),
        ("Terms were cut at 0.05. It rose. Good.", "It fell.", "It fell. Good.", ""),
        ("Terms were cut at 0.05. It fell.", "Terms were cut at 0.1. It fell.", None, ""),
    ],
)  # fmt: skip
def test_where_both_changed_the_same_words_the_computed_sentence_stands(mine, new, text, aside):
    merged = merge_text("Terms were cut at 0.05. It rose.", mine, new)
    assert merged.text.split() == (text or new).split()
    assert [typed for typed, _ in merged.conflicts] == [aside] * bool(aside)


def test_a_conflict_is_listed_until_its_note_is_deleted():
    notebook, warnings = run(edited("rose steadily", "climbed steadily"), trend="fell by half")
    assert "The index fell by half." in printed(notebook)
    assert "climbed" not in printed(notebook)
    assert re.match("Conflict.*climbed steadily.*fell by half", warnings[0])
    assert run(notebook, trend="fell by half")[1] == warnings
    notebook.cells = [cell for cell in notebook.cells if "climbed" not in cell.source]
    assert run(notebook, trend="fell by half")[1] == []


def test_an_edit_follows_its_paragraph_when_another_comes_before_it():
    notebook = run(edited("and converged", "and settled"), steps=(0, 1, 2), year=2023)[0]
    assert "resamples again. The model had 123 parameters, and settled." in printed(notebook)


def test_a_deleted_paragraph_stays_out_and_is_told_of_only_if_it_says_something_else():
    notebook = run(cautions="Few sets were positive in 2003.")[0]
    notebook.cells = [cell for cell in notebook.cells if "Few sets" not in cell.source]
    assert run(notebook, cautions="Few sets were positive in 2004.")[1] == []
    after, (warning,) = run(notebook, cautions="The gear changed.")
    assert "The gear changed" in warning
    assert "gear" not in printed(after)


def test_a_heading_over_nothing_and_a_sentence_with_an_empty_value_are_left_out():
    assert not re.search("Notes|zero", printed(run()[0]))
    assert re.search("It was zero in 2003.*Notes", printed(run(zero="2003", cautions="Thin.")[0]))


@pytest.mark.parametrize(
    ("sentence", "stale"),
    [
        ("The survey ended in 2022.", "2022 matched last_year"),
        ("We had 1522 of them.", "1522 matched n_sets"),
        ("In 2005 it was 1.3480.", "1.3480 matched a result in the table of the index, for 2005"),
        ("There were 122 parameters.", "122 matched a result in a computed paragraph"),
        ("As others found (Lo et al. 2022), and Pennington (2022) too.", ""),
        ("The gear has had 3 forms since 2005, at depths to 183 m.", ""),
        ("The survey ended in {{last_year}}.", ""),
    ],
)
@pytest.mark.parametrize("place", ["cell", "sentence", "text"])
def test_a_typed_number_that_was_a_result_is_named_with_its_sentence(sentence, stale, place):
    text = sentence * (place == "text")
    notebook = edited("Year was always kept.", "Year was always kept. " + sentence * (place == "sentence"), text=text)
    notebook.cells += [new_markdown_cell(sentence, id="own")] * (place == "cell")
    notebook, warnings = run(notebook, text=text)
    assert warnings == []
    notebook, warnings = run(notebook, text=text, year=2023)
    assert [stale in warning and sentence in warning for warning in warnings] == [True] * bool(stale)
    assert run(notebook, text=text, year=2023)[1] == warnings


def test_a_corrected_number_is_no_longer_warned_of():
    notebook = run(run(text="It ended in 2022.")[0], text="It ended in 2022.", year=2023)[0]
    assert run(notebook, text="It ended in {{last_year}}.", year=2023) == run(
        text="It ended in {{last_year}}.", year=2023
    )


def test_words_typed_inside_a_live_value_are_kept_and_a_number_is_not():
    notebook, warnings = run(edited("1,522 sets", "1,522 hauls"), year=2023)
    assert "made 1,522 hauls up to 2023" in printed(notebook)
    assert ["no longer follow the data" in warnings[0], "1,522 matched n_sets" in warnings[1]] == [True, True]
    notebook, (warning,) = run(edited("[2022]", "[1999]"))
    assert "up to 2022" in printed(notebook)
    assert "1999" in warning


def test_parameters_merge_key_by_key_and_the_file_wins_a_conflict():
    base = "# Parameters\nspecies = 'Côd'\nalpha = 0.05\nvariables = {'a': {},\n  'b': {}}\nper = 10"
    mine = base.replace("0.05", "0.2  # as asked").replace("'Côd'", "'Hâke'") + "\nseed = 4"
    new = "# Parameters\nspecies = 'Côd'\nalpha = 0.1\nvariables = {'a': {}}\neffort = 'hooks'"
    merged, conflicts = merge_parameters(base, mine, new)
    values = {}
    exec(merged, {}, values)
    assert values == {
        "species": "Hâke",
        "alpha": 0.1,
        "variables": {"a": {}},
        "per": None,
        "seed": 4,
        "effort": "hooks",
    }
    assert "# as asked" in merged
    assert conflicts == [("alpha = 0.2", "alpha = 0.1")]


def test_a_conflict_spares_the_neighboring_sentence_and_quotes_todays_values():
    base = "It peaked in [2022](#value-a). It rose steadily."
    merged = merge_text(base, "The top was [2022](#value-a). All is well.", "It peaked in [2005](#value-a). It fell.")
    assert merged.text == "The top was [2022](#value-a). It fell."
    assert merged.conflicts == [("All is well.", "It fell.")]


def test_a_sentence_is_left_out_whole():
    values = Values({"": {"fall": ""}})
    assert values.printed("Dr. Lo saw {{fall}} in St. Croix, U.S. Virgin Islands. Next.", print) == "Next."


@pytest.mark.parametrize(
    ("text", "warned"),
    [("Table 5 has it.", 1), ("Table 5 of Lo et al. has it.", 0), ("In {last_year}.", 1), ("![A map.](m.png)", 1),
     ("![A map.](my map.png){#figure-m}", 0), ("[Table 5](#table-index) and ${last_year}$.", 0)],
)  # fmt: skip
def test_what_was_meant_to_be_live_or_numbered_is_warned_of(text, warned):
    warnings = []
    parts_of(run(text=text)[0], warnings.append)
    assert len(warnings) == warned


def test_a_stored_citation_of_a_range_keeps_the_tables_within_it():
    stored = content()
    stored["exhibits"] = [stored["exhibits"][0] | {"anchor": f"table-{n}", "caption": f"Part {n}."} for n in "abc"]
    stored["values"][""]["index_table"] = "Tables\xa0[1](#table-a)–[3](#table-c)"
    made = generate([new_markdown_cell("See {{index_table}}.", id="t")], stored, [])
    assert re.findall(r"Part (\w)\.", " ".join(cell.source for cell in made)) == ["a", "b", "c"]


def nominal_paragraph(sets):
    """The generated paragraph that compares the index with nominal CPUE, and the values of its paper."""
    notebook = composed(study(sets, variables={"area": {}}, always=["area"]))[0]
    return next(cell.source for cell in notebook.cells if cell.id == "nominal"), Values(
        notebook.metadata.cpue["values"]
    )


def test_every_number_of_a_computed_sentence_is_live_and_never_shows_another():
    (base, _), (new, values) = nominal_paragraph(survey()), nominal_paragraph(survey().iloc[35:])
    assert not re.search(r"\d", markup.masked(base))
    first, link = markup.sentences(base)[0], re.search(r"\[[^]]*\]\(#value-[^)]*\)", base)[0]
    distance = re.search(r"nominal CPUE by (\S+)", markup.unlinked(new))[1]
    assert distance not in link
    merged = merge_text(base, base.replace(first, f"Our standardization moved a typical year by {link}. "), new)
    assert merged.conflicts == []
    assert markup.unlinked(values.refresh(merged.text)).startswith(
        f"Our standardization moved a typical year by {distance}."
    )

    # With three years the sentence has no correlation, and so is another sentence.
    (_, values), warnings = nominal_paragraph(survey(years=3)), []
    assert values.printed(f"It moved by {link}.", warnings.append) == f"It moved by {link}."
    assert len(warnings) == 1 and "may be out of date" in warnings[0]
