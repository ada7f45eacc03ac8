"""The diagnostic plots and the effect plot show the right numbers, and hide no row."""

import json
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

import robustmvr as rm
from robustmvr.analysis._diagnostic_plots import qq, robust_smooth
from tests.common import EACH_METHOD, LATENT, but, over

DATA = Path(__file__).parent / "data"
CARS = pd.read_csv(DATA / "mtcars.csv")
FROM_R = json.loads((DATA / "effect_curves.json").read_text(encoding="utf-8"))


def synthetic(n=60):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.uniform(1, 9, n), "z": rng.normal(size=n)})
    data["g"] = np.resize(["a", "b", "c"], n)
    data["y"] = data["x"] + data["z"] + rng.normal(size=n)
    data["v"] = rng.normal(size=n) - data["x"]
    return data.set_axis([f"row{i}" for i in range(n)])


def quiet_fit(*arguments, **options):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return rm.fit(*arguments, **options)


def drawn(ax, gid):
    return [artist for artist in ax.get_children() if artist.get_gid() == gid]


def points(ax):
    """The rows' markers, in either kind of plot."""
    lines = [line.get_xydata() for line in ax.lines if line.get_label().endswith(")")]
    return np.vstack([*lines, *(some.get_offsets() for some in drawn(ax, "rows"))])


def note(ax):
    return " ".join(ax.texts[-1].get_text().split())


def on_axes(ax, some):
    return (ax.transScale + ax.transLimits).transform(some)


def curve(ax, group=0):
    """The x of a curve, and its estimate, lower limit and upper limit."""
    x, y = drawn(ax, "fit")[group].get_xydata().T
    band = np.vstack([path.vertices for path in drawn(ax, "band")[group].get_paths()])
    limits = pd.Series(band[:, 1]).groupby(band[:, 0]).agg(["min", "max"])
    return x, np.column_stack([y, limits])


def same_values(first, second):
    np.testing.assert_allclose(np.sort(first), np.sort(second), atol=1e-7)


@over(but(EACH_METHOD, *LATENT))
def test_every_method_draws_every_row(estimator):
    data = synthetic(40)
    data.loc["row7", "y"] += 30
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        fit = clone(estimator).fit(data[["x", "z"]], data["y"])
        fit.inference()
        left, right = plt.subplots(1, 2)[1]
        fit.plot_diagnostics("residuals", left), fit.plot_effect(0, right)
    same_values(points(left)[:, 0], fit.predict(data[["x", "z"]]))
    same_values(np.abs(points(left)[:, 1]), fit.residual_distances_)
    same_values(points(right)[:, 0], data["x"])
    assert left.texts[0].get_text() == right.texts[0].get_text() == "row7"


def test_gross_outliers_neither_squash_nor_vanish():
    data = synthetic()
    data.loc["row1", "y"], data.loc["row2", "y"], data.loc["row3", "x"] = 1e9, -1e140, 1e6
    fit = rm.fit("y ~ x + z", data)
    for ax in [*fit.plot_diagnostics()[:3], fit.plot_effect("x", least_squares=False)]:
        places = on_axes(ax, points(ax))
        assert len(places) == 60 and places.min() > 0 and places.max() < 1
        assert (np.ptp(np.quantile(places, [0.05, 0.95], axis=0), axis=0) > 0.25).all()
        assert {"row1", "row2", "row3"} <= {text.get_text() for text in ax.texts}
    ax.figure.draw_without_rendering()


def test_several_responses_together_and_alone():
    fit = rm.fit("y + v ~ x + z", data := synthetic())
    together = fit.plot_diagnostics()
    assert len(points(together[0])) == 120 and len(drawn(together[0], "smooth")) == 2
    same_values(points(together[1])[:, 0] ** 2, stats.chi2.ppf(np.arange(0.5, 60) / 60, 2))
    same_values(points(together[1])[:, 1], fit.residual_distances_)
    alone = points(fit.plot_diagnostics("qq", response="v"))
    same_values(alone[:, 1], fit.residuals_[:, 1] / fit.residual_covariance_[1, 1] ** 0.5)
    for ax, name in zip(fit.plot_effect("x", at={"z": 1}), ["y", "v"], strict=True):
        x, found = curve(ax)
        expected = fit.predict_interval(pd.DataFrame({"x": x, "z": 1}), kind="confidence")[name]
        np.testing.assert_allclose(found, expected[["estimate", "lower", "upper"]])
        assert ax.get_ylabel() == name
    assert data.equals(synthetic())


@pytest.mark.parametrize(("n", "df", "level"), [(15, 0, 0.95), (60, 3, 0.8), (900, 0, 0.95)])
def test_the_band_holds_its_share_of_normal_samples(n, df, level):
    rng, inside = np.random.default_rng(1), []
    for _ in range(1000):
        values = 7 * np.sqrt(rng.chisquare(df, n)) if df else rng.normal(2, 7, n)
        rows, _, (lower, _, upper) = qq(values, np.ones(n, bool), df, level)
        inside.append(((lower <= values[rows]) & (values[rows] <= upper)).all())
    error = np.sqrt(level * (1 - level) * (1 / 1000 + 1 / 2000))  # the band is simulated too
    assert abs(np.mean(inside) - level) < 3 * error


def test_the_smooth_follows_a_curve_and_not_a_cluster():
    rng = np.random.default_rng(0)
    x = rng.uniform(-1, 1, 5000)
    y = x**2 + rng.normal(scale=0.3, size=5000)
    y[(x > 0.3) & (rng.random(5000) < 0.6)] = np.inf
    grid, found = robust_smooth(x, y)
    assert np.abs(found - grid**2).max() < 0.2 and np.ptp(grid) > 1.8


@pytest.mark.parametrize("formula", ["y ~ 1", "y + v ~ g", "exact ~ x", "y + exact ~ x"])
def test_degenerate_models(formula):
    data = synthetic().assign(exact=lambda d: 0.3 * d["x"] + 5 * (d.index == "row4"))
    fit = quiet_fit(formula, data)
    axes = list(fit.plot_diagnostics())
    if fit.exact_fit_:
        axes.append(fit.plot_effect("x", response="exact"))
        assert not drawn(axes[-1], "band")
        assert all("row4" in [text.get_text() for text in ax.texts] for ax in axes)
    for ax in axes:
        places = on_axes(ax, points(ax))
        assert len(places) >= 60 and places.min() > 0 and places.max() < 1


def test_a_large_table_is_thinned_but_keeps_its_lone_outlier():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(100_000, 1)), rng.normal(size=100_000)
    y[12_345] = 9
    fit = rm.LeastSquares(leverage="classical").fit(X, y)
    for ax in [fit.plot_diagnostics("residuals"), fit.plot_diagnostics("qq"), fit.plot_effect(0)]:
        assert len(points(ax)) < 40_000 and points(ax)[:, 1].max() > 8.5
        assert ax.texts[0].get_text() == "12345"


@pytest.mark.parametrize(
    ("case", "formula", "x", "at"),
    [
        ("polynomial", "log(mpg) ~ poly(wt, 2) + log(hp)", "wt", {"hp": 100}),
        ("factor", "mpg ~ C(gear) * wt + qsec", "gear", {"wt": 3, "qsec": 18}),
        ("interaction", "mpg ~ log(wt) * hp + C(cyl)", "log(wt)", {"hp": 100, "cyl": 6}),
    ],
)
def test_least_squares_agrees_with_r(case, formula, x, at):
    rows, expected = slice(None) if case == "factor" else [0, -1], np.array(FROM_R[case])
    ax = rm.fit(formula, CARS, "ls").plot_effect(x, at=at, level=0.9)
    np.testing.assert_allclose(curve(ax)[1][rows], expected, rtol=1e-7)
    assert not drawn(ax, "least squares")
    (dashed,) = drawn(quiet_fit(formula, CARS, "m").plot_effect(x, at=at), "least squares")
    np.testing.assert_allclose(dashed.get_ydata()[rows], expected[:, 0], rtol=1e-7)


def test_weights_and_an_offset_agree_with_r():
    formula, expected = "mpg ~ wt + hp + offset(-log(wt))", np.array(FROM_R["weighted"])
    fit = rm.fit(formula, CARS, "ls", weights="carb")
    ax = fit.plot_effect("wt", at={"hp": 100}, level=0.9)
    np.testing.assert_allclose(curve(ax)[1][[0, -1]], expected, rtol=1e-7)
    shown = points(fit.plot_diagnostics("residuals"))
    same_values(shown[:, 0], fit.predict(CARS))
    same_values(shown[:, 1], FROM_R["standardized"])
    ax = quiet_fit(formula, CARS, weights="carb").plot_effect("wt", at={"hp": 100})
    dashed = drawn(ax, "least squares")[0].get_ydata()
    np.testing.assert_allclose(dashed[[0, -1]], expected[:, 0], rtol=1e-7)


def test_frequency_weights_draw_as_repeated_rows():
    data, counts = synthetic(30), np.resize([1, 4, 2], 30)
    long = data.iloc[np.repeat(np.arange(30), counts)]
    fits = [
        rm.MRegression().fit(data[["x", "z"]], data["y"], sample_weight=counts),
        rm.MRegression().fit(long[["x", "z"]], long["y"]),
    ]
    same_values(*(points(fit.plot_diagnostics("qq"))[:, 1] for fit in fits))
    axes = [fit.plot_effect("x") for fit in fits]
    same_values(*(drawn(ax, "least squares")[0].get_ydata() for ax in axes))


def test_each_group_has_its_own_curve_and_partial_residuals():
    fit = quiet_fit("y ~ bs(x, df=4) + x:g + z", data := synthetic(90))
    ax, z = fit.plot_effect("x", by="g"), data["z"].quantile(0.5, interpolation="lower")
    for group, level in enumerate("abc"):
        (x, found), own = curve(ax, group), (data["g"] == level).to_numpy()
        new = pd.DataFrame({"x": x, "g": level, "z": z})
        expected = fit.predict_interval(new, kind="confidence")[["estimate", "lower", "upper"]]
        np.testing.assert_allclose(found, expected)
        moved = fit.predict(data.assign(z=z)) + fit.residuals_
        np.testing.assert_allclose(drawn(ax, "rows")[group].get_offsets()[:, 1], moved[own])
    assert "changes with g" in note(fit.plot_effect("x"))


def test_with_one_variable_the_points_are_the_data():
    data = synthetic()
    data.loc["row0", "x"] = np.nan
    ax = quiet_fit("y ~ log(x) + I(x**2)", data).plot_effect("x")
    same_values(points(ax)[:, 1], data["y"].iloc[1:])


def test_an_empty_cell_is_left_blank():
    data = synthetic(90).assign(h=["p", "q"] * 45).query("not (g == 'c' and h == 'q')")
    fit = quiet_fit("y ~ g * h", data)
    first, second = (line.get_ydata() for line in drawn(fit.plot_effect("g", by="h"), "fit"))
    assert np.isfinite(first).all() and np.isnan(second).tolist() == [False, False, True]
    assert "Not shown: 15 rows" in note(fit.plot_effect("g", at={"h": "q"}))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.plot_effect("w"), "'w' is not a variable.*'x', 'g', 'z'"),
        (lambda fit: fit.plot_effect("x:g"), "by="),
        (lambda fit: fit.plot_effect("x", by="x"), "both 'x'"),
        (lambda fit: fit.plot_effect("x", at={"g": "d"}), "levels are 'a', 'b', 'c'"),
        (lambda fit: fit.plot_effect("x", at={"z": "high"}), "'z' held numbers"),
        (lambda fit: fit.plot_effect("x", at={"z": [1, 2]}), "by='z'"),
        (lambda fit: fit.plot_effect("x", by="z", at={"z": range(9)}), "9 curves"),
        (lambda fit: fit.plot_effect("x", response="u"), "one of 'y', 'v'"),
        (lambda fit: fit.plot_effect("x", plt.gca()), "response="),
        (lambda fit: fit.plot_diagnostics("map", level=95), "level"),
        (lambda fit: fit.plot_diagnostics("box"), "'residuals', 'qq', 'scale', 'map'"),
        (lambda fit: fit.plot_diagnostics(ax=plt.gca()), "kind="),
    ],
)
def test_bad_choices_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call(rm.fit("y + v ~ x * g + z", synthetic(), "ls"))


def test_fits_without_a_picture_are_refused():
    with pytest.raises(NotFittedError):
        rm.MMRegression().plot_diagnostics()
    for term in ["z.cumsum()", "z.rank()"]:
        with pytest.raises(ValueError, match="depends on the other rows"):
            quiet_fit(f"y ~ x + I({term})", synthetic(), "ls").plot_effect("x")
    assert not plt.get_fignums()
