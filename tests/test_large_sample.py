"""Standard errors from sums equal those that are found row by row. The data are synthetic."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import robustmvr as rm
from robustmvr.inference._large_sample import SummedVariances
from robustmvr.regression import _uncertainty


def rows(n=34_000):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(n, 4)), columns=["a", "b", "y", "v"])
    data["w"], data["rare"] = rng.uniform(0.5, 2, n), np.arange(n) >= n - 4
    data["y"] *= 1 + data["a"].abs() / 2
    data.loc[:2000, "y"] += 12
    data.loc[:3, ["a", "v"]] = 1e200
    return data


def bent(n=34_000):
    """A seventh of the rows lie where a wide loss slides towards them."""
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(n, 2)), columns=["a", "y"])
    data.loc[: n // 7] = data.loc[: n // 7] / 10 + 4
    return data


@pytest.mark.filterwarnings("ignore:(Over a quarter|A masked group)")
@pytest.mark.parametrize(
    ("formula", "data", "method", "options", "source"),
    [
        ("y + v ~ a + b + rare", rows, "mm", {}, "the fit"),
        ("y ~ 0 + a + b", rows, "mm", {"weights": "w"}, "the fit"),
        ("y + v ~ a + b", rows, "mcd", {}, "an M-step"),
        ("y ~ a", bent, "mcd", {}, "least squares on the regular"),
    ],
)
def test_sums_give_the_same_table_and_test(formula, data, method, options, source, monkeypatch):
    fit = rm.fit(formula, data(), method, **options)
    summed, test = fit.inference(), fit.joint_test()
    assert isinstance(summed._source, SummedVariances) and test.method.startswith(source)
    monkeypatch.setattr(_uncertainty, "is_large", lambda table: False)
    fit._inference = None
    assert not isinstance(fit.inference()._source, SummedVariances)
    assert_allclose(summed.table(), fit.inference().table(), rtol=1e-6)
    assert_allclose(summed.cov_params(), fit.inference().cov_params(), rtol=1e-6, atol=1e-14)
    assert_allclose(summed.by_term["df"], fit.inference().by_term["df"], rtol=1e-6)
    assert_allclose(test[1:5], fit.joint_test()[1:5], rtol=1e-6)


def test_leverage_from_a_sample_agrees_with_the_mcd_of_all_rows():
    X, Y, *_ = rm.designs.Leverage(n=70_000, p=3, q=1, fraction=0.2)(np.random.default_rng(0))
    found = rm.MMRegression().fit(X, Y).leverage_distances_
    whole = rm.MCD(breakdown=0.5).fit(X).distances_
    assert np.quantile(np.abs(found - whole) / np.maximum(whole, 1), 0.999) < 0.01
