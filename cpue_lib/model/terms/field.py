"""A spatial field as a term: linear on the triangles of a mesh, and Matérn at its vertices."""

from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np
import pandas as pd

from cpue_lib.model.terms.penalized import Entries, PenalizedTerm
from cpue_lib.settings.spatial_keys import POSITION

FieldKind = Literal["lasting", "trend", "yearly"]


class Mesh(Protocol):
    @property
    def vertices(self) -> np.ndarray: ...
    @property
    def triangles(self) -> np.ndarray: ...
    @property
    def edges(self) -> np.ndarray: ...
    @property
    def areas(self) -> np.ndarray: ...
    def locate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]: ...
    def spacing(self, points: np.ndarray) -> float: ...


class Matern:
    """The precision of a field on a mesh, from the lumped mass C and the stiffness G (Lindgren et al. 2011)."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh, self.size = mesh, len(mesh.vertices)
        triangles, edges, areas = mesh.triangles, mesh.edges, mesh.areas
        C, G = np.bincount(triangles.ravel(), np.repeat(areas / 3, 3)), np.zeros((self.size, self.size))
        local = edges @ edges.transpose(0, 2, 1) / (4 * areas[:, None, None])
        np.add.at(G, (triangles[:, :, None], triangles[:, None, :]), local)
        self._C, self._G, self._GCG = np.diag(C), G, G / C @ G
        self._roots = np.linalg.eigvalsh(G / np.sqrt(np.outer(C, C))).clip(0)

    def precision(self, log_range: float) -> np.ndarray:
        """Return the precision of a field whose standard deviation is 1."""
        k2 = 8 * np.exp(-2 * log_range)
        return (k2 * self._C + 2 * self._G + self._GCG / k2) / (4 * np.pi)

    def derivatives(self, log_range: float) -> tuple[float, np.ndarray, float]:
        """Return the precision's log determinant, and the derivatives of the precision and of that in ln range."""
        k2 = 8 * np.exp(-2 * log_range)
        log_det = (2 * np.log(k2 + self._roots) + np.log(np.diag(self._C) / (4 * np.pi * k2))).sum()
        return log_det, (self._GCG / k2 - k2 * self._C) / (2 * np.pi), (2 - 4 * k2 / (k2 + self._roots)).sum()


@dataclass(frozen=True, eq=False, repr=False)
class Field(PenalizedTerm):
    """One that lasts, one of local trends, or an independent one for each of the `years`."""

    kind: FieldKind
    matern: Matern
    years: pd.Index

    @classmethod
    def of(cls, kind: FieldKind, matern: Matern, years: pd.Index) -> "Field":
        return cls((), matern.size * (len(years) if kind == "yearly" else 1), kind, matern, years)

    @property
    def name(self) -> str:
        return "the yearly fields" if self.kind == "yearly" else f"the {self.kind} field"

    @property
    def time_unit(self) -> float:
        """A trend counts time in standard deviations, so that one start suits a series of any length."""
        return float(self.years.to_numpy(float).std())

    def _identity(self) -> object:
        return self.kind

    def entries(self, frame: pd.DataFrame) -> Entries:
        corners, weights = self.matern.mesh.locate(frame[POSITION].to_numpy())

        def in_year(year: int | None) -> tuple[np.ndarray, np.ndarray]:
            if self.kind == "lasting":
                return weights, corners
            years = np.asarray(frame["year"] if year is None else [year])
            if self.kind == "trend":
                return weights * (years[:, None] - self.years.to_numpy(float).mean()) / self.time_unit, corners
            return weights, corners + self.matern.size * self.years.get_indexer(years)[:, None]

        return in_year

    def penalty(self, variance: float, log_range: float = 0.0) -> np.ndarray:
        """Return the prior precision at the vertices, as a dense matrix. Each yearly field has the same."""
        return self.matern.precision(log_range) / variance
