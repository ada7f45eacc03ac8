"""Equivariance, breakdown and reproducibility."""

import multiprocessing
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import robustmvr as rm
from tests.common import (
    EACH_METHOD,
    HIGH_BREAKDOWN,
    LATENT,
    MM,
    REGRESSIONS,
    ROBUST,
    SCATTERS,
    but,
    fitted,
    having,
    over,
    sample,
    sample_for,
    slow,
    width,
)


@pytest.mark.parametrize("seed", [0, *slow(1, 2)])
@pytest.mark.parametrize("n", [80, 3100])
@over(but(REGRESSIONS, rm.CMRRegression, *LATENT))  # the first starts from the OGK
def test_equivariance(estimator, n, seed):
    X, Y, _ = sample_for(estimator, n, seed=seed)
    fit = fitted(estimator, X, Y)
    B, alpha, sigma = fit.coef_.T, fit.intercept_, fit.residual_covariance_
    rng = np.random.default_rng(100 + seed)
    q = width(estimator)
    D, A, C = rng.normal(size=(3, q)), rng.normal(size=(3, 3)), rng.normal(size=(q, q))
    v, w = rng.normal(size=3), rng.normal(size=q)
    AB = np.linalg.solve(A, B)
    for name, data, expected in [
        ("regression", (X, Y + X @ D + w), (B + D, alpha + w, sigma)),
        ("y-affine", (X, Y @ C + w), (B @ C, alpha @ C + w, C.T @ sigma @ C)),
        ("x-affine", (X @ A + v, Y), (AB, alpha - v @ AB, sigma)),
    ]:
        moved = fitted(estimator, *data)
        found = moved.coef_.T, moved.intercept_, moved.residual_covariance_
        for got, wanted in zip(found, expected, strict=True):
            assert_allclose(got, wanted, rtol=1e-7, atol=1e-7, err_msg=name)
        assert_array_equal(moved.outliers_, fit.outliers_)


@pytest.mark.parametrize("seed", range(3))
@over(SCATTERS)
@pytest.mark.filterwarnings("ignore:.*of clean rows")
def test_scatter_is_affine_equivariant(estimator, seed):
    Z, A = np.hstack(sample(seed=seed)[:2]), np.random.default_rng(seed).normal(size=(5, 5))
    fit, moved = fitted(estimator, Z), fitted(estimator, Z @ A + 7)
    assert_allclose(moved.location_, fit.location_ @ A + 7)
    assert_allclose(moved.covariance_, A.T @ fit.covariance_ @ A)


@over(but(REGRESSIONS, *LATENT))
def test_units_do_not_matter(estimator):
    X, Y, _ = sample_for(estimator)
    X[:, 0], units = np.round(X[:, 0] * 1000), np.array([1, 1e-9, 1e9])
    fit, moved = fitted(estimator, X, Y), fitted(estimator, X * units + [1.7e12, 0, 0], Y * 1e-30)
    assert_allclose(moved.coef_ * units * 1e30, fit.coef_)
    assert_allclose(moved.residual_distances_, fit.residual_distances_)


@over(but(REGRESSIONS, rm.CMRRegression, rm.RobustPLS))  # not regression equivariant
def test_a_nearly_exact_fit_is_not_taken_for_an_exact_one(estimator):
    X, Y, _ = sample_for(estimator)
    added = 1e9 * np.eye(width(estimator), 3)
    fit, steep = fitted(estimator, X, Y), fitted(estimator, X, Y + X @ added.T)
    assert_allclose(steep.coef_ - added, fit.coef_, atol=1e-4)
    assert_array_equal(steep.outliers_, fit.outliers_)


def move_away(kind, X, Y, count, far):
    """Move the first `count` rows, in place."""
    rng = np.random.default_rng(1)
    if kind == "vertical":
        Y[:count] += far
    elif kind == "leverage":
        X[:count] += far
    elif kind == "one response":
        Y[:count] = far
    elif kind == "one point":
        X[:count], Y[:count] = far, -far
    else:
        X[:count] *= far
        Y[:count] = far * rng.normal(size=Y[:count].shape)


KINDS = ["vertical", "leverage", "one point", "one response", "scattered"]
SHAPES = [(60, 2, 2), (200, 4, 4), (400, 20, 3), (5000, 4, 2)]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("n", "p", "q"), SHAPES)
@over([estimator for estimator in ROBUST if isinstance(estimator, rm.MCDRegression)])
def test_mcd_regression_ignores_just_under_the_breakdown_fraction(estimator, n, p, q, kind):
    X, Y, slopes = sample_for(estimator, n, p, q, outliers=0)
    count = int(estimator.breakdown * (n - p - q)) - 1
    move_away(kind, X, Y, count, 1e12)
    fit = fitted(estimator, X, Y)
    assert np.abs(fit.coef_ - slopes).max() < 1 and np.abs(fit.intercept_ - 1).max() < 1
    assert fit.residual_covariance_.max() < 20 and fit.outliers_[:count].all()


# A method that looks only at residuals is bounded here, but need not be accurate: slopes of
# ordinary size can pass through a far leverage point, and its objective may prefer them. Identical
# outliers then take the scale close to zero, which at 1e12 can be below rounding error.
@pytest.mark.filterwarnings("ignore::robustmvr.ExactFitWarning")
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("n", "p", "q"), [SHAPES[0], *slow(*SHAPES[1:])])
@over(HIGH_BREAKDOWN, quick=EACH_METHOD)
def test_bounded_just_under_the_breakdown_fraction(estimator, n, p, q, kind):
    X, Y, slopes = sample_for(estimator, n, p, q, outliers=0)
    count = int(0.98 * getattr(estimator, "breakdown", 0.5) * n) - p - q
    move_away(kind, X, Y, count, 1e12)
    fit = fitted(estimator, X, Y)
    assert np.abs(fit.coef_).max() < 100 and np.abs(fit.intercept_).max() < 100
    assert fit.residual_covariance_.max() < 1000
    if kind == "vertical":
        assert np.abs(fit.coef_ - slopes).max() < 1 and fit.outliers_[:count].all()


@over([estimator for estimator in ROBUST if getattr(estimator, "breakdown", 0) == 0.25])
def test_breaks_down_past_that_fraction(estimator):
    X, Y, _ = sample_for(estimator, 200, outliers=0)
    move_away("vertical", X, Y, 80, 1e12)
    assert fitted(estimator, X, Y).residual_covariance_.max() > 1e12


@pytest.mark.parametrize("kind", ["vertical", "leverage", "one point", "scattered"])
@over(HIGH_BREAKDOWN)
def test_values_whose_squares_overflow(estimator, kind):
    X, Y, slopes = sample_for(estimator, 300, outliers=0)
    move_away(kind, X, Y, 5, 1e300)
    fit = fitted(estimator, X, Y)
    assert_allclose(fit.coef_, slopes, atol=0.4)
    assert fit.outliers_[:5].all() and not fit.diagnostics().isna().any().any()


@pytest.mark.parametrize("n", [100, *slow(1100), 35_000])
@over(having("n_jobs"), quick=[MM, rm.MCDRegression()])
def test_threads_do_not_change_a_bit(estimator, n):
    X, Y, _ = sample_for(estimator, n)
    one, *others = (fitted(estimator, X, Y, n_jobs=threads) for threads in (1, 2, 5))
    names = [name for name in vars(one) if name.endswith("_")]
    assert len(names) > 4
    for other in others:
        for name in names:
            assert_array_equal(getattr(other, name), getattr(one, name), err_msg=name)


def slopes_of_sample(seed):
    return rm.MCDRegression(n_jobs=2).fit(*sample(20_000, seed=seed)[:2]).coef_


def test_fits_from_several_threads():
    with ThreadPoolExecutor(4) as pool:
        assert_array_equal(
            list(pool.map(slopes_of_sample, range(8))), [*map(slopes_of_sample, range(8))]
        )


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="no fork")
def test_fits_after_a_fork():
    expected = slopes_of_sample(0)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_array_equal(pool.apply_async(slopes_of_sample, [0]).get(timeout=120), expected)


@pytest.mark.parametrize("make", [int, np.random.default_rng, np.random.RandomState])
def test_the_seed_decides_the_starts(make):
    Z = np.random.default_rng(0).normal(size=(80, 8))
    one_start = rm.MCD(breakdown=0.5, starts="random", n_starts=1)
    first, again = (
        [fitted(one_start, Z, random_state=make(seed)).objective_ for seed in range(5)]
        for _ in range(2)
    )
    assert first == again and len(set(first)) > 1
