"""Runs a procedure on observed series from its first year, as the simulation did, so that its state is the same."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mse.advice.observed import Observed
from mse.core.arrays import Floats, read_only
from mse.core.errors import InputError, Place, unknown
from mse.core.exchange import Advice, Observations
from mse.core.inputs import warn
from mse.core.references import name_in
from mse.core.streams import Streams
from mse.models.protocol import Block, OperatingModel
from mse.procedures import Procedure
from mse.readers.series.key_columns import in_runs
from mse.scenario.scenario import Scenario


class LackingData(InputError):
    """Unlike any other error during a replay, this is no failure of the procedure."""


@dataclass(frozen=True)
class Step:
    seen: Observations
    advice: Advice


def choose_model(scenario: Scenario, name: str | None) -> OperatingModel:
    """It gives the procedure's first year, and how late each survey is."""
    names = list(scenario.models)
    if name is not None:
        if name not in (choices := [*scenario.models, *scenario.sets]):
            raise unknown("operating model or set", name, choices, Place("--operating-model"))
        names = list(scenario.sets[name].weights) if name in scenario.sets else [name]
    first, *others = (scenario.models[each] for each in names)
    for outline in (other.outline for other in others):
        if (outline.years, outline.lags, outline.tac_areas) != (
            first.outline.years,
            first.outline.lags,
            first.outline.tac_areas,
        ):
            raise InputError(
                "the operating models differ in years, areas or survey lags. Choose one with --operating-model."
            )
    return first


def first_observations(model: OperatingModel) -> list[Observations]:
    """What the first draw, without noise, shows a procedure in its first year."""
    return list(_first_draw(model).begin().observe())


def working_fleets(model: OperatingModel) -> dict[str | None, list[str]]:
    """By TAC area, the fleets that have landed fish there or would do so under a TAC."""
    outline = model.outline
    if not (outline.tac_areas and outline.fleets):
        return {area: list(outline.fleets) for area in outline.tac_areas or [None]}
    block = _first_draw(model)
    run = block.begin()
    run.advance([Advice(np.ones(1)) for _ in outline.tac_areas])

    def lands(fleet: str, area: str) -> bool:
        name = name_in(f"landings_{fleet}", area)
        return bool(block.history(name).any() or run.series(name).any())

    return {area: [fleet for fleet in outline.fleets if lands(fleet, area)] for area in outline.tac_areas}


def _first_draw(model: OperatingModel) -> Block:
    return model.start(np.zeros(1, np.int64), Streams(0, 0, 1, deterministic=True), 1)


def replay(
    procedure: Procedure, observed: Observed, example: Observations, lags: Mapping[str, int]
) -> list[Step]:
    """One step for each year from `example.year` to the one after the last of `observed`."""
    past = len(example.years)
    if example.compositions and procedure.in_area(observed.area).spec.python is not None:
        warn("the plug-in was tested with age or length compositions, and gets none here.")
    tacs = observed.tacs.copy()
    tacs[: past - 1] = np.nan  # the simulation had none of these
    lacking = np.isnan(tacs)
    if lacking[past - 1]:
        tacs[past - 1] = example.last_tac[0]
    observed = replace(observed, tacs=tacs)
    steps = _steps(procedure, observed, example.year, lags)
    # Only its advice shows whether a plug-in sets TACs.
    gave_tac = np.array([np.isfinite(step.advice.tac[0]) for step in steps])
    needs_tacs = gave_tac.any() and not procedure.in_area(observed.area).sets_effort
    assumed = observed.years[past:][lacking[past:] & gave_tac[:-1]]
    if needs_tacs and lacking[past - 1]:
        warn(
            f"there is no TAC for {example.year - 1}, so the operating model's is used: {tacs[past - 1]:,.6g}."
        )
    if needs_tacs and len(assumed):
        warn(
            f"there is no TAC for {in_runs(assumed)}, so the procedure's own advice is taken to have been followed."
        )
    _check_gaps(procedure, observed, example, lags, steps[-1].advice)
    _warn_of_timing(procedure.in_area(observed.area), observed, steps[-1].seen, lags)
    return steps


def _steps(procedure: Procedure, observed: Observed, first_year: int, lags: Mapping[str, int]) -> list[Step]:
    past, tacs = first_year - int(observed.years[0]), observed.tacs.copy()
    state, steps = dict[str, Any](), list[Step]()
    for end in range(past, len(observed.years) + 1):
        seen = Observations(
            year=first_year + end - past,
            years=observed.years[:end],
            indices={name: _row(index[:end], lags.get(name, 1)) for name, index in observed.indices.items()},
            landings=_row(observed.landings[:end]),
            tacs=_row(tacs[:end]),
            area=observed.area,
            state=state,
        )
        steps.append(Step(seen, procedure.advise(seen)))
        # A TAC on file for a year under effort is dropped, or the next year could carry it over.
        if end < len(tacs) and np.isnan([tacs[end], steps[-1].advice.tac[0]]).any():
            tacs[end] = steps[-1].advice.tac[0]
    return steps


def _check_gaps(
    procedure: Procedure, observed: Observed, example: Observations, lags: Mapping[str, int], advice: Advice
) -> None:
    """Index values that the tested procedure had, and the data lack, matter if filling them in moves the TAC."""
    for name, index in observed.indices.items():
        tested = np.full(len(index), np.nan)
        tested[: len(example.years)] = example.indices[name][0]
        lacking = np.isnan(index) & np.isfinite(tested)
        before_file = observed.years < observed.first_row
        for chosen, stated in ((lacking & before_file, False), (lacking & ~before_file, True)):
            if not chosen.any():
                continue
            filled = replace(observed, indices={**observed.indices, name: np.where(chosen, tested, index)})
            if _same(_steps(procedure, filled, example.year, lags)[-1].advice, advice):
                continue
            cause = (
                f"{name} has no value for {in_runs(observed.years[chosen])}. The tested procedure had those years, "
                f"and the {'effort' if np.isnan(advice.tac[0]) else 'TAC'} depends on some of them."
            )
            if not stated:
                raise LackingData(
                    f"{cause} Add their rows, left empty if there was no survey.", observed.place
                )
            warn(cause, observed.place)


def _same(first: Advice, second: Advice) -> bool:
    values = [[each.tac[0], np.inf if each.effort is None else each.effort[0]] for each in (first, second)]
    return np.allclose(values[0], values[1], rtol=1e-9, atol=0, equal_nan=True)


def _row(values: Floats, lag: int = 1) -> Floats:
    row = values[None].copy()
    row[:, max(len(values) + 1 - lag, 0) :] = np.nan
    return read_only(row)


def _warn_of_timing(
    procedure: Procedure, observed: Observed, seen: Observations, lags: Mapping[str, int]
) -> None:
    for name, index in observed.indices.items():
        used = seen.years[np.isfinite(seen.indices[name][0])]
        due = seen.year - lags.get(name, 1)
        if name not in procedure.surveys and procedure.spec.python is None:
            continue
        if len(early := observed.years[np.isfinite(index) & (observed.years > due)]):
            warn(
                f"{name} of {in_runs(early)} is not used yet: it was tested with a lag of {lags[name]} years."
            )
        elif len(used) and used[-1] < due:
            warn(f"the latest value of {name} is that of {used[-1]}, not {due}.")
