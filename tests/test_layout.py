"""The package is arranged as the architecture page says."""

import ast
import json
import re
from importlib import import_module
from importlib.util import resolve_name
from operator import attrgetter
from pathlib import Path

import numpy as np
import pytest

import robustmvr as rm
from robustmvr.foundations._solution import Solution
from robustmvr.inputs._parameters import Parameter, Span, check_positive, tunable
from robustmvr.regression._base import Regression
from robustmvr.workflow._methods import METHODS, register
from support.listings import source
from tests.common import ESTIMATORS, over, sample

ROOT = Path(__file__).resolve().parent.parent
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path
    for path in (ROOT / "robustmvr").rglob("*.py")
    if not path.name.startswith("__")
}


def layers():
    """The rank of each folder or module in the architecture page's table, from 0 at the top."""
    cells = json.loads((ROOT / "nbs/guide/architecture.ipynb").read_text(encoding="utf-8"))["cells"]
    text = "".join(line for cell in cells for line in cell["source"])
    table = text[text.index("| Folder |") :].split("\n\n")[0].splitlines()[2:]
    firsts = [re.findall(r"`(\w+)/?`", row.split("|")[1]) for row in table]
    return {name: rank for rank, names in enumerate(firsts) for name in names}


def imported(module):
    """The package's modules that one of them imports, inside functions too."""
    found = set()
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            names = [f"{base}.{alias.name}" for alias in node.names]
            found |= {name if name in MODULES else base for name in names}
        elif isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
    return {name for name in found if name.partition(".")[0] == "robustmvr"}


def test_imports_run_down_the_layers():
    rank, checked = layers(), 0
    for module in set(MODULES) - {"robustmvr._modidx", "robustmvr._moved"}:
        for other in imported(module):
            assert other != "robustmvr", f"{module} imports the whole package"
            assert rank[other.split(".")[1]] >= rank[module.split(".")[1]], (module, other)
            checked += 1
    assert checked > len(MODULES)


def test_no_imports_form_a_cycle():
    waiting = {module: imported(module) for module in MODULES}
    while free := [module for module, needs in waiting.items() if not needs & set(waiting)]:
        waiting = {module: needs for module, needs in waiting.items() if module not in free}
    assert not waiting


def test_no_folder_is_a_heap():
    for folder in {path.parent for path in (ROOT / "nbs").rglob("*.ipynb")}:
        assert len(list(folder.glob("*.ipynb"))) <= 25, folder


@over(ESTIMATORS)
def test_every_parameter_is_checked_and_its_default_is_on_offer(estimator):
    X, Y, _ = sample(q=1)
    for name in estimator.get_params():
        with pytest.raises(ValueError, match=name):
            type(estimator)(**{name: object()}).fit(X, Y)
    for name, values in tunable(default := type(estimator)()).items():
        assert getattr(default, name) in (values.values() if isinstance(values, Span) else values)


class Clipped(Regression):
    """A method that exists only here: least squares on the rows whose response is not extreme."""

    _name, _title = "clipped", "Clipped regression"
    _own_parameters = {"limit": Parameter(check_positive, Span(2, 6, 1))}  # noqa: RUF012

    def __init__(self, *, limit=5):
        self.limit = limit

    def _solve(self, table):
        kept = np.abs(table.rows.Z[table.p :]).max(axis=0) < self.limit
        return Solution(table.fit(kept), kept.astype(float))


def test_every_tool_learns_of_a_new_method_from_its_class(request, capsys):
    from robustmvr.__main__ import _main

    register([Clipped])  # as its line among the public names would
    request.addfinalizer(lambda: METHODS.pop("clipped"))
    X, Y, _ = sample(q=1)
    assert rm.fit("y ~ x", {"x": X[:, 0], "y": Y[:, 0]}, "clipped", limit=3).limit == 3
    assert list(rm.compare(X, Y).fits)[-1] == "clipped"
    assert list(rm.monitor("clipped", X, Y, "limit").fits) == [2, 3, 4, 5, 6]
    assert "description='limit'" in repr(rm.explore(X, Y, method="clipped"))
    assert _main(["stars", "--method", "clipped"]) == 0
    assert "Clipped regression" in capsys.readouterr().out
    with pytest.raises(ValueError, match="limit must be"):
        Clipped(limit=-1).fit(X, Y)


def test_code_shown_on_other_pages_is_current():
    """A listing is a stored output, which an edit of the code does not change."""
    heading, checked = re.compile(r"^# (robustmvr[\w.]+): ([\w.]+)$", re.MULTILINE), 0
    for path in (ROOT / "nbs").rglob("*.ipynb"):
        for cell in json.loads(path.read_text(encoding="utf-8"))["cells"]:
            for output in cell.get("outputs", []):
                shown = "".join(output.get("data", {}).get("text/markdown", ""))
                if names := heading.findall(shown):
                    things = [attrgetter(name)(import_module(module)) for module, name in names]
                    assert shown == source(*things).data, f"Run {path.name} and save it."
                    checked += 1
    assert checked


def test_no_page_imports_nbdev():
    for path in (ROOT / "nbs").rglob("*.ipynb"):
        assert not re.search(r'"\s*(from|import) nbdev\b', path.read_text(encoding="utf-8")), path
