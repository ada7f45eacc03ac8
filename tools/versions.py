"""Run pytest on the lowest stated versions, and on the newest Python with the newest packages.

Each has its own virtual environment, .venv-lowest or .venv-newest, which is kept for the next run.
Delete one to have it made afresh. Other arguments go to pytest. The slow tests run too, except
those of the built site.
"""

import argparse
import os
import shutil
import subprocess
import sys
from configparser import ConfigParser
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
NEWEST_PYTHON = "3.15"
SELECTION = ["-m", "", "--ignore=tests/test_site.py", "--ignore=tests/test_sliders.py"]
SETTINGS = ConfigParser()
SETTINGS.read(ROOT / "settings.ini", encoding="utf-8")


def requirements(lowest: bool) -> list[str]:
    """What users install, pinned to its lower bounds if `lowest`, and what the tests need."""
    stated = SETTINGS["DEFAULT"]
    groups = "requirements", "dask_requirements", "files_requirements"
    used = [line for group in groups for line in stated[group].split()]
    if unbounded := [line for line in used if ">=" not in line]:
        sys.exit(f"Give {', '.join(unbounded)} a lower bound in settings.ini.")
    pinned = [line.replace(">=", "==") for line in used] if lowest else used
    return [*pinned, *stated["test_requirements"].split()]


def environment(name: str, interpreter: str) -> Path:
    """The Python of an environment, which is made again if its recipe has changed."""
    folder = ROOT / f".venv-{name}"
    python = folder / ("Scripts" if os.name == "nt" else "bin") / "python"
    if not (found := shutil.which(interpreter)):
        option = "oldest" if name == "lowest" else "newest"
        sys.exit(
            f"There is no {interpreter} on the path. Install it, or name an interpreter with "
            f"--{option} (for make, {option.upper()}=...)."
        )
    wanted, stamp = requirements(name == "lowest"), folder / ".installed"
    recipe = "\n".join([found, *wanted])
    if not stamp.exists() or stamp.read_text(encoding="utf-8") != recipe:
        subprocess.run([found, "-m", "venv", "--clear", folder], check=True)
        install = [python, "-m", "pip", "install", "--quiet", "--no-compile", "--prefer-binary"]
        subprocess.run([*install, "--editable", ROOT, *wanted], check=True)
        stamp.write_text(recipe, encoding="utf-8")
    return python


def passes(name: str, interpreter: str, arguments: list[str]) -> bool:
    print(f"== {name}: {interpreter}", flush=True)
    try:
        python = environment(name, interpreter)
    except subprocess.CalledProcessError:  # it has said why
        return False
    # Kernels that another numba compiled would overwrite those of the usual environment.
    variables = os.environ | {"NUMBA_CACHE_DIR": str(python.parent.parent / "kernels")}
    command = [python, "-m", "pytest", *SELECTION, *arguments]
    return subprocess.run(command, cwd=ROOT, env=variables).returncode == 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    oldest = f"python{SETTINGS['DEFAULT']['min_python']}"
    parser.add_argument("--oldest", default=oldest, help="the interpreter for the lowest versions")
    parser.add_argument("--newest", default=f"python{NEWEST_PYTHON}", help="the newest interpreter")
    parser.add_argument("--only", choices=["lowest", "newest"], help="run one of the two")
    options, arguments = parser.parse_known_args()
    interpreters = {"lowest": options.oldest, "newest": options.newest}
    names = [options.only] if options.only else list(interpreters)
    if failed := [name for name in names if not passes(name, interpreters[name], arguments)]:
        sys.exit(f"Failed: {', '.join(failed)}.")
    print(f"Passed: {', '.join(names)}.")


if __name__ == "__main__":
    main()
