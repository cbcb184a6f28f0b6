import os
import sys
from pathlib import Path

import pytest

from cpue_lib.documents import pandoc
from cpue_lib.runs.folder import publish
from tests.support import command, project, survey


@pytest.fixture
def working(tmp_path, monkeypatch):
    """The path of a good pandoc, while the one from pip is a program for another processor."""
    good, broken = pandoc.program(), tmp_path / "broken"
    broken.write_bytes(b"\xcf\xfa\xed\xfe")
    broken.chmod(0o755)
    monkeypatch.setattr(pandoc, "_bundled", lambda: str(broken))
    pandoc.program.cache_clear()
    yield Path(good)
    pandoc.program.cache_clear()


def test_an_installed_pandoc_takes_over(working, monkeypatch):
    monkeypatch.setenv("PATH", str(working.parent))
    assert pandoc.run(["--to", "html"], "*a*").strip() == b"<p><em>a</em></p>"


@pytest.mark.parametrize("installed", [False, True])
def test_without_a_pandoc_that_will_do_nothing_is_run(working, installed, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PATH", str(working.parent if installed else tmp_path))
    monkeypatch.setattr(pandoc, "_OLDEST", (99, 0))
    assert command("run", project(tmp_path, survey()), "--out", tmp_path / "out") == 2
    said = capsys.readouterr().err
    assert f"on PATH {'is version' if installed else 'is absent'}" in said
    assert "Install pandoc" in said
    assert not (tmp_path / "out").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="the mode stands in for Windows' access lists")
def test_files_are_made_in_a_folder_as_open_as_their_own(tmp_path, monkeypatch):
    modes, replace = set(), os.replace

    def noting(source, target):
        modes.update(folder.stat().st_mode for folder in (tmp_path / "out").glob(".incoming-*"))
        replace(source, target)

    monkeypatch.setattr(os, "replace", noting)
    publish(tmp_path / "out", {"paper.pdf": b"1"})
    assert modes == {(tmp_path / "out").stat().st_mode}
