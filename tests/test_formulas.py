"""Formulas, factors and gaps."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.formula.api import ols

import robustmvr as rm
from robustmvr.workflow._methods import METHODS

rng = np.random.default_rng(0)
DATA = pd.DataFrame(
    {
        "x": rng.normal(size=120),
        "body mass": rng.lognormal(size=120),
        "site": rng.choice(["north", "south", "west"], 120, p=[0.15, 0.7, 0.15]),
        "batch": np.arange(120) % 4,
    },
    index=[f"r{i}" for i in range(120)],
)
DATA["y"] = 5 + DATA["x"] + 2 * (DATA["site"] == "west") + rng.normal(size=120)
DATA["z"] = rng.normal(size=120)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_gives_its_estimators_fit(method):
    fit = rm.fit("y ~ x + log(`body mass`)", DATA, method)
    direct = METHODS[method]().fit(np.c_[DATA["x"], np.log(DATA["body mass"])], DATA["y"])
    assert type(fit) is type(direct)
    assert_array_equal(fit.coef_, direct.coef_)
    assert_allclose(fit.predict(DATA[DATA.columns[::-1]]), DATA["y"] - fit.residuals_)


@pytest.mark.parametrize(
    "formula",
    [
        "y ~ x * site",
        "y ~ x:site + C(batch)",
        "y ~ 0 + site + x",
        "y ~ x - 1",
        "np.exp(y) ~ I(x**2) + center(z) + Q('body mass')",
        "y ~ C(site, Sum) * C(batch)",
    ],
)
def test_least_squares_agrees_with_statsmodels(formula):
    fit, peer = rm.fit(formula, DATA, "ls"), ols(formula, DATA).fit()
    new = DATA.iloc[[5, 5, 40]]
    assert_allclose(pickle.loads(pickle.dumps(fit)).predict(new), peer.predict(new))
    limits = peer.get_prediction(new).conf_int(obs=True)
    assert_allclose(fit.predict_interval(new)[["lower", "upper"]], limits)


def test_several_responses_parameters_and_terms():
    fit = rm.fit("y + z ~ . - batch", DATA, "lts", breakdown=0.1)
    assert fit.coef_.shape == (2, 4) and fit.breakdown == 0.1
    assert fit.joint_test("site").terms == ["site[T.south]", "site[T.west]"]
    assert rm.fit("y ~ x + C(batch)", DATA).joint_test("batch").df_num == 3
    assert "Formula: y + z ~ . - batch" in str(fit.summary())
    assert "Formula" not in str(fit.fit(DATA[["x"]], DATA["y"]).summary())


def test_gaps_are_dropped_and_reported():
    data = DATA.assign(unused=np.nan).astype({"batch": "Int64"})
    data.loc["r3", "x"], data.loc["r7", "site"], data.loc["r9", "batch"] = np.nan, None, pd.NA
    before, formula = data.copy(), "y ~ poly(x, 2) + site + C(batch)"
    with pytest.warns(UserWarning, match=r"3 of 120 rows.*'x', 'site', 'batch' \(rows r3, r7, r9"):
        fit = rm.fit(formula, data)
    complete = DATA.drop(["r3", "r7", "r9"])
    assert_allclose(fit.residuals_, rm.fit(formula, complete).residuals_, atol=1e-7)
    assert fit.diagnostics().index.equals(complete.index) and "Dropped 3" in str(fit.summary())
    assert (
        list(fit.dropped_rows_)
        == list(data.index[np.isnan(fit.predict(data))])
        == ["r3", "r7", "r9"]
    )
    assert fit.predict_interval(data)["lower"].isna().sum() == 3
    pd.testing.assert_frame_equal(data, before)
    with pytest.raises(ValueError, match="r3, r7, r9"):
        rm.fit(formula, data, missing="raise")
    with pytest.raises(ValueError, match="Cannot predict 3"):
        rm.fit(formula, complete, missing="raise").predict(data)


def test_unused_and_unseen_levels():
    levels = ["east", "west", "south", "north"]
    data = DATA.assign(site=pd.Categorical(DATA["site"], levels))
    fit = rm.fit("y ~ x + site + C(batch)", data)
    assert list(fit.feature_names_in_[1:3]) == ["site[T.south]", "site[T.north]"]
    assert_allclose(fit.predict(DATA[:1]), fit.predict(data)[:1])
    assert_allclose(fit.predict(DATA.astype({"batch": float})), fit.predict(data))
    with pytest.raises(ValueError, match="site has the level 'east'"):
        fit.predict(DATA.assign(site="east"))
    with pytest.raises(ValueError, match=r"C\(batch\) has the level 7"):
        fit.predict(DATA.assign(batch=7))
    with pytest.raises(ValueError, match="no column 'site'"):
        fit.predict(DATA[["x", "batch"]])
    with pytest.raises(ValueError, match="'x'"):
        fit.predict(DATA.assign(x="high"))


def test_other_containers():
    expected = rm.fit("y ~ x + site + I(batch**5)", DATA)
    columns = DATA.to_dict("list")
    enum = pl.DataFrame(columns).cast({"site": pl.Enum(["north", "south", "west"])})
    narrow = DATA.astype({"batch": np.int8, "x": object, "site": "string"})
    for data in [
        columns,
        pl.DataFrame(columns),
        enum,
        DATA.convert_dtypes(),
        narrow,
        DATA.set_axis([0] * 120),
    ]:
        fit = rm.fit("y ~ x + site + I(batch**5)", data)
        assert_array_equal(fit.coef_, expected.coef_)
        assert_array_equal(fit.predict(data), expected.predict(DATA))


@pytest.mark.parametrize(
    ("formula", "method"), [("y ~ x * site", "mm"), ("y ~ x + C(batch, Sum)", "mcd")]
)
def test_leverage_uses_the_continuous_columns(formula, method):
    fit = rm.fit(formula, DATA, method, breakdown=0.1)
    assert_allclose(fit.leverage_distances_, rm.MCD().fit(DATA[["x"]]).distances_)


def test_names_and_cells_are_never_run(tmp_path):
    trap = tmp_path / "ran"
    code = f"open({str(trap)!r}, 'w')"
    names = {"x": code, "z": f"a` + {code} + `b", "body mass": f"{{{code}}}", "batch": "C"}
    data = DATA.rename(columns=names).replace("west", f"I({code})")
    fit = rm.fit("y ~ .", data)
    assert_allclose(fit.predict(data), rm.fit("y ~ .", DATA).predict(DATA))
    assert rm.fit("y ~ C(site)", data).coef_.shape == (2,) and not trap.exists()


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ w", {}, "no column 'w'"),
        ("y ~ body mass", {}, "formula cannot be used"),
        ("y ~ lg(x)", {}, "'lg' is not defined"),
        ("y ~ log(x)", {"missing": "raise"}, r"missing values in 'log\(x\)' \(rows r"),
        ("y ~ log(batch)", {}, r"infinity.*'log\(batch\)', at row r0"),
        ("y x", {}, "formula"),
        ("~ x", {}, "needs responses"),
        ("y ~ x | z", {}, "needs responses"),
        ("y ~ 0", {}, "a predictor or an intercept"),
        ("cbind(y, z) ~ x", {}, "not cbind"),
        ("y ~ y + x", {}, "both sides"),
        ("site ~ x", {}, "y has text"),
        ("C(batch) ~ x", {}, "response is a factor"),
        ("y ~ C(z)", {}, "120 levels in 120 rows"),
        ("y ~ day", {}, "holds dates"),
        ("y ~ typed", {}, "numbers as text, and also '<1'"),
        ("y ~ x + lab", {}, "only one level"),
        ("y ~ x + empty", {}, "120 of 120 rows.*'empty'"),
        ("y ~ 0 + x", {"method": "gs"}, "always fits an intercept.*'mm'"),
        ("y ~ x + site", {"method": "cbi"}, r"site\[T.*MMRegression, SRegression, LTSRegression"),
        ("y ~ x", {"method": "ols"}, "method must be one of.*'ls'"),
        ("y ~ x", {"alpha": 0.5}, "no parameter 'alpha'"),
        ("y ~ x", {"fit_intercept": False}, r"0 \+ x"),
        ("y ~ x", {"missing": "omit"}, "missing must be"),
    ],
)
def test_bad_formulas(formula, options, message):
    extra = {"day": pd.date_range("2024-01-01", periods=120), "typed": ["<1", "2", "3"] * 40}
    with pytest.raises(ValueError, match=message):
        rm.fit(formula, DATA.assign(**extra, lab="a", empty=np.nan), **options)


def test_huge_designs_are_refused_before_they_are_built():
    rows = np.arange(300_000)
    data = pd.DataFrame({"y": rows, "id": rows, "a": rows % 900, "b": rows % 901})
    with pytest.raises(ValueError, match="300,000 levels"):
        rm.fit("y ~ C(id)", data)
    with pytest.raises(ValueError, match=r"past the limit.*C\(a\):C\(b\)"):
        rm.fit("y ~ C(a) * C(b)", data)


@pytest.mark.parametrize(
    "formula, message",
    [
        ("y ~ x + x^2", r"Write I\(x\*\*2\)"),
        ("y ~ x + x**2", r"Write I\(x\*\*2\)"),
        ("y ~ I(k^2)", "not a power"),
        ("y - k ~ x", "does no arithmetic"),
        ("y / k ~ x", "does no arithmetic"),
        ("y ~ . - K", "no column 'K'"),
        ("y ~ as.factor(k)", r"Write C\(g\)"),
    ],
)
def test_formulas_that_would_mean_something_else(formula, message):
    x, y = np.random.default_rng(0).normal(size=(2, 40))
    data = {"x": x, "y": y, "k": np.arange(40) % 3}
    with pytest.raises(ValueError, match=message):
        rm.fit(formula, data)
    assert rm.fit("I(y - k) ~ -1 + (x + k)^2 + I(x**2)", data, "ls").coef_.shape == (4,)
