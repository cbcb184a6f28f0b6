"""One finished index, as a paper of many indices receives it."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from cpue_lib.series.index_series import IndexSeries
from cpue_lib.series.timeline import CALENDAR


@dataclass(frozen=True)
class Origin:
    """What cpue's own results say of an index. `attention` is None if they are from before there were checks."""

    species: str
    survey: str
    family: str
    terms: tuple[str, ...]
    attention: tuple[str, ...] | None
    n_warnings: int
    simulated: bool
    month: float


@dataclass(frozen=True, repr=False, eq=False)
class GivenSeries:
    """`rows` has the `index` and `cv` of each year that the source lists, either of which may be blank."""

    name: str
    rows: pd.DataFrame
    source: str
    units: str = ""
    covariance: pd.DataFrame = field(default_factory=pd.DataFrame)
    origin: Origin | None = None
    fleet: int = 0
    month: float = 7

    @property
    def values(self) -> pd.Series:
        """The values above zero, which alone have a logarithm."""
        return self.rows["index"][self.rows["index"] > 0]

    @property
    def usable(self) -> pd.DataFrame:
        """The rows that a model can take, which also have a CV."""
        return self.rows[(self.rows["index"] > 0) & (self.rows["cv"] > 0)]

    @property
    def left_out(self) -> dict[str, list[int]]:
        """The years that are not usable, by the reason."""
        index, cv = self.rows["index"], self.rows["cv"]
        reasons = {"zero": index == 0, "no value": index.isna(), "no CV": (index > 0) & ~(cv > 0)}
        return {reason: self.rows.index[rows].tolist() for reason, rows in reasons.items() if rows.any()}

    @property
    def series(self) -> IndexSeries:
        """Where the source gives no covariance the years are independent, and one with no CV has the median."""
        years, cvs = self.values.index, self.usable["cv"]
        variances = np.log1p(cvs.reindex(years).fillna(cvs.median() if len(cvs) else 0) ** 2)
        own = years.isin(self.covariance.index).all()
        covariance = self.covariance.loc[years, years] if own else pd.DataFrame(np.diag(variances), years, years)
        return IndexSeries(CALENDAR, self.rows.loc[years], covariance)

    def named(self, name: str) -> "GivenSeries":
        return replace(self, name=name)
