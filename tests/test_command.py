"""The command line."""

import ast
import json
import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import robustmvr as rm
from robustmvr.__main__ import _NAMES, _main
from robustmvr.workflow._methods import METHODS

STARS = rm.datasets.load("stars")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    STARS.to_csv("stars.csv", index=False, sep=";", decimal=",")
    return tmp_path


def test_a_file_a_formula_and_both_outputs(folder, capsys):
    formula = "`log.light` ~ `log.Te`"
    assert (
        _main(
            ["stars.csv", "--method", "lts", formula, "--plot", "m.png", "--diagnostics", "d.csv"]
        )
        == 0
    )
    fit = rm.fit(formula, STARS, "lts")
    assert capsys.readouterr().out == f"{fit.summary()}\n"
    assert (folder / "m.png").read_bytes().startswith(b"\x89PNG")
    assert pd.read_csv("d.csv")["kind"].tolist() == fit.diagnostics()["kind"].tolist()
    assert sorted(os.listdir()) == ["d.csv", "m.png", "stars.csv"]


def test_as_a_module_in_an_ascii_locale():
    ascii_only = {**os.environ, "PYTHONIOENCODING": "ascii"}
    command = [sys.executable, "-m", "robustmvr", "pulpfiber", "--method", "mcd"]
    done = subprocess.run(command, env=ascii_only, capture_output=True, text=True, check=True)
    assert "Responses: 4" in done.stdout and "Outliers: 13" in done.stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nothing.csv"], "no file 'nothing.csv'"),
        (["."], "directory"),
        (["stars.csv", "a ~ b"], "no column 'a', 'b'"),
        (["stars.csv", "a ~ (b"], "formula cannot be used"),
        (["stars.csv", "--encoding", "klingon"], "no encoding"),
        (["pulpfiber", "--method", "cbi"], "takes one response"),
        (["stars.csv", "--diagnostics", "./stars.csv"], "would overwrite"),
        (["stars.csv", "--diagnostics", "soft.csv"], "would overwrite"),
        (["stars.csv", "--plot", "hard.png"], "would overwrite"),
        (["stars.csv", "--weights", "log.Te"], "besides those of --weights"),
        (["hbk", "--cluster", "Y"], "response is taken for --cluster"),
        (["stars.csv", "--json", "--weights", "size"], "'size'"),
        (["stars.csv", "--json", "--cluster", "site"], "'site'"),
        (["stars.csv", "--plot", "map"], "must end in"),
        (["stars.csv", "--plot", "absent/map.png"], "existing folder"),
    ],
)
def test_errors_are_one_line(folder, capsys, arguments, message):
    (folder / "soft.csv").symlink_to("stars.csv")
    (folder / "hard.png").hardlink_to("stars.csv")
    before = (folder / "stars.csv").read_bytes()
    assert _main(arguments) == 1
    out, err = capsys.readouterr()
    assert not out and err.count("\n") == 1 and message in err
    assert (folder / "stars.csv").read_bytes() == before


def test_a_wrong_command_line_is_one_line(capsys):
    with pytest.raises(SystemExit, match="2"):
        _main(["stars", "--method", "best"])
    assert capsys.readouterr().err.count("\n") == 1


def test_a_failed_write_leaves_the_earlier_file(folder, monkeypatch, capsys):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    (folder / "d.csv").write_text("earlier")
    monkeypatch.setattr(os, "fsync", full)
    assert _main(["stars.csv", "--diagnostics", "d.csv"]) == 1
    assert (folder / "d.csv").read_text() == "earlier" and len(os.listdir()) == 2
    assert "No space left on device: 'd.csv'" in capsys.readouterr().err


def test_the_users_text_stays_text(folder, capsys):
    labels = [f"={row}+$\\x$" for row in STARS.index]
    data = STARS.set_axis(labels).set_axis(["` + open('ran', 'w') + `", "\x1b[2Jy"], axis=1)
    data.iloc[0, 0] = None
    data.to_csv("odd.csv")
    assert _main(["odd.csv", "--plot", "m.svg", "--diagnostics", "d.tsv"]) == 0
    out, err = capsys.readouterr()
    assert "\x1b" not in out and "warning: Dropped 1 of 47" in err and not (folder / "ran").exists()
    assert pd.read_csv("d.tsv", sep="\t")["row"].tolist() == [f"'{label}" for label in labels[1:]]


def test_a_stata_file_with_a_gap_mark(capsys):
    data = STARS.set_axis(["x", "y"], axis=1)
    data.iloc[0, 0] = -999
    data.to_stata("stars.dta", write_index=False)
    assert _main(["stars.dta", "--na-values", "-999.0"]) == 0
    out, err = capsys.readouterr()
    assert "Formula: y ~ 1 + x" in out and "Dropped 1 of 47" in err


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


@pytest.fixture
def panel():
    """Synthetic, with the weights and the clusters as the last numeric columns."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(160, 3)).round(3), columns=["x", "z", "y"])
    data = data.assign(size=rng.integers(1, 4, 160), site=np.arange(160) // 4)
    data.to_csv("panel.csv", index=False)
    return data


@pytest.mark.parametrize("formula", [[], ["y ~ x + z"], ["y ~ ."]])
def test_weights_clusters_and_anova_as_json(panel, capsys, formula):
    options = ["--weights", "size", "--cluster", "site", "--anova", "--json"]
    assert _main(["panel.csv", *formula, *options]) == 0
    found = strict(capsys.readouterr().out)
    fit = rm.fit("y ~ x + z", panel, weights="size", cluster="site")
    table = pd.DataFrame(found["coefficients"]).set_index(["response", "term"])
    pd.testing.assert_frame_equal(table, fit.inference().table())
    anova = pd.DataFrame(found["anova"]).set_index("term")
    pd.testing.assert_frame_equal(anova, fit.anova(), check_names=False)
    assert (found["weights"], found["cluster"], found["n_rows"]) == ("size", "site", 160)
    assert found["joint_test"]["p_value"] == pytest.approx(fit.joint_test().p_value)


def test_anova_as_text(panel, capsys):
    assert _main(["panel.csv", "y + z ~ x + C(size)", "--anova"]) == 0
    fit, out = rm.fit("y + z ~ x + C(size)", rm.read_table("panel.csv")), capsys.readouterr().out
    term, *numbers = out.splitlines()[-1].split()
    expected = fit.anova().loc[term, ["statistic", "df_num", "df_den", "p_value"]].tolist()
    assert out.startswith(f"{fit.summary()}\n\n") and term == "C(size)"
    assert [float(number) for number in numbers] == pytest.approx(expected, rel=0.01)


def test_json_stays_strict_and_alone(capsys):
    x = np.arange(20.0)
    data = pd.DataFrame({"x": x, "y": 2 * x + 50 * (x == 3)}, [f"é\x1b{i}" for i in range(20)])
    data.iloc[0, 0] = None
    data.to_csv("exact.csv")
    assert _main(["exact.csv", "y ~ I(print('noise') or x)", "--json"]) == 0
    out, err = capsys.readouterr()
    found = strict(out)
    assert out.isascii() and "noise" in err and "warning" in err
    assert (found["outliers"], found["dropped_rows"]) == (["é\x1b3"], ["é\x1b0"])
    assert found["coefficients"][1]["estimate"] == pytest.approx(2)
    assert found["coefficients"][1]["std_error"] is found["joint_test"] is found["anova"] is None
    assert found["unusual_rows"][0]["residual_distance"] is None  # it is infinite


def test_the_help_lists_every_method():
    assert _NAMES.split() == list(METHODS)


def test_help_and_version_load_no_numerical_package():
    code = """
import sys, robustmvr as rm
from robustmvr.__main__ import _main
for arguments in ["--help"], ["--method", "lts", "--version"]:
    try:
        _main(arguments)
    except SystemExit as end:
        assert end.code == 0
assert set(rm.__all__) < set(dir(rm)) and not hasattr(rm, "absent")
assert not {"numpy", "scipy", "pandas", "sklearn", "numba"} & set(sys.modules)
"""
    out = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert "--json" in out and rm.__version__ in out


def test_a_pickle_finds_its_method_before_any_name_is_used():
    code = """
import pickle, sys
model, data = pickle.load(sys.stdin.buffer)
model.fit(data)
from robustmvr import *
print(MCD.__name__, designs.__name__)
"""
    content = pickle.dumps((rm.FormulaRegression("log.light ~ log.Te", "ls"), STARS))
    out = subprocess.check_output([sys.executable, "-c", code], input=content)
    assert out.split() == [b"MCD", b"robustmvr.designs"]


def test_type_checkers_see_the_same_names():
    tree = ast.parse(Path(rm.__file__).read_text(encoding="utf-8"))
    block = next(node for node in tree.body if isinstance(node, ast.If))
    homes = {name.asname: node.module for node in block.body for name in node.names}
    found = {name: home.partition(".")[2] or name for name, home in homes.items()}
    assert found == rm._HOMES and all(getattr(rm, name) for name in rm.__all__)
