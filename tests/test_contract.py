"""What every estimator promises, whatever its method. The cheaper checks are quick for all."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import chi2
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.utils.estimator_checks import (
    check_dataframe_column_names_consistency,
    parametrize_with_checks,
)

import robustmvr as rm
from tests.common import (
    CORE,
    EACH_METHOD,
    ESTIMATORS,
    LATENT,
    REGRESSIONS,
    but,
    fitted,
    is_raw_lms,
    over,
    sample_for,
    width,
)


def inapplicable(estimator):
    """scikit-learn's checks that cannot apply to a high-breakdown method, with the reasons."""
    found = {
        "check_sample_weight_equivalence_on_dense_data": "It fits 30 predictors to 27 rows. "
        "test_weights.py checks the same on data that determine the slopes."
    }
    if isinstance(estimator, rm.LeastSquares):
        return found
    if width(estimator) == 1:
        return found | {"check_supervised_y_2d": "A y of one column is accepted without a warning."}
    return found | {
        "check_regressor_multioutput": "It fits 10 predictors and 5 responses to 11 rows, which "
        "leaves no row to set aside and no residual covariance to judge one by."
    }


def has_own_rule(estimator):
    """Whether its paper flags rows otherwise than by the chi-square cutoff."""
    testing = rm.PenaYohaiRegression | rm.HadiSimonoffRegression | rm.LMSRegression
    return isinstance(estimator, testing) and not is_raw_lms(estimator)


# Its tiny, discrete samples rightly draw these warnings.
tiny_samples = pytest.mark.filterwarnings(
    "ignore::robustmvr.ExactFitWarning",
    "ignore:.*(barely enough|are tied|are few for|of clean rows)",
)
OTHERS = [estimator for estimator in ESTIMATORS if repr(estimator) not in map(repr, CORE)]


@tiny_samples
@parametrize_with_checks(CORE, expected_failed_checks=inapplicable)
def test_scikit_learn(estimator, check):
    check(estimator)


@pytest.mark.slow
@tiny_samples
@parametrize_with_checks(OTHERS, expected_failed_checks=inapplicable)
def test_scikit_learn_on_the_others(estimator, check):
    check(estimator)


@pytest.mark.filterwarnings("ignore::robustmvr.ExactFitWarning")
@over(ESTIMATORS, quick=ESTIMATORS)
def test_feature_names(estimator):
    check_dataframe_column_names_consistency(type(estimator).__name__, estimator)


@over(REGRESSIONS, quick=REGRESSIONS)
def test_attributes_agree_with_their_definitions(estimator):
    X, Y, _ = sample_for(estimator)
    fit = fitted(estimator, X, Y)
    assert_allclose(fit.predict(X), X @ fit.coef_.T + fit.intercept_)
    assert_allclose(fit.residuals_, Y - fit.predict(X), atol=1e-12)
    squares = (fit.residuals_ @ np.linalg.inv(fit.residual_covariance_) * fit.residuals_).sum(1)
    assert_allclose(fit.residual_distances_**2, squares)
    if has_own_rule(estimator):
        assert_array_equal(fit.outliers_, fit.weights_ == 0)
        assert (fit.outliers_ == (squares > fit.residual_cutoff_**2)).mean() > 0.95
    else:
        assert_array_equal(fit.outliers_, squares > chi2.ppf(0.975, width(estimator)))
    assert_allclose(fit.leverage_cutoff_**2, chi2.ppf(0.975, getattr(fit, "n_components_", 3)))
    assert fit.weights_.shape == fit.leverage_distances_.shape == (120,)
    assert fit.converged_ and fit.n_iter_ >= 1 and not fit.exact_fit_


@over(REGRESSIONS, quick=REGRESSIONS)
def test_shapes_follow_y(estimator):
    X, Y, _ = sample_for(estimator, q=1)
    column, vector = fitted(estimator, X, Y), fitted(estimator, X, Y[:, 0])
    assert column.coef_.shape == (1, 3) and column.predict(X).shape == (120, 1)
    assert vector.coef_.shape == (3,) and vector.predict(X).shape == vector.residuals_.shape
    assert isinstance(vector.intercept_, float) and vector.residual_covariance_.shape == (1, 1)
    assert_array_equal(vector.coef_, column.coef_[0])


@over([estimator for estimator in REGRESSIONS if not is_raw_lms(estimator)])
def test_consistent_at_the_normal(estimator):
    latent = isinstance(estimator, LATENT)  # consistent with all components, and slower
    X, Y, slopes = sample_for(estimator, n=20_000 if latent else 100_000, outliers=0)
    fit = fitted(estimator, X, Y, **{"n_components": 3} if latent else {})
    assert_allclose(fit.coef_, slopes, atol=0.03)
    assert_allclose(fit.residual_covariance_, np.eye(width(estimator)), atol=0.03)
    nominal = chi2.sf(fit.residual_cutoff_**2, width(estimator))
    assert_allclose(fit.outliers_.mean(), nominal, rtol=0.2, atol=2e-5)
    assert nominal < 0.01 if has_own_rule(estimator) else np.isclose(nominal, 0.025)
    assert 0.02 < (fit.leverage_distances_ > fit.leverage_cutoff_).mean() < 0.03


@over(REGRESSIONS, quick=REGRESSIONS)
def test_input_is_neither_changed_nor_kept(estimator):
    X, Y, _ = sample_for(estimator)
    expected = fitted(estimator, X.copy(), Y.copy()).diagnostics()
    fit = fitted(estimator, X, Y)
    assert_array_equal(np.hstack([X, Y]), np.hstack(sample_for(estimator)[:2]))
    X[:], Y[:] = 0, 0
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(fit)).diagnostics(), expected)


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


CONTAINERS = [
    np.ndarray.tolist,
    np.asfortranarray,
    np.ma.masked_array,
    read_only,
    pd.DataFrame,
    pl.DataFrame,
    lambda a: a.astype(np.int32),
    lambda a: a.astype(np.float32),
    lambda a: a.astype(object),
    lambda a: pd.DataFrame(a).astype("Int64"),
    lambda a: pd.DataFrame(a).astype("Float32"),
]


@over(EACH_METHOD)
def test_containers_give_the_same_fit_and_are_not_changed(estimator):
    X, Y = (np.round(1000 * part) for part in sample_for(estimator)[:2])
    expected = fitted(estimator, X, Y).coef_
    for convert in CONTAINERS:
        given = convert(X), convert(Y)
        assert_array_equal(fitted(estimator, *given).coef_, expected)
        assert_array_equal(np.hstack([np.asarray(part, float) for part in given]), np.c_[X, Y])


@over(but(EACH_METHOD, rm.CBIRegression, rm.CMRRegression))
def test_booleans_are_numbers(estimator):
    X, Y, _ = sample_for(estimator)
    frame = pd.DataFrame({"x": X[:, 0], "flag": np.arange(120) % 2 == 0})
    expected = fitted(estimator, frame.astype(float), Y).coef_
    for given in [frame, frame.convert_dtypes(), pl.DataFrame(frame.to_dict("list"))]:
        fit = fitted(estimator, given, Y)
        assert_array_equal(fit.coef_, expected)
        assert list(fit.feature_names_in_) == ["x", "flag"]


@over(REGRESSIONS, quick=REGRESSIONS)
def test_unfitted(estimator):
    for method in ["summary", "diagnostics", "plot"]:
        with pytest.raises(NotFittedError):
            getattr(clone(estimator), method)()


@over(REGRESSIONS)
def test_a_failed_fit_keeps_the_last_and_a_new_one_replaces_it(estimator):
    X, Y = rm.datasets.load("pulpfiber", return_X_y=True)
    Y = Y.iloc[:, : width(estimator, 4)]
    fit = fitted(estimator, X, Y)
    before = str(fit.summary())
    with pytest.raises(ValueError, match="constant"):
        fit.fit(X * 0 if isinstance(estimator, LATENT) else X.assign(one=1), Y)
    assert str(fit.summary()) == before and fit.predict(X).shape == Y.shape
    assert len(fit.fit(*sample_for(estimator)[:2]).diagnostics()) == 120
