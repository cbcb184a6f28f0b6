"""Benchmarks of how the cost grows with the sets, fish, columns, vessels and cells."""

from tests.benchmarks import data
from tests.benchmarks.data import write_case
from tests.benchmarks.timing import CPUE, once, report


def _cost(command, folder, name, size, keys, stem="sets"):
    return once([*CPUE, command, write_case(folder, name, size, keys, stem), "--out", folder / name])


def _in_proportion(what, small, large, fewer):
    report(
        what, f"{large.seconds:.1f} s, against {small.seconds:.1f} s for {fewer}",
        f"{large.seconds / small.seconds:.1f} ×, {large.memory:.2f} GB", "10 ×, 1 GB",
        large.seconds <= 10 * small.seconds and large.memory < 1,
    )  # fmt: skip


def million(folder):
    for rule, keys in (("backward", data.BACKWARD), ("forward", data.FORWARD)):
        costs = (_cost("fit", folder, rule, size, keys) for size in (10**5, 10**6))
        _in_proportion(f"A million sets, {rule}", *costs, "100,000")
    paper = _cost("run", folder, "million", 10**6, data.BACKWARD)
    size = max((folder / "million" / f"paper.{kind}").stat().st_size for kind in ("pdf", "html", "docx", "ipynb")) / 1e6
    report(
        "Its paper (largest format)", f"{paper.seconds:.0f} s", f"{size:.1f} MB, {paper.memory:.2f} GB", "10 MB, 1 GB",
        size < 10 and paper.memory < 1,
    )  # fmt: skip


def refits(folder):
    costs = []
    for size in (10**5, 10**6):
        data.drifting(size).to_csv(folder / f"drifting_{size}.csv", index=False)
        costs.append(_cost("fit", folder, "refits", size, data.DRIFTING, "drifting"))
    _in_proportion("A million sets in two analyses, forward, whose checks make refits", *costs, "100,000")


def compositions(folder):
    costs = []
    for size in (10**5, 10**6):
        for name, table in zip((f"measured_{size}.csv", "fish.csv"), data.measured(size), strict=True):
            table.to_csv(folder / name, index=False)
        costs.append(_cost("fit", folder, "compositions", size, data.COMPOSITIONS, "measured"))
    _in_proportion("Length and age compositions of a million fish", *costs, "100,000")


def columns(folder):
    costs = []
    for width in (450, 4_500):
        data.wide(width).to_csv(folder / f"wide_{width}.csv", index=False)
        costs.append(once([*CPUE, "check", write_case(folder, "wide", width, {}, "wide")]))
    _in_proportion("`cpue check` of 4,500 columns", *costs, "450")


def confidential(folder):
    for what, size, key, usual, hard in (
        ("A confidential paper, 600 sets and 60 vessels", 600, "min_vessels", 3, 5),
        ("A confidential paper, 20,000 sets", 20_000, "map_cell", 0.2, 0.02),
    ):
        data.boats(size).to_csv(folder / f"boats_{size}.csv", index=False)
        keys = data.CONFIDENTIAL | {"map_cell": 0.2}
        small, large = (_cost("run", folder, f"{key}{one}", size, keys | {key: one}, "boats") for one in (usual, hard))
        report(
            f"{what}, `{key}: {hard}`", f"{large.seconds:.1f} s, against {small.seconds:.1f} s with {usual}",
            f"{large.seconds / small.seconds:.1f} ×, {large.memory:.2f} GB",
            "1.5 ×", large.seconds <= 1.5 * small.seconds,
        )  # fmt: skip
