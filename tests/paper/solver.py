"""Reads what a paper on a random fleet publishes, and solves for what few vessels did. It knows nothing of the gate."""

import io
import json
import re
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.linalg import null_space
from scipy.optimize import linprog

import cpue_lib as cpue
from cpue_lib.notebook.composing import content_of
from cpue_lib.results.results import result_files, set_files
from tests.support import study

BOATS = 8
KEYS = {
    "template": "fishery", "vessel": "boat", "effort": "hooks", "map_cell": 1, "selection": "none",
    "variables": {"area": {}, "bait": {}}, "terms": ["year", "area"],
    "lengths": {"data": "fish.csv", "join": ["set"], "length": "length"},
}  # fmt: skip
SOUND, LATE = {"keep": "sound", "reason": "gear lost"}, {"keep": "late", "reason": "too early"}


def fleet(seed):
    """Some areas, cells, baits, reasons for exclusion and years' measured fish are those of one or two boats."""
    rng, size = np.random.default_rng(seed), 260
    sets = pd.DataFrame({"year": rng.integers(2001, 2006, size), "boat": rng.integers(1, BOATS + 1, size)})
    sets["area"] = rng.choice(np.array([*"ABCDE", None]), size, p=[0.4, 0.3, 0.14, 0.09, 0.06, 0.01])
    sets["bait"] = rng.choice(["squid", "herring", "skate", "eel"], size, p=[0.6, 0.3, 0.09, 0.01])
    sets["longitude"] = rng.choice([-90.5, -89.5, -88.5, -87.5], size, p=[0.5, 0.3, 0.194, 0.006])
    sets["catch"], sets["hooks"] = rng.poisson(2, size), (rng.random(size) > 0.005) * 1
    sets["length"] = np.where((rng.random(size) < 0.12) & (sets["catch"] > 0), rng.integers(50, 90, size), np.nan)
    return sets.assign(set=range(size), latitude=26.5, late=rng.random(size) < 0.95, sound=rng.random(size) < 0.97)


def paper_on(sets, two=False):
    keys = {"analyses": {"all": {"filters": [SOUND]}, "late": {"filters": [SOUND, LATE]}}} if two else {}
    fish = {"fish.csv": sets.dropna(subset="length")[["set", "length"]]}
    return study(sets.drop(columns="length"), fish, **KEYS, **keys or {"filters": [SOUND]})


class Reader:
    """Gathers the groups of rows whose number, catch or lengths are published, and checks each figure on the way."""

    def __init__(self, sets, whole):
        self.sets, self.groups = sets, {"sizes": [], "counts": [], "amounts": [], "lengths": []}
        files = result_files(whole) | set_files(whole)
        values = content_of(whole, lambda _: {})["values"]
        left_out, stored = (pd.read_csv(io.BytesIO(files[name])) for name in ("left_out.csv", "index.csv"))
        printed, shared = cpue.tables.index(whole).data, cpue.tables.exclusions(whole).data
        for name, one in whole.analyses.items():
            own, rules = self.fates(name)
            results = json.loads(files["results.json"])["analyses"][name]
            for table in (pd.DataFrame(results["index"]), *(t[t["analysis"] == name] for t in (printed, stored))):
                for row in table.itertuples():
                    self.take(own & (sets["year"] == row.year), row.n, row.nominal)
            self.take(own | True, results["ledger"]["read"])
            for entry in results["ledger"]["left_out"]:
                self.take(rules[entry["reason"]], entry["n"])
            for reason, rows in left_out[left_out["analysis"] == name].groupby("reason")["row"]:
                self.take(rules[reason], rows.count() or None)
            self.exclusions(cpue.tables.exclusions(one).data, rules)
            lines = rules | {"read from the data": own | True, "total left out": ~own, "remaining": own}
            for reason, number in zip(shared["reason"], shared.get(name, ()), strict=False):
                self.take(lines.get(reason.lower(), own & False), number)
            self.analysis(one, own)
            self.lengths(one, own)
            self.values(values[one.label], own)
        every = self.fates("all")[0]
        self.coverage(whole.coverages[0], every)
        self.values(values[""], every)

    def fates(self, name):
        sets = self.sets
        late = sets["late"] | (name != "late")
        rules = {"gear lost": ~sets["sound"], "too early": sets["sound"] & ~late}
        rules["effort was zero"] = sets["sound"] & late & (sets["hooks"] == 0)
        return sets["sound"] & late & (sets["hooks"] > 0), rules

    def take(self, rows, count=None, mean=None, length=None, kind="counts"):
        for name, given, true, within in (
            (kind, count, rows.sum(), 0),
            ("amounts", mean, self.sets["catch"][rows].mean(), 0.006),
            ("lengths", length, self.sets["length"][rows].mean(), 0.06),
        ):
            if pd.notna(given):
                assert abs(given - true) <= within, name
                self.groups[name].append(rows & self.sets["length"].notna() if name == "lengths" else rows)

    def exclusions(self, table, rules):
        remaining = pd.Series(True, self.sets.index)
        for row in table.itertuples():
            if row.Index:
                self.take(rules[row.reason.lower()], row.left_out)
                remaining = remaining & ~rules[row.reason.lower()]
            self.take(remaining, row.remaining)

    def analysis(self, one, own):
        sets, lacking = self.sets, self.sets["area"].isna()
        self.take(own, len(one.sets), kind="sizes")
        self.take(own & lacking, one.sample.variables["area"].isna().sum(), kind="sizes")
        for row in cpue.tables.levels(one).data.itertuples():
            self.take(own & (sets[row.factor].astype(str) == str(row.level)), row.n, row.nominal)
        if losses := cpue.tables.losses(one):
            for year, row in losses.data.set_index("year").iterrows():
                self.take(own & (sets["year"] == year), row["sets"])
                self.take(own & (sets["year"] == year) & lacking, row.get("binomial value missing"))
                self.take(own & (sets["year"] == year) & ~lacking, row["binomial fitted"])

    def lengths(self, scope, own):
        table, year = cpue.tables.lengths(scope).data[:-1], self.sets["year"]
        for row in table.itertuples():
            self.take(own & (year == row.year), row.sets, row.collected / row.sets, row.mean)

    def coverage(self, scope, own):
        sets, area = self.sets, self.sets["area"].fillna("Unassigned")
        for (year, name), n in cpue.tables.stations(scope).data.set_index("year")[:-1].stack().dropna().items():
            rows = own & (sets["year"] == year) & ((area == name) | (name == "Total"))
            # The figure of catches has the same cells.
            self.take(rows, n, sets["catch"][rows].mean())
        self.lengths(scope, own)
        cells = cpue.figures.effort_map(scope).figure.axes[0].collections[0]
        for path, n in zip(cells.get_paths(), cells.get_array(), strict=True):
            self.take(own & (sets["longitude"] == path.vertices[0, 0] + 0.5), n)

    def values(self, values, own):
        def number(name):
            found = re.match(r"[\d.]+", values.get(name, "").replace(",", ""))
            return float(found[0]) if found else None

        self.take(own | True, number("n_read"))
        self.take(own | True, number("rows_read"))
        self.take(own, number("n_sets"), number("mean_cpue"), kind="sizes")
        if number("n_left_out") is not None:
            self.take(~own, number("n_left_out"))
        if number("total_catch") is not None:
            self.take(own, number("total_effort"), number("total_catch") / own.sum())


def leaks(sets, whole):
    """The kinds of figure that can be had for one or two boats. The sizes of the fits are known to be printed."""
    groups = {
        name: np.array(rows, dtype=float).reshape(-1, len(sets)) for name, rows in Reader(sets, whole).groups.items()
    }
    groups["counts"], found = np.vstack([groups["counts"], groups["sizes"], groups["amounts"]]), set()
    groups = {name: np.unique(rows, axis=0) for name, rows in groups.items()}

    def known_of(totals, theirs):
        weights = null_space(totals[:, ~theirs].T) if len(totals) else np.zeros((0, 0))
        return np.linalg.matrix_rank(weights.T @ totals[:, theirs], tol=1e-8) if weights.size else 0

    for pair in combinations(range(1, BOATS + 1), 2):
        known = {name: known_of(totals, sets["boat"].isin(pair).to_numpy()) for name, totals in groups.items()}
        known["counts"] -= known.pop("sizes")
        found |= {name for name, number in known.items() if number}
    counts = groups["counts"]
    for _, cell in sets[sets["sound"] & (sets["hooks"] > 0)].groupby(["year", "area"]):
        if cell["boat"].nunique() < 3:
            target = sets.index.isin(cell.index)
            low, high = (side * linprog(side * target, A_eq=counts, b_eq=counts.sum(axis=1)).fun for side in (1, -1))
            found |= {"cells"} if high - low < 0.5 else set()
    return found
