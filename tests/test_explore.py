"""The widget, driven from Python."""

import html
import inspect
import re
import warnings
from datetime import datetime
from io import BytesIO

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from numpydoc.docscrape import NumpyDocString
from PIL import Image

import robustmvr as rm
from robustmvr.inputs._checks import as_columns
from robustmvr.inputs._parameters import tunable
from robustmvr.workflow import _explorer
from robustmvr.workflow._methods import METHODS, as_estimator
from robustmvr.workflow._scene import Canvas, regression_picture, scatter_picture

STARS = rm.datasets.load("stars", return_X_y=True)
SCATTERS = [rm.MCD(), rm.MVE(), rm.OGK(), rm.GSScatter(), rm.RobustICA()]


def parts(widget):
    for child in getattr(widget, "children", []):
        yield from [child, *parts(child)]


def control(widget, name):
    return next(part for part in parts(widget) if getattr(part, "description", "") == name)


def plain(markup):
    return html.unescape(re.sub("<.*?>", "", markup.replace("<br>", " ")))


def meaning(widget, name):
    """The text beside a control."""
    wanted = control(widget, name)
    row = next(part for part in parts(widget) if wanted in getattr(part, "children", []))
    return plain(row.children[1].value)


def shown(widget):
    """The text, the picture and the code."""
    text, picture, code = widget.children[-1].children
    return plain(text.value), bytes(picture.value), plain(code.value).partition(": ")[2]


def offered(widget):
    return [name for name, _ in control(widget, "method").options]


def upload(widget, name, content):
    file = {"name": name, "type": "", "size": len(content), "last_modified": datetime.now()}
    control(widget, "Open a file").value = [file | {"content": memoryview(content)}]


@pytest.fixture
def pictures(monkeypatch):
    """What the widget asks to have drawn, as a function and its arguments. It is not drawn."""
    asked = []
    for draw in (regression_picture, scatter_picture):

        def note(*arguments, draw=draw):
            asked.append((draw, *arguments[:-1]))
            return b"picture"

        monkeypatch.setattr(_explorer, draw.__name__, note)
    return asked


class Sketch(Canvas):
    """Plots everything, and spares the pixels."""

    def png(self):
        return b"picture"


@pytest.fixture(scope="module")
def sketch():
    return Sketch()


@pytest.mark.parametrize("method", [*METHODS, *SCATTERS], ids=str)
def test_every_control_is_explained_and_the_code_gives_the_fit_shown(method, pictures, sketch):
    X, y = STARS if method in METHODS else (pd.concat(STARS, axis=1), None)
    widget, estimator = rm.explore(X, y, method=method), as_estimator(method)
    documented = NumpyDocString(inspect.getdoc(type(estimator)))["Parameters"]
    texts = {name: " ".join(entry.desc) for entry in documented for name in entry.name.split(", ")}
    names = list(tunable(estimator))
    assert names
    for name in names:
        assert meaning(widget, name) == re.sub(r" \[\d\]_", "", texts[name]).replace("`", "")
        setting = control(widget, name)
        setting.index += 1 if setting.index < len(setting.options) - 1 else -1
    control(widget, "fraction").value = 0.1
    assert all(meaning(widget, name) for name in ["add", "fraction", "distance"])

    (text, picture, code), (draw, drawn, *rest) = shown(widget), pictures[-1]
    assert picture and draw(drawn, *rest, sketch), text
    assert all(name + "=" in code for name in names)
    fit = eval(code, {"rm": rm, "X": X, "y": y})
    results = {"coef_", "weights_", "covariance_", "components_"} & set(vars(drawn))
    assert results
    for name in results:
        assert_array_equal(getattr(fit, name), getattr(drawn, name))
    if hasattr(fit, "outliers_"):
        assert text.startswith(f"{fit.outliers_.sum()} flagged")


def test_the_fits_beside_it_follow_the_controls(pictures):
    (X, y), widget = STARS, rm.explore(*STARS, method="lts")
    for fraction, breakdown in [(0.1, 0.25), (0.1, 0.05), (0.2, 0.05)]:
        control(widget, "fraction").value = fraction
        control(widget, "breakdown").value = breakdown
        others, spoilt = pictures[-1][2], rm.designs.contaminate(y, fraction, 8)
        assert others["least squares"].coef_ == rm.LeastSquares().fit(X, spoilt).coef_
        assert (
            others["before adding"].coef_ == rm.LTSRegression(breakdown=breakdown).fit(X, y).coef_
        )


def synthetic(n=40):
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(n, 8))).add_prefix("x")
    return data.assign(y=data.pop("x7"), y2=data.pop("x6"), site=np.resize(list("ab"), n))


def changes(kind):
    """Arguments of a picture: they change the scales, the ticks, the legends and the panels."""
    data, moved = synthetic(), np.arange(40) < 3
    data["site"] = np.resize([f"a site with a long name {k}" for k in range(5)], 40)
    spoilt = [data.assign(y=data["y"] + far * moved) for far in (1e6, 9, 9.2)]
    if kind == "scatter":
        tables = [frame[["x0", "y"]] for frame in spoilt]
        return scatter_picture, [(rm.OGK().fit(X), as_columns(X, "X"), moved) for X in tables]
    with warnings.catch_warnings(action="ignore"):
        fits = [rm.fit(kind, frame, "ls" if "site" in kind else "lts") for frame in spoilt]
    others = [{"least squares": fits[1], "before adding": fits[2]}, {}, {}]
    return regression_picture, [(*pair, moved) for pair in zip(fits, others, strict=True)]


@pytest.mark.parametrize("kind", ["y ~ x0", "y + y2 ~ x0 + x1", "y ~ site", "scatter"])
def test_a_used_canvas_draws_what_a_new_one_does_and_cuts_off_no_label(kind):
    (draw, steps), canvas = changes(kind), Canvas()
    found = [draw(*arguments, canvas) for arguments in steps]
    assert len(set(found)) == 3 and found[-1] == draw(*steps[-1])
    assert draw(*steps[0], canvas) == found[0]
    assert all(ax.get_xlabel() for ax in canvas.figure.axes)
    for picture in found:  # no ink reaches the edge
        pixels = np.asarray(Image.open(BytesIO(picture)))
        assert pixels[[0, -1]].min() == pixels[:, [0, -1]].min() == 255


def can_fit(formula, data, method):
    try:
        with warnings.catch_warnings(action="ignore"):
            return bool(rm.fit(formula, data, method))
    except ValueError:
        return False


@pytest.mark.parametrize(
    ("formula", "n"),
    [
        ("y + y2 ~ x0 + site", 40),
        ("y ~ x0 - 1", 40),
        ("y ~ 1", 40),
        ("y ~ x0 + I(2 * x0)", 40),
        ("y ~ x0 + x1 + x2 + x3 + x4 + x5", 6),
        ("y ~ x0 + x1 + x2 + x3 + x4 + x5", 8),
    ],
    ids=["two responses", "no intercept", "no predictor", "collinear", "wide", "no row to spare"],
)
def test_the_menu_has_the_methods_that_can_fit(formula, n, pictures):
    data = synthetic(n)
    able = [method for method in METHODS if can_fit(formula, data, method)]
    assert 0 < len(able) < len(METHODS)
    assert offered(rm.explore(formula, data, method=able[-1])) == able


def test_the_menu_follows_the_formula_and_keeps_the_chosen_method_until_it_is_left(pictures):
    widget = rm.explore("y ~ x0", synthetic(), method="m")
    assert offered(widget) == list(METHODS) and meaning(widget, "method").startswith("M regression")
    control(widget, "formula").value = "y + y2 ~ x0"
    assert "m" in offered(widget) and "cbi" not in offered(widget)
    assert "takes one response" in shown(widget)[0]
    control(widget, "method").value = "lts"
    assert "m" not in offered(widget) and "method='lts'" in shown(widget)[2]
    assert meaning(widget, "method").startswith("Least trimmed")
    control(widget, "formula").value = "y ~ colour"
    assert offered(widget) == list(METHODS) and "no column 'colour'" in shown(widget)[0]


def test_a_method_keeps_its_settings_and_the_given_estimator_is_not_changed(pictures):
    given = rm.LTSRegression(breakdown=1 / 3, random_state=5)
    widget = rm.explore(*STARS, method=given)
    control(widget, "reweight").value = False
    control(widget, "method").value = "ls"
    control(widget, "method").value = "lts"
    assert f"(breakdown={1 / 3}, random_state=5, reweight=False)" in shown(widget)[2]
    assert given.reweight and not hasattr(given, "coef_")


def test_a_formula_with_gaps_and_factors_leaves_the_data_alone(pictures):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.normal(size=90), "lot": np.arange(90) % 3})
    data["y"] = (3 * data["x"] + data["lot"] + rng.normal(size=90)).where(data.index % 9 > 0)
    before, widget = data.copy(), rm.explore("y ~ x + C(lot)", data)
    control(widget, "add").value = "leverage points"
    control(widget, "fraction").value = 0.1
    text, _, code = shown(widget)
    assert re.search(r"include (\d) of the \1 moved", text) and "Warning: Dropped 10" in text
    assert "columns=['x']" in code and data.equals(before)


def test_dummies_are_not_moved(pictures):
    rng = np.random.default_rng(0)
    widget = rm.explore(rng.integers(2, size=(60, 2)), rng.normal(size=60))
    control(widget, "add").value, control(widget, "fraction").value = "leverage points", 0.2
    assert "No continuous column" in shown(widget)[0]


def test_files_are_opened_or_refused_in_place(tmp_path):
    widget, table = rm.explore(), rm.datasets.load("telephone").add_suffix(" <b>$")
    upload(widget, "calls.csv", table.to_csv(index=False).encode())
    assert "<b>" not in widget.children[-1].children[2].value and all(shown(widget))
    table.to_excel(tmp_path / "calls.xlsx", index=False)
    expected = shown(rm.explore(tmp_path / "calls.xlsx"))[:2]
    assert shown(widget)[:2] == expected

    upload(widget, "report.pdf", b"%PDF-1.4")
    assert "PDF document" in shown(widget)[0] and not any(shown(widget)[1:])
    upload(widget, "calls.xlsx", (tmp_path / "calls.xlsx").read_bytes())
    assert shown(widget)[:2] == expected


@pytest.mark.parametrize("given", [np.ones((9, 2)), "y ~ x"])
def test_half_of_the_arguments(given):
    with pytest.raises(ValueError, match="Pass the responses or the data too"):
        rm.explore(given)
