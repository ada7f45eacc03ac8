"""Each short cut for small tables gives what the long way gives."""

import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from formulaic import model_matrix
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import BaseEstimator
from sklearn.utils.validation import validate_data

import robustmvr as rm
from robustmvr.foundations import _quick_fits
from robustmvr.inputs._checks import record_columns
from robustmvr.inputs._design import build
from robustmvr.inputs._names import Scope

COMMAND = """
import gc, sys
from robustmvr.__main__ import _main
assert _main() == 0 and gc.isenabled() and gc.get_freeze_count()
print(*sys.modules, file=sys.stderr)
"""


def test_the_command_imports_only_what_a_summary_needs():
    done = subprocess.run([sys.executable, "-c", COMMAND, "hbk"], capture_output=True, text=True)
    assert done.returncode == 0 and "MM regression" in done.stdout, done.stderr
    loaded = set(done.stderr.split())
    tools = ["compare", "explore", "formula_regression", "monitor", "select", "simulate"]
    idle = {"matplotlib", "ipywidgets", "dask", "openpyxl", "sklearn.metrics"}
    idle |= {"robustmvr.designs", "robustmvr.files", *(f"robustmvr.workflow._{t}" for t in tools)}
    assert "robustmvr.regression._mm" in loaded and not idle & loaded


@pytest.mark.parametrize(
    ("name", "formula"),
    [
        ("mtcars", "mpg ~ wt * C(cyl) + C(am)"),
        ("mtcars", "mpg ~ 0 + C(gear) + C(vs):hp"),
        ("mtcars", "mpg ~ drive * size"),
        ("mtcars", "mpg ~ drive + drive:C(size, contr.sum)"),
        ("mtcars", "mpg ~ 0 + drive:C(cyl)"),
        ("npk", "`yield` ~ C(block) + C(N > 0) * C(P)"),
    ],
)
@pytest.mark.parametrize("reverse", [False, True])
def test_dummy_columns_are_those_of_formulaic(name, formula, reverse):
    data = pd.read_csv(Path(__file__).parent / "data" / f"{name}.csv")
    if name == "mtcars":
        data["drive"] = data["am"].map({0: "automatic", 1: "manual"})
        data["size"] = data["cyl"].map({4: "small", 6: "medium", 8: "large"})
    for text in data.select_dtypes(exclude="number"):
        levels = sorted(set(data[text]), reverse=True)
        data[text] = pd.Categorical(data[text], levels) if reverse else data[text].astype(object)
    theirs = model_matrix(formula, data)
    X = pd.DataFrame(theirs.rhs).drop(columns="Intercept", errors="ignore").astype(float)
    model = build(formula, data, True, Scope(), rm.LeastSquares())
    pd.testing.assert_frame_equal(model.X, X)
    assert_array_equal(model.Y, theirs.lhs.iloc[:, 0])
    assert_array_equal(model.design.rows(data[-3:]), X[-3:])


def test_a_dot_is_read_afresh_for_each_table():
    data = rm.datasets.load("hbk")
    for kept in (["X1", "X2"], ["X3"]):
        assert rm.fit("Y ~ .", data[[*kept, "Y"]], "ls")._design.columns == kept


@pytest.mark.parametrize(
    ("name", "formula", "options"),
    [
        ("stars", "log.light ~ log.Te", {}),
        ("stars", "log.light ~ log.Te", {"method": "bi"}),
        ("telephone", "Calls ~ Year", {"method": "m", "loss": "bisquare"}),
        ("hbk", "Y ~ 0 + X1 + X2", {"method": "m", "weights": np.linspace(1, 4, 75)}),
        ("school", "reading + mathematics ~ 0 + visit", {"weights": np.linspace(1, 4, 70)}),
    ],
)
def test_quick_passes_end_where_careful_ones_do(monkeypatch, name, formula, options):
    def fit(quick_fits):
        monkeypatch.setattr(_quick_fits, "quick_fits", quick_fits)
        with warnings.catch_warnings(action="ignore"):
            return rm.fit(formula, rm.datasets.load(name), **options)

    def spy(*arguments):
        offered.append(usual(*arguments))
        return offered[-1]

    usual, offered = _quick_fits.quick_fits, []
    quick, careful = fit(spy), fit(lambda *_: None)
    assert any(offered) and quick.n_iter_ == careful.n_iter_ > 2
    assert_allclose(quick.coef_, careful.coef_, rtol=1e-10)
    assert_allclose(quick.weights_, careful.weights_, atol=1e-10)
    assert_allclose(quick.residual_covariance_, careful.residual_covariance_, rtol=1e-10)


def test_columns_are_recorded_as_scikit_learn_does():
    ours, theirs, values = BaseEstimator(), BaseEstimator(), np.ones((3, 2))
    for X in [pd.DataFrame(values, columns=["b", "a"]), values[:, :1], pd.DataFrame(values)]:
        record_columns(ours, X)
        validate_data(theirs, X, skip_check_array=True)
        np.testing.assert_equal(vars(ours), vars(theirs))
