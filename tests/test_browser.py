"""The widget in a real browser: Chromium, and Voilà on the loopback interface."""

import json
import os
import re
import secrets
import shutil
import socket
import subprocess
import sys
import time

import pytest
from playwright.sync_api import expect, sync_playwright

import robustmvr as rm

CHROMIUM = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
PATIENCE = 90  # seconds; the first fit may have to compile
PIXELS = """async image => {
    await image.decode();
    const canvas = Object.assign(document.createElement("canvas"), {width: 423, height: 216});
    canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
    return canvas.toDataURL();
}"""
CUT_OFF = "parts => parts.filter(p => p.scrollWidth > p.clientWidth).map(p => p.innerText)"

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs chromium on the PATH, or CHROMIUM set")


def wait_for(port, server):
    deadline = time.monotonic() + PATIENCE
    while server.poll() is None and time.monotonic() < deadline:
        with socket.socket() as probe:
            if not probe.connect_ex(("127.0.0.1", port)):
                return
        time.sleep(0.1)
    pytest.fail("Voilà did not start.")


@pytest.fixture
def voila(tmp_path):
    """A function that waits for the server, and gives its address. Other things can start."""
    code = "import robustmvr as rm\nrm.explore(method='mcd')"
    cell = {"cell_type": "code", "source": code, "metadata": {}}
    cell |= {"execution_count": None, "outputs": []}
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python", "language": "python"}}
    # Importing nbformat to write this would add seconds to the start of every run of pytest.
    notebook = {"cells": [cell], "metadata": kernel, "nbformat": 4, "nbformat_minor": 4}
    (tmp_path / "app.ipynb").write_text(json.dumps(notebook))
    with socket.create_server(("127.0.0.1", 0)) as free:
        port, token = free.getsockname()[1], secrets.token_hex()
    options = ["--no-browser", "--Voila.ip=127.0.0.1", f"--port={port}", f"--token={token}"]
    command = [sys.executable, "-m", "voila", "app.ipynb", *options]
    with subprocess.Popen(command, cwd=tmp_path) as server:

        def address():
            wait_for(port, server)
            return f"http://127.0.0.1:{port}/?token={token}"

        try:
            yield address
        finally:
            server.terminate()


@pytest.fixture
def page(voila):
    expect.set_options(timeout=1000 * PATIENCE)
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM)
        page = browser.new_page(viewport={"width": 1000, "height": 760})
        page.set_default_timeout(1000 * PATIENCE)
        page.route(re.compile(r"^https?://(?!127\.0\.0\.1:)"), lambda route: route.abort())
        assert page.goto(voila()).ok
        yield page
        browser.close()


def drag(page, name, position):
    """Click on a slider's track, at a share of its length."""
    track = page.locator(".widget-slider", has_text=name).locator(".noUi-base")
    box = track.bounding_box()
    page.mouse.click(box["x"] + 1 + position * (box["width"] - 2), box["y"] + box["height"] / 2)


def flagged(fit):
    rows = fit.diagnostics().query("outlier").index
    return f"{len(rows)} flagged: {', '.join(map(str, rows))}."


def test_controls_change_the_figure_and_the_flagged_rows(page, tmp_path):
    X, Y = rm.datasets.load("pulpfiber", return_X_y=True)
    body, picture = page.locator("body"), page.locator("img.widget-image")
    expect(body).to_contain_text("13 flagged: 22, 28, 46, 47, 48, 51, 52, 56, 58, 59, 60, 61, 62.")
    expect(picture).to_have_js_property("naturalWidth", 846)
    before = picture.evaluate(PIXELS)
    labels = page.locator(".widget-label, .widget-readout, .widget-upload, .widget-html-content")
    assert "trim_regression" in labels.all_inner_texts() and not labels.evaluate_all(CUT_OFF)
    expect(body).to_contain_text("Which reweightings follow the raw MCD.")

    drag(page, "breakdown", 0)
    expect(body).to_contain_text("breakdown=0.05")
    expect(body).to_contain_text(flagged(rm.MCDRegression(breakdown=0.05).fit(X, Y)))
    expect(body).not_to_contain_text("13 flagged")
    assert picture.evaluate(PIXELS) != before

    menu = page.get_by_label("method")
    assert "cbi" not in menu.locator("option").all_inner_texts()  # it takes one response
    menu.select_option(label="mm")
    expect(body).to_contain_text(flagged(rm.MMRegression().fit(X, Y)))
    drag(page, "fraction", 0.4)
    expect(body).to_contain_text(re.compile(r"include (\d+) of the \1 moved rows"))

    stars, path = rm.datasets.load("stars"), tmp_path / "stars.csv"
    stars.to_csv(path, sep=";", decimal=",", index=False, encoding="utf-16")
    drag(page, "fraction", 0)
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name="Open a file").click()
    chooser.value.set_files(path)
    expect(body).to_contain_text("rm.read_table('stars.csv')")
    expect(body).to_contain_text(flagged(rm.fit("log.light ~ log.Te", stars)))
    assert "cbi" in menu.locator("option").all_inner_texts()
    expect(menu.locator("option:checked")).to_have_text("mm")

    page.get_by_label("formula").fill("log.light ~ colour")
    page.get_by_label("formula").press("Enter")
    expect(body).to_contain_text("The data have no column 'colour'")
    expect(picture).to_be_hidden()
    page.get_by_label("formula").fill("log.Te ~ log.light")
    page.get_by_label("formula").press("Enter")
    expect(picture).to_be_visible()
