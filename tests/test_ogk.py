"""OGK against robustbase's covOGK."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import chi2

import robustmvr as rm
from tests.common import sample

PEER = json.loads((Path(__file__).parent / "data/ogk_fits.json").read_text())


@pytest.mark.parametrize("case", PEER)
def test_agrees_with_robustbase(case):
    (name, steps), peer = case.split(), PEER[case]
    data = rm.datasets.load(name)
    raw, final = (rm.OGK(n_steps=int(steps), reweight=r).fit(data) for r in (False, True))
    assert_allclose(raw.location_, peer["center"], rtol=1e-8)
    assert_allclose(raw.covariance_.ravel(), peer["cov"], rtol=1e-8)
    assert data.index[final.weights_ == 0].tolist() == peer["dropped"]
    assert_allclose(final.location_, peer["wcenter"], rtol=1e-8)
    consistency = 0.9 / chi2.cdf(chi2.ppf(0.9, data.shape[1]), data.shape[1] + 2)
    assert_allclose(final.covariance_.ravel() / consistency, peer["wcov"], rtol=1e-8)


@pytest.mark.parametrize("reweight", [False, True])
def test_consistent_and_free_of_units(reweight):
    truth, units = np.array([[4, 1.5, 0], [1.5, 1, 0], [0, 0, 1]]), np.array([1e-9, -1, 1e9])
    Z = np.random.default_rng(0).multivariate_normal(np.zeros(3), truth, size=100_000)
    fit, moved = (rm.OGK(reweight=reweight).fit(data) for data in (Z, (Z + 3) * units))
    assert_allclose(fit.covariance_, truth, atol=0.06)
    assert_allclose(moved.distances_, fit.distances_, rtol=1e-6)


@pytest.mark.parametrize("reweight", [False, True])
def test_huge_values_and_ties(reweight):
    Z = sample(200)[0]
    Z[:20] = 1e300
    fit = rm.OGK(reweight=reweight).fit(Z)
    assert fit.outliers_[:20].all() and np.abs(fit.location_).max() < 0.5
    Z[50:, 1] = 7
    with pytest.warns(rm.ExactFitWarning, match="x1 = 7"):
        assert rm.OGK(reweight=reweight).fit(Z).outliers_[:50].all()
