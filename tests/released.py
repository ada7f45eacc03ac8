"""What a release promises: its public names, and that its pickles open.

`python -m tests.released FOLDER` stores both, as the installed robustmvr makes them. Run it once
for each release, into a new folder of tests/data/released. Never write a stored folder again.
"""

import dataclasses
import inspect
import json
import lzma
import pickle
import sys
import warnings
from importlib.metadata import version
from pathlib import Path

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

import robustmvr as rm
from robustmvr.__main__ import _parser

DEPENDENCIES = ["numpy", "pandas", "scikit-learn", "formulaic", "dask"]


def table():
    """Forty synthetic rows, of which the first four are outliers."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(40, 4)), columns=["a", "b", "u", "v"])
    data[["u", "v"]] += np.outer(data["a"], [2, -1]) + 12 * (np.arange(40) < 4)[:, None]
    return data.assign(site=np.resize(["north", "south"], 40))


def made():
    """One object of each kind that a user might store, by name."""
    data, found = table(), {}
    X, Y = data[["a", "b"]], data[["u", "v"]]
    for name in rm.__all__:
        if name == "FormulaRegression":
            found[name] = rm.FormulaRegression("u ~ a + b").fit(data)
        elif isinstance(kind := getattr(rm, name), type) and issubclass(kind, BaseEstimator):
            if not hasattr(kind, "predict"):
                found[name] = kind().fit(X.join(Y))
                continue
            y = Y if kind().__sklearn_tags__().target_tags.multi_output else Y["u"]
            found[name] = kind().fit(X, y)
    for kind in [rm.MMRegression, rm.MCDRegression, rm.GSRegression, rm.CBIRegression]:
        fit = found[f"{kind.__name__}, summarised"] = kind().fit(X, Y["u"])
        fit.summary()
    for kind in [rm.MCDRegression, rm.LTSRegression, rm.SRegression, rm.MMRegression]:
        lazy = (da.from_array(part.to_numpy(), chunks=(25, 2)) for part in (X, Y))
        found[f"{kind.__name__}, from Dask"] = kind().fit(*lazy)
    frame = dd.from_pandas(data.drop(columns="site").assign(b=1.0 * (data["b"] > 0)), 2)
    found["Dask frame, diagnosed"] = rm.MMRegression().fit(frame[["a", "b"]], frame[["u", "v"]])
    found["Dask frame, diagnosed"].diagnostics()
    mm = rm.MMRegression().fit(X, Y)
    return found | {
        "unfitted": rm.MMRegression(efficiency=0.9),
        "formula": rm.fit("u + v ~ center(a) + b + C(site)", data),
        "exact fit": rm.MCD().fit(X.assign(c=X["a"] - X["b"] + (np.arange(40) < 4))),
        "bootstrap": mm.bootstrap(99),
        "GS bootstrap": rm.GSRegression().fit(X, Y).bootstrap(99),
        "parametric bootstrap": mm.bootstrap(49, method="parametric"),
        "inference": rm.LeastSquares().fit(X, Y).inference(),
        "summary": mm.summary(),
        "joint test": mm.joint_test(),
        "comparison": rm.compare(X, Y, ["mm", "lts", "ls"]),
        "monitor": rm.monitor("lts", X, Y, values=[0.05, 0.25, 0.5]),
        "study": rm.simulate(["mm", "ls"], rm.designs.Mixed(40, 2), 4, n_jobs=1),
        "design": rm.designs.Cluster(40, 2),
        "sample": rm.designs.Mixed(20, 2)(np.random.default_rng(0)),
        "influence directions": rm.influence_directions(X, Y),
        "influence function": rm.influence_function(rm.SRegression(), X[:3], Y[:3]),
    }


def _plain(value):
    """A value as JSON can hold it, or None if it is not data."""
    if isinstance(value, pd.DataFrame):
        value = value.select_dtypes(["number", "bool"]).drop(columns="seconds", errors="ignore")
    if isinstance(value, pd.DataFrame | pd.Series | np.ndarray | da.Array | np.generic):
        array = np.asarray(value)
        return array.tolist() if array.dtype.kind in "OU" else array.astype(float).tolist()
    return value if isinstance(value, str | int | float) else None


def _attributes(thing):
    """The public attributes and properties of an object, as far as the package defines them."""
    ours = [kind for kind in type(thing).__mro__ if kind.__module__.startswith("robustmvr")]
    names = {name for kind in ours for name in vars(kind)} | set(getattr(thing, "__dict__", ()))
    return sorted(name for name in names if name[0] != "_" and not name.startswith("set_"))


def observed(thing):
    """The numbers that a user can read off an object, or compute with it."""
    found = {name: getattr(thing, name, None) for name in _attributes(thing)}
    new = table().head(8)
    if hasattr(thing, "coef_"):
        X = new if thing._design else new[["a", "b"]]
        found["predict()"] = thing.predict(X if hasattr(thing, "feature_names_in_") else X.values)
        if not isinstance(thing.weights_, da.Array):
            found["inference()"] = thing.inference().table()
            found["joint_test()"] = thing.joint_test().statistic
    elif hasattr(thing, "transform"):
        found["transform()"] = thing.transform(new[thing.feature_names_in_])
    elif hasattr(thing, "mahalanobis") and not thing.exact_fit_:
        found["mahalanobis()"] = thing.mahalanobis(new[thing.feature_names_in_])
    elif inspect.ismethod(getattr(thing, "table", None)):
        found["table()"] = thing.table()
    elif hasattr(thing, "tables"):
        found["repr()"] = repr(thing)
    return {name: plain for name, value in found.items() if (plain := _plain(value)) is not None}


def _parameters(function):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def surface(objects):
    """Each public name with its parameters, or None if it takes none; and the command's flags."""
    found = {}
    for prefix, module in [("", rm), ("datasets.", rm.datasets), ("designs.", rm.designs)]:
        for name in module.__all__:
            value = getattr(module, name)
            described = inspect.isfunction(value) or dataclasses.is_dataclass(value)
            described |= isinstance(value, type) and issubclass(value, BaseEstimator | tuple)
            found[prefix + name] = _parameters(value) if described else None
    for thing in objects:
        for name in _attributes(thing):
            member = inspect.getattr_static(thing, name)
            parameters = _parameters(member) if inspect.isfunction(member) else None
            found[f"{type(thing).__name__}.{name}"] = parameters
    for action in _parser()._actions:
        for flag in action.option_strings or [action.dest]:
            found[f"robustmvr {flag}"] = None
            found |= {f"robustmvr {flag} {choice}": None for choice in action.choices or ()}
    return dict(sorted(found.items()))


def _write(path, items):
    lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in items.items())
    path.write_text(f"{{\n{lines}\n}}\n")


def store(folder):
    folder.mkdir(parents=True)
    objects = made()
    pickles = {name: pickle.dumps(thing) for name, thing in objects.items()}
    # A dictionary of bytes, so that each object is opened on its own.
    (folder / "pickles.xz").write_bytes(lzma.compress(pickle.dumps(pickles)))
    _write(folder / "values.json", {name: observed(thing) for name, thing in objects.items()})
    _write(folder / "names.json", surface(objects.values()))
    _write(folder / "versions.json", {name: version(name) for name in DEPENDENCIES})


if __name__ == "__main__":
    with warnings.catch_warnings(action="ignore"):
        store(Path(sys.argv[1]))
