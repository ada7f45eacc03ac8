"""Turn the search index of smalldocs into the one that search.js reads."""

import json
import re
from html import unescape
from pathlib import Path
from typing import Any

DESCRIPTION = re.compile(r'<meta name="description" content=(["\'])(.*?)\1>')


def pages_in(part: dict[str, Any]) -> list[str]:
    return [f"{name}.html" for name in re.findall(r"([\w/]+)\.ipynb", json.dumps(part))]


def weights(sidebar: dict[str, Any]) -> dict[str, float]:
    """Earlier pages count for more, since they introduce the terms, and the internals least."""
    book = pages_in(sidebar)
    internals = next(part for part in sidebar["contents"] if part.get("section") == "Internals")
    by_place = {page: round(1 - 0.2 * place / len(book), 3) for place, page in enumerate(book)}
    return by_place | dict.fromkeys(pages_in(internals), 0.55)


def add_search(site: Path, sidebar: dict[str, Any]) -> None:
    """Give each page an opening entry, with its description and its weight in the ranking.

    The index becomes a script, because a page that is opened from disk may not fetch a file.
    """
    weight = weights(sidebar)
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
        opening["weight"] = weight.get(page, 0.9)  # the reference counts as the middle of the book
        opening["text"] = " · ".join(filter(None, [description, opening["text"]]))
    index = json.dumps([entry for entries in pages.values() for entry in entries])
    (site / "search-index.js").write_text(f"window.searchIndex = {index};\n", encoding="utf-8")
    (site / "search.json").unlink()
