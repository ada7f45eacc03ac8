"""Cluster-robust errors, tests and the bootstrap of whole clusters."""

import json
import pickle
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import robustmvr as rm
from robustmvr.inference import _clustered_errors
from robustmvr.inference._cluster_bootstrap import cluster_changes
from robustmvr.inference._clustered_errors import cluster_variances
from robustmvr.workflow._methods import METHODS
from tests.common import LATENT

HERE = Path(__file__).resolve().parent
R = json.loads((HERE / "data/clustered.json").read_text(encoding="utf-8"))
STATES = pd.read_csv(HERE.parent / "nbs/inference/produc.csv")
STATES = STATES[STATES["year"] <= 1971 + (pd.factorize(STATES["state"], sort=True)[0] + 1) % 16]
FORMULA = "log(gsp) ~ log(pcap) + log(pc) + log(emp) + unemp"
SLOPES, TESTED = ["log(pcap)", "log(pc)", "log(emp)", "unemp"], ["log(pcap)", "unemp"]


def panel(clusters=30, size=6, seed=0):
    """Synthetic rows in random order. `z` and most of the error are constant within clusters."""
    rng = np.random.default_rng(seed)
    g = rng.permutation(np.repeat(np.arange(clusters), size))
    data = pd.DataFrame({"g": g, "x": rng.normal(size=len(g)), "z": rng.normal(size=clusters)[g]})
    for name in ["y", "y2"]:
        data[name] = data["x"] + rng.normal(size=clusters)[g] + 0.5 * rng.normal(size=len(g))
    return data


@pytest.mark.parametrize("case", ["plain", "weighted", "fixed"])
def test_least_squares_agrees_with_sandwich_and_car(case):
    formula, weights = FORMULA + " + state" * (case == "fixed"), {"weighted": "emp"}.get(case)
    fit = rm.fit(formula, STATES, "ls", cluster="state", weights=weights)
    first, expected = int(case == "fixed"), np.array(R[case]["covariance"])
    at = [("log(gsp)", term) for term in ["(intercept)", *SLOPES][first:]]
    result = fit.inference()
    assert_allclose(result.cov_params().loc[at, at], expected[first:, first:], 1e-7)
    assert_allclose(result.table().loc[at, "std_error"] ** 2, expected.diagonal()[first:], 1e-7)
    assert_allclose(fit.joint_test(TESTED).statistic, R[case]["F"], 1e-7)
    assert result.by_term["df"].max() <= 47


def test_two_responses_agree_with_sandwich():
    fit = rm.fit("log(gsp) + unemp ~ log(pcap) + log(emp)", STATES, "ls", cluster="state")
    factor = (len(STATES) - 1) / (len(STATES) - 3)
    assert_allclose(fit.inference().cov_params() / factor, R["two"]["covariance_hc0"], 1e-7)


@pytest.mark.parametrize("case", ["plain", "fixed"])
def test_the_bias_reduced_errors_agree_with_clubsandwich(case):
    fit = rm.fit(FORMULA + " + state" * (case == "fixed"), STATES, "ls", cluster="state")
    frame, expected = fit._frame(), R[case]["cr2"]
    source = cluster_variances(frame, fit._equations(), fit._table.clusters)
    at = [frame.terms.index(term) for term in SLOPES]
    variances, df, _ = source.variances(frame.to_terms[1][at])
    assert_allclose(frame.units[at] * np.sqrt(variances[:, 0]), expected["errors"], 1e-7)
    assert_allclose(df, expected["df"], 1e-7)
    # Our degrees of freedom for several hypotheses are a lower bound of theirs.
    second = source.joint(frame.to_terms[1][[at[0], at[3]]], np.ones(frame.shape))[1]
    assert 0.98 * expected["df_den"] < second <= expected["df_den"] + 1e-6


def test_the_mean_of_equal_clusters_has_students_interval():
    data = panel()
    limits = rm.fit("y ~ 1", data, "ls", cluster="g").inference().conf_int()
    expected = stats.ttest_1samp(data.groupby("g")["y"].mean(), 0).confidence_interval()
    assert_allclose(limits[["lower", "upper"]].iloc[0], expected)


@pytest.mark.parametrize("method", ["ls", "mm"])
def test_a_test_of_one_term_is_its_row_of_the_table(method):
    fit = rm.fit(FORMULA, STATES, method, cluster="state")
    expected = fit.inference().table()["p_value"].iloc[1]
    assert_allclose(fit.joint_test("log(pcap)").p_value, expected, 1e-6)
    assert_allclose(fit.anova().loc["log(pcap)", "p_value"], expected, 1e-6)


def test_copying_every_row_adds_no_information():
    data = panel()
    once, thrice = (
        rm.fit("y ~ x + z", rows, "m", cluster="g").inference().table()["std_error"]
        for rows in (data, pd.concat([data] * 3, ignore_index=True))
    )
    assert_allclose(thrice, once, 0.02)


@pytest.mark.parametrize("method", [name for name, kind in METHODS.items() if kind not in LATENT])
def test_every_method_allows_for_clusters(method):
    data, left = panel(), "y" if METHODS[method]._one_response else "y + y2"
    fit = rm.fit(f"{left} ~ x + z", data, method, cluster="g")
    plain = rm.fit(f"{left} ~ x + z", data, method)
    assert_allclose(fit.coef_, plain.coef_)
    result = fit.inference()
    assert set(result.by_term["variance"]) == {"clustered"}
    assert "30 clusters of 'g'" in result.method
    assert "cluster-robust" in fit.joint_test().method
    errors = result.table()["std_error"]
    assert_allclose(np.sqrt(np.diag(result.cov_params())), errors)
    assert errors["y", "z"] > plain.inference().table()["std_error"]["y", "z"]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "This estimator's loss is too narrow")
        warnings.filterwarnings("ignore", "With 180 rows")
        by_cluster, by_row = (one.bootstrap(199).table()["std_error"] for one in (fit, plain))
    assert by_cluster["y", "z"] > 1.4 * by_row["y", "z"]


def test_a_cluster_of_gross_outliers_does_not_inflate_the_errors():
    data, tables = panel(), []
    for size in (1e2, 1e12):
        fit = rm.fit("y ~ x + z", data.assign(y=data["y"] + size * (data["g"] < 3)), cluster="g")
        tables += [pd.concat([fit.inference().table(), fit.bootstrap(199).table()])["std_error"]]
        assert fit.inference().df == 26
    assert_allclose(*tables, 1e-4)


@pytest.mark.parametrize("method", ["ls", "mm"])
def test_fixed_effects_get_no_errors_and_the_slopes_keep_theirs(method):
    data = panel(size=10)
    fit = rm.fit("y ~ x + C(g)", data, method, cluster="g")
    with pytest.warns(UserWarning, match="no clustered error for .* single cluster of 'g'"):
        drawn = fit.bootstrap(99)
    for result in (fit.inference(), drawn):
        table = result.table().droplevel(0).drop(columns="estimate")
        assert table.loc["x"].notna().all()
        assert table.drop("x").isna().all(axis=None)
        assert result.cov_params().notna().sum(axis=None).sum() == 1
        means = fit.predict_interval(data[:3], kind="confidence", inference=result)
        assert means["lower"].isna().all()
        assert fit.predict_interval(data[:3], inference=result).notna().all(axis=None)
    assert drawn.n_degenerate == 0
    assert fit.joint_test().terms == ["x"]
    with pytest.raises(ValueError, match="One cluster alone"):
        fit.joint_test("C(g)")
    with pytest.warns(UserWarning, match="No test of 'C|no clustered error"):
        assert fit.anova()["p_value"].isna().tolist() == [False, True]


def test_a_model_of_nothing_but_fixed_effects_has_no_errors():
    with pytest.raises(ValueError, match="One cluster alone determines each"):
        rm.fit("y ~ C(g)", panel(), "ls", cluster="g").inference()


def test_treatments_of_one_cluster_or_two():
    data = panel().assign(one=lambda d: 1.0 * (d["g"] == 0), two=lambda d: 1.0 * (d["g"] > 27))
    result = rm.fit("y ~ x + one + two", data, "ls", cluster="g").inference()
    assert result.by_term["variance"].tolist() == ["clustered", "clustered", "none", "clustered"]
    assert result.by_term.loc["two", "df"] < 1.5
    assert "Very few clusters determine 'two'" in result.cautions[0]


def test_few_clusters_warn_and_cannot_test_many_coefficients():
    with pytest.warns(UserWarning, match="Only 4 clusters of 'g'"):
        fit = rm.fit("y + y2 ~ x + z", panel(4, 20), "ls", cluster="g")
    assert "Only 4 clusters" in fit.inference().cautions[0]
    with pytest.raises(ValueError, match=r"4 clusters are too few.* 4 coefficients"):
        fit.joint_test()


def test_the_bound_for_many_clusters_is_cautious(monkeypatch):
    data = panel(400, 3)
    bounded = rm.fit("y ~ x + z", data, "m", cluster="g").inference().by_term["df"]
    monkeypatch.setattr(_clustered_errors, "_DETAILED", 400)
    exact = rm.fit("y ~ x + z", data, "m", cluster="g").inference().by_term["df"]
    assert (bounded / exact).between(0.5, 1.01).all()


def test_predictions_use_the_clustered_covariance():
    data = panel()
    fit, new = rm.fit("y ~ x + z", data, cluster="g"), data[:4].copy()
    new.loc[3, "x"] = np.nan
    X = np.column_stack([np.ones(4), new[["x", "z"]]])
    variances = (X @ fit.inference().cov_params().to_numpy() * X).sum(axis=1)
    assert_allclose(fit.predict_interval(new, kind="confidence")["std_error"] ** 2, variances)
    whole = variances + fit.residual_covariance_.item()
    assert_allclose(fit.predict_interval(new)["std_error"] ** 2, whole)


def test_a_resample_of_weighted_least_squares_is_a_refit_to_the_drawn_clusters():
    fit = rm.fit(FORMULA + " + state", STATES, "ls", cluster="state", weights="emp")
    frame, equations, codes = fit._frame(), fit._equations(), fit._table.clusters
    draws = np.random.default_rng(0).multinomial(48, np.full(48, 1 / 48), size=1)
    change = cluster_changes(equations, codes, draws).reshape(frame.shape) / equations.spread
    drawn = STATES.loc[STATES.index.repeat(draws[0, codes])].reset_index()
    refit = rm.fit(FORMULA + " + state", drawn, "ls", weights="emp")
    found = pd.Series(fit._frame().estimate[:, 0] + frame.units * frame.turned(change), frame.terms)
    expected = pd.Series(refit._frame().estimate[:, 0], refit._frame().terms)
    assert_allclose(found[SLOPES], expected[SLOPES], atol=1e-5)


def test_the_bootstraps_limits_and_p_values_agree():
    result = rm.fit("y ~ x + z", panel(), cluster="g").bootstrap()
    p_value = result.table()["p_value"]["y", "z"]
    for level, covers in [(1 - 0.9 * p_value, True), (1 - 1.1 * p_value, False)]:
        _, lower, upper = result.conf_int(level).loc["y", "z"]
        assert (lower < 0 < upper) == covers


def test_whatever_would_ignore_clusters_refuses_or_says_so():
    data = panel()
    fit = rm.fit("y ~ x + z", data, cluster="g")
    with pytest.raises(ValueError, match="would ignore the clusters"):
        fit.bootstrap(method="parametric")
    with pytest.raises(ValueError, match="raw LMS"):
        rm.fit("y ~ x + z", data, "lms", cluster="g", reweight=False).bootstrap()
    with pytest.raises(ValueError, match="ignore clusters"):
        rm.fit("y ~ x + z", data, "gs", cluster="g").easv_conf_int()
    for call in (lambda: fit.flag_outliers(calibrate=False), fit.influential_groups):
        with pytest.warns(UserWarning, match="takes the rows to be independent"):
            call()


def test_a_guarded_fit_counts_the_clusters_that_it_kept():
    data = panel()
    data.loc[data["g"] < 5, ["x", "y"]] = [12, 0] + 0.1 * panel(5)[["x", "y"]].to_numpy()
    with pytest.warns(UserWarning, match="The guard, which excluded rows, takes the rows"):
        fit = rm.fit("y ~ x", data, "guarded", cluster="g")
    assert "25 clusters" in fit.inference().method
    assert "25 whole clusters" in fit.bootstrap(99).method


def test_results_survive_a_pickle():
    fit = rm.fit("y ~ x + z", panel(), cluster="g")
    for result in (fit.inference(), fit.bootstrap(99)):
        pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(result)).table(), result.table())
