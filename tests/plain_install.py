"""Run pasted code as if nothing were installed but robustmvr and its requirements.

Usage: python plain_install.py [EXTRA ...] < pages.json, which maps each page to a list of cells.
"""

import configparser
import json
import os
import sys
import traceback
from importlib import metadata
from importlib.machinery import PathFinder
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).resolve().parent.parent


def installed_with(extras):
    """The distributions that `pip install .[extras]` brings, directly or not."""
    settings = configparser.ConfigParser()
    settings.read(ROOT / "settings.ini")
    keys = ["requirements", *(f"{extra}_requirements" for extra in extras)]
    lines = [line for key in keys for line in settings["DEFAULT"][key].splitlines() if line]
    waiting, seen = [Requirement(line) for line in lines], set()
    while waiting:
        wanted = waiting.pop()
        for extra in ["", *wanted.extras]:
            if (key := (canonicalize_name(wanted.name), extra)) not in seen:
                seen.add(key)
                needs = map(Requirement, metadata.requires(wanted.name) or [])
                waiting += [n for n in needs if not n.marker or n.marker.evaluate({"extra": extra})]
    return {"robustmvr"} | {name for name, _ in seen}


def importable(extras):
    """The top-level modules of such an install."""
    present = installed_with(extras)
    owners = metadata.packages_distributions().items()
    found = {module for module, names in owners if present & set(map(canonicalize_name, names))}
    return found | sys.stdlib_module_names | {"robustmvr"}


def hide_all_but(modules):
    """Make every other module look absent, also to a library that only probes for it."""

    class Finder(PathFinder):
        @classmethod
        def find_spec(cls, name, path=None, target=None):
            # The interpreter's build data are not listed among the standard modules.
            if "." in name or name in modules or name.startswith("_sysconfigdata"):
                return super().find_spec(name, path, target)
            return None

    sys.meta_path[sys.meta_path.index(PathFinder)] = Finder


def run(page, cells):
    """Run the cells in order, in an empty folder. Returns the traceback if one fails."""
    import matplotlib.pyplot as plt

    (folder := Path(page).resolve()).mkdir()
    os.chdir(folder)
    try:
        namespace = {"__name__": "__main__"}
        for number, cell in enumerate(cells, 1):
            exec(compile(cell, f"<{page}, visible cell {number}>", "exec"), namespace)
    except Exception:
        return traceback.format_exc()
    finally:
        plt.close("all")
        os.chdir(folder.parent)
    return None


if __name__ == "__main__":
    hide_all_but(importable(sys.argv[1:]))
    failures = {page: run(page, cells) for page, cells in json.load(sys.stdin).items()}
    Path("failures.json").write_text(json.dumps({k: text for k, text in failures.items() if text}))
