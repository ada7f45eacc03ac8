"""Run the benchmarks, print them, and store them for the performance page."""

import json
import os
import platform
import re
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks import bootstrap, footprint, mcd, regression, timing


def machine() -> str:
    """The processor and the software."""
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text() if info.exists() else "")
    packages = ", ".join(f"{name} {version(name)}" for name in ["numpy", "numba", "scikit-learn"])
    processor = model[1] if model else platform.machine()
    return f"{processor}, {os.cpu_count()} cores; Python {platform.python_version()}, {packages}"


def main() -> None:
    r_version = timing.robustbase_version()
    print(machine())
    print(r_version or "R or robustbase is missing, so the R peers are left out.")
    timings: dict[str, list[dict[str, Any]]] = {}
    for name, run in [
        ("mcd", mcd.run),
        ("regression", regression.run),
        ("bootstrap", bootstrap.run),
    ]:
        timings[name] = []
        for records in run(with_r=r_version is not None):
            timings[name] += records
            table = pd.DataFrame(records)
            table["times ours"] = (table["seconds"] / table["seconds"][0]).round(2)
            print(table.to_string(index=False), end="\n\n", flush=True)
    costs = {
        "start_up": footprint.start_up(),
        "mcd_memory": footprint.memory("MCDRegression", 1_000_000),
        "gs_memory": footprint.memory("GSRegression", 100_000),
        "bootstrap_memory": footprint.memory("MMRegression", 100_000, then=".bootstrap().table()"),
        "cbi_memory": footprint.memory("CBIRegression", 100_000, 5, 1),
        "cmr_memory": footprint.memory("CMRRegression", 100_000, 5, 3),
    }
    print(json.dumps(costs, indent=1))
    if r_version:
        results = {"machine": f"{machine()}; {r_version}", **timings, **costs}
        Path(__file__).with_name("results.json").write_text(json.dumps(results, indent=1) + "\n")
    else:
        print("Not stored, since the R peers are missing. On Debian, install r-cran-robustbase.")


if __name__ == "__main__":
    main()
