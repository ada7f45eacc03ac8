"""Summaries, diagnostics, plots and the widget."""

import pickle
import re
import shutil
import subprocess
import warnings
from itertools import combinations
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

import robustmvr as rm
from robustmvr.analysis._summary import rounded
from robustmvr.workflow._methods import METHODS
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


CARS = pd.read_csv(Path(__file__).parent / "data/mtcars.csv")
ODD = ["a_b & 5% #1", "[$x^2$] {~}", "*<b>|\\|`c`--", '1. "q"\n@d &amp;']


def quiet_fit(*arguments, **options):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return rm.fit(*arguments, **options)


@pytest.fixture(scope="module")
def odd_summary():
    labels = [f"[{row}]_%" for row in X.index]
    responses = Y.set_axis(labels).iloc[:, :2].set_axis(["y_1", "*y|2"], axis=1)
    return rm.MCDRegression().fit(X.set_axis(labels).set_axis(ODD, axis=1), responses).summary()


@pytest.mark.parametrize("method", [name for name in METHODS if name not in ("pcr", "pls")])
def test_five_coefficients_take_at_most_25_lines(method):
    data = CARS.assign(hp=CARS["hp"].mask(CARS.index == 2))
    fit = quiet_fit("mpg ~ wt + hp + qsec + drat", data, method)
    summary = fit.summary()
    lines = str(summary).splitlines()
    assert len(lines) <= 25 and lines[1] == "Formula: mpg ~ wt + hp + qsec + drat"
    assert {"Coefficients", "Inference", "Residual covariance", "Rows by kind"} < {*summary.tables}
    for term, row in fit.inference().table().loc["mpg"].iterrows():
        (line,) = [line for line in lines if line.startswith(f"{term} ")]
        shown = [float(word) for word in line.split()[1:5]]
        assert shown == pytest.approx(row.iloc[:4].tolist(), abs=0.005 * row["std_error"])
    for part in ["Dropped 1 of 32", "Joint test", f"{fit.residual_covariance_.item() ** 0.5:.4g}."]:
        assert part in str(summary)


def test_every_caution_is_in_every_form():
    x, y, *_ = rm.designs.Cluster(fraction=0.2, slope=1)(np.random.default_rng(0))
    fit = rm.MMRegression().fit(x, y)
    fit.converged_, fit._misfits = False, lambda: 30
    fit._solution = fit._solution._replace(cautions=["The method doubts."])
    fit.inference().cautions.append("The errors are doubtful.")
    summary = fit.summary()
    assert len(str(summary).splitlines()) <= 25 and set(summary.cautions) < set(summary.facts)
    for form in [str(summary), summary._repr_html_(), summary.to_latex(), summary.to_markdown()]:
        for words in ["method doubts", "converge", "may not fit", "masked group", "are doubtful"]:
            assert form.count(words) == 1


def test_a_stored_summary_and_its_rows(odd_summary):
    assert str(pickle.loads(pickle.dumps(odd_summary))) == str(odd_summary)
    assert re.search(r"Vertical outliers: .*\[52\]_%", str(odd_summary))


def test_the_digits_follow_the_standard_error():
    rng = np.random.default_rng(0)
    for _ in range(200):
        errors = 10.0 ** (rng.uniform(-1, 1, 3) * rng.choice([2, 9, 200]))
        values = np.c_[errors * rng.normal(size=3) * 10 ** rng.uniform(-3, 9, 3), errors]
        texts = np.array(rounded(values, errors))
        assert (abs(texts.astype(float) - values) <= 0.00501 * errors[:, None]).all()
        assert np.char.str_len(texts).max() <= 23


def test_markdown_reads_back_as_the_names(odd_summary):
    parser = pytest.importorskip("markdown_it").MarkdownIt().enable(["table", "strikethrough"])
    tokens = parser.parse(odd_summary.to_markdown())
    inline = [token.children for token in tokens if token.type == "inline"]
    assert {part.type for parts in inline[1:] for part in parts} == {"text"}
    texts = {"".join(part.content for part in parts) for parts in inline}
    assert texts > {"*y|2", *(" ".join(name.split()) for name in ODD)}
    assert sum(token.type == "td_open" for token in tokens) == 10 * 7


def test_latex_escapes_the_names(odd_summary, tmp_path):
    latex = odd_summary.to_latex()
    assert r"a\_b \& 5\% \#1" in latex and r"{[}\$x\textasciicircum{}2\${]}" in latex
    assert latex.isascii() and len(re.findall(r"(?<!\\)&", latex)) == 11 * 6
    if shutil.which("pdflatex"):
        page = rf"\documentclass{{article}}\begin{{document}}{latex}\end{{document}}"
        (tmp_path / "page.tex").write_text(page)
        command = ["pdflatex", "-interaction=batchmode", "page.tex"]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)


def test_summaries_that_lack_a_part():
    x = np.arange(20.0)
    exact = quiet_fit("y ~ x", {"x": x, "y": 2 * x + 1}).summary()
    location = quiet_fit("mpg ~ 1", CARS).summary()
    assert "No standard errors" in str(exact) and "Exact fit" in str(exact)
    assert "oint test" not in str(location) and "(intercept)" in str(location)
    general = rm.LeastSquares().fit(X, Y).inference()._summary()  # as an old pickle is
    for summary in [exact, location, general]:
        assert "(intercept)" in summary.to_latex() and "| (intercept)" in summary.to_markdown()


def test_weights_and_clusters_are_reported():
    counts, (x, y) = np.arange(62) % 3, (X.to_numpy(), Y.to_numpy()[:, 0])
    weighted = rm.LeastSquares().fit(x, y, sample_weight=counts).summary()
    repeated = rm.LeastSquares().fit(x.repeat(counts, axis=0), y.repeat(counts)).summary()
    for start in ["Rows:", "Outliers:"]:
        assert {f for f in repeated.facts if f.startswith(start)} < set(weighted.facts)
    text = str(quiet_fit("mpg ~ wt", CARS, "ls", weights="hp", cluster="carb").summary())
    assert "weights: hp" in text and "Clusters: 6, by carb" in text and "at weight 1" in text
