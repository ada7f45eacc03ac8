"""Timing programs in turns. Each measurement is a pair: seconds, and the objective reached."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import clone

Program = Callable[[], list[float]]
ROUNDS = 5


def robustbase_version() -> str | None:
    """The versions of R and robustbase, or None if either is missing."""
    if not shutil.which("Rscript"):
        return None
    code = 'cat("R", format(getRversion()), "robustbase", format(packageVersion("robustbase")))'
    done = subprocess.run(["Rscript", "-e", code], capture_output=True, text=True, check=False)
    return done.stdout if done.returncode == 0 else None


def _outside(command: list[object], Z: NDArray[np.float64], calls: int) -> Program:
    """A peer that times itself, given a file of the data, their shape and the number of calls."""

    def measure() -> list[float]:
        with tempfile.TemporaryDirectory() as folder:
            Z.tofile(data := Path(folder) / "data")
            arguments = [str(word) for word in [*command, data, *Z.shape, calls]]
            environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
            output = subprocess.check_output(arguments, env=environment)
        return [float(word) for word in output.split()]

    return measure


def robustbase(function: str, Z: NDArray[np.float64], calls: int) -> Program:
    """A function of robustbase, timed inside R."""
    return _outside(["Rscript", Path(__file__).with_name("peers.R"), function], Z, calls)


def robustcov(h: int, Z: NDArray[np.float64], calls: int) -> Program | None:
    """robustcov's MCD, if this interpreter or the one that ROBUSTCOV_PYTHON names has it."""
    interpreter = os.environ.get("ROBUSTCOV_PYTHON", sys.executable)
    if subprocess.run([interpreter, "-c", "import robustcov"], capture_output=True).returncode:
        print("robustcov is left out. Install it under Python 3.12, and set ROBUSTCOV_PYTHON.")
        return None
    return _outside([interpreter, Path(__file__).with_name("robustcov_peer.py"), h], Z, calls)


def configured(estimator: Any, **parameters: Any) -> Any:
    """A copy of an estimator, with those of the parameters that it has."""
    known = estimator.get_params()
    return clone(estimator).set_params(**{k: v for k, v in parameters.items() if k in known})


def python(
    estimator: Any,
    data: list[NDArray[np.float64]],
    calls: int,
    objective: Callable[[Any], float] = lambda fit: getattr(fit, "objective_", 0.0),
) -> Program:
    """An estimator's `fit`, with a new seed for each call."""

    def measure() -> list[float]:
        runs = []
        for seed in range(calls):
            fit = configured(estimator, random_state=seed)
            start = time.perf_counter()
            fit.fit(*data)
            runs.append([time.perf_counter() - start, objective(fit)])
        return np.median(runs, axis=0).tolist()

    return measure


def ours(estimator: Any, Z: NDArray[np.float64], p: int, calls: int) -> dict[str, Program]:
    """One of our estimators, on all cores and on one."""
    X, Y = Z[:, :p].copy(), Z[:, p:].copy()
    clone(estimator).fit(X[:500], Y[:500])  # loads the kernels
    return {
        name: python(configured(estimator, n_jobs=n_jobs), [X, Y], calls)
        for name, n_jobs in [("robustmvr", None), ("robustmvr, one thread", 1)]
    }


def in_turns(programs: dict[str, Program], rounds: int = ROUNDS) -> list[dict[str, Any]]:
    """Medians over rounds in which each program runs once, so that a slow spell hits them all."""
    runs = np.array([[run() for run in programs.values()] for _ in range(rounds)])
    return [
        {
            "program": name,
            "seconds": float(np.median(own[:, 0])),
            "objective": float(np.median(own[:, 1])),
            "rounds": [float(f"{seconds:.4g}") for seconds in own[:, 0]],
        }
        for name, own in zip(programs, runs.transpose(1, 0, 2), strict=True)
    ]
