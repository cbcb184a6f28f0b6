"""Small data and shortcuts that the tests share."""

import json
import re
import zipfile
from contextlib import ExitStack
from functools import cache
from html import unescape
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import nbformat
import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import cpue_lib as cpue
from cpue_lib.commands.cli import main
from cpue_lib.notebook.stored_files import stored_in, unpack
from cpue_lib.notebook.typeset import typeset
from cpue_lib.results.remarks import model_notes, worded_checks

ROOT = Path(__file__).parents[1]
PARAMETERS = ROOT / "parameters"
SHARED = ROOT.parent / "shared"
EXAMPLES = ["sandbar_longline", "sharpnose_longline", "sandbar_pelagic", "sandbar_observer", "hammerhead_nursery"]
R = json.loads((ROOT / "tests" / "r" / "answers.json").read_text())
REQUIRED = {"species": "Cod", "survey": "Test Survey", "data": "sets.csv", "catch": "catch"}

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the folder of outside reference data is absent")


def survey(seed=0, years=6, per_year=60):
    """Delta-lognormal sets in which area and depth matter and bait does not."""
    rng = np.random.default_rng(seed)
    size = years * per_year
    sets = pd.DataFrame({"station": np.arange(size), "year": np.repeat(np.arange(2001, 2001 + years), per_year)})
    sets["area"] = rng.choice(["East", "North", "West"], size)
    sets["depth"] = rng.uniform(10, 150, size).round(1)
    sets["bait"] = rng.choice(["squid", "herring"], size)
    sets["hooks"] = rng.integers(80, 120, size)
    effect = sets["area"].map({"East": 0.8, "North": 0, "West": -0.8}) - (sets["depth"] - 80) / 80
    present = rng.random(size) < 1 / (1 + np.exp(-effect))
    sets["catch"] = present * np.ceil(np.exp(rng.normal(2 + effect / 2, 0.6)) * sets["hooks"] / 100)
    return sets


def settings(**keys):
    return cpue.make_settings(REQUIRED | keys)


def sample(sets, others=None, **keys):
    return cpue.load(settings(**keys), {"sets.csv": pd.DataFrame(sets), **(others or {})}).samples["main"]


def study(sets, others=None, **keys):
    return cpue.fit(cpue.load(settings(**keys), {"sets.csv": pd.DataFrame(sets), **(others or {})}))


def analysis(sets, others=None, **keys):
    return study(sets, others, **keys).analyses["main"]


@cache
def example(name):
    return cpue.fit(cpue.load(cpue.read_settings(PARAMETERS / f"{name}.yaml")))


def example_with(name, **overrides):
    return cpue.fit(cpue.load(cpue.read_settings(PARAMETERS / f"{name}.yaml", overrides))).analyses["main"]


def composed(fitted, drawn=False):
    """The notebook of a study's paper and its result files, made without a kernel. Figures are blank unless `drawn`."""
    kind = fitted.settings.template
    notebook, shown = nbformat.read(ROOT / "notebooks" / f"{kind}.ipynb", 4), []
    with ExitStack() as patches:
        patches.enter_context(patch("cpue_lib.notebook.pen.display", lambda bundle, **_: shown.append(bundle)))
        patches.enter_context(patch("cpue_lib.notebook.images.rasterize", lambda drawings: [b""] * len(drawings)))
        if not drawn:
            patches.enter_context(patch("cpue_lib.notebook.outputs.render", lambda *_: b""))
        cpue.Paper(fitted).compose(kind)
        cell = next(cell for cell in notebook.cells if cell.id == "compose")
        cell.outputs = [nbformat.v4.new_output("display_data", bundle) for bundle in shown]
        warnings = []
        notebook = typeset(notebook, ROOT, warnings.append)
    assert warnings == []
    return notebook, unpack(stored_in(notebook), ROOT, warnings.append)


def checks_in_words(one):
    """Each check of an analysis, with its words as plain text."""
    plain = {
        name: {key: getattr(text, "plain", text) for key, text in vars(check).items()}
        for name, check in worded_checks(one).items()
    }
    return {name: SimpleNamespace(**fields) for name, fields in plain.items()}


def notes_of(one):
    return [worded.note for worded in model_notes(one)]


def warnings_of(prepared):
    return " ".join(note.text for note in prepared.notes if note.warning)


def command(*arguments):
    """The exit status of `cpue` with these arguments."""
    with pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    return stop.value.code


def project(folder, sets, text=""):
    """A folder with sets.csv and a parameter file for it."""
    folder.mkdir(parents=True, exist_ok=True)
    sets.to_csv(folder / "sets.csv", index=False)
    lines = [f"{key}: {value}" for key, value in REQUIRED.items() if f"\n{key}:" not in f"\n{text}"]
    (folder / "cod.yaml").write_text("\n".join([*lines, text]), "utf-8")
    return folder / "cod.yaml"


def pdf_text(path):
    from pypdf import PdfReader

    return " ".join(" ".join(page.extract_text() for page in PdfReader(path).pages).split())


def docx_text(path):
    return unescape(
        re.sub(r"<[^>]+>", "", zipfile.ZipFile(path).read("word/document.xml").decode().replace("</w:p>", " "))
    )


def texts(folder):
    html = re.sub(r"<style>.*?</style>|<[^>]+>", "", (folder / "paper.html").read_text("utf-8"), flags=re.DOTALL)
    return [
        " ".join(text.split())
        for text in (unescape(html), pdf_text(folder / "paper.pdf"), docx_text(folder / "paper.docx"))
    ]


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def sets_with(rich=0.5, effect=1.0, extra=0.0, noise=None, logit=0.5, per_year=250):
    """Ten flat years in two areas. An argument may be a function of the sets."""
    rng = np.random.default_rng(3)
    sets = pd.DataFrame({"year": np.repeat(np.arange(2001, 2011), per_year)})
    sets["t"], size = (sets["year"] - 2001) / 9, len(sets)

    def value(given):
        return given(sets) if callable(given) else given

    sets["area"] = np.where(rng.random(size) < value(rich), "Rich", "Poor")
    sets["depth"], sets["boat"], sets["trip"] = (
        rng.uniform(0, 100, size),
        rng.integers(0, 8, size),
        np.arange(size) // 10,
    )
    errors = noise(rng, size) if noise else rng.normal(0, 0.5, size)
    present = rng.random(size) < expit(value(logit))
    return sets.assign(catch=present * np.exp(2 + value(effect) * (sets["area"] == "Rich") + value(extra) + errors))


def drifting(sets):
    return 0.1 + 0.8 * sets["t"]
