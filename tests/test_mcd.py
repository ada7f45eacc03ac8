"""The MCD and MCD regression against R, brute force and the paper."""

from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import chi2

import robustmvr as rm
from tests.common import PEERS, sample

X, Y = rm.datasets.load("pulpfiber", return_X_y=True)
SCHEMES = ["none", "location", "regression", "both"]


@pytest.mark.parametrize("breakdown", [0.25, 0.5])
@pytest.mark.parametrize("name", PEERS)
@pytest.mark.filterwarnings("ignore:.*of clean rows")
def test_no_worse_than_covmcd_for_nearly_every_seed(name, breakdown):
    data, peer = rm.datasets.load(name), PEERS[name][f"mcd_{breakdown}"]
    fits = [rm.MCD(breakdown=breakdown, random_state=seed).fit(data) for seed in range(100)]
    assert fits[0].support_.sum() == peer["h"]
    assert_allclose(fits[0].objective_, np.linalg.slogdet(data[fits[0].support_].cov())[1])
    assert sum(fit.objective_ <= peer["log_det"] + 1e-6 for fit in fits) >= 98


@pytest.mark.parametrize("breakdown", [0.25, 0.5])
@pytest.mark.parametrize(("n", "d"), [(9, 1), (16, 1), (12, 2), (15, 3), (16, 5)])
@pytest.mark.filterwarnings("ignore:.*of clean rows")
def test_equals_brute_force(n, d, breakdown):
    for seed in range(20):
        Z = np.random.default_rng(seed).standard_t(3, size=(n, d))
        fit = rm.MCD(breakdown=breakdown).fit(Z)
        h = fit.support_.sum()
        subsets = Z[list(combinations(range(n), h))]
        subsets -= subsets.mean(axis=1, keepdims=True)
        assert_allclose(fit.objective_, np.linalg.slogdet(subsets.mT @ subsets / (h - 1))[1].min())


def test_pulp_fiber_for_every_seed():
    for seed in range(20):
        fit = rm.MCDRegression(random_state=seed).fit(X, Y)
        assert round(fit.objective_, 5) == -23.99497
        assert list(X.index[fit.outliers_]) == [22, 28, 46, 47, 48, 51, 52, 56, 58, 59, 60, 61, 62]


@pytest.mark.parametrize(("n", "d", "breakdown"), [(20, 1, 0.5), (30, 3, 0.25), (70, 6, 0.5)])
def test_covariances_are_unbiased_in_size(n, d, breakdown):
    samples = np.random.default_rng(0).normal(size=(1000, n, d))
    fits = [rm.MCD(breakdown=breakdown).fit(Z) for Z in samples]
    sizes = np.linalg.det([[fit.raw_covariance_, fit.covariance_] for fit in fits]) ** (1 / d)
    assert_allclose(sizes.mean(axis=0), 1, atol=0.06)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_each_scheme_follows_the_papers_equations(scheme):
    x, y, _ = sample(200)
    fit = rm.MCDRegression(reweight=scheme, trim_location=0.1, trim_regression=0.05).fit(x, y)
    z = np.hstack([x, y])
    mcd = rm.MCD(reweight=scheme in ("location", "both"), trim=0.1).fit(z)
    if mcd.reweight:
        centred = z - mcd.raw_location_
        squares = (centred @ np.linalg.inv(mcd.raw_covariance_) * centred).sum(axis=1)
        assert_allclose(mcd.location_, z[squares <= chi2.ppf(0.9, 5)].mean(axis=0))
    mu, sigma = mcd.location_, mcd.covariance_
    B = np.linalg.solve(sigma[:3, :3], sigma[:3, 3:])
    alpha, errors = mu[3:] - mu[:3] @ B, sigma[3:, 3:] - B.T @ sigma[:3, :3] @ B
    if scheme in ("regression", "both"):
        r, cutoff = y - x @ B - alpha, chi2.ppf(0.95, 2)
        kept = (r @ np.linalg.inv(errors) * r).sum(axis=1) <= cutoff
        *B, alpha = np.linalg.lstsq(np.column_stack([x, np.ones(200)])[kept], y[kept])[0]
        errors = np.cov((y - x @ B)[kept].T, bias=True) * 0.95 / chi2.cdf(cutoff, 4)
    assert_allclose(fit.coef_.T, B)
    assert_allclose(fit.intercept_, alpha)
    assert_allclose(fit.residual_covariance_, errors)
    u = x - mu[:3]
    assert_allclose(fit.leverage_distances_**2, (u @ np.linalg.inv(sigma[:3, :3]) * u).sum(axis=1))


@pytest.mark.parametrize("responses", [["Y3", "X1"], "X2", ["Y4"]])
@pytest.mark.parametrize("scheme", SCHEMES)
def test_resplit_equals_a_fresh_fit_without_searching(scheme, responses, monkeypatch):
    data = X.join(Y)
    fresh = rm.MCDRegression(reweight=scheme).fit(data.drop(columns=responses), data[responses])
    fit = rm.MCDRegression(reweight=scheme).fit(X, Y)
    before = str(fit.summary())
    monkeypatch.delattr("robustmvr.scatter._mcd.best_subset")
    other = fit.resplit(responses)
    assert other.coef_.shape == fresh.coef_.shape
    assert str(other.summary()) == str(fresh.summary())
    assert_allclose(other.predict(data.drop(columns=responses)), data[responses] - fresh.residuals_)
    assert str(fit.summary()) == before


def test_resplit_by_position_uses_the_parameters_of_the_fit():
    x, y, _ = sample()
    fit = rm.MCDRegression().fit(x, y)
    again = fit.set_params(reweight="none").resplit([-2, 4])
    assert again.reweight == "both"
    assert_allclose(again.predict(x), fit.predict(x))
    assert_array_equal(again.outliers_, fit.outliers_)


@pytest.mark.parametrize("responses", [[], "Z", 8, ["Y1", 4], range(8), [True]])
def test_resplit_refuses(responses):
    with pytest.raises(ValueError, match="column"):
        rm.MCDRegression().fit(X, Y).resplit(responses)
