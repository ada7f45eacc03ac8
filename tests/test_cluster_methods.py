"""CBI and CMR: efficiency, resistance, and their reports."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError

import robustmvr as rm
from tests.common import fitted, over, sample, sample_for, slow

METHODS = [rm.CBIRegression(), rm.CMRRegression()]
LITERAL = [rm.CBIRegression(literal=True), rm.CMRRegression(literal=True)]


@pytest.mark.slow
@pytest.mark.parametrize(("estimator", "q"), [(METHODS[0], 1), (METHODS[1], 1), (METHODS[1], 3)])
def test_efficiency_on_clean_data(estimator, q):
    samples = np.random.default_rng(0).normal(size=(60, 1000, 4 + q))
    ours, classical = (
        [fitted(method, Z[:, :4], Z[:, 4:]) for Z in samples]
        for method in (estimator, rm.LeastSquares())
    )
    assert max((fit.weights_ == 0).mean() for fit in ours) < 0.01
    variances = [np.mean([fit.coef_**2 for fit in fits]) for fits in (classical, ours)]
    assert variances[0] / variances[1] > 0.8


@pytest.mark.parametrize("kind", ["vertical", "leverage", "tight", "scattered"])
@pytest.mark.parametrize("n", [50, *slow(500, 5000)])
@over(METHODS)
def test_thirty_percent_outliers_however_far(estimator, n, kind):
    for seed, far in enumerate([30, 1e3, 1e6, 1e12]):
        X, Y, slopes = sample_for(estimator, n, outliers=0, seed=seed)
        bad, signs = slice(3 * n // 10), np.sign(slopes[:, 0])
        if kind == "vertical":
            Y[bad] += far
        elif kind == "leverage":
            X[bad, np.abs(slopes[0]).argmax()] += far
        elif kind == "tight":
            X[bad], Y[bad] = 0.1 * X[bad] + [far, 0, 0], 0.1 * Y[bad] - far * signs
        else:
            X[bad], Y[bad] = far * X[bad], far * np.random.default_rng(9).normal(size=Y[bad].shape)
        fit, error = fitted(estimator, X, Y), 1 / np.sqrt(0.7 * n)
        assert_allclose(fit.coef_, slopes, atol=5 * error)
        assert_allclose(fit.intercept_, 1, atol=5 * error)


@pytest.mark.slow
def test_cbi_intervals_cover():
    samples = np.random.default_rng(0).normal(size=(200, 100, 4))
    cbi = rm.CBIRegression(n_starts=50)
    tables = [cbi.fit(Z[:, :3], Z[:, 3]).coefficient_table_ for Z in samples]
    assert 0.025 < (pd.concat(tables)["p_value"] < 0.05).mean() < 0.08


def test_cbi_scales_follow_their_formulas():
    X, y, _ = sample(80, q=1, outliers=0)
    y[:5] += 30
    fit = rm.CBIRegression(delta=1e9).fit(X, y[:, 0])
    r, n_w = fit.residuals_, fit.weights_.sum()
    sigma = np.median(np.abs(r[5:] - np.median(r[5:]))) / 0.6744897502
    u = np.minimum((r / sigma / 4.685) ** 2, 1)
    ratio = ((r * (1 - u) ** 2) ** 2).sum() / ((1 - u) * (1 - 5 * u)).sum() ** 2
    squares = [sigma**2, 80**2 / 76 * ratio, n_w**2 / (n_w - 4) * ratio]
    assert_allclose(fit.scales_**2, squares, rtol=0.02)  # as if every leverage weight were 1


def test_cmr_is_nearly_equivariant():
    X, Y, _ = sample(400)
    A, C = np.random.default_rng(1).normal(size=(3, 3)), np.array([[2.0, 1], [-1, 3]])
    fit, moved = rm.CMRRegression().fit(X, Y), rm.CMRRegression().fit(X @ A, (Y + X[:, :2]) @ C)
    assert_allclose(A @ moved.coef_.T @ np.linalg.inv(C) - np.eye(3, 2), fit.coef_.T, atol=0.02)
    steep = rm.CMRRegression().fit(X, Y + 1e9 * X[:, :2])
    assert_allclose(steep.coef_ - 1e9 * np.eye(2, 3), fit.coef_, atol=0.02)


@pytest.mark.parametrize("n", [120, *slow(2500)])
@over([*METHODS, *LITERAL])
def test_clusters_agree_with_the_weights_and_the_plots(estimator, n):
    X, Y, _ = sample_for(estimator, n)
    names = [f"${row}\\x$" for row in range(n)]
    fit = pickle.loads(pickle.dumps(fitted(estimator, pd.DataFrame(X, names), Y)))
    labels, minor = fit.cluster_labels_, fit.minor_clusters_
    assert labels[: n // 10].all() and (labels == 0).mean() > 0.45
    assert_array_equal(np.bincount(labels)[1:], minor["size"])
    assert not fit.weights_[np.isin(labels, minor.index[~minor["activated"]])].any()
    assert len(fit.linkage_) == min(n, 2000) - 1 and "inor clusters" in fit.summary()._repr_html_()

    figure, (top, bottom) = plt.subplots(2)
    assert fit.plot_dendrogram(top, max_leaves=25) is top and fit.plot_weights(bottom) is bottom
    figure.canvas.draw()
    assert len(top.get_xticklabels()) == 25
    drawn = np.vstack([line.get_xydata() for line in bottom.lines])
    assert_array_equal(drawn[drawn[:, 0].argsort(), 1], fit.weights_)


@over(METHODS)
def test_the_plots_need_a_fit_and_take_an_exact_one(estimator):
    with pytest.raises(NotFittedError):
        estimator.plot_dendrogram()
    x = np.arange(30.0)
    with pytest.warns(rm.ExactFitWarning):
        fit = fitted(estimator, x[:, None], 2 * x + (x < 3))
    assert fit.cluster_labels_[:3].all()
    fit.plot_dendrogram().figure.canvas.draw()
    with pytest.raises(ValueError, match="max_leaves"):
        fit.plot_dendrogram(max_leaves=1)


@over(METHODS)
def test_a_dummy_column_is_named(estimator):
    X, Y, _ = sample_for(estimator)
    with pytest.raises(ValueError, match=r"'x3'.*MMRegression"):
        fitted(estimator, np.column_stack([X, np.arange(120) % 10 == 0]), Y)
