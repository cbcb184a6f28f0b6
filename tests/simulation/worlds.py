"""Simulated stocks, and the surveys that sample them. The truth is the mean density over the stock's whole area."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

YEARS, SETS, CELLS, TRIP = 12, 150, 3_000, 10
WIGGLE = np.array([0.1, 0.2, -0.1, 0.1, -0.1, -0.2, 0.1, -0.1, 0.2, 0.0, -0.2, 0.0])
TIME = np.arange(YEARS) - (YEARS - 1) / 2
SIGMA = 0.7


@dataclass
class Sea:
    """`cells` are of equal size. `logit` and `amount` are by year and cell: the chance of fish, and ln of how many."""

    rng: np.random.Generator
    cells: pd.DataFrame
    logit: np.ndarray
    amount: np.ndarray

    @classmethod
    def plain(cls, rng, shares=(1 / 3, 1 / 3, 1 / 3), decline=0.04, logit=-0.2, size=CELLS):
        area = np.repeat(np.arange(len(shares)), np.round(np.array(shares) * size).astype(int))
        cells = pd.DataFrame(
            {"area": area, "depth": rng.uniform(-1.7, 1.7, len(area)), "station": np.arange(len(area))}
        )
        place = np.linspace(-0.6, 0.6, len(shares))[area] - 0.3 * cells["depth"].to_numpy()
        year = (WIGGLE - decline * TIME)[:, None]
        return cls(rng, cells, logit + year + place, 1 + (year + place) / 2)

    @property
    def truth(self):
        return (expit(self.logit) * np.exp(self.amount)).mean(axis=1)

    def stations(self, preference=None):
        """The year and cell of each set. `preference` is by year and cell."""
        weights = np.ones(self.logit.shape) if preference is None else np.broadcast_to(preference, self.logit.shape)
        cell = np.concatenate([self.rng.choice(len(self.cells), SETS, p=own / own.sum()) for own in weights])
        return np.repeat(np.arange(YEARS), SETS), cell

    def sets(self, year, cell, luck=(0, 0), noise=None, **columns):
        """`luck` is what the gear, vessel or trip adds to each part. It changes the catch, and not the stock."""
        rng, size = self.rng, len(year)
        present = rng.random(size) < expit(self.logit[year, cell] + luck[0])
        noise = rng.lognormal(-(SIGMA**2) / 2, SIGMA, size) if noise is None else noise
        catch = present * np.exp(self.amount[year, cell] + luck[1]) * noise
        frame = self.cells.iloc[cell].reset_index(drop=True)
        return frame.assign(**{"year": year + 2001, "bait": rng.choice(["a", "b"], size), "catch": catch} | columns)


def right_model(rng):
    sea = Sea.plain(rng)
    return sea.sets(*sea.stations(), trip=np.arange(YEARS * SETS) // TRIP), sea.truth


def contracting_range(rng):
    """The core area holds its fish while the two edges empty."""
    sea = Sea.plain(rng, decline=0, logit=0.3)
    loss = np.outer(np.arange(YEARS), np.array([0.22, 0.1, 0])[sea.cells["area"]])
    sea.logit, sea.amount = sea.logit - loss, sea.amount - loss / 3
    return sea.sets(*sea.stations()), sea.truth


def unequal_strata(rng):
    """Each stratum gets a third of the sets. The one with 80% of the area falls, and the others rise."""
    sea = Sea.plain(rng, shares=(0.8, 0.1, 0.1), decline=0, logit=0.3)
    change = np.outer(TIME, np.array([-0.07, 0.03, 0.03])[sea.cells["area"]])
    sea.logit, sea.amount = sea.logit + change, sea.amount + change
    return sea.sets(*sea.stations(np.array([1, 8, 8])[sea.cells["area"]])), sea.truth


def depth_optimum(rng):
    """Nearly every set at the preferred depth has a catch, so the decline shows only on either side."""
    sea = Sea.plain(rng)
    dome = -(sea.cells["depth"].to_numpy() ** 2)
    sea.logit, sea.amount = 3.5 + 2.5 * dome + (WIGGLE - 0.25 * TIME)[:, None], 1 + 0.2 * dome + WIGGLE[:, None] / 2
    return sea.sets(*sea.stations()), sea.truth


def random_stations(rng):
    """The sea is 150 grounds, which differ greatly, and each has a station that is fished every year."""
    sea = Sea.plain(rng, decline=0.1, logit=-1, size=SETS)
    sea.logit, sea.amount = sea.logit + rng.normal(0, 2, SETS), sea.amount + rng.normal(0, 0.6, SETS)
    return sea.sets(np.repeat(np.arange(YEARS), SETS), np.tile(np.arange(SETS), YEARS)), sea.truth


def gear_change(rng):
    """A flat stock meets a better hook in the seventh year, after ten sets of overlap."""
    sea = Sea.plain(rng, decline=0)
    new = np.arange(YEARS * SETS) >= 6 * SETS - 10
    return sea.sets(*sea.stations(), luck=(0.4 * new, 0.3 * new), hook=np.where(new, "circle", "J")), sea.truth


def drifting_effort(rng):
    """The lines grow from about 100 hooks to 300, and each catches a negative binomial number of fish."""
    sea = Sea.plain(rng)
    year, cell = sea.stations()
    hooks = np.round(100 * 3 ** (year / (YEARS - 1)) * rng.lognormal(0, 0.15, len(year)))
    density = np.exp(2 * sea.amount - 2.3) / 100
    catch = rng.poisson(rng.gamma(1.5, density[year, cell] * hooks / 1.5))
    return sea.sets(year, cell, catch=catch, hooks=hooks), density.mean(axis=1)


def few_vessels(rng):
    sea, vessel = Sea.plain(rng), rng.integers(0, 4, YEARS * SETS)
    return sea.sets(*sea.stations(), luck=rng.normal(0, 0.6, (2, 4))[:, vessel], vessel=vessel), sea.truth


def clustered_trips(rng):
    sea, trip = Sea.plain(rng), np.arange(YEARS * SETS) // TRIP
    return sea.sets(*sea.stations(), luck=rng.normal(0, 0.6, (2, trip.max() + 1))[:, trip], trip=trip), sea.truth


def drifting_sampling(rng):
    """The sets move from the poorest area to the richest."""
    sea = Sea.plain(rng)
    return sea.sets(*sea.stations(np.exp(0.2 * np.outer(TIME, sea.cells["area"] - 1)))), sea.truth


def gamma_positives(rng):
    sea = Sea.plain(rng)
    return sea.sets(*sea.stations(), noise=rng.exponential(1, YEARS * SETS)), sea.truth


def few_positives(rng):
    """About 6 positive sets a year."""
    sea = Sea.plain(rng, logit=-3.3)
    return sea.sets(*sea.stations()), sea.truth


def scaled(sea, year, cell, catchability, **columns):
    """Sets whose positive catches are multiplied by a `catchability`."""
    return sea.sets(year, cell, luck=(0, np.log(catchability)), **columns), sea.truth


def warming_water(rng):
    """The gear works best at 18 degrees, and the water warms past that."""
    sea = Sea.plain(rng)
    year, cell = sea.stations()
    temperature = rng.normal(17 + 0.035 * year**2, 2)
    return scaled(sea, year, cell, np.exp(-(((temperature - 18) / 4.5) ** 2)), temperature=temperature)


def fleet_turnover(rng):
    """Each of 30 vessels stays five years, and each newcomer tends to be better than the last."""
    sea, joined = Sea.plain(rng), np.linspace(-4, YEARS - 1, 30).round()
    year, cell = sea.stations()
    vessel = np.array([rng.choice(np.flatnonzero((joined <= now) & (now < joined + 5))) for now in year])
    return scaled(sea, year, cell, rng.lognormal(0.04 * joined, 0.3)[vessel], boat=vessel)


def dropped_stations(rng):
    """Fixed stations differ, and from the fourth year on the poorest are given up, a few at a time."""
    sea, quality = Sea.plain(rng, size=SETS), rng.normal(0, 0.6, SETS)
    sea.logit, sea.amount = sea.logit + quality, sea.amount + quality
    year, cell = np.repeat(np.arange(YEARS), SETS), np.tile(np.arange(SETS), YEARS)
    kept = (quality + rng.normal(0, 0.3, SETS)).argsort().argsort()[cell] >= 7 * (year - 2)
    return sea.sets(year[kept], cell[kept]), sea.truth


def saturating_soaks(rng):
    """Soaks double, and a line that soaks twice as long catches only a third more."""
    sea = Sea.plain(rng)
    year, cell = sea.stations()
    soak = rng.lognormal(np.log(2) * year / (YEARS - 1), 0.3)
    return scaled(sea, year, cell, soak**0.4, soak=soak)


def growing_patchiness(rng):
    sea = Sea.plain(rng)
    year, cell = sea.stations()
    sigma = 0.55 + 0.05 * year
    return sea.sets(year, cell, noise=rng.lognormal(-(sigma**2) / 2, sigma)), sea.truth


def huge_catches(rng):
    sea = Sea.plain(rng)
    return scaled(sea, *sea.stations(), np.where(rng.random(YEARS * SETS) < 0.01, 60, 1))


def slipping_season(rng):
    """The survey sails later each year, when fewer fish bite. The day is in the file, and not in the model."""
    sea = Sea.plain(rng)
    year, cell = sea.stations()
    day = rng.normal(150 + 3 * year, 15).round()
    return scaled(sea, year, cell, np.exp(-(day - 165) / 80), day=day)


def companion_species(rng):
    """Another species shares the patches of this one, and is growing. It does nothing to the gear."""
    sea = Sea.plain(rng)
    (year, cell), patch = sea.stations(), rng.lognormal(-0.18, 0.6, YEARS * SETS)
    return scaled(sea, year, cell, patch, hake=rng.poisson(patch * np.exp(0.15 * year)))


def refitted_vessel(rng):
    """One of four vessels gets a new net in the seventh year, which doubles its catches."""
    sea, vessel = Sea.plain(rng), rng.integers(0, 4, YEARS * SETS)
    year, cell = sea.stations()
    return scaled(sea, year, cell, 1 + ((vessel == 0) & (year >= 6)), boat=vessel)


def honest_fleet(rng):
    """A control with everything that the checks look at: vessels that differ, positions, and columns that drift."""
    sea, vessel = Sea.plain(rng), rng.integers(0, 8, YEARS * SETS)
    year, cell = sea.stations()
    columns = {
        "longitude": -90 + 3 * cell / CELLS,
        "latitude": 26 + cell % 50 / 50,
        "wind": rng.normal(8 + year / 3, 3),
    }
    return scaled(
        sea,
        year,
        cell,
        rng.lognormal(0, 0.3, 8)[vessel],
        boat=vessel,
        temperature=rng.normal(17 + year / 4, 2),
        **columns,
    )
