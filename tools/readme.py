"""Write README.md from the home page."""

import base64
import json
import re
from pathlib import Path
from typing import Any

import yaml

HIDDEN = {"hide", "export", "exporti", "default_exp"}


def options_and_code(source: str) -> tuple[dict[str, Any], str]:
    """The `#|` lines at the top of a cell, and the code below them."""
    lines, options = source.split("\n"), {}
    while lines and lines[0].startswith("#|"):
        option = lines.pop(0)[2:].strip()
        options |= yaml.safe_load(option) if ": " in option else {option.split()[0]: True}
    return options, "\n".join(lines).strip("\n")


def save_figure(root: Path, image: str, number: int, options: dict[str, Any]) -> str:
    """Save a figure beside the notebook, and return the Markdown that shows it."""
    if "fig-alt" not in options:
        raise SystemExit(f"Give figure {number} of nbs/index.ipynb a `#| fig-alt:` line.")
    path = "nbs/outlier_map.png" if number == 1 else f"nbs/index_{number}.png"
    (root / path).write_bytes(base64.b64decode(image))
    alt = re.sub(r"([][])", r"\\\1", options["fig-alt"])
    return f"![{alt}]({path})"


def blocks(root: Path) -> list[tuple[str, str]]:
    """What the home page shows, in pieces of the kinds "markdown", "python" and "text"."""
    found, figures = [], 0
    for cell in json.loads((root / "nbs/index.ipynb").read_text(encoding="utf-8"))["cells"]:
        if cell["cell_type"] == "markdown":
            found.append(("markdown", "".join(cell["source"])))
            continue
        options, code = options_and_code("".join(cell["source"]))
        if HIDDEN & set(options) or options.get("include") is False:
            continue
        if options.get("echo", True):
            found.append(("python", code))
        for output in cell["outputs"] if options.get("output", True) else []:
            data = output.get("data") or {"text/plain": output.get("text", "")}
            if "image/png" in data:
                figures += 1
                image = "".join(data["image/png"])
                found.append(("markdown", save_figure(root, image, figures, options)))
            elif "text/markdown" in data:
                found.append(("markdown", "".join(data["text/markdown"])))
            elif text := "".join(data.get("text/plain", "")).rstrip():
                found.append(("text", text))
    return found


def write_readme(root: Path) -> None:
    """The home page as Markdown, with its links leading to the notebooks."""
    parts = ["<!-- Generated from nbs/index.ipynb by `make docs`. Edit the notebook. -->"]
    previous = "markdown"
    for kind, text in blocks(root):
        if kind == "markdown":
            # Paths start in nbs/, unless they are addresses, anchors or the figures saved above.
            text = re.sub(r"\]\((?!\w+:|#|nbs/)", "](nbs/", text)
            parts.append(text.replace("](nbs/../", "]("))
        elif kind == previous:  # neighbouring cells make one block
            gap = "\n" if kind == "python" else ""
            parts[-1] = f"{parts[-1].removesuffix('```')}{gap}{text}\n```"
        else:
            parts.append(f"```{kind.removeprefix('text')}\n{text}\n```")
        previous = kind
    (root / "README.md").write_text("\n\n".join(parts) + "\n", encoding="utf-8", newline="\n")
