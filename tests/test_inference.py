"""What inference promises for every regression."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError

import robustmvr as rm
from tests.common import (
    HIGH_BREAKDOWN,
    LATENT,
    MM,
    REGRESSIONS,
    but,
    fitted,
    is_raw_lms,
    over,
    sample,
    sample_for,
)

pytestmark = pytest.mark.filterwarnings("ignore:.*intervals for this estimator are too short")
FAST = [estimator for estimator in but(REGRESSIONS, *LATENT) if not is_raw_lms(estimator)]
MAIN = [rm.MCDRegression(), rm.LTSRegression(), rm.MMRegression(), rm.GSRegression()]


@over(but(REGRESSIONS, *LATENT))
def test_the_tables_agree(estimator):
    X, Y, _ = sample_for(estimator)
    fit = fitted(estimator, X, Y)
    result = fit.bootstrap(199, progress=False)
    table = result.table()
    assert table.index.names == ["response", "term"] and result.n_degenerate == 0
    assert list(result.conf_int()) == ["estimate", "lower", "upper"]
    assert_allclose(table["estimate"], np.c_[fit.intercept_, fit.coef_].ravel())
    assert_allclose(table["std_error"], result.samples.std())
    assert_allclose(result.cov_params(), result.samples.cov(), atol=1e-12)
    percentile = result.conf_int(0.9, "percentile")[["lower", "upper"]].T
    assert_allclose(percentile, np.quantile(result.samples, [0.05, 0.95], 0, method="weibull"))
    summary = fit.summary(0.9, inference=result)
    pd.testing.assert_frame_equal(summary.tables["Inference"], result.table(0.9))
    assert result.method in str(summary) and "90%" in str(summary) and "Joint test" in str(summary)

    mean = fit.predict_interval(X[:3], kind="confidence", inference=result).stack(
        0, future_stack=True
    )
    drawn = result.samples.to_numpy().reshape(199, -1, 4) @ np.c_[np.ones(3), X[:3]].T
    assert_allclose(mean["estimate"], fit.predict(X[:3]).ravel())
    assert_allclose(mean["std_error"], drawn.std(axis=0, ddof=1).T.ravel())
    new = fit.predict_interval(X[:3], inference=result).stack(0, future_stack=True)
    added = np.tile(fit.residual_covariance_.diagonal(), 3)
    assert_allclose(new["std_error"] ** 2, mean["std_error"] ** 2 + added)


@over(but(FAST, rm.CMRRegression))
def test_units_and_offsets_do_not_matter(estimator):
    X, Y, _ = sample_for(estimator)
    units = np.array([1e-9, 1e9, 1e5])
    plain, moved = fitted(estimator, X, Y), fitted(estimator, X * units + [0, 0, 1.7e12], 1e-60 * Y)
    expected, found = (f.inference().table().drop("(intercept)", level=1) for f in (plain, moved))
    found.iloc[:, :4] *= 1e60 * np.resize(units, len(found))[:, None]
    assert_allclose(found, expected, rtol=1e-3, atol=1e-5)
    assert_allclose(moved.joint_test().statistic, plain.joint_test().statistic, rtol=1e-4)
    assert_allclose(moved.r_squared_, plain.r_squared_, rtol=1e-5)


# CMR's clusters, and so its fit, depend on the distances.
@over([e for e in but(HIGH_BREAKDOWN, rm.CMRRegression, *LATENT) if not is_raw_lms(e)])
def test_how_far_the_outliers_are_does_not_matter(estimator):
    X, Y, _ = sample_for(estimator, outliers=0)
    noise, tables = np.random.default_rng(1).normal(size=Y[:12].shape), []
    for far in (1e4, 1e200):
        Y[:12] = far * (3 + noise / 2)
        tables.append(fitted(estimator, X, Y).inference().table()["std_error"])
    assert_allclose(*tables, rtol=0.05)


@over(
    [*MAIN, rm.SRegression(breakdown=0.25), rm.GSRegression(n_pairs=1000), rm.MRegression()],
    quick=[MM, rm.MCDRegression()],
)
def test_standard_errors_are_those_of_repeated_samples(estimator):
    fits = [
        fitted(estimator, *sample_for(estimator, n=500, seed=seed)[:2], **quick)
        for seed in range(100)
        for quick in [{"starts": "random", "n_starts": 20} if hasattr(estimator, "starts") else {}]
    ]
    errors = [fit.coef_ - sample_for(estimator, n=500, seed=s)[2] for s, fit in enumerate(fits)]
    stated = [f.bootstrap(199).table().drop("(intercept)", level=1)["std_error"] for f in fits[:20]]
    ratio = np.sqrt(np.mean(np.square(stated)) / np.mean(np.square(errors)))
    assert abs(ratio - 1) < 3.5 / np.sqrt(2 * np.size(errors))


@over([rm.MMRegression(), rm.MRegression()])
def test_large_samples_get_the_bootstraps_limit(estimator):
    fit = fitted(estimator, *sample_for(estimator, n=10_001)[:2])
    limit, drawn = fit.inference(), fit.bootstrap(1999, progress=False)
    assert "sandwich" in limit.method and "flag_outliers" not in str(fit.summary())
    assert_allclose(limit.table()["std_error"], drawn.table()["std_error"], rtol=0.06)


@over([rm.MMRegression(), rm.LTSRegression(), rm.LeastSquares(), rm.LMSRegression(reweight=False)])
def test_without_an_intercept(estimator):
    X, Y, slopes = sample_for(estimator, outliers=0)
    fit = fitted(estimator, X, Y - 1, fit_intercept=False)
    table = fit.bootstrap(99, progress=False).table()
    assert list(table.index.unique("term")) == ["x0", "x1", "x2"]
    assert ((table["estimate"] - slopes.ravel()).abs() < 4 * table["std_error"]).all()
    assert fit.joint_test(0).terms == ["x0"]


@pytest.mark.parametrize("method", ["fast", "parametric"])
def test_the_seed_decides_and_threads_do_not(method):
    X, Y, _ = sample(n=3000)
    one, two = (rm.LTSRegression(n_jobs=jobs, n_starts=20).fit(X, Y) for jobs in (1, 2))
    options = {"n_resamples": 20, "method": method, "progress": False}
    assert_array_equal(one.bootstrap(**options).samples, two.bootstrap(**options).samples)
    assert not one.bootstrap(**options, random_state=1).samples.equals(
        one.bootstrap(**options).samples
    )


def test_it_describes_the_fit_as_it_was_made():
    X, Y, _ = sample()
    fit = rm.MMRegression().fit(X, Y)
    expected = rm.MMRegression().fit(X, Y).inference().table()
    pd.testing.assert_frame_equal(fit.set_params(breakdown=0.1).inference().table(), expected)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(fit)).inference().table(), expected)
    earlier = fit.inference()
    assert not fit.fit(X, -Y).inference().table().equals(expected)
    with pytest.raises(ValueError, match="this same fit"):
        fit.summary(inference=earlier)


def test_the_joint_test_finds_an_effect_that_outliers_hide():
    rng = np.random.default_rng(0)
    X, Y = rng.normal(size=(100, 2)), rng.normal(size=(100, 3))
    Y += 0.4 * X[:, :1]
    Y[:10] = rng.normal(0, 100, size=(10, 3))
    assert rm.LeastSquares().fit(X, Y).joint_test(0).p_value > 1e-3
    for estimator in MAIN:
        assert fitted(estimator, X, Y).joint_test(0).p_value < 1e-4


def test_rare_levels_are_reported():
    X, Y, _ = sample(outliers=0)
    fit = rm.MMRegression().fit(np.c_[X, np.arange(120) == 0], Y)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = fit.bootstrap()
    assert 300 < result.n_degenerate < 430 and len(result.samples) == 999 - result.n_degenerate
    assert [str(warning.message) for warning in caught] == result.cautions
    assert "'x3' rest on very few rows" in result.cautions[0] and "degenerate" in result.cautions[1]
    error = fit.bootstrap(199, method="parametric", progress=False).table().loc[("y0", "x3")]
    assert 0.7 < error["std_error"] < 1.5

    many = rm.MMRegression().fit(np.c_[X, np.eye(120)[:, :10]], Y)
    with pytest.raises(ValueError, match="degenerate"):
        many.bootstrap()
    classical = rm.LeastSquares().fit(np.c_[X, np.eye(120)[:, :10]], Y)
    errors = [f.summary().tables["Inference"]["std_error"] for f in (many, classical)]
    assert_allclose(*errors, rtol=0.2)
    assert_allclose(many.joint_test(3).statistic, classical.joint_test(3).statistic, rtol=0.5)


@over([rm.SRegression(), rm.GSRegression()])
def test_the_joint_test_is_not_drawn_to_a_rejected_cluster(estimator):
    for seed in range(4):
        Z = np.random.default_rng(seed).normal(size=(400, 2))
        Z[:40] = 4 + 0.3 * Z[:40]
        fit = fitted(estimator, Z[:, :1], Z[:, 1])
        assert fit.joint_test().p_value > 1e-3 or not fit.outliers_[:40].any()


def test_held_outliers_do_not_capture_the_parametric_bootstrap():
    fit = rm.LTSRegression().fit(*rm.datasets.load("hbk", return_X_y=True))
    slow = fit.bootstrap(199, method="parametric", progress=False)
    assert (slow.table()["std_error"] < 2 * fit.inference().table()["std_error"]).all()
    assert slow.quantile_breakdown() == 0.25
    assert rm.MRegression().fit(*sample(q=1)[:2]).bootstrap().quantile_breakdown() == 0


def test_a_narrow_loss_is_reported():
    fit = rm.GSRegression().fit(*sample(q=1)[:2])
    with pytest.warns(UserWarning, match="too short"):
        fit.bootstrap()
    assert "too short" not in str(fit.summary()) and "an M-step" in str(fit.summary())


@pytest.mark.filterwarnings("ignore::robustmvr.ExactFitWarning")
def test_an_exact_fit_has_flags_but_no_errors():
    x = np.arange(30.0)[:, None]
    fit = rm.MMRegression().fit(x, np.r_[0, 7, x[2:, 0] + 100])
    assert np.flatnonzero(fit.flag_outliers()).tolist() == [0, 1] and fit.r_squared_ == 1
    assert "No standard errors. An exact fit" in str(fit.summary())
    with pytest.raises(ValueError, match="exact fit"):
        fit.bootstrap()


@over(MAIN, quick=[rm.MCDRegression()])
@pytest.mark.parametrize(
    ("name", "gross"), [("pulpfiber", [51, 52, 56, 59, 60, 61, 62]), ("hbk", range(1, 11))]
)
def test_calibrated_flags_catch_the_gross_outliers(estimator, name, gross):
    X, Y = rm.datasets.load(name, return_X_y=True)
    fit = fitted(estimator, X, Y, n_starts=100)
    assert set(X.index[fit.flag_outliers(progress=False)]) >= set(gross)
    assert_array_equal(fit.flag_outliers(calibrate=False), fit.outliers_)
    assert "flag_outliers()" in str(fit.summary())


def test_the_plot_shows_the_intervals_and_the_users_text():
    X, Y = rm.datasets.load("school", return_X_y=True)
    fit = rm.MMRegression().fit(X.rename(columns={"visit": "$\\x$"}), Y)
    ax = fit.plot_coefficients(level=0.8, standardize=False)
    ax.figure.canvas.draw()
    limits = fit.inference().conf_int(0.8).drop("(intercept)", level=1)
    assert_allclose(np.array(ax.collections[0].get_segments())[..., 0], limits[["lower", "upper"]])
    assert ax.get_yticklabels()[2].get_text() == "reading ~ $\\x$"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.bootstrap(0), "n_resamples must"),
        (lambda fit: fit.bootstrap(method="bca"), "'fast', 'parametric'"),
        (lambda fit: fit.bootstrap(random_state=-1), "random_state must"),
        (lambda fit: fit.bootstrap(20).conf_int(), "too few for level=0.95, which needs 39"),
        (lambda fit: fit.bootstrap().conf_int(95), "between 0 and 1"),
        (lambda fit: fit.bootstrap().conf_int(method="t"), "'bca', 'percentile', 'basic'"),
        (lambda fit: fit.bootstrap().covariance_conf_int(), "method='parametric'"),
        (lambda fit: fit.inference().conf_int(method="bca"), "Call bootstrap"),
        (lambda fit: fit.summary(95), "between 0 and 1"),
        (lambda fit: fit.joint_test("x9"), "does not identify"),
        (lambda fit: fit.joint_test([]), "terms is empty"),
        (lambda fit: fit.predict_interval(np.ones((2, 3)), kind="mean"), "kind must"),
        (lambda fit: fit.predict_interval(np.ones((2, 2))), "expecting 3 features"),
        (lambda fit: fit.flag_outliers(0.975), "at most 0.5"),
        (lambda fit: fit.flag_outliers(1e-9), "calibrate=False"),
        (lambda fit: rm.asymptotic_efficiency(fit), "must be an MCDRegression"),
        (lambda fit: rm.asymptotic_efficiency(rm.MCDRegression(), df=3), "only normal errors"),
        (lambda fit: rm.asymptotic_efficiency(rm.SRegression(breakdown=2)), "breakdown must"),
    ],
)
def test_bad_requests(call, message):
    with pytest.raises(ValueError, match=message):
        call(rm.LeastSquares().fit(*sample()[:2]))


@pytest.mark.parametrize(
    "method", ["bootstrap", "inference", "joint_test", "flag_outliers", "plot_coefficients"]
)
def test_unfitted(method):
    with pytest.raises(NotFittedError):
        getattr(rm.MMRegression(), method)()
