"""Source code and docstrings, as Markdown for a page."""

import inspect
import re
import textwrap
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
from robustmvr.regression._groups import InfluentialGroup, InfluentialGroups
from robustmvr.regression._influence import InfluenceDirections
from robustmvr.report._summary import Summary
from robustmvr.scatter._base import Hyperplane
from robustmvr.workflow._compare import Comparison
from robustmvr.workflow._monitor import Trace
from robustmvr.workflow._select import Selection
from robustmvr.workflow._simulate import Study

RESULTS = [
    Selection,
    Contrasts,
    *[Summary, Inference, TermByTerm, Bootstrap, JointTest, Comparison, Trace, Study],
    *[InfluentialGroups, InfluentialGroup, InfluenceDirections, Influence, Hyperplane],
]


def members(kind: type) -> dict[str, Any]:
    """The public methods and properties that the package gives a class, by qualified name."""
    found = {}
    for name in dir(kind):
        member = inspect.getattr_static(kind, name)
        function = member.fget if isinstance(member, property) else member
        homes = "robustmvr", "__main__"  # the second for a class on the page that defines it
        ours = inspect.isfunction(function) and function.__module__.startswith(homes)
        if ours and name[0] != "_":
            found[function.__qualname__] = member
    return found


def public_objects() -> dict[str, Any]:
    """Every public function and class, those that they return, and the members of the classes."""
    modules = [rm, rm.datasets, rm.designs]
    named = [getattr(module, name) for module in modules for name in module.__all__]
    found = {}
    for thing in filter(callable, [*named, *RESULTS]):
        found |= {thing.__name__: thing} | (members(thing) if isinstance(thing, type) else {})
    return found


def source(*things: Any) -> Markdown:
    """The library's own code for functions, methods or classes that another page exports."""
    listings = []
    for thing in things:
        thing = inspect.unwrap(getattr(thing, "py_func", getattr(thing, "func", thing)))
        code = textwrap.dedent(inspect.getsource(thing))
        code = re.sub(r'"""([^\n"]+)\n\n.*?"""', r'"\1"', code, flags=re.DOTALL)  # summaries only
        listings.append(f"# {thing.__module__}: {thing.__qualname__}\n{code}")
    return Markdown("```python\n" + "\n\n".join(listings) + "```")


def _prose(lines: list[str]) -> str:
    text = re.sub(r"``(.*?)``", r"`\1`", "\n".join(lines))
    return re.sub(r" ?\[(\d+)\]_", r" [\1]", text)


def _table(heading: str, entries: list[Parameter]) -> str:
    def cell(text: str) -> str:
        return " ".join(text.split()).replace("|", r"\|")

    if not any(entry.name for entry in entries):  # as in most sections headed "Returns"
        lines = [f"| {cell(kind)} | {cell(_prose(meaning))} |" for _, kind, meaning in entries]
        return "\n".join([f"| {heading} | Meaning |", "|---|---|", *lines])
    lines = [f"| {heading} | Type | Meaning |", "|---|---|---|"]
    for name, kind, meaning in entries:
        lines.append(f"| {f'`{name}`' if name else ''} | {cell(kind)} | {cell(_prose(meaning))} |")
    return "\n".join(lines)


def _signature(thing: Any) -> str:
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
    shared = {
        a.name for kind in bases for a in NumpyDocString(inspect.getdoc(kind) or "")["Attributes"]
    }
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
    tables = _tables(thing, NumpyDocString(inspect.getdoc(thing) or ""))
    return Markdown("\n\n".join([f"```python\n{_signature(thing)}\n```", *tables]))


def attributes(kind: type) -> Markdown:
    """The table of attributes of a class that users get, and do not call."""
    return Markdown(_table("Attribute", NumpyDocString(inspect.getdoc(kind) or "")["Attributes"]))


def methods(kind: type) -> Markdown:
    """A table of the public methods of a class, each with its summary."""
    lines = ["| Method | What it does |", "|---|---|"]
    for member in filter(callable, members(kind).values()):
        summary = NumpyDocString(inspect.getdoc(member) or "")["Summary"]
        cells = f"`{_signature(member)}`", _prose(summary)
        lines.append("| " + " | ".join(" ".join(cell.split()) for cell in cells) + " |")
    return Markdown("\n".join(lines))


def documentation(thing: Any, called: bool = True, title: str = "") -> Markdown:
    """The whole docstring, under a heading. `called` is false for a class that users only get."""
    doc = NumpyDocString(inspect.getdoc(thing) or "")
    parts = [f"#### {title}" if title else f"### {thing.__name__}"]
    if called and callable(thing):
        parts.append(f"```python\n{_signature(thing)}\n```")
    parts += [_prose(doc["Summary"]), _prose(doc["Extended Summary"])]
    parts += [*_tables(thing, doc), _prose(doc["Notes"])]
    if doc["See Also"]:
        names = [f"`{name}`" for found, _ in doc["See Also"] for name, _ in found]
        parts.append(f"See also {', '.join(names)}.")
    for block in "\n".join(doc["Examples"]).split("\n\n"):
        parts.append(f"```python\n{block}\n```" if block.startswith(">>>") else _prose([block]))
    references = re.split(r"^\.\. ", "\n".join(doc["References"]), flags=re.MULTILINE)
    parts += [" ".join(reference.split()) for reference in references]
    return Markdown("\n\n".join(filter(None, parts)))
