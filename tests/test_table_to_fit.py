"""What could go silently wrong between a user's table and a fit by formula."""

import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.model_selection import KFold, cross_val_predict, cross_val_score
from sklearn.pipeline import make_pipeline
from statsmodels.formula.api import ols

import robustmvr as rm
from robustmvr.workflow._methods import METHODS

rng = np.random.default_rng(0)
DATA = pd.DataFrame({"x": rng.uniform(1, 10, 90), "k": np.tile([1, 2, 3], 30)})
DATA["g"] = rng.choice(["a", "b", "c"], 90)
DATA["y"] = 20 + DATA["x"] + 5 * (DATA["k"] == 2) + rng.normal(size=90)


def least_squares(y, *columns):
    """The fitted values, with an intercept."""
    X = np.column_stack([np.ones(len(y)), *columns]).astype(float)
    return X @ np.linalg.lstsq(X, np.asarray(y))[0]


def above(values):
    return np.where(values > 1, "p", "q")


def dropping(formula, data, count):
    with pytest.warns(UserWarning, match=f"Dropped {count} of"):
        return rm.fit(formula, data, "ls")


KINDS = {
    "integers": lambda k: k,
    "floats": lambda k: k.astype(float),
    "text": lambda k: k.astype(str),
    "categories": lambda k: k.astype("category"),
    "reversed categories": lambda k: pd.Categorical(k, [3, 2, 1, 0]),
    "categories of text": lambda k: k.astype(str).astype("category"),
    "nullable": lambda k: k.astype("Int8"),
}


@pytest.mark.parametrize("old", KINDS)
@pytest.mark.parametrize("term", ["k", "C(k)", "k:x"])
def test_a_column_keeps_the_kind_that_it_had(old, term):
    if old == "text" and term != "C(k)":
        term = term.replace("k", "C(k, Sum)")
    fit = rm.fit(f"y ~ x + {term}", DATA.assign(k=KINDS[old](DATA["k"])), "ls")
    for new in KINDS.values():
        found = fit.predict(DATA.assign(k=new(DATA["k"]))[1:6])
        assert_allclose(found, (DATA["y"] - fit.residuals_)[1:6])


def test_a_kind_that_cannot_be_converted_is_named():
    data = DATA.assign(on=DATA["k"] > 1, day=pd.date_range("2024-01-01", periods=90))
    fit = rm.fit("y ~ x + I(g == 'a') + I(~on) + I(day.dt.month)", data, "ls")
    same = data.assign(on=1 * data["on"], day=data["day"].astype(str))
    assert_allclose(fit.predict(same), fit.predict(data))
    for name, values in [("g", 1), ("on", 2), ("x", "high"), ("day", 20240101)]:
        with pytest.raises(ValueError, match=f"Column '{name}' held"):
            fit.predict(data.assign(**{name: values}))
    with pytest.raises(ValueError, match="both as text"):
        rm.fit("y ~ C(m)", DATA.assign(m=[1, "1", 2] * 30))


def test_names_and_levels_are_checked_directly():
    X = pl.DataFrame(DATA[["x", "k"]].to_dict("list"))
    fit = rm.LeastSquares().fit(X, DATA["y"].to_numpy())
    assert list(fit.feature_names_in_) == ["x", "k"]
    with pytest.raises(ValueError, match="same order"):
        fit.predict(X.select("k", "x"))
    fit = rm.fit("y ~ g", DATA, "ls")

    def refused(_):
        with pytest.raises(ValueError, match="level 'd'"):
            fit.predict({"g": ["a", "d"]})

    with warnings.catch_warnings(action="ignore"), ThreadPoolExecutor(4) as pool:
        list(pool.map(refused, range(20)))


def test_transforms_see_the_rows_that_are_dropped():
    data = DATA.assign(y=DATA["y"].where(DATA.index % 9 > 0))
    x, kept = data["x"], data["y"].notna()
    for term, values in [
        ("np.cumsum(x)", x.cumsum()),
        ("lag(x)", x.shift()),
        ("center(x)", x - x.mean()),
        ("I(x / np.max(x))", x / x.max()),
    ]:
        fit = dropping(f"y ~ {term}", data, 10)
        assert_allclose([*fit.coef_, fit.intercept_], np.polyfit(values[kept], data["y"][kept], 1))


def test_a_transform_of_row_order_starts_afresh():
    fit = rm.fit("y ~ np.arange(len(x)) + np.cumsum(x - x.mean())", DATA, "ls")
    assert_allclose(fit.predict(DATA[:7]), (DATA["y"] - fit.residuals_)[:7])


def test_gaps_that_a_transform_or_a_coding_makes():
    x, y, low = DATA["x"], DATA["y"], DATA["x"] < 3
    for term, lost, columns in [
        ("log(x - 3)", low, [np.log(abs(x - 3))]),
        ("poly(sqrt(x - 3), 2)", low, [np.sqrt(abs(x - 3)), x]),
        ("C(log(x - 3) > 1)", low, [x > 3 + np.e]),
        ("pd.cut(x, [3, 6, 10])", low, [x > 6]),
        ("C(g, levels=['c', 'b', 'z'])", DATA["g"] == "a", [DATA["g"] == "b"]),
        ("g.map({'a': 'p', 'b': 'q'})", DATA["g"] == "c", [DATA["g"] == "b"]),
        ("above(log(x - 3))", low, [x > 3 + np.e]),
        ("I(log(x - 3).between(1, 9))", low, [x > 3 + np.e]),
        ("C(np.digitize(x.diff(), [0]))", DATA.index == 0, [x.diff() > 0]),
        ("C(pd.cut(x, [3, 6, 10]).cat.codes)", low, [x > 6]),
        ("C(lag(x) > 5)", DATA.index == 0, [x.shift() > 5]),
    ]:
        fit = dropping(f"y ~ {term}", DATA, lost.sum())
        assert_array_equal(np.isnan(predicted := fit.predict(DATA)), lost)
        assert_allclose(predicted[~lost], least_squares(y[~lost], *(c[~lost] for c in columns)))
        assert fit.dropped_rows_.equals(DATA.index[lost]) and fit.summary()


def test_a_gap_goes_into_no_level_unless_the_formula_fills_it():
    data = DATA.assign(x=DATA["x"].where(DATA.index > 4), g=DATA["g"].where(DATA.index < 88))
    for term in ["C(x > 5)", "np.where(x > 5, 'p', 'q')", "x.astype(int)", "I(x - np.median(x))"]:
        dropping(f"y ~ {term}", data, 5)
    dropping("y ~ g.map(lambda s: s.upper())", data, 2)
    dropping("y ~ lag(x)", data, 6)
    fit = rm.fit("y ~ x.fillna(x.median()) + x.isna() + g.fillna('none')", data, "ls")
    assert_allclose(fit.predict(data[:1]), data["y"][0] - fit.residuals_[0])
    assert fit.summary() and fit.plot().figure.clf() is None


@pytest.mark.parametrize(
    "term",
    [
        "I(x - x.mean())",
        "I(x / len(x))",
        "I((x - np.median(x)) ** 2 / x.std())",
        "C(x > x[k == 1].quantile(0.4))",
        "bs(x, knots=np.quantile(x, [0.3, 0.6]))",
        "center(x / (x.sum() / len(x)))",
        "g.map(x.groupby(g).mean())",
        "pd.cut(x, np.linspace(0, x.max(), 4))",
    ],
)
def test_a_statistic_is_remembered(term):
    fit = pickle.loads(pickle.dumps(rm.fit(f"y ~ {term}", DATA, "ls")))
    for rows in [[0], [7, 3], slice(0, 3), slice(None, None, -1)]:
        assert_allclose(fit.predict(DATA.iloc[rows]), (DATA["y"] - fit.residuals_).iloc[rows])


@pytest.mark.parametrize(
    "term",
    [
        "x.rank()",
        "pd.qcut(x, 3)",
        "pd.cut(x, 3, labels=False)",
        "I(x.groupby(g).transform('mean'))",
        "I(pd.factorize(g)[0])",
        "trimmed(x)",
        "I(DATA['x'])",
    ],
)
def test_what_cannot_be_remembered_is_refused_for_new_rows(term):
    def trimmed(values):
        return values.clip(upper=values.quantile(0.98))

    fit = rm.fit(f"y ~ k + {term}", DATA, "ls")
    assert_allclose(fit.predict(DATA), DATA["y"] - fit.residuals_)
    for new in DATA[:1], DATA[::-1]:
        with pytest.raises(ValueError, match=r"depends on the other rows.*center\(\) or scale"):
            fit.predict(new)


@pytest.mark.parametrize(
    "formula",
    [
        "yield ~ log(lambda) + C(class)",
        "I(yield) ~ np.log(`lambda`) + C(`class`, Sum)",
        "Q('yield') ~ {log(lambda) * 2} + I(class.map(lambda v: v if v in 'abc' else 0))",
        "I(`yield`) ~ . - lambda - k + log(lambda)",
    ],
)
def test_keywords_as_names(formula):
    data = DATA.rename(columns={"y": "yield", "x": "lambda", "g": "class"})
    fit = rm.fit(formula, data, "ls")
    assert_allclose(fit.predict(data), ols("y ~ np.log(x) + g", DATA).fit().fittedvalues)
    assert np.isfinite(fit.leverage_distances_).all() and "_name_" not in str(fit.summary())


def test_names_that_resemble_each_other():
    data = DATA.rename(columns={"x": "a b", "k": "a_b"}).assign(**{"a.b": DATA["x"] ** 2, "e": 1})
    fit = rm.fit("y ~ center(`a b`) + center(a_b) + center(a.b) + exp(`e` * a_b)", data, "ls")
    expected = least_squares(DATA["y"], DATA["x"], DATA["k"], DATA["x"] ** 2, np.exp(DATA["k"]))
    assert_allclose(fit.predict(data[:2]), expected[:2])


@pytest.mark.parametrize(
    "right", ["cr(x, df=4)", "0 + cr(x, df=4)", "g * cr(x, df=3)", "cc(x, df=4) + k"]
)
def test_natural_splines_agree_with_statsmodels(right):
    fit = rm.fit(f"y ~ {right}", DATA, "ls")
    with warnings.catch_warnings(action="ignore"):
        peer = ols(f"y ~ {right}", DATA).fit()
    assert_allclose(fit.predict(DATA[:5]), peer.fittedvalues[:5])
    assert rm.fit(f"y ~ {right}", DATA).summary()


def test_the_callers_variables_and_functions():
    knots, extra, x = [4.0], np.arange(90.0) % 7, "a column wins"  # noqa: F841
    hinge, scale = lambda v, at: np.maximum(v - at[0], 0), None  # noqa: F841
    fit = rm.fit("y ~ scale(x) + hinge(x, knots) + extra", DATA, "ls")
    expected = least_squares(DATA["y"], DATA["x"], (DATA["x"] - 4).clip(0), extra)
    knots[0] = 9
    assert_allclose(pickle.loads(pickle.dumps(fit)).predict(DATA.assign(extra=extra)), expected)
    with pytest.raises(ValueError, match="no column 'extra'"):
        fit.predict(DATA)
    for formula in ["y ~ knots", "y ~ log(absent)"]:
        with pytest.raises(ValueError, match="no column"):
            rm.fit(formula, DATA)
    shuffled = DATA["x"][::-1]  # noqa: F841
    with pytest.raises(ValueError, match="different indexes"):
        rm.fit("y ~ shuffled", DATA)


@pytest.mark.parametrize("method", METHODS)
def test_a_location(method, capfd):
    data = {"y": np.append(np.random.default_rng(0).normal(5, 1, 200), [90] * 3 * (method != "ls"))}
    if method in ("cbi", "cmr", "pcr", "pls"):
        with pytest.raises(ValueError, match="needs a predictor"):
            rm.fit("y ~ 1", data, method)
        return
    fit = rm.fit("y ~ 1", data, method)
    assert fit.coef_.shape == (0,) and fit.intercept_ == pytest.approx(5, abs=0.3)
    assert_array_equal(fit.predict(pd.DataFrame(index=range(2))), [fit.intercept_] * 2)
    limits = fit.inference().conf_int().iloc[0]
    assert 0.2 < limits["upper"] - limits["lower"] < 0.9
    assert "(intercept)" in str(fit.summary()) and fit.plot().figure.clf() is None
    assert not capfd.readouterr().out  # where LAPACK would complain of an empty matrix


def test_the_location_of_two_columns_is_their_mean_for_least_squares():
    fit = rm.fit("y + x ~ 1", DATA, "ls")
    assert_allclose(fit.intercept_, DATA[["y", "x"]].mean())
    assert_allclose(fit.residual_covariance_, DATA[["y", "x"]].cov())
    assert rm.fit("y + x ~ 1", DATA).predict_interval(DATA[:1]).shape == (1, 8)


@pytest.mark.parametrize(
    ("right", "aliased"),
    [
        ("g * C(k)", r"g\[T.c\]:C\(k\)\[T.3\]"),
        ("g + cell", "cell"),
        ("g / cell", "g"),
        ("cell + k", "k"),
    ],
)
def test_aliased_columns_are_named_and_left_out(right, aliased):
    data = DATA[(DATA["g"] != "c") | (DATA["k"] != 3)]
    data = data.assign(cell=data["g"] + data["k"].astype(str))
    with pytest.warns(UserWarning, match=f"Left out {aliased}.*aliased"):
        fit = rm.fit(f"y ~ {right}", data, "ls")
    assert_allclose(fit.predict(data), data.groupby("cell")["y"].transform("mean"))
    assert len(fit.coef_) == 7 and "aliased" in str(fit.summary())
    with pytest.raises(ValueError, match="Cannot predict row 0: the fit has seen no such"):
        fit.predict({"g": ["c"], "k": [3], "cell": ["a1"]})


def test_collinear_numbers_are_still_refused():
    with pytest.raises(ValueError, match="collinear"):
        rm.fit("y ~ g + x + I(2 * x)", DATA)
    years = DATA.assign(x=DATA["x"] * 3 + 2000)
    assert len(rm.fit("y ~ g * (x + I(x**2))", years, "ls").coef_) == 8


def test_an_interaction_under_either_order():
    fit = rm.fit("y ~ x * C(k)", DATA, "ls")
    tests = [fit.joint_test(name).p_value for name in ["x:C(k)", "C(k):x", "k:x", "x:k"]]
    assert tests == [tests[0]] * 4
    assert fit.joint_test("C(k)[T.2]:x").terms == ["x:C(k)[T.2]"]


def test_a_copy_says_that_it_has_no_formula():
    fit = rm.fit("y ~ log(x)", DATA, breakdown=0.3)
    assert repr(fit) == "MMRegression(breakdown=0.3) fitted to 'y ~ log(x)'"
    with pytest.warns(UserWarning, match=r"FormulaRegression\('y ~ log\(x\)', MMRegression"):
        cross_val_score(clone(fit), DATA[["x"]], DATA["y"], cv=2)
    assert clone(rm.fit("y ~ x", DATA)).fit(DATA[["x"]], DATA["y"]).coef_.shape == (1,)


def test_an_estimator_that_carries_its_formula():
    def bent(v):
        return np.sqrt(v)

    formula = "log(y) ~ center(bent(x)) + g"
    model, expected = rm.FormulaRegression(formula, rm.LeastSquares()), np.zeros(90)
    for train, test in KFold(3).split(DATA):
        expected[test] = rm.fit(formula, DATA.iloc[train], "ls").predict(DATA.iloc[test])
    X, y = DATA[["x", "g"]], DATA["y"]
    for arguments in [(DATA,), (DATA, y), (DATA, np.log(y)), (X, y), (X, y.to_numpy())]:
        assert_allclose(cross_val_predict(model, *arguments, cv=3), expected)
    fit = make_pipeline(pickle.loads(pickle.dumps(model))).fit(X, y)
    assert fit.score(X, y) == pytest.approx(ols("np.log(y) ~ np.sqrt(x) + g", DATA).fit().rsquared)
    assert formula in repr(model) and formula in str(fit[0].summary())
    assert not hasattr(model, "coef_") and not hasattr(model.estimator, "coef_")
    with pytest.raises(ValueError, match="y differs"):
        model.fit(DATA, y.to_numpy()[::-1])
    with pytest.raises(ValueError, match="no column 'z'"):
        rm.FormulaRegression("z ~ x").fit(X)


def test_the_tools_take_a_formula():
    power, formula = 2, "y ~ I(x**power) + C(k)"  # noqa: F841
    data = DATA.assign(x=DATA["x"].where(DATA.index > 0))
    with pytest.warns(UserWarning, match="Dropped 1") as caught:
        found = rm.compare(formula, data, ["mm", "lts"])
    assert len(caught) == 1 and found.outliers.index[0] == 1
    assert_array_equal(found.fits["mm"].coef_, rm.fit(formula, DATA[1:]).coef_)
    trace = rm.monitor("s", formula, DATA, values=[0.1, 0.2])
    assert_allclose(
        trace.fits[0.1].predict(DATA), rm.fit(formula, DATA, "s", breakdown=0.1).predict(DATA)
    )
    assert "always fits" in rm.compare("y ~ 0 + x", DATA, ["ls", "gs"]).failures["gs"]
    assert "rm.fit(" in repr(rm.explore(formula, DATA))


@pytest.mark.parametrize(
    ("formula", "message"),
    [("y ~ .", "'.' stands for all"), ("y ~ (. - c1)^2", "interactions"), (None, "5,000 columns")],
)
def test_wide_formulas_are_refused_before_they_are_parsed(formula, message, monkeypatch):
    names = [f"c{j}" for j in range(5000)]
    monkeypatch.setattr("formulaic.Formula", None)
    with pytest.raises(ValueError, match=message):
        rm.fit(
            formula or "y ~ " + "+".join(names), pd.DataFrame([range(5001)], columns=["y", *names])
        )


def test_an_estimators_diagram_holds_no_formulas():
    data = DATA.rename(columns={"x": "$a_$"})
    for estimator in rm.fit("y ~ `$a_$`", data), rm.MCD().fit(data[["$a_$", "y"]]):
        assert estimator._repr_html_().startswith('<div class="tex2jax_ignore mathjax_ignore">')


def test_a_gap_that_is_passed_over_costs_no_row():
    for term in ["np.where(x > 3, abs(log(x - 3)), 0)", "I(x - np.nanmean(abs(log(x - 3))))"]:
        assert rm.fit(f"y ~ {term}", DATA, "ls").dropped_rows_.empty


@pytest.mark.parametrize(
    ("term", "values"),
    [
        ("I((x > 3) + (x > 6))", 1.0 * (DATA["x"] > 3) + (DATA["x"] > 6)),
        ("I((x > 3) - (k > 1))", 1.0 * (DATA["x"] > 3) - (DATA["k"] > 1)),
        ("I((k * 10**7) ** 3)", DATA["k"] ** 3 * 1e21),
        ("np.power(k * 10**7, 3)", DATA["k"] ** 3 * 1e21),
        ("I(k ** (-1))", 1 / DATA["k"]),
        ("log(x, 2)", np.log2(DATA["x"])),
    ],
)
def test_arithmetic_is_that_of_numbers(term, values):
    fit = rm.fit(f"y ~ {term}", DATA, "ls")
    assert fit.coef_[0] == pytest.approx(np.polyfit(values, DATA["y"], 1)[0], abs=0, rel=1e-9)
    assert fit.joint_test(term.replace(" ", "")).df_num == 1
    assert fit.predict_interval(DATA[:0]).shape == (0, 4)


def test_a_boolean_without_its_margin_is_pointed_out():
    data = DATA.assign(m=DATA["k"] > 1, n=DATA["k"] == 1)
    for right in ["0 + m + x", "x:m", "m / x"]:
        with pytest.warns(UserWarning, match=r"m counts as the number.*C\(\)"):
            rm.fit(f"y ~ {right}", data, "ls")
    for right in ["m * x", "x + x:m", "0 + g + m", "0 + m + n", "x:C(m)", "x:I(m * 1)"]:
        assert len(rm.fit(f"y ~ {right}", data, "ls").coef_) > 0


def test_a_time_keeps_its_unit_and_its_zone():
    t = pd.Series(pd.date_range("2024-01-01", periods=90, freq="7h", tz="Asia/Tokyo", unit="us"))
    fit = rm.fit("y ~ I(t.astype('int64')) + I(t.dt.hour)", DATA.assign(t=t), "ls")
    same = t.dt.tz_convert("UTC").dt.as_unit("ns")
    assert_allclose(fit.predict({"t": same}), DATA["y"] - fit.residuals_)
    with pytest.raises(ValueError, match="Column 't' held times"):
        fit.predict({"t": t.dt.tz_localize(None)})


@pytest.mark.parametrize("formula", ["y ~ x + m", "y ~ 0 + C(m)", "y ~ x * m"])
def test_a_level_whose_name_begins_with_two_underscores(formula):
    odd, usual = (DATA.assign(m=["A", name, "c"] * 30) for name in ["__b", "b"])
    fit, expected = rm.fit(formula, odd, "ls"), rm.fit(formula, usual, "ls")
    assert_allclose(fit.coef_, expected.coef_)
    assert_allclose(fit.predict(odd[1:2]), expected.predict(usual[1:2]))
    assert any(name.endswith("__b]") for name in fit.feature_names_in_)
    with pytest.raises(ValueError, match="two underscores"):
        rm.fit("y ~ C(m, contr.sum)", odd, "ls")


@pytest.mark.parametrize("contrasts", ["contr.poly", "contr.treatment('__b')"])
def test_contrasts_that_need_no_column_for_such_a_level(contrasts):
    data = DATA.assign(m=["A", "__b", "c"] * 30)
    fit, expected = (rm.fit(f"y ~ {term}", data, "ls") for term in [f"C(m, {contrasts})", "m"])
    assert_allclose(fit.predict(data), expected.predict(data))
