"""Imports of reports written from a separate simulation."""

import gzip
import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import mse
from mse.cli import main
from mse.core.errors import InputError
from mse.core.exchange import Advice
from mse.core.streams import Streams
from mse.models.load import load_model
from tests.importers.support import Loaded, import_ss3, worst
from tests.importers.synthesis import report, write_draws, write_run
from tests.importers.synthesis_stock import (
    BENCHMARK,
    BYCATCH_F,
    FORECAST,
    FORECAST_YEARS,
    YEARS,
    Stock,
    vulnerable,
)

OLD = Stock(version="3.24")
DIVIDED = Stock(seasons=(0.4, 0.6), areas=2, patterns=2, sexes=1)
EXACT = {
    "3.30": Stock(),
    "3.24, Pope": replace(OLD, pope=True, releases=False),
    "3.24, yearly retention from totals": OLD,
    "one sex, no discards": Stock(sexes=1, releases=False),
    "one sex, of which half counts": Stock(sexes=1, ssb_share=0.5),
    "Ricker": Stock(curve=2, shape=1.3),
    "hockey stick": Stock(curve=5, shape=0.3),
    "constant recruitment": Stock(curve=4),
    "late spawning": Stock(spawning_time=0.4),
    "late settlement": Stock(settlement_time=0.5),
    "settlement at age 1": Stock(spawning_time=0.5, settlements=((0, 1),)),
    "initial F": Stock(initial_f=0.2),
    "changing M": Stock(m_step=0.1),
    "3.24, changing M": replace(OLD, m_step=0.1),
    "a fleet that stopped": Stock(second_stops=True),
    "survival-based, in eggs": Stock(curve=7, shape=0.3, eggs=350.0, settlement_time=0.5),
    "Shepherd": Stock(curve=8, shape=0.5),
    "Ricker-power": Stock(curve=9, initial_f=0.2),
    "Beverton-Holt by alpha and beta": Stock(curve=10),
    "catch in numbers": Stock(catch_units=2),
    "Pope, retention from the dead": Stock(pope=True),
    "a bycatch fleet at a set F": Stock(second_type=2, second_is_fixed=True),
    "a benchmark with its own curve": Stock(m_step=0.1, rescales=True),
    "a forecast with its own growth and recruits": Stock(later_growth=0.1, forecast_recruits=3000.0),
    "seasons, areas and growth patterns": DIVIDED,
    "seasons counted as years": Stock(seasons=(0.25,), m=1.2, spawning_time=0.1),
    "platoons": Stock(platoons=3, sexes=1),
    "settlements at two ages": replace(DIVIDED, patterns=1, spawning_season=1, settlements=((1, 0), (0, 1))),
    "3.24, birth seasons": replace(OLD, seasons=(0.5, 0.5), settlements=((0, 0), (1, 0)), releases=False),
    "fleets whose tables would share a name": Stock(names=("Trawl", "Trawl_discard", "Survey")),
}


def imported(tmp_path, text):
    (tmp_path / "Report.sso").write_text(text, encoding="utf-8")
    import_ss3(tmp_path, tmp_path / "out")
    return Loaded(tmp_path / "out")


@pytest.fixture(scope="module")
def text():
    return report(Stock())


@pytest.mark.parametrize("name", EXACT)
def test_the_model_repeats_the_simulation(tmp_path, name):
    stock = EXACT[name]
    tolerance = 1e-3 if stock.version == "3.24" and stock.releases else 1e-4  # its retention is approximate
    model, records = imported(tmp_path, report(stock)), stock.simulate()
    assert worst(model.history("ssb")[0], [records[year]["ssb"] for year in YEARS]) < tolerance
    landings = [sum(stock.catches(records[year], year, "retain")) for year in YEARS]
    assert worst(model.history("landings")[0], landings) < 5 * tolerance
    seen = [vulnerable(stock, records[year], year) for year in YEARS]
    assert worst(model.history("vulnerable_Survey")[0], seen) < tolerance
    points = model.points()
    assert worst(points["B0"], stock.ssb0) < 1e-5
    if stock.curve != 4:  # there, yield has no peak
        assert worst([points["MSY"][0], points["Bmsy"][0]], stock.msy[:2]) < 1e-3
        assert "DIFFERS" not in model.warnings
    if stock.areas > 1:
        assert (
            worst(model.history("ssb_area_2")[0], [records[year]["ssb_by_area"][1] for year in YEARS])
            < tolerance
        )
    assert model.model.spec.history.numbers.years.last == YEARS[0]  # a replay, and not a copy
    ours, theirs = (
        projected(tmp_path / "out", stock, records),
        [records[year]["ssb"] for year in FORECAST_YEARS],
    )
    assert worst(ours, theirs) < tolerance


def projected(folder, stock, records):
    """SSB through the forecast, with its catches added to the model's table as a user would."""
    [table] = folder.glob("removals*.csv")
    with table.open("a") as file:
        for year in FORECAST_YEARS:
            for season, catches in enumerate(stock.removals(records[year], year).T, 1):
                print(year, *[f"season_{season}"] * (len(stock.seasons) > 1), *catches, sep=",", file=file)
    block = load_model(folder).start(
        np.zeros(1, int), Streams(1, 0, 1, deterministic=True), len(FORECAST_YEARS)
    )
    run = block.begin()
    for _ in FORECAST_YEARS:
        run.advance([Advice(np.zeros(1))])
    return run.series("ssb")[0]


def test_a_plain_model_has_no_warnings_and_keeps_the_settings(tmp_path, text):
    model = imported(tmp_path, text)
    spec = model.model.spec
    assert not spec.warnings
    assert (spec.recruitment.sd, spec.recruitment.autocorrelation, spec.surveys["Survey"].interval) == (
        0.4,
        0.25,
        2,
    )
    assert spec.reference_points.effort == pytest.approx({"Trawl": 0.7, "Line": 0.3}, abs=1e-5)
    assert np.flatnonzero(np.isfinite(model.history("index_Survey")[0])).tolist() == [1, 3, 5, 7, 9, 11]
    projected = model.model.parameters(model.draws).projection.schedule.fleets["Trawl"].selectivity
    assert worst(projected[0, 0], Stock().selectivity(0, FORECAST)[0]) < 1e-5


def test_a_fleet_without_recent_catch_gets_no_share(tmp_path):
    fleets = imported(tmp_path, report(Stock(second_stops=True))).model.spec.fleets
    assert [fleet.share for fleet in fleets.values()] == [1, 0]


@pytest.mark.parametrize(
    ("stock", "words"),
    [
        (EXACT["survival-based, in eggs"], "spawning output"),
        (Stock(later_growth=0.1, forecast_recruits=3000.0), "times the recruits of the stock-recruit curve"),
        (Stock(m_step=0.1, rescales=True), "scales the stock-recruit curve"),
        (Stock(second_type=2), "Line is a bycatch fleet"),
        (EXACT["seasons counted as years"], "lasts 0.25 real years"),
        (Stock(curve=6), "flat above B0"),
        (OLD, "yearly retention at age of Trawl"),
    ],
)
def test_an_approximation_is_stored(tmp_path, stock, words):
    assert words in imported(tmp_path, report(stock)).warnings


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda text: text.replace("3 # SR_Function", "11 # SR_Function"), "function 11"),
        (lambda text: text.replace("V3.30", "V3.23"), "version 3.23"),
        (lambda text: text.replace("NUMBERS_AT_AGE", "OTHER"), "no table NUMBERS_AT_AGE. .* detailed output"),
        (lambda text: text.replace("exp_recr", "other"), "SPAWN_RECRUIT: this table has no header with"),
        (lambda text: text + "\n" + text, "several reports"),
        (lambda text: text.replace("season: 0", "season: 0.9"), "does not reproduce its source: SSB0"),
        (lambda text: "year,ssb\n", "Stock Synthesis report"),
    ],
)
def test_what_cannot_be_represented_is_refused_by_name(tmp_path, text, change, words):
    with pytest.raises(InputError, match=words):
        imported(tmp_path, change(text))
    assert [path.name for path in tmp_path.iterdir()] == ["Report.sso"]


@pytest.mark.parametrize(
    ("old", "new", "label"),
    [
        ("season: 0", "season: 0.02", "SSB0"),
        ("SR_shape 0.7", "SR_shape 0.6", "Recruits on the curve"),
        ("Dead_Catch_MSY ", "Dead_Catch_MSY 1", "MSY"),
        ("annF_MSY 0.", "annF_MSY 0.0", "Fmsy"),
        ("1 1 1 1 1 1 2013 0.3 0.3 0.3 0.3", "1 1 1 1 1 1 2013 0.4 0.4 0.4 0.4", "Forecast SSB"),
    ],
)
def test_a_difference_from_the_source_is_stored(tmp_path, text, old, new, label):
    assert f"DIFFERS FROM ITS SOURCE: {label}" in imported(tmp_path, text.replace(old, new)).warnings


def with_benchmark_at(text, multiplier):
    """The report of a run whose "MSY" is the equilibrium at this multiple of effort."""
    stock = Stock()
    ssb, catches, record = stock.equilibrium(multiplier)
    values = {
        "SSB": ssb,
        "Dead_Catch": catches.sum(),
        "SPR": stock.r0 * record["ssb"] / stock.ssb0,
        "annF": 0,
    }
    for name, value in values.items():
        text = re.sub(rf"{name}_MSY \S+", f"{name}_MSY {value}", text)
    return text


def test_an_msy_that_is_a_proxy_is_compared_at_its_own_spr(tmp_path, text):
    text = with_benchmark_at(text, 0.2) + "\nKobe_Plot\nMSY_basis:_set_Fmsy=Fspr\n"
    assert not imported(tmp_path, text).warnings
    shutil.rmtree(tmp_path / "out")
    assert (
        "DIFFERS FROM ITS SOURCE: Catch at SPR"
        in imported(tmp_path, text.replace("Catch_MSY ", "Catch_MSY 1")).warnings
    )


def test_a_search_for_msy_that_stopped_short_is_named(tmp_path, text):
    assert "stopped short of the peak" in imported(tmp_path, with_benchmark_at(text, 0.2)).warnings


@pytest.mark.parametrize(
    ("basis", "expected", "fishing"),
    [
        ("sum(full_Fs)", lambda stock, f, record: stock.msy[2], {"f_is_multiplier": True}),
        ("Z-M;_for_ages_unweighted_2_4", lambda stock, f, record: f[2:5].mean(), {"f_ages": (2, 4)}),
        (
            "Z-M;_for_ages_2_4",
            lambda stock, f, record: (
                -np.log(np.average(np.exp(-f[2:5]), weights=record["start"][0].ravel()[2:5]))
            ),
            {"f_ages": (2, 4)},
        ),
        (
            "Exploit(num)",
            lambda stock, f, record: (
                stock.by_season(record, BENCHMARK, "dead", True).sum() / record["start"][0][..., 1:].sum()
            ),
            {},
        ),
    ],
)
def test_fmsy_is_on_the_runs_own_basis(tmp_path, basis, expected, fishing):
    stock = EXACT["one sex, no discards"]
    record = stock.equilibrium(stock.msy[2])[2]
    f = -np.log(record["survival"][0].ravel()) - stock.m
    (tmp_path / "Report.sso").write_text(report(stock).replace("Exploit(bio)", basis))
    [ours] = [
        each.ours
        for each in import_ss3(tmp_path, tmp_path / "out").comparisons["Best fit"]
        if "Fmsy" in each.label
    ]
    assert ours == pytest.approx(expected(stock, f, record), rel=1e-3)
    spec = Loaded(tmp_path / "out").model.spec.fishing
    assert {key: getattr(spec, key) for key in ("f_ages", "f_is_multiplier") if getattr(spec, key)} == fishing


def test_a_bycatch_fleet_keeps_its_f_outside_the_tac(tmp_path):
    spec = imported(tmp_path, report(EXACT["a bycatch fleet at a set F"])).model.spec
    fleets = spec.fleets
    assert spec.fishing.f_ages == (3, 7)  # where the trawl's selectivity is over a half
    assert (fleets["Trawl"].share, fleets["Line"].unreported.f) == (1, pytest.approx(BYCATCH_F, rel=1e-5))


def test_movement_that_changed_ties_each_year_to_the_source_and_warns(tmp_path):
    stock = Stock(areas=2, movement_step=0.1, sexes=1)
    model, records = imported(tmp_path, report(stock)), stock.simulate()
    assert worst(model.history("ssb_area_1")[0], [records[year]["ssb_by_area"][0] for year in YEARS]) < 1e-4
    assert "movement only for its last year" in model.warnings


@pytest.mark.parametrize(
    "stock",
    [Stock(pope=True, spawning_time=0.4, sexes=1), Stock(seasons=(0.25, 0.75), spawning_time=0.33, sexes=1)],
    ids=["Pope", "past the season's end"],
)
def test_spawning_that_a_model_would_time_otherwise_still_gives_the_sources_ssb(tmp_path, stock):
    model, records = imported(tmp_path, report(stock)), stock.simulate()
    ours = [*model.points()["B0"], *model.history("ssb")[0], *projected(tmp_path / "out", stock, records)]
    assert worst(ours, [stock.ssb0, *(each["ssb"] for each in records.values())]) < 1e-4
    assert "deaths before spawning" in model.warnings


def test_m_without_predators_is_passed_over(tmp_path, text):
    """It is printed as an area 0. The benchmark's rows are as one version prints them."""
    before, header, rest = re.split(r"(Bio_Pattern .* Seas Yr .*\n)", text)
    rows, after = rest.split("\n\n", 1)
    rows = [f"{'BENCH TIME' if ' 1998 ' in row else 'TIME'} {row}" for row in rows.split("\n")]
    rows = [f"0 {row.replace(' 0.3', ' 0.1')}" for row in rows] + [f"1 {row}" for row in rows]
    assert not imported(tmp_path, f"{before}Area Era {header}" + "\n".join(rows) + f"\n\n{after}").warnings


def test_fish_that_change_sex_become_one_sex(tmp_path):
    stock = Stock(changes_sex=True)
    model, records = imported(tmp_path, report(stock)), stock.simulate()
    assert worst(model.history("ssb")[0], [records[year]["ssb"] for year in YEARS]) < 1e-3
    assert (
        worst(projected(tmp_path / "out", stock, records), [records[y]["ssb"] for y in FORECAST_YEARS]) < 1e-3
    )
    assert "fish change sex" in model.warnings


def test_a_forecast_that_failed_is_left_out(tmp_path, text):
    model = imported(tmp_path, re.sub(r"(1 2014 FORE 1 \S+ \S+) \S+", r"\1 -nan(ind)", text))
    assert "forecast cannot be read" in model.warnings
    assert worst(model.next_year("ssb"), Stock().simulate()[FORECAST]["ssb"]) < 1e-4


def test_stale_fecundity_in_the_forecast_is_not_used(tmp_path, text):
    stale = re.sub(r"(Fecund NA 2013 1 1 1 x) .*", r"\1 0 1 2 3 4 5 6 7", text)
    model = imported(tmp_path, stale)
    assert worst(model.next_year("ssb"), Stock().simulate()[FORECAST]["ssb"]) < 1e-4
    assert not model.warnings


@pytest.mark.parametrize(
    "change",
    [
        lambda text: re.sub(r"\n\n(\w)", r"\n\n \1", text),
        lambda text: text.replace("Time Vuln_bio", "Yr.frac Vuln_bio"),
        lambda text: text.replace("SR_Function\n#\n", "SR_Function\n\n0 init_eq\n"),
        lambda text: text.replace("V3.30.21", "V3.40.01"),
    ],
    ids=["a blank before each title", "Yr.frac", "an empty line in a section", "a later version"],
)
def test_the_layouts_of_other_versions_are_read_from_a_compressed_file(tmp_path, text, change):
    assert change(text) != text
    (tmp_path / "REPORT.SSO.gz").write_bytes(gzip.compress(change(text).encode()))
    assert not import_ss3(tmp_path, tmp_path / "out").warnings
    assert Loaded(tmp_path / "out").model.outline.surveys == ("Survey",)


def test_a_report_without_a_benchmark_is_noted(tmp_path, text):
    assert "has no benchmark" in imported(tmp_path, re.sub(r"_MSY \S+", "_MSY 0", text)).warnings


def test_an_index_of_effort_is_left_out(tmp_path, text):
    model = imported(tmp_path, text.replace("0 1 0 Survey", "0 2 0 Survey"))
    assert "Survey was left out" in model.warnings
    assert model.model.outline.surveys == ("assumed",)


@pytest.mark.parametrize(
    "names", [("../a/b", "..\\A\\B", "biomass"), ("Total", "=1+1", "année"), ("NO", "no", "1e3")]
)
def test_any_names_give_files_inside_the_folder(tmp_path, names):
    outline = imported(tmp_path, report(Stock(names=names))).model.outline
    assert len({name.lower() for name in outline.fleets + outline.surveys}) == 3
    assert "assumed" not in outline.surveys
    assert all(re.fullmatch(r"\w+\.(csv|yaml)", path.name) for path in (tmp_path / "out").iterdir())


@pytest.mark.parametrize(
    "best",
    [Stock(), Stock(spawning_time=0.5, settlements=((0, 1),)), Stock(settlement_time=0.5, catch_units=2)],
)
def test_each_draw_repeats_its_own_simulation(tmp_path, best):
    draws = write_draws(write_run(tmp_path / "run", best) / "MCMC", best, 3)
    import_ss3(tmp_path / "run", tmp_path / "out")
    model = Loaded(tmp_path / "out")
    assert worst(model.history("ssb"), [[each[year]["ssb"] for year in YEARS] for _, each in draws]) < 1e-4
    assert worst(model.points()["MSY"], [stock.msy[0] for stock, _ in draws]) < 1e-4
    last = [(each[FORECAST]["numbers"] * stock.weight(FORECAST)).sum() for stock, each in draws]
    assert worst(model.next_year("biomass"), last) < 1e-4


@pytest.fixture
def sampled(tmp_path, text):
    (tmp_path / "Report.sso").write_text(text, encoding="utf-8")
    write_draws(tmp_path, Stock(), 2)
    return tmp_path


def test_draws_can_be_left_out_and_need_no_numbers(sampled):
    import_ss3(sampled, sampled / "best", best_fit=True)
    assert len(Loaded(sampled / "best").draws) == 1
    (sampled / "posterior_vectors.sso").unlink()
    import_ss3(sampled, sampled / "out")
    assert "starts from its replayed history" in Loaded(sampled / "out").warnings


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("posterior_vectors", "1 4 100", "1 5 100", "no numbers at age for Iter 4"),
        ("posterior_vectors", "2013", "2014", "for 2014"),
        ("derived_posteriors", "SSB_2005", "SSB_1905", "no 'ssb_2005'"),
        ("posteriors", " 9.", " 10.", "--best-fit"),
    ],
)
def test_draws_of_another_run_are_refused(sampled, name, old, new, words):
    path = sampled / f"{name}.sso"
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=words):
        import_ss3(sampled, sampled / "out")
    assert not (sampled / "out").exists()


def test_the_command_prints_the_comparison_and_its_scenario_runs(sampled, capsys):
    with pytest.raises(SystemExit) as stopped:
        main(["import", "ss3", str(sampled), "--out", str(sampled / "new" / "out")])
    assert stopped.value.code == 0
    assert re.search(rf"SSB0 +[\d,.]+ +{Stock().ssb0:,.1f} +[+-]0.000%", capsys.readouterr().out)
    moved = (sampled / "new" / "out").rename(sampled / "moved")
    table = mse.run(moved / "scenario.yaml", out=sampled / "results", report=False).performance
    catch = table[table.metric == "avgC"].set_index("procedure").value
    assert catch["no_fishing"] == 0
    assert (catch[["last_catch", "index_trend", "assessed"]] > 0).all()


def test_a_folder_with_content_is_not_touched_and_an_empty_one_is_filled(sampled):
    (sampled / "out").mkdir()
    (sampled / "out" / "model.yaml").write_text("mine")
    for target in (sampled / "out", sampled / "out" / "model.yaml"):
        with pytest.raises(InputError, match="already has content"):
            import_ss3(sampled, target)
    assert [path.read_text() for path in (sampled / "out").iterdir()] == ["mine"]
    (sampled / "out" / "model.yaml").unlink()
    import_ss3(sampled, sampled / "out")
    assert len(Loaded(sampled / "out").draws) == 2


@pytest.mark.parametrize("exists", [False, True])
def test_a_failure_to_write_leaves_nothing(sampled, monkeypatch, exists):
    rename = Path.rename

    def failing(path, target):
        if path.name in ("content", "model.yaml"):
            raise OSError(28, "No space left on device")
        return rename(path, target)

    if exists:
        (sampled / "out").mkdir()
    before = sorted(sampled.rglob("*"))
    monkeypatch.setattr(Path, "rename", failing)
    with pytest.raises(InputError, match="No space left"):
        import_ss3(sampled, sampled / "out", best_fit=True)
    assert sorted(sampled.rglob("*")) == before
