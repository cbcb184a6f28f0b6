"""Whole-process times, side by side. Prints the table of docs/benchmarks.md.

python -m tests.benchmarks.run [backward forward indices levels likelihood million paper smooth spatial species sweep]

It needs Linux for its memory figures and core pinning, and Rscript with emmeans and lme4 for backward, forward
and species, with lme4 for levels, with glmmTMB for likelihood, and with mgcv for smooth.
"""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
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

CPUE = [sys.executable, "-m", "cpue_lib"]
HERE = Path(__file__).parent
TWEEDIE = HERE.parents[2] / "shared" / "reference" / "cases" / "spatial_tweedie.yaml"


def once(line, status=0, cores=None):
    """Seconds, the peak memory in GB of the largest process, and seconds of processor time."""
    start = time.perf_counter()
    pin = (lambda: os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])) if cores else None
    with tempfile.TemporaryFile() as log:
        process = subprocess.Popen(list(map(str, line)), stdout=log, stderr=log, preexec_fn=pin)
        _, ended, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(ended)
        log.seek(0)
        assert process.returncode == status, log.read().decode()
    return time.perf_counter() - start, usage.ru_maxrss / 1e6, usage.ru_utime + usage.ru_stime


def medians(*lines, status=0, repeats=3):
    """The median of several runs of each line, taken in turn."""
    return [
        statistics.median(times)
        for times in zip(*([once(line, status)[0] for line in lines] for _ in range(repeats)), strict=True)
    ]


def report(what, measured, figure, target, met):
    print(f"| {what} | {measured} | {figure} | {target} | {'met' if met else '**missed**'} |", flush=True)


def gap_from_r(indices, folder):
    ours = pd.concat(map(pd.read_csv, indices), ignore_index=True)[["index", "cv"]]
    gap = np.abs(ours.to_numpy() / pd.read_csv(folder / "r.csv").to_numpy() - 1).max()
    assert gap < 1e-3, f"R's answers differ by {gap}"
    return gap


def against_r(folder, rule, keys, target, in_turn=True):
    line = [*CPUE, "fit", write_case(folder, rule, 200_000, keys), "--out", folder / rule]
    peer = ["Rscript", HERE / "peer.R", rule, folder / "sets_200000.csv", folder / "r.csv", "shark"]
    ours, theirs = medians(line, peer, repeats=7) if in_turn else (*medians(line, repeats=7), once(peer)[0])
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
    print(f"| Its profile | {stages} | | | |\n| Bare imports and `read_csv` | {floor:.1f} s | | | |", flush=True)


def backward(folder):
    against_r(folder, "backward", BACKWARD, 6)


def forward(folder):
    against_r(folder, "forward", FORWARD, 50, in_turn=False)


def indices(folder):
    case = TWEEDIE.with_name("combined_blue_marlin.yaml")
    if not case.is_file():
        print("| Ten blue marlin indices | skipped: ../shared is absent | | | |", flush=True)
        return
    lines = bare_notebook(folder), [*CPUE, "fit", case, "--out", folder / "marlin"]
    floor, ours = np.median([[once(line)[2] for line in lines] for _ in range(5)], axis=0)
    in_floors("Ten blue marlin indices combined, in processor time", ours, floor, 1)


def likelihood(folder):
    fleet().to_csv(folder / "sets_50000.csv", index=False)
    ours, theirs = medians(
        [*CPUE, "fit", write_case(folder, "likelihood", 50_000, LIKELIHOOD), "--out", folder / "likelihood"],
        ["Rscript", HERE / "glmmtmb.R", folder / "sets_50000.csv", folder / "r.csv"],
    )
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
    """In processor time, as R's matrix library may use every core."""

    def beside_mgcv(what, case, model, data, target):
        ours = statistics.median(once([*CPUE, "fit", case, "--out", folder / "smooth"])[2] for _ in range(3))
        theirs = once(["Rscript", HERE / "mgcv.R", model, data, folder / "r.csv"])[2]
        gap = np.abs(
            pd.read_csv(folder / "smooth" / "index.csv")["index"] / pd.read_csv(folder / "r.csv")["index"] - 1
        ).max()
        assert gap < 0.02, f"R's answers differ by {gap}"
        measured = f"cpue {ours:.1f} s, mgcv {theirs:.1f} s of processor time; answers within {gap:.0e}"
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
    measured = f"{large[2]:.1f} s and {large[1]:.2f} GB, against {small[2]:.1f} s and {small[1]:.2f} GB for 20,000"
    times, memory = large[2] / small[2], large[1] / small[1]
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
        measured = f"{large[2]:.1f} s of processor time, against {small[2]:.1f} s for 10,000"
        figure = f"{large[2] / small[2]:.1f} ×, {large[1]:.2f} GB"
        report(f"100,000 random trips of 3 sets, {what}", measured, figure, "10 ×", large[2] <= 10 * small[2])
        theirs = once(["Rscript", HERE / "lme4.R", estimation, folder / "trips_10000.csv", folder / "r.csv"])[2]
        own = json.loads((folder / "trips10000" / "results.json").read_bytes())["analyses"]["main"]
        variances = [own[part]["variances"]["trip"] for part in ("binomial", "positive")]
        gap = np.abs(variances / pd.read_csv(folder / "r.csv")["variance"] - 1).max()
        assert gap < 0.01, f"R's answers differ by {gap}"
        measured = f"cpue {small[2]:.1f} s, lme4 {theirs:.1f} s of processor time; variances within {gap:.0e}"
        report(
            f"10,000 random trips, {what}, beside lme4",
            measured,
            f"{theirs / small[2]:.1f} × as fast",
            "1 ×",
            small[2] < theirs,
        )


def million(folder):
    for rule, keys in (("backward", BACKWARD), ("forward", FORWARD)):
        small, large = (
            [*CPUE, "fit", write_case(folder, f"{rule}{size}", size, keys), "--out", folder / "fit"]
            for size in (10**5, 10**6)
        )
        (tenth,), (seconds, memory, _) = medians(small), once(large)
        measured = f"{seconds:.1f} s, against {tenth:.1f} s for 100,000"
        report(
            f"A million sets, {rule}",
            measured,
            f"{seconds / tenth:.1f} ×, {memory:.2f} GB",
            "10 ×, 1 GB",
            seconds <= 10 * tenth and memory < 1,
        )
    seconds, memory, _ = once([*CPUE, "run", folder / "backward1000000.yaml", "--out", folder / "million"])
    size = max((folder / "million" / f"paper.{kind}").stat().st_size for kind in ("pdf", "html", "docx", "ipynb")) / 1e6
    report(
        "Its paper (largest format)",
        f"{seconds:.0f} s",
        f"{size:.1f} MB, {memory:.2f} GB",
        "10 MB, 1 GB",
        size < 10 and memory < 1,
    )


def bare_notebook(folder):
    """The line that has papermill run a notebook of imports alone."""
    imports = nbformat.v4.new_code_cell("import pandas\nimport seaborn\nimport statsmodels.api")
    metadata = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    nbformat.write(nbformat.v4.new_notebook(cells=[imports], metadata=metadata), folder / "imports.ipynb")
    return [sys.executable, "-m", "papermill", folder / "imports.ipynb", folder / "out.ipynb"]


def paper(folder):
    example = HERE.parents[1] / "parameters" / "sandbar_longline.yaml"
    floor, whole = medians(bare_notebook(folder), [*CPUE, "run", example, "--out", folder / "paper"], repeats=7)
    in_floors("The example paper, 3,500 sets", whole, floor, 1.5)
    for what, line, status in (
        ("`cpue --help`", ["--help"], 0),
        ("A settings error", ["run", example, "-p", "alhpa", "1"], 2),
    ):
        (seconds,) = medians([*CPUE, *line], status=status)
        report(what, f"{seconds:.2f} s", f"{seconds / whole:.3f} of a paper", "0.1", seconds < whole / 10)


def spatial(folder):
    def timed(run):
        return f"{run[0]:.1f} s ({run[2]:.1f} s of processor)"

    if TWEEDIE.is_file():
        lines = bare_notebook(folder), [*CPUE, "fit", TWEEDIE, "--out", folder / "cod"]
        floor, cod = np.median([[once(line) for line in lines] for _ in range(3)], axis=0)
        measured, ratio = f"{timed(cod)}; imports alone {timed(floor)}", cod[0] / floor[0]
        report("Spatial Tweedie, Pacific cod", measured, f"{ratio:.2f} ×", "1.2 ×", ratio <= 1.2)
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
        f"{timed(large)}, against {timed(small)} for 10,000",
        f"{large[0] / small[0]:.1f} ×, {large[1]:.2f} GB",
        "10 ×, 2 GB",
        large[0] <= 10 * small[0] and large[1] < 2,
    )


def sweep_beside(folder, case, options, *others):
    """The median times of the floor, of a sweep from nothing, and of any other lines, in turn on two cores."""
    out = folder / case.stem

    def in_turn():
        shutil.rmtree(out, ignore_errors=True)
        lines = bare_notebook(folder), [*CPUE, "sweep", case, "--out", out, *options], *others
        return [once(line, cores=2)[0] for line in lines]

    return np.median([in_turn() for _ in range(7)], axis=0)


def in_floors(what, seconds, floor, target):
    measured = f"{seconds:.1f} s; imports alone {floor:.1f} s"
    report(what, measured, f"{seconds / floor:.2f} ×", f"{target} ×", seconds <= target * floor)


def species(folder):
    multispecies().to_csv(folder / "survey_5000.csv", index=False)
    case = write_case(folder, "species", 5_000, BACKWARD | {"each_species": SPECIES}, "survey")
    peer = ["Rscript", HERE / "peer.R", "backward", folder / "survey_5000.csv", folder / "r.csv", *SPECIES]
    floor, ours, theirs = sweep_beside(folder, case, ["--fit-only"], peer)
    gap = gap_from_r([folder / "species" / name / "index.csv" for name in SPECIES], folder)
    in_floors("61 species on 5,000 sets, fit only, with the report", ours, floor, 2)
    measured = f"cpue {ours:.1f} s, R {theirs:.1f} s on one core; answers within {gap:.0e}"
    report("The same, against a loop in R", measured, f"{theirs / ours:.1f} × as fast", "1 ×", ours < theirs)


def sweep(folder):
    case = write_case(folder, "sweep", 3_000, BACKWARD | {"grid": {"per": list(range(1, 9))}})
    floor, ours = sweep_beside(folder, case, [])
    in_floors("A sweep of 8 papers, with the report", ours, floor, 4)


if __name__ == "__main__":
    # Python compiles a module once for a user; without that, every run would pay for it.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    print("| Benchmark | Measured | Figure | Target | |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as temporary:
        for benchmark in (
            backward,
            forward,
            indices,
            levels,
            likelihood,
            million,
            paper,
            smooth,
            spatial,
            species,
            sweep,
        ):
            if benchmark.__name__ in sys.argv[1:] or not sys.argv[1:]:
                benchmark(Path(temporary))
