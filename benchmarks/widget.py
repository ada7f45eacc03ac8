"""The time from moving a control to a new picture, for every method on the papers' data."""

import statistics
import time
from collections.abc import Iterator
from typing import Any

import robustmvr as rm
from robustmvr.workflow._methods import METHODS


def redraw(X: Any, y: Any, method: str) -> float:
    """The median over moves of a parameter. Outliers are added, so each takes three fits."""
    *_, parameters, outliers, _ = rm.explore(X, y, method=method).children
    outliers.children[1].value, control, seconds = 0.1, parameters.children[0], []
    first = control.index
    for index in [first - 1 if first else 1, first] * 2:
        start = time.perf_counter()
        control.index = index
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds)


def run(with_r: bool) -> Iterator[list[dict[str, Any]]]:
    """For each data set, one record per method."""
    for name in ["pulpfiber", "school", "hbk"]:
        X, y = rm.datasets.load(name, return_X_y=True)
        methods = [m for m, kind in METHODS.items() if y.shape[1] == 1 or not kind._one_response]
        yield [{"data": name, "method": m, "seconds": redraw(X, y, m)} for m in methods]
