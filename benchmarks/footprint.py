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
rm.{}().fit(*rm.datasets.load("pulpfiber", return_X_y=True))
"""
TIMED = "import time\nstart = time.perf_counter()\n{}\nprint(time.perf_counter() - start)"
# Resident memory as Linux reports it, in kB: the present size before, and the peak after.
MEMORY = """
import re, sys, numpy as np, robustmvr as rm
def resident(field):
    return 1024 * int(re.search(field + r":\\s+(\\d+)", open("/proc/self/status").read())[1])
X, Y = np.load(sys.argv[1]), np.load(sys.argv[2])
rm.{0}().fit(X[:200], Y[:200])
before = resident("VmRSS")
rm.{0}().fit(X, Y){1}
print(resident("VmHWM"), resident("VmHWM") - before, X.nbytes + Y.nbytes)
"""


def _python(code: str, *arguments: str, **environment: str) -> list[float]:
    command = [sys.executable, "-c", code, *arguments]
    output = subprocess.check_output(command, env={**os.environ, **environment})
    return [float(word) for word in output.split()]


def start_up() -> dict[str, float]:
    """Seconds from before the import to after a small fit, and for the dependencies alone."""

    def seconds(code: str, cache: str) -> float:
        return _python(TIMED.format(code), NUMBA_CACHE_DIR=cache)[0]

    mcd, gs = SMALL_FIT.format("MCDRegression"), SMALL_FIT.format("GSRegression")
    with tempfile.TemporaryDirectory() as cache, tempfile.TemporaryDirectory() as other:
        first = {"first": seconds(mcd, cache), "first_gs": seconds(gs, other)}
        pairs = [[seconds(mcd, cache), seconds(DEPENDENCIES, cache)] for _ in range(7)]
    later, dependencies = map(statistics.median, zip(*pairs, strict=True))
    return {**first, "later": later, "dependencies": dependencies}


def memory(
    estimator: str, n: int, p: int = 10, q: int = 5, then: str = ""
) -> dict[str, float] | None:
    """Bytes: the process's peak, its rise in the fit (and `then`), the data. Linux only."""
    if sys.platform != "linux":
        return None
    with tempfile.TemporaryDirectory() as folder:
        files = [str(Path(folder) / name) for name in ("X.npy", "Y.npy")]
        for file, part in zip(files, np.hsplit(contaminated(n, p, q), [p]), strict=True):
            np.save(file, part)
        sizes = _python(MEMORY.format(estimator, then), *files)
    return dict(zip(["peak", "extra", "data"], sizes, strict=True))
