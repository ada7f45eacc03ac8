"""The package as users get it: in a new environment, outside the checkout."""

import os
import shutil
import subprocess
import sys
import zipfile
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
# Every public name, but few kernels, which spares most of the compiling.
SHORT_FIT = """
import sys, numpy as np, robustmvr as rm
from robustmvr import *
assert rm.__file__.startswith(sys.argv[1]), rm.__file__
X, y = (part.to_numpy() for part in rm.datasets.load("stars", return_X_y=True))
assert np.allclose(LeastSquares().fit(X, y).coef_, np.polyfit(X[:, 0], y, 1)[0])
"""


def run(*command, cwd, **variables):
    hidden = ("PYTHONPATH", "PYTHONDONTWRITEBYTECODE", "PYTHONPYCACHEPREFIX", "NUMBA_CACHE_DIR")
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
    run(python, "-m", "pip", "install", "--quiet", "--no-compile", source, cwd=home)
    return next(home.glob("**/site-packages/robustmvr"))


def files(package):
    """The paths of a package's files, from the folder that holds it."""
    found = (path for path in package.rglob("*") if path.is_file())
    names = (path.relative_to(package.parent).as_posix() for path in found)
    return {name for name in names if "__pycache__" not in name and "/." not in name}


def compiles(python, folder, **variables):
    """Run the short fit in a new process. Did it say that it was compiling?"""
    done = run(python, "-c", SHORT_FIT, python.parent.parent, cwd=folder, **variables)
    assert done.stderr.count("compiling") <= 1
    return "compiling" in done.stderr


def test_a_wheel_is_complete_and_fits(wheel, tmp_path):
    """With the dependencies of this environment. The slow tests install their own, and compile."""
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path)
    assert files(tmp_path / "robustmvr") == files(ROOT / "robustmvr")
    variables = {"PYTHONPATH": str(tmp_path), "NUMBA_DISABLE_JIT": "1"}
    run(sys.executable, "-c", SHORT_FIT, tmp_path, cwd=tmp_path, **variables)


@pytest.mark.slow
def test_a_wheel_compiles_once(python, wheel, tmp_path):
    assert (install(python, wheel) / "py.typed").exists()
    for notices in (1, 0):
        done = run(python, "-c", FIT, cwd=tmp_path)
        assert done.stdout.split() == ["-23.99497", "13"]
        assert done.stderr.count("compiling") == notices
    done = run(python.with_name("robustmvr"), "pulpfiber", "--method", "mcd", cwd=tmp_path)
    assert "Outliers: 13" in done.stdout and not done.stderr


@pytest.mark.slow
@pytest.mark.skipif(not (ROOT / ".git").exists() or not shutil.which("git"), reason="needs git")
def test_a_git_url(python, tmp_path):
    committed = run("git", "ls-tree", "-r", "--name-only", "HEAD", "robustmvr", cwd=ROOT).stdout
    assert files(install(python, f"git+{ROOT.as_uri()}")) == set(committed.splitlines())
    assert compiles(python, tmp_path)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="redirects the cache by XDG_CACHE_HOME")
def test_a_read_only_install(python, wheel, tmp_path):
    # Permissions do not stop root, but a file where a folder is needed stops everyone.
    for folder in {path.parent for path in install(python, wheel).rglob("*.py")}:
        (folder / "__pycache__").touch()
    assert compiles(python, tmp_path, XDG_CACHE_HOME=str(tmp_path))
    assert list(tmp_path.glob("numba/**/*.nbi"))
    assert not compiles(python, tmp_path, XDG_CACHE_HOME=str(tmp_path))

    (tmp_path / "nowhere").touch()
    assert compiles(python, tmp_path, XDG_CACHE_HOME=str(tmp_path / "nowhere"))
