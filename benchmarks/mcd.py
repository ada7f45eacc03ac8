"""The whole MCDRegression fit beside the MCDs of robustbase, robustcov and scikit-learn."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.covariance import MinCovDet

import robustmvr as rm
from benchmarks import timing
from benchmarks.data import contaminated

CASES = [  # n, p, q, and the timed calls in each round
    (100, 4, 4, 21),
    (1000, 4, 4, 11),
    (10_000, 10, 5, 5),
    (100_000, 10, 5, 3),
    (1_000_000, 10, 5, 1),
    (600, 60, 30, 1),  # on clean data
]
SKLEARN_LIMIT = ROBUSTCOV_LIMIT = 10_000  # rows; their time grows in proportion beyond


def _case(n: int, p: int, q: int, calls: int, with_r: bool) -> list[dict[str, Any]]:
    Z = contaminated(n, p, q) if p < 60 else np.random.default_rng(0).normal(size=(n, p + q))
    programs = timing.ours(rm.MCDRegression(), Z, p, calls)
    if with_r:
        programs["covMcd"] = timing.robustbase("covMcd", Z, calls)
    h = int(rm.MCD().fit(Z).support_.sum())
    if n <= ROBUSTCOV_LIMIT and (compiled := timing.robustcov(h, Z, calls)):
        programs["robustcov"] = compiled
    records = timing.in_turns(programs)
    if n <= SKLEARN_LIMIT:
        peer = MinCovDet(support_fraction=(h + 0.5) / n)

        def objective(fit: Any) -> float:
            return float(np.linalg.slogdet(np.cov(Z[fit.raw_support_].T))[1])

        program = timing.python(peer, [Z], 3 if Z.size < 10_000 else 1, objective)
        records += timing.in_turns({"MinCovDet": program}, rounds=1)
    return [{"n": n, "p": p, "q": q, **record} for record in records]


def run(with_r: bool) -> Iterator[list[dict[str, Any]]]:
    """For each case, one record per program."""
    return (_case(*case, with_r) for case in CASES)
