"""Imports of made-up iSCAM runs, whose right answers come from `iscam_run`."""

import random
import shutil

import numpy as np
import pandas as pd
import pytest

import mse
from mse.core.errors import InputError
from tests.importers.iscam_run import Run
from tests.importers.support import Loaded, worst
from tests.support import shared


def imported(folder, **options):
    shutil.rmtree(folder / "out", ignore_errors=True)
    mse.import_model("iscam", folder, out=folder / "out", **options)
    return Loaded(folder / "out")


@pytest.mark.parametrize("run", [Run(), Run(sexes=2, time=0.0, ricker=True)], ids=["one sex", "two sexes"])
def test_best_fit(tmp_path, run):
    model = imported(run.write(tmp_path))
    fit, spec, points = run.fit, model.model.spec, model.points()
    assert worst(model.history("ssb")[0], fit.ssb[:-1]) < 2e-5
    assert worst(model.history("landings")[0], fit.landings.sum(axis=0)) < 2e-5
    assert worst([points["B0"][0], points["equilibrium_B0"][0]], [fit.b0, fit.recent_b0]) < 2e-5
    assert [fleet.share for fleet in spec.fleets.values()] == [0.25, 0.75]
    assert [(each.measures, each.interval) for each in spec.surveys.values()] == [
        ("ssb", 1),
        ("biomass", 2),
        ("numbers", 1),
    ]
    assert "spawn on kelp" in model.warnings and "without its uncertainty" in model.warnings
    assert "DIFFERS" not in model.warnings


def test_a_closed_fishery_has_the_sources_msy_and_a_starter_that_runs(tmp_path):
    run = Run(closed=True)
    (run.write(tmp_path) / "Stock.DAT").unlink()
    model = imported(tmp_path)
    assert worst(model.points()["MSY"], run.msy()["msy"]) < 1e-4
    assert "DIFFERS" not in model.warnings
    results = mse.run(
        tmp_path / "out" / "scenario.yaml", tmp_path / "results", replicates=4, workers=1, report=False
    )
    assert results.performance["value"].notna().all()


def test_a_gear_with_an_allocation_and_no_catch_is_a_fleet(tmp_path):
    fleets = imported(Run(closed=True).write(tmp_path)).model.spec.fleets
    assert {name: fleet.share for name, fleet in fleets.items()} == {"gear_1": 0.25, "gear_2": 0.75}


def test_a_report_alone(tmp_path):
    (tmp_path / "iscam.rep").write_text(Run().report())
    model, recent = imported(tmp_path), Run().fit.landings[:2, -3:].sum(axis=1)
    assert worst([fleet.share for fleet in model.model.spec.fleets.values()], recent / recent.sum()) < 1e-5
    assert "No .pfc file" in model.warnings and "No data file" in model.warnings


@pytest.mark.parametrize("run", [Run(), Run(sexes=2, time=0.0)], ids=["one sex", "two sexes"])
def test_draws_with_every_file(tmp_path, run):
    fits = run.write_draws(run.write(tmp_path), 5)
    model = imported(tmp_path)
    assert worst(model.history("ssb"), [fit.ssb[:-1] for fit in fits]) < 5e-5
    assert worst(model.history("landings"), [fit.landings.sum(axis=0) for fit in fits]) < 5e-5
    assert worst(model.points()["B0"], [fit.b0 for fit in fits]) < 2e-5
    assert worst(pd.read_csv(tmp_path / "out" / "draws.csv")["sigma_R"], [fit.tau for fit in fits]) < 1e-5


def test_draws_without_f_find_it_from_their_ssb(tmp_path):
    fits = Run().write_draws(Run().write(tmp_path), 5, leave_out=("ft", "rdev"))
    model = imported(tmp_path)
    assert worst(model.history("ssb")[:, 3:], [fit.ssb[3:-1] for fit in fits]) < 1e-4
    assert "the F that takes the best fit's catches" in model.warnings
    assert len(imported(tmp_path, best_fit=True).draws) == 1


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("narea\n 1", "narea\n 3", "3 areas"),
        ("\nM\n", "\nM_dd\n", "delay-difference"),
        ("nsex\n", "other\n", "iSCAM 1"),
        ("nyr\n 2014", "nyr\n 2013", "N: this needs 14 rows of 6 values"),
    ],
)
def test_refusals(tmp_path, old, new, message):
    (tmp_path / "iscam.rep").write_text(Run().report().replace(old, new))
    with pytest.raises(InputError, match=message):
        imported(tmp_path)


def damaged(text, generator):
    lines = text.split("\n")
    starts = [at for at, line in enumerate(lines) if line[:1].isalpha()] or [0]
    at = min(generator.choice(starts) + generator.choice([0, 1, 1, 1, 3]), len(lines) - 1)
    mark = "," if "," in text else " "
    words = lines[at].split(mark)
    words[generator.randrange(len(words))] = generator.choice(["nan", "1e90", "-5", "0", "x", "7", "", "1 1"])
    changes = [[], [lines[at]] * 2, *[[mark.join(words)]] * 5]
    changed = "\n".join([*lines[:at], *generator.choice(changes), *lines[at + 1 :]])
    return text[: generator.randrange(len(text))] if generator.random() < 0.1 else changed


def fuzz(folder, seeds):
    """Each is refused, is said to differ, or has the right history. Returns how many were refused."""
    fits, refused = Run().write_draws(Run().write(folder), 3), 0
    paths = [folder / "iscam.rep"] * 8 + sorted(path for path in folder.rglob("*") if path.is_file())
    for seed in seeds:
        generator = random.Random(seed)
        sound = (path := generator.choice(paths)).read_text()
        path.write_text(damaged(sound, generator))
        try:
            model = imported(folder)
        except InputError as error:
            assert "iscam" in str(error.place), seed
            assert not (folder / "out").exists(), seed
            refused += 1
        else:
            warned = "differ by up to" in model.warnings
            assert warned or worst(model.history("ssb"), [fit.ssb[:-1] for fit in fits]) < 0.01, seed
        path.write_text(sound)
    return refused


@pytest.mark.filterwarnings("error")
def test_damage_is_never_silent(tmp_path):
    assert fuzz(tmp_path, range(8)) >= 2


def test_strait_of_georgia_herring(tmp_path):
    mse.import_model("iscam", shared("data", "iscam-herring-sog2020"), out=tmp_path / "out", best_fit=True)
    model = Loaded(tmp_path / "out")
    assert np.allclose([model.points()["B0"][0], model.history("ssb")[0, -1]], [130.757, 85.4136], rtol=1e-5)
    assert "DIFFERS" not in model.warnings
