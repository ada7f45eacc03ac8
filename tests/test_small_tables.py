"""The default fit and every method's standard errors, on small tables and unequal variances."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import robustmvr as rm
from tests.common import EACH_METHOD, LATENT, but, fitted, over, sample, sample_for

DATA = Path(__file__).parent / "data"
ROBUST = but(EACH_METHOD, rm.LeastSquares, rm.CBIRegression, *LATENT)


@pytest.mark.parametrize("q", [1, 3])
def test_the_scale_with_many_levels(q):
    rng, dummies = np.random.default_rng(0), np.repeat(np.eye(20), 10, axis=0)[:, 1:]
    estimator = rm.MMRegression(n_starts=50)
    fits = [fitted(estimator, dummies, rng.normal(size=(200, q))) for _ in range(12)]
    scales = [np.sqrt(fit.residual_covariance_.diagonal()) for fit in fits]
    assert np.mean(scales) == pytest.approx(1, abs=0.05)


def test_the_potash_effect():
    data = pd.read_csv(DATA / "npk.csv").rename(columns={"yield": "crop"})
    fit = rm.fit("crop ~ C(block) + N + P + K", data)
    assert fit.coef_[-1] == pytest.approx(-3.98, abs=0.2)  # that of least squares
    assert fit.inference().table()["p_value"].iloc[-1] < 0.05


@pytest.mark.slow
def test_efficiency_on_a_real_design():
    data, squares = pd.read_csv(DATA / "mtcars.csv"), np.zeros(2)
    X = np.c_[data["wt"], data["hp"], data["wt"] * data["hp"], data["cyl"] == 6, data["cyl"] == 8]
    for z in np.random.default_rng(0).normal(size=(200, 32)):
        fits = rm.LeastSquares().fit(X, z), rm.MMRegression().fit(X, z)
        squares += [np.square(fit.predict(X)).sum() for fit in fits]
    assert squares[0] / squares[1] > 0.9


@pytest.mark.parametrize(("n", "p", "q"), [(25, 3, 1), (40, 7, 1), (60, 5, 3), (150, 10, 2)])
def test_a_fifth_of_gross_outliers_is_found(n, p, q):
    for seed in range(5):
        X, Y, _ = sample(n, p, q, outliers=0.2, seed=seed)
        assert not rm.MMRegression().fit(X, Y).weights_[: n // 5].any()


def test_the_correction_fades_out_and_leaves_the_objective():
    for n, alike in [(60, False), (300, True)]:
        X, Y, _ = sample(n)
        ours, published = (rm.MMRegression(small_sample=on).fit(X, Y) for on in (True, False))
        assert ours.objective_ == published.objective_
        assert np.array_equal(ours.coef_, published.coef_) == alike


@over(but(ROBUST, rm.MCDRegression, rm.CMRRegression))
def test_one_thin_term_does_not_pool_the_others(estimator):
    X, Y, _ = sample_for(estimator, n=300, outliers=0)
    result = fitted(estimator, np.c_[X, np.arange(300) < 4], Y).inference()
    assert result.by_term["variance"].tolist() == ["sandwich"] * 4 + ["pooled"]
    assert "pooled variance for 'x3'" in result.method
    covariance = result.cov_params()
    assert_allclose(np.sqrt(np.diag(covariance)), result.table()["std_error"])
    assert np.linalg.eigvalsh(covariance).min() > 0


@over(ROBUST)
def test_intervals_and_tests_agree(estimator):
    X, Y, slopes = sample_for(estimator, outliers=0)
    fit = fitted(estimator, X, Y - X @ slopes.T)
    table = fit.inference().table()
    assert_allclose(table["statistic"], table["estimate"] / table["std_error"])
    p_value = table["p_value"].iloc[1]
    limits = fit.inference().conf_int(1 - p_value).iloc[1]
    assert min(abs(limits["lower"]), abs(limits["upper"])) < 1e-7
    origin = fit.predict_interval(np.zeros((1, 3)), kind="confidence").to_numpy()[0, :4]
    assert_allclose(origin, table.iloc[0, :4])


def test_the_degrees_of_freedom_of_many_rows_are_not_overstated():
    X, Y, _ = sample(5000, q=1, outliers=0)
    fit = rm.MMRegression().fit(np.c_[X, np.arange(5000) < 30], Y)
    design = np.c_[np.ones(5000), X, np.arange(5000) < 30]
    g = np.linalg.solve(design.T * fit.weights_ @ design, design.T * fit.weights_)
    exact = np.square(g).sum(axis=1) ** 2 / (g**4 / (1 - (design.T * g).sum(axis=0))).sum(axis=1)
    ratio = fit.inference().by_term["df"] / exact
    assert ratio.between(0.3, 1 + 1e-9).all() and ratio.iloc[-1] > 0.99


def test_small_p_values():
    X, Y, _ = sample(2000, outliers=0)
    fit = rm.MMRegression().fit(X, Y + 1000 * X[:, :1])
    for result in [fit.inference(), fit.bootstrap()]:
        assert 0 < result.table()["p_value"].min() < 1e-100
    assert "p < 1e-300" in str(fit.summary()) and "p = 0" not in str(fit.summary())


def test_the_default_inference_still_resamples_on_request():
    X, Y, _ = sample(outliers=0)
    fit = rm.MMRegression().fit(X, Y)
    result, drawn = pickle.loads(pickle.dumps(fit.inference())), fit.bootstrap()
    earlier = fit.inference()
    fit.fit(X, -Y)
    for some in [result, earlier]:
        assert_array_equal(some.samples, drawn.samples)
        assert some.conf_int(method="basic").equals(drawn.conf_int(method="basic"))
        assert some.covariance_conf_int().equals(drawn.covariance_conf_int())


def test_covariance_intervals_warn_of_outliers():
    with pytest.warns(UserWarning, match="rows are clear outliers"):
        rm.MMRegression().fit(*sample()[:2]).bootstrap().covariance_conf_int()
