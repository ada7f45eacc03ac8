"""Precision weights, frequency weights and offsets, against R and against repeated rows."""

import json
import pickle
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.model_selection import cross_val_predict

import robustmvr as rm
from robustmvr.workflow._methods import METHODS

DATA = Path(__file__).parent / "data"
R = json.loads((DATA / "weights.json").read_text(encoding="utf-8"))
CARS = pd.read_csv(DATA / "mtcars.csv")
CARS["w"] = (1000 / CARS["disp"]).mask(CARS.index.isin([2, 19]), 0)
NEW = pd.DataFrame({"wt": [2, 4], "cyl": [4, 8], "qsec": [17, 19], "w": [0.5, 7]})
ROWS = pd.DataFrame(R["rows"])
FOUR = ["ls", "m", "s", "mm"]


def table(fit):
    return fit.inference().table()


@pytest.mark.parametrize(
    ("key", "formula"),
    [
        ("plain", "mpg ~ wt + C(cyl)"),
        ("offset", "mpg ~ wt + offset(log(qsec))"),
        ("origin", "mpg ~ 0 + wt + qsec"),
    ],
)
def test_least_squares_equals_lm(key, formula):
    fit, peer = rm.fit(formula, CARS, "ls", weights="w"), R[key]
    assert_allclose(table(fit)[["estimate", "std_error", "statistic", "p_value"]], peer["table"])
    assert_allclose(fit.residual_covariance_, peer["sigma"] ** 2)
    assert_allclose(fit.fitted_values_, peer["fitted"])
    assert_allclose(fit.fitted_values_ + fit.residuals_, CARS["mpg"][CARS["w"] > 0])
    assert_allclose(fit.predict_interval(NEW)[["estimate", "lower", "upper"]], peer["limits"])
    assert_allclose(fit.predict(NEW), np.array(peer["limits"])[:, 0])
    assert fit.dropped_rows_.tolist() == [2, 19]


def test_several_responses_equal_lm():
    fit = rm.fit("mpg + hp ~ wt + offset(qsec)", CARS, "ls", weights="w")
    assert_allclose(table(fit)["estimate"], np.transpose(R["both"]["coef"]).ravel())
    # R has no vcov for several responses with weights.
    used = CARS[CARS["w"] > 0]
    X, w, E = np.c_[np.ones(30), used["wt"]], used["w"].to_numpy(), fit.residuals_
    assert_allclose(
        fit.inference().cov_params(), np.kron(E.T * w @ E / 28, np.linalg.inv(X.T * w @ X))
    )


def test_robust_fits_agree_with_lmrob_and_rlm():
    fit, peer = rm.fit("y ~ a + b", ROWS, weights="w"), np.array(R["lmrob"]["table"])
    assert (np.abs(table(fit)["estimate"] - peer[:, 0]) < 0.05 * peer[:, 1]).all()
    assert_allclose(table(fit)["std_error"], peer[:, 1], rtol=0.05)
    assert_allclose(fit.objective_, R["lmrob"]["scale"], rtol=0.02)  # it divides by n - 3
    assert fit.outliers_[:32].all()
    huber = rm.fit("y ~ a + b", ROWS, "m", weights="w")
    assert_allclose(table(huber)["estimate"], R["rlm"]["coef"], rtol=1e-5)


@pytest.mark.parametrize("method", [*FOUR, "guarded"])
@pytest.mark.parametrize("n", [45, 400])
def test_precision_weights_equal_a_fit_to_rescaled_rows(method, n):
    rows = ROWS.tail(n - 3).pipe(lambda some: pd.concat([some, ROWS.head(3)]))
    rows = rows.assign(v=np.random.default_rng(0).normal(size=n) / rows["w"] ** 0.5, one=1.0)
    left = "y" if method == "m" else "y + v"
    fit = rm.fit(f"{left} ~ a + b", rows, method, weights="w")
    plain = rm.fit(f"{left} ~ 0 + one + a + b", rows.mul(rows["w"] ** 0.5, axis=0), method)
    assert_allclose(table(fit), table(plain), rtol=1e-4, atol=1e-12)
    assert_allclose(fit.residual_covariance_, plain.residual_covariance_, rtol=1e-5)
    assert_allclose(fit.residual_distances_, plain.residual_distances_, rtol=1e-4)
    assert_allclose(fit.leverage_distances_, rm.fit("y ~ a + b", rows, method).leverage_distances_)
    other = rm.fit(f"{left} ~ a + b", rows, method, weights=rows["w"] * 1e-9)
    assert_allclose(table(other), table(fit), rtol=1e-5, atol=1e-12)
    assert_allclose(other.residual_covariance_, 1e-9 * fit.residual_covariance_, rtol=1e-6)


def test_simulated_errors_follow_the_weights():
    fit = rm.fit("y ~ a + b", ROWS.tail(60), "ls", weights="w")
    resampled = fit.bootstrap(999, method="parametric")
    assert_allclose(resampled.table()["std_error"], table(fit)["std_error"], rtol=0.1)
    assert_allclose(resampled.covariance_conf_int()["estimate"], fit.residual_covariance_[0])


@pytest.mark.parametrize("method", FOUR)
@pytest.mark.parametrize("n", [30, 400])
def test_counts_equal_repeated_rows(method, n):
    rng = np.random.default_rng(n)
    X, counts = np.c_[rng.normal(size=(n, 2)), np.arange(n) % 5 == 0], rng.integers(4, size=n)
    Y = rng.normal(size=(n, 1 if method == "m" else 2)) + 9 * (np.arange(n) < n // 10)[:, None]
    Y[counts == 0] = 1e200  # must take no part
    which = np.repeat(np.arange(n), counts)
    fit = METHODS[method]().fit(X, Y, sample_weight=counts)
    copied = METHODS[method]().fit(X[which], Y[which])
    assert_allclose(table(fit), table(copied), rtol=1e-5, atol=1e-12)
    for name in ["residual_covariance_", "r_squared_", "leverage_cutoff_"]:
        assert_allclose(getattr(fit, name), getattr(copied, name), rtol=1e-6)
    for name in ["weights_", "residuals_", "leverage_distances_", "fitted_values_"]:
        assert_allclose(getattr(fit, name)[which], getattr(copied, name), rtol=1e-5, atol=1e-7)
    assert_allclose(fit.joint_test()[1:5], copied.joint_test()[1:5], rtol=1e-5)
    if n == 400:
        ours, theirs = (one._bootstrap(1999, None, 0, None).table() for one in (fit, copied))
        assert_allclose(ours["std_error"], theirs["std_error"], rtol=0.12)
    elif method == "ls":
        assert_array_equal(fit.flag_outliers()[which], copied.flag_outliers())
    assert_array_equal(pickle.loads(pickle.dumps(fit)).predict(X), fit.predict(X))


@pytest.mark.parametrize("method", FOUR)
def test_huge_counts_are_not_expanded(method):
    X, y = ROWS[["a", "b"]].assign(rare=ROWS.index >= 397), ROWS["y"]
    counts = np.where(X["rare"], 1, 2000 * (1 + ROWS.index % 3))
    modest = METHODS[method]().fit(X, y, sample_weight=counts)
    tracemalloc.start()
    fit = METHODS[method]().fit(X, y, sample_weight=counts * 1e4)
    errors, peak = table(fit)["std_error"], tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5e7
    assert_allclose(fit.coef_[:2], modest.coef_[:2], rtol=1e-5)
    if method != "s":  # whose errors include its distance from MM, which copies do not shrink
        assert_allclose(100 * errors[:3], table(modest)["std_error"][:3], rtol=1e-3)


def test_a_masked_group_is_found_among_counted_rows():
    X, Y, *_ = rm.designs.Cluster(fraction=0.2, slope=1)(np.random.default_rng(0))
    counts = 1 + np.arange(len(X)) % 2
    group = rm.MMRegression().fit(X, Y, sample_weight=counts).influential_groups()[0]
    assert group.rows.tolist() == list(range(20))
    rest = rm.MMRegression().fit(X[20:], Y[20:], sample_weight=counts[20:])
    assert_allclose(group.refit.coef_, rest.coef_, atol=1e-6)


def test_shares_are_scaled_to_counts():
    X, y, w = ROWS[["a", "b"]], ROWS["y"], ROWS["w"]
    with pytest.warns(UserWarning, match="scaled to average 1"):
        fit = rm.MMRegression().fit(X, y, sample_weight=w / w.sum())
    assert_allclose(table(fit), table(rm.MMRegression().fit(X, y, sample_weight=w / w.mean())))


@pytest.mark.parametrize("method", sorted(set(METHODS) - {*FOUR, "guarded"}))
def test_other_methods_name_those_that_take_weights(method):
    with pytest.raises(ValueError, match="LeastSquares, MRegression, SRegression or MMRegression"):
        rm.fit("y ~ a", ROWS, method, weights="w")
    with pytest.raises(ValueError, match="LeastSquares, MRegression, SRegression or MMRegression"):
        METHODS[method]().fit(ROWS[["a"]], ROWS["y"], sample_weight=ROWS["w"])


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ a", {"weights": "b"}, "'b'.*negative at row"),
        ("y ~ a", {"weights": "size"}, "'size' is not a column"),
        ("y ~ a", {"weights": "text"}, "'text' must be numbers"),
        ("y ~ a", {"weights": "zero"}, "'zero'.*all are zero"),
        ("y ~ a", {"weights": "gap", "missing": "raise"}, "missing values in 'gap'"),
        ("y ~ a", {"weights": np.full(400, np.inf)}, "infinite at row"),
        ("y ~ a", {"weights": [1, 2]}, "each of the 400 rows"),
        ("y ~ a", {"weights": ROWS["w"][::-1]}, "different indexes"),
        ("y ~ a", {"cluster": "zero"}, "'zero' has one value"),
        ("y ~ a", {"cluster": ["a", "b"]}, "takes one column"),
        ("y ~ a - offset(b)", {}, r"offset\(-b\)"),
        ("y ~ a * offset(b)", {}, "interaction"),
        ("y ~ a + offset(text)", {}, r"offset\(text\) must be one column of numbers"),
        ("y ~ a + offset(1 / zero)", {}, r"infinity in column 'offset"),
        ("y + offset(b) ~ a", {}, "on the right"),
    ],
)
def test_bad_input_is_named(formula, options, message):
    rows = ROWS.assign(text="a", zero=0.0, gap=ROWS["w"].shift())
    with pytest.raises(ValueError, match=message):
        rm.fit(formula, rows, "ls", **options)


def test_gaps_dots_and_new_rows():
    rows = ROWS.assign(w=ROWS["w"].shift())
    rows.loc[5, ["w", "a"]] = 0, np.nan  # a row of weight zero may have gaps
    before = rows.copy()
    with pytest.warns(UserWarning, match=r"Dropped 1 of 399 rows .* in 'w' \(rows 0\)"):
        fit = rm.fit("y ~ .", rows, "ls", weights="w")
    pd.testing.assert_frame_equal(rows, before)
    assert fit.feature_names_in_.tolist() == ["a", "b"]
    new = ROWS.head(2)
    with pytest.raises(ValueError, match="Pass weights="):
        fit.predict_interval(new[["a", "b"]])
    given = fit.predict_interval(new[["a", "b"]], weights=new["w"])
    pd.testing.assert_frame_equal(given, fit.predict_interval(new))
    with pytest.warns(UserWarning, match="a copy has no formula"):
        clone(fit).fit(ROWS[["a", "b"]], ROWS["y"])


@pytest.mark.parametrize("method", ["mm", "mcd", "lts"])
def test_an_offset_is_subtracted_and_added_back(method):
    rows = ROWS.rename(columns={"b": "offset"})
    fit = rm.fit("y ~ a + offset(-offset) + offset(center(w))", rows, method)
    shift = rows["w"] - rows["w"].mean() - rows["offset"]
    plain = rm.fit("y ~ a", rows.assign(y=rows["y"] - shift), method)
    assert_allclose(table(fit), table(plain), rtol=1e-6)
    new = rows.head(3).assign(w=[np.nan, *rows["w"][1:3]])
    assert_allclose(fit.predict(new), [np.nan, *(plain.predict(new) + shift[:3])[1:]])
    assert_allclose(fit.fitted_values_, fit.predict(rows))


def test_cross_validation_carries_weights_and_offsets():
    model = rm.FormulaRegression("log(y + 40) ~ a + offset(b / 40)", "ls", weights="w")
    found = cross_val_predict(model, ROWS, np.log(ROWS["y"] + 40), cv=2)
    half = rm.fit(model.formula, ROWS.tail(200), "ls", weights="w")
    assert_allclose(found[:200], half.predict(ROWS.head(200)))
