from pathlib import Path

import pytest

from cpue_lib.errors import OutputError
from cpue_lib.runs.folder import publish


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("[!.]*") if path.is_file()}


def test_a_run_removes_only_its_own_stale_files(tmp_path):
    publish(tmp_path, {"tables/old.csv": b"1", "tables/annotated.csv": b"1", "paper.pdf": b"1"})
    (tmp_path / "tables" / "annotated.csv").write_bytes(b"mine")
    (tmp_path / "notes.txt").write_bytes(b"mine")
    publish(tmp_path, {"paper.pdf": b"2"})
    assert contents(tmp_path) == {"paper.pdf": b"2", "notes.txt": b"mine", "tables/annotated.csv": b"mine"}


def test_an_output_never_replaces_an_input(tmp_path):
    (tmp_path / "sets.csv").write_bytes(b"thirty years")
    with pytest.raises(OutputError, match="would replace an input file"):
        publish(tmp_path, {"index.csv": b"1", "sets.csv": b"2"}, [tmp_path / "sets.csv"])
    assert contents(tmp_path) == {"sets.csv": b"thirty years"}


def test_a_file_held_open_leaves_everything_as_it_was(tmp_path, monkeypatch):
    publish(tmp_path, {"index.csv": b"1", "paper.pdf": b"1"})
    replace = Path.replace

    def as_on_windows(source, target):
        if source == tmp_path / "paper.pdf":
            raise PermissionError(13, "in use", str(source))
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    with pytest.raises(OutputError, match=r"'paper.pdf' cannot be written.*Close any program"):
        publish(tmp_path, {"index.csv": b"2", "paper.pdf": b"2"})
    assert contents(tmp_path) == {"index.csv": b"1", "paper.pdf": b"1"}


def test_a_swap_that_was_killed_loses_no_kept_edit(tmp_path):
    for name in ("old/paper.ipynb", "new/paper.edited-1.ipynb"):
        (tmp_path / ".staging-x" / name).parent.mkdir(parents=True)
        (tmp_path / ".staging-x" / name).write_bytes(b"edits")
    publish(tmp_path, {"paper.ipynb": b"fresh"})
    assert contents(tmp_path) == {"paper.ipynb": b"fresh", "paper.edited-1.ipynb": b"edits"}
