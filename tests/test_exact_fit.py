"""Rows that lie exactly on a hyperplane."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import robustmvr as rm
from tests.common import (
    REGRESSIONS,
    ROBUST,
    SCATTERS,
    fitted,
    over,
    sample,
    sample_for,
    several,
)


def exactly_fitted(estimator, *data):
    with pytest.warns(rm.ExactFitWarning) as caught:
        fit = fitted(estimator, *data)
    assert len(caught) == 1 and caught[0].filename.endswith("common.py") and fit.exact_fit_
    return fit


@pytest.mark.parametrize("n", [30, 5000])
@over(ROBUST)
def test_a_line_with_outliers(estimator, n):
    x, off = np.arange(n) / 7, np.arange(n) % 10 == 3
    fit = exactly_fitted(estimator, x[:, None], x + 100 + off * np.cos(x))
    assert_allclose([fit.coef_[0], fit.intercept_], [1, 100], rtol=1e-12)
    assert_array_equal(fit.residual_distances_, np.where(off, np.inf, 0))
    assert_array_equal(fit.outliers_, off)
    assert "y = 1 * x0 + 100" in str(fit.summary())


@pytest.mark.parametrize("exact", [0, 1])
@over(several(ROBUST))
def test_one_exact_response_leaves_the_other_robust(estimator, exact):
    X, Y, slopes = sample_for(estimator, 400, outliers=0.1)
    Y[:, exact] = X @ slopes[exact] + (np.arange(400) >= 390)
    fit = exactly_fitted(estimator, X, Y)
    assert_allclose(fit.coef_[exact], slopes[exact], rtol=1e-10)
    assert_allclose(fit.coef_, slopes, atol=0.35)
    assert_array_equal(np.isinf(fit.residual_distances_), np.arange(400) >= 390)
    assert fit.outliers_[:40].all() and fit.outliers_[40:390].mean() < 0.1


@pytest.mark.parametrize("value", [0, 0.1])
@over(REGRESSIONS)
def test_a_constant_response(estimator, value):
    fit = exactly_fitted(estimator, sample_for(estimator)[0], np.full(120, value))
    assert not fit.coef_.any() and fit.intercept_ == value and not fit.outliers_.any()


@pytest.mark.parametrize("n", [60, 5000])
@over(SCATTERS)
def test_the_hyperplane_is_reported(estimator, n):
    Z, normal = np.random.default_rng(0).normal(size=(n, 4)), np.array([1, -2, 0, 2]) / 3
    on = np.arange(n) >= n // 5
    Z[on] -= np.outer(Z[on] @ normal - 10, normal)
    fit = exactly_fitted(estimator, Z)
    assert_allclose(fit.hyperplane_.normal, normal, atol=1e-12)
    assert_allclose(fit.hyperplane_.offset, 10)
    assert fit.objective_ == (-np.inf if isinstance(fit, rm.MCD | rm.MVE) else 0)
    assert_array_equal(np.isfinite(fit.mahalanobis(Z)), on)


@pytest.mark.parametrize("d", [1, 3])
@over(SCATTERS)
def test_most_rows_identical(estimator, d):
    Z = np.random.default_rng(0).normal(size=(40, d))
    Z[5:] = 0.7
    fit = exactly_fitted(estimator, Z)
    assert_allclose(fit.location_, 0.7)
    assert not fit.covariance_.any()
    assert_array_equal(fit.outliers_, np.arange(40) < 5)


def test_gs_gives_way_to_s_when_ties_make_its_scale_zero():
    X, _, slopes = sample(300, q=1)
    y = np.digitize(X @ slopes[0] + np.random.default_rng(1).normal(size=300), [-0.7, 0.7])
    with pytest.warns(UserWarning, match="tied.*lower the breakdown"):
        fit = rm.GSRegression().fit(X, y)
    assert_allclose(fit.coef_, rm.SRegression().fit(X, y).coef_, atol=1e-6)
    assert "S-estimate instead" in str(fit.summary())
    assert rm.GSRegression(breakdown=0.25).fit(X, y).objective_ > 0.1
