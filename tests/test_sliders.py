"""The sliders of the built site, in Chromium. `make docs` comes first."""

import ast
import json
import re
import runpy
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

import robustmvr as rm
from tests.test_browser import CHROMIUM

ROOT = Path(__file__).resolve().parent.parent
PAGES = ["mcd", "gs", "pena_yohai", "cbi", "cmr", "mm", "lts"]

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM:
        pytest.skip("needs chromium on the PATH, or CHROMIUM set")
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM)
        yield browser
        browser.close()


@pytest.fixture
def visit(browser):
    def visit(name, width=1280, **options):
        path = ROOT / f"_docs/regression/{name}.html"
        assert path.exists(), "Build the site first, with `make docs`."
        assert path.stat().st_size < 2_000_000
        page = browser.new_page(
            viewport={"width": width, "height": 740},
            offline=True,
            reduced_motion="reduce",
            **options,
        )
        page.route(re.compile("^https?:"), lambda route: route.abort())
        page.goto(path.as_uri())
        return page, page.locator(".fit-slider")

    yield visit
    for context in browser.contexts:
        context.close()


def state(box):
    """What the reader sees, once the images are decoded."""
    return box.evaluate(
        """async box => {
            const images = [...box.querySelectorAll("img")];
            await Promise.all(images.map(image => image.decode()));
            const text = selector => box.querySelector(selector).innerText;
            return {
                value: text("output"), remark: text(".fit-remark"), code: text(".fit-code"),
                spoken: box.querySelector("input").getAttribute("aria-valuetext"),
                map: images[0].src, fit: images[1].src, alts: images.map(image => image.alt),
            };
        }"""
    )


@pytest.mark.parametrize("name", PAGES)
def test_the_keyboard_reaches_every_frame_and_its_code_gives_its_rows(name, visit):
    page, box = visit(name)
    cell = page.locator("pre", has_text="rm.explore(").inner_text()
    exec(ast.unparse(ast.parse(cell).body[:-1]), names := {"rm": rm})  # the page's own data
    parameter = box.locator("label").inner_text()
    slider = page.get_by_role("slider", name=parameter)
    assert state(box)["value"].endswith("(default)")
    slider.focus()
    page.keyboard.press("Shift+Tab")
    page.keyboard.press("Tab")
    expect(slider).to_be_focused()
    page.keyboard.press("Home")
    seen = []
    for _ in range(int(slider.get_attribute("max")) + 1):
        seen.append(now := state(box))
        fit, number = eval(now["code"], names), now["value"].split()[0]
        rows = fit.diagnostics().query("outlier").index
        assert getattr(fit, parameter) == float(number) and now["spoken"] == now["value"]
        assert now["remark"].startswith(f"{len(rows)} flagged: {', '.join(map(str, rows))}")
        assert all(f"{parameter}={number}" in alt for alt in now["alts"])
        page.keyboard.press("ArrowRight")
    assert len({now["value"] for now in seen}) == len(seen)
    for part in ["remark", "map", "fit"]:  # something happens
        assert len({now[part] for now in seen}) >= 3


def test_dragging_with_the_mouse(visit):
    page, box = visit("mcd")
    (slider := box.get_by_role("slider")).scroll_into_view_if_needed()
    slider.hover()
    track, before = slider.bounding_box(), box.locator(".fit-map").bounding_box()
    page.mouse.down()
    page.mouse.move(track["x"], track["y"] + track["height"] / 2, steps=4)
    assert state(box)["code"] == "rm.MCDRegression(breakdown=0.05).fit(X, Y)"  # before letting go
    assert (slider.bounding_box(), box.locator(".fit-map").bounding_box()) == (track, before)


def test_on_a_phone_the_halves_are_above_and_below_the_slider(visit):
    _, box = visit("lts", width=360, has_touch=True)
    box.get_by_role("slider").tap(position={"x": 3, "y": 20})
    assert state(box)["value"] == "0.05"
    parts = [box.locator(part).bounding_box() for part in (".fit-map", "input", ".fit-fit")]
    assert parts[0]["y"] < parts[1]["y"] < parts[2]["y"]
    assert all(part["width"] > 260 and part["x"] + part["width"] <= 360 for part in parts)
    assert box.evaluate("box => box.scrollWidth <= box.clientWidth")


def test_without_scripts_the_default_fit_shows(visit):
    _, box = visit("lts", java_script_enabled=False)
    expect(box.get_by_role("img", name="outlier map with breakdown=0.25")).to_be_visible()
    expect(box.get_by_role("slider")).to_be_disabled()


@pytest.mark.parametrize(
    ("values", "call", "other_bytes", "message"),
    [
        ([0.25], "rm.explore(X, y, method='lts')", 1_790_000, "the limit is 2,000,000"),
        ([0.1, 0.5], "rm.explore(X, y, method='lts')", 0, "include its default of 0.25"),
        ([0.25], "rm.explore(X, y)", 0, "must end with rm.explore"),
    ],
)
def test_the_build_refuses(values, call, other_bytes, message, tmp_path):
    code = f"#| slider: {{breakdown: {values}}}\nX, y = rm.datasets.load('stars', return_X_y=True)"
    cells = [("code", f"{code}\n{call}"), ("markdown", "x" * other_bytes)]
    notebook = {"cells": [{"cell_type": kind, "source": source} for kind, source in cells]}
    (tmp_path / "page.ipynb").write_text(json.dumps(notebook))
    with pytest.raises(ValueError, match=message) as caught:
        runpy.run_path(str(ROOT / "tools/sliders.py"))["add_sliders"](tmp_path)
    assert "page.ipynb" in caught.value.__notes__[0]
