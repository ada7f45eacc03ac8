"""Fits from Parquet files that are larger than the memory of two Dask workers together."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import robustmvr as rm
from benchmarks.data import contaminated

FILES, ROWS, P, Q = 60, 200_000, 10, 5
LIMIT = 700_000_000  # bytes for each worker, of which Python and the libraries take half
COLUMNS = [f"x{j}" for j in range(P)] + [f"y{j}" for j in range(Q)]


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


def run(with_r: bool) -> Iterator[list[dict[str, Any]]]:
    """One record per method, with its distance from the fit in memory and the time of one read."""
    import dask.dataframe as dd
    from distributed import Client

    options = {"host": "127.0.0.1", "dashboard_address": None, "memory_limit": LIMIT}
    with tempfile.TemporaryDirectory() as folder:
        size, records = write(Path(folder)), []
        data, whole = dd.read_parquet(folder), pd.read_parquet(folder)
        with Client(n_workers=2, threads_per_worker=1, **options):
            for _ in range(2):  # the first time, the workers are still loading their libraries
                start = time.perf_counter()
                data.map_partitions(pd.DataFrame.sum).compute()
                read = time.perf_counter() - start
            for kind in [rm.MCDRegression, rm.MMRegression]:
                start = time.perf_counter()
                fit = kind().fit(data[COLUMNS[:P]], data[COLUMNS[P:]])
                seconds = time.perf_counter() - start
                in_memory = kind().fit(whole[COLUMNS[:P]], whole[COLUMNS[P:]])
                # No slope's standard error is below that of least squares on all the rows.
                apart = np.abs(fit.coef_ - in_memory.coef_).max() * np.sqrt(len(whole))
                record = {"method": kind.__name__, "n": len(whole), "seconds": seconds}
                record |= {"read": read, "files": size, "limit": 2 * LIMIT, "apart": apart}
                records.append(record)
    yield records
