"""Build the site in _docs/, check its links, and write README.md from the home page."""

import shutil
import subprocess
import sys
from pathlib import Path

import yaml
from nbdev.serve import proc_nbs

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "nbs"))

from tools.links import site_problems
from tools.pages import finish_pages
from tools.readme import write_readme
from tools.reference import add_reference
from tools.search import add_search
from tools.sliders import add_sliders

ROOT = Path(__file__).resolve().parent.parent
SITE = ROOT / "_docs"


def render(processed: Path) -> None:
    command = [Path(sys.executable).with_name("smalldocs"), "render", processed]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    # These two options are for Quarto. nbdev gives every page the first.
    known = "output-file", "html-math-method"
    for line in done.stdout.splitlines():
        if not any(option in line for option in known):
            print(line)
    done.check_returncode()
    shutil.rmtree(SITE, ignore_errors=True)
    shutil.move(processed / "_docs", SITE)


def add_scripts(*names: str) -> None:
    """Have every page run these scripts from tools/, before that of smalldocs."""
    script = SITE / "site_libs/smalldocs.js"
    paths = [*(ROOT / "tools" / name for name in names), script]
    script.write_bytes(b"\n".join(path.read_bytes() for path in paths))


def main() -> None:
    write_readme(ROOT)
    # Workers would each import the package with this file, which costs more than they save.
    processed = proc_nbs(force=True, n_workers=0)
    # nbs/_quarto.yml is a link, which a clone without symbolic links holds as a line of text.
    config = yaml.safe_load((ROOT / "_quarto.yml").read_text(encoding="utf-8"))
    book = config["website"]["sidebar"]
    add_sliders(processed)
    finish_pages(processed)
    config["website"]["sidebar"] = [book, add_reference(processed)]
    config["smalldocs"] = {"linkify": True}
    (processed / "_quarto.yml").write_text(yaml.safe_dump(config), encoding="utf-8")
    render(processed)
    add_search(SITE, book)
    add_scripts("search.js", "sidebar.js")
    if problems := site_problems(SITE, ROOT / "nbs"):
        sys.exit("\n".join(problems))
    print("Built _docs/index.html; its links are sound.")


if __name__ == "__main__":
    main()
