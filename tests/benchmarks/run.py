"""Whole-process costs, side by side. Prints the table of docs/benchmarks.md.

python -m tests.benchmarks.run [NAME...] runs those of BENCHMARKS that are named, or all.

It needs Linux for its memory figures and core pinning, and Rscript with emmeans and lme4 for backward, forward
and species, with lme4 for levels, with glmmTMB for likelihood, and with mgcv for smooth.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd

from tests.benchmarks.data import (
    BACKWARD,
    FORWARD,
    LIKELIHOOD,
    SMOOTHS,
    SPATIAL,
    SPECIES,
    TRIPS,
    fleet,
    multispecies,
    patchy,
    seasonal,
    trips,
    write_case,
)
from tests.benchmarks.growth import columns, compositions, confidential, million, refits
from tests.benchmarks.timing import CPUE, medians, once, report

HERE = Path(__file__).parent
TWEEDIE = HERE.parents[2] / "shared" / "reference" / "cases" / "spatial_tweedie.yaml"


def gap_from_r(indices, folder):
    ours = pd.concat(map(pd.read_csv, indices), ignore_index=True)[["index", "cv"]]
    gap = np.abs(ours.to_numpy() / pd.read_csv(folder / "r.csv").to_numpy() - 1).max()
    assert gap < 1e-3, f"R's answers differ by {gap}"
    return gap


def against_r(folder, rule, keys, target, in_turn=True):
    line = [*CPUE, "fit", write_case(folder, rule, 200_000, keys), "--out", folder / rule]
    peer = ["Rscript", HERE / "peer.R", rule, folder / "sets_200000.csv", folder / "r.csv", "shark"]
    ours, theirs = (cost.seconds for cost in (medians(line, peer) if in_turn else (*medians(line), once(peer))))
    gap = gap_from_r([folder / rule / "index.csv"], folder)
    measured = f"cpue {ours:.1f} s, R {theirs:.1f} s; answers within {gap:.0e}"
    report(
        f"{rule.capitalize()} selection, 200,000 sets",
        measured,
        f"{theirs / ours:.1f} × as fast",
        f"{target} ×",
        theirs / ours >= target,
    )
    stages = subprocess.run(
        [sys.executable, HERE / "stages.py", folder / f"{rule}.yaml", folder / rule],
        capture_output=True, text=True, check=True,
    ).stdout.splitlines()[-1]  # fmt: skip
    read = f"import pandas, pydantic, scipy.special; pandas.read_csv({str(folder / 'sets_200000.csv')!r})"
    (floor,) = medians([sys.executable, "-c", read])
    print(
        f"| Its profile | {stages} | | | |\n| Bare imports and `read_csv` | {floor.seconds:.1f} s | | | |", flush=True
    )


def backward(folder):
    against_r(folder, "backward", BACKWARD, 5)


def forward(folder):
    against_r(folder, "forward", FORWARD, 50, in_turn=False)


def indices(folder):
    case = TWEEDIE.with_name("combined_blue_marlin.yaml")
    if not case.is_file():
        print("| Ten blue marlin indices | skipped: ../shared is absent | | | |", flush=True)
        return
    lines = bare_notebook(folder), [*CPUE, "fit", case, "--out", folder / "marlin"]
    floor, ours = (cost.seconds for cost in medians(*lines))
    report(
        "Ten blue marlin indices, combined and each left out",
        f"{ours:.1f} s; floor {floor:.1f} s",
        f"{ours / floor:.2f} floors",
        "1",
        ours <= floor,
    )


def likelihood(folder):
    fleet().to_csv(folder / "sets_50000.csv", index=False)
    ours = medians(
        [*CPUE, "fit", write_case(folder, "likelihood", 50_000, LIKELIHOOD), "--out", folder / "likelihood"]
    )[0].seconds
    theirs = once(["Rscript", HERE / "glmmtmb.R", folder / "sets_50000.csv", folder / "r.csv"]).seconds
    own = json.loads((folder / "likelihood" / "results.json").read_bytes())["analyses"]["main"]
    peer = pd.read_csv(folder / "r.csv")
    gap = np.abs(pd.DataFrame(own["index"])["index"] / peer["index"] - 1).max()
    assert gap < 1e-3, f"R's answers differ by {gap}"
    assert abs(own["catch"]["log_likelihood"] - peer["log_likelihood"][0]) < 0.02
    measured = f"cpue {ours:.1f} s, glmmTMB {theirs:.1f} s; answers within {gap:.0e}"
    report(
        "Likelihood, 50,000 sets and 500 vessels", measured, f"{theirs / ours:.1f} × as fast", "5 ×", theirs >= 5 * ours
    )


def smooth(folder):
    def beside_mgcv(what, case, model, data, target):
        ours = medians([*CPUE, "fit", case, "--out", folder / "smooth"])[0].seconds
        theirs = once(["Rscript", HERE / "mgcv.R", model, data, folder / "r.csv"]).seconds
        gap = np.abs(
            pd.read_csv(folder / "smooth" / "index.csv")["index"] / pd.read_csv(folder / "r.csv")["index"] - 1
        ).max()
        assert gap < 0.02, f"R's answers differ by {gap}"
        measured = f"cpue {ours:.1f} s, mgcv {theirs:.1f} s; answers within {gap:.0e}"
        report(what, measured, f"{theirs / ours:.1f} × as fast", f"{target} ×", theirs >= target * ours)

    if (drum := TWEEDIE.with_name("smooth_red_drum.yaml")).is_file():
        beside_mgcv(
            "Three smooths, 19,060 real red drum sets", drum, "drum", drum.parents[2] / "data" / "red_drum.csv", 5
        )
    cases = []
    for size in (20_000, 200_000):
        seasonal(size).to_csv(folder / f"seasonal_{size}.csv", index=False)
        cases.append(write_case(folder, f"smooth{size}", size, SMOOTHS, "seasonal"))
    beside_mgcv("Two curves and a surface, 20,000 sets", cases[0], "sharks", folder / "seasonal_20000.csv", 1)
    small, large = (once([*CPUE, "fit", case, "--out", folder / "smooth"]) for case in cases)
    measured = (
        ", against ".join(f"{one.seconds:.1f} s and {one.memory:.2f} GB" for one in (large, small)) + " for 20,000"
    )
    times, memory = large.seconds / small.seconds, large.memory / small.memory
    report(
        "The same, 200,000 sets", measured, f"{times:.1f} ×; memory {memory:.1f} ×", "10 ×", max(times, memory) <= 10
    )


def levels(folder):
    for size in (10_000, 100_000):
        trips(size).to_csv(folder / f"trips_{size}.csv", index=False)
    for estimation in ("pseudo_likelihood", "likelihood"):
        small, large = (
            once(
                [
                    *CPUE,
                    "fit",
                    write_case(folder, "trips", size, TRIPS | {"estimation": estimation}, "trips"),
                    "--out",
                    folder / f"trips{size}",
                ]
            )
            for size in (10_000, 100_000)
        )
        what = estimation.replace("_", "-")
        measured = f"{large.seconds:.1f} s, against {small.seconds:.1f} s for 10,000"
        figure = f"{large.seconds / small.seconds:.1f} ×, {large.memory:.2f} GB"
        report(f"100,000 random trips of 3 sets, {what}", measured, figure, "10 ×", large.seconds <= 10 * small.seconds)
        theirs = once(["Rscript", HERE / "lme4.R", estimation, folder / "trips_10000.csv", folder / "r.csv"]).seconds
        own = json.loads((folder / "trips10000" / "results.json").read_bytes())["analyses"]["main"]
        variances = [own[part]["variances"]["trip"] for part in ("binomial", "positive")]
        gap = np.abs(variances / pd.read_csv(folder / "r.csv")["variance"] - 1).max()
        assert gap < 0.01, f"R's answers differ by {gap}"
        measured = f"cpue {small.seconds:.1f} s, lme4 {theirs:.1f} s; variances within {gap:.0e}"
        report(
            f"10,000 random trips, {what}, beside lme4",
            measured,
            f"{theirs / small.seconds:.1f} × as fast",
            "1 ×",
            small.seconds < theirs,
        )


def bare_notebook(folder):
    """The line that has papermill run a notebook of imports alone."""
    imports = nbformat.v4.new_code_cell("import pandas\nimport seaborn\nimport statsmodels.api")
    metadata = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    nbformat.write(nbformat.v4.new_notebook(cells=[imports], metadata=metadata), folder / "imports.ipynb")
    return [sys.executable, "-m", "papermill", folder / "imports.ipynb", folder / "out.ipynb"]


def paper(folder):
    example = HERE.parents[1] / "parameters" / "sandbar_longline.yaml"
    line, clear = [*CPUE, "run", example, "--out", folder / "paper"], partial(shutil.rmtree, folder / "paper", True)
    floor, whole = medians(bare_notebook(folder), line, before=clear)
    in_floors("The example paper, 3,500 sets", whole, floor, 1.5)
    for what, line, status in (
        ("`cpue --help`", ["--help"], 0),
        ("A settings error", ["run", example, "-p", "alhpa", "1"], 2),
    ):
        seconds = medians([*CPUE, *line], status=status)[0].seconds
        report(
            what, f"{seconds:.2f} s", f"{seconds / whole.seconds:.2f} of a paper", "0.1", seconds < whole.seconds / 10
        )


def spatial(folder):
    if TWEEDIE.is_file():
        lines = bare_notebook(folder), [*CPUE, "fit", TWEEDIE, "--out", folder / "cod"]
        floor, cod = (cost.seconds for cost in medians(*lines))
        report(
            "Spatial Tweedie, Pacific cod",
            f"{cod:.1f} s; floor {floor:.1f} s",
            f"{cod / floor:.2f} floors",
            "1.2",
            cod <= 1.2 * floor,
        )
    else:
        print("| Spatial Tweedie, Pacific cod | skipped: ../shared is absent | | | |", flush=True)
    runs = []
    for size in (10**4, 10**5):
        patchy(size).to_csv(folder / f"patchy_{size}.csv", index=False)
        case = write_case(folder, f"spatial{size}", size, SPATIAL, "patchy")
        runs.append(once([*CPUE, "fit", case, "--out", folder / f"spatial{size}"]))
    small, large = runs
    report(
        "Spatial, 100,000 sets over 30 years on 400 vertices",
        f"{large.seconds:.0f} s, against {small.seconds:.0f} s for 10,000",
        f"{large.seconds / small.seconds:.1f} ×, {large.memory:.2f} GB",
        "10 ×, 2 GB",
        large.seconds <= 10 * small.seconds and large.memory < 2,
    )


def sweep_beside(folder, case, options, *others):
    """The costs of the floor, of a sweep from nothing, and of any other lines."""
    out = folder / case.stem
    lines = bare_notebook(folder), [*CPUE, "sweep", case, "--out", out, *options], *others
    return medians(*lines, before=partial(shutil.rmtree, out, True))


def in_floors(what, cost, floor, target):
    """Work that uses both cores is judged by the time that elapsed, which needs an idle machine."""
    measured = "; floor ".join(f"{one.elapsed:.1f} s elapsed ({one.seconds:.1f} s)" for one in (cost, floor))
    report(what, measured, f"{cost.elapsed / floor.elapsed:.2f} floors", target, cost.elapsed <= target * floor.elapsed)


def species(folder):
    multispecies().to_csv(folder / "survey_5000.csv", index=False)
    case = write_case(folder, "species", 5_000, BACKWARD | {"each_species": SPECIES}, "survey")
    peer = ["Rscript", HERE / "peer.R", "backward", folder / "survey_5000.csv", folder / "r.csv", *SPECIES]
    floor, ours, theirs = sweep_beside(folder, case, ["--fit-only"], peer)
    gap = gap_from_r([folder / "species" / name / "index.csv" for name in SPECIES], folder)
    in_floors("61 species on 5,000 sets, fit only, with the report", ours, floor, 2)
    measured = f"cpue {ours.elapsed:.1f} s, R {theirs.elapsed:.1f} s elapsed; answers within {gap:.0e}"
    report(
        "The same, against a loop in R",
        measured,
        f"{theirs.elapsed / ours.elapsed:.1f} × as fast",
        "1 ×",
        ours.elapsed < theirs.elapsed,
    )


def sweep(folder):
    case = write_case(folder, "sweep", 3_000, BACKWARD | {"grid": {"per": list(range(1, 9))}})
    floor, ours = sweep_beside(folder, case, [])
    in_floors("A sweep of 8 papers, with the report", ours, floor, 4)


BENCHMARKS = (
    paper, species, sweep, backward, forward, million, refits, levels, compositions, columns, confidential, likelihood,
    indices, smooth, spatial,
)  # fmt: skip

if __name__ == "__main__":
    # Python compiles a module once for a user; without that, every run would pay for it.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    print("| Benchmark | Measured | Figure | Target | |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as temporary:
        by_name = {benchmark.__name__: benchmark for benchmark in BENCHMARKS}
        for benchmark in [by_name[name] for name in sys.argv[1:] or by_name]:
            benchmark(Path(temporary))
