"""Fits through the origin, and predictors that make most small subsets singular."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import robustmvr as rm
from tests.common import (
    LATENT,
    REGRESSIONS,
    but,
    fitted,
    having,
    is_raw_lms,
    over,
    sample_for,
)


@pytest.mark.parametrize("q", [1, 2])
# LMS tunes its intercept in a way that it cannot tune a slope.
@over(but(having("fit_intercept"), rm.LMSRegression))
def test_a_column_of_ones_stands_for_the_intercept(estimator, q):
    X, Y, _ = sample_for(estimator, 60, q=q)
    usual = fitted(estimator, X, Y)
    fit = fitted(estimator, np.column_stack([X, np.ones(60)]), Y, fit_intercept=False)
    assert_allclose(fit.coef_, np.column_stack([usual.coef_, usual.intercept_]), atol=1e-6)
    assert_allclose(fit.residual_covariance_, usual.residual_covariance_, atol=1e-6)
    assert_allclose(fit.leverage_distances_, usual.leverage_distances_)
    assert_array_equal(fit.intercept_, 0)
    assert "(intercept)" not in str(fit.summary())


@pytest.mark.parametrize("p", [1, 3])
@over([e for e in having("fit_intercept") if not is_raw_lms(e)])
def test_through_the_origin_is_least_squares_with_the_final_weights(estimator, p):
    X, Y, _ = sample_for(estimator, p=p)
    X += 2
    fit = fitted(estimator, X, Y, fit_intercept=False)
    root = np.sqrt(fit.weights_)[:, None]
    assert_allclose(fit.coef_.T, np.linalg.lstsq(root * X, root * Y)[0], atol=1e-7)
    assert_allclose(fit.residuals_, Y - X @ fit.coef_.T, atol=1e-12)


@over(having("fit_intercept"))
def test_through_the_origin_refuses_a_column_of_zeros(estimator):
    X, Y, _ = sample_for(estimator)
    with pytest.raises(ValueError, match="constant column: 'x1'"):
        fitted(estimator, X * [1, 0, 1], Y, fit_intercept=False)


@pytest.mark.parametrize("q", [1, 2])
@over(but(REGRESSIONS[1:], rm.CBIRegression, rm.CMRRegression, *LATENT))  # rare levels
def test_dummy_predictors(estimator, q):
    for seed in range(5):
        X, Y, slopes = sample_for(estimator, 240, q=q, seed=seed)
        dummies = np.arange(240)[:, None] % 20 == np.arange(6)
        fit = fitted(estimator, np.hstack([X, dummies]), Y + 20 * dummies.sum(1, keepdims=True))
        assert_allclose(fit.coef_[:, :3], slopes, atol=0.7)
        assert_allclose(fit.coef_[:, 3:], 20, atol=3)
