"""Run the benchmarks, print them, and store them for the performance page.

Name some, as in `python -m benchmarks mcd costs`, to measure only those again.
"""

import json
import os
import platform
import re
import sys
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks import (
    bootstrap,
    cluster,
    footprint,
    latent,
    mcd,
    regression,
    scaling,
    timing,
    whole,
    widget,
)

TIMINGS = {
    module.__name__.rpartition(".")[2]: module
    for module in [mcd, regression, whole, latent, scaling, bootstrap, widget, cluster]
}


def machine() -> str:
    """The processor and the software."""
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text() if info.exists() else "")
    packages = ", ".join(f"{name} {version(name)}" for name in ["numpy", "numba", "scikit-learn"])
    processor = model[1] if model else platform.machine()
    return f"{processor}, {os.cpu_count()} cores; Python {platform.python_version()}, {packages}"


def costs() -> dict[str, Any]:
    """Start-up times and memory."""
    return {
        "start_up": footprint.start_up(),
        "mcd_memory": footprint.memory("MCDRegression", 1_000_000),
        "mm_memory": footprint.memory("MMRegression", 1_000_000),
        "gs_memory": footprint.memory("GSRegression", 100_000),
        "bootstrap_memory": footprint.memory("MMRegression", 100_000, then=".bootstrap().table()"),
        "cbi_memory": footprint.memory("CBIRegression", 100_000, 5, 1),
        "cmr_memory": footprint.memory("CMRRegression", 100_000, 5, 3),
    }


def timings(name: str, with_r: bool) -> list[dict[str, Any]]:
    """The records of one benchmark, which are printed as they come."""
    found = []
    for records in TIMINGS[name].run(with_r):
        found += records
        table = pd.DataFrame(records).drop(columns="rounds", errors="ignore")
        table["times the first"] = (table["seconds"] / table["seconds"][0]).round(2)
        print(table.to_string(index=False), end="\n\n", flush=True)
    return found


def main(names: list[str]) -> None:
    known = [*TIMINGS, "costs"]
    if set(names) - set(known):
        sys.exit(f"Choose among {', '.join(known)}.")
    r_version, path = timing.robustbase_version(), Path(__file__).with_name("results.json")
    print(machine())
    print(r_version or "R or robustbase is missing, so the R peers are left out.")
    results = json.loads(path.read_text()) if names else {}
    if results.setdefault("machine", here := f"{machine()}; {r_version}") != here:
        sys.exit("The stored results are from another machine or other versions. Run them all.")
    for name in names or known:
        if name == "costs":
            results |= (found := costs())
            print(json.dumps(found, indent=1))
        else:
            results[name] = timings(name, with_r=r_version is not None)
        if r_version:
            path.write_text(json.dumps(results, indent=1) + "\n")
    if not r_version:
        print("Not stored, since the R peers are missing. On Debian, install r-cran-robustbase.")


if __name__ == "__main__":
    main(sys.argv[1:])
