import errno
import shutil
from itertools import count
from pathlib import Path
from unittest.mock import Mock

import pytest

from cpue_lib.errors import OutputError
from cpue_lib.runs.folder import publish, read_record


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
        if target == tmp_path / "paper.pdf":
            raise PermissionError(13, "in use", str(source))
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    with pytest.raises(OutputError, match=r"'paper.pdf' cannot be written.*Close any program"):
        publish(tmp_path, {"index.csv": b"2", "paper.pdf": b"2"})
    assert contents(tmp_path) == {"index.csv": b"1", "paper.pdf": b"1"}


def test_whatever_a_person_made_or_changed_is_kept(tmp_path):
    (tmp_path / "index.csv").write_bytes(b"my own")
    assert "kept as" in publish(tmp_path, {"index.csv": b"1", "exports/a.dat": b"1\n", "b.dat": b"1\n"})[0]
    (tmp_path / "exports/a.dat").write_bytes(b"edited")
    (tmp_path / "b.dat").write_bytes(b"1\r\n")
    assert len(publish(tmp_path, {"index.csv": b"2", "exports/a.dat": b"2", "b.dat": b"2"})) == 1
    kept = {name: content for name, content in contents(tmp_path).items() if content != b"2"}
    assert kept == {"index.edited-1.csv": b"my own", "exports/a.edited-1.dat": b"edited"}


@pytest.mark.parametrize("step", range(5))
def test_a_kill_at_any_step_loses_no_edit_and_makes_no_needless_copy(tmp_path, monkeypatch, step):
    folder, killed, replace, calls = tmp_path / "out", tmp_path / "killed", Path.replace, count()
    publish(folder, {"index.csv": b"1", "paper.pdf": b"1"}, made_from=1)
    (folder / "paper.pdf").write_bytes(b"comments")

    def leaving_a_copy(source, target):
        if next(calls) == step:
            shutil.copytree(folder, killed)
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", leaving_a_copy)
    publish(folder, {"index.csv": b"2", "paper.pdf": b"2"}, made_from=2)
    assert (killed / "paper.pdf").exists()
    assert read_record(killed).get("made_from") == (None if step else 1)
    publish(killed, {"index.csv": b"3", "paper.pdf": b"3"})
    assert set(contents(killed).values()) == {b"3", b"comments"}


def test_a_full_disk_changes_nothing(tmp_path, monkeypatch):
    publish(tmp_path, {"index.csv": b"1"})
    monkeypatch.setattr(Path, "write_bytes", Mock(side_effect=OSError(errno.ENOSPC, "No space left on device")))
    with pytest.raises(OutputError, match=r"nothing was changed\. Make room on the disk"):
        publish(tmp_path, {"index.csv": b"2"})
    assert contents(tmp_path) == {"index.csv": b"1"}


def test_copies_from_before_the_data_were_confidential_are_named_until_they_go(tmp_path):
    publish(tmp_path, {"sets.csv": b"positions", "paper.pdf": b"map"})
    for files in ({"paper.edited-1.ipynb": b"positions", "paper.pdf": b"grid"}, {"paper.pdf": b"grid"}):
        (warning,) = publish(tmp_path, files, confidential=True)
        assert "positions: paper.edited-1.ipynb. Move" in warning
    (tmp_path / "paper.edited-1.ipynb").unlink()
    assert publish(tmp_path, {"paper.edited-2.ipynb": b"safe"}, confidential=True) == []
