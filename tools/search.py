"""Turn the search index of smalldocs into the one that search.js reads."""

import json
import re
from html import unescape
from pathlib import Path
from typing import Any

DESCRIPTION = re.compile(r'<meta name="description" content=(["\'])(.*?)\1>')


def add_search(site: Path, sidebar: dict[str, Any]) -> None:
    """Give each page an opening entry, with its description and whether it is an internal one.

    The index becomes a script, because a page that is opened from disk may not fetch a file.
    """
    internals = next(part for part in sidebar["contents"] if part.get("section") == "Internals")
    internal = set(re.findall(r"([\w/]+)\.ipynb", json.dumps(internals)))
    pages: dict[str, list[dict[str, Any]]] = {}
    for entry in json.loads((site / "search.json").read_text(encoding="utf-8")):
        del entry["objectID"]
        pages.setdefault(entry["href"].partition("#")[0], []).append(entry)
    for page, entries in pages.items():
        if entries[0]["href"] != page:
            entries.insert(0, entries[0] | {"href": page, "section": "", "text": ""})
        found = DESCRIPTION.search((site / page).read_text(encoding="utf-8"))
        description, opening = unescape(found[2]) if found else "", entries[0]
        opening["description"] = description
        opening["internal"] = page.removesuffix(".html") in internal
        opening["text"] = " · ".join(filter(None, [description, opening["text"]]))
    index = json.dumps([entry for entries in pages.values() for entry in entries])
    (site / "search-index.js").write_text(f"window.searchIndex = {index};\n", encoding="utf-8")
    (site / "search.json").unlink()
