"""The kernels without a compiler, under a changed numba, and on another processor."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import robustmvr as rm
from robustmvr.engine import _jit

ROOT = Path(__file__).resolve().parent.parent
# The engine alone, which spares each new process the import of pandas and scikit-learn.
ENGINE = f"""
import sys, types, numba, numpy as np
sys.modules["robustmvr"] = package = types.ModuleType("robustmvr")
package.__path__ = [{str(ROOT / "robustmvr")!r}]
"""
DISTANCES = """
from robustmvr.engine._kernels import LANES, squared_distances
Z, out = np.arange(39.0).reshape(3, 13), np.full((1, 13), -1.0)
Z[0, 0] = np.nan
squared_distances(Z, np.ones((1, 3)), np.eye(3)[None], 0, 11, out)
assert out[0].tolist() == [np.inf, *((Z - 1) ** 2).sum(axis=0)[1:11], -1, -1]
print(LANES)
"""


def run(code, **variables):
    command = [sys.executable, "-W", "error", "-c", code]
    environment = os.environ | {name: str(value) for name, value in variables.items()}
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


def test_fits_without_the_compiler(tmp_path):
    X, y = (part.to_numpy(copy=True) for part in rm.datasets.load("stars", return_X_y=True))
    y[0] = 1e200  # its square overflows, which must not warn
    np.save(tmp_path / "data.npy", np.c_[X, y])
    code = f"""
import numpy as np, robustmvr as rm
data = np.load({str(tmp_path / "data.npy")!r})
for kind in rm.LTSRegression, rm.SRegression:
    print(kind(n_starts=5).fit(data[:, :1], data[:, 1]).residual_distances_[1:].tolist())
"""
    lines = run(code, NUMBA_DISABLE_JIT=1).stdout.splitlines()
    for kind, line in zip([rm.LTSRegression, rm.SRegression], lines, strict=True):
        expected = kind(n_starts=5).fit(X, y).residual_distances_[1:]
        assert_allclose(json.loads(line), expected, atol=1e-6)


def test_a_new_numba_that_cannot_compile_the_intrinsics(tmp_path):
    change = """
from llvmlite import ir
numba.__version__ = "99.0.0"
del ir.IRBuilder.shuffle_vector
"""
    done = run(ENGINE + change + DISTANCES, NUMBA_CACHE_DIR=tmp_path)
    assert done.stdout.split() == ["1"] and "fits will be slower" in done.stderr
    assert {".lanes1-" in path.name for path in tmp_path.rglob("_kernels*.nb[ic]")} == {True}


def test_a_name_that_numba_has_dropped(monkeypatch):
    monkeypatch.delattr("numba.core.cgutils.get_or_insert_function")
    monkeypatch.delattr("robustmvr.engine._intrinsics", raising=False)
    monkeypatch.delitem(sys.modules, "robustmvr.engine._intrinsics", raising=False)
    assert _jit._lanes() == 1


@pytest.mark.skipif("NUMBA_DISABLE_JIT" in os.environ, reason="needs the compiler")
def test_this_numba_has_the_fast_path():
    assert _jit.LANES in (4, 8)


def test_the_width_follows_the_chosen_processor():
    """A generic processor is one entry of numba's cache, whichever machine compiles for it."""
    code = ENGINE + "from robustmvr.engine._jit import LANES; print(LANES)"
    assert run(code, NUMBA_CPU_NAME="generic").stdout.split() == ["4"]
