"""Check the links of the built site."""

import posixpath
import re
from functools import cache
from html import unescape
from pathlib import Path
from urllib.parse import unquote, urlsplit

SCRIPT = re.compile(r"(<script\b[^>]*>).*?</script>", re.DOTALL)
TAG = re.compile(r"<[a-zA-Z][^>]*>")
ATTRIBUTE = re.compile(r"""\s(href|src|id)=["'](?!data:)([^"']*)""")


def links_and_anchors(path: Path) -> tuple[set[str], set[str]]:
    # An HTML parser takes ten times as long, over the spans of the highlighted code.
    tags = "".join(TAG.findall(SCRIPT.sub(r"\1", path.read_text(encoding="utf-8"))))
    found = [(name, unescape(value)) for name, value in ATTRIBUTE.findall(tags)]
    anchors = {value for name, value in found if name == "id"}
    return {value for name, value in found if name != "id"}, anchors | {""}


@cache
def destination(folder: str, link: str) -> tuple[str, str] | None:
    """The file that a link leads to (empty for its own page) and the anchor; None off the site."""
    url = urlsplit(link)
    if url.scheme or url.netloc:
        return None
    path = unquote(url.path) + ("index.html" if url.path.endswith("/") else "")
    return path and posixpath.normpath(posixpath.join(folder, path)), unquote(url.fragment)


def site_problems(site: Path, notebooks: Path) -> list[str]:
    """Links within the site that lead nowhere, and notebooks that the home page does not reach."""
    files = {path.relative_to(site).as_posix() for path in site.rglob("*") if path.is_file()}
    pages = {name: links_and_anchors(site / name) for name in files if name.endswith(".html")}
    problems, linked = [], set()
    for name, (links, _) in pages.items():
        for link in links:
            if found := destination(posixpath.dirname(name), link):
                target, anchor = found[0] or name, found[1]
                if name == "index.html":
                    linked.add(target)
                if target not in files or (target in pages and anchor not in pages[target][1]):
                    problems.append(f"{name}: broken link {link}")
    for notebook in notebooks.rglob("*.ipynb"):
        relative = notebook.relative_to(notebooks).with_suffix(".html")
        if ".ipynb_checkpoints" not in relative.parts and relative.as_posix() not in linked:
            problems.append(f"{relative}: not in the sidebar of _quarto.yml")
    return sorted(problems)
