"""`help()` explains every public object, and its examples run."""

import dataclasses
import doctest
import inspect
import re

import pytest
from numpydoc.docscrape import NumpyDocString
from sklearn.base import BaseEstimator

import robustmvr as rm
from support.listings import public_objects
from tests.common import sample_for

PUBLIC = public_objects()
CALLED = [name for name, thing in PUBLIC.items() if not isinstance(thing, property)]


def parsed(name):
    return NumpyDocString(inspect.cleandoc(PUBLIC[name].__doc__ or ""))


def names(entries):
    return [name.strip(" *") for entry in entries for name in entry.name.split(",")]


def is_result(thing):
    """Whether it is a class that users get, and do not call."""
    named = thing in vars(rm).values() or thing in vars(rm.designs).values()
    return isinstance(thing, type) and (not named or issubclass(thing, Warning))


@pytest.mark.parametrize("name", PUBLIC)
def test_there_is_a_summary(name):
    assert " ".join(parsed(name)["Summary"]).endswith(".")


@pytest.mark.parametrize("name", [name for name in CALLED if not is_result(PUBLIC[name])])
def test_the_parameters_are_those_of_the_signature(name):
    parameters = dict(inspect.signature(PUBLIC[name]).parameters)
    parameters.pop("self", None)
    entries = parsed(name)["Parameters"]
    assert names(entries) == list(parameters)
    for entry in entries:
        default = parameters[names([entry])[0]].default
        assert entry.type and entry.desc, entry.name
        if default is not inspect.Parameter.empty:
            assert entry.type.replace('"', "'").endswith(f"default={default!r}"), entry.name


@pytest.mark.parametrize("name", CALLED)
def test_the_result_is_described(name):
    thing, doc = PUBLIC[name], parsed(name)
    if inspect.isfunction(thing):
        assert doc["Returns"]
    elif thing is rm.FormulaRegression:
        own = vars(thing("log.light ~ log.Te").fit(rm.datasets.load("stars")))
        assert names(doc["Attributes"]) == [key for key in own if key.endswith("_")]
    elif issubclass(thing, BaseEstimator):
        X, Y, _ = sample_for(estimator := thing())
        own = {key for key in dir(estimator.fit(X, Y)) if re.fullmatch(r"[a-z]\w*_", key)}
        assert set(names(doc["Attributes"])) - {"feature_names_in_"} == own
        assert doc["References"]
    elif is_result(thing) and not issubclass(thing, Warning):
        fields = getattr(thing, "_fields", None) or [f.name for f in dataclasses.fields(thing)]
        assert {field for field in fields if field[0] != "_"} <= set(names(doc["Attributes"]))


@pytest.mark.parametrize("name", CALLED)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, report = "\n".join(parsed(name)["Examples"]), []
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, None)
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    assert any(step.want for step in example.examples), "The example shows no result."
    assert not runner.run(example, out=report.append).failed, "".join(report)
