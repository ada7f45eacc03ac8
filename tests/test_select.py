"""The choice of terms, and the score for cross-validation. Generated data are synthetic."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.dummy import DummyRegressor
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, KFold, LeaveOneOut, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import robustmvr as rm
from robustmvr.foundations._losses import efficient_loss
from robustmvr.workflow._select import Ruler, design_effect, m_step, optimism

DATA = Path(__file__).parent / "data"
BAD = np.arange(100) < 10


def table(shift=0):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(100, 5)), columns=["x", "u", "z", "e", "f"])
    data["g"] = rng.choice(list("bcd"), 100)
    return data.assign(y=2 * data.x + data.e + shift * BAD, v=data.f - data.x)


@pytest.mark.parametrize("case", json.loads((DATA / "select_steps.json").read_text()))
def test_least_squares_takes_the_steps_of_r(case):
    data = pd.read_csv(DATA / f"{case['data']}.csv")
    options = {k: case[k] for k in ("direction", "keep", "penalty", "weights") if k in case}
    found = rm.select(case["formula"], data, "ls", **options)
    assert found.path["change"].tolist()[1:] == case["changes"]
    assert_allclose(len(data) * (found.path["rfpe"] - 1), case["cp"], rtol=1e-7)
    assert_allclose(found.best.predict(data), case["fitted"], rtol=1e-9)


@pytest.mark.parametrize("q", [1, 3])
def test_the_penalty_is_the_optimism_of_the_loss(q):
    rng, n, k, ruler = np.random.default_rng(0), 200, 5, Ruler(efficient_loss(q, 0.5, 0.95))
    X, gaps, ratios = rng.normal(size=(n, k)), [], []
    for E in rng.normal(size=(300, n, q)):
        residuals = m_step(X, E, ruler, np.ones(n), np.ones(n, bool))
        new = rng.normal(size=(n, q))
        new_loss, new_ideal, own_loss, own_ideal = (
            ruler.rho(np.square(r).sum(axis=1)).sum()
            for r in (new - (E - residuals), new, residuals, E)
        )
        gaps.append((new_loss - new_ideal) - (own_loss - own_ideal))
        ratios.append(optimism(np.square(residuals).sum(axis=1), q, k, ruler))
    assert abs(np.mean(gaps) - 2 * k * q * np.mean(ratios)) < 3 * np.std(gaps) / np.sqrt(300)


def only_for_outliers():
    data = table(10)
    yield data.assign(z=1 * BAD), "z"
    yield data.assign(g=data.g.mask(BAD, "a")), "g"
    yield data.assign(z=data.z + 20 * BAD), "z"
    x = data.x.mask(BAD, 5 + data.x / 2)
    yield data.assign(x=x, y=2 * x + data.e + BAD * x**2 / 2), "I(x ** 2)"


@pytest.mark.parametrize(("data", "term"), list(only_for_outliers()))
@pytest.mark.parametrize(("left", "direction"), [("y", "both"), ("y + v", "forward")])
def test_a_term_that_only_outliers_support_is_left_out(data, term, left, direction):
    formula = f"{left} ~ x + {term}"
    found = rm.select(formula, data, direction=direction)
    assert found.terms == ["x"]
    assert set(range(10)) <= set(found.set_aside)
    assert term in found.doubtful
    assert term in rm.select(formula, data, "ls").terms


def test_keep_overrules_and_a_large_group_is_no_outlier():
    data = table(10).assign(z=1 * BAD)
    assert rm.select("y ~ x + z", data, keep="z").terms == ["x", "z"]
    assert "use keep" in repr(rm.select("y ~ x + z", data))
    data = table()
    assert rm.select("y ~ x + g", data.assign(y=data.y + 20 * (data.g == "b"))).terms == ["x", "g"]


def test_a_term_that_outliers_hide_is_found():
    data = table()
    data.loc[:4, "x"], data.loc[:4, "y"] = 20 + data.z[:5], data.e[:5] - 2
    assert "x" not in rm.select("y ~ x + u", data, "ls").terms
    assert "x" in rm.select("y ~ x + u", data).terms


def test_a_forward_search_passes_strong_terms_first():
    data = table().assign(y=lambda d: 1000 * d.x + 900 * d.z + d.e)
    path = rm.select("y ~ u + g + x + z", data, direction="forward").path
    assert set(path["change"][1:3]) == {"+ x", "+ z"}


def test_mixing_the_responses_changes_nothing():
    data, formula = table(10), "y + v ~ x * g + u + z"
    first = rm.select(formula, data)
    second = rm.select(formula, data.assign(y=1e6 * (data.y + data.v), v=data.v + 7))
    assert first.path["change"].equals(second.path["change"])
    assert_allclose(first.path["rfpe"], second.path["rfpe"], rtol=1e-5)


@pytest.mark.parametrize("direction", ["both", "backward"])
def test_marginality(direction):
    data = table().assign(y=lambda d: d.x * d.u + d.z**2 + d.e)
    found = rm.select("y ~ x * u + z + I(z**2)", data, "ls", direction=direction)
    assert len(found.terms) == 5
    found = rm.select("v ~ x + u * C(g)", data, "ls", direction=direction, keep=["g:u"])
    assert found.terms == ["x", "u", "C(g)", "u:C(g)"]


def test_the_best_fit_has_the_rows_and_the_scope_of_the_full_one():
    def twice(values):
        return 2 * values

    data = table().rename(columns={"x": "a b"}).set_axis([7] * 100)
    data.iloc[:5, data.columns.get_loc("u")] = np.nan
    before, formula = data.copy(), "{y + 1} ~ twice(center(`a b`)) + u"
    with pytest.warns(UserWarning, match="Dropped 5 of 100 rows.*'u'") as caught:
        found = rm.select(formula, data, penalty=10)
    assert len(caught) == 1
    assert data.equals(before)
    best = pickle.loads(pickle.dumps(found)).best
    assert (len(best.weights_), len(best.dropped_rows_), len(found.terms)) == (95, 5, 1)
    again = rm.fit(found.formula, data[5:])
    assert_allclose(best.predict(data[["a b"]]), again.predict(data), atol=1e-6)
    assert found.formula in repr(best.summary())
    with pytest.raises(ValueError, match="would have to drop"):
        rm.select(formula, data, missing="raise")


def test_weights_offsets_and_clusters_reach_the_fit():
    data = table(30).assign(w=np.resize([0, 1, 4, 9], 100), site=np.arange(100) // 2)
    options = {"weights": "w", "cluster": "site"}
    found = rm.select("y ~ x + u + offset(2 * x)", data, penalty=8, **options)
    assert found.formula == "y ~ 1 + offset(2 * x)"
    assert_allclose(found.best.intercept_, rm.fit(found.formula, data, **options).intercept_)
    assert found.best._design.cluster == "site"


def test_the_design_effect_of_repeated_rows_is_their_number():
    x, e = np.random.default_rng(0).normal(size=(2, 1000, 1)).repeat(5, axis=1)
    effect = design_effect(x, np.ones_like(x), e, np.arange(5000) // 5)
    assert_allclose(effect, 5, rtol=0.01)


@pytest.mark.parametrize("method", ["mcd", "lts", "guarded", "m"])
def test_other_methods(method):
    found = rm.select("y ~ x + z", table(10).assign(z=1 * BAD), method)
    assert (found.terms, found.best._name) == (["x"], method)


def test_without_an_intercept_and_without_terms():
    assert rm.select("y ~ 0 + x + u", table(), penalty=8).formula == "y ~ 0 + x"
    assert len(rm.select("y ~ 1", table()).plot().get_yticks()) == 1


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ x", {"keep": "u"}, "keep names 'u'"),
        ("y ~ x", {"direction": "up"}, "direction"),
        ("y ~ x", {"penalty": -1}, "penalty"),
        ("y ~ x + e", {}, "exactly"),
        ("y ~ 0 + u", {"penalty": 50}, "No term"),
    ],
)
def test_refusals(formula, options, message):
    with pytest.raises(ValueError, match=message):
        rm.select(formula, table(), "ls", **options)


def test_the_score_is_the_standard_deviation_of_normal_errors_and_counts_bias():
    y, X = np.random.default_rng(0).normal(0, 3, 100_000), np.zeros((100_000, 1))
    zero = DummyRegressor(strategy="constant", constant=0).fit(X, y)
    assert_allclose(rm.robust_scorer(zero, X, y), -3, rtol=0.01)
    assert rm.robust_scorer(zero, X, y + 10) < -10


@pytest.mark.parametrize("responses", ["y", ["y", "v"]])
def test_the_score_prefers_the_robust_fit_in_any_units(responses):
    data, folds = table(-40), KFold(3, shuffle=True, random_state=0)
    X, Y = data[["x"]].add(10 * BAD, axis=0), data[responses]
    scorer = pickle.loads(pickle.dumps(rm.robust_scorer))
    ls, mm = (make_pipeline(StandardScaler(), m) for m in (LinearRegression(), rm.MMRegression()))

    def score(model, Y, scoring=scorer):
        return cross_val_score(model, X, Y, cv=folds, scoring=scoring, error_score="raise").mean()

    assert score(ls, Y, None) > score(mm, Y, None)
    assert score(ls, Y) < score(mm, Y)
    units = np.array([1e6, 1][: Y.ndim])
    assert_allclose(score(ls, Y * units.squeeze()), score(ls, Y) * units.prod() ** (1 / Y.ndim))


def test_a_formula_is_scored_on_its_left_side():
    data = table().assign(size=lambda d: np.exp(d.y))
    plain = rm.robust_scorer(rm.fit("y ~ x", data, "ls"), data)
    model = rm.FormulaRegression("log(size) ~ x", "ls")
    renamed = data.rename(columns={"x": "raw"})
    pipeline = make_pipeline(FunctionTransformer(lambda d: d.assign(x=d.raw)), model)
    search = GridSearchCV(pipeline, {}, cv=2, scoring=rm.robust_scorer).fit(renamed)
    assert_allclose(rm.robust_scorer(search, renamed), plain)
    model.fit(data)
    for X, y in [(data, data["size"]), (data, data.y), (data[["x"]], data["size"])]:
        assert_allclose(rm.robust_scorer(model, X, y), plain)
    gaps = data.assign(x=data.x.mask(BAD))
    assert_allclose(rm.robust_scorer(model, gaps), rm.robust_scorer(model, data[10:]))


def test_small_folds_counts_and_bad_input():
    data = table()[:12]
    X, Y, counts = data[["x"]], data[["y", "v"]], np.arange(12) % 4
    scores = cross_val_score(LinearRegression(), X, Y, cv=LeaveOneOut(), scoring=rm.robust_scorer)
    assert ((scores < 0) & np.isfinite(scores)).all()
    fit, rows = LinearRegression().fit(X, Y), data.index.repeat(counts)
    repeated = rm.robust_scorer(fit, X.loc[rows], Y.loc[rows])
    assert_allclose(rm.robust_scorer(fit, X, Y, counts), repeated)
    for arguments, message in [([], "as y"), ([Y.y], "shape"), ([Y, -counts], "sample_weight")]:
        with pytest.raises(ValueError, match=message):
            rm.robust_scorer(fit, X, *arguments)


@pytest.mark.parametrize("levels", [5, 8])
def test_one_effective_treatment_of_several_is_no_group_of_outliers(levels):
    rng, g = np.random.default_rng(levels), np.arange(120) % levels
    data = {"g": g, "y": 8 * (g == 1) + rng.normal(size=120)}
    assert rm.select("y ~ C(g)", data).terms == ["C(g)"]
    assert not rm.select("y ~ z", data | {"z": 1 * (g == 1)}).terms
