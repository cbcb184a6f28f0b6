"""Cross-products, inverses and the restricted likelihood, which several ways of fitting share."""

import numpy as np

ZERO_VARIANCE = 1e-6
_BLOCK = 2_048


def weighted_gram(X: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """X'WX, a block of rows at a time so that X is never copied whole."""
    if (weights == 1).all():
        return X.T @ X
    gram = np.zeros((X.shape[1], X.shape[1]))
    rows = max(_BLOCK, 32 * _BLOCK // max(X.shape[1], 1))
    for start in range(0, len(X), rows):
        block = X[start : start + rows] * np.sqrt(weights[start : start + rows, None])
        gram += block.T @ block
    return gram


def inverse_and_log_det(matrix: np.ndarray) -> tuple[np.ndarray, float]:
    lower = np.linalg.cholesky(matrix)
    root = np.linalg.inv(lower)
    return root.T @ root, 2 * float(np.log(np.diag(lower)).sum())


def restricted_criterion(log_det: float, log_weights: float, rss: float, df: int, scale: float) -> float:
    """ln|V| + ln|X'V^-1 X| + r'V^-1 r + df ln 2 pi, where V is `scale` times the matrix that the others refer to."""
    return log_det - log_weights + rss / scale + df * float(np.log(2 * np.pi * scale))
