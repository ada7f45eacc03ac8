"""A reader can paste the visible cells of the home page or of a guide into a plain install."""

import ast
import builtins
import json
import os
import re
import subprocess
import sys
from functools import cache

import pytest

from tests import plain_install

NBS = plain_install.ROOT / "nbs"
PAGES = [NBS / "index.ipynb", *sorted((NBS / "guide").glob("*.ipynb"))]
UNSEEN = re.compile(r"^#\| *(hide|echo: *false|include: *false) *$", re.MULTILINE)
importable = cache(plain_install.importable)


def sources(page, kind):
    cells = json.loads(page.read_text(encoding="utf-8"))["cells"]
    return ["".join(cell["source"]) for cell in cells if cell["cell_type"] == kind]


def visible(page):
    return [cell for cell in sources(page, "code") if not UNSEEN.search(cell)]


def extras(page):
    """The extras that a page tells its reader to install."""
    prose = "\n".join(sources(page, "markdown"))
    return tuple(sorted(set(re.findall(r"pip install [^`\n]*\[(dask|files)\]", prose))))


def names_in(cell):
    """The dotted names that a cell imports, and the plain ones that it binds and reads."""
    imported, bound, read = set(), set(), set()
    for node in ast.walk(ast.parse(cell)):
        match node:
            case ast.Import() | ast.ImportFrom():
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                imported |= {prefix + alias.name for alias in node.names}
                bound |= {alias.asname or alias.name.partition(".")[0] for alias in node.names}
            case ast.Name(id=name, ctx=ast.Load()):
                read.add(name)
            case ast.Name(id=name) | ast.arg(arg=name):
                bound.add(name)
            case ast.FunctionDef() | ast.ClassDef() | ast.ExceptHandler():
                bound.add(node.name)
    return imported, bound, read


def obstacles(cells, folder, modules):
    """What would stop the cells elsewhere, as far as reading them can tell."""
    found, known = [], set(dir(builtins))
    for cell in cells:
        imported, bound, read = names_in(cell)
        known |= bound
        found += [f"undefined {name}" for name in sorted(read - known)]
        found += [f"absent {name}" for name in imported if name.partition(".")[0] not in modules]
        found += [f"private {name}" for name in imported if "._" in name]
        found += ["a long study"] * bool(re.search(r"^#\| *study", cell, re.MULTILINE))
        for node in ast.walk(ast.parse(cell)):
            match node:
                case ast.Attribute(attr=name) if re.match("_[a-z]", name):
                    found.append(f"private {name}")
                case ast.Constant(value=str(text)) if os.path.isfile(folder / text):
                    found.append(f"file {text}")
    return found


def pasted(pages, folder, extras=()):
    """The traceback of each page that fails. One process runs them all, to import only once."""
    # The checkout's package is the one to test, whichever is installed.
    environment = os.environ | {"MPLBACKEND": "agg", "PYTHONPATH": str(plain_install.ROOT)}
    command = [sys.executable, plain_install.__file__, *extras]
    subprocess.run(
        command, input=json.dumps(pages).encode(), cwd=folder, env=environment, check=True
    )
    return json.loads((folder / "failures.json").read_text())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_visible_cells_need_nothing_unseen(page):
    assert obstacles(visible(page), page.parent, importable(extras(page))) == []


@pytest.mark.parametrize(
    ("cell", "obstacle"),
    [
        ("pd.DataFrame()", "undefined pd"),
        ("import nbdev", "absent nbdev"),
        ("import dask.array", "absent dask.array"),
        ("from support.reruns import Rerun", "absent support.reruns.Rerun"),
        ("from robustmvr.report import _style", "private robustmvr.report._style"),
        ("import robustmvr as rm; rm.MCD()._solve", "private _solve"),
        ("open('small_tables.csv')", "file small_tables.csv"),
        ("#| study\npass", "a long study"),
    ],
)
def test_each_kind_of_obstacle_is_seen(cell, obstacle):
    assert obstacles([cell], NBS / "guide", importable(())) == [obstacle]


@pytest.mark.slow
@pytest.mark.parametrize(
    "wanted", sorted({extras(page) for page in PAGES}), ids=lambda names: "+".join(names) or "plain"
)
def test_visible_cells_run_in_a_plain_install(wanted, tmp_path):
    pages = {page.stem: visible(page) for page in PAGES if extras(page) == wanted}
    assert any(pages.values())
    controls = {
        "a_test_package": ["import pytest"],
        "the_checkout": ["import tests"],
        "a_stored_study": ["open('small_tables.csv')"],
    }
    failures = pasted(pages | controls, tmp_path, wanted)
    assert all([failures.pop(name, None) for name in controls]), "The install is not plain."
    assert not failures, "\n".join(failures.values())
