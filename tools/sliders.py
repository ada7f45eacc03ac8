"""Put sliders on the site's pages. They need no kernel, because their frames are drawn here.

A page asks for one in the cell that opens its widget, by naming a parameter and its values:

    #| slider: {breakdown: [0.05, 0.25, 0.5]}
    X, y = rm.datasets.load("stars", return_X_y=True)
    rm.explore(X, y, method="lts")

The cell is run alone, so it loads its own data. The values must include the default.
"""

import ast
import base64
import json
import re
import warnings
from collections.abc import Iterator
from html import escape
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from PIL import Image
from sklearn.base import clone

import robustmvr as rm
from robustmvr.report._coefficient_plot import slope_names
from robustmvr.workflow._explorer import parameter_meanings
from robustmvr.workflow._methods import as_regression
from robustmvr.workflow._scene import Arrays, Canvas, Fitted, Spoiling, regression_picture, remark

DIRECTIVE = re.compile(r"^#\| *slider:(.*)\n", re.MULTILINE)
PAGE_LIMIT = 2_000_000  # bytes
MARKUP = 200_000  # of those, what rendering may add for navigation and highlighted code


def widget_call(code: str) -> tuple[Arrays, Any]:
    """The data and the estimator that the last line of a cell gives to `explore`."""
    *setup, last = ast.parse(code).body
    match last:
        case ast.Expr(ast.Call(ast.Attribute(attr="explore"), [X, y], [ast.keyword("method", m)])):
            names: dict[str, Any] = {"rm": rm}
            exec(compile(ast.Module(setup, []), "<slider>", "exec"), names)
            texts = ast.unparse(X), ast.unparse(y)
            data = Arrays(eval(texts[0], names), eval(texts[1], names), texts)
            return data, as_regression(eval(ast.unparse(m), names))
    raise ValueError("The cell of a slider must end with rm.explore(X, y, method=...).")


def gutter(pictures: list[Image.Image]) -> int:
    """A column of pixels to the right of the outlier map that is blank in all the pictures."""
    blank = np.logical_and.reduce(
        [np.asarray(one).min(axis=0).min(axis=1) == 255 for one in pictures]
    )
    columns = np.flatnonzero(blank)
    columns = columns[(columns > 0.5 * len(blank)) & (columns < 0.65 * len(blank))]
    if not len(columns):
        raise ValueError("Labels run across the middle of the picture. Use shorter names.")
    return int(columns[len(columns) // 2])


def halves(picture: Image.Image, cut: int) -> Iterator[dict[str, Any]]:
    """A picture as two images, so that a narrow screen can put one above the other."""
    for left, right in [(0, cut), (cut, picture.width)]:
        half = picture.crop((left, 0, right, picture.height))
        half.save(file := BytesIO(), "webp", lossless=True, method=1, quality=10)
        data = base64.b64encode(file.getvalue()).decode()
        yield {"src": f"data:image/webp;base64,{data}", "width": half.width, "height": half.height}


def descriptions(fit: Any, setting: str) -> list[str]:
    """The alternative texts of the two halves."""
    kinds = fit.diagnostics()["kind"].value_counts(sort=False)
    counts = ", ".join(f"{count} {kind}" for kind, count in kinds.items())
    slopes = [*zip(slope_names(fit._table), fit.coef_.ravel(), strict=True)]
    some = ", ".join(f"{slope:.3g} for {name}" for name, slope in slopes[:3])
    seen = "the fitted line, whose slope is" if len(slopes) == 1 else "the slopes, which include"
    return [
        f"The outlier map with {setting}. Rows of each kind: {counts}.",
        f"The weights with {setting}, of which {(fit.weights_ == 0).sum()} are zero, "
        f"and {seen} {some}.",
    ]


def fitted(data: Arrays, estimator: Any) -> tuple[Fitted, str]:
    """A fit, and what the widget would say of it."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        shown = data.fitted(estimator, Spoiling())
    notes = dict.fromkeys(f"Warning: {warning.message}" for warning in caught)
    return shown, " ".join([remark(shown, shown.fit._table.labels), *notes])


def frames(data: Arrays, estimator: Any, name: str, values: list[float]) -> list[dict[str, Any]]:
    """For each value of the parameter `name`, all that the page shows."""
    default, canvas, found = getattr(estimator, name), Canvas(dpi=135), []
    fits = {value: fitted(data, clone(estimator).set_params(**{name: value})) for value in values}
    others = {"least squares": rm.LeastSquares().fit(data.X, data.y)}
    others["default"] = fits[default][0].fit
    pictures = [
        Image.open(BytesIO(regression_picture(shown.fit, others, shown.moved, canvas))).copy()
        for shown, _ in fits.values()
    ]
    cut = gutter(pictures)
    for (value, (shown, said)), picture in zip(fits.items(), pictures, strict=True):
        images = halves(picture, cut)
        texts = descriptions(shown.fit, f"{name}={value:g}")
        found.append(
            {
                "value": f"{value:g}" + " (default)" * (value == default),
                "remark": said,
                "code": shown.code,
                "images": [one | {"alt": alt} for one, alt in zip(images, texts, strict=True)],
            }
        )
    return found


def slider(code: str, declared: str, key: str) -> str:
    """The HTML for a cell. Until the script runs, it shows the default's frame."""
    (data, estimator), ((name, values),) = widget_call(code), yaml.safe_load(declared).items()
    if (default := getattr(estimator, name)) not in values or values != sorted(set(values)):
        raise ValueError(f"The values of {name} must rise, and include its default of {default}.")
    every, at = frames(data, estimator, name, values), values.index(default)
    first = every[at]
    left, right = (
        " ".join(f'{attribute}="{escape(str(value))}"' for attribute, value in image.items())
        for image in first["images"]
    )
    columns = " ".join(f"{image['width']}fr" for image in first["images"])
    return f"""<div class="fit-slider" style="--columns: {columns}"
 data-frames="{escape(json.dumps(every))}">
<div class="fit-control">
<label for="{key}"><code>{name}</code></label>
<input id="{key}" type="range" min="0" max="{len(values) - 1}" value="{at}" autocomplete="off"
 aria-describedby="{key}-meaning" disabled>
<output for="{key}" aria-live="off">{first["value"]}</output>
</div>
<p class="fit-meaning" id="{key}-meaning">{escape(parameter_meanings(type(estimator))[name])}</p>
<img class="fit-map" {left}>
<img class="fit-fit" {right}>
<div class="fit-notes">
<p class="fit-remark" aria-live="polite">{escape(first["remark"])}</p>
<p>This fit in code: <code class="fit-code">{escape(first["code"])}</code></p>
</div>
</div>"""


def raw_cell(markup: str, key: str) -> dict[str, Any]:
    """A notebook cell that goes into the page as it is."""
    source = f"```{{=html}}\n{markup}\n```"
    return {"cell_type": "markdown", "id": key, "metadata": {}, "source": source}


def add_to_page(path: Path) -> None:
    """Put a slider after each cell that declares one."""
    notebook, cells = json.loads(path.read_text(encoding="utf-8")), []
    for number, cell in enumerate(notebook["cells"]):
        cells.append(cell)
        code, key = "".join(cell["source"]), f"slider-{number}"
        if cell["cell_type"] == "code" and (found := DIRECTIVE.search(code)):
            cell["source"] = DIRECTIVE.sub("", code)
            cells.append(raw_cell(slider(code, found[1], key), key))
    if len(cells) == len(notebook["cells"]):
        return
    style, script = (Path(__file__).with_suffix(end).read_text("utf-8") for end in (".css", ".js"))
    assets = f"<style>\n{style}</style>\n<script>\n{script}</script>"
    text = json.dumps(notebook | {"cells": [*cells, raw_cell(assets, "slider-assets")]})
    if (size := len(text) + MARKUP) > PAGE_LIMIT:
        raise ValueError(
            f"The page would have about {size:,} bytes, and the limit is {PAGE_LIMIT:,}. "
            "Give its slider fewer values."
        )
    path.write_text(text, encoding="utf-8")


def add_sliders(processed: Path) -> None:
    """Add the sliders to the `processed` copy of the notebooks, before it is rendered."""
    for path in sorted(processed.rglob("*.ipynb")):
        try:
            add_to_page(path)
        except Exception as error:
            error.add_note(f"This is from the slider of {path.relative_to(processed)}.")
            raise
