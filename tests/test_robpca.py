"""ROBPCA against scikit-learn, rrcov, brute force and its own properties."""

import json
import pickle
import tracemalloc
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import subspace_angles
from scipy.stats import chi2
from sklearn.decomposition import PCA
from sklearn.exceptions import NotFittedError
from sklearn.utils.estimator_checks import check_estimator

import robustmvr as rm
from robustmvr.foundations._distances import consistency_factor
from robustmvr.latent._robpca import RobustPCA, orthogonal_cutoff, span, univariate_mcd

RRCOV = json.loads((Path(__file__).parent / "data/robpca.json").read_text())
SHAPES = pytest.mark.parametrize(("n", "p"), [(60, 6), (40, 150)])


def low_rank(n, p, k=2, noise=0.1, seed=0):
    rng = np.random.default_rng(seed)
    scores = rng.normal(size=(n, k)) * np.arange(k, 0, -1)
    return scores @ rng.normal(size=(k, p)) + noise * rng.normal(size=(n, p)) + rng.normal(size=p)


def degrees(A, B):
    return np.degrees(subspace_angles(np.transpose(A), np.transpose(B)).max())


def real(name):
    if name == "meats":
        return rm.datasets.load(name, return_X_y=True)[0].to_numpy()
    return rm.datasets.load(name).to_numpy() if name == "hbk" else np.array(RRCOV["rows"], float)


def test_scikit_learns_checks():
    check_estimator(RobustPCA(), on_skip=None)


@pytest.mark.parametrize(
    ("name", "k"), [("hbk", 4), ("hbk", 0.99), ("meats", 3), ("meats", 20), ("wide", 5)]
)
def test_without_trimming_it_is_scikit_learns_pca(name, k):
    X = real(name)
    ours, theirs = RobustPCA(k, breakdown=0).fit(X), PCA(k, svd_solver="full").fit(X)
    for attribute in ["mean_", "explained_variance_", "explained_variance_ratio_", "n_components_"]:
        assert_allclose(getattr(ours, attribute), getattr(theirs, attribute), rtol=1e-8)
    assert_allclose(ours.components_, theirs.components_, atol=1e-8)
    assert_allclose(scores := ours.transform(X), theirs.transform(X), atol=1e-8)
    assert_allclose(ours.inverse_transform(scores), theirs.inverse_transform(scores), atol=1e-8)
    assert_allclose(ours.scree_[:2], theirs.explained_variance_[:2])


@pytest.mark.parametrize("name", ["hbk", "meats", "wide"])
def test_the_subspace_and_the_flags_are_near_those_of_rrcov(name):
    """Neither program has one answer, so five of our seeds meet five of its orders of the rows."""
    X, angles, agreement = real(name), [], []
    for seed, peer in enumerate(RRCOV[name]):
        fit = RobustPCA(2, random_state=seed).fit(X)
        flags = np.isin(np.arange(1, len(X) + 1), peer["flagged"])
        angles.append(degrees(fit.components_, peer["components"]))
        agreement.append((fit.outliers_ == flags).mean())
        planted = {"hbk": 14, "meats": 0, "wide": 8}[name]
        assert fit.outliers_[:planted].all() and flags[:planted].all()
    among = [degrees(a["components"], b["components"]) for a, b in combinations(RRCOV[name], 2)]
    assert np.median(angles) < max(5, *among)
    assert np.median(agreement) >= (1 if name == "hbk" else 0.95)
    distances = np.array(RRCOV[name][0]["distances"])
    cutoff = orthogonal_cutoff(distances, len(X) // 2 + 1)
    assert_allclose(cutoff, RRCOV[name][0]["cutoff"], rtol=1e-5)


def test_the_univariate_mcd_is_that_of_the_best_of_all_subsets():
    values = np.random.default_rng(0).standard_t(2, size=(10, 9))
    values[:3, 0], values[2:5, 1] = 1e100, -1e100
    for row, location, scale in zip(values, *univariate_mcd(values, 6), strict=True):
        best = min(combinations(row, 6), key=np.var)
        limit = chi2.ppf(0.975, 1) * np.var(best) * consistency_factor(6 / 9, 1)
        kept = row[(row - np.mean(best)) ** 2 <= limit]
        assert_allclose(location, kept.mean())
        assert_allclose(scale**2, kept.var() * consistency_factor(0.975, 1))


def test_with_all_components_it_is_the_mcd():
    fit, mcd = RobustPCA(4).fit(X := real("hbk")), rm.MCD().fit(X)
    assert_allclose(fit.score_distances_, mcd.distances_)
    assert not fit.orthogonal_distances_.any() and fit.orthogonal_cutoff_ == 0


@SHAPES
@pytest.mark.parametrize("factor", [1, -1e-120, 1e120])
def test_orthogonal_equivariance(n, p, factor):
    X, rng = low_rank(n, p, 3), np.random.default_rng(1)
    X[:6] += rng.normal(size=(6, p))
    X[20:30] = X[30:40]
    Q, shift = np.linalg.qr(rng.normal(size=(p, p)))[0], 100 * rng.normal(size=p)
    fit, moved = RobustPCA(3).fit(X), RobustPCA(3).fit(factor * (X @ Q + shift))
    assert_allclose(moved.location_ / factor, fit.location_ @ Q + shift)
    assert_allclose(np.abs(moved.components_ @ Q.T @ fit.components_.T), np.eye(3), atol=1e-8)
    assert_allclose(moved.explained_variance_, factor**2 * fit.explained_variance_)
    assert_allclose(moved.orthogonal_distances_, abs(factor) * fit.orthogonal_distances_)
    assert_allclose(moved.new_orthogonal_cutoff_, abs(factor) * fit.new_orthogonal_cutoff_)
    assert_array_equal(moved.outliers_, fit.outliers_)


@pytest.mark.parametrize("seed", range(5))
def test_ties_are_not_broken_by_rounding(seed):
    rng = np.random.default_rng(seed)
    X = rng.integers(3, size=(50, 4)) * [4.0, 3, 1, 1]
    Q = np.linalg.qr(rng.normal(size=(4, 4)))[0]
    fit, moved = RobustPCA(2).fit(X), RobustPCA(2).fit(X @ Q + 0.1)
    assert_allclose(moved.orthogonal_distances_, fit.orthogonal_distances_, atol=1e-9)
    assert_allclose(moved.score_distances_, fit.score_distances_, atol=1e-9)
    assert_array_equal(moved.outliers_, fit.outliers_)


@SHAPES
@pytest.mark.parametrize("size", [1e100, 1e300, 1.7e308])
@pytest.mark.parametrize("kind", ["cells", "rows", "copies"])
def test_huge_outliers_do_no_more_than_large_ones(n, p, size, kind):
    def fit_with(value):
        X, pattern = low_rank(n, p), np.random.default_rng(1).uniform(-1, 1, (6, p))
        if kind == "cells":
            X[range(6), range(6)] = value
        else:
            X[:6] = value * (pattern if kind == "rows" else pattern[0])
        return RobustPCA(2).fit(X)

    fit, large = fit_with(size), fit_with(1e5)
    assert fit.outliers_[:6].all() and (fit.orthogonal_distances_[:6] > size / 1e10).all()
    # Past 1e100 a row is shrunk as a whole, and its ordinary cells can tip a borderline row.
    tolerance = 0.01 if kind == "cells" and size > 1e100 else 1e-8
    assert_allclose(fit.components_, large.components_, atol=tolerance)
    assert_allclose(fit.explained_variance_, large.explained_variance_, rtol=tolerance)
    if p == 6 and kind == "rows":
        fit.plot(Figure().add_subplot()).figure.draw_without_rendering()


@SHAPES
@pytest.mark.parametrize("offset", [0, 1e6])
@pytest.mark.parametrize("size", [1e-4, 1, 1e100])
def test_rounding_error_is_no_distance(n, p, offset, size):
    X = low_rank(n + 20, p, noise=0)
    X[:5] += size * np.random.default_rng(1).normal(size=(5, p))
    X[5] = X[6] + 1e90 * (X[7] - X[8])  # in the subspace, but far out
    X += offset
    fit = RobustPCA(2).fit(X[:n])
    assert fit.orthogonal_cutoff_ == fit.new_orthogonal_cutoff_ == 0
    assert np.flatnonzero(fit.orthogonal_distances_).tolist() == list(range(5))
    assert fit.diagnostics()["kind"][5] == "good leverage"
    assert not fit.diagnostics(X[n:])["orthogonal_distance"].any()
    assert_allclose(fit.explained_variance_ratio_.sum(), 1)


def test_a_cluster_just_off_an_exact_subspace_is_found():
    for seed in range(10):
        X = low_rank(60, 5, noise=0, seed=seed)
        X[:12] += 1e-3
        assert np.flatnonzero(RobustPCA(2).fit(X).orthogonal_distances_).tolist() == list(range(12))


@SHAPES
@pytest.mark.parametrize("breakdown", [0, 0.25])
def test_it_gives_no_more_components_than_there_are(n, p, breakdown):
    X = low_rank(n, p, noise=0)
    X[:4] += bool(breakdown) * np.random.default_rng(1).normal(size=(4, p))
    with pytest.warns(rm.ExactFitWarning, match="2 dimensions"):
        fit = RobustPCA(4, breakdown=breakdown).fit(X)
    assert fit.transform(X).shape == (n, 2) and len(fit.get_feature_names_out()) == 2
    assert np.count_nonzero(fit.orthogonal_distances_) == 4 * bool(breakdown)


def test_constant_columns_change_nothing():
    X = low_rank(50, 8)
    fit, wider = RobustPCA(2).fit(X), RobustPCA(2).fit(np.c_[X, np.full((50, 2), [0, 1.7e18])])
    assert_allclose(wider.orthogonal_distances_, fit.orthogonal_distances_)
    assert_array_equal(wider.outliers_, fit.outliers_)


def test_clean_rows_of_wide_data_are_seldom_flagged_whether_fitted_or_new():
    rates = []
    for seed in range(10):
        X = low_rank(140, 500, seed=seed)
        fit = RobustPCA(2).fit(X[:40])
        rates.append([fit.outliers_.mean(), fit.diagnostics(X[40:])["outlier"].mean()])
        assert fit.diagnostics(X[40:] + 0.1)["outlier"].all()
    assert (np.mean(rates, axis=0) < 0.2).all()  # the share that the first subset omits is 0.25


@pytest.mark.parametrize(("n", "p"), [(30, 20_000), (20_000, 10)])
def test_no_large_square_matrix_is_formed(n, p):
    X = low_rank(n, p)
    RobustPCA(2).fit(X[:500, :10])  # loads the kernels
    tracemalloc.start()
    RobustPCA(2).fit(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * X.nbytes


@SHAPES
def test_the_span_keeps_every_row_however_large_the_others(n, p):
    X = low_rank(n, p, 3, noise=0)
    assert len(span(X)[1]) == 3
    X[0, 0], X[1] = 1e100, X[2]
    center, basis, coordinates = span(X)
    assert_allclose(basis @ basis.T, np.eye(4), atol=1e-12)
    assert_allclose(center + coordinates[1:] @ basis, X[1:], atol=1e-10)


def test_the_default_number_of_components():
    X = np.random.default_rng(0).normal(size=(80, 100))
    assert RobustPCA().fit(X).n_components_ == 10 and RobustPCA().fit(X[:20]).n_components_ == 5
    X[:, :3] *= 100
    X[:10, 50] = 1e4
    fit = RobustPCA().fit(X)
    assert_array_equal(fit.components_, RobustPCA(3).fit(X).components_)


def test_data_frames_keep_their_labels():
    hbk = rm.datasets.load("hbk").rename(index="row {}".format)
    before = hbk.copy()
    fit = pickle.loads(pickle.dumps(RobustPCA(2).set_output(transform="pandas").fit(hbk)))
    pd.testing.assert_frame_equal(hbk, before)
    assert fit.transform(hbk).index.equals(hbk.index)
    pd.testing.assert_frame_equal(fit.diagnostics(hbk[:3]), fit.diagnostics()[:3])
    assert_array_equal(fit.diagnostics()["outlier"], fit.outliers_)
    ax = fit.plot(Figure().add_subplot(), X=hbk[10:], n_labels=1)
    furthest = fit.diagnostics()["orthogonal_distance"][10:].idxmax()
    assert [text.get_text() for text in ax.texts] == [furthest]
    assert_allclose(fit.plot_scree(Figure().add_subplot()).lines[0].get_ydata(), fit.scree_)
    with pytest.raises(ValueError, match="feature names"):
        fit.diagnostics(hbk.iloc[:, ::-1])
    with pytest.raises(ValueError, match="pass them as X="):
        fit.plot(hbk)
    with pytest.raises(ValueError, match="has 2 components"):
        fit.inverse_transform(hbk)


@pytest.mark.parametrize(
    ("options", "X", "message"),
    [
        *[({"n_components": k}, np.eye(5), "must be 'auto'") for k in (0, 2.0, True, None, "all")],
        ({"breakdown": 0.6}, np.eye(5), "breakdown must be"),
        ({"n_components": 4}, np.eye(5), "at most 3"),
        ({}, np.eye(2), "Too few rows"),
        ({}, np.ones((9, 3)), "are the same"),
        ({"n_components": 1}, np.eye(20)[:, :3], "Most of the 20 rows"),
        ({"n_components": 1}, 1e200 * low_rank(20, 3), "Rescale X"),
        ({"n_components": 1}, 1e-200 * low_rank(20, 3), "Rescale X"),
        ({}, 1e200 * low_rank(20, 3), "Rescale X"),
        ({}, pd.DataFrame({"a": [1, 2, np.nan], "b": 1}), "NaN.*'a'"),
    ],
)
def test_refusals(options, X, message):
    with pytest.raises(ValueError, match=message):
        (fit := RobustPCA(**options)).fit(X)
    with pytest.raises(NotFittedError):
        fit.diagnostics()
