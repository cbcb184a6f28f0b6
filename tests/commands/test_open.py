"""`cpue open`, in a real browser: an edit, a save, a stale save, and a co-author's Word file."""

import json
import re
import shutil
import subprocess
import sys
import urllib.error
import urllib.request
from contextlib import contextmanager

import psutil
import pytest

import cpue_lib as cpue
from cpue_lib.commands.lab.opening import needs_a_run
from tests.documents.coauthor import Coauthor
from tests.support import ROOT, command, pdf_text, project, survey, texts

pytestmark = pytest.mark.slow
SETS = survey(years=7)
CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
PATIENCE = 90_000


@contextmanager
def opened(home):
    """Start `cpue open`, and give its process and the address that it prints."""
    line = [sys.executable, "-m", "cpue_lib", "open", home / "cod.yaml", "--out", home / "out", "--no-browser"]
    with subprocess.Popen(line, cwd=ROOT, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process, re.search(r"http://\S+", process.stdout.readline())[0]
        finally:
            process.terminate()


def status(address, method="GET"):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        return direct.open(urllib.request.Request(address, method=method)).status
    except urllib.error.HTTPError as error:
        return error.code


def test_it_runs_only_if_need_be_and_answers_only_here_and_to_its_token(tmp_path):
    file = project(tmp_path, SETS)
    assert needs_a_run(cpue.read_settings(file), tmp_path / "out")
    with opened(tmp_path) as (process, address):
        base, token = address.split("lab?")
        listening = [one.laddr.ip for one in psutil.Process(process.pid).net_connections() if one.status == "LISTEN"]
        assert listening == ["127.0.0.1"]
        paths = ["cpue/state", "api/contents", "api/nbconvert"]
        assert [status(base + path) for path in paths] + [status(f"{base}cpue/run", "POST")] == [403] * 4
        assert [status(f"{base}{path}?{token}") for path in paths] == [200] * 3
    notebook = tmp_path / "out" / "paper.ipynb"
    notebook.write_bytes(notebook.read_bytes().replace(b"Catch rates of", b"Catches of", 1))
    assert not needs_a_run(cpue.read_settings(file), tmp_path / "out")
    assert needs_a_run(cpue.read_settings(file, {"alpha": 0.1}), tmp_path / "out")
    SETS[1:].to_csv(tmp_path / "sets.csv", index=False)
    assert needs_a_run(cpue.read_settings(file), tmp_path / "out")


@contextmanager
def browsing(address):
    playwright = pytest.importorskip("playwright.sync_api")
    playwright.expect.set_options(timeout=PATIENCE)
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=CHROMIUM).new_page(viewport={"width": 1500, "height": 1000})
        page.set_default_timeout(PATIENCE)
        page.goto(address)
        yield page, playwright.expect


def type_in(page, cell, text):
    page.locator(".jp-MarkdownCell", has_text=cell).first.dblclick(position={"x": 200, "y": 12})
    page.locator(".jp-mod-active .cm-content").click()
    page.keyboard.press("Control+End")
    page.keyboard.insert_text(text)
    page.keyboard.press("Control+Enter")


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
def test_a_biologist_edits_saves_and_saves_too_late(tmp_path):
    file, out = project(tmp_path, SETS[SETS["year"] < 2007]), tmp_path / "out"
    with opened(tmp_path) as (_, address), browsing(address) as (page, expect):
        paper, warnings = page.frame_locator("#cpue-preview iframe").locator("main"), page.locator(".warnings")
        expect(paper).to_contain_text("2001–2006")
        coauthor = Coauthor((out / "paper.docx").read_bytes(), tracked=True).replace("Introduction", "Preface")

        type_in(page, "Catch rates of", " We sailed until {{last_year}}, not {{last_yaer}}.")
        page.keyboard.press("Control+s")
        expect(paper).to_contain_text("We sailed until 2006")
        expect(warnings).to_contain_text("Did you mean 'last_year'?")
        assert all("We sailed until 2006" in text for text in texts(out))

        type_in(page, "Keywords:", "; late words")
        SETS.to_csv(tmp_path / "sets.csv", index=False)
        assert command("run", file, "--out", out) == 0
        expect(page.locator("#cpue-preview .newer")).to_be_visible()
        page.keyboard.press("Control+s")
        page.get_by_role("button", name="Overwrite").click()
        expect(paper).to_contain_text("late words")
        expect(warnings).to_contain_text("older than the last run")
        expect(page.locator(".jp-Notebook")).to_contain_text("We sailed until 2007")
        for text in texts(out):
            assert "We sailed until 2007" in text and "late words" in text and "2001–2006" not in text
        assert "\n2007 " in (out / "exports" / "stock_synthesis.dat").read_text()

        (tmp_path / "back.docx").write_bytes(coauthor.content())
        page.locator("#cpue-preview input").set_input_files(tmp_path / "back.docx")
        expect(page.locator("#cpue-preview .done")).to_contain_text("Took 1 change")
        expect(page.locator(".jp-Notebook")).to_contain_text("Preface")

        file.write_text(file.read_text() + "\nalpha: 0.2")
        expect(warnings).to_contain_text("cod.yaml has changed")
        page.get_by_role("button", name="Run again").click()
        expect(page.locator("#cpue-preview .done")).to_contain_text("Kept your edits")
        assert json.loads((out / "results.json").read_bytes())["provenance"]["settings"]["alpha"] == 0.2

        page.locator(".lm-DockPanel-tabBar").get_by_text("paper.ipynb").click()
        page.get_by_role("menuitem", name="File", exact=True).click()
        page.locator(".lm-Menu-item", has_text="Save and Export").click()
        menu = page.locator("#jp-mainmenu-file-notebookexport .lm-Menu-itemLabel")
        expect(menu).to_have_text(["PDF", "Word", "HTML"])
        with page.expect_download() as download:
            menu.first.click()
        exported = pdf_text(download.value.path())
        assert "Draft with 1 warning" in exported and "Did you mean 'last_year'?" in exported and "Preface" in exported
