"""Draw docs/pictures/ again from the simulated examples: python -m tests.manual.pictures [NAME...]"""

import io
import sys

from PIL import Image

import cpue_lib as cpue
from cpue_lib.paper.blocks import Figure
from cpue_lib.paper.diagnostics import stability
from cpue_lib.paper.figures import effects, fields, gridded, style
from cpue_lib.paper.figures.chart import Chart
from cpue_lib.paper.figures.overlays import over_the_index
from cpue_lib.paper.indices import figures as of_indices
from cpue_lib.paper.indices.facts import Teller
from cpue_lib.paper.sections import compositions, sensitivities, targeting
from tests.manual.recipes import RECIPES
from tests.support import PARAMETERS, ROOT, example, example_with


def main_of(name):
    return next(iter(example(name).analyses.values()))


def figure_in(findings, word):
    exhibits = (exhibit for finding in findings for exhibit in finding.exhibits)
    return next(one.figure for one in exhibits if isinstance(one, Figure) and word in one.name)


def averaging():
    lines = {"A typical set": main_of("sharpnose_longline").series.scaled}
    return over_the_index(example_with("sharpnose_longline", margins="predicted"), lines, "margins: predicted")


def densities():
    analysis = main_of("seabass_trawl")
    return fields.densities(analysis, Chart(analysis.space, analysis.space.cells, analysis.timeline))[0].figure


PICTURES = {
    "index": lambda: cpue.figures.index(example("sandbar_longline")).figure,
    "averaging": averaging,
    "region": lambda: figure_in(sensitivities.findings(RECIPES["panel: Drop a region"].study().analyses["main"]), ""),
    "steps": lambda: figure_in([stability.steps(example_with("sandbar_pelagic", analyses=None))], ""),
    "quarters": lambda: cpue.figures.index(example("menhaden_gillnet")).figure,
    "ages": lambda: figure_in(compositions.findings(main_of("croaker_trawl")), "ages"),
    "densities": densities,
    "curve": lambda: effects.effects(example("seabass_smooths"))[0].figure,
    "surface": lambda: effects.effects(example("seabass_smooths"))[1].figure,
    "targeting": lambda: figure_in(targeting.findings(main_of("grouper_logbook")), "species"),
    "grid": lambda: gridded.effort_map(example("sandbar_pelagic").coverages[0]).figure,
    "indices": lambda: of_indices.overlay(
        Teller(cpue.compare(cpue.read_settings(PARAMETERS / "sandbar_indices.yaml")))
    ).figure,
}  # fmt: skip


def draw(name):
    with style.styled():
        image = Image.open(io.BytesIO(style.render(PICTURES[name](), dense=True))).convert("RGB")
    image.thumbnail((760, 760), Image.Resampling.LANCZOS)
    image.quantize(128, dither=Image.Dither.NONE).save(ROOT / "docs" / "pictures" / f"{name}.png", optimize=True)


if __name__ == "__main__":
    for name in sys.argv[1:] or PICTURES:
        draw(name)
