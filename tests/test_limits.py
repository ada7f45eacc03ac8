"""Tables past the limits are refused from their shape, and long runs show progress to people."""

import io
import re
import sys
import tracemalloc
from contextlib import redirect_stderr
from pathlib import Path

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

import robustmvr as rm
from robustmvr.engine import _progress, _threads
from robustmvr.inputs import _limits
from robustmvr.inputs._limits import Limits, check_shapes, check_size, limits_of
from robustmvr.workflow import _simulate
from tests.common import EACH_METHOD, LATENT, over, sample

SCATTERS = [rm.MCD(), rm.MVE(), rm.OGK(), rm.GSScatter()]
ALL = [*EACH_METHOD, *SCATTERS, rm.RobustICA()]


def shaped(n, d):
    """An array that takes no memory."""
    return np.broadcast_to(0.0, (n, d))


def refusal(function, *arguments):
    """The message, which must come before anything large is allocated."""
    tracemalloc.start()
    try:
        with pytest.raises(ValueError) as caught:
            function(*arguments)
        assert tracemalloc.get_traced_memory()[1] < 1e6
    finally:
        tracemalloc.stop()
    return str(caught.value)


@pytest.fixture(autouse=True)
def six_gigabytes(monkeypatch):
    monkeypatch.delenv("ROBUSTMVR_NO_LIMITS", raising=False)
    monkeypatch.setattr(_limits, "free_memory", lambda: 5e9)  # what the libraries leave of it


@over(ALL)
@pytest.mark.parametrize(
    ("n", "d", "cause"),
    [(6000, 5000, "limit of [\\d,]+ columns"), (10**10, 3, "rows at that"), (10**7, 70, "GB|rows")],
)
def test_too_large_a_table(estimator, n, d, cause):
    d = 200_000 if d == 5000 and isinstance(estimator, LATENT) else d
    message = refusal(clone(estimator).fit, shaped(n, d), shaped(n, 1))
    assert re.search(f"{n:,} rows of .* too many for .*({cause})", message)


def test_influence_directions():
    assert "4,000 columns" in refusal(rm.influence_directions, shaped(6000, 5000), shaped(6000, 1))


@over(ALL)
def test_what_users_bring_passes(estimator):
    for n, p in [(2_000_000, 15), (100_000, 200), (5000, 450)]:
        check_shapes(estimator, shaped(n, p), shaped(n, 1))


def test_memory_is_the_machines(monkeypatch):
    tall = shaped(100_000_000, 10), shaped(100_000_000, 5)
    assert "Dask" in refusal(check_shapes, rm.MMRegression(), *tall)
    check_shapes(rm.MMRegression(), da.zeros((10**11, 10), chunks=(10**10, 10)), None)
    monkeypatch.setattr(_limits, "free_memory", lambda: 64e9)
    check_shapes(rm.MMRegression(), *tall)


@over(EACH_METHOD)
def test_a_huge_factor_is_refused_on_any_machine(estimator, monkeypatch):
    monkeypatch.setattr(_limits, "free_memory", lambda: np.inf)
    assert "'shop' is wide. " in refusal(check_size, estimator, 10**6, 1499, 1, "'shop' is wide.")
    check_size(estimator, 10**6, 0, 1)


@pytest.mark.parametrize(
    ("estimator", "n", "p", "q"),
    [
        (rm.GSRegression(), 40_000_000, 8, 2),
        (rm.GuardedRegression(rm.GSRegression()), 5000, 800, 1),
        (rm.MMRegression(), 20_000, 1500, 2),
        (rm.CBIRegression(), 20_000, 2500, 1),
        (rm.MCD(), 20_000, 1500, 0),
    ],
)
def test_the_methods_on_offer_take_the_table(estimator, n, p, q):
    data = shaped(n, p), shaped(n, q) if q else None
    advice = refusal(check_shapes, estimator, *data).split(". ", 1)[1]
    offered = [
        getattr(rm, word) for word in re.findall(r"\b[A-Z]\w+", advice) if word in rm.__all__
    ]
    assert offered
    for kind in offered:
        check_shapes(kind(), *data)
        assert hasattr(kind, "predict") == bool(q)
        assert q < 2 or not kind._one_response


def test_no_method_is_offered_that_would_refuse_for_another_reason():
    assert "CMR" not in refusal(check_size, rm.MMRegression(), 20_000, 1500, 1, "A factor.")
    message = refusal(rm.MMRegression().fit, shaped(100, 2000), shaped(100, 1))
    assert message.startswith("Too few rows") and "LeastSquares" not in message


def test_every_kind_of_input_and_the_way_out(monkeypatch):
    X, Y, _ = sample(q=2)
    monkeypatch.setattr(rm.LeastSquares, "_limits", Limits(columns=5))
    expected = rm.LeastSquares().fit(X, Y).coef_
    monkeypatch.setattr(rm.LeastSquares, "_limits", Limits(columns=4))
    for kind in [np.asarray, np.ndarray.tolist, list, pd.DataFrame, pl.DataFrame]:
        assert "120 rows of 5 columns" in refusal(rm.LeastSquares().fit, kind(X), kind(Y))
    monkeypatch.setenv("ROBUSTMVR_NO_LIMITS", "1")
    assert_array_equal(rm.LeastSquares().fit(X, Y).coef_, expected)


@over([rm.LeastSquares(), rm.MMRegression(), rm.MRegression(), rm.PenaYohaiRegression(), rm.OGK()])
def test_the_memory_that_is_counted_is_needed(estimator):
    X, Y, _ = sample(70_000, 7, 1)
    clone(estimator).fit(X, Y)  # compiles
    tracemalloc.start()
    clone(estimator).fit(X, Y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 1 < peak / limits_of(estimator).memory(70_000, 7 + hasattr(estimator, "predict")) < 3


@pytest.mark.skipif(sys.platform != "linux", reason="the cap is measured through /proc")
def test_under_a_real_cap(monkeypatch):
    import resource

    monkeypatch.undo()
    mapped = 1024 * int(re.search(r"VmSize:\s*(\d+)", Path("/proc/self/status").read_text())[1])
    before = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (mapped + 500_000_000, before[1]))
    try:
        message = refusal(rm.MMRegression().fit, shaped(10**6, 96), shaped(10**6, 1))
        check_shapes(rm.MMRegression(), shaped(10**6, 36), shaped(10**6, 1))
    finally:
        resource.setrlimit(resource.RLIMIT_AS, before)
    assert re.search(r"at least 0.80 GB of memory, and 0.[45]\d GB are left", message)


@over([rm.MMRegression(), rm.GuardedRegression(), rm.MCD(), rm.RobustICA()])
def test_an_allocation_that_fails_all_the_same(estimator, monkeypatch):
    monkeypatch.setattr("robustmvr.foundations._search.search", lambda *_: np.empty(2**58))
    with pytest.raises(ValueError, match=r"not enough memory .*EiB.*fewer rows"):
        clone(estimator).fit(*sample()[:2])


def test_an_allocation_that_fails_in_influence_directions(monkeypatch):
    monkeypatch.setattr("robustmvr.regression._influence.influence", lambda *_: np.empty(2**58))
    with pytest.raises(ValueError, match="not enough memory"):
        rm.influence_directions(*sample()[:2])


def test_too_many_coefficients_for_their_covariance():
    X, Y, _ = sample(600, 150, 150, outliers=0)
    fit = rm.LeastSquares(leverage="classical").fit(X, Y)
    with pytest.raises(ValueError, match=r"22,650 coefficients .* 12.31 GB .* fewer responses"):
        fit.inference()


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def impatient(monkeypatch):
    for module in (_progress, _threads, _simulate):
        monkeypatch.setattr(module, "PATIENCE", 0)


def written(stream, function):
    """What `function` writes to standard error, but for the notice about compiling."""
    with redirect_stderr(stream):
        function()
    return re.sub("robustmvr: compiling.*\n", "", stream.getvalue())


@pytest.mark.filterwarnings("ignore:.*of clean rows")
@over(ALL)
def test_a_long_fit_shows_in_a_terminal_and_not_in_a_log(estimator, impatient):
    X, Y, _ = sample(q=1)
    shown = written(Terminal(), lambda: clone(estimator).fit(X, Y))
    assert re.match(r"\rrobustmvr: [a-z ]+, step [\d,]+ \[\d\d:\d\d\]", shown)
    assert re.search(r"\r +\r$", shown)  # erased at the end
    assert written(io.StringIO(), lambda: clone(estimator).fit(X, Y)) == ""


def test_a_short_fit_is_silent(monkeypatch):
    monkeypatch.setattr(_progress, "monotonic", lambda: 0.0)
    assert written(Terminal(), lambda: rm.MMRegression().fit(*sample()[:2])) == ""


@pytest.mark.parametrize("label", ["Bootstrap", "Calibration", "Monitoring", "Fits"])
def test_a_run_of_many_fits_has_one_bar_or_none(label, impatient):
    X, Y, _ = sample(q=1)
    fit, design = rm.MRegression().fit(X, Y), rm.designs.Clean(q=1)
    run = {
        "Bootstrap": lambda on: fit.bootstrap(40, method="parametric", progress=on),
        "Calibration": lambda on: fit.flag_outliers(0.2, progress=on),
        "Monitoring": lambda on: rm.monitor("lts", X, Y, "breakdown", [0.3, 0.5], progress=on),
        "Fits": lambda on: rm.simulate("m", design, 3, n_jobs=1, progress=on),
    }[label]
    shown = written(Terminal(), lambda: run(True))
    assert label in shown and "step" not in shown
    assert written(Terminal(), lambda: run(False)) == ""
    assert written(io.StringIO(), lambda: run(True)) == ""


def test_a_notebook_is_watched_and_a_missing_stream_is_not():
    from ipykernel.iostream import OutStream

    (closed := io.StringIO()).close()
    kernel = type("Stream", (OutStream,), {"__init__": lambda _: None, "close": lambda _: None})()
    for stream, expected in [(kernel, True), (None, False), (closed, False)]:
        with redirect_stderr(stream):
            assert _progress.is_watched() is expected


@over(SCATTERS)
def test_one_dimension_is_one_column(estimator):
    column = rm.datasets.load("hbk")["X1"]
    expected, values = clone(estimator).fit(column.to_frame()), column.to_numpy()
    named = [column, pl.Series("X1", values)]
    for given in [*named, pd.Series(values), pl.Series(values), values, values.tolist()]:
        fit = clone(estimator).fit(given)
        assert_array_equal(fit.covariance_, expected.covariance_)
        assert_allclose(fit.mahalanobis(given), (values - fit.location_) ** 2 / fit.covariance_[0])
        assert hasattr(fit, "feature_names_in_") == any(given is one for one in named)
    assert fit.outliers_[:14].all() and abs(fit.location_[0] - values[14:].mean()) < 0.2
    assert clone(estimator).fit(column, values).location_ == expected.location_
    with pytest.raises(ValueError, match=r"NaN.*'X1', at row 7"):
        clone(estimator).fit(column.mask(column.index == 7))
    with pytest.raises(ValueError, match="Dask"):
        clone(estimator).fit(da.from_array(values))


def test_one_dimension_could_be_a_row_of_a_wider_fit():
    X = sample()[0]
    with pytest.raises(ValueError, match="Reshape"):
        rm.MCD().fit(X).mahalanobis(X[0])
    assert rm.RobustICA().fit_transform(pd.Series(X[:, 0])).shape == (120, 1)
