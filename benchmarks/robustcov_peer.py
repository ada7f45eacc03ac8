"""robustcov's FastMCD, timed in the interpreter that has it. The arguments are as for peers.R,
with the size of the subset in place of the function.
"""

import sys
import time

import numpy as np
from robustcov import FastMCD

h, n, d, calls = (int(sys.argv[k]) for k in (1, 3, 4, 5))
Z, runs = np.fromfile(sys.argv[2]).reshape(n, d), []
for seed in [0, *range(calls)]:  # the first call loads the code
    start = time.perf_counter()
    fit = FastMCD(support_fraction=(h + 0.25) / n, random_state=seed).fit(Z)
    seconds, subset = time.perf_counter() - start, fit.raw_support_.astype(bool)
    if subset.sum() != h:
        sys.exit(f"robustcov kept {subset.sum()} rows, not {h}.")
    runs.append([seconds, np.linalg.slogdet(np.cov(Z[subset].T))[1]])
print(*np.median(runs[1:], axis=0))
