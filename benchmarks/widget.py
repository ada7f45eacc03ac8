"""The time from moving a control to a new picture, for every method on the papers' data."""

import statistics
import time
from collections.abc import Iterator
from typing import Any

import robustmvr as rm
from robustmvr.workflow._explorer import Explorer
from robustmvr.workflow._methods import METHODS
from robustmvr.workflow._scene import Arrays, able_methods


def redraw(source: Arrays, method: str) -> float:
    """The median over moves of a parameter. Outliers are added, so each takes two fits."""
    explorer = Explorer(source, METHODS[method]())
    explorer.spoilers[1].value, control, seconds = 0.1, explorer.settings[0], []
    first = control.index
    for index in [first - 1 if first else 1, first] * 2:
        start = time.perf_counter()
        control.index = index
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds)


def run(with_r: bool) -> Iterator[list[dict[str, Any]]]:
    """For each data set, one record per method."""
    for name in ["pulpfiber", "school", "hbk"]:
        source = Arrays(*rm.datasets.load(name, return_X_y=True))
        methods = able_methods(source)
        yield [{"data": name, "method": m, "seconds": redraw(source, m)} for m in methods]
