"""A lab's own wording: what it replaces, and the message for each slip."""

import json
import re
from collections import Counter

import pytest

import cpue_lib as cpue
from cpue_lib import resources
from cpue_lib.wording.folder import _check
from cpue_lib.wording.passages import passages_in, shipped
from tests.snapshots.papers import lines_of, printed
from tests.support import PARAMETERS, ROOT, command, composed, project, study, survey, texts

KEYS = {"variables": {"area": {}, "bait": {}}, "date": "today"}
OURS = """# Ours

## always_kept
We never dropped year from the model of {{ n_sets }}, at *α* = {{ settings.alpha }} (Maunder and Punt 2004).
"""
WORKS = "## further_works\n- Maunder and Punt 2004: Maunder, M. N., and A. E. Punt. 2004. Standardizing."


def with_wording(folder, files, sets=None, **keys):
    for name, text in files.items():
        (folder / name).write_bytes(text.encode() if isinstance(text, str) else text)
    return study(survey() if sets is None else sets, **KEYS | keys, wording=str(folder))


@pytest.mark.slow
def test_a_lab_rewords_a_passage_for_all_its_papers_and_keeps_the_rest(tmp_path):
    ours = "\ufeff" + OURS.replace("\n", "\r\n")
    for sets, n in ((survey(), 360), (survey(years=4), 240)):
        usual = lines_of(study(sets, **KEYS))
        lines = lines_of(with_wording(tmp_path, {"methods_selection.md": ours, "references.md": WORKS}, sets))
        (lost,) = set(usual) - set(lines)
        sentence = f"We never dropped year from the model of {n} sets, at *α* = 0.05 (Maunder and Punt 2004)."
        assert lost.replace("Year was always kept.", sentence) in lines
        assert WORKS.partition(": ")[2] in lines


def test_the_command_gives_a_copy_that_changes_nothing_and_never_replaces_a_file(tmp_path, capsys):
    (tmp_path / "methods_selection.md").write_text(OURS, "utf-8")
    assert command("wording", tmp_path) == 0
    assert "Left 1 file that it already had" in capsys.readouterr().out
    assert {path.name for path in tmp_path.iterdir()} == {path.name for path in resources.WORDING.iterdir()}
    assert list(with_wording(tmp_path, {}).dataset.wording.reworded) == ["always_kept"]


@pytest.mark.parametrize(
    ("body", "line", "message"),
    [
        ("One.\nThe {{ unitz }}.", 5, "no name 'unitz' here. Did you mean 'unit"),
        (
            "{% if settings.is_inflated %}\n{{ settings.alpah }}{% endif %}",
            5,
            "no setting 'alpah'. Did you mean 'alpha'",
        ),
        (
            "{% if settings.is_inflated %}\n{{ units | capitol }}{% endif %}",
            5,
            "no filter 'capitol'. Did you mean 'capital'",
        ),
        ("One.\n{% if paper.has_blanks %}Two.", 5, "endif"),
        ("One.\nThe {{ units } were\nmany.", 5, "is not closed or not opened"),
        ("One.\nThe { units }} were many.", 5, "is not closed or not opened"),
        ("One.\n<!-- A remark", 5, "is not closed or not opened"),
        ("One.\n{{ fits.alway }}", 5, "has no attribute 'alway'"),
        ("One.\n{{ fits.always }}", 5, "cannot be printed as it is"),
        ("One.\n{{ units | percent }}", 5, "cannot be filled"),
        ("One.\n{{ always_kept }}", 5, "in a circle"),
        ("{{ index.above_zero.to_csv('x.csv') }}", 4, "no name 'index' here"),
        ("{{ fits.amount.sets.frame.to_csv('x.csv') }}", 4, "not safely callable"),
        ("{{ settings.__class__.__name__ }}", 4, "unsafe"),
        ("{% include 'cod.yaml' %}", 4, "cannot read a file"),
        ("One.\n## always_keep\nTwo.", 5, "no passage 'always_keep'. Did you mean 'always_kept'"),
        ("One.\n## always_kept\nTwo.", 5, "is here twice"),
        ("One.\n## Our own heading\nTwo.", 5, "is not the name of a passage"),
    ],
)
def test_a_slip_is_named_with_its_file_and_line(body, line, message, tmp_path):
    with pytest.raises(cpue.CpueError) as error:
        cpue.methods.selection(with_wording(tmp_path, {"methods_selection.md": f"# Ours\n\n## always_kept\n{body}\n"}))
    assert f"methods_selection.md', line {line}: " in str(error.value) and message in str(error.value)
    assert str(error.value).startswith("wording: ")


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"method_selection.md": OURS}, "replaces none of cpue's files. Did you mean 'methods_selection.md'"),
        ({"methods_selection.md.txt": OURS}, "replaces none of cpue's files. Did you mean 'methods_selection.md'"),
        ({"methods_selection.md": "\nWe chose terms."}, "line 2: this text is in no passage"),
        ({"methods_selection.md": OURS, "notes.md": OURS}, "is also in"),
    ],
)
def test_a_file_that_would_change_nothing_is_refused(files, message, tmp_path):
    with pytest.raises(cpue.CpueError, match=message):
        with_wording(tmp_path, files)


def test_a_slip_in_an_optional_part_is_not_passed_over(tmp_path):
    fitted = with_wording(tmp_path, {"diagnostics.md": "## finding_steps\n{{ moves.nothing }}"}, diagnostics="steps")
    with pytest.raises(cpue.CpueError, match=r"diagnostics\.md', line 2"):
        composed(fitted)


@pytest.mark.slow
def test_a_run_prints_the_labs_words_and_a_slip_loses_nothing(tmp_path, capsys):
    file, ours = (
        project(tmp_path, survey(), "variables: {area: {}}\nwording: lab"),
        tmp_path / "lab" / "methods_selection.md",
    )
    assert command("check", file) == 2 and "there is no folder 'lab'" in capsys.readouterr().err
    ours.parent.mkdir()
    ours.write_text(OURS, "utf-8")
    assert command("run", file, "--out", tmp_path / "out") == 0
    assert all("We never dropped year from the model of 360 sets" in text for text in texts(tmp_path / "out"))
    assert (
        "lab/methods_selection.md"
        in json.loads((tmp_path / "out" / "results.json").read_bytes())["provenance"]["inputs"]
    )
    ours.write_text(OURS.replace("n_sets", "n_set"), "utf-8")
    assert command("run", file, "--out", tmp_path / "out") == 2
    assert "'lab/methods_selection.md', line 4: there is no name 'n_set'" in capsys.readouterr().err
    assert "We never dropped year" in texts(tmp_path / "out")[0]


def test_every_shipped_passage_is_sound_used_and_named_once():
    files = [path.read_text("utf-8") for path in resources.WORDING.iterdir()]
    assert sum(len(passages_in(text, "")) for text in files) == len(shipped())
    words = Counter(
        re.findall(r"\w+", " ".join([*files, *(path.read_text("utf-8") for path in (ROOT / "cpue_lib").rglob("*.py"))]))
    )
    for name, passage in shipped().items():
        _check(passage)
        made_up = re.sub("^(check|note|title_of)_", "", name)
        assert passage.scope or words[name] > 1 or (made_up != name and words[made_up]), name


@pytest.mark.parametrize("example", ["sandbar_longline", "sandbar_observer", None])
@pytest.mark.slow
def test_nine_tenths_of_the_methods_words_come_from_the_wording_files(example, tmp_path):
    kept = r"^#.*|<!--[\s\S]*?-->|\$\$[\s\S]*?\$\$|\$[^$]*\$|\{\{.*?\}\}|\{%.*?%\}|\{#[\w-]*|^[A-Z]\w+:|&nbsp;"
    for path in resources.WORDING.iterdir():
        text = re.sub(rf"(?m)({kept})|[A-Za-z’-]*[A-Za-z]", lambda word: word[1] or "zz", path.read_text("utf-8"))
        (tmp_path / path.name).write_text(text, "utf-8")
    if example:
        fitted = cpue.fit(cpue.load(cpue.read_settings(PARAMETERS / f"{example}.yaml", {"wording": str(tmp_path)})))
    else:
        fitted = with_wording(tmp_path, {})
    cells = composed(fitted)[0].cells
    first, last = ([cell.id for cell in cells].index(f"{name}-heading") for name in ("methods", "results"))
    prose = [
        cell.source for cell in cells[first:last] if not (cell.metadata.cpue.get("role") or cell.source.startswith("#"))
    ]
    words = re.findall(r"[A-Za-z’-]*[A-Za-z]", re.sub(r"\$[^$]*\$|\(#[^()]*\)", "", printed(" ".join(prose))))
    # The names that the author gave to units, levels and analyses are nobody's wording.
    given = set(re.findall(r"[a-z]{3,}", json.dumps(fitted.settings.as_values(given_only=True)).lower())) - {
        "and",
        "the",
    }
    words = [word for word in map(str.lower, words) if not {word, word.removesuffix("s")} & given]
    assert words.count("zz") >= 0.9 * len(words) > 400
