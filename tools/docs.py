"""Build the site in _docs/, check its links, and write README.md from the home page."""

import base64
import json
import re
import shutil
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit

from nbdev.serve import proc_nbs

ROOT = Path(__file__).resolve().parent.parent
SITE = ROOT / "_docs"
README_FIGURE = "nbs/outlier_map.png"


class Page(HTMLParser):
    """The links and anchors of one HTML file."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.links: list[str] = []
        self.anchors = {""}
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        for name, value in attrs:
            if value and name in ("href", "src"):
                self.links.append(value)
            elif value and name == "id":
                self.anchors.add(value)


def site_problems() -> list[str]:
    """Links within the site that lead nowhere, and pages that the home page does not reach."""
    pages = {path: Page(path) for path in SITE.rglob("*.html")}
    problems, linked = [], set()
    for path, page in pages.items():
        for link in page.links:
            url = urlsplit(link)
            if url.scheme or url.netloc:
                continue
            target = (path.parent / unquote(url.path)).resolve() if url.path else path
            target = target / "index.html" if target.is_dir() else target
            if path == SITE / "index.html":
                linked.add(target)
            missing_anchor = target in pages and unquote(url.fragment) not in pages[target].anchors
            if not target.exists() or missing_anchor:
                problems.append(f"{path.relative_to(SITE)}: broken link {link}")
    for notebook in (ROOT / "nbs").glob("**/*.ipynb"):
        relative = notebook.relative_to(ROOT / "nbs").with_suffix(".html")
        if ".ipynb_checkpoints" not in relative.parts and SITE / relative not in linked:
            problems.append(f"{relative}: not in the sidebar of _quarto.yml")
    return problems


def write_readme() -> None:
    """The home page as Markdown, with its links leading to the notebooks."""
    parts = ["<!-- Generated from nbs/index.ipynb by `make docs`. Edit the notebook. -->"]
    for cell in json.loads((ROOT / "nbs/index.ipynb").read_text(encoding="utf-8"))["cells"]:
        source = "".join(cell["source"])
        if cell["cell_type"] == "markdown":
            parts.append(re.sub(r"\]\((?=[\w/]+\.ipynb)", "](nbs/", source))
        elif not source.startswith("#| hide"):
            if not source.startswith("#| echo: false"):
                parts.append(f"```python\n{source}\n```")
            for output in cell["outputs"]:
                if image := output.get("data", {}).get("image/png"):
                    (ROOT / README_FIGURE).write_bytes(base64.b64decode("".join(image)))
                    parts.append(f"![The outlier map of the pulp fiber data]({README_FIGURE})")
    text = "\n\n".join(parts).replace("```\n\n```python\n", "\n")  # join neighbouring cells
    (ROOT / "README.md").write_text(text + "\n", encoding="utf-8", newline="\n")


def main() -> None:
    write_readme()
    processed = proc_nbs(force=True)
    # nbs/_quarto.yml is a link, which a clone without symbolic links holds as a line of text.
    shutil.copyfile(ROOT / "_quarto.yml", processed / "_quarto.yml")
    command = [Path(sys.executable).with_name("smalldocs"), "render", processed]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    # nbdev gives every page an output-file option, which smalldocs does not need.
    print(*(line for line in done.stdout.splitlines() if "output-file" not in line), sep="\n")
    done.check_returncode()
    shutil.rmtree(SITE, ignore_errors=True)
    shutil.move(processed / "_docs", SITE)
    if problems := site_problems():
        sys.exit("\n".join(problems))
    print("Built _docs/index.html; its links are sound.")


if __name__ == "__main__":
    main()
