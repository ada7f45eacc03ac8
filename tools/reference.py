"""Write a page for each public object, from its docstring."""

import json
import re
from functools import cache
from pathlib import Path
from typing import Any

import yaml
from numpydoc.docscrape import NumpyDocString, Parameter

from robustmvr.latent._base import LatentRegression
from robustmvr.regression._base import Regression
from support.listings import (
    BASES,
    NOTEBOOKS,
    RESULTS,
    derivation,
    docstring,
    members,
    notebook,
    prose,
    public_names,
    signature,
)

INDEX = "guide/reference.ipynb"
NAMES = {thing: name for name, thing in public_names().items()}
FIELDS = "Parameters", "Returns", "Attributes", "Raises", "Warns"
# A regression on components inherits the other methods of `Regression` only to refuse them.
KEPT_BY_LATENT = {"fit", "flag_outliers", "plot", "plot_diagnostics", "score"}
REFUSED = (
    "It refuses the other methods of `Regression`, which need standard errors: see "
    "[what differs](../latent/base.ipynb#what-differs)."
)


def page(thing: Any) -> str:
    return f"reference/{NAMES[thing].removeprefix('rm.')}.qmd"


def ancestors(kind: type) -> list[type]:
    """The class and those of its bases that have a page, the most general first."""
    return [base for base in reversed(kind.__mro__) if base in NAMES]


def owners(kind: type) -> dict[str, type]:
    """For each method and property that a class offers, the class on whose page it is described."""
    found = {
        name: next(base for base in ancestors(kind) if getattr(base, name, None) is member)
        for name, member in members(kind).items()
    }
    if issubclass(kind, LatentRegression):
        return {n: at for n, at in found.items() if at is not Regression or n in KEPT_BY_LATENT}
    return found


@cache
def attribute_names(kind: type) -> set[str]:
    return {entry.name for entry in docstring(kind)["Attributes"]}


def addresses() -> dict[str, str]:
    """Each way in which the pages write a public name, and the address of its description."""
    found = {}
    for thing, name in NAMES.items():
        spellings = {name, name.removeprefix("rm.")}
        found |= dict.fromkeys(spellings, f"/{page(thing)}")
        if isinstance(thing, type):
            spellings |= {"fit"} if thing is Regression else set()
            for member, owner in owners(thing).items():
                anchor = "attributes" if member in attribute_names(owner) else member
                found |= {f"{one}.{member}": f"/{page(owner)}#{anchor}" for one in spellings}
    return found


ADDRESSES = addresses()


def link(name: str, *candidates: str) -> str:
    """A name as code, linked to the first of the candidates that has a description."""
    address = next(filter(None, map(ADDRESSES.get, candidates)), None)
    return f"[`{name}`]({address})" if address else f"`{name}`"


def sentence(lines: list[str]) -> str:
    return " ".join(prose(lines).split())


def definition(entry: Parameter) -> str:
    """One parameter, attribute or result, as an item of a definition list."""

    def linked(word: re.Match[str]) -> str:
        return link(word[0], word[0]) if word[0] in ADDRESSES else word[0]

    kind = re.sub(r"\b[A-Z]\w+", linked, prose([entry.type]))
    term = f"`{entry.name}` " if entry.name else ""
    meaning = prose(entry.desc).replace("\n", "\n    ")
    return term + (f"[{kind}]{{.type}}" if kind else "") + (f"\n:   {meaning}" if meaning else "")


def attributes(kind: type, entries: list[Parameter]) -> list[str]:
    """A class's own attributes in full, and then the names of those that a base describes."""
    shared = []
    for base in reversed(ancestors(kind)[:-1]):
        theirs = docstring(base)["Attributes"]
        if names := [f"`{entry.name}`" for entry in entries if entry in theirs]:
            where = f"[`{NAMES[base]}`](/{page(base)}#attributes)"
            shared.append(f"As in {where}: {', '.join(names)}.")
            entries = [entry for entry in entries if entry not in theirs]
    return [*map(definition, entries), *shared]


def see_also(doc: NumpyDocString, scopes: list[str]) -> list[str]:
    """`scopes` are the prefixes under which to look a name up, in order."""
    items = []
    for names, meaning in doc["See Also"]:
        links = ", ".join(link(name, *(scope + name for scope in scopes)) for name, _ in names)
        items.append(f"- {links}: {sentence(meaning)}".removesuffix(": "))
    return ["\n".join(items)]


def examples(doc: NumpyDocString) -> list[str]:
    blocks = "\n".join(doc["Examples"]).split("\n\n")
    return [f"```python\n{one}\n```" if one.startswith(">>>") else prose([one]) for one in blocks]


def references(doc: NumpyDocString) -> list[str]:
    entries = re.split(r"^\.\. ", "\n".join(doc["References"]), flags=re.MULTILINE)
    return [sentence([entry]) for entry in entries]


def sections(thing: Any, scopes: list[str]) -> dict[str, list[str]]:
    """The paragraphs under each heading of a docstring."""
    doc = docstring(thing)
    found = {heading: [definition(entry) for entry in doc[heading]] for heading in FIELDS}
    if isinstance(thing, type):
        found["Attributes"] = attributes(thing, doc["Attributes"])
    found |= {
        "Examples": examples(doc),
        "Notes": [prose(doc["Notes"])],
        "See also": see_also(doc, scopes),
        "References": references(doc),
    }
    return {heading: parts for heading, parts in found.items() if any(parts)}


def call(thing: Any) -> str:
    """The signature, unless it is that of something which users get and do not call."""
    called = callable(thing) and thing not in [*BASES, *RESULTS]
    return f"```python\n{signature(thing)}\n```" if called else ""


def member_section(kind: type, name: str) -> list[str]:
    member = getattr(kind, name)
    doc = docstring(member)
    parts = [f"### {name} {{#{name}}}", call(member)]
    parts += [prose(doc["Summary"]), prose(doc["Extended Summary"])]
    if notebook(member) != notebook(kind):
        parts.append(f"Explained in {derivation(notebook(member))}.")
    for heading, paragraphs in sections(member, [f"{NAMES[kind]}.", "", "fit."]).items():
        parts += [f"[{heading}]{{.rubric}}", *paragraphs]
    return parts


def methods(kind: type) -> list[str]:
    """A table of what a class offers, and then whatever no base describes."""
    offered = {name: at for name, at in owners(kind).items() if name not in attribute_names(kind)}
    if not offered:
        return []
    table = ["| Name | What it does |", "|---|---|"]
    for name in offered:
        summary = sentence(docstring(getattr(kind, name))["Summary"])
        table.append(f"| {link(name, f'{NAMES[kind]}.{name}')} | {summary} |")
    only_methods = all(callable(getattr(kind, name)) for name in offered)
    parts = ["## Methods" if only_methods else "## Methods and properties", "\n".join(table)]
    parts += [REFUSED] if issubclass(kind, LatentRegression) else []
    own = [name for name, owner in offered.items() if owner is kind]
    return [*parts, *(part for name in own for part in member_section(kind, name))]


def markdown(thing: Any) -> str:
    doc = docstring(thing)
    front = yaml.safe_dump({"title": NAMES[thing], "description": sentence(doc["Summary"])})
    parts = [f"---\n{front}---", call(thing), prose(doc["Extended Summary"])]
    parts.append(f"Explained in {derivation(notebook(thing))}.")
    scopes = ["", f"{NAMES[thing]}.", f"{NAMES[thing].rpartition('.')[0]}.", "fit."]
    for heading, paragraphs in sections(thing, scopes).items():
        parts += [f"## {heading}", *paragraphs]
    parts += methods(thing) if isinstance(thing, type) else []
    return "\n\n".join(filter(None, parts)) + "\n"


def tasks() -> dict[str, list[str]]:
    """The headings of the index, each with the names in the stored table below it."""
    found: dict[str, list[str]] = {}
    heading = ""
    for cell in json.loads((NOTEBOOKS / INDEX).read_text(encoding="utf-8"))["cells"]:
        heading = [heading, *re.findall(r"^## (.+)", "".join(cell["source"]), re.MULTILINE)][-1]
        for output in cell.get("outputs", []):
            table = "".join(output["data"]["text/markdown"])
            found[heading] = re.findall(r"^\| `([\w.]+)`", table, re.MULTILINE)
    if wrong := set(NAMES.values()) ^ {name for names in found.values() for name in names}:
        raise SystemExit(f"nbs/{INDEX} is out of date for {sorted(wrong)}. Run it and save it.")
    return found


def add_reference(processed: Path) -> dict[str, Any]:
    """Write the pages and the names that smalldocs turns into links, and return their sidebar."""
    (processed / "reference").mkdir(exist_ok=True)
    for thing in NAMES:
        (processed / page(thing)).write_text(markdown(thing), encoding="utf-8")
    (processed / "_symbols.json").write_text(json.dumps(ADDRESSES), encoding="utf-8")
    entries = {
        name: {"text": name.removeprefix("rm."), "href": page(thing)}
        for thing, name in NAMES.items()
    }
    contents = [
        {"text": "Back to the book", "href": "index.ipynb"},
        {"text": "Reference, by task", "href": INDEX},
        *(
            {"section": heading, "contents": [entries[name] for name in names]}
            for heading, names in tasks().items()
        ),
    ]
    return {"id": "reference", "style": "floating", "collapse-level": 1, "contents": contents}
