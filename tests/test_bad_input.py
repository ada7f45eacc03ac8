"""Bad input gets a ValueError that names the cause."""

import re

import numpy as np
import pandas as pd
import pytest

import robustmvr as rm
from tests.common import (
    ESTIMATORS,
    LATENT,
    REGRESSIONS,
    ROBUST,
    but,
    fitted,
    over,
    sample,
    sample_for,
    several,
    width,
)

X, Y = rm.datasets.load("pulpfiber", return_X_y=True)


def responses_for(estimator):
    return Y.iloc[:, : width(estimator, 4)]


def with_cell(frame, column, value, dtype=float):
    frame = frame.astype({column: dtype})
    frame.loc[7, column] = value
    return frame


BAD_X = {
    r"NaN.*'X2', at row 7": with_cell(X, "X2", np.nan),
    r"NaN.*'X3', at row 7": with_cell(X, "X3", pd.NA, "Float64"),
    r"NaN.*'X4', at row 7": with_cell(X, "X4", None, object),
    r"NaN.*'x1', at row 6": np.ma.masked_equal(with_cell(X, "X2", -999).to_numpy(), -999),
    r"infinity.*'X1', at row 7": with_cell(X, "X1", -np.inf),
    r"text.*'site'": X.assign(site="north"),
    r"text.*'X1'": with_cell(X, "X1", "1,5", object),
    r"text.*'X2'": X.astype({"X2": str}),
    r"text.*column 'x2'\.": with_cell(X, "X3", "n/a", object).to_numpy().tolist(),
    r"text.*'x0'": X.to_numpy().astype(str),
    r"categories.*'group'": X.assign(group=pd.Categorical(X.index % 3)),
    r"dates.*'day'": X.assign(day=pd.date_range("2020-01-01", periods=62)),
    r"Complex.*'X1'": X.assign(X1=X.X1 + 1j),
    r"constant column: 'one'": X.assign(one=1),
    r"constant column: 'third'": X.assign(third=np.where(X.X1 > 0, 0.1 + 0.2, 0.3)),
    r"collinear columns: copy = 1 \* X2\.": X.assign(copy=X.X2),
    r"collinear columns: mix = 2 \* X1 - 1 \* X3 \+ 5\.": X.assign(mix=2 * X.X1 - X.X3 + 5),
    r"collinear columns: low = -1 \* high \+ 1\.": X.assign(high=X.X1 > 0, low=X.X1 <= 0),
    r"Reshape your data": X.X1.to_numpy(),
    r"0 feature": X[[]],
    r"dim 3": np.ones((62, 2, 2)),
}
BAD_Y = {
    r"y contains NaN.*'Y1', at row 7": with_cell(Y, "Y1", np.nan),
    r"y contains infinity.*'Y4'": with_cell(Y, "Y4", np.inf).Y4,
    r"y has text": ["low", "high"] * 31,
    r"X has 62 rows but y has 61": Y[1:],
    r"different indexes": Y[::-1],
    r"y has collinear columns: total = 1 \* Y1 \+ 1 \* Y2\.": Y.assign(total=Y.Y1 + Y.Y2),
    r"y is None": None,
    r"y must be an array": 3.0,
}


@pytest.mark.parametrize("message", BAD_X)
@over(ESTIMATORS)
def test_bad_predictors(estimator, message):
    if isinstance(estimator, LATENT) and message.startswith(("constant", "collinear")):
        assert np.isfinite(fitted(estimator, BAD_X[message], Y).coef_).all()
        return
    with pytest.raises(ValueError, match=message):
        fitted(estimator, BAD_X[message], responses_for(estimator))


@pytest.mark.parametrize("message", BAD_Y)
@over(several(REGRESSIONS))
def test_bad_responses(estimator, message):
    if isinstance(estimator, LATENT) and "collinear" in message:  # as are shares of a whole
        with pytest.warns(rm.ExactFitWarning, match="follows from the others"):
            fitted(estimator, X, BAD_Y[message])
        return
    with pytest.raises(ValueError, match=message):
        fitted(estimator, X, BAD_Y[message])


@over([estimator for estimator in REGRESSIONS if width(estimator) == 1])
def test_a_method_for_one_response_names_those_for_several(estimator):
    with pytest.raises(ValueError, match="takes one response, but y has 4") as caught:
        fitted(estimator, X, Y)
    named = set(re.findall(r"\w+", str(caught.value).split("for several:")[1])) - {"or"}
    assert named == {type(other).__name__ for other in several(but(REGRESSIONS, *LATENT))}
    with pytest.raises(ValueError, match=r"y contains NaN.*'Y1', at row 7"):
        fitted(estimator, X, with_cell(Y, "Y1", np.nan).Y1)


@over(but(REGRESSIONS, *LATENT))
def test_collinear_in_large_data_and_in_single_precision(estimator):
    predictors, responses, _ = sample_for(estimator, 5000)
    predictors = predictors.astype(np.float32)
    predictors[:, 2] = predictors[:, 0] + predictors[:, 1]
    with pytest.raises(ValueError, match="collinear columns: x2 = "):
        fitted(estimator, predictors, responses)


def test_a_rare_dummy_is_not_taken_for_a_constant():
    predictors, responses, _ = sample(5000)
    predictors[:, 2] = np.arange(5000) == 1
    assert abs(rm.LeastSquares().fit(predictors, responses).residuals_[1]).max() < 1e-10


@over(but(ROBUST, *LATENT))
def test_too_few_rows(estimator):
    n = 6 + width(estimator, 4)
    with pytest.raises(ValueError, match=rf"n_samples={n - 1}.*at least {n} rows"):
        fitted(estimator, X[: n - 1], responses_for(estimator)[: n - 1])
    with pytest.warns(UserWarning, match="barely enough"):
        assert np.isfinite(fitted(estimator, *sample_for(estimator, n, 4, 4)[:2]).coef_).all()


def test_least_squares_needs_only_a_row_per_coefficient():
    with pytest.raises(ValueError, match="at least 5 rows"):
        rm.LeastSquares().fit(*sample(4, 4, 4)[:2])
    with pytest.warns(rm.ExactFitWarning), pytest.warns(UserWarning, match="barely enough"):
        fit = rm.LeastSquares().fit(*sample(5, 4, 4)[:2])
    assert np.isfinite(fit.leverage_distances_).all() and not fit.outliers_.any()


BAD_PARAMETERS = {
    **{name: [0, -2, np.inf, np.nan, "3", None] for name in ["c1", "c2", "c3", "delta"]},
    "alpha": [0, 5, None],
    "threshold": [0, "3"],
    "tuning": [0, "printed"],
    "gamma": [0, 1],
    "loss": ["hampel", None],
    "form": ["S1S", None],
    "literal": ["yes", 1],
    "small_sample": ["yes", None],
    "printed_tuning": [4.685, None],
    "max_components": [0, 1.5, None],
    "n_steps": [0, 1.5],
    "scale": ["qn", 1.0],
    "directions": ["PR1", None],
    "start": ["lts", 3, [1, 2], range(100)],
    "starts": ["all", 500],
    "breakdown": [0, -0.1, 0.51, 25, np.nan, "0.25", None, True],
    "reweight": ["LR", None, 1, ["both"]],
    "trim": [0, 0.975],
    "trim_location": [0, 0.975, "none"],
    "trim_regression": [-0.01, 1],
    "breakdowns": [0.5, (0.5, 0.5), (0.6, 0.2), (0.5, 0.3, 0.1), "ab"],
    "efficiency": [0, 1, 95],
    "fit_intercept": ["yes", None, 0],
    "leverage": ["mcd", True],
    "n_pairs": [0, 0.5, "every", None],
    "n_starts": [0, 2.5, None],
    "n_jobs": [0, 1.5, "all"],
    "random_state": [-1, 0.5, "seed"],
}


@over(ESTIMATORS)
def test_parameters_out_of_range(estimator):
    for name in estimator.get_params():
        for value in BAD_PARAMETERS.get(name, [object()]):
            if name == "breakdown" and value == 0 and isinstance(estimator, LATENT):
                continue  # the classical fit
            with pytest.raises(ValueError, match=f"^{name} must be"):
                fitted(estimator, X, responses_for(estimator), **{name: value})


@over(REGRESSIONS)
def test_bad_input_to_predict(estimator):
    fit = fitted(estimator, X, responses_for(estimator))
    with pytest.raises(ValueError, match="same order"):
        fit.predict(X[X.columns[::-1]])
    with pytest.raises(ValueError, match="NaN"):
        fit.predict(with_cell(X, "X1", np.nan))


def test_least_squares_says_when_it_overflows():
    with pytest.raises(ValueError, match="'Y2' overflows"):
        rm.LeastSquares().fit(X, with_cell(Y, "Y2", 1e300))


def test_mcd_regression_names_a_predictor_that_its_subset_holds_constant():
    with pytest.raises(ValueError, match=r"slope of column 'rare'.*rare = 0"):
        rm.MCDRegression().fit(X.assign(rare=(X.index % 10 == 0) * X.index), Y)
