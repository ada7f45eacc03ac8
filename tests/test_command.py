"""The command line."""

import os
import subprocess
import sys

import pandas as pd
import pytest

import robustmvr as rm
from robustmvr.__main__ import _main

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
