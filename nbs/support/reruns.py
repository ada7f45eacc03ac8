"""Long simulations whose results are stored beside their pages. See papers/reruns.ipynb."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from robustmvr.workflow._simulate import PARTS, Study, simulate


def all_parts(study: Study) -> pd.DataFrame:
    "The slopes' table, and the accuracy of the other parts with their names in front."
    others = {part: study.table(part).filter(regex="^(bias|variance|mse)") for part in PARTS[1:]}
    return study.table().join([table.add_prefix(f"{part} ") for part, table in others.items()])


_OPENING = 2  # samples


def _opening(study: Study) -> pd.Series[float]:
    errors = study.errors().query(f"sample < {_OPENING}")
    return errors.abs().mean(axis=1).groupby(["design", "estimator"]).sum()


def _measured(study: Study) -> pd.Series[float]:
    "The same for what a page measures itself, which can change while the estimates do not."
    records = {case: found[:_OPENING] for case, found in study._records.items()}
    sizes = {
        case: pd.DataFrame([one.get("measures", {}) for one in found]).abs().sum().sum()
        for case, found in records.items()
    }
    return pd.Series(sizes, dtype=float).rename_axis(["design", "estimator"])


@dataclass(frozen=True)
class Rerun:
    "A simulation whose results are kept in `path`."

    path: str
    estimators: Mapping[str, Any]
    designs: Mapping[str, Any]
    counts: int | Mapping[str, int]  # of samples, for all designs or for each
    options: Mapping[str, Any] = field(default_factory=dict)  # of `simulate`
    digest: Callable[[Study], pd.DataFrame] = all_parts

    def run(self, **options: Any) -> None:
        "Simulate, and store the results."
        checkpoint, tables = Path(self.path).with_suffix(".jsonl"), []
        options = {**self.options, "checkpoint": checkpoint, **options}
        for name, design in self.designs.items():
            count = self.counts if isinstance(self.counts, int) else self.counts[name]
            study = simulate(self.estimators, {name: design}, count, **options)
            tables.append(self.digest(study).assign(opening=_opening(study)))
            if "measure" in options:
                tables[-1]["measured"] = _measured(study)
        pd.concat(tables).to_csv(self.path, float_format="%.5g")
        checkpoint.unlink()

    def stored(self, check: slice = slice(None)) -> pd.DataFrame:
        "The results, once the designs in `check` have been found to reproduce."
        table = pd.read_csv(self.path, index_col=["design", "estimator"])
        designs = dict(list(self.designs.items())[check])
        options = {**(self.options if "measured" in table else {}), "n_jobs": 1, "progress": False}
        study = simulate(self.estimators, designs, _OPENING, **options)
        for name, fresh in [("opening", _opening(study)), ("measured", _measured(study))]:
            if name in table and not np.allclose(fresh, table[name].reindex(fresh.index), 1e-3):
                raise ValueError(f"{self.path} is out of date. Run 'make studies'.")
        return table


def disagrees(ours: Any, errors: Any, printed: Any, ratio: Any = 1.0) -> Any:
    "Where two estimates differ. `ratio` is our number of samples over the paper's."
    return abs(ours - printed) > 3 * errors * np.sqrt(1 + ratio)


def beside(
    ours: pd.DataFrame, errors: pd.DataFrame, printed: pd.DataFrame, form: str, ratio: Any = 1.0
) -> pd.DataFrame:
    "Ours, with the printed value in brackets. The rows and columns are those of `printed`."
    ours, errors = ours.reindex_like(printed), errors.reindex_like(printed)
    left, right = ours.map(form.format), printed.map(form.format)
    marks = (disagrees(ours, errors, printed, ratio) & (left != right)).map(lambda d: "*" * d)
    cells = left + " (" + right + ")" + marks
    return pd.DataFrame(cells.where(printed.notna() & ours.notna(), ""))
