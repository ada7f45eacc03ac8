"""The estimators that every shared test runs over, and data for them."""

import json
import traceback
from pathlib import Path

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.utils import get_tags

import robustmvr as rm
from robustmvr.scatter._base import Scatter
from robustmvr.workflow._methods import METHODS

# A method joins the shared tests, at its default settings, by being a public name.
EACH_METHOD = [kind() for kind in METHODS.values()]
# The regressions on components. They take constant and collinear columns and few rows, and have
# no inference. Components depend on the predictors' units, so they are not affine equivariant.
# test_latent_contract.py tests what they do instead.
LATENT = rm.RobustPCR, rm.RobustPLS
HIGH_BREAKDOWN = [
    *(estimator for estimator in EACH_METHOD if estimator._resistant),
    rm.MCDRegression(breakdown=0.5),
    rm.MCDRegression(reweight="none"),
    rm.MCDRegression(reweight="location"),
    rm.MCDRegression(reweight="regression"),
    rm.LTSRegression(breakdown=0.5, reweight=False),
    rm.SRegression(breakdown=0.25),
    rm.GSRegression(breakdown=0.25),
    rm.LMSRegression(reweight=False),
    rm.OneStepGMRegression(form="mallows"),
]
ROBUST = [
    *HIGH_BREAKDOWN,
    *(estimator for estimator in EACH_METHOD if estimator._robust and not estimator._resistant),
    rm.PenaYohaiRegression(directions="influence-matrix", scale="m"),
    rm.MRegression(loss="bisquare"),
]
REGRESSIONS = [*(estimator for estimator in EACH_METHOD if not estimator._robust), *ROBUST]
_CLASSES = [kind for kind in vars(rm).values() if isinstance(kind, type)]
SCATTERS = [  # the affine equivariant ones
    *(kind() for kind in _CLASSES if issubclass(kind, Scatter) and kind is not rm.OGK),
    rm.MCD(breakdown=0.5, reweight=False),
]
ESTIMATORS = [*REGRESSIONS, *SCATTERS, rm.OGK(), rm.OGK(reweight=False), rm.RobustICA()]
# The default method, those of the five papers, and one estimator of scatter.
MM = rm.MMRegression()
CORE = [
    MM,
    rm.MCDRegression(),
    rm.GSRegression(),
    rm.PenaYohaiRegression(),
    rm.CBIRegression(),
    rm.CMRRegression(),
    rm.MCD(),
]
PEERS = json.loads((Path(__file__).parent / "data/peer_fits.json").read_text())


def slow(*cases):
    """Cases of a `parametrize` that are left to `make test-slow`. A tuple fills several names."""
    rows = (case if isinstance(case, tuple) else (case,) for case in cases)
    return [pytest.param(*row, marks=pytest.mark.slow) for row in rows]


def over(estimators, quick=None):
    """Run a test once for each estimator. Those that are not among `quick` are slow.

    By default a short list is all quick, and of a list longer than CORE only CORE is.
    If that leaves none, the first is quick.
    """
    if quick is None:
        quick = CORE if len(estimators) > len(CORE) else estimators
    chosen = set(map(repr, quick)) & set(map(repr, estimators)) or {repr(estimators[0])}
    cases = [one if repr(one) in chosen else slow(one)[0] for one in estimators]
    return pytest.mark.parametrize("estimator", cases, ids=repr)


def having(parameter):
    """The estimators that have a parameter."""
    return [estimator for estimator in ESTIMATORS if parameter in estimator.get_params()]


def width(estimator, q=2):
    """`q`, unless the estimator is a regression for one response."""
    tags = get_tags(estimator)
    return 1 if tags.regressor_tags and not tags.target_tags.multi_output else q


def several(estimators):
    """Those that take several responses."""
    return [estimator for estimator in estimators if width(estimator) > 1]


def but(estimators, *classes):
    """Those that are of none of these classes."""
    return [estimator for estimator in estimators if not isinstance(estimator, classes)]


def is_raw_lms(estimator):
    """Its fit passes through a few rows, so it is neither precise nor weighted least squares."""
    return isinstance(estimator, rm.LMSRegression) and not estimator.reweight


def fitted(estimator, /, *data, **parameters):
    return clone(estimator).set_params(**parameters).fit(*data)


def sample(n=120, p=3, q=2, outliers=0.1, seed=0):
    """X, Y and the true slopes (q, p). The first rows are vertical outliers."""
    rng = np.random.default_rng(seed)
    X, slopes = rng.normal(size=(n, p)), rng.normal(size=(q, p))
    Y = X @ slopes.T + 1 + rng.normal(size=(n, q))
    Y[: int(outliers * n)] += rng.normal(15, 2, size=(int(outliers * n), q))
    return X, Y, slopes


def sample_for(estimator, n=120, p=3, q=2, **options):
    """A sample with no more responses than the estimator takes."""
    return sample(n, p, width(estimator, q), **options)


def is_ours(error):
    """Whether a ValueError was raised on purpose, by a `raise` in the package."""
    last = traceback.extract_tb(error.__traceback__)[-1]
    inside = Path(rm.__file__).parent in Path(last.filename).parents
    return type(error) is ValueError and inside and last.line.startswith("raise")
