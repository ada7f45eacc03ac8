"""What the regressions on components do where the shared tests do not apply, and with new rows."""

import json
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import robustmvr as rm
from robustmvr.__main__ import _main
from robustmvr.latent._reports import axis_of
from tests.common import LATENT, over, sample


def spectra(n, p, seed=0):
    """Synthetic: three components and a little noise, and two responses."""
    rng = np.random.default_rng(seed)
    amounts = rng.normal(size=(n, 3))
    X = amounts @ rng.normal(size=(3, p)) + 0.05 * rng.normal(size=(n, p))
    Y = amounts[:, :2] + amounts[:, 2:] + 0.1 * rng.normal(size=(n, 2))
    names = [f"nm{900 + j / 2:g}" for j in range(p)]
    return pd.DataFrame(X, columns=names), pd.DataFrame(Y, columns=["a", "b"])


X, Y = spectra(240, 300)
DATA = X.join(Y)[:40]


@pytest.fixture(scope="module")
def fit():
    return rm.fit("a + b ~ .", DATA, "pls", max_components=5)


@over([kind(3, max_components=5) for kind in LATENT])
def test_a_bad_spectrum_is_told_from_a_bad_reference(estimator):
    x, y = X.copy(), Y.copy()
    y.loc[[0, 40]] += 5
    x.loc[[1, 41], "nm950"] += 50  # a spike
    x.loc[[2, 42]] *= 20  # along the components, but too far
    fit = estimator.fit(x[:40], y[:40])
    for rows in [fit.diagnostics(), fit.diagnostics(x[40:], y[40:])]:
        cutoffs, (reference, spike, far) = rows.attrs["cutoffs"], rows.index[:3]
        assert rows.loc[reference, "kind"] == "vertical outlier"
        assert rows.loc[spike, "orthogonal_distance"] > 10 * cutoffs["orthogonal_distance"]
        assert rows.loc[far, "score_distance"] > cutoffs["score_distance"]
        assert rows["outside"][:3].tolist() == [False, True, True]
        assert rows["outside"][3:].mean() < 0.15 and rows["outlier"][3:].mean() < 0.15
    with pytest.warns(UserWarning, match=r"2 of 200 rows lie far outside.*\(rows 41, 42\)"):
        fit.predict(x[40:])
    fit.predict(X[40:])  # no warning
    same = ["residual_distance", "score_distance", "orthogonal_distance"]
    assert_allclose(fit.diagnostics(x[:40], y[:40])[same], fit.diagnostics()[same])
    assert_allclose(fit.diagnostics(x, y[["b", "a"]])[same], fit.diagnostics(x, y.to_numpy())[same])
    assert "kind" not in fit.diagnostics(x[40:])


def test_a_wrong_reference_casts_no_suspicion_on_its_spectrum():
    x, y = spectra(40, 2000)
    y[:6] += 5
    rows = rm.RobustPLS(3, max_components=3).fit(x, y).diagnostics()[:6]
    assert (rows["orthogonal_distance"] > rows.attrs["cutoffs"]["orthogonal_distance"]).sum() > 3
    assert (rows["kind"] == "vertical outlier").sum() >= 5


def test_20000_columns_need_no_square_matrix_and_give_a_short_summary():
    x, y = (part.to_numpy() for part in spectra(20, 20_000))
    rm.RobustPLS(3).fit(X[:20], Y[:20]).summary()  # loads what it needs
    tracemalloc.start()
    fit = rm.RobustPLS(3, max_components=3).fit(x, y)
    summary, _ = fit.summary(), fit.diagnostics(x, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * x.size * 8
    assert len(str(summary)) < 1500 and len(summary._repr_html_()) < 4000
    assert_array_equal(summary.tables["Coefficients"][1:].T, fit.coef_)


def test_a_formula_past_the_usual_width():
    x, y = spectra(24, 2100)
    x["nm900"], x["nm901"] = 7, x["nm902"]
    data = x.join(y).assign(lot=["u", "v"] * 12)
    data.loc[5, "nm903"] = np.nan
    with pytest.warns(UserWarning, match=r"Dropped 1 of 24 rows for missing values in 'nm903'"):
        fit = rm.fit("a ~ . - b + offset(b)", data, "pcr", n_components=3)
    columns = x.assign(lot=data["lot"] == "v").drop(5)
    direct = rm.RobustPCR(3).fit(columns, (y["a"] - y["b"]).drop(5))
    assert_allclose(fit.coef_, direct.coef_, atol=1e-12)
    assert fit.coef_[0] == pytest.approx(0) and fit.coef_[2] == pytest.approx(fit.coef_[4])
    again = pickle.loads(pickle.dumps(fit))
    predicted = again.predict(data[data.columns[::-1]])
    assert np.isnan(predicted[5])
    assert_allclose(np.delete(predicted, 5), direct.predict(columns) + y["b"].drop(5))
    assert_allclose(fit.fitted_values_ + fit.residuals_, y["a"].drop(5))
    rows = again.diagnostics(data)
    assert rows.loc[5, "outside"] and pd.isna(rows.loc[5, "kind"])
    assert_allclose(rows["residual_distance"].drop(5), fit.residual_distances_)
    with pytest.raises(ValueError, match="no column 'nm904'"):
        fit.predict(data.drop(columns="nm904"))


def test_new_rows_of_a_formula_are_checked(fit):
    assert "kind" in fit.diagnostics(DATA) and "kind" not in fit.diagnostics(X[:3])
    assert_array_equal(fit.predict(X[:3].astype({"nm901": str})), fit.predict(X[:3]))
    for call, message in [
        (lambda: fit.predict(X[:3].assign(nm901="high")), "'nm901' held numbers"),
        (lambda: fit.predict(X[:3].assign(nm901=np.inf)), "infinity in column 'nm901'"),
        (lambda: fit.predict(pd.concat([X, X[["nm901"]]], axis=1)), "two columns named 'nm901'"),
        (lambda: fit.diagnostics(X[:3], Y[:4]), "3 rows but y has 4"),
        (lambda: fit.diagnostics(X[:3], Y["a"][:3]), "the fit's responses, 'a', 'b'"),
        (lambda: fit.diagnostics(y=Y), "Pass them too"),
        (lambda: fit.plot_coefficients(wavelengths=[1, 2]), "300 finite numbers"),
        (lambda: fit.plot_distances(X), "X="),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


REFUSED = {
    "inference": lambda fit: fit.inference(),
    "bootstrap": lambda fit: fit.bootstrap(),
    "joint_test": lambda fit: fit.joint_test(),
    "anova": lambda fit: fit.anova(),
    "contrast": lambda fit: fit.contrast("nm900 = 0"),
    "adjusted_means": lambda fit: fit.adjusted_means("nm900"),
    "pairwise": lambda fit: fit.pairwise("nm900"),
    "predict_interval": lambda fit: fit.predict_interval(DATA),
    "plot_effect": lambda fit: fit.plot_effect("nm900"),
    "influential_groups": lambda fit: fit.influential_groups(),
    "flag_outliers": lambda fit: fit.flag_outliers(),
    "weights": lambda _: rm.fit("a ~ .", DATA, "pls", weights=np.ones(40)),
    "cluster": lambda _: rm.fit("a ~ .", DATA, "pls", cluster=np.arange(40) // 2),
    "no intercept": lambda _: rm.fit("a ~ 0 + .", DATA, "pls"),
    "guarded": lambda _: rm.GuardedRegression(rm.RobustPLS()).fit(X, Y),
    "select": lambda _: rm.select("a ~ nm900 + nm901", DATA, "pls"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_what_does_not_apply_names_a_remedy(fit, name):
    with pytest.raises(ValueError, match=r"RobustPLS.*([Uu]se |average|itself)"):
        REFUSED[name](fit)


def test_other_methods_point_here():
    wide = np.broadcast_to(0.0, (40, 5000))
    for call in [
        lambda: rm.MMRegression().fit(X[:40], Y[:40]),
        lambda: rm.LeastSquares().fit(wide, Y[:40]),
        lambda: rm.MMRegression().fit(np.broadcast_to(0.0, (6000, 5000)), np.zeros(6000)),
        lambda: rm.fit("a ~ .", DATA),
        lambda: rm.fit("a ~ .", pd.DataFrame(wide).assign(a=1)),
        lambda: rm.LeastSquares().fit(X.iloc[:, :30].assign(copy=X["nm900"]), Y),
    ]:
        with pytest.raises(ValueError, match="RobustPLS"):
            call()
    with pytest.raises(ValueError, match="RobustPCA"):
        rm.MCD().fit(X[:40])


def test_a_level_that_is_set_aside_is_reported():
    x, y, _ = sample(outliers=0)
    x[:, 2] = np.arange(120) < 3
    with pytest.warns(UserWarning, match="rows of a level were set aside.*'x2'"):
        rm.RobustPLS().fit(x, y + 30 * x[:, 2:])


def test_the_plots_draw_the_fit(fit):
    lines = fit.plot_coefficients().lines[1:]
    assert_array_equal(lines[0].get_xdata(), 900 + np.arange(300) / 2)
    assert_array_equal([line.get_ydata() for line in lines], fit.coef_)
    falling = pd.Series(np.r_[500:350:-1, 150:0:-1], name="Wavenumber")
    ax = fit.plot_coefficients(wavelengths=falling, response="b")
    assert_array_equal(ax.lines[1].get_ydata(), np.insert(fit.coef_[1, ::-1], 150, np.nan))
    assert ax.get_xlabel() == "Wavenumber"
    chosen, *curves = fit.plot_cross_validation().lines
    assert chosen.get_xdata()[0] == fit.n_components_
    assert_array_equal([line.get_ydata() for line in curves], fit.cv_errors_.T)
    assert sum(len(line.get_xdata()) for line in fit.plot_distances(X=X).lines[2:]) == len(X)
    assert len(fit.plot_diagnostics()) == 4


@pytest.mark.parametrize(
    ("names", "places"),
    [
        ([850.5, 851, 852], [850.5, 851, 852]),
        (["4000 cm-1", "3998 cm-1"], [4000, 3998]),
        (["850,5", "851,5", "852", "853", "heat"], [850.5, 851.5, 852, 853]),
        (["a1", "b2", "c3"], None),
    ],
)
def test_wavelengths_are_read_from_names(names, places):
    assert places == (axis.places.tolist() if (axis := axis_of(names)) else None)


def test_the_tools(tmp_path, capsys):
    small = DATA.iloc[:24, -62:]
    assert list(rm.compare("a + b ~ .", small).fits) == ["pcr", "pls"]
    mixed = rm.compare(small.iloc[:, :-2], small["a"], ["mm", rm.RobustPLS(3)])
    assert "RobustPLS" in mixed.failures["mm"] and len(mixed.fits) == 1
    trace = rm.monitor("pls", "a ~ . - b", small, "n_components", [1, 3])
    assert trace.scales.loc["a", 3] < trace.scales.loc["a", 1]
    study = rm.simulate(rm.RobustPCR(2), rm.designs.Clean(20, 30), 2, level=0.95, n_jobs=1)
    assert not study.failures and "coverage" not in study.table()

    small.drop(columns="b").to_csv(path := tmp_path / "spectra.csv", index=False)
    assert _main([str(path), "--method", "pls", "--components", "3", "--json"]) == 0
    results = json.loads(capsys.readouterr().out)
    direct = rm.RobustPLS(3).fit(small.iloc[:, :-2], small["a"])
    assert_allclose([row["estimate"] for row in results["coefficients"]][1:], direct.coef_)
    assert _main([str(path), "--components", "3"]) == 1


def test_the_meats_keep_their_permission_note():
    assert "Tecator" in (note := rm.datasets.load("meats").attrs["citation"])
    assert "can be redistributed as long as this permission note is attached" in note


@over([rm.RobustPCA(3), rm.RobustPLS(3, max_components=3)])
def test_wavelengths_that_are_numbers_must_match(estimator):
    x = X.iloc[:40, :20].set_axis(900 + np.arange(20) / 3, axis=1)
    fit = estimator.fit(x, Y[:40])
    for other in [x.iloc[:, ::-1], x.set_axis(x.columns + 2, axis=1)]:
        with pytest.raises(ValueError, match=r"where the fit had 900\.0"):
            fit.diagnostics(other)
    for same in [x.to_numpy(), pd.DataFrame(x.to_numpy()), x.rename(columns=np.float32)]:
        assert_allclose(fit.diagnostics(same)["score_distance"], fit.score_distances_)
