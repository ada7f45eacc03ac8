"""Regressions beside robustbase, and beside estimates for FRB and pyinit.

Those two are not packaged for Debian. Their times were measured once, in units of a
yardstick: covMcd at n = 1,000, p = q = 4. The yardstick is timed again in every round.
"""

from collections.abc import Iterator
from typing import Any

import robustmvr as rm
from benchmarks import timing
from benchmarks.data import contaminated

REAL = {70: "school", 75: "hbk"}  # by their numbers of rows
CASES = [  # estimator, (n, p, q), timed calls in each round, a peer, and its time in yardsticks
    (rm.LTSRegression(), (10_000, 20, 1), 5, "ltsReg"),
    (rm.MMRegression(), (10_000, 20, 1), 3, "lmrob"),
    (rm.MMRegression(), (1000, 4, 4), 11, ("FRB", 14)),
    (rm.MMRegression(), (10_000, 10, 5), 5, ("FRB", 120)),
    (rm.GSRegression(), (70, 5, 3), 7, ("FRB", 29)),
    (rm.GSRegression(), (300, 4, 3), 7, ("FRB", 320)),
    (rm.GSRegression(), (100_000, 10, 5), 1, None),
    (rm.PenaYohaiRegression(), (2000, 50, 1), 5, ("pyinit", 6)),
    (rm.PenaYohaiRegression(), (10_000, 20, 1), 5, ("pyinit", 14)),
    (rm.PenaYohaiRegression(), (5000, 200, 1), 1, None),
    (rm.CBIRegression(), (75, 3, 1), 11, None),
    (rm.CBIRegression(), (100_000, 5, 1), 1, None),
    (rm.CMRRegression(), (600, 60, 30), 3, None),
    (rm.CMRRegression(), (100_000, 5, 3), 1, None),
]


def run(with_r: bool) -> Iterator[list[dict[str, Any]]]:
    """For each case, one record per program."""
    for estimator, (n, p, q), calls, peer in CASES:
        Z = rm.datasets.load(REAL[n]).to_numpy() if n in REAL else contaminated(n, p, q)
        programs = timing.ours(estimator, Z, p, calls)
        if with_r and isinstance(peer, str):
            programs[peer] = timing.robustbase(peer, Z, calls)
        elif with_r:
            programs["yardstick"] = timing.robustbase("covMcd", contaminated(1000, 4, 4), 5)
        records = timing.in_turns(programs)
        if "yardstick" in programs:
            records[-1]["objective"] = None
        if with_r and isinstance(peer, tuple):
            seconds = peer[1] * records[-1]["seconds"]
            records[-1] = {
                "program": f"{peer[0]} (estimate)",
                "seconds": seconds,
                "objective": None,
            }
        case = {"method": type(estimator).__name__, "n": n, "p": p, "q": q}
        yield [{**case, **record} for record in records]
