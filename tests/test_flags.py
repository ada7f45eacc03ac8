"""Leverage, calibrated flags and the warnings about flags, against independent facts."""

import pickle
import warnings

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.exceptions import NotFittedError

import robustmvr as rm
from robustmvr.__main__ import _main
from robustmvr.workflow._scene import regression_picture

SCATTERS = [rm.MCD(), rm.MVE(n_starts=20), rm.OGK(), rm.GSScatter(n_starts=10)]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def data(rng):
    frame = pd.DataFrame(rng.normal(size=(240, 4)), columns=["x", "z", "y", "y2"])
    frame["a dose"], frame["w"] = rng.lognormal(size=(2, 240))
    return frame.assign(site=["north", "south", "west"] * 80, batch=[10, 20, 30, 40] * 60)


def heard(function, *arguments, **options):
    """The result of a call, and the texts of its warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        return function(*arguments, **options), [str(warning.message) for warning in caught]


def cell_names(ax):
    return [label.get_text() for label in ax.get_xticklabels()]


def drawn(ax):
    return np.vstack([line.get_xydata() for line in ax.lines if line.get_linestyle() == "None"])


class TestLeverage:
    @pytest.mark.parametrize(
        ("side", "expected"),
        [
            ("x + I(x**2) + I(x**3)", lambda d: [d.x]),
            ("bs(x, df=5) + poly(z, 2)", lambda d: [d.x, d.z]),
            ("x * z + C(batch)", lambda d: [d.x, d.z]),
            ("x + I(x * z)", lambda d: [d.x, d.z]),
            ("x:site + I(x > 0)", lambda d: [d.x]),
            ("log(w)", lambda d: [np.log(d.w)]),
            ("log(w):site", lambda d: [np.log(d.w)]),
            ("poly(log(`a dose`), 2)", lambda d: [np.log(d["a dose"])]),
            ("np.log(w) + I(np.log(w)**2)", lambda d: [np.log(d.w)]),
            ("log(w / Q('a dose')) + x", lambda d: [d.x, np.log(d.w / d["a dose"])]),
        ],
    )
    def test_it_is_the_mcd_of_the_variables(self, data, side, expected):
        data.loc[::20, "y"] = np.nan
        fit, _ = heard(rm.fit, f"y ~ {side}", data)
        peer = rm.MCD(breakdown=0.5).fit(np.column_stack(expected(data.dropna())))
        data[["x", "z", "w", "a dose"]] *= data[["y2"]].to_numpy()  # too late to matter
        assert_allclose(pickle.loads(pickle.dumps(fit)).leverage_distances_, peer.distances_, 1e-6)
        assert fit.leverage_cutoff_ == peer.cutoff_

    def test_mcd_regression_keeps_its_ellipsoid_only_for_plain_columns(self, data):
        plain = rm.MCDRegression().fit(data[["x", "z"]], data.y).leverage_distances_
        assert_allclose(rm.fit("y ~ x + z", data, "mcd").leverage_distances_, plain)
        curved = rm.fit("y ~ x + I(x**2)", data, "mcd")
        assert_allclose(curved.leverage_distances_, rm.MCD().fit(data[["x"]]).distances_)

    def test_classical_leverage_is_the_hat_matrix(self, data):
        fit = rm.fit("y ~ x + I(x**2)", data, "ls", leverage="classical")
        hat = np.square(np.linalg.qr(np.vander(data.x, 3))[0]).sum(axis=1)
        assert_allclose(fit.leverage_distances_**2, 239 * (hat - 1 / 240))


class TestCells:
    def test_one_response_is_signed_and_scaled(self, data):
        ax = rm.fit("y ~ site * C(batch)", data, "ls").plot()
        groups = data.groupby(["site", "batch"])
        residuals = data.y - groups.y.transform("mean")
        scaled = residuals / np.sqrt(np.square(residuals).sum() / (240 - 12))
        x, y = drawn(ax)[drawn(ax)[:, 1].argsort()].T
        assert_allclose(y, np.sort(scaled))
        assert_array_equal(x.round(), groups.ngroup()[scaled.argsort()])
        assert cell_names(ax) == [f"{site}, {batch}" for site, batch in groups.groups]

    def test_several_responses_and_dummies(self, data):
        dummies = pd.get_dummies(np.arange(240) % 5, prefix="g", drop_first=True)
        fit = rm.LeastSquares().fit(dummies, data[["y", "y2"]])
        ax = fit.plot()
        assert cell_names(ax) == ["(none)", *dummies]
        assert_allclose(np.sort(drawn(ax)[:, 1]), np.sort(fit.residual_distances_))

    def test_among_many_cells_the_worst_is_named(self, data):
        data["plot"] = [f"plot {k % 60}" for k in range(240)]
        data.loc[37, "y"] = 50
        fit = rm.fit("y ~ plot", data, "ls")
        names = cell_names(fit.plot())
        assert "plot 37" in names and len(names) <= 25
        assert regression_picture(fit, {}, np.zeros(240, bool)).startswith(b"\x89PNG")

    def test_the_command_draws_them(self, data, tmp_path):
        data.to_csv(table := tmp_path / "t.csv", index=False)
        assert _main([str(table), "y ~ site", "--plot", str(tmp_path / "m.svg")]) == 0
        assert "Cell: site" in (tmp_path / "m.svg").read_text()


class TestScatterFlags:
    @pytest.mark.parametrize("estimator", SCATTERS, ids=lambda e: type(e).__name__)
    def test_gross_rows_are_found(self, estimator, rng):
        X = rng.normal(size=(80, 2))
        X[:8] += 12
        flags = estimator.fit(X).flag_outliers(0.1, progress=False)
        assert flags[:8].all() and flags[8:].mean() < 0.25
        plain = estimator.distances_**2 > stats.chi2.isf(0.01, 2)
        assert_array_equal(estimator.flag_outliers(0.01, calibrate=False), plain)

    @pytest.mark.parametrize("estimator", [rm.MCD(n_starts=20), rm.OGK()], ids=["MCD", "OGK"])
    def test_the_rate_in_many_columns(self, estimator, rng):
        rates = []
        for seed in range(4):
            X = rng.normal(size=(100, 25)) + rng.normal(size=(100, 1))
            fit, _ = heard(estimator.fit, X)
            rates.append(fit.flag_outliers(0.05, random_state=seed, progress=False).mean())
        assert np.mean(rates) == pytest.approx(0.05, abs=0.033)  # three binomial standard errors

    def test_only_false_flags_draw_a_warning(self, rng):
        with pytest.warns(UserWarning, match="100 rows and 25 columns.*flag_outliers"):
            rm.MCD().fit(rng.normal(size=(100, 25)))
        X = rng.normal(size=(100, 5))
        X[:20] += 10
        assert rm.MCD().fit(X).outliers_[:20].all()

    def test_later_parameters_and_old_pickles(self, rng):
        fit = rm.OGK().fit(rng.normal(size=(200, 2)))
        flags = fit.flag_outliers(0.2)
        assert_array_equal(fit.set_params(reweight=False).flag_outliers(0.2), flags)
        del fit.set_params(reweight=True)._recipe
        assert_array_equal(fit.flag_outliers(0.2), flags)

    def test_refusals(self, rng):
        with pytest.raises(NotFittedError):
            rm.MCD().flag_outliers()
        fit, _ = heard(rm.MCD().fit, np.c_[rng.normal(size=40), np.arange(40) < 3])
        with pytest.raises(ValueError, match="level"):
            fit.flag_outliers(2)
        with pytest.raises(ValueError, match="calibrate=False"):
            fit.flag_outliers()
        assert fit.flag_outliers(calibrate=False)[:3].all()


def censored(rng, share, n=400):
    x = rng.normal(size=(n, 1))
    latent = 2 * x[:, 0] + rng.normal(size=n)
    return x, np.maximum(latent - np.quantile(latent, share), 0)


class TestTies:
    @pytest.mark.parametrize("method", ["mm", "s", "gs", "lms", "pena-yohai", "rewls"])
    def test_a_floor_and_its_remedy(self, method, rng):
        x, y = censored(rng, 0.48)
        data, trend = {"x": x[:, 0], "pay": y}, np.polyfit(x[:, 0], y, 1)[0]
        fit, said = heard(rm.fit, "pay ~ x", data, method)
        assert fit.coef_[0] < trend / 2 and said[0] in fit.summary().facts
        assert "48% of the values of 'pay' are tied at a floor of 0," in said[0]
        assert "breakdown=0.1" in said[0]
        assert rm.fit("pay ~ x", data, breakdown=0.1).coef_[0] == pytest.approx(trend, rel=0.2)

    def test_a_ceiling_in_one_of_two_responses(self, rng):
        x, y = censored(rng, 0.48)
        Y = pd.DataFrame({"free": rng.normal(size=400), "mark": 99.9 - y})
        (said,) = heard(rm.SRegression().fit, x, Y)[1]
        assert "'mark' are tied at a ceiling of 99.9," in said

    def test_a_large_table_in_dask_with_a_few_rows_below_the_floor(self, rng):
        x, y = censored(rng, 0.65, 6000)
        y[:10] = -999
        with pytest.warns(UserWarning, match="tied at a floor of 0,"):
            rm.LTSRegression().fit(da.from_array(x, chunks=3000), da.from_array(y, chunks=3000))

    def test_harmless_ties_and_exact_fits(self, rng):
        rm.MMRegression().fit(*censored(rng, 0.25))
        rm.LeastSquares().fit(*censored(rng, 0.7))
        group = np.arange(300) % 3  # the controls are all zero, and the model can say so
        rm.fit("y ~ C(g)", {"g": group, "y": (group > 0) * rng.normal(10, 1, 300)}, "lts")
        (said,) = heard(rm.MMRegression().fit, *censored(rng, 0.7))[1]
        assert said.startswith("Exact fit")


@pytest.mark.parametrize("count", [25, 26])
def test_over_a_quarter_flagged(count, rng):
    x, y = rng.normal(size=100), rng.uniform(-1, 1, 100) + 50 * (np.arange(100) < count)
    fit = rm.MMRegression().fit(x[:, None], y)
    assert fit.outliers_.sum() == count
    lines = [fact for fact in fit.summary().facts if "may not fit" in fact]
    assert heard(rm.fit, "y ~ x", {"x": x, "y": y})[1] == lines and len(lines) == count - 25
