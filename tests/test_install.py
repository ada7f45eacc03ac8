"""The package as users get it: in a new environment, outside the checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
FIT = """
import sys, robustmvr as rm
assert rm.__file__.startswith(sys.prefix), rm.__file__
X, Y = rm.datasets.load("pulpfiber", return_X_y=True)
fit = rm.MCDRegression().fit(X, Y)
assert not {"matplotlib", "ipywidgets", "dask", "formulaic", "openpyxl"} & set(sys.modules)
assert len(rm.datasets.catalog()) >= 7 and fit.plot() and rm.explore(X, Y)
print(round(fit.objective_, 5), fit.outliers_.sum())
"""


def run(*command, cwd, **variables):
    hidden = ("PYTHONPATH", "NUMBA_CACHE_DIR")
    environment = {name: value for name, value in os.environ.items() if name not in hidden}
    environment |= {"MPLBACKEND": "agg", **variables}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    folder = tmp_path_factory.mktemp("user")
    run(sys.executable, "-m", "venv", folder, cwd=folder)
    return folder / ("Scripts" if os.name == "nt" else "bin") / "python"


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """Built by way of the source distribution, so that both are complete."""
    folder = tmp_path_factory.mktemp("dist")
    ignore = shutil.ignore_patterns(".*", "_docs", "_proc", "build", "*.egg-info", "__pycache__")
    run(
        sys.executable,
        "-m",
        "build",
        shutil.copytree(ROOT, folder / "source", ignore=ignore),
        cwd=folder,
    )
    return next(folder.glob("source/dist/*.whl"))


def install(python, source):
    """Install afresh, and return the package's folder."""
    home = python.parent.parent
    for old in home.glob("**/site-packages/robustmvr*"):
        shutil.rmtree(old)
    run(python, "-m", "pip", "install", "--quiet", source, cwd=home)
    return next(home.glob("**/site-packages/robustmvr"))


def compiles(python, folder, **variables):
    """Run the pulp fiber fit in a new process. Did it say that it was compiling?"""
    done = run(python, "-c", FIT, cwd=folder, **variables)
    assert done.stdout.split() == ["-23.99497", "13"]
    assert done.stderr.count("compiling") <= 1
    return "compiling" in done.stderr


def test_a_wheel_compiles_once(python, wheel, tmp_path):
    assert (install(python, wheel) / "py.typed").exists()
    assert compiles(python, tmp_path)
    assert not compiles(python, tmp_path)
    done = run(python.with_name("robustmvr"), "pulpfiber", "--method", "mcd", cwd=tmp_path)
    assert "Outliers: 13" in done.stdout and not done.stderr


@pytest.mark.skipif(not (ROOT / ".git").exists() or not shutil.which("git"), reason="needs git")
def test_a_git_url(python, tmp_path):
    install(python, f"git+{ROOT.as_uri()}")
    assert compiles(python, tmp_path)


@pytest.mark.skipif(sys.platform != "linux", reason="redirects the cache by XDG_CACHE_HOME")
def test_a_read_only_install(python, wheel, tmp_path):
    # Permissions do not stop root, but a file where a folder is needed stops everyone.
    for cache in list(install(python, wheel).rglob("__pycache__")):
        shutil.rmtree(cache)
        cache.touch()
    assert compiles(python, tmp_path, XDG_CACHE_HOME=str(tmp_path))
    assert not compiles(python, tmp_path, XDG_CACHE_HOME=str(tmp_path))

    (tmp_path / "nowhere").touch()
    assert compiles(python, tmp_path, XDG_CACHE_HOME=str(tmp_path / "nowhere"))
