"""Imports of reports written from a separate simulation."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import mse
from mse.cli import main
from mse.core.errors import InputError
from tests.importers.support import Loaded, import_ss3, worst
from tests.importers.synthesis import FORECAST, YEARS, Stock, report, vulnerable, write_draws, write_run

OLD = Stock(version="3.24")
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
    "settlement at age 1": Stock(spawning_time=0.5, settlement_age=1),
    "initial F": Stock(initial_f=0.2),
    "changing M": Stock(m_step=0.1),
    "3.24, changing M": replace(OLD, m_step=0.1),
    "a fleet that stopped": Stock(second_stops=True),
    "eggs": Stock(eggs=350.0),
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
    if not stock.spawning_time:
        assert worst(model.next_year("ssb"), records[FORECAST]["ssb"]) < tolerance
    if stock.settlement_age or not stock.spawning_time:
        expected = stock.expected(records[FORECAST - stock.settlement_age]["ssb"], stock.ssb0)
        assert worst(model.next_year("recruits"), stock.settled(expected, FORECAST).sum()) < tolerance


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
    assert worst(projected[0, 0], Stock().selectivity(0, FORECAST)) < 1e-5


def test_a_fleet_without_recent_catch_gets_no_share(tmp_path):
    fleets = imported(tmp_path, report(Stock(second_stops=True))).model.spec.fleets
    assert [fleet.share for fleet in fleets.values()] == [1, 0]


@pytest.mark.parametrize(
    ("stock", "words"),
    [
        (Stock(eggs=350.0), "spawning output"),
        (Stock(catch_units=2), "Trawl, Line in numbers"),
        (Stock(second_type=2), "Line is a bycatch fleet"),
        (Stock(curve=6), "flat above B0"),
        (OLD, "yearly retention at age of Trawl"),
    ],
)
def test_an_approximation_is_stored(tmp_path, stock, words):
    assert words in imported(tmp_path, report(stock)).warnings


def doubled(text, column):
    """NUMBERS_AT_AGE with its rows again, under a second label in `column`."""
    before, title, rest = text.partition("NUMBERS_AT_AGE report:1\n")
    header, *rows = rest.split("\n\n")[0].split("\n")
    position = header.split().index(column)
    more = [" ".join([*words[:position], "2", *words[position + 1 :]]) for words in map(str.split, rows)]
    return before + title + rest.replace(rows[-1], "\n".join([rows[-1], *more]), 1)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda text: doubled(text, "Area"), "2 areas"),
        (lambda text: doubled(text, "Seas"), "2 seasons"),
        (lambda text: doubled(text, "Bio_Pattern"), "2 growth morphs"),
        (lambda text: doubled(text, "Platoon"), "2 platoons"),
        (lambda text: doubled(text, "Settlement"), "2 settlement events"),
        (lambda text: text.replace("Bio_all", "MaleSpawnBio_GP:1"), "hermaphroditism"),
        (lambda text: text.replace("Durations: 1", "Durations: 0.25"), "time step of 0.25 years"),
        (lambda text: text.replace("3 # SR_Function", "7 # SR_Function"), "survivorship"),
        (lambda text: text.replace("V3.30", "V3.23"), "version 3.23"),
        (lambda text: text.replace("NUMBERS_AT_AGE", "OTHER"), "detailed output"),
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
    ],
)
def test_a_difference_from_the_source_is_stored(tmp_path, text, old, new, label):
    assert f"DIFFERS FROM ITS SOURCE: {label}" in imported(tmp_path, text.replace(old, new)).warnings


def test_an_msy_that_is_a_proxy_is_not_held_against_ours(tmp_path, text):
    text = text.replace("Dead_Catch_MSY ", "Dead_Catch_MSY 1") + "\nKobe_Plot\nMSY_basis:_set_Fmsy=Fspr\n"
    assert not imported(tmp_path, text).warnings


def test_a_benchmark_with_its_own_unfished_stock_is_noted(tmp_path, text):
    assert (
        "own unfished SSB, 999"
        in imported(tmp_path, text.replace("SSB_MSY", "SSB_unfished 999 0\nSSB_MSY")).warnings
    )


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
    "best", [Stock(), Stock(spawning_time=0.5, settlement_age=1), Stock(settlement_time=0.5)]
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
