"""What a user waits for: a fit with its summary, or the command, each beside a peer."""

import compileall
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import statsmodels.api as sm

import robustmvr as rm
from benchmarks import scaling, timing
from benchmarks.data import contaminated


def timed(work: Callable[[], object], calls: int = 1) -> timing.Program:
    """The median time of some `calls`."""

    def measure() -> list[float]:
        seconds = []
        for _ in range(calls):
            start = time.perf_counter()
            work()
            seconds.append(time.perf_counter() - start)
        return [float(np.median(seconds)), 0.0]

    return measure


def _large(q: int) -> dict[str, timing.Program]:
    Z = contaminated(1_000_000, scaling.P, q)
    X, Y = (part.copy() for part in np.hsplit(Z, [scaling.P]))
    rm.MMRegression().fit(X[:70_000], Y[:70_000]).summary()  # loads the kernels
    ours = timed(lambda: rm.MMRegression().fit(X, Y).summary())
    return {"robustmvr": ours, "lstsq": scaling.least_squares(Z)}


def _small() -> dict[str, timing.Program]:
    Z = np.random.default_rng(0).normal(size=(100, 5))
    Z[:, 0], Z[:10, -1] = np.arange(100) % 4, Z[:10, -1] + 8
    rows = pd.DataFrame(Z, columns=["g", "a", "b", "c", "y"])
    ours = timed(lambda: rm.fit("y ~ C(g) + a + b + c", rows).summary(), 11)
    return {"robustmvr": ours, "lmrob, KS2014": timing.robustbase("KS2014", Z, 11)}


def _huber(n: int, p: int, calls: int) -> dict[str, timing.Program]:
    Z = contaminated(n, p, 1)
    X, y, design = Z[:, :p].copy(), Z[:, p].copy(), sm.add_constant(Z[:, :p])
    return {
        "robustmvr": timed(lambda: rm.MRegression().fit(X, y).inference().table(), calls),
        "statsmodels' RLM": timed(lambda: sm.RLM(y, design).fit().conf_int(), calls),
    }


def _flags() -> dict[str, timing.Program]:
    X, Y = np.hsplit(contaminated(45, 5, 3), [5])
    fit = rm.GSRegression().fit(X, Y)
    yardstick = timing.robustbase("covMcd", contaminated(1000, 4, 4), 5)
    return {"robustmvr": timed(lambda: fit.flag_outliers(progress=False)), "yardstick": yardstick}


def _gs_summary() -> dict[str, timing.Program]:
    X, Y = np.hsplit(contaminated(28_000, scaling.P, scaling.Q), [scaling.P])
    fits = [rm.GSRegression().fit(X, Y) for _ in range(timing.ROUNDS + 1)]
    fits.pop().summary()  # loads the kernels; a fit keeps its errors, so each round has its own
    return {
        "robustmvr": timed(lambda: fits.pop().summary()),
        "its fit": timed(lambda: rm.GSRegression().fit(X, Y)),
    }


def _command(cache: str | None) -> dict[str, timing.Program]:
    """With the compiled kernels in `cache`, or without any."""

    def ours() -> None:
        with tempfile.TemporaryDirectory() as empty:
            environment = os.environ | {"NUMBA_CACHE_DIR": cache or empty}
            command = [sys.executable, "-m", "robustmvr", "hbk"]
            subprocess.run(command, env=environment, capture_output=True, check=True)

    compileall.compile_dir(rm.__path__[0], quiet=1)  # as pip does when it installs
    if cache:
        ours()
    imports = [sys.executable, "-c", "import pandas, sklearn.base"]
    peer = timed(lambda: subprocess.run(imports, check=True))
    return {"robustmvr": timed(ours), "importing scikit-learn and pandas": peer}


def run(with_r: bool) -> Iterator[list[dict[str, Any]]]:
    """For each job, our record and the peer's."""
    with tempfile.TemporaryDirectory() as cache:
        jobs: dict[str, Callable[[], dict[str, timing.Program]]] = {
            "MM and its summary, a million rows, 10 + 1": lambda: _large(1),
            "MM and its summary, a million rows, 10 + 5": lambda: _large(5),
            **({"`rm.fit` and its summary, 100 rows with a factor": _small} if with_r else {}),
            **({"`flag_outliers` of GS, 45 rows, 5 + 3": _flags} if with_r else {}),
            "The summary of GS, 28,000 rows, 10 + 5": _gs_summary,
            "Huber's M and its intervals, 100 rows, 4 + 1": lambda: _huber(100, 4, 11),
            "Huber's M and its intervals, 10,000 rows, 20 + 1": lambda: _huber(10_000, 20, 3),
            "The first `robustmvr hbk` after installing": lambda: _command(None),
            "A later `robustmvr hbk`": lambda: _command(cache),
        }
        for job, programs in jobs.items():
            yield [{"job": job, **record} for record in timing.in_turns(programs())]
