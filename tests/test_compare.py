"""compare and monitor."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import robustmvr as rm
from robustmvr.workflow._methods import METHODS
from tests.common import sample


def test_compare_gives_each_methods_own_fit():
    X, Y, _ = sample(q=1)
    result = rm.compare(X, Y[:, 0])
    usual = {name: kind for name, kind in METHODS.items() if name not in ("pcr", "pls")}
    assert list(result.fits) == list(usual)
    for name, kind in usual.items():
        fit = kind().fit(X, Y[:, 0])
        assert_array_equal(result.coefficients[name], [fit.intercept_, *fit.coef_])
        assert_array_equal(result.outliers[name], fit.outliers_)
        assert result.scales.loc["y", name] ** 2 == pytest.approx(fit.residual_covariance_.item())
    assert len(result.plot().lines[0].get_xdata()) == result.table["flagged"].sum()


def test_compare_lists_refusals_and_warnings_as_text():
    X, Y, _ = sample()
    X[:, 0], Y[:, 1] = np.arange(120) > 116, X[:, 1]
    result = rm.compare(X, Y, {"<b>": "cmr", "$^$": "mm"})
    assert "x0" in result.failures["<b>"] and "xact" in result.warnings["$^$"][0]
    assert "&lt;b&gt; cannot fit" in result._repr_html_()
    result.plot().figure.canvas.draw()


@pytest.mark.parametrize("tool", [rm.compare, lambda X, y: rm.monitor("s", X, y)])
def test_bad_data_are_refused_once(tool):
    with pytest.raises(ValueError, match=r"^X contains NaN"):
        tool([[1.0], [np.nan]], [1, 2])


def test_the_jump_is_at_the_share_of_outliers():
    X, Y, _ = sample(n=200, outliers=0.2)
    Y[:40] *= 1000
    estimator, values = rm.LTSRegression(reweight=False), [0.3, 0.1, 0.15, 0.25]
    trace = rm.monitor(estimator, X, Y, values=values)
    assert trace.largest_jump == (0.15, 0.25) and "between 0.15 and 0.25" in repr(trace)
    alone = rm.LTSRegression(breakdown=0.3, reweight=False).fit(X, Y)
    assert_array_equal(trace.residual_distances[0.3], alone.residual_distances_)
    assert trace.fits[0.3].diagnostics().equals(alone.diagnostics())
    assert not hasattr(estimator, "coef_")


def test_monitor_draws_exact_fits_and_huge_values():
    X, Y, _ = sample(q=1)
    Y = np.where(np.arange(120) < 20, 1e300, X[:, 0])
    trace = rm.monitor("lts", X, Y, values=[0.3, 0.4, 0.5])
    assert trace.table["change"].max() == 0
    for draw in (trace.plot, trace.plot_coefficients):
        draw().figure.canvas.draw()


@pytest.mark.parametrize(
    "arguments, message",
    [
        ({"estimator": "cbi"}, "among 'delta', 'tuning'"),
        ({"estimator": rm.MCD()}, "not one of robustmvr's regressions"),
        ({"values": [0.2, 0.7]}, "breakdown must be"),
        ({"values": 0.2}, "two or more numbers"),
        ({"parameter": "fit_intercept", "values": [True, False]}, "two or more numbers"),
    ],
)
def test_bad_arguments_of_monitor(arguments, message):
    X, Y, _ = sample(q=1)
    with pytest.raises(ValueError, match=message):
        rm.monitor(**{"estimator": "s", "X": X, "y": Y} | arguments)
