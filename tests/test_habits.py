"""What an analyst types out of habit, and what happens where two features meet."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import robustmvr as rm
from robustmvr.__main__ import _main

FILE = Path(__file__).parent / "data" / "mtcars.csv"
CARS = pd.read_csv(FILE).assign(pair=np.arange(32) // 1.5)[::-1]
pytestmark = pytest.mark.filterwarnings("ignore:Very few clusters determine")


def cars(formula="mpg ~ wt + hp", data=CARS, **options):
    return rm.fit(formula, data, "ls", **options)


def table(**options):
    return cars(**options).inference().table()


def test_nested_fits_come_in_either_order():
    smaller, larger = cars("mpg ~ wt"), cars(cluster="pair")
    assert_frame_equal(smaller.anova(larger), larger.anova(smaller))


@pytest.mark.parametrize("cluster", [None, np.arange(32) % 20])
def test_the_clusters_of_a_smaller_fit_are_not_ignored(cluster):
    with pytest.raises(ValueError, match="clusters by 'pair'"):
        cars(cluster=cluster).anova(cars("mpg ~ wt", cluster="pair"))


@pytest.mark.parametrize(
    "given",
    [
        ["2 wt - hp", "hp"],
        pd.Series(["2 * wt = hp", "hp = 0"]),
        [{"wt": 2, "hp": -1}, pd.Series({"hp": 1})],
        {"first": "2 wt = hp", "second": "hp"},
        {"first": [0, 2, -1], "second": [0, 0, 1]},
        {"first": {"wt": 2, "hp": -1}, "second": {"hp": 1}},
    ],
)
def test_ways_to_write_contrasts(given):
    found = cars().contrast(given)
    assert_allclose(found, cars().contrast([[0, 2, -1], [0, 0, 1]], values=[[0], [0]]))
    assert not isinstance(given, dict) or found.index.tolist() == list(given)


def test_a_series_without_names_is_a_row_and_a_name_may_start_with_a_number():
    fit = cars("mpg ~ wt + `2 wt`", CARS.assign(**{"2 wt": CARS["hp"]}))
    assert_allclose(fit.contrast(pd.Series([0, 0, 1])), fit.contrast("2 wt"))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("wt = 0, hp = 0", "as a list"),
        ("wt > 0", "no < or >"),
        (pd.DataFrame({"wt": [1, 1], "hp": [1, np.nan]}), "not finite for 'hp'"),
        ({}, "empty"),
    ],
)
def test_unreadable_contrasts_name_the_remedy(given, message):
    with pytest.raises(ValueError, match=message):
        cars().contrast(given)


def test_means_take_names_as_the_formula_has_them():
    fit = cars("I(1e4 * mpg) ~ C(`a:m`) * C(vs)", CARS.rename(columns={"am": "a:m"}))
    expected = fit.adjusted_means(["a:m", "vs"])
    for written in ["`a:m`:vs", "C(`a:m`) * C(vs)"]:
        assert_frame_equal(fit.adjusted_means(written), expected)
    assert "e+05" not in repr(fit.adjusted_means("a:m"))


def test_ways_to_give_weights_and_clusters():
    expected = table(weights="qsec", cluster="pair")
    for form in [lambda name: [name], lambda name: CARS[[name]], lambda name: CARS[[name]].values]:
        assert_frame_equal(table(weights=form("qsec"), cluster=form("pair")), expected)
    panel = CARS.set_index(["pair", "qsec"])
    fit = cars(data=panel, weights="qsec", cluster="pair")
    assert_frame_equal(fit.inference().table(), expected)
    assert_allclose(fit.predict_interval(panel), fit.predict_interval(CARS, weights="qsec"))
    with pytest.raises(ValueError, match="different indexes"):
        cars(weights=CARS[["qsec"]][::-1])


@pytest.mark.parametrize("function", [rm.fit, rm.select])
@pytest.mark.parametrize(
    ("name", "message"),
    [("offset", r"offset\(z\)"), ("sample_weight", "weights="), ("clusters", "cluster=")],
)
def test_a_misplaced_argument_is_shown_its_place(function, name, message):
    with pytest.raises(ValueError, match=message):
        function("mpg ~ wt", CARS, **{name: "hp"})


def test_a_constant_offset_moves_only_the_intercept():
    plain, moved = cars("mpg ~ C(cyl)"), cars("mpg ~ C(cyl) + offset(2) + offset(log(3))")
    assert_allclose(plain.intercept_ - moved.intercept_, 2 + np.log(3))
    assert_allclose(moved.predict(CARS[:3]), plain.predict(CARS[:3]))
    assert_allclose(moved.adjusted_means("cyl"), plain.adjusted_means("cyl"))


def test_a_numbered_name_works_inside_a_call():
    data = CARS.rename(columns={"wt": "car.wt.1", "hp": "hp.2"})
    fit = cars("mpg ~ log(car.wt.1 + 0.5) + offset(hp.2 / 100)", data)
    expected = cars("mpg ~ log(wt + 0.5) + offset(hp / 100)")
    assert_allclose(fit.predict(data), expected.predict(CARS))
    assert fit.anova().index.tolist() == ["log(car.wt.1 + 0.5)"]


def test_an_exact_fit_counts_repeated_rows():
    x = np.arange(20.0)
    with pytest.warns(UserWarning, match="Exact fit: 57 of 60 rows"):
        rm.MMRegression().fit(x[:, None], 2 * x + (x == 7), sample_weight=np.full(20, 3))


def test_a_summary_leaves_blank_what_has_no_error():
    with warnings.catch_warnings(action="ignore"):
        summary = cars("mpg ~ wt + C(cyl)", cluster="cyl").summary()
    for text in [str(summary), summary.to_latex(), summary.to_markdown()]:
        assert "nan" not in text and "by the fit" not in text


def test_a_crowded_summary_keeps_its_cautions_and_sheds_good_leverage():
    fit = cars("mpg ~ wt + hp + qsec + disp")
    text = str(fit.summary())
    assert "Good leverage" in text
    cautions = [f"Doubt {j}." for j in range(26 - len(text.splitlines()))]
    fit._solution = fit._solution._replace(cautions=cautions)
    text = str(fit.summary())
    assert "Good leverage" not in text and all(caution in text for caution in cautions)


def test_the_command_without_terms_and_with_each_warning_once(capsys):
    assert _main([str(FILE), "mpg ~ 1", "--method", "ls", "--cluster", "carb", "--anova"]) == 0
    out, err = capsys.readouterr()
    assert "no terms to test" in out and err.count("Only 6 clusters") == 1


def test_the_scorer_refuses_a_formula_of_the_first_release():
    fit = cars()
    fit._design = replace(fit._design, reading=None)
    with pytest.raises(ValueError, match="Fit it again"):
        rm.robust_scorer(fit, CARS)
