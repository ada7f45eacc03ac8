"""Summaries, diagnostics, plots and the widget."""

from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.text import Text

import robustmvr as rm
from tests.common import PEERS, REGRESSIONS, fitted, over, sample, width

X, Y = rm.datasets.load("pulpfiber", return_X_y=True)


@pytest.mark.parametrize("name", PEERS)
def test_data_sets(name):
    predictors, responses = rm.datasets.load(name, return_X_y=True)
    assert list(predictors) == PEERS[name]["predictors"]
    assert list(responses) == PEERS[name]["responses"]
    assert predictors.index[0] == 1 and len(predictors.attrs["citation"]) > 40


def test_the_four_kinds():
    x, y, slopes = sample(n=5000, outliers=0)
    x[:4], y[:4] = 0, 1
    x[[1, 3]] = 10
    y[:4] += x[:4] @ slopes.T + [[0], [0], [50], [50]]
    kinds = rm.MCDRegression().fit(x, y).diagnostics()["kind"]
    assert list(kinds[:4]) == ["regular", "good leverage", "vertical outlier", "bad leverage"]


def test_least_squares_leverage_is_robust_and_ignores_dummies():
    predictors, response = rm.datasets.load("hbk", return_X_y=True)
    fit = rm.LeastSquares().fit(predictors.assign(dummy=predictors.index % 9 == 0), response)
    assert list(predictors.index[fit.leverage_distances_ > 10]) == list(range(1, 15))


@over(REGRESSIONS)
def test_the_users_text_stays_text(estimator):
    labels = [f"$<i>{row}\\x$" for row in X.index]
    predictors = X.set_axis(labels).rename(columns={"X1": "<script>"})
    fit = fitted(estimator, predictors, Y.set_axis(labels).iloc[:, : width(estimator, 4)])
    assert list(fit.diagnostics().index) == labels
    assert "<script>" in str(fit.summary())
    html = fit.summary()._repr_html_()
    assert "<script>" not in html and "<i>" not in html and "&lt;i&gt;52" in html
    ax = fit.plot()
    ax.figure.canvas.draw()
    assert labels[51] in [text.get_text() for text in ax.texts]


@pytest.mark.parametrize("name", PEERS)
def test_the_map_labels_the_outliers_without_overlap(name):
    predictors, responses = rm.datasets.load(name, return_X_y=True)
    fit = rm.MCDRegression().fit(predictors, responses)
    ax = fit.plot()
    ax.figure.canvas.draw()
    shown = [text for text in ax.texts if text.get_visible()]
    assert {text.get_text() for text in shown} >= set(map(str, predictors.index[fit.outliers_]))
    boxes = [Text.get_window_extent(text) for text in shown]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


def test_the_map_draws_every_row_and_both_cutoffs_on_the_given_axes():
    fit, ax = rm.MCDRegression().fit(X[["X1", "X4"]], Y), plt.subplots()[1]
    assert fit.plot(ax, n_labels=0) is ax and not ax.texts
    vertical, horizontal, *kinds = ax.lines
    assert round(vertical.get_xdata()[0], 2) == 2.72 and round(horizontal.get_ydata()[0], 2) == 3.34
    drawn = np.vstack([line.get_xydata() for line in kinds]).tolist()
    assert sorted(drawn) == sorted(np.c_[fit.leverage_distances_, fit.residual_distances_].tolist())
