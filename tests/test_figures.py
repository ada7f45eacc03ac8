"""The figures can be read without sight, without colour, and without guessing what an axis is."""

import json
import re
from itertools import combinations
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import to_rgb

import robustmvr as rm
from robustmvr.report._style import COLORS, SERIES
from tests.common import sample

NOTEBOOKS = Path(__file__).resolve().parent.parent / "nbs"

# What each kind of eye makes of linear RGB: Machado, Oliveira and Fernandes (2009), severity 1.
EYES = {
    "normal vision": np.eye(3),
    "protanopia": [
        [0.152286, 1.052583, -0.204868],
        [0.114503, 0.786281, 0.099216],
        [-0.003882, -0.048116, 1.051998],
    ],
    "deuteranopia": [
        [0.367322, 0.860646, -0.227968],
        [0.280085, 0.672501, 0.047413],
        [-0.011820, 0.042940, 0.968881],
    ],
    "tritanopia": [
        [1.255528, -0.076749, -0.178779],
        [-0.078411, 0.930809, 0.147602],
        [0.004733, 0.691367, 0.303900],
    ],
}
TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])
APART = 15  # in CIELAB units, of which about 2 can just be noticed


def figure_cells():
    """The name and the source of each cell whose figure the site shows."""
    unseen = re.compile(r"^#\| (hide|(output|include): false)$", re.MULTILINE)
    for path in sorted(NOTEBOOKS.glob("**/[!.]*.ipynb")):
        if ".ipynb_checkpoints" in path.parts:
            continue
        for number, cell in enumerate(json.loads(path.read_text(encoding="utf-8"))["cells"]):
            kinds = [kind for output in cell.get("outputs", []) for kind in output.get("data", {})]
            source = "".join(cell["source"])
            if any(kind.startswith("image/") for kind in kinds) and not unseen.search(source):
                yield f"{path.relative_to(NOTEBOOKS)}, cell {number}", source


def test_every_stored_figure_has_a_sentence_of_alt_text():
    cells = dict(figure_cells())
    sentence = re.compile(r"^#\| fig-alt:( \S+){6}", re.MULTILINE)
    assert len(cells) > 100
    assert [name for name, source in cells.items() if not sentence.search(source)] == []


def as_seen(color, eye):
    """The CIELAB coordinates of an sRGB colour, for one of the `EYES`."""
    rgb = np.array(to_rgb(color))
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    xyz = TO_XYZ @ (EYES[eye] @ linear).clip(0, 1) / TO_XYZ.sum(axis=1)
    x, y, z = np.where(xyz > (6 / 29) ** 3, np.cbrt(xyz), xyz * 841 / 108 + 4 / 29)
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


def confused(colors, eye):
    gaps = {
        (one, other): np.linalg.norm(as_seen(one, eye) - as_seen(other, eye))
        for one, other in combinations(colors, 2)
    }
    return {pair: gap for pair, gap in gaps.items() if gap < APART}


@pytest.mark.parametrize("eye", EYES)
def test_the_palettes_stay_apart_from_each_other_and_from_the_page(eye):
    assert confused([*COLORS.values(), "white"], eye) == {}
    assert confused([*(color for color, _, _ in SERIES), "white"], eye) == {}


def test_the_simulated_eyes_confuse_red_with_green():
    assert confused(["tab:red", "tab:green"], "deuteranopia")
    assert not confused(["tab:red", "tab:green"], "normal vision")


def test_each_series_has_its_own_marker_and_dashes():
    assert all(len(set(looks)) == len(SERIES) for looks in zip(*SERIES, strict=True))


X, Y, _ = sample(60)
CLUSTER = rm.designs.Cluster(100, 2, 1, fraction=0.2, slope=1)(np.random.default_rng(0))[:2]
RESULTS = {
    "regression": lambda: rm.MMRegression(n_starts=20).fit(X, Y),
    "cluster method": lambda: rm.CMRRegression().fit(X, Y[:, 0]),
    "calibration": lambda: rm.RobustPLS().fit(X, Y),
    "components": lambda: rm.RobustPCA(2).fit(X),
    "groups": lambda: rm.LeastSquares().fit(*CLUSTER).influential_groups(),
    "directions": lambda: rm.influence_directions(X, Y),
    "comparison": lambda: rm.compare(X, Y, ["ls", "lts"]),
    "trace": lambda: rm.monitor("lts", X, Y, "breakdown", [0.1, 0.3], progress=False),
    "selection": lambda: rm.select("Y ~ X1 + X2", rm.datasets.load("hbk"), "ls"),
}


def is_labelled(axis):
    """By a label, or by a name at every tick."""
    ticks = [tick.get_text() for tick in axis.get_ticklabels()]
    return bool(axis.get_label_text() or (ticks and all(re.search("[a-z]", t) for t in ticks)))


@pytest.mark.parametrize("kind", RESULTS)
def test_every_plot_labels_its_axes(kind):
    result = RESULTS[kind]()
    plots = {name: getattr(result, name) for name in dir(result) if name.startswith("plot")}
    if kind == "calibration":
        del plots["plot_effect"]  # which it refuses
    if kind == "cluster method":  # its other plots are those of every regression
        plots = {name: plots[name] for name in plots if not hasattr(rm.MMRegression, name)}
    assert plots
    for name, plot in plots.items():
        plot(0) if name == "plot_effect" else plot()
        assert (panels := plt.gcf().axes), name
        assert all(is_labelled(ax.xaxis) and is_labelled(ax.yaxis) for ax in panels), name
        plt.close("all")


def test_the_dendrogram_marks_each_row_by_shape_too():
    fit = rm.CMRRegression().fit(*rm.datasets.load("cmr_example", return_X_y=True))
    ax = fit.plot_dendrogram()
    rows = {tick.get_position()[0]: int(tick.get_text()) for tick in ax.get_xticklabels()}
    marked = {
        line.get_marker(): sorted(rows[x] for x in line.get_xdata())
        for line in ax.lines
        if line.get_linestyle() == "None"
    }
    assert marked["x"] == [3, 36, 37, 38, 39, 40]
    assert marked["o"] == (np.flatnonzero(fit.cluster_labels_ == 0) + 1).tolist()
    assert sorted(row for some in marked.values() for row in some) == list(range(1, 41))


def test_the_curves_of_an_effect_plot_differ_by_shape_too():
    data = {"x": X[:, 0], "g": np.resize(["a", "b", "c"], 60), "y": Y[:, 0]}
    ax = rm.fit("y ~ x * g", data, "ls").plot_effect("x", by="g")
    assert len({line.get_marker() for line in ax.lines if line.get_gid() == "fit"}) == 3
