"""`mse advise`"""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

import mse
from mse.cli.console import ScenarioPath, Settings, show, show_table, show_warnings
from mse.cli.progress import ConsoleProgress
from mse.core.formatting import decimals_for, figure
from mse.core.progress import showing

if TYPE_CHECKING:
    from mse.api.advise import Advised

_EFFORT_DECIMALS = 4
_LABELS = {
    "mean_index": "mean index",
    "estimated_biomass": "estimated biomass",
    "estimated_bmsy": "estimated Bmsy",
    "estimated_msy": "estimated MSY",
    "estimated_umsy": "estimated Umsy",
    "target_f": "F",
    "target_harvest_rate": "harvest rate",
    "survey_slope": "slope of the log index",
    "survey_ratio": "recent index over earlier",
    "survey_over_target": "index over its target",
    "tac_multiplier": "multiplier",
    "raw_tac": "raw TAC",
    "target_effort": "effort from the rule",
    "allowed_effort": "effort after limits",
    "change_limit": "change limit",
    "change_limit_up": "change limit, up",
    "change_limit_down": "change limit, down",
}


def advise(
    scenario: ScenarioPath,
    procedure: Annotated[str, Option(metavar="NAME", help="One of the scenario's procedures.")],
    data: Annotated[str, Option(metavar="FILE", help="A table of year, each survey, landings and tac.")],
    results: Annotated[
        Path | None, Option(metavar="DIR", help="A result folder, to check for exceptional circumstances.")
    ] = None,
    year: Annotated[
        int | None, Option(metavar="N", help="By default the year after the data's last.")
    ] = None,
    level: Annotated[
        float,
        Option(metavar="P", help="The central share of simulated values that is usual."),
    ] = 0.95,
    operating_model: Annotated[
        str | None, Option(metavar="NAME", help="The model for first year, survey lags and simulated range.")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print every year's steps in full precision.")] = False,
    settings: Settings = None,
) -> None:
    """Apply a procedure to real observations, and print next year's TAC or effort with each step."""
    with showing(ConsoleProgress()):
        advised = mse.advise(
            scenario,
            procedure,
            data,
            results=results,
            year=year,
            level=level,
            operating_model=operating_model,
            set=settings,
        )
    years = advised.table()
    if as_json:
        _show_json(advised)
    else:
        for _, own in years.groupby("area", sort=False):
            _show_steps(advised, list(own.itertuples()))
        if advised.circumstances:
            _show_comparisons(advised, level)
            show(advised.circumstances)
        show_warnings(_warnings(advised))
    raise typer.Exit(1 if any(years["failure"][years["year"] == advised.year]) else 0)


def _warnings(advised: "Advised") -> list[str]:
    """Without those that the steps already show."""
    from mse.api.advise import NOT_AS_USUAL

    return [text for text in advised.warnings if not text.startswith(NOT_AS_USUAL)]


def _label(name: str) -> str:
    if name.startswith("mean_index_"):
        return f"mean index, {name.removeprefix('mean_index_')}"
    return _LABELS.get(name, name.replace("tac_after_", "after ", 1))


def _steps(advised: "Advised", row: Any) -> dict[str, float]:
    """Those of one row of its table."""
    own = advised.steps[(advised.steps["year"] == row.year) & (advised.steps["area"] == row.area)]
    return dict(zip(own["step"], own["value"], strict=True))


def _effort(row: Any) -> float:
    return float(getattr(row, "effort", math.nan))


def _show_earlier_years(years: list[Any], decimals: int) -> None:
    earlier = years[:-1]
    columns = {"year": [str(row.year) for row in earlier], "": [row.events for row in earlier]}
    limited = not all(math.isnan(_effort(row)) for row in earlier)
    if not all(math.isnan(row.tac) for row in earlier):
        columns["TAC advised" if limited else "advised"] = [figure(row.tac, decimals) for row in earlier]
        columns["TAC set"] = [figure(following.last_tac, decimals) for following in years[1:]]
    if limited:
        columns["effort advised"] = [figure(_effort(row), _EFFORT_DECIMALS) for row in earlier]
    show_table(list(columns), list(zip(*columns.values(), strict=True)), labels=2)


def _show_steps(advised: "Advised", years: list[Any]) -> None:
    """`years` are one area's rows."""
    from mse.procedures import EVENTS

    last = years[-1]
    where = f" in {last.area}" if last.area else ""
    decimals = decimals_for([*(row.tac for row in years), last.last_tac], 5)
    if len(years) > 1:
        show(f"Earlier years{where}")
        _show_earlier_years(years, decimals)
    rows, steps = [], _steps(advised, last)
    if not (math.isnan(last.tac) or ("allowed_effort" in steps and "raw_tac" not in steps)):
        rows.append([f"TAC of {last.year - 1}", figure(last.last_tac, decimals)])
    for key, value in steps.items():
        if key not in EVENTS:
            is_tac = key == "raw_tac" or key.startswith("tac_after_")
            own = _EFFORT_DECIMALS if key in ("target_effort", "allowed_effort") else decimals_for([value], 5)
            rows.append([_label(key), figure(value, decimals if is_tac else own)])
    show(f"{advised.procedure}{where}: steps for {last.year}")
    show_table(["step", "value"], rows)
    if last.remark:
        show(last.remark)
    for phrase in filter(None, last.events.split("; ")):
        show(f"(!) In {last.year} {phrase}.")
    if last.failure:
        show(f"(!) {last.failure}")
    if not math.isnan(last.tac):
        show(f"TAC for {last.year}{where}: {figure(last.tac, decimals)} {advised.unit}")
    if not math.isnan(effort := _effort(last)):
        show(
            f"Allowed effort for {last.year}{where}: {figure(effort, _EFFORT_DECIMALS)} times the recent effort"
        )
    show()


def _show_comparisons(advised: "Advised", level: float) -> None:
    rows = [
        [
            series,
            str(year),
            *(figure(each, decimals_for(values, 4)) for each in values),
            f"{100 * below:.1f}",
            side,
        ]
        for series, year, *values, below, side in advised.comparisons.itertuples(index=False)
    ]
    if rows:
        show(f"Observations against the central {100 * level:g}% of {advised.compared_with}")
        show_table(["series", "year", "observed", "low", "high", "percentile", ""], rows, labels=2)


def _show_json(advised: "Advised") -> None:
    limits = [key for key in ("tac", "effort") if key in advised.table()]
    advice = [
        {
            "year": row.year,
            "area": row.area or None,
            **{key: None if math.isnan(value := getattr(row, key)) else value for key in limits},
            "steps": {key: value for key, value in _steps(advised, row).items() if math.isfinite(value)},
            "failure": row.failure or None,
        }
        for row in advised.table().itertuples()
    ]
    comparisons = advised.comparisons.assign(outside=advised.comparisons["side"] != "within")
    whole = {
        "procedure": advised.procedure,
        "advice": advice,
        "comparisons": comparisons.drop(columns="side").to_dict("records"),
        "warnings": _warnings(advised),
    }
    show(json.dumps(whole, indent=1))
