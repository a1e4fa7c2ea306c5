"""`mse advise`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from mse.cli.console import ScenarioPath, Settings, decimals_for, figure, show, show_table, status_label
from mse.core.errors import InputError, Place, RunError, counted, unknown

if TYPE_CHECKING:
    from mse.advice.circumstances import Comparison, Simulated
    from mse.advice.replay import Step
    from mse.procedures import Procedure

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
        Option(metavar="P", min=0.5, max=1, help="The central share of simulated values that is usual."),
    ] = 0.95,
    operating_model: Annotated[
        str | None, Option(metavar="NAME", help="The model for first year, survey lags and simulated range.")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print every year's steps in full precision.")] = False,
    settings: Settings = None,
) -> None:
    """Apply a procedure to real observations, and print next year's TAC with each step."""
    import traceback

    from mse.advice.circumstances import Simulated
    from mse.advice.observed import DataFile
    from mse.advice.replay import LackingData, choose_model, first_observations, replay
    from mse.core.inputs import logging_inputs
    from mse.engine.results import Results
    from mse.scenario.load import load_scenario
    from mse.scenario.reading import parse_setting

    loaded = load_scenario(scenario, map(parse_setting, settings or ()))
    if procedure not in loaded.procedures:
        raise unknown("procedure", procedure, loaded.procedures, Place("--procedure"))
    chosen, model = loaded.procedures[procedure], choose_model(loaded, operating_model)
    chosen = chosen.knowing(model.outline.named)
    if chosen.sees_truth:
        raise InputError(
            f"{procedure} reads the true stock, so it cannot advise on real data.", Place("--procedure")
        )
    examples = first_observations(model)
    with logging_inputs() as log:
        file = DataFile(data, examples, model.outline.fleets, model.spec.units.biomass)
        first = examples[0].year
        if file.last_year + 1 < first:
            raise InputError(
                f"the data end in {file.last_year}, and the procedure starts in {first}.", file.place
            )
        if year is not None and not first <= year <= file.last_year + 1:
            raise InputError(f"these data allow advice for {first} to {file.last_year + 1}.", Place("--year"))
        last = file.last_year if year is None else year - 1
        observed = [file.observed(each, chosen.in_area(each.area), last) for each in examples]
        simulated = (
            Simulated(Results(results), procedure, chosen, operating_model, level) if results else None
        )
        comparisons = [row for each in observed for row in simulated.compare(each)] if simulated else []
        try:
            areas = [
                replay(chosen, *pair, model.outline.lags) for pair in zip(observed, examples, strict=True)
            ]
        except LackingData:
            raise
        except Exception:
            raise RunError(f"{procedure} failed.\n{traceback.format_exc()}") from None

    if as_json:
        _show_json(procedure, areas, comparisons, log.warnings)
    else:
        for steps in areas:
            _show_steps(procedure, chosen.in_area(steps[0].seen.area), steps, model.spec.units.biomass)
        if simulated is not None:
            _show_circumstances(simulated, comparisons)
        for warning in log.warnings:
            show(f"Warning: {warning}")
    raise typer.Exit(1 if any(steps[-1].advice.failure for steps in areas) else 0)


def _events(step: "Step") -> list[str]:
    from mse.procedures import EVENTS

    return [phrase for event, phrase in EVENTS.items() if any(step.advice.details.get(event, ()))]


def _label(name: str) -> str:
    if name.startswith("mean_index_"):
        return f"mean index, {name.removeprefix('mean_index_')}"
    return _LABELS.get(name, name.replace("tac_after_", "after ", 1))


def _show_steps(name: str, procedure: "Procedure", steps: list["Step"], unit: str) -> None:
    import math

    from mse.procedures import EVENTS

    seen, advice = steps[-1].seen, steps[-1].advice
    where = f" in {seen.area}" if seen.area else ""
    decimals = decimals_for([*(step.advice.tac[0] for step in steps), seen.last_tac[0]], 5)
    if len(steps) > 1:
        taken = seen.tacs[0, 1 - len(steps) :]
        rows = [
            [
                str(step.seen.year),
                "; ".join(_events(step)),
                figure(step.advice.tac[0], decimals),
                figure(tac, decimals),
            ]
            for step, tac in zip(steps, taken, strict=False)
        ]
        show(f"Earlier years{where}")
        show_table(["year", "", "advised", "TAC set"], rows, labels=2)
    rows = [[f"TAC of {seen.year - 1}", figure(seen.last_tac[0], decimals)]]
    for key, (value,) in advice.details.items():
        if key not in EVENTS and not math.isnan(value):
            is_tac = key == "raw_tac" or key.startswith("tac_after_")
            rows.append([_label(key), figure(value, decimals if is_tac else decimals_for([value], 5))])
    show(f"{name}{where}: steps for {seen.year}")
    show_table(["step", "value"], rows)
    if seen.year in (procedure.spec.fixed_tacs or {}):
        show("This year's TAC is fixed in the procedure.")
    elif len(rows) == 1 and not _events(steps[-1]):
        show(f"The TAC is set every {procedure.spec.interval} years, and this year it carries over.")
    for phrase in _events(steps[-1]):
        show(f"(!) In {seen.year} {phrase}.")
    if advice.failure:
        show(f"(!) {advice.failure}")
    show(f"TAC for {seen.year}{where}: {figure(advice.tac[0], decimals)} {unit}\n")


def _show_circumstances(simulated: "Simulated", comparisons: list["Comparison"]) -> None:
    if not comparisons:
        show("Exceptional circumstances: not checked, since no observation falls in the simulated years.")
        return
    status = status_label(simulated.statuses)
    show(
        f"Observations against the central {100 * simulated.level:g}% of {', '.join(simulated.weights)}{status}"
    )
    rows = [
        [
            each.series,
            str(each.year),
            *(figure(value, decimals_for(each[2:5], 4)) for value in each[2:5]),
            f"{100 * each.share_below:.1f}",
            each.side,
        ]
        for each in comparisons
    ]
    show_table(["series", "year", "observed", "low", "high", "percentile", ""], rows, labels=2)
    if outside := [f"{each.series} {each.year}" for each in comparisons if each.side != "within"]:
        show(
            f"EXCEPTIONAL CIRCUMSTANCES: {len(outside)} of {counted(len(comparisons), 'observation')} "
            f"{'is' if len(outside) == 1 else 'are'} outside the simulated "
            f"range ({', '.join(outside)}). Chance alone would give {(1 - simulated.level) * len(comparisons):.1f}."
        )
    else:
        every = (
            "the 1 observation is" if len(comparisons) == 1 else f"all {len(comparisons)} observations are"
        )
        show(f"No exceptional circumstances: {every} within the simulated range.")


def _show_json(
    name: str, areas: list[list["Step"]], comparisons: list["Comparison"], warnings: list[str]
) -> None:
    import json
    import math

    advice = [
        {
            "year": step.seen.year,
            "area": step.seen.area,
            "tac": step.advice.tac[0],
            "steps": {key: value for key, (value,) in step.advice.details.items() if math.isfinite(value)},
            "failure": step.advice.failure,
        }
        for steps in areas
        for step in steps
    ]
    compared = [{**each._asdict(), "outside": each.side != "within"} for each in comparisons]
    show(
        json.dumps(
            {"procedure": name, "advice": advice, "comparisons": compared, "warnings": warnings}, indent=1
        )
    )
