"""The MCD and MCD regression against R, brute force and the paper."""

from itertools import combinations

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import chi2

import robustmvr as rm
from robustmvr.inputs import _partitions
from tests.common import PEERS, sample, slow

X, Y = rm.datasets.load("pulpfiber", return_X_y=True)
SCHEMES = ["none", "location", "regression", "both"]


@pytest.mark.parametrize("breakdown", [0.25, *slow(0.5)])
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


@pytest.mark.parametrize(
    ("n", "d", "breakdown"), [(20, 1, 0.5), *slow((30, 3, 0.25), (70, 6, 0.5))]
)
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


def with_levels(sizes=(60, 45, 30), seed=0):
    """Synthetic. The centre of x, the intercept and the slope of x all grow with the level."""
    rng, g = np.random.default_rng(seed), np.repeat(range(len(sizes)), sizes)
    x, z, e, w = rng.normal(size=(4, len(g)))
    x += 3 * g
    data = pd.DataFrame({"g": pd.Categorical(g), "h": rng.choice(["a", "b"], len(g))})
    return data.assign(x=x, z=z, y=5 * g + (1 + g) * x + z + e, w=w + 5 * g)


def assert_near_clean_fit(fit, formula, data, bad):
    clean = rm.fit(formula, data[~bad], "ls")
    assert fit.outliers_[bad].all() and fit.outliers_[~bad].mean() < 0.12
    assert np.square(fit.predict(data[~bad]) - clean.predict(data[~bad])).mean() < 0.15


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(("size", "formula"), [(1e200, "y ~ g * x + z"), (12, "y + w ~ g * x + z")])
def test_factors_with_bad_leverage_and_outliers_in_one_level(size, scheme, formula):
    data, at = with_levels((120, 90, 60)), np.arange(270)
    data.loc[at < 25, "x"] += size
    data.loc[at >= 250, "y"] += size
    fit = rm.fit(formula, data, "mcd", reweight=scheme)
    assert_near_clean_fit(fit, formula, data, (at < 25) | (at >= 250))
    assert "beyond the paper" in str(fit.summary())


def test_a_rare_level_follows_its_majority():
    for seed in range(10):
        Z = np.random.default_rng(seed).normal(size=(120, 7))
        Z[0, 4:] += 10
        fit = rm.MCDRegression().fit(np.c_[np.arange(120) < 3, Z[:, :4]], Z[:, 4:])
        assert fit.outliers_[0] and np.abs(fit.coef_[:, 0]).max() < 4


def test_a_level_with_wide_predictors_keeps_its_slope():
    for seed in range(5):
        data = with_levels((30, 60, 60), seed)
        data.loc[:29, "y"] += 5 * data.x + 12 * (data.index < 8)
        data.loc[:29, "x"] *= 6
        fit = rm.fit("y ~ g * x + z", data, "mcd")
        assert_near_clean_fit(fit, "y ~ g * x + z", data, data.index < 8)


@pytest.mark.parametrize("terms", ["{} + x + z", "{} * x + z + h", "{} * h", "{} / x + z"])
def test_the_coding_of_a_factor_does_not_matter(terms):
    data = with_levels()
    usual = rm.fit("y + w ~ " + terms.format("g").replace("/", "*"), data, "mcd")
    for coding in ["Sum", "Poly", "Treatment(2)"]:
        fit = rm.fit("y + w ~ " + terms.format(f"C(g, {coding})"), data, "mcd")
        assert_array_equal(fit.support_, usual.support_)
        assert_allclose(fit.residuals_, usual.residuals_, atol=1e-9)
        assert_allclose(fit.objective_, usual.objective_, atol=1e-6)


def test_objective_and_covariance_with_a_factor():
    data = with_levels()
    fit = rm.fit("y + w ~ g + x + z", data, "mcd")
    subset = data.loc[fit.support_, ["g", "x", "z", "y", "w"]]
    centred = subset.drop(columns="g") - subset.groupby("g", observed=True).transform("mean")
    assert_allclose(fit.objective_, np.linalg.slogdet(centred.cov())[1])
    r = rm.fit("y + w ~ g + x + z", data[fit.weights_ > 0], "ls").residuals_
    kappa = 0.99 / chi2.cdf(chi2.ppf(0.99, 2), 4)
    assert_allclose(fit.residual_covariance_, kappa * r.T @ r / (len(r) - 2))


@pytest.mark.parametrize("terms", ["g", "x:g", "x + x:g", "g + x + nearly", "g + x + sparse"])
def test_awkward_predictors_beside_a_factor(terms):
    data = with_levels((60, 60, 10))
    data["nearly"] = data.g.cat.codes + (data.index % 13 == 0) * data.z
    data["sparse"] = (data.index % 6 == 0) * data.z
    data["w"] += 20 * (bad := data.index % 20 == 1) - 5 * data.g.cat.codes
    assert_near_clean_fit(rm.fit(f"w ~ {terms}", data, "mcd"), f"w ~ {terms}", data, bad)


def test_an_exact_fit_with_a_factor():
    data = with_levels()
    data["y"] = (1 + data.g.cat.codes) * data.x + 9 * (data.index < 10)
    with pytest.warns(rm.ExactFitWarning, match="125 of 135"):
        assert_allclose(rm.fit("y ~ g * x", data, "mcd").coef_, [0, 0, 1, 1, 2], atol=1e-9)


def test_numbers_with_few_values_are_no_factor():
    Z = np.random.default_rng(0).binomial(4, 0.5, size=(200, 7)).astype(float)
    Z[:, 6] += np.random.default_rng(1).normal(size=200)
    assert rm.MCDRegression().fit(Z[:, :6], Z[:, 6]).objective_ == rm.MCD().fit(Z).objective_


def test_resplit_with_a_factor_equals_a_fresh_fit():
    data = pd.get_dummies(with_levels(), drop_first=True, dtype=float)
    fit = rm.MCDRegression().fit(data.drop(columns="y"), data.y).resplit("z")
    fresh = rm.MCDRegression().fit(data[fit.feature_names_in_], data.z)
    assert_allclose(fit.coef_, fresh.coef_)
    assert_allclose(fit.studentized_distances(True), fresh.studentized_distances(True))


def test_the_centres_of_levels_have_the_variance_of_a_centre():
    rng = np.random.default_rng(0)
    Z, g = rng.normal(size=(40_000, 3)), np.arange(40_000) % 2
    fit = rm.MCDRegression(reweight="none").fit(np.c_[g, Z[:, :2]], Z[:, 2])
    frame, influences = fit._frame(), np.vstack(list(fit._equations().influences()))
    found = len(Z) * np.square(frame.units * frame.turned(influences[..., None])).sum(axis=0)
    theory = rm.asymptotic_efficiency(fit, 2, 1)["variance"]
    assert_allclose(found / [2, 4, 1, 1], theory[["intercept"] * 2 + ["slope"] * 2], rtol=0.06)


def test_factors_in_dask(monkeypatch):
    monkeypatch.setattr(_partitions, "_SAMPLE", 1000)
    data = with_levels((2000, 1000, 200))
    dummies = pd.get_dummies(data.g, drop_first=True).to_numpy(float)
    x = np.c_[dummies, data.x, data.z, dummies * data[["x"]].to_numpy()]
    y = data.y.to_numpy() + 20 * (data.index >= 3140)
    fit = rm.MCDRegression().fit(da.from_array(x, (1600, -1)), da.from_array(y, 1600))
    assert_allclose(fit.predict(x), rm.MCDRegression().fit(x, y).predict(x), atol=0.05)
    assert fit.outliers_.compute()[3140:].all()
