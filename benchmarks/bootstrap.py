"""999 resamples and their BCa intervals, in yardsticks (see regression.py)."""

import statistics
import time
from collections.abc import Iterator
from typing import Any

import robustmvr as rm
from benchmarks import timing
from benchmarks.data import contaminated

CASES = [  # estimator, (n, p, q), timed calls in each round, FRB's time in yardsticks
    (rm.GSRegression(), (70, 5, 3), 9, 116),
    (rm.MMRegression(), (100_000, 10, 5), 1, None),
    (rm.GSRegression(), (100_000, 10, 5), 1, None),
]


def resampling(fit: Any, calls: int) -> timing.Program:
    """A fit's bootstrap, from its equations to its intervals."""

    def measure() -> list[float]:
        seconds = []
        for seed in range(calls):
            start = time.perf_counter()
            fit.bootstrap(999, random_state=seed, progress=False).conf_int()
            seconds.append(time.perf_counter() - start)
        return [statistics.median(seconds), 0.0]

    return measure


def run(with_r: bool) -> Iterator[list[dict[str, Any]]]:
    """For each case, one record per program."""
    for estimator, (n, p, q), calls, peer in CASES:
        Z = rm.datasets.load("school").to_numpy() if n == 70 else contaminated(n, p, q)
        programs = {"robustmvr": resampling(estimator.fit(Z[:, :p], Z[:, p:]), calls)}
        if with_r:
            programs["yardstick"] = timing.robustbase("covMcd", contaminated(1000, 4, 4), 5)
        case = {"method": type(estimator).__name__, "n": n, "p": p, "q": q, "FRB": peer}
        yield [{**case, **record} for record in timing.in_turns(programs, rounds=3)]
