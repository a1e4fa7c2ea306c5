"""Draws of made-up Stock Synthesis runs, from a covariance that is known and from MCMC."""

import functools
import gzip
import random
import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from mse.core.errors import InputError
from mse.core.inputs import logging_inputs
from mse.importers.ss3.approximation import approximate, covariance_of
from mse.readers.ss3.posterior import read_posterior
from mse.readers.ss3.run import read_run
from tests.importers import test_damage as damage
from tests.importers.support import Loaded, import_ss3, worst
from tests.importers.synthesis import report, row
from tests.importers.synthesis_stock import FORECAST, LAST, YEARS, Stock
from validation.imports.ss3_draws import covar_text


@dataclass(frozen=True)
class Fit(Stock):
    """With two more parameters: the size of all fish, and a change in the last year's recruits."""

    size: float = 1.0
    luck: float = 0.0

    def weight(self, year, season=0):
        return self.size * super().weight(year, season)

    def spawn(self, year, deviation, ssb):
        return super().spawn(year, deviation + self.luck * (year == LAST), ssb)


PLAIN = Fit(rescales=True)
DIVIDED = Fit(seasons=(0.4, 0.6), spawning_season=1, areas=2, settlements=((1, 0), (0, 1)), catch_units=2)
# Each one's label, bounds and standard deviation.
PARAMETERS = {
    "m": ("NatM_p_1_Fem_GP_1", (0.01, 2), 0.015),
    "size": ("L_at_Amax_Fem_GP_1", (0, 9), 0.05),
    "log_r0": ("SR_LN(R0)", (1, 20), 0.1),
    "shape": ("SR_BH_steep", (0.2, 1), 0.04),
    "luck": (f"Late_RecrDev_{LAST}", (-5, 5), 0.4),
}
CORRELATIONS = np.eye(5) + 0.8 * (np.outer(*np.eye(5)[[0, 2]]) + np.outer(*np.eye(5)[[2, 0]]))


@functools.cache
def simulated(best, **changes):
    """A stock with other parameters that gave the same catch, its records, and its estimates by label."""
    stock = replace(best, **changes)
    records = stock.simulate(
        changes and {y: best.removals(each, y) for y, each in simulated(best)[1].items()}
    )
    values = {label: getattr(stock, key) for key, (label, *_) in PARAMETERS.items()} | {
        "SSB_Virgin": stock.ssb0
    }
    for name, key in (("SSB", "ssb"), ("Recr", "recruits")):
        values |= {f"{name}_{year}": records[year][key] for year in (*YEARS, FORECAST)}
    return stock, records, values


@functools.cache
def fitted(best):
    """The estimates, their standard deviations and their correlations by the delta method, and the report."""
    values = pd.Series(simulated(best)[2])
    moved = [
        simulated(best, **{key: getattr(best, key) + sd / 1000})[2] for key, (*_, sd) in PARAMETERS.items()
    ]
    slopes = (pd.DataFrame(moved) - values) * 1000
    covariance = slopes.T @ CORRELATIONS @ slopes.to_numpy()
    sd = pd.Series(np.sqrt(np.diag(covariance)), values.index)
    own = [
        row(i, label, values[label], i, 1, bounds)
        for i, (label, bounds, _) in enumerate(PARAMETERS.values(), 1)
    ]
    fixed = {"NatM_p_1_Mal_GP_1": best.male_offset, "FracFemale_GP_1": 0.5, "SR_sigmaR": 0.4}
    lines = [
        "Num Label Value Active_Cnt Phase Min Max",
        *own,
        *(row(9, *each, "_ -1 0 1") for each in fixed.items()),
    ]
    text = re.sub(r"Num Label Value(.+\n)+", "\n".join([*lines, ""]), report(best))
    text = re.sub(r"SSB_Virgin .*", "\n".join(row(key, values[key], sd[key]) for key in sd.index[5:]), text)
    return values, sd, covariance.to_numpy() / np.outer(sd, sd), text


def write_fit(folder, best=PLAIN):
    _, sd, correlations, text = fitted(best)
    (folder / "Report.sso").write_text(text)
    (folder / "covar.sso").write_text(covar_text(sd.to_dict(), correlations, len(PARAMETERS)))
    return folder


def edit(path, old, new):
    text, count = re.subn(old, new, path.read_text(), count=1, flags=re.DOTALL)
    assert count
    path.write_text(text)


def drawn(folder, count):
    run, warnings = read_run(folder / "Report.sso"), []
    with np.errstate(all="ignore"):
        return approximate(run, covariance_of(run, folder / "covar.sso"), count, warnings), warnings


@pytest.mark.parametrize("best", [PLAIN, DIVIDED], ids=["plain", "divided"])
def test_the_draws_have_the_best_fits_median_and_the_hessians_spread(tmp_path, best):
    values, sd, correlations, _ = fitted(best)
    imported = import_ss3(write_fit(tmp_path, best), tmp_path / "out", draws=41)
    model = Loaded(tmp_path / "out")
    assert "41 draws from covar.sso" in imported.summary[0]
    assert (
        "best fit's growth, whatever the uncertainty of 1 estimated parameter (first L_at" in model.warnings
    )
    assert "Normal approximation by" not in model.warnings
    points, labels = model.points(), ["SSB_Virgin", *(f"SSB_{year}" for year in YEARS)]
    ours = np.column_stack([points["B0"], model.history("ssb")])
    assert worst(np.median(ours, axis=0), values[labels]) < 1e-3
    assert worst(np.log(ours).std(axis=0), (sd / values)[labels]) < 0.02
    true = correlations[values.index.get_loc(labels[0]), values.index.get_loc(labels[-1])]
    assert np.corrcoef(np.log(ours[:, [0, -1]].T))[0, 1] == pytest.approx(true, abs=0.01)
    # These are not drawn, but follow from each draw's numbers, catch and curve.
    catches = [sum(best.catches(simulated(best)[1][year], year, "dead")) for year in YEARS]
    assert worst(np.median(model.history("removals"), axis=0), catches) < 0.01
    assert np.log(model.next_year("ssb")).std() == pytest.approx((sd / values)[f"SSB_{FORECAST}"], rel=0.1)
    assert np.corrcoef(points["Bmsy"], points["B0"])[0, 1] > 0.7


def test_a_best_fit_says_that_it_is_run_as_certain_and_offers_any_draws(tmp_path):
    def imported(name, **options):
        found = import_ss3(tmp_path, tmp_path / name, **options)
        assert "run as if it were certain" in found.summary[1]
        return found.summary[1], "Import again with --draws" in " ".join(found.warnings)

    write_fit(tmp_path)
    assert imported("offered") == (
        imported("declined", best_fit=True)[0] + " Add --draws 500 for draws from its covar.sso.",
        True,
    )
    edit(
        tmp_path / "covar.sso",
        r"corr\n.*",
        "corr\nVariances are 0.0 for first two elements, so do not write \n",
    )
    summary, warned = imported("spoilt")
    assert "covar.sso can give no draws: the run has no Hessian" in summary
    assert not warned
    (tmp_path / "covar.sso").unlink()
    for options, words in (({}, "neither MCMC output nor a covar.sso"), ({"best_fit": True}, "Remove one")):
        with pytest.raises(InputError, match=words):
            mse.import_model("ss3", tmp_path, out=tmp_path / "out", draws=10, **options)


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        (
            "covar",
            r"Std SSB_2005 +_ +",
            r"\g<0>1",
            "ssb_2005 is .* in Report.sso. The two files are not of one",
        ),
        ("covar", "Std SSB_2005", "Std SSB_1905", "has no ssb_1905"),
        ("covar", "Std SSB_2012", "Std Other", "lacks ssb_2012"),
        ("covar", r"\n9 3 .*", "\n", "does not hold the 32 estimates"),
        ("covar", r"(\n3 1 [^\n]*) 0.8", r"\1 -0.8", "not positive definite"),
        ("covar", r"(\n3 1 [^\n]*) 0.8", r"\1 -nan(ind)", "not a number from -1 to 1"),
        ("covar", r"(Std Late_RecrDev_2012 +_ +)0.4", r"\g<1>40", "so uncertain"),
        ("Report", r"SSB_Virgin.*?(?=SSB_unfished)", "", "Report.sso has no standard deviations"),
    ],
)
def test_a_covariance_that_is_not_the_runs_is_refused(tmp_path, name, old, new, words):
    edit(write_fit(tmp_path) / f"{name}.sso", old, new)
    with pytest.raises(InputError, match=words):
        drawn(tmp_path, 4)


def test_bounds_keep_the_median_and_uncertain_recruits_keep_their_mean(tmp_path):
    edit(write_fit(tmp_path) / "Report.sso", r"(SR_BH_steep [^\n]*) 1\n", r"\1 0.71\n")
    posterior, warnings = drawn(tmp_path, 2001)
    steepness = posterior.parameters["SR_BH_steep"]
    assert 0.709 < steepness.max() < 0.71
    assert np.median(steepness) == pytest.approx(0.7)
    assert np.quantile(steepness, 0.1587) == pytest.approx(0.7 - 0.04, abs=0.003)
    assert "Bounds make SR_BH_steep vary less" in warnings[0]
    assert np.exp(posterior.parameters[f"Late_RecrDev_{LAST}"]).mean() == pytest.approx(1, abs=0.005)
    assert np.median(posterior.derived[f"recr_{LAST}"]) == pytest.approx(
        fitted(PLAIN)[0][f"Recr_{LAST}"] * np.exp(-0.08), rel=1e-4
    )


def test_draws_that_cannot_supply_a_catch_are_counted(tmp_path):
    cv = 1.5 * fitted(PLAIN)[0][f"SSB_{LAST}"]
    edit(write_fit(tmp_path) / "Report.sso", rf"(SSB_{LAST} \S+) \S+", rf"\1 {cv:.6g}")
    edit(tmp_path / "covar.sso", rf"(Std SSB_{LAST} +_ +)\S+", rf"\g<1>{cv:.6g}")
    import_ss3(tmp_path, tmp_path / "out", draws=40)
    model = Loaded(tmp_path / "out")
    catch = sum(PLAIN.catches(simulated(PLAIN)[1][LAST], LAST, "dead"))
    short = (model.history("removals")[:, -1] < 0.99 * catch).sum()
    assert re.search(rf"In {short} draws? of 40, the stock is too small", model.warnings)


def test_admbs_own_file_and_a_compressed_one_give_the_same(tmp_path):
    values, sd, correlations, _ = fitted(PLAIN)
    lines = [
        "The logarithm of the determinant of the hessian = 1",
        row("index name value std.dev", range(1, len(sd) + 1)),
    ]
    lines += [
        row(i + 1, "x", values.iloc[i], sd.iloc[i], correlations[i, : i + 1].round(4)) for i in range(len(sd))
    ]
    (tmp_path / "ss.cor").write_text("\n".join([*lines, ""]))
    text = (write_fit(tmp_path) / "covar.sso").read_text()
    (tmp_path / "COVAR.sso.gz").write_bytes(gzip.compress(text.replace("\n", "\r\n").encode()))
    run, kept = read_run(tmp_path / "Report.sso"), ~sd.index.str.endswith(str(FORECAST))
    for name in ("ss.cor", "COVAR.sso.gz"):
        covariance = covariance_of(run, tmp_path / name)
        assert_allclose(covariance.deviations, sd[kept], rtol=1e-5)
        assert_allclose(covariance.correlations, correlations[kept][:, kept], atol=1e-4)
    edit(tmp_path / "ss.cor", "x 0.3 ", "x 0.4 ")
    with pytest.raises(InputError, match="not of one run"):
        covariance_of(run, tmp_path / "ss.cor")


@pytest.mark.filterwarnings("error")
def test_a_damaged_covariance_is_refused_or_read_as_it_was(tmp_path):
    path = write_fit(tmp_path) / "covar.sso"
    run, lines = read_run(tmp_path / "Report.sso"), path.read_text().split("\n")
    sound, refused = covariance_of(run, path), 0
    kinds = (damage.cut, damage.cut_at_a_line, damage.lose_lines, damage.repeat_a_line, damage.change_a_word)
    for seed in range(400):
        path.write_text(kinds[seed % len(kinds)](lines, random.Random(seed)))
        try:
            found = covariance_of(run, path)
        except InputError as error:
            assert "covar.sso" in str(error), seed
            refused += 1
        else:
            # Only one number that is changed into another can go unseen.
            assert found.labels == sound.labels, seed
            assert (found.correlations != sound.correlations).sum() <= 2 * (seed % len(kinds) == 4), seed
    assert 200 < refused < 400


def write_chain(folder, best, changes):
    """As version 3.30 writes it, with a later run's best fit after the draws. Returns their stocks and records."""
    draws = [simulated(best, **each) for each in changes]
    table = pd.DataFrame([values for *_, values in draws])
    # MSY is a proxy: the catch at the same effort in every draw.
    states = [(stock, *stock.equilibrium(0.3)) for stock, *_ in draws]
    table["SPR_MSY"] = [stock.r0 * record["ssb"] / stock.benchmark_ssb0 for stock, *_, record in states]
    table["Dead_Catch_MSY"], table["F_2001"] = [each[2].sum() for each in states], "-nan(ind)"
    files = {"posterior_vectors": [f"Endyr+1= {FORECAST}"]}
    for name, part in (("posteriors", table.iloc[:, :5]), ("derived_posteriors", table.iloc[:, 5:])):
        header = row("Iter Objective_function", part.columns)
        files[name] = [header, *(row(i + 1, 9.5, each) for i, each in enumerate(part.to_numpy())), header]
        files[name].append(row(0, 9.5, part.to_numpy()[0]))
    for i, (_, records, _) in enumerate(draws, 1):
        numbers = records[FORECAST]["start"][0].sum(axis=1)
        files["posterior_vectors"] += [
            row(1, i, 9.5, "N_at_Age ", area + 1, sex + 1, numbers[area, sex])
            for area, sex in np.ndindex(numbers.shape[:2])
        ]
    folder.mkdir(parents=True)
    for name, lines in files.items():
        (folder / f"{name}.sso.gz").write_bytes(gzip.compress("\n".join([*lines, ""]).encode()))
    return draws


CHAIN = [{"m": 0.27, "log_r0": 9.1, "seed": 5}, {"m": 0.34, "log_r0": 9.3, "shape": 0.8, "seed": 6}]


def test_the_mcmc_of_a_divided_stock_follows_each_draws_own_simulation(tmp_path):
    proxy = "\nKobe_Plot\nMSY_basis:_set_Fmsy=Fspr\n"
    (tmp_path / "Report.sso").write_text(fitted(DIVIDED)[3] + proxy)
    draws = write_chain(tmp_path / "mcmc" / "sso", DIVIDED, CHAIN)
    found = {
        each.label: each for each in import_ss3(tmp_path, tmp_path / "out").comparisons["Median of 2 draws"]
    }
    model = Loaded(tmp_path / "out")
    assert worst(model.points()["B0"], [stock.ssb0 for stock, *_ in draws]) < 1e-3
    assert (
        worst(model.history("ssb"), [[each[year]["ssb"] for year in YEARS] for _, each, _ in draws]) < 0.005
    )
    # Only SSB is tied, so the other ages test the cohorts.
    biomass = [
        [(records[year]["start"][0] * stock.weight(year)).sum() for year in (*YEARS, FORECAST)]
        for stock, records, _ in draws
    ]
    assert worst(np.column_stack([model.history("biomass"), model.next_year("biomass")]), biomass) < 0.01
    assert found["Catch at the source's proxy for MSY"].worst < 0.005


def test_mcmc_with_growth_by_draw_keeps_each_draws_b0_and_ssb(tmp_path):
    changes = [each | {"size": size} for each, size in zip(CHAIN, (0.92, 1.08), strict=True)]
    draws = write_chain(write_fit(tmp_path) / "mcmc", PLAIN, changes)
    import_ss3(tmp_path, tmp_path / "out")
    model = Loaded(tmp_path / "out")
    ours = np.column_stack([model.points()["B0"], model.history("ssb"), model.next_year("ssb")])
    assert worst(ours, [[value for key, value in each.items() if "SSB" in key] for *_, each in draws]) < 1e-3
    # Larger fish act just as more fish do.
    assert worst(model.points()["MSY"], [stock.msy[0] for stock, *_ in draws]) < 1e-3


def test_a_chain_is_thinned_evenly(tmp_path):
    changes = [CHAIN[0], CHAIN[0], CHAIN[1], CHAIN[1]]
    draws = write_chain(write_fit(tmp_path) / "mcmc", PLAIN, changes)
    source = read_run(tmp_path / "Report.sso").source
    for name in ("Report_mce_0002.sso", "Report_mce_0004.sso.gz"):
        (tmp_path / "mcmc" / name).touch()
    posterior = read_posterior(source, 2)
    assert [path.name[:15] for path in posterior.reports] == ["Report_mce_0002", "Report_mce_0004"]
    assert posterior.parameters["SR_LN(R0)"].tolist() == [9.1, 9.3]
    assert_allclose(posterior.last_numbers[1, 0], draws[3][1][FORECAST]["numbers"], rtol=1e-5)
    with logging_inputs() as log:
        assert read_posterior(source, 10).count == 4
    assert "only 4 draws, so all were taken" in " ".join(log.warnings)
    assert "Iter 1 has no Report_mce file" in " ".join(log.warnings)


def test_years_that_the_output_leaves_out_follow_from_the_cohorts(tmp_path):
    values, sd, correlations, text = fitted(PLAIN)
    kept = ~sd.index.str.contains("_200[2-7]")
    (tmp_path / "Report.sso").write_text(re.sub(r"(SSB|Recr)_200[2-7] .*\n", "", text))
    (tmp_path / "covar.sso").write_text(covar_text(sd[kept].to_dict(), correlations[kept][:, kept], 5))
    import_ss3(tmp_path, tmp_path / "out", draws=100)
    ssb, labels = Loaded(tmp_path / "out").history("ssb"), [f"SSB_{year}" for year in YEARS]
    assert worst(np.median(ssb, axis=0), values[labels]) < 0.005
    assert worst(np.log(ssb).std(axis=0), (sd / values)[labels]) < 0.1
