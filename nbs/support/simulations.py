"""The simulations behind a page's own tables and figures. See papers/reruns.ipynb."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

Case = Mapping[str, Any]  # the arguments of a simulation, of which `samples` is one


def cases(**values: Any) -> list[Case]:
    "Every combination of the arguments that are lists, with the other arguments as they are."
    choices = [value if isinstance(value, list) else [value] for value in values.values()]
    return [dict(zip(values, choice, strict=True)) for choice in product(*choices)]


def _results(simulate: Callable[..., Any], which: Sequence[Case]) -> pd.DataFrame:
    found = [pd.DataFrame(simulate(**case)).assign(**case) for case in which]
    return pd.concat(found, ignore_index=True)


def _agree(old: pd.DataFrame, new: pd.DataFrame) -> bool:
    if old.shape != new.shape or list(old) != list(new):
        return False
    numbers = list(new.select_dtypes("number"))
    close = np.allclose(old[numbers], new[numbers], rtol=1e-3, atol=1e-7, equal_nan=True)
    return close and all(list(old[name]) == list(new[name]) for name in new.columns.drop(numbers))


@dataclass
class Stored:
    "Keeps each simulation of the page called `page` in a CSV file beside it."

    page: str
    command: str = "make studies"  # which runs the page's study cells
    rerun: bool = False  # a study cell sets this

    def __call__(
        self, simulate: Callable[..., Any], which: Sequence[Case], opening: int = 2
    ) -> pd.DataFrame:
        """The rows that `simulate` returns for each case, beside that case's arguments.

        They are read from the file, once a run with `opening` samples of every case has given
        what it gave when the file was written.
        """
        path = Path(f"{self.page}_{simulate.__name__}.csv")
        fresh = _results(simulate, [{**case, "samples": opening} for case in which])
        if self.rerun:
            both = pd.concat([fresh, _results(simulate, which)])
            both.to_csv(path, index=False, float_format="%.7g")
        table = pd.read_csv(path)
        short, full = table[: len(fresh)], table[len(fresh) :].reset_index(drop=True)
        asked = pd.DataFrame(which)
        if not (_agree(short, fresh) and _agree(full[list(asked)].drop_duplicates(), asked)):
            raise ValueError(f"{path} is out of date. Run '{self.command}'.")
        return full
