"""Deterministic starts, and their combination with random ones."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import robustmvr as rm
from tests.common import PEERS, fitted, having, over, sample, slow

SEARCHES = [rm.LTSRegression(breakdown=0.5), rm.SRegression(), rm.MMRegression(), rm.GSRegression()]


def clustered(n, p, q, count, seed):
    """True slopes of zero, and the first rows in a tight cluster at x1 = 10, y = 20."""
    Z = np.random.default_rng(seed).normal(size=(n, p + q))
    Z[:count] = 0.1 * Z[:count] + np.r_[10, np.zeros(p - 1), np.full(q, 20)]
    return Z[:, :p], Z[:, p:]


@pytest.mark.parametrize("n", [90, 4000])
@over(having("starts"))
def test_deterministic_starts_ignore_the_seed(estimator, n):
    X, Y, _ = sample(n)
    one, other = (
        fitted(estimator, X, Y, starts="deterministic", random_state=s) for s in (1, None)
    )
    for name in [name for name in vars(one) if name.endswith("_")]:
        assert_array_equal(getattr(other, name), getattr(one, name), err_msg=name)


@over(SEARCHES)
def test_both_keeps_the_better_objective(estimator):
    winners = set()
    for seed in range(10):
        X, Y, _ = sample(100, p=8, q=1, outliers=0.2, seed=seed)
        random, deterministic, both = (
            fitted(estimator, X, Y, starts=starts, n_starts=3).objective_
            for starts in ["random", "deterministic", "both"]
        )
        assert both <= min(random, deterministic) + 1e-7
        winners.add(deterministic < random)
    assert True in winners


@pytest.mark.parametrize("n", [400, *slow(6000)])
@over([rm.LTSRegression(), rm.SRegression(), rm.GSRegression(n_starts=200)])
def test_a_cluster_among_forty_predictors(estimator, n):
    for seed in range(2):
        fit = fitted(estimator, *clustered(n, 40, 3, n // 10, seed))
        assert fit.outliers_[: n // 10].all() and np.abs(fit.coef_).max() < 0.5


@pytest.mark.parametrize("n", [400, *slow(6000)])
def test_mcd_finds_a_shift_in_forty_mixed_variables(n):
    for seed in range(5):
        rng, count = np.random.default_rng(seed), 3 * n // 10
        Z = rng.normal(size=(n, 40))
        Z[:count, 0] += 20
        Z = Z @ rng.normal(size=(40, 40))
        clean, both = (rm.MCD(breakdown=0.5, starts=s).fit(Z) for s in ["deterministic", "both"])
        assert not clean.support_[:count].any()
        # At 400 rows, a subset with outliers can have the smaller determinant.
        assert not both.support_[:count].any() or both.objective_ < clean.objective_


@over([*SEARCHES[:2], rm.MCDRegression()])
def test_deterministic_starts_ignore_the_order_of_rows(estimator):
    X, Y, _ = sample(200)
    order = np.random.default_rng(0).permutation(200)
    fit, shuffled = (fitted(estimator, X[at], Y[at], starts="deterministic") for at in (..., order))
    assert_array_equal(shuffled.outliers_, fit.outliers_[order])
    assert abs(shuffled.objective_ - fit.objective_) < 1e-8


@pytest.mark.parametrize("name", PEERS)
def test_deterministic_starts_come_close_to_the_best_known_mcd(name):
    fit = rm.MCD(starts="deterministic").fit(rm.datasets.load(name))
    assert fit.objective_ < PEERS[name]["mcd_0.25"]["log_det"] + 0.05
