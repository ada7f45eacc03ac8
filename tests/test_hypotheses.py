"""Tests of terms, nested models, contrasts and adjusted means."""

import json
import pickle
import warnings
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.exceptions import NotFittedError

import robustmvr as rm
from robustmvr.analysis._contrasts import read_equation
from robustmvr.analysis._means import range_quantile, range_tail
from robustmvr.inference._errors import Variances
from robustmvr.inference._joint_test import joint_test
from tests.common import EACH_METHOD, LATENT, but, over

DATA = Path(__file__).parent / "data"
R = json.loads((DATA / "hypotheses.json").read_text())
CARS = pd.read_csv(DATA / "mtcars.csv").assign(w=lambda cars: cars.qsec**2 / 300)
PLAIN = "mpg ~ C(cyl) + log(hp) + wt + am"
CROSSED = "mpg ~ C(cyl) * wt + C(cyl) * C(am)"
EMPTY = "mpg ~ C(cyl) * C(gear) + wt"


def quietly(formula, data=CARS, method="ls", **options):
    with warnings.catch_warnings(action="ignore"):
        return rm.fit(formula, data, method, **options)


@cache
def cars(formula, method="ls"):
    return quietly(formula, CARS, method)


def agrees(ours, theirs):
    assert_allclose(np.asarray(ours, float), np.array(theirs, float), rtol=1e-6)


def terms_agree(table, theirs):
    theirs = np.array(theirs, float)
    theirs[theirs[:, 1] == 0, 2] = np.nan
    agrees(table, theirs)


def means_agree(fit, theirs, *factor, **options):
    agrees(fit.adjusted_means(*factor, **options), theirs["means"])
    pairs_agree(fit.pairwise(*factor, **options), theirs["pairs"])


def pairs_agree(table, theirs):
    """R promises only four decimals of a quantile of the studentized range."""
    theirs = np.array(theirs, float)
    agrees(table[["estimate", "std_error", "p_value"]], theirs[:, [0, 1, 4]])
    for ours, limit in [(table["lower"], theirs[:, 2]), (table["upper"], theirs[:, 3])]:
        assert_allclose(ours / theirs[:, 1], limit / theirs[:, 1], atol=1e-4)


def synthetic(n=90, seed=0):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.normal(size=(n, 3)), columns=["x", "z", "y"])
    data["g"] = rng.choice(list("abc"), n, p=[0.25, 0.35, 0.4])
    return data.assign(y=data.y + data.x + 2 * (data.g == "c"))


@pytest.mark.parametrize("formula", R["anova"])
def test_the_terms_of_least_squares_are_those_of_car(formula):
    table = cars(formula).anova()
    assert list(table) == ["statistic", "df_num", "df_den", "p_value"]
    terms_agree(table, R["anova"][formula])


def test_a_term_that_is_confounded_with_blocks_has_no_test():
    npk = pd.read_csv(DATA / "npk.csv").drop([1, 6, 14])
    table = quietly("`yield` ~ C(block) + C(N) * C(P) * C(K)", npk).anova()
    assert table.index[-1] == "C(N):C(P):C(K)"
    terms_agree(table, R["npk"])


@pytest.mark.parametrize("method", ["ls", "mm"])
@pytest.mark.parametrize(
    "formula",
    [
        "mpg ~ wt * C(cyl, Sum) + hp",
        "mpg ~ I(1e-9 * wt) * C(cyl, Helmert) + I(1e12 * hp)",
        "mpg ~ wt * C(cyl) + I(hp + 1e13)",
        "mpg ~ I(wt + 1e4) * C(cyl, Treatment(8)) + hp",
    ],
)
def test_codings_units_and_origins_do_not_matter(formula, method):
    usual = cars("mpg ~ wt * C(cyl) + hp", method)
    assert_allclose(cars(formula, method).anova(), usual.anova(), rtol=1e-4)
    assert_allclose(cars(formula, method).pairwise("cyl"), usual.pairwise("cyl"), rtol=1e-4)


def test_without_a_formula_each_column_is_a_term():
    fit = rm.MMRegression().fit(CARS[["wt", "hp"]], CARS[["mpg", "qsec"]])
    assert fit.anova().index.tolist() == ["wt", "hp"]
    agrees(fit.anova().loc["hp"], fit.joint_test("hp")[1:5])
    smaller = rm.LeastSquares().fit(CARS[["wt"]].to_numpy(), CARS[["qsec", "mpg"]].to_numpy())
    agrees(fit.anova(smaller).iloc[0], fit.joint_test("hp")[1:5])
    with pytest.raises(ValueError, match="need a formula"):
        fit.adjusted_means("wt")
    assert cars("mpg ~ 1").anova().empty


def test_one_wild_row_moves_neither_the_hypothesis_nor_the_grid():
    data = synthetic()
    wild = data.assign(x=data.x.mask(data.index == 0, 1e6))
    clean, fit = (quietly("y ~ x * g", one, "mm") for one in (data[1:], wild))
    assert fit.anova().loc["g", "p_value"] < 1e-6
    assert_allclose(fit.adjusted_means("g"), clean.adjusted_means("g"), atol=0.05)
    assert fit.anova(quietly("y ~ x + g", wild, "mm"))["df_num"].item() == 2
    with pytest.raises(ValueError, match="not nested: 'z'"):
        fit.anova(quietly("y ~ x + z", wild))


@over(but(EACH_METHOD, *LATENT))
def test_every_method_agrees_with_its_own_table(estimator):
    data, at = synthetic(60), {"x": 1, "z": [1, 0]}  # no factor, which CBI and CMR would refuse
    fit = quietly("y ~ x + z", data, estimator._name)
    coefficients, test = fit.inference().table().iloc[:, :5], fit.joint_test("z")[1:5]
    agrees(fit.contrast(np.eye(3)), coefficients)
    agrees(fit.anova().loc["z"], test)
    agrees(fit.anova(quietly("y ~ x", data)).iloc[0], test)
    agrees(fit.contrast("z").joint_test[1:5], test)
    agrees(fit.pairwise("z", at=at).iloc[0], coefficients.iloc[2])
    predicted = fit.predict_interval(pd.DataFrame(at), kind="confidence")
    agrees(fit.adjusted_means("z", at=at), predicted)


def test_nesting_is_judged_by_column_space():
    table = cars("mpg ~ poly(hp, 2) + C(cyl)").anova(cars("mpg ~ hp"))
    agrees(table.iloc[0], R["nested"])
    larger = rm.FormulaRegression("mpg + qsec ~ poly(hp, 2) + C(cyl)", "ls").fit(CARS)
    smaller = rm.FormulaRegression("mpg + qsec ~ hp", "ls").fit(CARS)
    agrees(larger.anova(smaller).iloc[0], R["nested_several"])
    fit = cars("mpg ~ wt + hp")
    agrees(fit.anova(cars("mpg ~ 1")).iloc[0], fit.joint_test()[1:5])
    for smaller, equation in [("0 + wt + hp", "Intercept"), ("I(wt + hp)", "wt = hp")]:
        agrees(fit.anova(cars(f"mpg ~ {smaller}")).iloc[0], fit.contrast(equation).joint_test[1:5])


@pytest.mark.parametrize(
    ("smaller", "message"),
    [
        (lambda: cars("mpg ~ drat"), "not nested: 'drat'"),
        (lambda: cars("mpg ~ hp + I(wt - hp)"), "same model"),
        (lambda: cars("log(mpg) ~ wt"), "responses"),
        (lambda: cars("mpg + qsec ~ wt"), "responses"),
        (lambda: quietly("mpg ~ wt", CARS[1:]), r"different rows \(32 and 31\)"),
        (lambda: quietly("mpg ~ wt", CARS[::-1]), "different order"),
        (lambda: "mpg ~ wt", "fitted regression"),
        (rm.LeastSquares, "fitted regression"),
    ],
)
def test_models_that_cannot_be_compared_are_refused(smaller, message):
    with pytest.raises(ValueError, match=message):
        cars("mpg ~ wt + hp").anova(smaller())


def test_a_main_effect_beside_its_interaction_warns():
    fit = cars("mpg ~ wt * C(cyl) + hp")
    for terms in ["wt", "cyl", "C(cyl)[T.6]", ["hp", "wt"]]:
        with pytest.warns(UserWarning, match=r"part of 'wt:C\(cyl\)'.*anova\(\)") as caught:
            fit.joint_test(terms)
        assert caught[0].filename == __file__
    for terms in [None, "hp", "wt:cyl", ["wt", "wt:cyl"]]:
        fit.joint_test(terms)


def test_a_source_of_variances_may_bring_its_own_test():
    class Own(Variances):
        def joint(self, contrasts, B):
            V = contrasts @ self.inverse @ contrasts.T * self.pooled.item()
            misses = contrasts @ B
            return (misses * np.linalg.solve(V, misses)).sum() / len(V), 7.0, "its own variance"

    usual = cars("mpg ~ wt * C(cyl) + hp", "mm").inference()
    own = replace(usual, _source=Own(usual._source.frame, usual._source.equations))
    theirs, ours = (joint_test(one, [5, 6]) for one in (usual, own))
    assert "pooled" in theirs.method
    assert ours[1:4] == (pytest.approx(theirs.statistic), 2, 7.0)
    assert ours.method == "the fit, with its own variance"


def test_contrasts_are_those_of_car_however_they_are_given():
    fit = cars(PLAIN)
    table = fit.contrast(["C(cyl)[T.6] = C(cyl)[T.8]", "2 * wt + am = -5"])
    assert list(table) == ["estimate", "std_error", "lower", "upper", "p_value"]
    agrees(table.joint_test[1:5], R["hypothesis"])
    matrix = np.array([[0, 1, -1, 0, 0, 0], [0, 0, 0, 0, 2, 1]])
    named = pd.DataFrame(matrix, ["first", "second"], fit.inference().table().loc["mpg"].index)
    for given in [matrix, matrix.tolist(), named.iloc[:, :0:-1]]:
        agrees(other := fit.contrast(given, values=[0, -5]), table)
        agrees(other.joint_test[1:5], R["hypothesis"])
    assert other.index.tolist() == ["first", "second"]
    agrees(fit.contrast({"am": 1, "wt": 2}, values=-5), table[1:])
    agrees(fit.contrast(fit.contrast(matrix, values=[0, -5]).index), table)


def test_the_joint_test_is_shown_and_kept():
    table = cars("mpg + qsec ~ wt + hp").contrast(["wt", "hp"])
    assert table.index.names == ["response", "contrast"]
    agrees(table.loc["qsec"], cars("qsec ~ wt + hp").contrast(["wt", "hp"]))
    agrees(table.joint_test[1:5], cars("mpg + qsec ~ wt + hp").joint_test()[1:5])
    assert "Joint test" in repr(table)
    assert "Joint test" in table._repr_html_()
    assert pickle.loads(pickle.dumps(table)).joint_test == table.joint_test
    assert "Joint test" not in repr(table.iloc[:1])


def test_equations_that_repeat_or_contradict_others():
    fit = cars(PLAIN)
    table = fit.contrast(["wt = 1", "am = 2", "am - wt = 1"])
    agrees(table.joint_test[1:5], fit.contrast(["wt = 1", "am = 2"]).joint_test[1:5])
    table = fit.contrast(["wt = 1", "wt = 2"])
    assert table.joint_test is None
    assert "contradict" in repr(table)


NAMES = [
    "(intercept)",
    "a",
    "b",
    "a:b",
    "body weight",
    "g[T.1-2 mg]",
    "I(a - 1)",
    "a-b",
    "7",
    "é.1",
]


@pytest.mark.parametrize(
    ("text", "factors", "value"),
    [
        ("a - b = 0", {"a": 1, "b": -1}, 0),
        ("a-b", {"a-b": 1}, 0),
        ("`a`-`b` == 1e-3", {"a": 1, "b": -1}, 0.001),
        ("b:a + 2*body weight = 3", {"a:b": 1, "body weight": 2}, 3),
        ("-(g[T.1-2 mg] + I(a-1)) / 2 = 1", {"g[T.1-2 mg]": -0.5, "I(a - 1)": -0.5}, 1),
        ("2 = é.1 * 3", {"é.1": 3}, 2),
        ("`7` + 1 = 7.0", {"7": 1}, 6),
        ("(Intercept) + Intercept + (intercept)", {"(intercept)": 3}, 0),
    ],
)
def test_equations_are_read(text, factors, value):
    row, found = read_equation(text, NAMES)
    assert ({name: c for name, c in zip(NAMES, row, strict=True) if c}, found) == (factors, value)


def test_a_name_that_is_a_number_must_be_marked():
    with pytest.raises(ValueError, match="both a number and a coefficient"):
        read_equation("a = 7", NAMES)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("wt - weight", "no coefficient 'weight'"),
        ("C(cyl)[T.5]", r"no coefficient 'C\(cyl\)\[T.5\]'. Did you mean"),
        ("cyl", r"Its term has 'C\(cyl\)\[T.6\]'"),
        ("C(cyl)[T.8]:C(gear)[T.4]", "aliased"),
        ({"weight": 1}, "no coefficient 'weight'"),
        ("wt * wt", "not linear"),
        ("1 / wt", "not linear"),
        ("wt / 0", "not finite"),
        ("wt = 1 = 2", "second '='"),
        ("(wt", "not closed"),
        ("wt +", "missing"),
        ("", "missing"),
        ("wt - wt", "no coefficient"),
        ([], "empty"),
        ([1, -1], "needs 9 columns"),
        ([np.nan] * 9, "not finite"),
        (["wt", 1], "must be an equation"),
        (None, "must be an equation"),
    ],
)
def test_bad_contrasts_are_refused(given, message):
    with pytest.raises(ValueError, match=message):
        cars(EMPTY).contrast(given)


@pytest.mark.parametrize("correction", R["adjusted"])
def test_the_corrections_are_those_of_emmeans(correction):
    theirs = R["adjusted"][correction]
    agrees(cars(PLAIN).adjusted_means("C(cyl)"), theirs["means"])
    pairs_agree(cars(PLAIN).pairwise("cyl", correction=correction), theirs["pairs"])


def test_the_means_are_those_of_emmeans():
    means_agree(cars(CROSSED), R["crossed"], "cyl")
    means_agree(cars(CROSSED), R["by"], "cyl", by="am", at={"wt": 3})
    means_agree(cars("mpg ~ 0 + C(gear) + poly(hp, 2) + bs(wt, df=4)"), R["curved"], "gear")
    agrees(cars(CROSSED).adjusted_means(["cyl", "am"]), R["two"]["means"])
    pairs_agree(cars(CROSSED).pairwise(["cyl", "am"]), R["two"]["pairs"])


def test_means_over_an_empty_cell_are_not_estimable():
    means_agree(cars(EMPTY), R["empty"], "cyl")
    means_agree(cars(EMPTY), R["empty_by"], "cyl", by="gear")
    assert "Not estimable" in repr(cars(EMPTY).adjusted_means("cyl"))
    fit = cars("mpg ~ C(cyl) * C(gear) + C(am)")
    assert fit.adjusted_means("am")["estimate"].isna().all()
    agrees(-fit.pairwise("am")["estimate"], fit.contrast("C(am)[T.1]")["estimate"])


@pytest.mark.parametrize("correction", ["tukey", "holm"])
def test_each_response_is_its_own_family(correction):
    both = cars("mpg + qsec ~ C(cyl) * C(am)").pairwise("cyl", by="am", correction=correction)
    one = cars("qsec ~ C(cyl) * C(am)").pairwise("cyl", at={"am": 1}, correction=correction)
    agrees(both.loc["qsec"].loc[1], one)


def test_a_corrected_interval_ends_where_its_p_value_is_the_level():
    fit = quietly("y ~ x + g", synthetic(), "lts")  # whose errors come from a refit
    p_value = fit.pairwise("g").loc["a - b", "p_value"]
    limits = fit.pairwise("g", level=1 - p_value).loc["a - b", ["lower", "upper"]]
    assert limits.abs().min() < 1e-6


@pytest.mark.parametrize(("m", "df"), [(3, 1), (3, 7.5), (10, 8), (60, 3), (200, 20), (4, 5e4)])
def test_the_studentized_range_is_that_of_scipy(m, df):
    x = np.append([0.5, 6], range_quantile(0.95, m, np.array([df])))
    theirs = stats.studentized_range.sf(x, m, df)
    assert_allclose(range_tail(x, m, np.full(3, df)), theirs, rtol=1e-6)
    assert theirs[-1] == pytest.approx(0.05, rel=1e-6)


def test_the_range_of_two_is_students_t_far_into_the_tail():
    t, df = np.array([0, 1, 8, 25, 1e4]), np.array([5, 2, 30, 1e3, 10])
    assert_allclose(range_tail(np.sqrt(2) * t, 2, df), 2 * stats.t.sf(t, df), rtol=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"factor": "gears"}, "'gears' is not a variable"),
        ({"factor": "wt"}, "'wt' is a number"),
        ({"factor": []}, "at least one"),
        ({"by": "cyl"}, "only once"),
        ({"at": {"cyl": [4, 5]}}, "'cyl' has no level 5"),
        ({"at": {"cyl": 4}}, "0 pairs"),
        ({"at": {"hp": -1}}, "hp = -1"),
        ({"at": {"wt": np.nan}}, "'wt'"),
        ({"at": {"wt": "heavy"}}, "wt"),
        ({"at": 3}, "dictionary"),
        ({"correction": "scheffe"}, "correction must be"),
        ({"level": 95}, "level must be"),
    ],
)
def test_bad_requests_for_means_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        cars(PLAIN).pairwise(**{"factor": "cyl"} | options)


def test_an_estimator_must_be_fitted():
    for name in ["anova", "contrast", "adjusted_means", "pairwise"]:
        with pytest.raises(NotFittedError):
            getattr(rm.MMRegression(), name)("x")


def test_weights_and_offsets():
    fit = quietly("mpg ~ C(cyl) * wt + offset(log(hp))", weights="w")
    terms_agree(fit.anova(), R["weighted"]["anova"])
    means_agree(fit, R["weighted"], "cyl")
    smaller = "mpg ~ C(cyl) + wt + offset(log(hp))"
    agrees(fit.anova(quietly(smaller, weights="w")), R["weighted"]["anova"][-1:])
    with pytest.raises(ValueError, match="different weights"):
        fit.anova(quietly(smaller))
    with pytest.raises(ValueError, match="different offsets"):
        fit.anova(quietly("mpg ~ wt", weights="w"))
    at = {"cyl": [4], "wt": [3], "hp": [100]}
    agrees(fit.adjusted_means("cyl", at=at)["estimate"], fit.predict(at))


def test_frequency_weights_are_repeated_rows():
    X, Y, counts = CARS[["wt", "hp"]], CARS[["mpg", "qsec"]], CARS["carb"]
    rows = CARS.index.repeat(counts)
    weighted = rm.LeastSquares().fit(X, Y, sample_weight=counts)
    repeated = rm.LeastSquares().fit(X.loc[rows], Y.loc[rows])
    agrees(weighted.anova(), repeated.anova())
    agrees(weighted.contrast("wt = hp"), repeated.contrast("wt = hp"))
    with pytest.raises(ValueError, match="different weights"):
        weighted.anova(rm.LeastSquares().fit(X[["wt"]], Y))
