"""What a fit costs in memory, and what the first one costs in time. Each needs a new process."""

import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.data import contaminated

DEPENDENCIES = "import numpy, scipy, pandas, numba, sklearn.base"
SMALL_FIT = """
import robustmvr as rm
rm.MCDRegression().fit(*rm.datasets.load("pulpfiber", return_X_y=True))
"""
TIMED = "import time\nstart = time.perf_counter()\n{}\nprint(time.perf_counter() - start)"
# Resident memory as Linux reports it, in kB: the present size before, and the peak after.
MEMORY = """
import re, sys, numpy as np
def resident(field):
    return int(re.search(field + r":\\s+(\\d+)", open("/proc/self/status").read())[1])
X, Y = np.load(sys.argv[1]), np.load(sys.argv[2])
before = resident("VmRSS")
rm.MCDRegression().fit(X, Y)
print((resident("VmHWM") - before) * 1024 / (X.nbytes + Y.nbytes))
"""


def _python(code: str, *arguments: str, **environment: str) -> float:
    command = [sys.executable, "-c", code, *arguments]
    return float(subprocess.check_output(command, env={**os.environ, **environment}))


def start_up() -> dict[str, float]:
    """Seconds from before the import to after a small fit, and for the dependencies alone."""
    with tempfile.TemporaryDirectory() as cache:
        first = _python(TIMED.format(SMALL_FIT), NUMBA_CACHE_DIR=cache)
        pairs = [
            [
                _python(TIMED.format(code), NUMBA_CACHE_DIR=cache)
                for code in (SMALL_FIT, DEPENDENCIES)
            ]
            for _ in range(7)
        ]
    later, dependencies = map(statistics.median, zip(*pairs, strict=True))
    return {"first": first, "later": later, "dependencies": dependencies}


def extra_memory() -> float | None:
    """Peak extra memory at a million rows, as a multiple of the data; None except on Linux."""
    if sys.platform != "linux":
        return None
    with tempfile.TemporaryDirectory() as folder:
        files = [str(Path(folder) / name) for name in ("X.npy", "Y.npy")]
        for file, part in zip(files, np.hsplit(contaminated(10**6, 10, 5), [10]), strict=True):
            np.save(file, part)
        return _python(SMALL_FIT + MEMORY, *files)
