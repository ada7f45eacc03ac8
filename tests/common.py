"""The estimators that every shared test runs over, and data for them."""

import json
from pathlib import Path

import numpy as np
import pytest
from sklearn.base import clone

import robustmvr as rm

ROBUST = [
    rm.MCDRegression(),
    rm.MCDRegression(breakdown=0.5),
    rm.MCDRegression(reweight="none"),
    rm.MCDRegression(reweight="location"),
    rm.MCDRegression(reweight="regression"),
    rm.LTSRegression(),
    rm.LTSRegression(breakdown=0.5, reweight=False),
    rm.SRegression(),
    rm.SRegression(breakdown=0.25),
    rm.MMRegression(),
    rm.GSRegression(),
    rm.GSRegression(breakdown=0.25),
]
REGRESSIONS = [rm.LeastSquares(), *ROBUST]
SCATTERS = [rm.MCD(), rm.MCD(breakdown=0.5, reweight=False), rm.GSScatter()]
ESTIMATORS = [*REGRESSIONS, *SCATTERS, rm.RobustICA()]
PEERS = json.loads((Path(__file__).parent / "data/peer_fits.json").read_text())


def over(estimators):
    """Run a test once for each estimator."""
    return pytest.mark.parametrize("estimator", estimators, ids=repr)


def having(parameter):
    """The estimators that have a parameter."""
    return [estimator for estimator in ESTIMATORS if parameter in estimator.get_params()]


def fitted(estimator, *data, **parameters):
    return clone(estimator).set_params(**parameters).fit(*data)


def sample(n=120, p=3, q=2, outliers=0.1, seed=0):
    """X, Y and the true slopes (q, p). The first rows are vertical outliers."""
    rng = np.random.default_rng(seed)
    X, slopes = rng.normal(size=(n, p)), rng.normal(size=(q, p))
    Y = X @ slopes.T + 1 + rng.normal(size=(n, q))
    Y[: int(outliers * n)] += rng.normal(15, 2, size=(int(outliers * n), q))
    return X, Y, slopes
