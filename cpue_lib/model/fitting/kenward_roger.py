"""The small-sample covariance and degrees of freedom of Kenward and Roger (1997), for V linear in its variances."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, repr=False, eq=False)
class KenwardRoger:
    """`phi` is the usual covariance of the coefficients, and `W` that of the variances."""

    phi: np.ndarray
    P: np.ndarray
    W: np.ndarray
    covariance: np.ndarray

    @classmethod
    def of(
        cls, phi: np.ndarray, P: np.ndarray, Q: dict[tuple[int, int], np.ndarray], traces: np.ndarray,
        quadratics: np.ndarray, scores: np.ndarray,
    ) -> "KenwardRoger":  # fmt: skip
        """With G_i the derivative of V, r the residuals and A_i = V^-1 G_i V^-1:

        P[i] = -X'A_i X, Q[i, j] = X'A_i G_j V^-1 X (absent where zero), traces[i, j] = tr(A_i G_j),
        quadratics[i, j] = r'A_i G_j V^-1 r, and scores[i] = X'A_i r.
        """
        phi_p = phi @ P
        expected = traces + np.einsum("iab,jba->ij", phi_p, phi_p, optimize=True)
        for (i, j), block in Q.items():
            expected[i, j] -= 2 * np.sum(phi * block.T)
        # SAS inverts the observed information; the expected one gives other DF.
        observed = quadratics - scores @ phi @ scores.T - expected / 2
        np.linalg.cholesky(observed)
        W = np.linalg.inv(observed)
        bias = sum(W[place] * block for place, block in Q.items()) - (P @ np.tensordot(W, phi_p, 1)).sum(axis=0)
        return cls(phi, P, W, phi + 2 * phi @ bias @ phi)

    def test(self, L: np.ndarray) -> tuple[float, float]:
        """The denominator DF of the test of L beta = 0, and the factor that scales its F."""
        size = len(L)
        M = L.T @ np.linalg.solve(L @ self.phi @ L.T, L) @ self.phi @ self.P @ self.phi
        traces = np.trace(M, axis1=1, axis2=2)
        a1, a2 = traces @ self.W @ traces, np.sum(self.W * np.einsum("iab,jba->ij", M, M, optimize=True))
        b = (a1 + 6 * a2) / (2 * size)
        g = ((size + 1) * a1 - (size + 4) * a2) / ((size + 2) * a2)
        c1, c2, c3 = np.array([g, size - g, size + 2 - g]) / (3 * size + 2 * (1 - g))
        mean = 1 / (1 - a2 / size)
        rho = (1 + c1 * b) / ((1 - c2 * b) ** 2 * (1 - c3 * b)) / (size * mean**2)
        df = 4 + (size + 2) / (size * rho - 1)
        return float(df), float(df / (mean * (df - 2)))
