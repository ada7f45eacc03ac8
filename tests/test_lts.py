"""Least trimmed squares against R and brute force."""

from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import chi2

import robustmvr as rm
from tests.common import PEERS, sample


@pytest.mark.parametrize("name", [name for name in PEERS if "lts_0.5" in PEERS[name]])
def test_no_worse_than_ltsreg_for_nearly_every_seed(name):
    X, y = rm.datasets.load(name, return_X_y=True)
    peer, sums = PEERS[name]["lts_0.5"], []
    for seed in range(100):
        fit = rm.LTSRegression(breakdown=0.5, reweight=False, random_state=seed).fit(X, y)
        assert fit.support_.sum() == peer["h"]
        sums.append(np.sort(fit.residuals_[:, 0] ** 2)[: peer["h"]].sum())
    assert (np.array(sums) <= peer["trimmed_sum_of_squares"] * (1 + 1e-7)).sum() >= 98


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize(("n", "p", "q"), [(13, 1, 1), (14, 3, 1), (14, 2, 3)])
def test_equals_brute_force(n, p, q, intercept):
    for seed in range(20):
        Z = np.random.default_rng(seed).standard_t(3, size=(n, p + q))
        fit = rm.LTSRegression(breakdown=0.5, fit_intercept=intercept).fit(Z[:, :p], Z[:, p:])
        h = fit.support_.sum()
        subsets = Z[list(combinations(range(n), h))]
        subsets -= intercept * subsets.mean(axis=1, keepdims=True)
        pivots = np.linalg.qr(subsets, mode="r").diagonal(axis1=1, axis2=2)[:, p:]
        assert_allclose(fit.objective_, np.log(pivots**2 / (h - 1)).sum(axis=1).min())


def test_reweighting_keeps_the_rows_near_the_raw_fit():
    X, Y, _ = sample()
    raw, fit = (rm.LTSRegression(reweight=on, trim=0.1).fit(X, Y) for on in (False, True))
    assert_array_equal(fit.weights_, raw.residual_distances_**2 <= chi2.ppf(0.9, 2))


@pytest.mark.slow
@pytest.mark.parametrize(("n", "p", "q", "breakdown"), [(40, 4, 1, 0.25), (50, 2, 3, 0.5)])
@pytest.mark.parametrize("reweight", [False, True])
def test_covariances_are_unbiased_in_size(n, p, q, breakdown, reweight):
    estimator = rm.LTSRegression(breakdown=breakdown, reweight=reweight)
    samples = np.random.default_rng(0).normal(size=(800, n, p + q))
    covariances = [estimator.fit(Z[:, :p], Z[:, p:]).residual_covariance_ for Z in samples]
    assert_allclose(np.mean(np.linalg.det(covariances) ** (1 / q)), 1, atol=0.06)
