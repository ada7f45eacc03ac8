"""Time against the number of rows, on all cores and on one, beside least squares."""

import hashlib
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import NDArray

import robustmvr as rm
from benchmarks import timing
from benchmarks.data import contaminated

SIZES = [(10_000, 5), (100_000, 3), (1_000_000, 1), (10_000_000, 1)]  # rows, calls in each round
P, Q = 10, 5


def least_squares(Z: NDArray[np.float64]) -> timing.Program:
    """NumPy's `lstsq`, given its column of ones ready made."""
    design, Y = np.c_[np.ones(len(Z)), Z[:, :P]], Z[:, P:].copy()

    def measure() -> list[float]:
        start = time.perf_counter()
        np.linalg.lstsq(design, Y)
        seconds = time.perf_counter() - start
        time.sleep(0.2)  # the BLAS's threads go on spinning, and would slow the next program
        return [seconds, 0.0]

    return measure


def control(threads: int) -> timing.Program:
    """Work that divides perfectly, to show how much of a second core the machine is giving."""
    tasks = [bytes(2**20)] * 200

    def measure() -> list[float]:
        with ThreadPoolExecutor(threads) as pool:
            start = time.perf_counter()
            list(pool.map(hashlib.sha256, tasks))
            return [time.perf_counter() - start, 0.0]

    return measure


def run(with_r: bool) -> Iterator[list[dict[str, Any]]]:
    """For each size, one record per program."""
    for n, calls in SIZES:
        Z, programs = contaminated(n, P, Q), {}
        for name, estimator in {"MCD": rm.MCDRegression(), "MM": rm.MMRegression()}.items():
            for label, program in timing.ours(estimator, Z, P, calls).items():
                programs[label.replace("robustmvr", name)] = program
        programs |= {"control": control(2), "control, one thread": control(1)}
        programs["lstsq"] = least_squares(Z)
        rounds = timing.ROUNDS if n <= 1_000_000 else 3
        yield [{"n": n, **record} for record in timing.in_turns(programs, rounds)]
