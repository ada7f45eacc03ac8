"""The kernels' plain forms in NumPy give the fits that the compiled ones give."""

import os
import subprocess
import sys
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import robustmvr as rm
from robustmvr.__main__ import _main
from robustmvr.engine._jit import is_plain, plain_forms


def named(name):
    return [part.to_numpy(dtype=float) for part in rm.datasets.load(name, return_X_y=True)]


def awkward(kind):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(90, 3))
    Y = X @ rng.normal(size=(3, 2)) + rng.normal(size=(90, 2))
    if kind == "rare levels":
        X = np.c_[X, np.arange(90)[:, None] // 6 == np.arange(4)]
    elif kind == "huge":
        X[:4], Y[:9] = 1e14 * X[:4], 1e200
    elif kind == "exact":
        Y[:75, 0] = X[:75].sum(axis=1)
    elif kind == "thin":
        X[:, 2] = X[:, 0] + 1e-5 * X[:, 2]
    return X, Y


TABLES = {name: named(name) for name in ["hbk", "pulpfiber"]}
TABLES |= {kind: awkward(kind) for kind in ["rare levels", "huge", "exact", "thin"]}


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("kind", [rm.MMRegression, rm.LTSRegression, rm.MCDRegression])
def test_the_same_fit(kind, table):
    def fitted():
        with warnings.catch_warnings(action="ignore", category=rm.ExactFitWarning):
            fit = kind(n_starts=100).fit(*TABLES[table])
        return fit, fit.diagnostics()

    compiled, compiled_rows = fitted()
    with plain_forms():
        plain, plain_rows = fitted()
        assert is_plain()
    assert_allclose(plain.coef_, compiled.coef_, rtol=1e-6, atol=1e-8)
    assert_array_equal(plain.outliers_, compiled.outliers_)
    numbers = plain_rows.select_dtypes("number"), compiled_rows.select_dtypes("number")
    assert_allclose(*numbers, rtol=1e-5, atol=1e-6)


def test_a_larger_table_goes_back_to_the_kernels():
    Z = np.random.default_rng(0).normal(size=(2000, 4))
    with plain_forms():
        fit = rm.LTSRegression().fit(Z[:, :3], Z[:, 3])
        assert not is_plain()
    assert_array_equal(fit.coef_, rm.LTSRegression().fit(Z[:, :3], Z[:, 3]).coef_)


def test_the_first_command_compiles_nothing_and_prints_the_same(tmp_path, capsys):
    arguments = ["hbk", "Y ~ X1 + X2 + C(X3 > 2)", "--anova"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-m", "robustmvr", *arguments]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    assert "compiling" not in done.stderr and not list(tmp_path.rglob("*.nbc"))
    assert _main(arguments) == 0 and capsys.readouterr().out == done.stdout
