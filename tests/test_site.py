"""The site that `make docs` built, as Chromium shows it from disk, and the tools that build it."""

import base64
import json
import os
import re
import shutil
from html import escape
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

import robustmvr as rm
from tools.links import site_problems
from tools.pages import break_messages
from tools.readme import options_and_code, write_readme

ROOT = Path(__file__).resolve().parent.parent
SITE = ROOT / "_docs"
CHROMIUM = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
DESKTOP, PHONE = {"width": 1280, "height": 800}, {"width": 390, "height": 800}
SAMPLE = ["index", "guide/start", "regression/mm", "guide/reference", "reference/GSRegression"]

# Blocks whose text takes more lines than it has, and code that has to be scrolled.
WRAPPED = """blocks => blocks.filter(pre => {
    const style = getComputedStyle(pre), lines = pre.textContent.split("\\n").length;
    const inner = pre.clientHeight - parseFloat(style.paddingTop) - parseFloat(style.paddingBottom);
    return inner > (lines + 0.9) * parseFloat(style.lineHeight) * 1.02;
}).map(pre => pre.textContent)"""
SCROLLED = "all => all.filter(pre => pre.scrollWidth > pre.clientWidth).map(pre => pre.textContent)"
# The page clips what sticks out, so its own width alone would not tell.
STICKING_OUT = """elements => elements.filter(element => {
    for (let box = element.parentElement; box.tagName != "MAIN"; box = box.parentElement)
        if (getComputedStyle(box).overflowX != "visible") return false;
    return element.getBoundingClientRect().right > innerWidth;
}).map(element => element.outerHTML.slice(0, 200))"""


@pytest.fixture(scope="module")
def site():
    assert (SITE / "index.html").exists(), "Build the site first, with `make docs`."
    return SITE


@pytest.fixture(scope="module")
def visit(site):
    if not CHROMIUM:
        pytest.skip("needs chromium on the PATH, or CHROMIUM set")
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM)
        page = browser.new_page()
        page.set_default_timeout(90_000)
        expect.set_options(timeout=90_000)
        page.route(re.compile(r"^https?://"), lambda route: route.abort())

        def visit(name, size=DESKTOP):
            page.set_viewport_size(size)
            page.goto((site / f"{name}.html").as_uri())
            return page

        yield visit
        browser.close()


@pytest.mark.slow
def test_search_puts_the_right_page_near_the_top(visit):
    page = visit("guide/notation", PHONE)
    for query, wanted in {
        "C-step": "foundations/c_step",
        "heteroscedasticity": "inference/errors",
        "missing value": "workflow/fit",
        "weights": "regression/weights",
        "rm.MMRegression": "reference/MMRegression",
        "anova": "analysis/anova",
    }.items():
        page.get_by_label("Search").fill(query)
        expect(page.locator(f".search-result:nth-child(-n+3)[href*='{wanted}.']")).to_be_visible()
    page.get_by_label("Search").press("Enter")
    expect(page).to_have_url(re.compile("anova"))


@pytest.mark.slow
def test_pages_follow_each_other_and_only_their_chapter_is_open(visit):
    page = visit("foundations/search")
    shown = page.locator("#quarto-sidebar a[href]:visible")
    targets = shown.evaluate_all("links => links.map(link => link.href)")
    assert {Path(target).parent.name for target in targets[1:]} == {"foundations"}  # after Home
    page.locator(".nav-page-next a").click()
    expect(page.locator("h1")).to_have_text("Least squares")
    expect(shown.filter(has_text="MM regression")).to_have_count(1)
    expect(shown.filter(has_text="The C-step")).to_have_count(0)
    page.get_by_role("button", name="Foundations").press("Enter")
    expect(shown.filter(has_text="The C-step")).to_have_count(1)
    page.locator(".nav-page-previous a").click()
    expect(page.locator("h1")).to_have_text("The search")


@pytest.mark.slow
@pytest.mark.parametrize("name", SAMPLE)
def test_nothing_wraps_or_sticks_out(visit, name):
    page = visit(name)
    assert not page.locator("main pre").evaluate_all(WRAPPED)
    assert not page.locator("main pre.sourceCode").evaluate_all(SCROLLED)
    page.set_viewport_size(PHONE)
    assert not page.locator("main pre").evaluate_all(WRAPPED)
    assert not page.locator("main *").evaluate_all(STICKING_OUT)
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


@pytest.mark.slow
def test_a_line_of_100_characters_fits(visit):
    page = visit("guide/start")
    block = page.locator("main pre.sourceCode").first
    for width in 1024, 1280, 1920:
        page.set_viewport_size(DESKTOP | {"width": width})
        for length, fits in (100, True), (120, False):
            block.locator("code").evaluate("(code, n) => code.textContent = 'x'.repeat(n)", length)
            assert (not block.evaluate_all(SCROLLED)) == fits, (width, length)


@pytest.mark.slow
def test_each_public_name_has_a_page_with_its_methods_and_its_derivation(site):
    index = (site / "guide/reference.html").read_text(encoding="utf-8")
    things = {name: getattr(rm, name) for name in rm.__all__}
    for name in "datasets", "designs":
        module = things.pop(name)
        things |= {f"{name}.{one}": getattr(module, one) for one in module.__all__}
    fit = rm.fit("log.light ~ log.Te", rm.datasets.load("stars"), "ls")
    results = fit.summary(), fit.inference(), fit.joint_test()
    things |= {type(result).__name__: type(result) for result in results}
    for name, thing in things.items():
        assert f'href="../reference/{name}.html"' in index
        text = (site / f"reference/{name}.html").read_text(encoding="utf-8")
        home = thing.__module__.removeprefix("robustmvr.").replace("._", "/")
        assert f'Explained in <a href="../{home}.html"' in text
        for method, member in vars(thing).items():
            if method[0] != "_" and getattr(member, "__module__", "").startswith("robustmvr"):
                assert f'id="{method}"' in text, (name, method)


@pytest.mark.slow
def test_figures_carry_their_alternative_text(site):
    checked = 0
    for path in (ROOT / "nbs").rglob("[!.]*/*.ipynb"):
        page = site / path.relative_to(ROOT / "nbs").with_suffix(".html")
        text = page.read_text(encoding="utf-8")
        for cell in json.loads(path.read_text(encoding="utf-8"))["cells"]:
            if any("image/png" in output.get("data", {}) for output in cell.get("outputs", [])):
                options, _ = options_and_code("".join(cell["source"]))
                if "fig-alt" in options and "hide" not in options:
                    assert f'alt="{escape(options["fig-alt"])}"' in text, path
                    checked += 1
    assert checked


def test_the_readme_shows_what_the_home_page_shows(tmp_path):
    def code(source, *outputs):
        return {"cell_type": "code", "source": [source], "outputs": outputs}

    def figure(content):
        return {"data": {"image/png": base64.b64encode(content).decode(), "text/plain": ["<F>"]}}

    prose = "[a](guide/a.ipynb#b), [c](../LICENSE), [d](https://nbdev.fast.ai)\n\n```sh\nmake\n```"
    cells = [
        {"cell_type": "markdown", "source": [prose]},
        code("import this"),
        code("#| hide\nassert True", {"text": ["hidden"]}),
        code('#| fig-alt: "A map: [of] rows"\nplot()', {"text": ["  3\n"]}, figure(b"first")),
        code("#| echo: false\n#| fig-alt: Another\nplot()", figure(b"second")),
    ]
    (tmp_path / "nbs").mkdir()
    (tmp_path / "nbs/index.ipynb").write_text(json.dumps({"cells": cells}), encoding="utf-8")
    write_readme(tmp_path)
    assert (tmp_path / "README.md").read_text(encoding="utf-8").split("\n\n")[1:] == [
        "[a](nbs/guide/a.ipynb#b), [c](LICENSE), [d](https://nbdev.fast.ai)",
        "```sh\nmake\n```",
        "```python\nimport this",
        "plot()\n```",
        "```\n  3\n```",
        r"![A map: \[of\] rows](nbs/outlier_map.png)",
        "![Another](nbs/index_2.png)\n",
    ]
    assert (tmp_path / "nbs/outlier_map.png").read_bytes() == b"first"


def test_broken_links_and_unlisted_notebooks_are_found(tmp_path):
    files = {
        "index.html": '<a href="a/b.html#here"> <a href="a/b.html#gone"> <img src="c.png">',
        "a/b.html": '<p id="here"><a href="../"> <a href="#here"> href="text.html"',
        "a/b.ipynb": "",
        "a/lost.ipynb": "",
    }
    (tmp_path / "a").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    assert site_problems(tmp_path, tmp_path) == [
        f"{Path('a/lost.html')}: not in the sidebar of _quarto.yml",
        "index.html: broken link a/b.html#gone",
        "index.html: broken link c.png",
    ]


def test_long_messages_are_broken_and_tables_are_not():
    message, row = " ".join(["outlier"] * 30), "  ".join(["12.345"] * 30)
    *lines, last = break_messages(f"{message}\n{row}").split("\n")
    assert last == row and " ".join(lines) == message and max(map(len, lines)) <= 100
