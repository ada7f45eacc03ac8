"""The statistics of robust PCR and PLS."""

import json
import tracemalloc
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.cross_decomposition import PLSRegression
from sklearn.decomposition import PCA
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import PredefinedSplit, cross_val_predict
from sklearn.pipeline import make_pipeline

import robustmvr as rm
from robustmvr.latent._calibration import working
from robustmvr.latent._cross_validation import deal
from robustmvr.latent._pcr import rpcr
from robustmvr.latent._pls import rsimpls

both = pytest.mark.parametrize("kind", [rm.RobustPCR, rm.RobustPLS])


@cache
def meats():
    return [part.to_numpy() for part in rm.datasets.load("meats", return_X_y=True)]


def mixtures(n=60, p=80, q=2, seed=0, noise=0.01):
    """Synthetic spectra of four substances, and the amounts of some."""
    rng = np.random.default_rng(seed)
    peaks = np.exp(-(((np.linspace(0, 1, p) - np.c_[[0.2, 0.4, 0.6, 0.8]]) / 0.1) ** 2))
    amounts = rng.normal(size=(n, 4))
    X = amounts @ peaks + noise * rng.normal(size=(n, p))
    return X, amounts[:, :q] + noise * rng.normal(size=(n, q))


def error(fit, X, Y):
    return np.sqrt(np.square(Y - X @ fit.coef_.T - fit.intercept_).mean(axis=0))


def pcr(k):
    return make_pipeline(PCA(k, svd_solver="full"), LinearRegression())


@pytest.mark.parametrize("k", [1, 4, 12])
def test_without_trimming_they_are_classical(k):
    X, Y = (part[:60] for part in meats())
    in_r = json.loads((Path(__file__).parent / "data/simpls.json").read_text())[str(k)]
    for y, name in [(Y, "several"), (Y[:, 1], "one")]:
        fit, theirs = rm.RobustPLS(k, breakdown=0).fit(X, y), np.atleast_2d(in_r[name])
        ours = np.c_[np.atleast_1d(fit.intercept_), np.atleast_2d(fit.coef_)]
        # With 12 components, R's own rounding error is 2e-7 of the largest coefficient.
        assert_allclose(ours, theirs, atol=1e-6 * np.abs(theirs).max())
        fit = rm.RobustPCR(k, breakdown=0).fit(X, y)
        assert_allclose(fit.predict(X), pcr(k).fit(X, y).predict(X), rtol=1e-8)


@both
def test_with_every_component_they_are_least_squares(kind):
    X, Y = mixtures(p=6, noise=0.1)
    assert_allclose(kind(6, breakdown=0).fit(X, Y).coef_, LinearRegression().fit(X, Y).coef_)


@both
def test_the_fit_and_its_curve_are_classical_on_the_kept_rows(kind):
    X, Y = mixtures(q=1)
    Y[:6] += 3
    fit = kind(max_components=6).fit(X, y := Y[:, 0])
    kept, peer = fit.weights_ > 0, pcr if kind is rm.RobustPCR else PLSRegression
    options = {} if kind is rm.RobustPCR else {"scale": False}
    assert not kept[:6].any() and fit.n_components_ == 4
    assert_allclose(fit.fitted_values_, peer(4, **options).fit(X[kept], y[kept]).predict(X))
    folds = PredefinedSplit(deal(working(X, Y, True), kept)[kept])
    for k in (2, 5):
        errors = y[kept] - cross_val_predict(peer(k, **options), X[kept], y[kept], cv=folds)
        assert_allclose(fit.cv_errors_.loc[k], np.sqrt(np.square(errors).mean()))
    assert_array_equal(kind(4, max_components=6).fit(X, y).coef_, fit.coef_)


def test_copies_of_a_row_share_a_fold():
    X, Y = (np.vstack([part, part]) for part in mixtures(n=30))
    folds = deal(working(X, Y, True), np.ones(60, dtype=bool))
    assert_array_equal(folds[:30], folds[30:])
    assert_array_equal(np.bincount(folds), 6)


@both
def test_units_decide_nothing(kind):
    X, Y = (part[:60].copy() for part in meats())
    Y[:6] = Y[50:56]
    Q, units = np.linalg.qr(np.random.default_rng(0).normal(size=(100, 100)))[0], [1e-9, -1, 1e12]
    fit, other = kind().fit(X, Y), kind().fit(1e5 * X @ Q + 7, (Y + 3) * units)
    assert_array_equal(other.weights_, fit.weights_)
    assert other.n_components_ == fit.n_components_
    assert_allclose(other.fitted_values_ / units - 3, fit.fitted_values_, rtol=1e-5)


def spoil(how, X, Y, m):
    if how == "one small response":
        Y[:m, 0] += 1
    elif how == "one channel":
        X[:m, 30] += 2
    elif how == "baseline":
        X[:m] += 1
    elif how == "cluster":
        X[:m], Y[:m] = 6 * X[0] + X[:m] / 100, -5
    elif how == "huge":
        X[: m // 2, 3], Y[m // 2 : m, 1] = 1e200, -1e200


@both
@pytest.mark.parametrize(
    "how", ["one small response", "one channel", "baseline", "cluster", "huge"]
)
@pytest.mark.parametrize(("breakdown", "m"), [(0.25, 12), (0.5, 18)])
def test_spoilt_rows_do_no_harm_and_are_flagged(kind, how, breakdown, m):
    (X, Y), (new, truth), units = mixtures(), mixtures(300, seed=1), np.array([1e-6, 1e6])
    best = np.sqrt(np.square(pcr(4).fit(X[m:], Y[m:]).predict(new) - truth).mean(axis=0))
    spoil(how, X, Y, m)
    fit = kind(max_components=8, breakdown=breakdown).fit(X, Y * units)
    assert (error(fit, new, truth * units) / units < 1.3 * best).all()
    assert (fit.diagnostics()["kind"][:m] != "regular").all()


@pytest.mark.parametrize("method", [rpcr, rsimpls])
@pytest.mark.parametrize("q", [1, 2])
def test_the_published_methods_resist_by_themselves(method, q):
    (X, Y), (new, truth) = mixtures(100, q=q), mixtures(q=q, seed=1)
    Y[:8], X[8:16] = Y[:8] + 8, X[8:16] + 2
    fit = method(X, Y, 4, 0.25, np.random.default_rng(0))
    assert not fit.regular[:16].any() and fit.regular[16:].mean() > 0.75
    assert np.std(truth - new @ fit.coef.T - fit.intercept) < 0.02


@both
def test_clean_normal_rows_are_nearly_all_kept(kind):
    fit = kind(max_components=8).fit(*mixtures(400, 20))
    assert fit.weights_.sum() >= 398 and 0.005 < fit.outliers_.mean() < 0.05


@both
def test_hbk_keeps_its_bad_leverage_points_out(kind):
    fit = kind().fit(*rm.datasets.load("hbk", return_X_y=True))
    assert not fit.weights_[:10].any() and fit.weights_[14:].all()


@both
def test_meats_with_a_mixture_of_faults(kind):
    (X, Y), ratios = meats(), []
    for seed in range(3):
        rng = np.random.default_rng(seed)
        train, test = np.split(rng.permutation(215), [160])
        x, y = X[train], Y[train]
        peer = PLSRegression(14).fit(x[24:], y[24:])
        y[:8] = y[7::-1]
        x[np.arange(8, 16), rng.integers(100, size=8)] += 0.5
        x[16:24] += 1.5
        fit = kind().fit(x, y)
        best = np.sqrt(np.square(peer.predict(X[test]) - Y[test]).mean(axis=0))
        ratios.append(np.mean(error(fit, X[test], Y[test]) / best))
        assert (fit.diagnostics()["kind"][8:24] != "regular").all()
    assert np.median(ratios) < 1.3


@both
def test_constant_and_copied_columns(kind):
    X, Y = mixtures()
    fit, other = kind().fit(X, Y), kind().fit(np.c_[X, X, np.full(60, 1e15)], Y)
    assert_allclose(other.fitted_values_, fit.fitted_values_, atol=1e-8)
    assert_allclose(other.coef_[:, -1], 0, atol=1e-20)
    with pytest.raises(ValueError, match="Every column of X is constant"):
        kind().fit(np.ones_like(X), Y)


@both
def test_an_exact_fit_is_found_among_outliers(kind):
    X, Y = mixtures(noise=0)
    truth = Y.copy()
    Y[:5] += 1
    X[5:10, 7] += 1
    with pytest.warns(rm.ExactFitWarning):
        fit = kind().fit(X, Y)
    assert fit.n_components_ == 4 and np.flatnonzero(fit.weights_ == 0).tolist() == [*range(10)]
    assert_allclose(fit.fitted_values_[10:], truth[10:], atol=1e-9)
    assert np.flatnonzero(fit.orthogonal_distances_).tolist() == [*range(5, 10)]
    with pytest.raises(ValueError, match=r"n_components=5 is too many.*only 4 directions"):
        kind(5).fit(X, Y)


@both
@pytest.mark.filterwarnings("ignore::robustmvr.ExactFitWarning")
@pytest.mark.filterwarnings("ignore:All the rows of a level were set aside")
def test_small_and_tied_tables(kind):
    rng = np.random.default_rng(0)
    for n, p, q in [(4, 1, 1), (4, 9, 1), (6, 30, 2), (9, 2, 3), (12, 40, 9), (30, 1, 1)]:
        X, Y = rng.normal(size=(n, p)), rng.normal(size=(n, q))
        for x, y in [(X, Y), (X.round() + np.eye(n, p), Y.round()), (X, 0 * Y)]:
            assert np.isfinite(kind(breakdown=0.5).fit(x, y).fitted_values_).all()


@both
@pytest.mark.parametrize(("n", "p"), [(30, 20_000), (12_000, 6)])
def test_no_square_matrix_of_the_long_side(kind, n, p):
    X, Y = mixtures(n, p)
    tracemalloc.start()
    fit = kind(max_components=5).fit(X, Y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < max(n, p) ** 2 and (error(fit, X, Y) < 0.03).all()
