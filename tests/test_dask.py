"""Fits of Dask collections, in this process and on two worker processes on the loopback."""

import os
import pickle
import signal
import tracemalloc
import warnings
from collections import Counter
from contextlib import suppress
from functools import partial

import dask
import dask.array as da
import dask.dataframe as dd
import joblib
import numpy as np
import pandas as pd
import pytest
from dask.callbacks import Callback
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import robustmvr as rm
from robustmvr.engine._blocks import Blocks
from robustmvr.foundations import _band, _newton
from robustmvr.inputs import _lazy_formula, _partitions
from tests.common import EACH_METHOD, SCATTERS, but, fitted, sample

MCD, LTS, S, MM = FOUR = rm.MCDRegression(), rm.LTSRegression(), rm.SRegression(), rm.MMRegression()


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def over(*estimators, also=()):
    """Those in `also` take the same steps on Dask as one of the others, and are marked slow."""
    return pytest.mark.parametrize("estimator", [*estimators, *map(slow, also)], ids=repr)


@pytest.fixture(autouse=True)
def small_sample_and_no_threads(monkeypatch):
    """So that a few thousand rows are many more than the sample."""
    monkeypatch.setattr(_partitions, "_SAMPLE", 1000)
    with dask.config.set(scheduler="sync"):
        yield


def lazy(*arrays, rows=2500):
    return [da.from_array(array, chunks=(rows, -1)[: array.ndim]) for array in arrays]


def frames(X, Y, parts=4):
    data = pd.DataFrame(np.c_[X, Y], columns=["a", "b", "c", "u", "v"])
    data = dd.from_pandas(data, parts)
    return data[["a", "b", "c"]], data[["u", "v"]]


def assert_agree(ours, in_memory):
    """To a tenth of a standard error."""
    found = np.c_[ours.intercept_, np.atleast_2d(ours.coef_)].ravel()
    table = in_memory.inference().table()
    assert (abs(found - table["estimate"]) < 0.1 * table["std_error"]).all()


@over(MCD, MM, also=[LTS, S])
def test_results_are_lazy_and_those_of_the_fit_in_memory(estimator):
    X, Y, _ = sample(n=10_000, outliers=0.2)
    data = frames(X, Y, 2)
    ours, expected = fitted(estimator, *data), fitted(estimator, X, Y)
    assert_allclose(ours.objective_, expected.objective_, atol=1e-4)
    assert list(ours.feature_names_in_) == ["a", "b", "c"]
    names = ["residuals_", "weights_", "outliers_", "residual_distances_", "leverage_distances_"]
    assert all(isinstance(getattr(ours, name), da.Array) for name in names)
    assert_allclose(ours.residuals_.compute(), Y - X @ ours.coef_.T - ours.intercept_, atol=1e-10)
    assert_allclose(ours.predict(data[0]).compute(), X @ ours.coef_.T + ours.intercept_)
    assert_allclose(ours.r_squared_, expected.r_squared_, atol=1e-3)
    kinds = ours.diagnostics().compute()["kind"]
    assert (kinds == expected.diagnostics()["kind"]).mean() > 0.97
    assert_array_equal(pickle.loads(pickle.dumps(ours)).weights_, ours.weights_)
    assert_allclose(ours.score(*data), expected.score(X, Y), atol=1e-3)
    for needs_rows in [ours.bootstrap, ours.flag_outliers, partial(ours.plot_effect, 0)]:
        with pytest.raises(ValueError, match="needs the rows in memory"):
            needs_rows()


@over(LTS, MM, also=[MCD, S])
def test_an_exact_fit_among_huge_values(estimator):
    X = sample(n=5000)[0]
    y = np.where(np.arange(5000) % 10 == 0, 1e300, X @ [1, 2, 3] + 100)
    with pytest.warns(rm.ExactFitWarning, match="4500 of 5000"):
        fit = fitted(estimator, *lazy(X, y))
    assert_allclose([fit.intercept_, *fit.coef_], [100, 1, 2, 3])
    assert_array_equal(fit.outliers_, y == 1e300)


@over(MCD, also=[LTS])
def test_nearly_collinear_data_and_ties(estimator):
    X, Y, _ = sample(n=500)
    X[:, 1] = X[:, 0] + 1e-5 * X[:, 1]
    X, Y = np.tile(X, (11, 1)), np.tile(Y, (11, 1))
    ours, expected = fitted(estimator, *lazy(X, Y)), fitted(estimator, X, Y)
    assert ours.support_.sum() == expected.support_.sum()
    assert_allclose(ours.objective_, expected.objective_, atol=0.01)


def test_a_rare_level_and_no_intercept():
    X, Y, _ = sample(n=20_000, q=1, outliers=0)
    X[:, 0], Y = np.arange(20_000) % 4000 == 5, X[:, 1] + Y[:, 0] - Y[:, 0].mean()
    Y[X[:, 0] == 1] = [20, 20, 20, 20, 500]
    fit = fitted(rm.MMRegression(), *lazy(X, Y, rows=5000), fit_intercept=False)
    assert_allclose(fit.coef_, fitted(fit, X, Y).coef_, atol=1e-5)
    assert_allclose(rm.MCDRegression().fit(*lazy(X, Y, rows=10_000)).coef_[0], 20, atol=3)


def survey(n=40_000):
    """Synthetic: a level that only the last rows have, one that only a dropped row has, gaps,
    weights of which some are zero, and outliers that fill most of the first eighth."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(n, 4)), np.arange(n) + 7, ["a", "b", "z", "v"])
    data["g"], data["w"] = rng.choice(["p", "q", "r"], n), rng.integers(0, 20, n) / 4
    data.iloc[-30:, 4], data.iloc[0, 4], data.iloc[::501, 1] = "a late one", "unused", np.nan
    noise = rng.normal(size=n) / np.sqrt(data["w"].clip(0.25))
    data["u"] = data["a"] + 2 * (data["g"] == "q") + data["z"] + noise
    data.iloc[: n // 10, [0, 6]] += [4, -20]
    return data


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """The survey, the same from two Parquet files, and how often each has been read."""
    table, folder, reads = survey(), tmp_path_factory.mktemp("survey"), Counter()
    for k in range(2):
        table.iloc[20_000 * k : 20_000 * (k + 1)].to_parquet(folder / f"{k}.parquet")

    def read(k, columns=None):
        reads[k] += 1
        return pd.read_parquet(folder / f"{k}.parquet", columns=columns)

    return table, dd.from_map(read, range(2), meta=table[:0]), reads


def noted(*arguments, **options):
    """A fit by formula, and its warnings."""
    with warnings.catch_warnings(record=True, action="always") as notes:
        return rm.fit(*arguments, **options), [str(note.message) for note in notes]


@pytest.mark.parametrize(
    ("method", "formula", "weights"),
    [
        ("mm", "u ~ a * g + b + offset(z)", "w"),
        slow("s", "u + v ~ a + b + z + g", None),
        slow("lts", "u ~ a + np.abs(b) + z + C(g)", None),
        ("mcd", "u + v ~ a + b + z + g", None),
    ],
)
def test_a_formula_in_eight_reads(files, monkeypatch, method, formula, weights):
    monkeypatch.setattr(_partitions, "_SAMPLE", 8000)
    table, data, reads = files
    reads.clear()
    ours, notes = noted(formula, data, method, weights=weights)
    assert len(reads) == 2 and max(reads.values()) <= 8
    expected, expected_notes = noted(formula, table, method, weights=weights)
    assert notes == expected_notes and "Dropped" in notes[0]
    assert list(ours.feature_names_in_) == list(expected.feature_names_in_)
    assert ours.objective_ < expected.objective_ + 1e-5
    assert_agree(ours, expected)
    if method not in ("mm", "lts"):
        return
    close = {"rtol": 1e-3 if method == "mm" else 0.02}
    found, wanted = (fit.summary().tables["Inference"]["std_error"] for fit in (ours, expected))
    assert_allclose(found, wanted, **close)
    assert_frame_equal(ours.anova(), expected.anova(), **close, atol=1e-3)
    if method == "mm":
        assert f"Outliers: {expected.outliers_.sum():,}" in str(ours.summary())
        assert_frame_equal(*(pd.DataFrame(f.contrast("a - b")) for f in (ours, expected)), **close)
        assert_allclose(ours.predict(data).compute(), ours.predict(table))
        assert_allclose(ours.fitted_values_.compute(), expected.fitted_values_, atol=1e-3)
        assert_array_equal(ours.dropped_rows_.compute(), expected.dropped_rows_)
        assert_array_equal(ours.diagnostics().compute().index, expected.diagnostics().index)
        full, rows = data.dropna(), table.dropna()
        assert_allclose(
            ours.score(full, full["u"], full["w"]), ours.score(rows, rows["u"], rows["w"])
        )
        assert "a sample of" in ours.plot().get_title("left")
        for gappy in (data, table):
            with pytest.raises(ValueError, match=r"a predictor is missing at row.*dropna"):
                ours.score(gappy, gappy["u"])


def test_what_a_formula_refuses_and_what_it_takes():
    data = dd.from_pandas(survey(3000).dropna(), 2)
    for term in ["center(a)", "poly(a, 2)", "I(a - a.mean())", "a.shift()", "a.rank()"]:
        with pytest.raises(ValueError, match="depends on all the rows"):
            rm.fit(f"u ~ I({term})" if term[0] == "a" else f"u ~ {term}", data)
    for options, message in [
        ({"cluster": "g"}, "cluster= needs the rows in memory"),
        ({"weights": data["w"]}, "a column's name"),
        ({"weights": "a"}, "not negative"),
        ({"missing": "raise"}, "would have to drop .* 'np.log\\(a\\)'"),
    ]:
        with pytest.raises(ValueError, match=message):
            rm.fit("u ~ np.log(a)", data, **options)
    few = data.assign(b=data["b"].where(data["b"] > 1))  # more rows than the sample, but for gaps
    ours, expected = (noted("u ~ . - v - w + offset(v)", d)[0] for d in (few, few.compute()))
    assert str(ours.summary()) == str(expected.summary())
    fixed = "u ~ bs(b, knots=[0], lower_bound=-9, upper_bound=9) + poly(z, 2, raw=True)"
    assert_agree(noted(fixed, data)[0], noted(fixed, data.compute())[0])


def test_a_small_table_is_one_in_memory():
    table, formula = survey(600), "u ~ center(a) + b + g"
    (ours, notes), (expected, wanted) = (
        noted(formula, d) for d in (dd.from_pandas(table, 3), table)
    )
    assert notes == wanted and str(ours.summary()) == str(expected.summary())
    assert_array_equal(ours.residuals_.compute(), expected.residuals_)
    assert_frame_equal(
        *(d.astype({"kind": str}) for d in (ours.diagnostics().compute(), expected.diagnostics()))
    )
    assert_frame_equal(ours.bootstrap(99).table(), expected.bootstrap(99).table())
    assert "sample" not in ours.plot().get_title("left")


@pytest.mark.parametrize("n", [500, 5000])
def test_frequency_weights(n):
    X, Y, _ = sample(n=n, outliers=0.6)  # which the counts make a minority
    counts = np.random.default_rng(0).integers(0, 3, n) * np.where(np.arange(n) < 0.6 * n, 1, 9)
    ours = rm.MMRegression().fit(*lazy(X, Y, counts))
    expected = rm.MMRegression().fit(X, Y, counts)
    assert_allclose(ours.coef_, expected.coef_, atol=1e-5)
    assert_frame_equal(ours.inference().table(), expected.inference().table(), rtol=1e-3)


def test_a_masked_group_is_found_in_the_sample():
    X, Y, *_ = rm.designs.Cluster(n=4000, fraction=0.2, slope=1)(np.random.default_rng(0))
    groups = rm.MMRegression().fit(*lazy(X, Y)).influential_groups()
    assert (groups[0].rows < 800).mean() > 0.99 and "in a sample of" in str(groups)


@over(MCD, MM, also=[LTS, S])
def test_few_passes_that_need_little_memory_and_return_less(monkeypatch, estimator):
    monkeypatch.setattr(_partitions, "_SAMPLE", 4000)
    monkeypatch.setattr(_band, "_MOST_VALUES", 150_000)
    values = np.random.default_rng(0).normal(size=(200_000, 12))
    values[:20_000, 8:] += 10
    data, partition = dd.from_pandas(pd.DataFrame(values).add_prefix("z"), 4), values.nbytes / 4
    X, Y = data[list(data.columns[:8])], data[list(data.columns[8:])]
    compute, passes = dask.compute, []

    def measured(*arguments, **options):
        compute(*arguments, **options)  # which compiles or loads any kernel
        tracemalloc.start()
        try:
            found = compute(*arguments, **options)
            passes.append([tracemalloc.get_traced_memory()[1], len(pickle.dumps(found)) / 4])
        finally:
            tracemalloc.stop()
        return found

    monkeypatch.setattr(dask, "compute", measured)
    fit = fitted(estimator, X, Y)
    assert len(passes) <= (4 if estimator in (S, MM) else 7)
    if estimator is MM:
        before, _ = len(passes), fit.summary()
        assert len(passes) <= before + 2
    peak, result = np.max(passes, axis=0) / partition
    assert 1 < peak < 3.5 and result < 0.15  # to hold all four partitions would take over 4
    assert_agree(fit, fitted(estimator, values[:, :8], values[:, 8:]))


def test_a_hessian_from_some_rows_with_long_tails_and_a_rare_level(monkeypatch):
    monkeypatch.setattr(_newton, "_stride", lambda rows: 8)
    rng = np.random.default_rng(0)
    X = np.c_[rng.standard_t(1.5, (20_000, 2)), np.arange(20_000) % 800 == 3]
    Y = X @ np.ones((3, 2)) + rng.standard_t(3, (20_000, 2))
    ours, expected = (fitted(MM, *data) for data in (lazy(X, Y, rows=10_000), (X, Y)))
    errors = expected.inference().table()["std_error"].to_numpy().reshape(2, 4)[:, 1:]
    assert (abs(ours.coef_ - expected.coef_) < 0.01 * errors).all()
    assert_allclose(ours.objective_, expected.objective_, rtol=1e-6)


@pytest.mark.parametrize(("ends", "n_passes"), [([2000, 4000], 1), ([100, 200], 2)])
def test_one_pass_draws_the_sample_that_two_would(monkeypatch, ends, n_passes):
    table = pd.DataFrame(np.c_[sample(n=6000)[:2]], np.arange(6000) + 7).add_prefix("z")
    data, passes, reading = dd.from_pandas(table, 1), [], _partitions._reading
    data = data.repartition(divisions=[7, *ends, 6006])
    monkeypatch.setattr(_partitions, "_reading", lambda *a: passes.append(a) or reading(*a))
    monkeypatch.setattr(_partitions, "_is_steady", lambda *frames: not passes)
    once = _partitions.lazy_table(data[["z0", "z1"]], data["z4"], None, True).table.rows
    assert len(passes) == n_passes
    twice = _partitions.lazy_table(data[["z0", "z1"]], data["z4"], None, True).table.rows
    assert len(passes) == n_passes + 2
    assert_array_equal(once.local.Z, twice.local.Z)
    assert_array_equal(once.sample_labels, twice.sample_labels)


def test_which_recipes_are_steady(tmp_path):
    survey(100).to_parquet(tmp_path / "0.parquet")
    data = dd.read_parquet(tmp_path)
    assert _partitions._is_steady(data[["a"]], data[data["a"] > 0].assign(c=data["b"] * 2)["c"])
    for other in [reordered(data), data.sort_values("a"), data.sample(frac=0.5), data.values]:
        assert not _partitions._is_steady(data, other)


def test_a_formula_of_plain_columns_with_a_gap_in_one_partition(monkeypatch):
    table = pd.DataFrame(np.c_[sample(n=6000)[:2]], columns=["a", "b", "c", "u", "v"])
    table["c"], table.loc[4500, "a"] = table["c"].round().astype("int8"), np.nan
    designed, read = set(), _lazy_formula._read
    monkeypatch.setattr(_lazy_formula, "_read", lambda *a: designed.add(a[-1].index[0]) or read(*a))
    formula = "v + u ~ c + b + a"
    (ours, notes), (expected, wanted) = (
        noted(formula, d) for d in (dd.from_pandas(table, 3), table)
    )
    assert notes == wanted and designed == {4000}
    assert_allclose(ours.coef_, expected.coef_, atol=1e-5)
    assert_allclose(ours.residuals_.compute(), expected.residuals_, atol=1e-4)


def test_a_band_too_narrow_for_the_sample_to_place(monkeypatch):
    monkeypatch.setattr(_band, "_MOST_VALUES", 1500)
    X, Y, _ = sample(n=10_000)
    ours, expected = (rm.LTSRegression().fit(*data) for data in (lazy(X, Y, rows=5000), (X, Y)))
    assert ours.support_.sum() == expected.support_.sum()
    assert_allclose(ours.objective_, expected.objective_, atol=1e-4)


def test_empty_partitions_and_unknown_lengths():
    X, Y, _ = sample(n=900, outliers=0)
    predictors, responses = frames(X, Y, 3)
    wanted = responses.index.to_series() >= 300
    fit = rm.SRegression().fit(predictors[wanted].to_dask_array(), responses[wanted]["u"])
    assert_allclose(fit.coef_, rm.SRegression().fit(X[300:], Y[300:, 0]).coef_, atol=1e-6)
    assert fit.predict(predictors[wanted].to_dask_array()).compute().shape == (600,)


def test_bad_partitions():
    X, Y, _ = sample(n=1000)
    for data, message in [
        ((lazy(X)[0], Y), "Only one of X and y"),
        ((frames(X, Y, 2)[0], frames(X, Y, 3)[1]), "2 partitions but y has 3"),
        (lazy(X, Y[1:]), "1000 rows but y has 999"),
        (frames(np.where(X[600, 1] == X, np.nan, X), Y), "partition 2.*column 'b', at row 600"),
        (lazy(X[:, [0, 1, 1]], Y), "collinear"),
    ]:
        with pytest.raises(ValueError, match=message):
            rm.MMRegression().fit(*data)


def test_the_rest_refuse_without_computing():
    X = da.from_delayed(dask.delayed(pytest.fail)("The data were collected."), (90, 2), float)
    others = [*but(EACH_METHOD, *map(type, FOUR)), *SCATTERS, rm.OGK(), rm.RobustICA()]
    calls = [lambda estimator=estimator: fitted(estimator, X, X[:, 0]) for estimator in others]
    frame = dd.from_dask_array(X, ["a", "b"])
    calls += [lambda: rm.compare(X, X), lambda: rm.fit("a ~ b", frame, "gs")]
    for call in calls:
        with pytest.raises(ValueError, match="is from Dask"):
            call()


def die_once(note, function, *block):
    """The first worker that gets here leaves its id in the file `note`, and dies with its block."""
    with suppress(FileExistsError):
        with note.open("x") as file:
            file.write(str(os.getpid()))
        os.kill(os.getpid(), signal.SIGKILL)
    return function(*block)


def test_on_a_worker_process():
    X, Y, _ = sample(n=10_000, outliers=0.2)
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        warnings.catch_warnings(action="ignore"),  # Dask's own, on starting and closing
        LocalCluster(n_workers=1, **options) as cluster,
        Client(cluster) as client,
    ):
        fit = rm.MMRegression().fit(*lazy(X, Y))
        assert all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
    assert_agree(fit, rm.MMRegression().fit(X, Y))


@pytest.mark.slow
@pytest.mark.parametrize("estimators", [(MCD, MM), (LTS, S)], ids=["MCD, MM", "LTS, S"])
def test_on_two_worker_processes(monkeypatch, tmp_path, estimators):
    """Outliers that fill partitions, a worker that dies in a summary, and a simulation."""
    monkeypatch.undo()
    X, Y, _ = sample(n=100_000, outliers=0.2)  # the first of five partitions
    X[:10_000] += 8
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        warnings.catch_warnings(action="ignore"),  # Dask's own, on starting and closing
        LocalCluster(n_workers=2, **options) as cluster,
        Client(cluster) as client,
    ):
        data = [client.persist(frame) for frame in frames(X, Y, 5)]
        for estimator in estimators:
            assert_agree(fit := fitted(estimator, *data), fitted(estimator, X, Y))
            assert fit.outliers_[:20_000].all()

        study = ["mcd", "ls"], rm.designs.Mixed(50), 20
        with joblib.parallel_config(backend="dask"):
            spread = rm.simulate(*study).table().drop(columns="seconds")
        alone = rm.simulate(*study, n_jobs=1).table().drop(columns="seconds")
        assert_frame_equal(spread, alone, check_exact=True)

        table = survey(60_000).dropna()
        dd.from_pandas(table, 4).to_parquet(folder := tmp_path / "survey")
        fit, expected = (
            rm.fit("u ~ a + z + g", d, estimator._name) for d in (dd.read_parquet(folder), table)
        )

        workers, reduce = set(client.run(os.getpid).values()), Blocks.reduce
        note = tmp_path / "killed"

        def reduce_and_kill(blocks, function, *values, **options):
            return reduce(blocks, partial(die_once, note, function), *values, **options)

        monkeypatch.setattr(Blocks, "reduce", reduce_and_kill)
        found, wanted = (one.summary().tables["Inference"] for one in (fit, expected))
        assert_allclose(found["std_error"], wanted["std_error"], rtol=1e-5)
        assert workers - set(client.run(os.getpid).values()) == {int(note.read_text())}


def test_columns_of_parquet_files(tmp_path):
    """Dask merges small partitions, and more of them for one column than for three."""
    X, Y, _ = sample(n=4000)
    table = pd.DataFrame(np.c_[X, Y], np.arange(100, 4100), ["a", "b", "c", "u", "v"])
    dd.from_pandas(table, 8).to_parquet(tmp_path)
    data = dd.read_parquet(tmp_path)
    tasks = []
    with Callback(pretask=lambda key, *_: tasks.append(key)):
        fit = rm.LTSRegression().fit(data[["a", "b", "c"]], data["u"])
    assert set(Counter(name for name, _ in tasks).values()) == {8}  # one for each file and pass
    assert all(name.startswith("robustmvr-") for name, _ in tasks)
    assert_agree(fit, expected := rm.LTSRegression().fit(X, Y[:, 0]))
    errors = [one.inference().table()["std_error"].to_numpy() for one in (fit, expected)]
    assert_allclose(*errors, rtol=0.05)
    assert_allclose(
        (fit.residuals_.compute() + fit.predict(data[["a", "b", "c"]]).compute()), Y[:, 0]
    )
    joined = data.join(fit.diagnostics()).compute().sort_index()
    assert joined.index[0] == 100 and joined["outlier"].eq(fit.outliers_.compute()).all()
    assert_allclose(
        fit.score(data[["a", "b", "c"]], data["u"]), fit.score(table[["a", "b", "c"]], Y[:, 0])
    )


def trial(n=1200):
    """Synthetic rows on y = 2x, with an id as their label. Every tenth id is an outlier."""
    rng = np.random.default_rng(0)
    ids = rng.permutation(n) + 1000
    data = pd.DataFrame({"id": ids, "x": rng.uniform(1, 10, n), "k": rng.integers(0, 3, n)}, ids)
    return data.assign(y=2 * data["x"] + rng.uniform(-1, 1, n) + 30 * (ids % 10 == 0))


def merged(data):
    sites = dd.from_pandas(pd.DataFrame({"k": [0, 1, 2], "w": [1, 5, 2]}), 2)
    return data.merge(sites, on="k")


def reordered(data):
    return data.map_partitions(lambda part: part.sample(frac=1))


RESTLESS = {  # all but the first have the ids as labels
    "merge": merged,
    "merge, set_index": lambda data: merged(data).set_index("id"),
    "shuffle, repartition": lambda data: data.shuffle("k").repartition(npartitions=6),
    "sort with ties": lambda data: data.sort_values("k"),
    "groupby": lambda data: data.groupby("id").mean(split_out=3),
    "the user's function": reordered,
    "a merge of that": lambda data: reordered(merged(data).set_index("id")),
}


@pytest.mark.parametrize(
    "recipe", [k if k in ("merge", "the user's function") else slow(k) for k in RESTLESS]
)
def test_rows_stay_paired_when_their_order_varies(recipe):
    table = trial()
    data = RESTLESS[recipe](dd.from_pandas(table, 4, sort=False))
    with dask.config.set(scheduler="threads"):
        fit = rm.LTSRegression().fit(data[["x"]], data["y"])
        residuals, weights = fit.residuals_.compute(), fit.weights_.compute()
        rows = fit.diagnostics().compute()
    assert_allclose(fit.coef_, rm.LTSRegression().fit(table[["x"]], table["y"]).coef_)
    expected = table["y"] - fit.predict(table[["x"]])
    assert_allclose(np.sort(residuals), np.sort(expected), atol=1e-10)
    assert_array_equal(weights == 0, residuals > 15)
    assert_array_equal(rows["outlier"], residuals > 15)
    if recipe != "merge":
        assert_allclose(residuals, expected[rows.index], atol=1e-10)


def test_arrays_in_a_varying_order():
    values = da.from_array(trial()[["x", "y"]].to_numpy(), chunks=(300, 2))
    values = values.map_blocks(lambda block: np.random.default_rng().permutation(block))
    fit = rm.LTSRegression().fit(values[:, :1], values[:, 1])
    assert_allclose(fit.coef_, 2, atol=0.05)
    assert_array_equal(fit.outliers_.compute(), fit.residuals_.compute() > 15)


def test_rows_too_many_to_hold(monkeypatch):
    monkeypatch.setattr(_partitions, "_MOST_HELD", 2399)
    data = reordered(dd.from_pandas(table := trial(), 2))
    with pytest.warns(UserWarning, match="too many to hold"):
        fit = rm.LTSRegression().fit(data[["x"]], data["y"])
    assert_allclose(fit.coef_, rm.LTSRegression().fit(table[["x"]], table["y"]).coef_)
    rows = fit.diagnostics().compute()
    assert_array_equal(rows["outlier"], rows.index % 10 == 0)


def test_x_and_y_that_are_reordered_apart():
    data = dd.from_pandas(trial(), 4, sort=False)
    for X, y, message in [
        (merged(data)[["x"]].values, merged(data)["y"].values, "separate merges"),
        (merged(data)[["x"]].values, merged(data)["y"], "separate merges"),
        (merged(data[["x", "k"]])[["x"]], merged(data[["y", "k"]])["y"], "separate merges"),
        (reordered(data)[["x"]].values, reordered(data)["y"].values, "pair their rows differently"),
    ]:
        with pytest.raises(ValueError, match=message):
            rm.LTSRegression().fit(X, y)
    data = data.set_index("id", divisions=[1000, 1300, 1600, 1900, 2199])
    with pytest.warns(UserWarning, match="sorted separately"):
        fit = rm.LTSRegression().fit(data[["x"]].values, data["y"].values)
    assert_array_equal(fit.outliers_, np.arange(1200) % 10 == 0)


@pytest.mark.slow
@pytest.mark.skipif(
    dask.__version__.startswith("2025."), reason="it may cut each sort at other rows"
)
def test_x_and_y_that_are_sorted_apart_without_ties():
    data = dd.from_pandas(trial(), 4, sort=False)
    ordered = data.sort_values("id")
    with pytest.warns(UserWarning, match="sorted separately"):
        fit = rm.LTSRegression().fit(ordered[["x"]].values, ordered["y"].values)
    assert_array_equal(fit.outliers_, np.arange(1200) % 10 == 0)


def test_steady_data_are_not_held_and_a_change_is_noticed():
    table, asked = trial(), set()

    def read(start, columns=None):
        asked.add(None if columns is None else tuple(sorted(columns)))
        return table.iloc[start : start + 600][list(table) if columns is None else columns]

    data = dd.from_map(read, [0, 600], meta=table[:0])
    fit = rm.LTSRegression().fit(data[["x"]], data["y"])
    assert asked == {("x", "y")}
    table = table[::-1]
    with pytest.raises(ValueError, match="has changed since"):
        fit.residuals_.compute()
