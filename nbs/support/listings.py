"""Source code and docstrings, as Markdown for a page."""

import inspect
import json
import re
import textwrap
from functools import cache
from pathlib import Path
from typing import Any

from IPython.display import Markdown
from numpydoc.docscrape import NumpyDocString, Parameter

import robustmvr as rm
from robustmvr.analysis._contrasts import Contrasts
from robustmvr.inference._bootstrap import Bootstrap
from robustmvr.inference._errors import TermByTerm
from robustmvr.inference._joint_test import JointTest
from robustmvr.inference._result import Inference
from robustmvr.inference._theory import Influence
from robustmvr.latent._base import LatentRegression
from robustmvr.regression._base import Regression
from robustmvr.regression._groups import InfluentialGroup, InfluentialGroups
from robustmvr.regression._influence import InfluenceDirections
from robustmvr.report._summary import Summary
from robustmvr.scatter._base import Hyperplane, Scatter
from robustmvr.workflow._compare import Comparison
from robustmvr.workflow._monitor import Trace
from robustmvr.workflow._select import Selection
from robustmvr.workflow._simulate import Study

NOTEBOOKS = Path(__file__).resolve().parent.parent
BASES = [Regression, LatentRegression, Scatter]
RESULTS = [
    Selection,
    Contrasts,
    *[Summary, Inference, TermByTerm, Bootstrap, JointTest, Comparison, Trace, Study],
    *[InfluentialGroups, InfluentialGroup, InfluenceDirections, Influence, Hyperplane],
]


def members(kind: type) -> dict[str, Any]:
    """The public methods and properties that the package gives a class, by name."""
    found = {}
    for name in dir(kind):
        member = inspect.getattr_static(kind, name)
        function = member.fget if isinstance(member, property) else member
        homes = "robustmvr", "__main__"  # the second for a class on the page that defines it
        ours = inspect.isfunction(function) and function.__module__.startswith(homes)
        if ours and name[0] != "_":
            found[name] = member
    return found


def public_names() -> dict[str, Any]:
    """Every public function and class as users write it, their bases, and what they return."""
    modules = {"rm": rm, "rm.datasets": rm.datasets, "rm.designs": rm.designs}
    found = {f"{at}.{name}": getattr(m, name) for at, m in modules.items() for name in m.__all__}
    named = {name: thing for name, thing in found.items() if callable(thing)}
    return named | {kind.__name__: kind for kind in [*BASES, *RESULTS]}


def public_objects() -> dict[str, Any]:
    """Every public function and class, those that they return, and each of their members once."""
    found = {}
    for thing in public_names().values():
        if thing not in BASES:
            inside = members(thing) if isinstance(thing, type) else {}
            new = {name: one for name, one in inside.items() if one not in found.values()}
            found[thing.__name__] = thing
            found |= {f"{thing.__name__}.{name}": one for name, one in new.items()}
    return found


def notebook(thing: Any) -> str:
    """The path of the notebook that defines a function, class or property, within nbs/."""
    module = getattr(thing, "fget", thing).__module__
    return module.removeprefix("robustmvr.").replace("._", "/") + ".ipynb"


@cache
def derivation(path: str) -> str:
    """A link to a notebook, under its title, from a page that is one folder deep."""
    cells = json.loads((NOTEBOOKS / path).read_text(encoding="utf-8"))["cells"]
    title = "".join(cells[0]["source"]).splitlines()[0].removeprefix("# ")
    return f"[{title}](../{path})"


def docstring(thing: Any) -> NumpyDocString:
    return NumpyDocString(inspect.getdoc(thing) or "")


def index(*things: Any) -> Markdown:
    """A table of public objects, each with its summary and the page that derives it."""
    names = {thing: name for name, thing in public_names().items()}
    lines = ["| Name | What it is | Explained in |", "|---|---|---|"]
    for thing in things:
        summary = " ".join(prose(docstring(thing)["Summary"]).split())
        lines.append(f"| `{names[thing]}` | {summary} | {derivation(notebook(thing))} |")
    return Markdown("\n".join(lines))


def source(*things: Any) -> Markdown:
    """The library's own code for functions, methods or classes that another page exports."""
    listings = []
    for thing in things:
        thing = inspect.unwrap(getattr(thing, "py_func", getattr(thing, "func", thing)))
        code = textwrap.dedent(inspect.getsource(thing))
        code = re.sub(r'"""([^\n"]+)\n\n.*?"""', r'"\1"', code, flags=re.DOTALL)  # summaries only
        listings.append(f"# {thing.__module__}: {thing.__qualname__}\n{code}")
    return Markdown("```python\n" + "\n\n".join(listings) + "```")


def prose(lines: list[str]) -> str:
    text = re.sub(r"``(.*?)``", r"`\1`", "\n".join(lines))
    return re.sub(r" ?\[(\d+)\]_", r" [\1]", text)


def _table(heading: str, entries: list[Parameter]) -> str:
    def cell(text: str) -> str:
        return " ".join(text.split()).replace("|", r"\|")

    if not any(entry.name for entry in entries):  # as in most sections headed "Returns"
        lines = [f"| {cell(kind)} | {cell(prose(meaning))} |" for _, kind, meaning in entries]
        return "\n".join([f"| {heading} | Meaning |", "|---|---|", *lines])
    lines = [f"| {heading} | Type | Meaning |", "|---|---|---|"]
    for name, kind, meaning in entries:
        lines.append(f"| {f'`{name}`' if name else ''} | {cell(kind)} | {cell(prose(meaning))} |")
    return "\n".join(lines)


def signature(thing: Any) -> str:
    if isinstance(thing, type) and issubclass(thing, Exception):
        return thing.__name__
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for name, parameter in inspect.signature(thing).parameters.items()
        if name != "self" and name[0] != "_"
    ]
    call = f"{thing.__name__}{inspect.Signature(parameters)}"
    return textwrap.fill(call, 76, subsequent_indent="    ")


def _tables(thing: Any, doc: NumpyDocString) -> list[str]:
    """Attributes that come from a base class are left to that class."""
    bases = [kind for kind in getattr(thing, "__mro__", [])[1:] if "_solve" in vars(kind)]
    shared = {a.name for kind in bases for a in docstring(kind)["Attributes"]}
    sections = {
        "Parameter": doc["Parameters"],
        "Returns": doc["Returns"],
        "Attribute": [entry for entry in doc["Attributes"] if entry.name not in shared],
        "Raises": doc["Raises"],
        "Warns": doc["Warns"],
    }
    return [_table(heading, entries) for heading, entries in sections.items() if entries]


def parameters(thing: Any) -> Markdown:
    """The signature of a class or function, and the tables of its docstring."""
    tables = _tables(thing, docstring(thing))
    return Markdown("\n\n".join([f"```python\n{signature(thing)}\n```", *tables]))


def attributes(kind: type) -> Markdown:
    """The table of attributes of a class that users get, and do not call."""
    return Markdown(_table("Attribute", docstring(kind)["Attributes"]))


def methods(kind: type) -> Markdown:
    """A table of the public methods of a class, each with its summary."""
    lines = ["| Method | What it does |", "|---|---|"]
    for member in filter(callable, members(kind).values()):
        summary = docstring(member)["Summary"]
        cells = f"`{signature(member)}`", prose(summary)
        lines.append("| " + " | ".join(" ".join(cell.split()) for cell in cells) + " |")
    return Markdown("\n".join(lines))
