"""Programs written for a release keep working, and what they pickled still opens."""

import json
import lzma
import pickle
import subprocess
import sys
import warnings
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from packaging.version import Version
from sklearn.base import clone

import robustmvr as rm
from robustmvr.inference._errors import TermByTerm
from tests.released import made, observed, surface, table

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("data/released/*/names.json"))


def read(release, name):
    return json.loads((release / name).read_text())


def pickles(release):
    return pickle.loads(lzma.decompress((release / "pickles.xz").read_bytes()))


CASES = [
    pytest.param(content, values[name], id=f"{release.name}: {name}")
    for release in RELEASES
    for values in [read(release, "values.json")]
    for name, content in pickles(release).items()
]


@pytest.fixture(autouse=True)
def no_cautions():
    """Forty rows are few, and the fits say so."""
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        yield


def keeps(fit, name):
    """Whether a result was stored with the fit, or comes from formulas that were not corrected."""
    if isinstance(fit, rm.LeastSquares | rm.CBIRegression):
        return True
    return name == "inference()" and not isinstance(fit.inference(), TermByTerm)


def is_older(name, stored):
    return Version(version(name)) < Version(stored)


# pandas and Dask cannot open what their own later versions have pickled.
needs_the_stored_versions = pytest.mark.skipif(
    any(
        is_older(name, read(release, "versions.json")[name])
        for release in RELEASES
        for name in ("pandas", "dask")
    ),
    reason="the pickles were written with a later pandas or Dask",
)


@needs_the_stored_versions
@pytest.mark.parametrize(("content", "stored"), CASES)
def test_a_pickle_opens_whole(content, stored):
    opened = pickle.loads(content)
    for thing in [opened, pickle.loads(pickle.dumps(opened))]:
        found = observed(thing)
        for name, value in stored.items():
            if name in ("inference()", "joint_test()") and not keeps(thing, name):
                assert np.isfinite(found[name]).all(), name
            elif name in ("inference()", "table()") and "Study" not in type(thing).__name__:
                # The limits and standard errors. Tables have gained a column, and smaller p-values.
                assert_allclose(np.array(found[name])[:, :4], np.array(value)[:, :4], atol=1e-10)
            elif np.asarray(value).dtype.kind == "U":
                assert found[name] == value, name
            else:
                assert_allclose(found[name], value, rtol=1e-7, atol=1e-10, err_msg=name)
        assert repr(thing)


@needs_the_stored_versions
@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_an_opened_fit_reports_draws_and_refits(release):
    data = table()
    for name, content in pickles(release).items():
        if hasattr(fit := pickle.loads(content), "coef_") and "," not in name:
            assert "Outliers:" in str(fit.summary()) and fit.plot().figure.clf() is None
            assert len(fit.bootstrap(20).samples) > 10
            assert clone(fit).fit(data[["a", "b"]], data["u"]).coef_.shape == (2,)


@pytest.mark.slow
@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_a_pickle_opens_before_the_package_is_imported(release):
    code = "import pickle, sys; print(type(pickle.load(sys.stdin.buffer)).__name__)"
    for name, kind in [("GS bootstrap", "Bootstrap"), ("formula", "MMRegression")]:
        output = subprocess.check_output([sys.executable, "-c", code], input=pickles(release)[name])
        assert output.decode().strip() == kind


def test_a_stored_mm_fit_keeps_its_estimator_and_its_bootstrap():
    stored = pickles(RELEASES[0])
    fit = pickle.loads(stored["MMRegression"])
    assert not fit.small_sample and pickle.loads(stored["unfitted"]).small_sample
    assert_allclose(clone(fit).fit(table()[["a", "b"]], table()[["u", "v"]]).coef_, fit.coef_)
    assert pickle.loads(stored["MMRegression, summarised"]).inference().n_resamples == 999
    assert not isinstance(pickle.loads(stored["MMRegression, summarised"]).inference(), TermByTerm)


def breaks(old, new):
    """How a call that suited the parameters `old` could fail, or change, with `new`."""
    by_name = {name: rest for name, *rest in new}
    found = [f"{name} changed" for name, *rest in old if by_name.get(name) != rest]
    positional = [name for name, kind, _ in old if kind.startswith("POSITIONAL")]
    if list(by_name)[: len(positional)] != positional:
        found.append("the order changed")
    known = {name for name, *_ in old}
    added = [(name, kind, default) for name, kind, default in new if name not in known]
    return found + [f"{n} is required" for n, k, d in added if d is None and "VAR" not in k]


def test_breaks_are_recognised():
    x, y = ["x", "POSITIONAL_OR_KEYWORD", None], ["y", "POSITIONAL_OR_KEYWORD", "1"]
    assert not breaks([x], [x, y])
    assert breaks([x, y], [x]) and breaks([x, y], [y, x]) and breaks([y], [y, x])
    assert breaks([x, y], [x, ["y", "POSITIONAL_OR_KEYWORD", "2"]])


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_every_name_and_parameter_is_still_there(release):
    stored, now = read(release, "names.json"), surface(made().values())
    assert not set(stored) - set(now)
    changed = {name: breaks(old, now[name]) for name, old in stored.items() if old}
    assert not {name: how for name, how in changed.items() if how}
