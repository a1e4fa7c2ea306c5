"""`mse import tables` against a separate simulation with known processes, and on real cod assessments."""

import numpy as np
import pytest
from scipy import linalg, signal

from mse.cli import main
from mse.models.load import load_model
from tests.models.support import project, start, table
from tests.support import shared
from validation import processes as validate_processes

YEARS, AGES = 600, 8


def simulate(survival_sd=0.15, bias=0.0):
    generator = np.random.default_rng(3)

    def across_ages(rho):
        return generator.multivariate_normal(np.zeros(AGES), linalg.toeplitz(rho ** np.arange(AGES)), YEARS)

    def over_years(values, rho):
        return signal.lfilter([np.sqrt(1 - rho**2)], [1, -rho], values, axis=0)

    errors = survival_sd * over_years(across_ages(0.3), 0.5) + bias
    recruits = 1000 * np.exp(np.cumsum(0.1 * over_years(generator.standard_normal(YEARS), -0.4)))
    f = 0.2 * np.exp(np.cumsum(0.02 * across_ages(0.8), axis=0))
    m = 0.3 * np.exp(np.cumsum(0.01 * across_ages(0.6), axis=0))
    numbers = np.full((YEARS, AGES), 500.0)
    numbers[:, 0] = recruits
    for year in range(1, YEARS):
        alive = numbers[year - 1] * np.exp(-f[year - 1] - m[year - 1])
        numbers[year, 1:] = np.r_[alive[:-2], alive[-2:].sum()] * np.exp(errors[year, 1:])
    return numbers, f, m


@pytest.fixture
def imported(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(options, years=YEARS, status=0, **truth):
        for name, values in zip("nfm", simulate(**truth), strict=True):
            (tmp_path / f"{name}.csv").write_text(table(1401, values[:years]))
        with pytest.raises(SystemExit) as stop:
            main(
                f"import tables --numbers n.csv --f f.csv --m m.csv --weight 1 --maturity 1 --out x {options}".split()
            )
        printed = "".join(capsys.readouterr())
        assert stop.value.code == status, printed
        return (None if status else load_model(tmp_path / "x")), printed

    return run


def test_known_variances_and_correlations_are_recovered(imported):
    model, _ = imported(
        "--recruitment random_walk --bias-correction --processes survival,selectivity,natural_mortality"
    )
    recruitment, processes = model.spec.recruitment, model.spec.processes
    drift, mortality = processes.selectivity["fishery"], processes.natural_mortality.errors
    assert (recruitment.random_walk, recruitment.bias_correction, mortality.random_walk) == (True, True, True)
    assert recruitment.sd == pytest.approx(0.1, rel=0.1)
    assert recruitment.autocorrelation == pytest.approx(-0.4, abs=0.1)
    assert (processes.survival.sd, drift.sd, mortality.sd) == pytest.approx((0.15, 0.02, 0.01), rel=0.06)
    found = [
        processes.survival.autocorrelation,
        *(each.age_correlation for each in (processes.survival, drift, mortality)),
    ]
    assert found == pytest.approx([0.5, 0.3, 0.8, 0.6], abs=0.05)


def test_only_survival_is_projected_by_default(imported):
    model, printed = imported("--recruitment mean", 30)
    assert list(model.spec.processes.model_dump(exclude_defaults=True)) == ["survival"]
    assert "add selectivity to --processes" in printed


@pytest.mark.parametrize(("options", "truth"), [("", {"survival_sd": 0}), ("--processes none", {})])
def test_a_vpa_has_no_survival_errors(imported, options, truth):
    assert imported(f"--recruitment mean {options}", 30, **truth)[0].spec.processes.survival is None


def test_lasting_errors_draw_a_warning(imported):
    assert "they are a higher M" in imported("--recruitment mean", 30, survival_sd=0.02, bias=-0.3)[1]


def test_resampled_recruits_are_those_of_the_chosen_years(imported):
    model, _ = imported("--recruitment resample --recruitment-years 1401-1405", 30)
    drawn = np.unique(project(start(model, 50)).series("recruits").round(3))
    np.testing.assert_allclose(drawn, np.sort(simulate()[0][:5, 0]), atol=1e-3)


def test_the_last_years_uncertainty_is_taken_from_a_table(imported, tmp_path):
    sd = np.linspace(0.2, 0.06, AGES)
    (tmp_path / "sd.csv").write_text(table(1429, [sd * 9, sd]))
    model, printed = imported("--recruitment mean --numbers-sd sd.csv --numbers-correlation 0.6", 30)
    block = start(model, 4000, 1)
    assert np.log(block.history("recruits")[:, -1]).std() == pytest.approx(0.2, rel=0.04)
    stated = float(printed.split("an SD of about ")[1][:5])
    assert np.log(block.history("ssb")[:, -1]).std() == pytest.approx(stated, rel=0.04)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--recruitment random_walk", "needs a choice"),
        ("--recruitment resample --recruitment-years 1428-1435", "at least 5 of the years 1401-1430"),
        ("--recruitment mean --processes survivl", "Did you mean 'survival'"),
        ("--recruitment mean --processes natural_mortality --m 0.3", "no variation in natural_mortality"),
        ("--recruitment mean --numbers-sd 20", "SDs of log numbers"),
        ("--recruitment mean --numbers-correlation 0.5", "goes with --numbers-sd"),
    ],
)
def test_bad_options(imported, tmp_path, options, message):
    assert message in imported(options, 30, status=2)[1]
    assert not (tmp_path / "x").exists()


@pytest.mark.parametrize(
    ("name", "make"),
    [("sam-nscod", validate_processes.north_sea_cod), ("cod-3ps", validate_processes.cod_3ps)],
)
def test_closed_loops_run_on_real_cod_assessments(tmp_path, name, make):
    source = shared("data", name)
    make(source, tmp_path / "stock")
    results = validate_processes.closed_loop(tmp_path / "stock", 48)
    assert results.performance["value"].notna().all()
    ssb = results.trajectories().groupby("procedure")["ssb"].median()
    assert ssb.idxmax() == "no_fishing"
    if name == "sam-nscod":  # smoothed recruits vary a little less than SAM's estimate of the process
        ours, theirs = (
            validate_processes.estimates(tmp_path / "stock"),
            validate_processes.sam_estimates(source),
        )
        assert 0.9 < ours["recruitment SD"] / theirs["recruitment SD"] < 1
