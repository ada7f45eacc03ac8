"""Last touches to the processed notebooks, before they are rendered."""

import json
import re
import textwrap
from pathlib import Path

from support.listings import notebook, public_names

WIDTH = 100  # characters, as in the code
SENTENCE = re.compile(r"\S+( \S+){11,} ?")  # twelve words or more, with no padding between them


def break_messages(text: str) -> str:
    """Break long messages into lines, since the site never wraps. Aligned text stays as it is."""
    lines = [
        textwrap.fill(line, WIDTH, break_long_words=False, break_on_hyphens=False)
        if len(line) > WIDTH and SENTENCE.fullmatch(line)
        else line
        for line in text.split("\n")
    ]
    return "\n".join(lines)


def finish_pages(processed: Path) -> None:
    """Break the messages, and end each page with the public names that it defines."""
    homes = {name: notebook(thing) for name, thing in public_names().items()}
    for path in processed.rglob("*.ipynb"):
        page = json.loads(path.read_text(encoding="utf-8"))
        for output in (output for cell in page["cells"] for output in cell.get("outputs", [])):
            if output["output_type"] == "stream":
                output["text"] = break_messages("".join(output["text"])).splitlines(keepends=True)
        if names := [f"`{name}`" for name, home in homes.items() if processed / home == path]:
            text = f"::: {{.see-reference}}\nIn the reference: {', '.join(names)}.\n:::"
            cell = {"cell_type": "markdown", "id": "reference", "metadata": {}, "source": [text]}
            page["cells"].append(cell)
        path.write_text(json.dumps(page), encoding="utf-8")
