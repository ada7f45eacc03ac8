"""Simulation: its measures, its workers and its checkpoints."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.linear_model import LinearRegression, RANSACRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures

import robustmvr as rm

DESIGN = rm.designs.Mixed(40, 2, 2)


def run(estimators="ls", designs=DESIGN, count=20, **options):
    return rm.simulate(estimators, designs, count, **{"n_jobs": 1, "progress": False} | options)


def same(first, second):
    assert_frame_equal(*(study.table().drop(columns="seconds") for study in (first, second)))


class Counted(LinearRegression):
    """Counts its fits, and is interrupted at one of them."""

    fits, interrupt_at, shift = 0, None, 0

    def fit(self, X, y):
        Counted.fits += 1
        if Counted.fits == Counted.interrupt_at:
            raise KeyboardInterrupt
        return super().fit(X, y + Counted.shift * X)


@pytest.fixture(autouse=True)
def reset():
    Counted.fits, Counted.interrupt_at, Counted.shift = 0, None, 0


def test_measures_follow_their_definitions():
    seen = []

    def keep(fit, sample):
        seen.append((fit, sample))
        return {}

    row = run("lts", measure=keep).table().iloc[0]
    e = np.array([fit.coef_ - sample.coef for fit, sample in seen])
    flags, bad = np.array([fit.outliers_ for fit, _ in seen]), seen[0][1].outliers
    ideal = np.array([rm.LeastSquares().fit(s.X[~bad], s.Y[~bad]).coef_ for _, s in seen])
    expected = {
        "bias": np.sqrt((e.mean(axis=0) ** 2).mean()),
        "variance": 40 * e.var(axis=0, ddof=1).mean(),
        "mse": 40 * (e**2).mean(),
        "efficiency": (ideal**2).sum() / (e**2).sum(),
        "detection": flags[:, bad].mean(),
        "false_flags": flags[:, ~bad].mean(),
        "all_found": flags[:, bad].all(axis=1).mean(),
    }
    assert_allclose(row[list(expected)], list(expected.values()))


def test_standard_errors_match_the_spread_between_studies():
    tables = [run(count=25, random_state=seed).table().iloc[0] for seed in range(40)]
    for name in ["bias", "variance", "mse", "efficiency"]:
        spread = np.std([row[name] for row in tables], ddof=1)  # itself uncertain by 11%
        assert 0.66 < np.mean([row[f"{name}_se"] for row in tables]) / spread < 1.5


def test_workers_do_not_change_the_result():
    methods, design = ["mcd", RANSACRegressor()], rm.designs.Vertical(40, 2)
    same(run(methods, design), run(methods, design, n_jobs=2))


def test_an_interrupted_study_resumes(tmp_path):
    path, whole = tmp_path / "study.jsonl", run(Counted())
    Counted.fits, Counted.interrupt_at = 0, 15
    with pytest.raises(KeyboardInterrupt):
        run(Counted(), checkpoint=path)
    Counted.fits, Counted.interrupt_at = 0, None
    same(run(Counted(), checkpoint=path), whole)
    assert Counted.fits == 1 + 6  # one to check the file
    same(run([Counted(), "ls"], count=30, checkpoint=path), run([Counted(), "ls"], count=30))


def test_a_checkpoint_never_answers_for_another_study(tmp_path):
    run(Counted(), checkpoint=(path := tmp_path / "study.jsonl"))
    same(run(Counted(), random_state=1, checkpoint=path), run(Counted(), random_state=1))
    before, Counted.shift = path.read_bytes(), 1
    with pytest.raises(ValueError, match="has changed"):
        run(Counted(), checkpoint=path)
    assert path.read_bytes() == before


def test_a_design_that_changes_only_a_later_sample_is_noticed(tmp_path):
    def design(shift):
        def draw(rng):
            drawn = DESIGN(rng)
            return drawn._replace(Y=drawn.Y + shift * (rng.random() < 0.2))

        return draw

    run(designs=design(0), checkpoint=(path := tmp_path / "study.jsonl"))
    with pytest.raises(ValueError, match="has changed"):
        run(designs=design(1), checkpoint=path)


def test_a_curved_fit_is_refused():
    with pytest.warns(UserWarning, match="not linear"):
        run(make_pipeline(PolynomialFeatures(), LinearRegression()))


def test_a_checkpoint_of_format_1_opens(tmp_path):
    path = Path(shutil.copy(Path(__file__).parent / "data/checkpoint_1.jsonl", tmp_path))
    before = path.read_bytes()
    opened, fresh = (run("lts", count=3, level=0.9, checkpoint=p).table() for p in (path, None))
    skipped = ["seconds", "coverage", "coverage_se"]
    assert_frame_equal(opened.drop(columns=skipped), fresh.drop(columns=skipped))
    assert path.read_bytes() == before
    stored = [r for line in before.splitlines()[1:] for r in json.loads(line)["records"].values()]
    assert opened["coverage"].item() == pytest.approx(
        np.mean([r["coverage"]["slope"] for r in stored])
    )


def test_a_checkpoint_of_uncorrected_mm_fits_resumes(tmp_path):
    path = Path(shutil.copy(Path(__file__).parent / "data/checkpoint_1_mm.jsonl", tmp_path))
    design, published = rm.designs.Mixed(40, 2), {"mm": rm.MMRegression(small_sample=False)}
    with pytest.warns(UserWarning, match="goes on with small_sample=False"):
        resumed = run("mm", design, count=5, checkpoint=path)
    same(resumed, run(published, design, count=5))


def test_refused_fits_are_counted_and_explained():
    with pytest.warns(UserWarning, match="takes one response"):
        study = run(["cbi", "ls"])
    assert study.table()["failed"].tolist() == [20, 0] and "one response" in repr(study)
    assert len(study.errors()) == 20
    with pytest.warns(UserWarning):
        study = run("cbi")
    assert study.errors().empty and "one response" in study._repr_html_()


@pytest.mark.parametrize(
    "arguments, message",
    [
        ({"estimators": "huber"}, "method must be one of"),
        ({"estimators": rm.SRegression(breakdown=2)}, "breakdown must be"),
        ({"estimators": rm.MCD()}, "no predict"),
        ({"estimators": ["mm", "mm"]}, "each once"),
        ({"designs": rm.designs.Clean}, "A design is an object"),
        ({"designs": lambda rng: (1, 2)}, "must return a designs.Sample"),
        ({"measure": lambda fit, sample: {"mse": 1}}, "its own column"),
        ({"measure": lambda fit, sample: {"a": fit.coef_}}, "single numbers"),
        ({"count": 1}, "n_samples must be"),
        ({"level": 95}, "level must be"),
        ({"checkpoint": "no/such/folder.jsonl"}, "existing folder"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        run(**arguments)
