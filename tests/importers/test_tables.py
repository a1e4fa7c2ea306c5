"""Imports of tables written from a separate simulation, whose recruits follow a known curve."""

import re
import shlex

import numpy as np
import pytest

import mse
from mse.cli import main
from mse.core.errors import InputError
from mse.importers.at_age.stock_recruit import curve_keys, fit_curve
from mse.readers.ices_surveys import read_ices_surveys
from tests.importers.support import Loaded, worst
from tests.support import ROOT

YEARS, AGES = range(1990, 2020), np.arange(1, 7)
M = np.array([0.6, 0.4, 0.25, 0.2, 0.2, 0.2])
WEIGHT, MATURITY = 0.1 * AGES**2.0, np.array([0, 0.2, 0.6, 0.9, 1, 1])
SELECTIVITY, LANDED = np.array([0.1, 0.5, 1, 1, 0.9, 0.8]), np.array([0.2, 0.6, 1, 1, 1, 1])
CATCHABILITY = np.array([0.2, 0.5, 0.4, 0, 0, 0]) / 100
R0, STEEPNESS, PM, PF = 1000.0, 0.6, 0.25, 0.1
UNFISHED = R0 * np.exp(M - M.cumsum()) / np.array([1, 1, 1, 1, 1, 1 - np.exp(-0.2)])
B0 = UNFISHED @ (np.exp(-PM * M) * WEIGHT * MATURITY)
REQUIRED = "--numbers n.csv --f f.csv --m nm.dat --weight sw.dat --maturity mo.dat --out stock"
TIMES = f"--spawning-time {PM} --spawning-time-fishing {PF}"


def simulate():
    numbers, rows = UNFISHED.copy(), []
    for year in YEARS:
        f = 0.025 * (year - 1990) * SELECTIVITY
        ssb = numbers @ (np.exp(-PM * M - PF * f) * WEIGHT * MATURITY)
        caught = numbers * f / (f + M) * (1 - np.exp(-f - M))
        rows.append(
            (numbers, f, ssb, caught @ (LANDED * 1.2 * WEIGHT), caught @ ((1 - LANDED) * 0.7 * WEIGHT))
        )
        alive, d = numbers * np.exp(-f - M), ssb / B0
        recruits = 4 * STEEPNESS * R0 * d / (1 - STEEPNESS + (5 * STEEPNESS - 1) * d)
        numbers = np.array([recruits, *alive[:-2], alive[-2:].sum()])
    return (*map(np.array, zip(*rows, strict=True)), numbers)


NUMBERS, F, SSB, LANDINGS, DISCARDS, SURVIVORS = simulate()


def csv(values, header="1,2,3,4,5,6+"):
    rows = (",".join(map(str, [year, *np.ravel(row)])) for year, row in enumerate(values, 1990))
    return "\n".join([f"Year,{header}", *rows, ""])


def lowestoft(values, last=2019):
    row = " ".join(map(str, values * np.ones(6)))
    return "\n".join(["title", "1 2", f"1990 {last}", "1 6", "1", *[row] * (last - 1989), ""])


def survey_file():
    seen = (NUMBERS * np.exp(-0.5 * (F + M)) * CATCHABILITY)[-8:, :3]
    rows = [" ".join(map(str, [2, *2 * row])) for row in seen]
    rows[2] = "2 -1 5 5"
    return "\n".join(["surveys", "101", "Autumn trawl", "2012 2019", "1 1 0.4 0.6", "1 3", *rows, ""])


@pytest.fixture
def folder(tmp_path, monkeypatch):
    files = {"n.csv": csv(NUMBERS), "f.csv": csv(F), "ssb.csv": csv(SSB, "SSB"), "survey.dat": survey_file()}
    files |= {"nm.dat": lowestoft(M), "sw.dat": lowestoft(WEIGHT), "mo.dat": lowestoft(MATURITY)}
    files |= {
        "lf.dat": lowestoft(LANDED),
        "lw.dat": lowestoft(1.2 * WEIGHT),
        "dw.dat": lowestoft(0.7 * WEIGHT, 2018),
    }
    files |= {"pm.dat": lowestoft(PM), "pf.dat": lowestoft(PF), "cw.dat": lowestoft(1.1 * WEIGHT)}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def command(words):
    with pytest.raises(SystemExit) as stopped:
        main(shlex.split(words))
    return stopped.value.code


def imported(folder, options):
    assert command(f"import tables {REQUIRED} {options}") == 0
    return Loaded(folder / "stock")


def test_the_documented_import_repeats_the_simulation_and_runs(folder, capsys):
    page = (ROOT / "docs" / "assessments-at-age.md").read_text(encoding="utf-8")
    words = re.search(r"^mse (import tables .*?)\n(?:mse|```)", page, re.DOTALL | re.MULTILINE)[1]
    assert command(words.replace("\\\n", " ")) == 0
    assert re.search(r"SSB, worst year \(\d+\) .* [+-]0.000%", capsys.readouterr().out)
    model = Loaded(folder / "stock")
    assert worst(model.history("ssb")[0], SSB) < 1e-7
    assert worst(model.history("landings")[0, 1:], LANDINGS[1:]) < 1e-7
    assert worst(model.history("dead_discards")[0, 1:], DISCARDS[1:]) < 1e-7
    assert worst(model.history("f")[0, 1:], F[1:, 1:4].mean(axis=1)) < 1e-7
    assert "dw.dat ends in 2018" in model.warnings

    recruitment = model.model.spec.recruitment
    assert [recruitment.r0, recruitment.steepness] == pytest.approx([R0, STEEPNESS], rel=1e-4)
    assert worst(model.points()["B0"], B0) < 1e-4

    index = model.history("index_Autumn_trawl")[0]
    assert np.flatnonzero(np.isfinite(index)).tolist() == [22, 23, 25, 26, 27, 28, 29]
    assert worst(index[25:] / model.history("vulnerable_Autumn_trawl")[0, 25:], CATCHABILITY.max()) < 1e-7

    table = mse.run(folder / "stock" / "scenario.yaml", out=folder / "results", report=False).performance
    assert (table[table.metric == "avgC"].value > 0).sum() == 3


def test_survivors_start_the_projection_and_numbers_can_be_scaled(folder):
    (folder / "n.csv").write_text(csv(np.vstack([NUMBERS, 2 * SURVIVORS]) / 1000))
    model = imported(folder, f"{TIMES} --numbers-scale 1000 --ssb ssb.csv --catch-weight cw.dat")
    assert worst(model.next_year("biomass"), 2 * SURVIVORS @ WEIGHT) < 1e-7
    assert (
        worst(
            model.history("landings")[0, -1], (NUMBERS * F / (F + M) * -np.expm1(-F - M))[-1] @ WEIGHT * 1.1
        )
        < 1e-7
    )
    assert "'assumed' is made up" in model.warnings


def test_a_small_difference_in_ssb_is_stored(folder):
    (folder / "ssb.csv").write_text(csv(SSB * 1.02, "SSB"))
    assert "DIFFERS FROM ITS SOURCE: SSB" in imported(folder, f"{TIMES} --ssb ssb.csv").warnings


@pytest.mark.parametrize(
    ("options", "files", "words"),
    [
        ("--ssb ssb.csv", {}, "does not reproduce its source"),
        (f"{TIMES} --ssb ssb.csv", {"ssb.csv": csv(SSB * 1000, "SSB")}, "1000 times .* --numbers-scale"),
        ("--m 0", {}, "--m: the value for 1990, age 1, is 0"),
        ("--m 0,2", {}, "--m.* no file 0,2"),
        ("--m 5", {}, "cannot replace itself"),
        ("", {"mo.dat": lowestoft(100 * MATURITY)}, "--maturity: .* between 0 and 1"),
        ("", {"sw.dat": lowestoft(WEIGHT, 2010)}, "sw.dat: there are no values for year 2011-2019"),
        ("", {"f.csv": csv(F[:, :5], "1,2,3,4,5")}, "no values for age 6"),
        ("", {"f.csv": csv(0 * F)}, "F is zero throughout"),
        ("", {"n.csv": csv(SSB, "SSB")}, "by year and age"),
        ("--discard-weight dw.dat", {}, "together"),
        ("--recruitment shepherd", {}, "unknown curve"),
        ("--recruitment-years 2017-2019", {}, "at least 5 years"),
        ("--f-ages 4-2", {}, "--f-ages: write the first and the last"),
        ("--f-ages 2-9", {}, "ages from 1 to 6"),
        ("--recent-years 0", {}, "from 1 to 30"),
        ("--numbers-scale nan", {}, "above zero"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(folder, capsys, options, files, words):
    for name, text in files.items():
        (folder / name).write_text(text)
    assert command(f"import tables {REQUIRED} {options}") == 2
    assert re.search(words, capsys.readouterr().err)
    assert not (folder / "stock").exists()


@pytest.mark.parametrize(
    ("curve", "recruits"),
    [
        ("hockey_stick", lambda ssb: np.minimum(2 * ssb, 900)),
        ("beverton_holt", lambda ssb: 5 * ssb / (1 + ssb / 300)),
        ("ricker", lambda ssb: 4 * ssb * np.exp(-ssb / 500)),
        ("mean", lambda ssb: 700 + 0 * ssb),
    ],
)
def test_a_fitted_curve_gives_mean_recruits_in_the_model(folder, curve, recruits):
    ssb, errors = np.repeat(np.linspace(100, 1000, 10), 2), np.tile([0.3, -0.3], 10)
    fit = fit_curve(curve, ssb, recruits(ssb) * np.exp(errors))
    assert (fit.sd, fit.autocorrelation, fit.at_limit) == (pytest.approx(0.3), pytest.approx(-0.95), False)
    model = imported(folder, TIMES).model
    keys = {key: float(value) for key, value in curve_keys(fit.stock_recruit(), B0 / R0).items()}
    section = type(model.spec.recruitment).parse({"curve": curve, "sd": 0, **keys})
    changed = type(model)(model.spec.model_copy(update={"recruitment": section}), {}, 1)
    own = changed.parameters(np.zeros(1, int)).projection.stock_recruit
    assert worst(own.recruits(ssb[:, None] / own.b0)[:, 0], recruits(ssb) * np.exp(0.3**2 / 2)) < 1e-5


def test_a_survey_file_cut_anywhere_is_refused(tmp_path):
    lines = survey_file().split("\n")[:-1]
    for length in range(len(lines)):
        (tmp_path / "survey.dat").write_text("\n".join(lines[:length]))
        with pytest.raises(InputError, match=r"survey\.dat"):
            read_ices_surveys(tmp_path / "survey.dat")


def test_gaps_extra_ages_and_indices_of_ssb_and_recruits(folder):
    (folder / "dw.dat").write_text(lowestoft(np.where(LANDED < 1, 0.7 * WEIGHT, np.nan)).replace("nan", "NA"))
    (folder / "mo.dat").write_text(lowestoft(MATURITY).replace("1 6", "1 7").replace("1.0\n", "1.0 1.0\n"))
    blocks = {"Eggs\n2010 2019\n1 1 0 0\n-1 -1": 3 * SSB, "Fry\n2010 2019\n1 1 0 0\n1 1": NUMBERS[:, 0] / 7}
    rows = [
        each for head, values in blocks.items() for each in (head, *(f"1 {value}" for value in values[-10:]))
    ]
    (folder / "survey.dat").write_text("\n".join(["surveys", "102", *rows]))
    split = "--landed-fraction lf.dat --landings-weight lw.dat --discard-weight dw.dat"
    model = imported(folder, f"{TIMES} {split} --surveys survey.dat")
    assert worst(model.history("dead_discards")[0, 1:], DISCARDS[1:]) < 1e-7
    assert worst(model.history("vulnerable_Eggs")[0], SSB) < 1e-7
    assert worst(model.next_year("index_Fry"), model.next_year("recruits") / 7) < 1e-6
    assert "mo.dat has ages 1-7" in model.warnings
    assert "missing" not in model.warnings
