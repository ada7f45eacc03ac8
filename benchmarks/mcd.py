"""The whole MCDRegression fit beside robustbase's covMcd and scikit-learn's MinCovDet."""

import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.covariance import MinCovDet

import robustmvr as rm
from benchmarks.data import contaminated

# n, p, q, and the timed calls in each round
CASES = [(100, 4, 4, 21), (1000, 4, 4, 11), (10_000, 10, 5, 5), (100_000, 10, 5, 3)]
CASES += [(1_000_000, 10, 5, 1)]
ROUNDS = 5  # we and R take turns, so that a slow spell of the machine hits both
SKLEARN_LIMIT = 100_000  # rows; it takes minutes beyond


def robustbase_version() -> str | None:
    """The versions of R and robustbase, or None if either is missing."""
    if not shutil.which("Rscript"):
        return None
    code = 'cat("R", format(getRversion()), "robustbase", format(packageVersion("robustbase")))'
    done = subprocess.run(["Rscript", "-e", code], capture_output=True, text=True, check=False)
    return done.stdout if done.returncode == 0 else None


def _covmcd(Z: NDArray[np.float64], calls: int) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        Z.tofile(data := Path(folder) / "data")
        script = Path(__file__).with_name("covmcd.R")
        command = ["Rscript", *map(str, [script, data, *Z.shape, calls])]
        output = subprocess.check_output(command, env={**os.environ, "OPENBLAS_NUM_THREADS": "1"})
    return [float(word) for word in output.split()]


def _timed(Z: NDArray[np.float64], fit: Callable[[int], Any], calls: int) -> list[float]:
    """Median seconds and objective of `fit`, which takes a seed and returns the best subset."""
    seconds, subsets = [], []
    for seed in range(calls):
        start = time.perf_counter()
        subsets.append(fit(seed))
        seconds.append(time.perf_counter() - start)
    objectives = [np.linalg.slogdet(np.cov(Z[subset].T))[1] for subset in subsets]
    return [float(np.median(seconds)), float(np.median(objectives))]


def run_case(n: int, p: int, q: int, calls: int, with_r: bool) -> list[dict[str, Any]]:
    """One record for each program."""
    Z = contaminated(n, p, q)
    X, Y = Z[:, :p].copy(), Z[:, p:].copy()
    h = rm.MCDRegression().fit(X, Y).support_.sum()  # also loads the kernels

    def ours(n_jobs: int | None) -> list[float]:
        def fit(seed: int) -> Any:
            return rm.MCDRegression(random_state=seed, n_jobs=n_jobs).fit(X, Y).support_

        return _timed(Z, fit, calls)

    def sklearn(seed: int) -> Any:
        return MinCovDet(support_fraction=(h + 0.5) / n, random_state=seed).fit(Z).raw_support_

    programs = {"robustmvr": lambda: ours(None), "robustmvr, one thread": lambda: ours(1)}
    if with_r:
        programs["covMcd"] = lambda: _covmcd(Z, calls)
    rounds = [[measure() for measure in programs.values()] for _ in range(ROUNDS)]
    results = dict(zip(programs, np.median(rounds, axis=0).tolist(), strict=True))
    if n <= SKLEARN_LIMIT:
        results["MinCovDet"] = _timed(Z, sklearn, 3 if n <= 1000 else 1)
    return [
        {"n": n, "p": p, "q": q, "program": name, "seconds": seconds, "objective": objective}
        for name, (seconds, objective) in results.items()
    ]
