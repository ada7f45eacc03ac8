"""The widget, driven from Python."""

import html
import re
from datetime import datetime

import numpy as np
import pandas as pd
import pytest

import robustmvr as rm
from robustmvr.workflow._methods import METHODS


def parts(widget):
    for child in getattr(widget, "children", []):
        yield from [child, *parts(child)]


def control(widget, name):
    return next(part for part in parts(widget) if getattr(part, "description", "") == name)


def shown(widget):
    """The text, the picture and the code."""
    text, picture, code = widget.children[-1].children
    text, code = (html.unescape(re.sub("<.*?>", " ", part.value)).strip() for part in (text, code))
    return text, bytes(picture.value), code


def upload(widget, name, content):
    file = {"name": name, "type": "", "size": len(content), "last_modified": datetime.now()}
    control(widget, "Open a file").value = [file | {"content": memoryview(content)}]


SCATTERS = [rm.MCD(), rm.MVE(), rm.OGK(), rm.GSScatter(), rm.RobustICA()]


@pytest.mark.parametrize("method", [*METHODS, *SCATTERS], ids=str)
def test_the_code_gives_the_rows_shown_after_every_control_has_moved(method):
    X, y = rm.datasets.load("stars", return_X_y=True)
    X, y = (X, y) if method in METHODS else (X.join(y), None)
    widget = rm.explore(X, y, method=method)
    before, settings = shown(widget), widget.children[-3].children
    assert settings
    for setting in settings:
        setting.index += 1 if setting.index < len(setting.options) - 1 else -1
    control(widget, "fraction").value = 0.1
    text, picture, code = shown(widget)
    assert picture.startswith(b"\x89PNG") and picture != before[1], text
    assert all(setting.description + "=" in code for setting in settings)
    fit = eval(code, {"rm": rm, "X": X, "y": y})
    if hasattr(fit, "outliers_"):
        assert text.startswith(f"{fit.outliers_.sum()} flagged")


def test_a_method_keeps_its_settings_and_the_given_estimator_is_not_changed():
    given = rm.LTSRegression(breakdown=1 / 3, random_state=5)
    widget = rm.explore(*rm.datasets.load("stars", return_X_y=True), method=given)
    control(widget, "reweight").value = False
    control(widget, "method").value = "ls"
    control(widget, "method").value = "lts"
    assert f"(breakdown={1 / 3}, random_state=5, reweight=False)" in shown(widget)[2]
    assert given.reweight and not hasattr(given, "coef_")


def test_a_formula_with_gaps_and_factors_leaves_the_data_alone():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.normal(size=90), "lot": np.arange(90) % 3})
    data["y"] = (3 * data["x"] + data["lot"] + rng.normal(size=90)).where(data.index % 9 > 0)
    before, widget = data.copy(), rm.explore("y ~ x + C(lot)", data)
    control(widget, "add").value = "leverage points"
    control(widget, "fraction").value = 0.1
    text, _, code = shown(widget)
    assert re.search(r"include (\d) of the \1 moved", text) and "Warning: Dropped 10" in text
    assert "columns=['x']" in code and data.equals(before)


def test_dummies_are_not_moved():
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
