"""Fits from Parquet files that are larger than the memory of two Dask workers together."""

import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import robustmvr as rm
from benchmarks.data import contaminated

FILES, ROWS, P, Q = 60, 200_000, 10, 5
LIMIT = 700_000_000  # bytes for each worker, of which Python and the libraries take half
COLUMNS = [f"x{j}" for j in range(P)] + [f"y{j}" for j in range(Q)]
KINDS = [rm.MCDRegression, rm.MMRegression]


def write(folder: Path) -> int:
    """Synthetic files, of which every fifth holds only outliers. Returns their size."""
    for k in range(FILES):
        if k % 5:
            Z = np.random.default_rng(k).normal(size=(ROWS, P + Q))
        else:
            Z = contaminated(5 * ROWS, P, Q, seed=k, shuffled=False)[:ROWS]
        pd.DataFrame(Z, columns=COLUMNS).to_parquet(
            folder / f"{k:03}.parquet", use_dictionary=False
        )
    return sum(file.stat().st_size for file in folder.iterdir())


def timed(client: Any, work: Callable[[], Any]) -> tuple[Any, float, float]:
    """The result of `work`, its seconds, and the CPU seconds of this process and the workers."""

    def cpu() -> float:
        return float(time.process_time() + sum(client.run(time.process_time).values()))

    used, start = cpu(), time.perf_counter()
    result = work()
    return result, time.perf_counter() - start, cpu() - used


def run(with_r: bool) -> Iterator[list[dict[str, Any]]]:
    """One record per method: the times of its fit, its summary and one read, and how far its
    results are from those in memory."""
    import dask.dataframe as dd
    from distributed import Client

    options = {"host": "127.0.0.1", "dashboard_address": None, "memory_limit": LIMIT}
    with tempfile.TemporaryDirectory() as folder:
        size, records = write(Path(folder)), []
        data, results = dd.read_parquet(folder), []
        X, Y = data[COLUMNS[:P]], data[COLUMNS[P:]]
        with Client(n_workers=2, threads_per_worker=1, **options) as client:
            # What the workers load at a first use is not timed. The read comes first, since it is
            # slower in workers that our libraries have brought near to their memory limit.
            for _ in range(2):
                _, *read = timed(client, data.map_partitions(pd.DataFrame.sum).compute)
            few = dd.read_parquet(sorted(Path(folder).iterdir())[1:3])
            for kind in KINDS:
                kind().fit(few[COLUMNS[:P]], few[COLUMNS[P:]]).summary()
            for kind in KINDS:
                fit, *fitting = timed(client, partial(kind().fit, X, Y))
                summary, *summing = timed(client, fit.summary)
                record = {"method": kind.__name__, "n": FILES * ROWS}
                record |= dict(zip(["read", "read_cpu"], read, strict=True))
                record |= dict(zip(["seconds", "cpu"], fitting, strict=True))
                record |= dict(zip(["summary", "summary_cpu"], summing, strict=True))
                records.append(record | {"files": size, "limit": 2 * LIMIT})
                results.append((fit.coef_, summary.tables["Inference"]["std_error"]))
        whole = pd.read_parquet(folder)
    for kind, record, (coef, errors) in zip(KINDS, records, results, strict=True):
        in_memory = kind().fit(whole[COLUMNS[:P]], whole[COLUMNS[P:]])
        # No slope's standard error is below that of least squares on all the rows.
        record["apart"] = np.abs(coef - in_memory.coef_).max() * np.sqrt(len(whole))
        ratios = errors / in_memory.inference().table()["std_error"]
        record["errors_apart"] = np.abs(ratios - 1).max()
    yield records
