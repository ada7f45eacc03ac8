"""Ordinary data that are awkward for a robust fit, over every method."""

import gc
import signal
import subprocess
import sys
import time
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose

import robustmvr as rm
from tests.common import (
    EACH_METHOD,
    LATENT,
    MM,
    but,
    fitted,
    is_ours,
    over,
    sample,
    sample_for,
    width,
)

JOINT = rm.CBIRegression, rm.CMRRegression
ROBUST = but(EACH_METHOD, rm.LeastSquares)
LEVELS = {
    "rare": np.r_[[2] * 3, np.arange(117) % 2],
    "rare reference": np.r_[[0] * 3, 1 + np.arange(117) % 2],
    "twenty": np.arange(120) % 20,
    "rare in large data": np.r_[[2] * 3, [3] * 3, np.arange(3994) % 2],
    "rare reference in large data": np.r_[[0] * 3, 1 + np.arange(3997) % 2],
}


def with_factor(estimator, levels):
    """The last twelve rows are outliers. Each level adds a multiple of 10."""
    X, Y, slopes = sample_for(estimator, len(levels), outliers=0)
    Y += 10 * levels[:, None]
    Y[-12:] += np.linspace(25, 60, 12)[:, None]
    return np.c_[X, levels[:, None] == np.arange(1, levels.max() + 1)], Y, slopes


@pytest.mark.parametrize("kind", LEVELS)
@over(but(ROBUST, *JOINT, *LATENT))  # the last warn when they set a rare level aside
def test_factors(estimator, kind):
    X, Y, slopes = with_factor(estimator, LEVELS[kind])
    fit = fitted(estimator, X, Y)
    assert_allclose(fit.coef_[:, :3], slopes, atol=0.7)
    assert np.abs(fit.coef_[:, 3:] - 10 * np.arange(1, X.shape[1] - 2)).max() < 4
    assert fit.outliers_[-12:].all()
    other = rm.LTSRegression() if isinstance(estimator, rm.MCDRegression) else estimator
    continuous = fitted(other, X[:, :3], Y)  # without factors, MCD regression has its own leverage
    assert_allclose(fit.leverage_distances_, continuous.leverage_distances_)


@over([kind() for kind in JOINT])
def test_a_joint_scatter_names_the_column_and_the_alternatives(estimator):
    with pytest.raises(ValueError, match=r"column 'x[34]'.*LTSRegression, GSRegression and Pena"):
        fitted(estimator, *with_factor(estimator, LEVELS["rare"])[:2])


def test_mm_is_not_left_on_the_outlier_of_a_small_level():
    for seed in range(10):
        X, Y, _ = sample(120, q=1, outliers=0, seed=seed)
        Y[:30] += 20
        fit = rm.MMRegression().fit(np.c_[X, np.arange(120)[:, None] % 30 == np.arange(1, 15)], Y)
        assert np.abs(fit.coef_[0, 3:]).max() < 4


@pytest.mark.parametrize("kind", ["tied", "duplicated", "rounded"])
@over(ROBUST)
def test_ties_give_a_fit_or_explain_the_zero_scale(estimator, kind):
    X, Y, slopes = sample_for(estimator, 200, outliers=0)
    if kind == "tied":
        Y[:160] = 0
    elif kind == "duplicated":
        X, Y = np.tile(X[:100], (3, 1)), np.tile(Y[:100], (3, 1))
    else:
        X, Y = X.round(), (Y / 2).round() * 2
    with warnings.catch_warnings(record=True, action="always") as caught:
        fit = fitted(estimator, X, Y)
    assert len(caught) <= 1 and all("breakdown" in str(w.message) for w in caught)
    assert fit.exact_fit_ == (kind == "tied") and not fit.diagnostics().isna().any(axis=None)
    assert_allclose(fit.coef_, slopes * (kind != "tied"), atol=0.7)


@over(but(EACH_METHOD, *LATENT))
def test_timestamps_and_extreme_units(estimator):
    X, Y, _ = sample_for(estimator)
    X[:, 0] = np.round(X[:, 0] * 2**20) / 2**20  # so that the timestamps are whole
    units = np.array([2**20, 1e-9, 1e9])
    plain, scaled = fitted(estimator, X, Y), fitted(estimator, X * units + [1.7e12, 0, 0], Y)
    assert_allclose(scaled.coef_ * units, plain.coef_, atol=1e-6)
    assert_allclose(scaled.residual_distances_, plain.residual_distances_, atol=1e-5)


@pytest.mark.parametrize("columns", [[0], [3], [0, 1, 2, 3]], ids=["x", "y", "all"])
@over(ROBUST)
def test_a_sentinel(estimator, columns):
    X, Y, _ = sample_for(estimator, 300, q=1, outliers=0)
    Z = np.c_[X, Y]
    Z[:3, columns] = 1e300
    fit = fitted(estimator, Z[:, :3], Z[:, 3:])
    assert fit.outliers_[:3].all() and "nan" not in str(fit.summary()).lower()
    assert_allclose(fit.coef_, fitted(estimator, X[3:], Y[3:]).coef_, atol=0.15)


@over(but(EACH_METHOD, *LATENT), quick=[MM])  # no few components carry 75 independent predictors
def test_150_columns(estimator):
    q = width(estimator, 75)
    X, Y, slopes = sample(900, 150 - q, q, outliers=0)
    few = {"n_starts": 2} if hasattr(estimator, "n_starts") else {}
    few |= {"n_pairs": 9000} if hasattr(estimator, "n_pairs") else {}
    fit = fitted(estimator, 1e9 * X, 1e9 * Y, **few)
    assert np.isfinite(getattr(fit, "objective_", 0)) and np.isfinite(fit.residual_distances_).all()
    assert np.sqrt(np.mean((fit.coef_ - slopes) ** 2)) < 0.15


@over(ROBUST)
def test_the_order_of_the_rows_does_not_matter(estimator):
    X, Y, slopes = sample_for(estimator, 4000, outliers=0.2)
    rows = np.r_[:800, 800 + X[800:, 0].argsort()]
    errors = [
        np.abs(fitted(estimator, X[order], Y[order]).coef_ - slopes).max()
        for order in (np.random.default_rng(0).permutation(4000), rows, rows[::-1])
    ]
    assert max(errors[1:]) < errors[0] + 0.03


def test_all_pairs_of_a_million_rows_are_refused():
    with pytest.raises(ValueError, match="n_pairs='auto'"):
        rm.GSRegression(n_pairs="all").fit(*sample(10**6, 1, 1)[:2])


ENDLESS = """
import numpy as np, robustmvr as rm
Z = np.random.default_rng(0).normal(size=(100_000, 4))
fit = rm.GSRegression(n_pairs="all").fit(Z[:400, :2], Z[:400, 2:])
print(flush=True)
fit.{}
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
@pytest.mark.parametrize("call", ["fit(Z[:, :2], Z[:, 2:])", "flag_outliers(1e-3, True, True)"])
def test_ctrl_c_stops_what_would_take_many_minutes(call):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    code = "import signal\nsignal.signal(2, signal.default_int_handler)" + ENDLESS.format(call)
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as process:
        try:
            process.stdout.readline()
            time.sleep(2)
            process.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in process.communicate(timeout=30)[1]
        finally:
            process.kill()


@pytest.mark.skipif(sys.platform == "win32", reason="uses a timer signal")
def test_ctrl_c_in_a_kernel_is_a_keyboard_interrupt_and_keeps_the_last_fit():
    X, Y, _ = sample(100_000)
    # Python drops an interrupt that lands in a finaliser, and loading a kernel leaves many of
    # those. So load the kernels of a large fit first, and collect the garbage.
    fit = rm.LTSRegression(n_jobs=1).fit(X, Y).fit(X[:500], Y[:500])
    gc.collect()
    before, handler = fit.coef_, signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        for delay in np.linspace(0.02, 0.06, 20):
            with pytest.raises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_REAL, delay)
                fit.set_params(n_starts=10**6).fit(X, Y)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, handler)
    assert fit.coef_ is before


@pytest.mark.parametrize("kind", [rm.SRegression, rm.MMRegression])
def test_a_fit_that_overflows_is_refused(kind):
    """Whether the search overflows or sees collinear columns hangs on the last digits."""
    X, rng = np.zeros((27, 2)), np.random.default_rng(0)
    X[:3] = [[1, 0], [0, 2e-117], [5e15, 9e175]]
    for _ in range(20):
        with pytest.raises(ValueError, match="huge values"):
            kind().fit(X * rng.uniform(1, 2, size=X.shape), np.zeros(27))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_mm_ignores_a_mended_start_that_reaches_no_row():
    x = [
        -1.4663972915078141e162,
        6.48004726189186e16,
        6.48004726189186e16,
        -3.4332993774562108e16,
        6.48004726189186e16,
        6.48004726189186e16,
        1.5885090373698193e189,
        6.48004726189186e16,
        6.48004726189186e16,
    ]
    y = [
        5.171560871607004e16,
        1.7156474297176424e16,
        -130824828329.13506,
        6.48004726189186e16,
        6.48004726189186e16,
        6.48004726189186e16,
        -2.225073858507203e-309,
        -3.402823466e38,
        2.079179102902417e16,
    ]
    fit = rm.MMRegression().fit(np.c_[x], y)
    assert np.isfinite(fit.coef_).all() and np.count_nonzero(fit.weights_) > len(y) / 2


@over(EACH_METHOD)
def test_a_slope_that_underflows_is_not_reported_as_zero(estimator):
    X, Y, _ = sample_for(estimator, 60)
    with pytest.raises(ValueError, match="Rescale the column"):
        fitted(estimator, X * 1e250, Y * 1e-100)


@st.composite
def tables(draw):
    """Normal rows with ties, copies and extreme values written over them, or any floats at all."""
    n, p, q = draw(st.integers(1, 40)), draw(st.integers(1, 3)), draw(st.integers(1, 2))
    finite = st.floats(allow_nan=False, allow_infinity=False)
    if draw(st.integers(0, 3)) == 0:
        return draw(arrays(float, (n, p + q), elements=finite)), p
    Z = np.random.default_rng(draw(st.integers(0, 99))).normal(size=(n, p + q))
    for _ in range(draw(st.integers(0, 3))):
        rows, column = slice(draw(st.integers(1, n))), draw(st.integers(0, p + q - 1))
        match draw(st.sampled_from(["cells", "rows", "round", "copy", "unit"])):
            case "cells":
                Z[rows, column] = draw(finite)
            case "rows":
                Z[rows] = Z[-1]
            case "round":
                Z = Z.round()
            case "copy":
                Z[rows, column] = Z[rows, 0]
            case "unit":
                Z[:, column] = Z[:, column].clip(-1e3, 1e3) * 10.0 ** draw(st.integers(-300, 300))
    return Z, p


@over(EACH_METHOD, quick=[MM, rm.MCDRegression()])
@settings(derandomize=True, database=None, deadline=None, max_examples=100)
@given(tables())
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_any_finite_table_gives_a_finite_fit_or_our_error(estimator, table):
    Z, p = table
    try:
        fit = fitted(estimator, Z[:, :p], Z[:, p : p + width(estimator)])
    except ValueError as error:
        assert is_ours(error)
        return
    assert np.isfinite(np.c_[fit.coef_, fit.intercept_, fit.residual_covariance_]).all()
    assert not fit.diagnostics().isna().any(axis=None)
    assert not fit.summary().tables.get("Inference", fit.diagnostics()).isna().any(axis=None)
