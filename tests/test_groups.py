"""Influential groups and guarded regression."""

import pickle
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import robustmvr as rm
from robustmvr.__main__ import _main
from tests.common import EACH_METHOD, LATENT, but, fitted, over, width

BAD = np.arange(200) < 30


def direction(rng, size):
    return (v := rng.normal(size=size)) / np.linalg.norm(v)


def clustered(n=200, p=4, q=1, size=30, distance=7, shift=5, seed=0):
    """Zero slopes, and a tight cluster in the first rows."""
    rng = np.random.default_rng(seed)
    X, Y = rng.normal(size=(n, p)), rng.normal(size=(n, q))
    X[:size] = 0.1 * X[:size] + distance * direction(rng, p)
    Y[:size] = 0.1 * Y[:size] + shift * direction(rng, q)
    return X, Y


def frame():
    X, Y = clustered(p=2)
    data = pd.DataFrame({"a": X[:, 0], "b": X[:, 1], "y": Y[:, 0], "site": list("uvwx") * 50})
    return data.set_axis([f"r{i}" for i in range(200)])


@pytest.mark.parametrize(
    ("n", "p", "q", "size"),
    [(60, 1, 1, 15), (60, 5, 5, 15), (100, 30, 1, 20), (400, 5, 3, 80), (40_000, 3, 2, 8000)],
)
def test_the_fit_is_that_of_the_clean_rows(n, p, q, size):
    X, Y = clustered(n, p, q, size, distance=10, shift=10 + p)
    fit = rm.GuardedRegression().fit(X, Y)
    assert fit.outliers_[:size].all() and not fit.excluded_[size:].any()
    assert_allclose(fit.coef_, rm.MMRegression().fit(X[size:], Y[size:]).coef_, atol=3 / n)


@over(but(EACH_METHOD, rm.GuardedRegression, *LATENT))
def test_every_method_can_be_guarded(estimator):
    X, Y = clustered(q=width(estimator))
    fit, plain = rm.GuardedRegression(estimator).fit(X, Y), fitted(estimator, X, Y)
    assert fit.outliers_[BAD].all() and not hasattr(estimator, "coef_")
    assert bool(plain.influential_groups()) == fit.excluded_.any() == plain.weights_[BAD].any()
    kept = ~fit.excluded_
    # A change in the last bit of the data can move the MVE behind one-step GM's weights.
    allowed = 5e-3 if isinstance(estimator, rm.OneStepGMRegression) else 1e-6
    assert_allclose(fit.coef_, fitted(estimator, X[kept], Y[kept]).coef_, atol=allowed)
    assert_allclose(fit.residuals_, Y - fit.predict(X), atol=1e-9)


def test_results_for_all_rows_and_inference_from_the_kept_ones():
    X, Y = clustered(q=2)
    fit, clean = rm.GuardedRegression().fit(X, Y), rm.MMRegression().fit(X[30:], Y[30:])
    assert_array_equal(fit.excluded_, BAD)
    assert_allclose(fit.weights_, np.append(np.zeros(30), clean.weights_), atol=1e-7)
    assert_allclose(fit.leverage_distances_[30:], clean.leverage_distances_, rtol=1e-6)
    assert set(fit.diagnostics()["kind"][:30]) == {"bad leverage"}
    assert_allclose(fit.inference().conf_int(), clean.inference().conf_int(), rtol=1e-5)
    assert_allclose(fit.predict_interval(X), clean.predict_interval(X), atol=1e-6)
    assert_allclose(fit.r_squared_, clean.r_squared_, atol=1e-7)
    assert fit.joint_test().p_value == pytest.approx(clean.joint_test().p_value, rel=1e-4)
    boot = fit.bootstrap(99)
    assert_allclose(boot.conf_int(), clean.bootstrap(99).conf_int(), atol=1e-5)
    assert "Excluded: 30 rows" in str(fit.summary(inference=boot))
    assert_array_equal(fit.flag_outliers(), np.append(BAD[:30], clean.flag_outliers()))
    assert str(pickle.loads(pickle.dumps(fit)).summary()) == str(fit.summary())


def test_a_group_reports_its_refit():
    X, Y = clustered(q=2)
    fit = rm.MMRegression().fit(X, Y)
    groups, before = fit.influential_groups(), fit.coef_
    fit.fit(X[30:], Y[30:])  # which must not change the result
    (group,) = pickle.loads(pickle.dumps(groups))
    assert_array_equal(group.mask, BAD)
    assert_allclose(group.refit.coef_, fit.coef_, atol=1e-7)
    slopes = group.shift.drop("(intercept)", level="term")
    assert_allclose(slopes["change"], (fit.coef_ - before).ravel(), atol=1e-7)
    assert groups.table().loc[0, "largest_shift"] > 4 and group.distance == pytest.approx(7, abs=1)
    assert "cannot say" in repr(groups) and "cannot say" in group._repr_html_()
    none = fit.influential_groups()
    assert not none and none.table().empty and "none" in repr(none)
    with pytest.raises(ValueError, match="no influential group"):
        none.plot()
    with pytest.raises(ValueError, match="level must be"):
        fit.influential_groups(0.95)


def test_the_check_is_affine_equivariant():
    X, Y = clustered(q=2, shift=2.5)
    rng = np.random.default_rng(1)
    A, B, C = (rng.normal(size=shape) for shape in [(4, 4), (4, 2), (2, 2)])
    order = rng.permutation(200)
    one = rm.MMRegression().fit(X, Y).influential_groups()[0]
    moved = (X @ A * 1e5 + 1e6)[order], (Y @ C + X @ B - 3)[order]
    other = rm.MMRegression().fit(*moved).influential_groups()[0]
    assert_array_equal(other.mask, one.mask[order])
    assert (other.p_value, other.distance) == pytest.approx((one.p_value, one.distance), rel=1e-4)


def test_two_clusters_that_pull_opposite_ways():
    X, Y = clustered(size=0)
    X[:50], Y[:50] = 0.1 * X[:50], 0.1 * Y[:50]
    X[:25, 0], X[25:50, 1], Y[:25], Y[25:50] = X[:25, 0] + 8, X[25:50, 1] + 8, 4, -4
    assert len(rm.MMRegression().fit(X, Y).influential_groups()) == 2
    assert_array_equal(rm.GuardedRegression().fit(X, Y).excluded_, np.arange(200) < 50)


@pytest.mark.parametrize("kind", ["vertical", "scattered", "huge", "ties", "rounded", "code"])
def test_a_cluster_among_other_trouble(kind):
    (X, Y), rng = clustered(), np.random.default_rng(1)
    if kind == "vertical":
        Y[-20:] += 20
    elif kind == "scattered":
        X[-20:], Y[-20:] = 30 * X[-20:], 50 * Y[-20:]
    elif kind == "huge":
        X[-1], Y[-2] = 1e250, -1e250
    elif kind == "ties":
        X[:30], Y[:30] = X[0], Y[0]
    elif kind == "rounded":
        X = (2 * X).round()
    else:
        X = rng.integers(1, 6, X.shape).astype(float)
        X[:30, 0], Y[:30] = 99, Y[:30] + 60
    fit = rm.GuardedRegression().fit(X, Y)
    assert fit.excluded_[:30].all() and fit.excluded_[30:].sum() <= 3
    assert fit.influential_groups().table().empty


def test_a_core_that_fits_exactly():
    x = np.append(np.full(10, 90.0), np.arange(30.0))[:, None]
    y = np.append(np.full(10, 20.0), 2 * x[10:, 0])
    with pytest.warns(rm.ExactFitWarning):
        fit = rm.GuardedRegression(rm.LeastSquares()).fit(x, y)
    assert fit.coef_ == pytest.approx(2) and fit.excluded_.sum() == 10
    assert not rm.LeastSquares().fit(x, 2 * x[:, 0] + np.cos(x[:, 0]) / 9).influential_groups()


def test_a_level_and_a_tail_are_not_groups():
    rng = np.random.default_rng(0)
    x, noise, level = rng.normal(size=300), rng.normal(size=300), np.arange(300) < 60
    data = {"x": x + 12 * level, "level": level, "y": 9 * level + noise}
    assert not rm.fit("y ~ x + level", data).influential_groups()
    assert not rm.MMRegression().fit(np.c_[data["x"], level], data["y"]).influential_groups()
    assert rm.LeastSquares().fit(data["x"][:, None], data["y"]).influential_groups()
    dose = rng.choice([1.0, 2, 20], 300, p=[0.45, 0.45, 0.1])
    assert not rm.LeastSquares().fit(dose[:, None], 5 * np.log(dose) + noise).influential_groups()
    tails = rng.lognormal(size=(40, 300, 1))
    bent = [rm.LeastSquares().fit(t, 5 * np.log(t[:, 0]) + noise) for t in tails]
    assert sum(bool(fit.influential_groups()) for fit in bent) <= 4


def test_sound_groups_are_seldom_reported():
    alarms = 0
    for seed in range(300):
        X, _ = clustered(n=80, p=2, size=16, seed=seed)
        y = np.random.default_rng([1, seed]).standard_t(5, 80) * (1 + (np.arange(80) < 16))
        alarms += bool(rm.LeastSquares().fit(X, y).influential_groups(0.05))
    assert 3 <= alarms <= 26  # 15 are expected, with a standard deviation of 3.8


def test_the_user_is_told(tmp_path, capsys, request):
    request.addfinalizer(lambda: plt.close("all"))
    data, formula = frame(), "y ~ a + b + site"
    with pytest.warns(UserWarning, match=r"masked group.*r0, r1.*cannot say.*'guarded'") as caught:
        fit = rm.fit(formula, data)
    assert caught[0].filename == __file__
    assert "masked group" in str(fit.summary())
    assert "masked group" in fit.plot().get_legend().get_texts()[-1].get_text()
    assert fit.influential_groups()[0].refit.predict(data).shape == (200,)
    data.to_csv(path := tmp_path / "data.csv", index=False)
    assert _main([str(path), formula]) == 0
    assert all("masked group" in text for text in capsys.readouterr())

    guarded = rm.fit(formula, data, "guarded")
    assert_array_equal(guarded.excluded_, BAD)
    assert_allclose(guarded.predict(data), rm.fit(formula, data[30:]).predict(data), atol=1e-6)
    assert guarded.plot().get_legend().get_texts()[-1].get_text() == "excluded (30)"
    assert "masked" not in str(guarded.summary()) + str(rm.fit(formula, data, "ls").summary())


@pytest.mark.parametrize("name", rm.datasets.catalog().index[:6])  # those of the papers
def test_outliers_that_are_already_rejected_raise_no_alarm(name):
    X, Y = rm.datasets.load(name, return_X_y=True)
    fit, guarded = rm.MMRegression().fit(X, Y), rm.GuardedRegression().fit(X, Y)
    assert not fit.influential_groups()
    assert_allclose(guarded.coef_, fit.coef_, rtol=1e-12)


def test_a_formula_without_an_intercept_leaves_the_estimator_alone():
    given = rm.LTSRegression()
    fit = rm.fit("y ~ 0 + a + b", frame(), "guarded", estimator=given)
    assert fit.intercept_ == 0 and fit.outliers_[BAD].all() and given.fit_intercept
    with pytest.raises(ValueError, match="MCDRegression always fits an intercept"):
        rm.fit("y ~ 0 + a + b", frame(), "guarded", estimator=rm.MCDRegression())


def test_refusals():
    X, Y = clustered(q=2)
    for estimator, message in [
        ("lts", "estimator must be"),
        (rm.GuardedRegression(), "estimator must be"),
        (rm.LTSRegression(breakdown=3), "breakdown must be"),
        (rm.MRegression(), "MRegression takes one response"),
    ]:
        with pytest.raises(ValueError, match=message):
            rm.GuardedRegression(estimator).fit(X, Y)


def test_the_tools_take_a_guarded_estimator():
    X, Y = clustered()
    estimator = rm.GuardedRegression(rm.SRegression(n_starts=50))
    with warnings.catch_warnings(action="error"):
        assert rm.compare(X, Y, ["mm", estimator]).outliers[:30].mean().tolist() == [0, 1]
        assert len(rm.monitor(estimator, X, Y, "level", [0.001, 0.01]).fits) == 2
    assert "estimator=rm.SRegression(n_starts=50)" in repr(rm.explore(X, Y, method=estimator))
