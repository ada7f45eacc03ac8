"""Influence functions against the estimators themselves, on large, evenly spread samples."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import robustmvr as rm
from tests.common import fitted, slow

SMOOTH = rm.SRegression | rm.MMRegression  # weights of 0 and 1 need a finer sample
POINTS = np.array([[0.7, 0.9, -0.4], [2.0, 1.2, 1.3], [3.5, 0.5, 1.0], [-1.0, 5.0, 6.0]])
CASES = [
    (rm.MCDRegression(), None),
    *slow(*[(rm.MCDRegression(reweight=r), None) for r in ["none", "location", "regression"]]),
    *slow((rm.LTSRegression(), None), (rm.GSRegression(), None), (rm.GSRegression(), 3)),
    *[(e, df) for e in [rm.SRegression(), rm.MMRegression()] for df in (None, 3)],
]


@cache
def population(df, power):
    """One predictor and two errors, from a Sobol sequence."""
    uniform = stats.qmc.Sobol(4, seed=0).random_base2(power).clip(1e-12)
    Z = stats.norm.ppf(uniform[:, :3])
    if df:
        Z[:, 1:] /= np.sqrt(stats.chi2.ppf(uniform[:, 3:], df) / df)
    return Z


def estimates(estimator, Z):
    fit = fitted(estimator, Z[:, :1], Z[:, 1:], starts="random", n_starts=10)
    return np.r_[fit.coef_.ravel(), fit.intercept_, fit.residual_covariance_.ravel()]


@pytest.mark.parametrize(("estimator", "df"), CASES, ids=repr)
def test_the_numerical_influence_function(estimator, df):
    pairs = isinstance(estimator, rm.GSRegression)
    Z, share = population(df, 12 if pairs else 18 if isinstance(estimator, SMOOTH) else 21), 0.002
    estimator = estimator.set_params(n_pairs="all") if pairs else estimator
    before, count = estimates(estimator, Z), round(share * len(Z))
    theory = rm.influence_function(estimator, POINTS[:, :1], POINTS[:, 1:], df=df)
    for point, *expected in zip(POINTS, *theory, strict=True):
        after = estimates(estimator, np.vstack([Z, [point] * count]))
        found = (after - before) * (len(Z) + count) / count
        found[4:] /= (before[4] + before[7]) / 2
        expected = np.concatenate([part.ravel() for part in expected])
        assert_allclose(found, expected, rtol=0.05, atol=0.1)


def test_efficiencies_are_the_tuned_ones():
    for q in (1, 4):
        table = rm.asymptotic_efficiency(rm.MMRegression(efficiency=0.9), q=q)
        assert_allclose(table.loc[["slope", "intercept"], "efficiency"], 0.9, atol=1e-5)
    nearly_classical = rm.asymptotic_efficiency(rm.SRegression(breakdown=1e-4), q=2, df=12)
    assert_allclose(nearly_classical["efficiency"], 1, atol=0.005)
