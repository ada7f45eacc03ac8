"""Synthetic data for the benchmarks."""

import numpy as np
from numpy.typing import NDArray
from scipy.stats import chi2


def contaminated(
    n: int, p: int, q: int, seed: int = 0, shuffled: bool = True
) -> NDArray[np.float64]:
    """Standard normal rows (x, y), with 10% vertical outliers and 10% bad leverage points.

    The design is that of section 4 in Rousseeuw, Van Aelst, Van Driessen and Agulló (2004).
    """
    rng = np.random.default_rng(seed)
    Z, k = rng.normal(size=(n, p + q)), n // 10

    def far(dimensions: int, columns: int) -> NDArray[np.float64]:
        return rng.normal(2 * np.sqrt(chi2.ppf(0.99, dimensions)), np.sqrt(0.1), (k, columns))

    Z[:k, p:] = far(p + q, q)
    Z[k : 2 * k] = np.hstack([far(p, p), far(q, q)])
    return rng.permutation(Z) if shuffled else Z
