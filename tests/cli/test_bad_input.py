"""Each mistake gets one message with file, line and cause; status 2; nothing written."""

import shutil

import pytest

from tests.studies import command
from tests.support import ROOT

SCENARIO, PROCEDURES = "scenarios/halibut.yaml", "procedures/halibut.yaml"
MODEL, LANDINGS = "operating_models/halibut/model.yaml", "operating_models/halibut/landings.csv"
DRAWS = "operating_models/halibut/draws.csv"

# The file, what is replaced in it and by what, and the message. The line named is the one changed.
MISTAKES = [
    (SCENARIO, "replicates:", "replicats:", "Did you mean 'replicates'?"),
    (SCENARIO, "objectives:", "objective:", "Did you mean 'objectives'?"),
    (SCENARIO, "replicates: 100", "replicates: 0", "must be greater than or equal to 1"),
    (SCENARIO, "replicates: 100", "replicates: 1e30", "must be a whole number"),
    (SCENARIO, "years: 28", "years: 100000", "less than or equal to 1000"),
    (SCENARIO, "years: 2035", "years: 2055", "outside the projected years of halibut, 2022-2049"),
    (SCENARIO, "{year: 2021}", "{year: 1921}", "known for 1970-2049"),
    (SCENARIO, "variable: tac", "variable: TAC_", "Did you mean 'tac'?"),
    (SCENARIO, "below: 5300", "below: 0.4 Bmys", "Did you mean 'Bmsy'?"),
    (SCENARIO, "below: 5300", "below: .nan", "write a number"),
    (SCENARIO, "statistic: aav", "statistic: avv", "Did you mean 'aav'?"),
    (SCENARIO, "metric: pLRP", "metric: pLPR", "Did you mean 'pLRP'?"),
    (SCENARIO, "at_most: 0.05", "at_most: 5", "Write 5% as 0.05"),
    (SCENARIO, "../operating_models/halibut", "../operating_models/halibt", "Did you mean 'halibut'?"),
    (SCENARIO, "../procedures/halibut.yaml", "../procedures/halibut.yml", "Did you mean 'halibut.yaml'?"),
    (PROCEDURES, "survey_mean: HSrand", "survey_mean: HSrnd", "Did you mean 'HSrand'?"),
    (PROCEDURES, "[0.8 Bmsy, Fmsy]", "[0.3 Bmsy, Fmsy]", "order"),
    (PROCEDURES, "constant_catch: 0", "constant_catch: -5", "0"),
    (PROCEDURES, "{minimum_size: 86}", "{minimun_size: 86}", "Did you mean 'minimum_size'?"),
    (PROCEDURES, "max_change: 0.15", "shares: {LL3: 0.5, LL4: 0.2}", "sum to 0.7"),
    (PROCEDURES, "max_change: 0.15", "shares: {LL3: 0.5, LL5: 0.5}", "unknown fleet 'LL5'"),
    (MODEL, "steepness: h", "steepness: 1.3", "greater than 0.2 and at most 1, but it is 1.3"),
    (MODEL, "steepness: h", "steepness: M_male", "column 'M_male' gives 0.15851 (draw 1)"),
    (MODEL, "x50: L50_LL4", "x50: L50_LL44", "unknown draws column 'L50_LL44'. Did you mean 'L50_LL4'?"),
    (MODEL, "{rate: 1.26}", "1.26", "expected keys (rate, proportion)"),
    (MODEL, "sd: 0.19", "sd: 0,19", "Use a decimal point"),
    (MODEL, "format: 1", "format: 2", "newer than this fishery-mse reads"),
    (MODEL, "ages: [1, 30]", "ages: [1, 30000]", "between 0 and 300"),
    (LANDINGS, "1985,906", "1985,-906", "negative"),
    (LANDINGS, "1986,", "1985,", "1985"),
    (DRAWS, "48376.0", "NA", "B0"),
]


@pytest.fixture
def study(tmp_path, monkeypatch):
    for name in (SCENARIO, PROCEDURES, MODEL, LANDINGS, DRAWS):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, tmp_path / name)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def refused(study, *arguments):
    before = sorted(study.rglob("*"))
    finished = command(*arguments)
    assert (finished.status, finished.out, finished.err.count("\n")) == (2, "", 1), finished.err
    assert sorted(study.rglob("*")) == before
    return finished.err.replace("\\", "/")


@pytest.mark.parametrize(("file", "old", "new", "message"), MISTAKES, ids=[each[2] for each in MISTAKES])
def test_a_mistake_is_placed_and_named(study, file, old, new, message):
    text = (study / file).read_text()
    (study / file).write_text(text.replace(old, new, 1))
    line = text[: text.index(old)].count("\n") + 1
    error = refused(study, "run", SCENARIO)
    assert f"{file}, line {line}" in error
    assert message in error


def test_shares_in_the_model(study):
    (study / MODEL).write_text((study / MODEL).read_text().replace("0.6899", "0.5899"))
    assert "fleets: the fleets' shares sum to 0.9001" in refused(study, "check", SCENARIO)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--replicates", "-3"], "--replicates"),
        (["--workers", "0"], "--workers"),
        (["--workers", "2", "--scheduler", "tcp://127.0.0.1:1"], "only one of"),
        (["--set", "projection.yeers=3"], "Did you mean 'years'?"),
        (["--set", "projection.years"], "KEY=VALUE"),
        (["--set", "procedures.NoFsh.minimum_size=3"], "Did you mean 'NoFish'?"),
        (["--set", "projection.store=[sbb]"], "Did you mean 'ssb'?"),
        (["--set", "projection.draws=[501]"], "no draw 501"),
        (["--replicates", "10000000", "--set", "projection.years=1000"], "this run needs about"),
        (["--out", "scenarios"], "is not a result folder"),
        (["--out", SCENARIO], "is not a result folder"),
        (["--out", "."], "Name a folder inside it"),
        (["--dry-run"], "needs --cluster"),
    ],
)
def test_bad_options(study, arguments, message):
    assert message in refused(study, "run", SCENARIO, *arguments)


def test_a_reference_point_that_does_not_exist_is_refused(study):
    settings = [
        "--set",
        "metrics.m={variable: f, above: F0.1}",
        "--set",
        "operating_models.halibut.with.fishing.max_rate=0.01",
    ]
    finished = command("run", SCENARIO, "--replicates", 1, *settings)
    assert finished.status == 2
    assert "F0.1 does not exist in 1 draw" in finished.err
    assert not (study / "results").exists()


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        (
            "operating_models.halibut.with={recruitment.b0: 48.4, history.initial_recruits: 0.3}",
            "cannot supply its own historical catches",
        ),
        ("operating_models.halibut.with.legal_size=810", "810 is more than the greatest mean length"),
        ("procedures.NoFish.minimum_size=810", "810 is more than the greatest mean length"),
        ("operating_models.halibut.with.recruitment.sd=75", "75 is a very large 'sd'"),
        ("metrics.pLRP.below=5.3", "the threshold is 5.3"),
        (
            "procedures.conF_0.14_15.rule={replace: {f_at_biomass: [[11760000, 0], [23520000, 0.1]]}}",
            "control points",
        ),
        (
            "procedures.conF_0.14_15.rule={replace: {f_at_biomass: [[11.76, 0], [23.52, 0.1]]}}",
            "control points",
        ),
        ("procedures.conF_0.14_15.estimate.q=4.6", "estimated biomass"),
        ("procedures.NoFish.rule.constant_catch=3000000", "first TAC"),
    ],
)
def test_a_slip_of_units_earns_a_warning(study, setting, message):
    finished = command("check", SCENARIO, "--set", "projection.replicates=4", "--set", setting)
    assert finished.status == 0
    assert message in finished.out
