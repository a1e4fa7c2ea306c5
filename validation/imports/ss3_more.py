"""Stock Synthesis runs of many versions and structures: their history, benchmark, forecast and starter scenario."""

import gzip
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pandas as pd

import mse
from validation import DATA
from validation.verdict import Comparison, Part, compare, require

RUNS = (
    "adriatic-hake",
    "bering-sea-cod",
    "five-yearly-survey",
    "herring",
    "morphs-seasons-areas",
    "northern-hake",
    "platoons",
    "recruitment-regime",
    "sablefish-2015",
    "shortfin-mako",
    "simple-3.30.01",
    "simple-3.30.12",
    "three-areas",
    "vendace",
    "vermilion-snapper",
    "western-baltic-cod",
)
HISTORY, BENCHMARK, FORECAST = 0.005, 0.01, 0.01
AIM = "The aim for every run."
PROXY = "The source sets Fmsy to a proxy, so this is the import's own figure at the same spawning potential ratio."
# The runs whose MSY is not that of their own model. The import must warn of each.
NOT_THEIR_OWN = {
    "morphs-seasons-areas": "The source's search stopped short: its own profile reaches 6,859. The import warns.",
    "shortfin-mako": "The source's MSY is no equilibrium of its own survival-based curve. The import warns.",
}


def time_series(text: str) -> pd.DataFrame:
    header, *rows = map(
        str.split, re.search(r"^ ?TIME_SERIES .*\n((?:.+\n)+)", text, re.MULTILINE)[1].splitlines()
    )
    table = pd.DataFrame([row[: len(header)] for row in rows], columns=header[: max(map(len, rows))])
    numbers = table.drop(columns="Era").apply(pd.to_numeric, errors="coerce")
    return numbers.assign(Era=table["Era"])


def add_forecast_catches(model: Path, text: str, forecast: pd.DataFrame) -> None:
    """To the model's tables of catch, where they count as real catches. Each fleet is known by its position."""
    names = re.search(r"^fleet_names?: (.*)", text, re.MULTILINE | re.IGNORECASE)
    names = names[1].split() if names else re.findall(r"^\d+  [1-4](?: \S+){6} (\S+)$", text, re.MULTILINE)
    numbers = {re.sub(r"\W+", "_", name): number for number, name in enumerate(names, 1)}
    totals = forecast.groupby(["Yr", "Seas"]).sum(numeric_only=True)
    for path in model.glob("removals*.csv"):
        table, unit = pd.read_csv(path), "N" if "numbers" in path.name else "B"
        later = pd.DataFrame(
            {name: totals[f"dead({unit}):_{numbers[name]}"] for name in table if name in numbers}
        )
        later = later.reset_index().assign(
            year=lambda each: each.Yr, season=lambda each: "season_" + each.Seas.astype(str)
        )
        pd.concat([table, later[table.columns]]).to_csv(path, index=False, float_format="%.9e")


def against_report(name: str, folder: Path) -> Iterator[Comparison]:
    source, model = DATA / "ss3-more" / name, folder / "model"
    require(source, "Report.sso.gz")
    imported = mse.import_model("ss3", source, out=model)
    starter = mse.run(
        imported.scenario, folder / "starter", replicates=16, workers=1, report=False
    ).performance
    yield compare(
        "procedures of the starter with a result",
        starter.query("metric == 'avgC'").value.notna().mean(),
        1,
        0,
        AIM,
    )

    text = gzip.decompress((source / "Report.sso.gz").read_bytes()).decode("latin-1").replace("\r", "")
    series = time_series(text)
    forecast = series[series.Era == "FORE"]
    add_forecast_catches(model, text, forecast)
    scenario = {
        "operating_models": {"model": str(model)},
        "procedures": {"real": {"rule": {"constant_catch": 0}}},
        "projection": {"years": max(forecast.Yr.nunique(), 1), "replicates": 1, "store": "all"},
    }
    results = mse.run(scenario, folder / "run", deterministic=True, workers=1, report=False)
    areas = sorted(set(series.Area))
    variables = [f"ssb_area_{area}" for area in areas] if len(areas) > 1 else ["ssb"]
    for label, era, ours, tolerance in (
        ("SSB, worst year and area", "TIME", results.history, HISTORY),
        ("forecast's SSB, worst year and area", "FORE", results.trajectories, FORECAST),
    ):
        if len(theirs := series[series.Era == era]):
            ssb = theirs.pivot_table("SpawnBio", "Yr", "Area", "sum")
            yield compare(label, ours(variables).sort_values("year")[variables], ssb, tolerance, AIM)

    msy = float(re.search(r"^ ?(?:Dead_Catch|TotYield)_MSY (\S+)", text, re.MULTILINE)[1])
    table = imported.table()
    if "set_Fmsy=" in text:
        yield compare(
            "catch at the proxy for MSY",
            table[table.quantity.str.startswith("Catch at")].model.item(),
            msy,
            BENCHMARK,
            PROXY,
        )
    elif name in NOT_THEIR_OWN:
        warned = any("DIFFERS FROM ITS SOURCE: MSY" in each for each in imported.warnings)
        yield compare(
            "MSY",
            results.reference_points()["MSY"].item(),
            msy,
            None if warned else BENCHMARK,
            NOT_THEIR_OWN[name],
        )
    else:
        yield compare("MSY", results.reference_points()["MSY"].item(), msy, BENCHMARK, AIM)
    f = table[table.quantity.str.match("Fmsy|F at")].iloc[0]
    yield compare(
        "Fmsy",
        f.model,
        f.source,
        None,
        "On the run's own basis, as the import gives it. Yield is flat at its peak.",
    )


PARTS: dict[str, Part] = {f"Stock Synthesis: {name}": partial(against_report, name) for name in RUNS}
