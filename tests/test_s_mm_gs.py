"""S, MM and generalized S against R, their definitions and the paper's constants."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import robustmvr as rm
from robustmvr.foundations._losses import tune_breakdown
from robustmvr.scatter._pairs import pair_theory, tune_pairs
from tests.common import PEERS, fitted, sample, slow

METHODS = {
    "s_0.5": rm.SRegression(),
    "s_0.25": rm.SRegression(breakdown=0.25),
    "mm": rm.MMRegression(small_sample=False),
    "gs_0.5": rm.GSRegression(),
}
# FRB's scale here is not the M-scale of its own fit; see the test below.
INCONSISTENT = ("telephone", "s_0.25")


@pytest.mark.parametrize(
    ("name", "key"),
    [(name, key) for name in PEERS for key in METHODS if (name, key) != INCONSISTENT],
)
def test_agrees_with_frb_for_every_seed(name, key):
    X, Y = rm.datasets.load(name, return_X_y=True)
    peer = PEERS[name][key]
    for seed in range(10):
        fit = fitted(METHODS[key], X, Y, random_state=seed)
        assert fit.objective_ <= peer["scale"] * (1 + 1e-7)
        assert_allclose(fit.coef_, peer["coef"], rtol=1e-4)
        if "intercept" in peer:
            assert_allclose(fit.intercept_, peer["intercept"], rtol=1e-4)


def test_beats_frb_where_its_reported_scale_is_not_attained():
    X, Y = rm.datasets.load("telephone", return_X_y=True)
    x, y, peer = X.Year.to_numpy(), Y.Calls.to_numpy(), PEERS["telephone"]["s_0.25"]

    def scale(intercept, slope):
        t = ((y - intercept - slope * x) / 2.937014555) ** 2
        return brentq(lambda s: 0.75 - np.mean((1 - t / s**2).clip(0) ** 3), 0.01, 1e4)

    fit = rm.SRegression(breakdown=0.25).fit(x[:, None], y)
    assert_allclose(fit.objective_, scale(fit.intercept_, fit.coef_[0]))
    assert peer["scale"] < fit.objective_ < scale(peer["intercept"][0], peer["coef"][0][0])
    grid = [(a - 61.5 * b, b) for a in np.linspace(-3, 15, 46) for b in np.linspace(-1, 1.5, 63)]
    assert fit.objective_ <= min(scale(*point) for point in grid)


@pytest.mark.parametrize(
    ("breakdown", "constants", "efficiencies"),
    [
        (0.25, [2.5619, 4.2266, 5.4177, 7.2339, 10.4733], [0.823, 0.909, 0.945, 0.972, 0.989]),
        (0.5, [0.9958, 2.2467, 3.1644, 4.5347, 6.8945], [0.684, 0.722, 0.769, 0.838, 0.915]),
    ],
)
def test_gs_constants_match_an_independent_quadrature(breakdown, constants, efficiencies):
    dimensions = [1, 2, 3, 5, 10]
    assert_allclose([tune_pairs(q, breakdown).c for q in dimensions], constants, atol=1e-4)
    assert_allclose([pair_theory(q, breakdown)[0] for q in dimensions], efficiencies, atol=1e-3)


@pytest.mark.parametrize("n", [100, 20_000])
@pytest.mark.parametrize("breakdown", [0.1, 0.5])
def test_s_meets_its_constraint(n, breakdown):
    fit = rm.SRegression(breakdown=breakdown).fit(*sample(n, outliers=0.05)[:2])
    assert_allclose(tune_breakdown(2, breakdown).rho(fit.residual_distances_**2).mean(), breakdown)
    assert_allclose(fit.objective_, np.linalg.det(fit.residual_covariance_) ** (1 / 4))


@pytest.mark.parametrize(("q", "efficiency"), [(1, 0.85), *slow((3, 0.95))])
def test_mm_has_the_efficiency_asked_for(q, efficiency):
    errors = []
    for Z in np.random.default_rng(0).normal(size=(300, 1000, 5 + q)):
        methods = [rm.LeastSquares(), rm.MMRegression(efficiency=efficiency, n_starts=20)]
        errors.append([np.mean(m.fit(Z[:, :5], Z[:, 5:]).coef_ ** 2) for m in methods])
    least_squares, mm = np.mean(errors, axis=0)
    assert_allclose(least_squares / mm, efficiency, atol=0.04)


def test_mm_is_s_when_that_is_efficient_enough():
    X, Y, _ = sample(300, q=15)
    published = rm.MMRegression(small_sample=False).fit(X, Y)
    assert_allclose(published.coef_, rm.SRegression().fit(X, Y).coef_, atol=1e-7)


def test_n_pairs():
    X, Y, _ = sample(4000, q=3)
    auto, every, given = (rm.GSRegression(n_pairs=k).fit(X, Y) for k in ["auto", "all", 39_000])
    assert (every.n_pairs_, given.n_pairs_) == (4000 * 3999 // 2, 40_000)
    assert given.n_pairs_ < auto.n_pairs_ < every.n_pairs_ / 4
    assert rm.GSRegression(n_pairs=10**9).fit(X[:51], Y[:51]).n_pairs_ == 51 * 25
    with pytest.raises(ValueError, match="Use n_pairs='auto'"):
        rm.GSRegression(n_pairs="all").fit(*sample(200_000)[:2])


@pytest.mark.slow
@pytest.mark.parametrize("column", [0, 3])
def test_the_pair_design_stays_near_all_pairs_on_sorted_rows(column):
    """Losing 2% of efficiency means a mean squared gap of 2% of a slope's variance."""
    gaps = []
    for seed in range(12):
        Z = np.random.default_rng(seed).normal(size=(3200, 6))
        Z = Z[Z[:, column].argsort()]
        fits = [rm.GSRegression(n_pairs=k, n_starts=20) for k in ["auto", "all"]]
        gaps.append(np.subtract(*(fit.fit(Z[:, :3], Z[:, 3:]).coef_ for fit in fits)))
    assert 0 < np.mean(np.square(gaps)) < 0.02 / (0.769 * 3200)


def test_pairs_are_never_stored():
    X, Y, _ = sample(3000)
    rm.GSRegression().fit(X[:100], Y[:100])
    tracemalloc.start()
    fit = rm.GSRegression(n_jobs=1).fit(X, Y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * fit.n_pairs_


def test_gs_slopes_are_unbiased_under_skewed_errors():
    X, _, slopes = sample(20_000, q=1)
    y = X @ slopes[0] + np.random.default_rng(1).exponential(size=20_000)
    assert_allclose(rm.GSRegression().fit(X, y).coef_, slopes[0], atol=0.02)


@pytest.mark.parametrize("seed", [0, *slow(1, 2, 3, 4)])
def test_ica_is_equivariant_and_recovers_sources_among_outliers(seed):
    rng = np.random.default_rng(seed)
    sources = np.column_stack(
        [rng.uniform(-2, 2, 4000), rng.normal(size=4000), rng.gamma(1, size=4000)]
    )
    sources[:200] = rng.normal(0, 50, size=(200, 3))
    A = rng.normal(size=(3, 3))
    plain, mixed = (rm.RobustICA().fit_transform(Z) for Z in (sources, sources @ A + 5))
    assert_allclose(np.abs(mixed), np.abs(plain), atol=1e-4)
    correlations = np.abs(np.corrcoef(sources[200:].T, mixed[200:].T)[:3, 3:])
    assert correlations.max(axis=1).min() > 0.9


@pytest.mark.parametrize("key", ["s_0.5", "mm", "gs_0.5"])
def test_a_small_sample_warns_and_does_not_collapse(key):
    samples = np.random.default_rng(0).normal(size=(20, 13, 6))
    with pytest.warns(UserWarning, match="breakdown was lowered to 0.269"):
        scales = [fitted(METHODS[key], Z[:, :5], Z[:, 5]).objective_ for Z in samples]
    assert np.median(scales) > 0.2  # at breakdown 0.5 it would be near 0.001
