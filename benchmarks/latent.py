"""RobustPCA beside rrcov's PcaHubert, and RobustPLS beside scikit-learn's search over PLS."""

import os
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import subspace_angles
from sklearn.cross_decomposition import PLSRegression
from sklearn.model_selection import GridSearchCV

import robustmvr as rm
from benchmarks import timing

Array = NDArray[np.float64]
SYNTHETIC = [  # n, p, k, and the timed calls in each round
    (100, 1000, 3, 5),
    (200, 1000, 5, 3),
    (100, 20_000, 3, 1),
    (1000, 50, 5, 3),
    (20_000, 20, 3, 1),
]


class Outcome(NamedTuple):
    """One round of one program."""

    seconds: float
    components: Array  # (k, p)
    flags: NDArray[np.bool_]


def low_rank(n: int, p: int, k: int) -> tuple[Array, Array]:
    """Synthetic rows with k components and noise, a tenth of them shifted; and their scores."""
    rng = np.random.default_rng(0)
    scores = rng.normal(size=(n, k)) * np.arange(k, 0, -1)
    X = scores @ rng.normal(size=(k, p)) + rng.normal(size=(n, p))
    X[: n // 10] += 3
    return X, scores


def _r(*arguments: object) -> bytes:
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    return subprocess.check_output(["Rscript", *map(str, arguments)], env=environment)


def _ours(X: Array, k: int, calls: int) -> Outcome:
    seconds = []
    for seed in range(calls):
        start = time.perf_counter()
        fit = rm.RobustPCA(k, random_state=seed).fit(X)
        seconds.append(time.perf_counter() - start)
    return Outcome(float(np.median(seconds)), fit.components_, fit.outliers_)


def _peer(X: Array, k: int, calls: int, mcd: bool) -> Outcome:
    with tempfile.TemporaryDirectory() as folder:
        X.tofile(data := Path(folder) / "data")
        output = _r(Path(__file__).with_suffix(".R"), data, *X.shape, k, int(mcd), calls)
    numbers = np.array(output.split(), dtype=float)
    return Outcome(numbers[0], numbers[1 : -len(X)].reshape(k, -1), numbers[-len(X) :] > 0)


def _record(runs: list[Outcome], others: list[Outcome]) -> dict[str, float]:
    """Medians over the rounds, with how far each run is from the other one."""
    pairs = list(zip(runs, others, strict=False))
    found = {"seconds": [run.seconds for run in runs], "flagged": [run.flags.sum() for run in runs]}
    if pairs:
        found["angle"] = [
            np.degrees(subspace_angles(a.components.T, b.components.T).max()) for a, b in pairs
        ]
        found["differ"] = [(a.flags != b.flags).sum() for a, b in pairs]
    return {name: float(np.median(values)) for name, values in found.items()}


def _components(
    name: str, X: Array, k: int, calls: int, with_r: bool, mcd: bool = False
) -> list[dict[str, Any]]:
    """The programs take turns, and each round has the rows in another order."""
    ours, theirs = [], []
    rm.RobustPCA(k).fit(X[:200])  # loads the kernels
    for seed in range(timing.ROUNDS):
        order = np.random.default_rng(seed).permutation(len(X))
        ours.append((run := _ours(X[order], k, calls))._replace(flags=run.flags[order.argsort()]))
        if with_r:
            run = _peer(X[order], k, calls, mcd)
            theirs.append(run._replace(flags=run.flags[order.argsort()]))
    records = {"robustmvr": _record(ours, theirs)}
    if with_r:
        records["PcaHubert"] = _record(theirs, theirs[1:] + theirs[:1])
    case = {"method": "RobustPCA", "data": name, "n": len(X), "p": X.shape[1], "k": k}
    return [{**case, "program": program, **record} for program, record in records.items()]


def _search(n: int = 200, p: int = 1000, q: int = 3) -> list[dict[str, Any]]:
    """Both programs choose the number of components, among as many candidates."""
    (X, scores), rng = low_rank(n, p, 5), np.random.default_rng(1)
    Y = scores @ rng.normal(size=(5, q)) + rng.normal(size=(n, q))
    ours = rm.RobustPLS().fit(X, Y)  # loads the kernels
    grid = {"n_components": range(1, ours.max_components + 1)}
    peer = GridSearchCV(PLSRegression(scale=False), grid, cv=10, scoring="neg_mean_squared_error")
    programs = {
        "RobustPLS": timing.python(ours, [X, Y], 1),
        "GridSearchCV over PLSRegression": timing.python(peer, [X, Y], 1),
    }
    case = {"method": "RobustPLS", "data": "synthetic", "n": n, "p": p, "q": q}
    return [{**case, **record} for record in timing.in_turns(programs)]


def run(with_r: bool) -> Iterator[list[dict[str, Any]]]:
    """For each case, one record per program."""
    if with_r and _r("-e", 'cat(nzchar(system.file(package = "rrcov")))') != b"TRUE":
        raise SystemExit("This benchmark needs R's rrcov. On Debian, install r-cran-rrcov.")
    hbk = rm.datasets.load("hbk").to_numpy()
    yield _components("hbk", hbk, 2, 11, with_r)
    yield _components("hbk, by the MCD", hbk, 2, 11, with_r, mcd=True)
    if with_r:  # which has these data
        text = _r("-e", 'data(octane, package = "rrcov"); cat(t(as.matrix(octane[, -1])))')
        yield _components("octane", np.array(text.split(), float).reshape(39, -1), 2, 11, with_r)
    meats = rm.datasets.load("meats", return_X_y=True)[0].to_numpy()
    for k in (2, 5):
        yield _components("meats", meats, k, 5, with_r)
    for n, p, k, calls in SYNTHETIC:
        yield _components("synthetic", low_rank(n, p, k)[0], k, calls, with_r)
    yield _search()
