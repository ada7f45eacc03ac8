"""Run the benchmarks, print them, and store them for the performance page."""

import json
import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

import pandas as pd

from benchmarks import footprint, mcd


def machine() -> str:
    """The processor and the software."""
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text() if info.exists() else "")
    packages = ", ".join(f"{name} {version(name)}" for name in ["numpy", "numba", "scikit-learn"])
    processor = model[1] if model else platform.machine()
    return f"{processor}, {os.cpu_count()} cores; Python {platform.python_version()}, {packages}"


def main() -> None:
    r_version = mcd.robustbase_version()
    print(machine())
    print(r_version or "R or robustbase is missing, so covMcd is left out.")
    timings = []
    for case in mcd.CASES:
        timings += (records := mcd.run_case(*case, with_r=r_version is not None))
        table = pd.DataFrame(records)
        table["times ours"] = (table["seconds"] / table["seconds"][0]).round(1)
        print(table.to_string(index=False), end="\n\n", flush=True)
    costs = {"start_up": footprint.start_up(), "extra_memory": footprint.extra_memory()}
    print(json.dumps(costs, indent=1))
    if r_version:
        results = {"machine": f"{machine()}; {r_version}", "mcd": timings, **costs}
        Path(__file__).with_name("results.json").write_text(json.dumps(results, indent=1) + "\n")
    else:
        print("Not stored, since covMcd is missing. On Debian, install r-cran-robustbase.")


if __name__ == "__main__":
    main()
