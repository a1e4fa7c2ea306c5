"""The fleets of an assessment at age, and how they share a TAC."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError, option
from mse.core.spec import Span
from mse.importers.at_age.assessment import Assessment, Fleet
from mse.importers.at_age.gaps import from_nearest_year
from mse.importers.at_age.writer import Writer
from mse.importers.model_files import safe_names

_USUAL_CAP = 3.0  # the model's own limit on a fleet's F
_LIKELY = 5.0  # the factor by which caught fish may weigh more or less than those of their ages in the stock


def with_working_fleets(assessment: Assessment, warnings: list[str]) -> Assessment:
    """Without the fleets that never fish, and with names that are safe in a model."""
    working = [fleet for fleet in assessment.fleets if fleet.f.any(axis=(1, 2)).all()]
    if not working or any(fleet.f.any() != fleet.f.any(axis=(1, 2)).all() for fleet in assessment.fleets):
        raise InputError(
            "F is zero throughout, so there is no selectivity to project.", assessment.place_of("f")
        )
    warnings += [
        f"The fleet {fleet.name} was left out: its F is zero throughout."
        for fleet in assessment.fleets
        if not fleet.f.any()
    ]
    names = safe_names(fleet.name for fleet in working)
    return replace(
        assessment, fleets=[replace(fleet, name=name) for fleet, name in zip(working, names, strict=True)]
    )


def write_fleets(writer: Writer) -> float:
    """Returns the last year's catch, as a TAC counts it."""
    source, files = writer.source, writer.files
    _write_fishing(writer)
    catches = np.array(
        [np.median(_counted(writer.central, fleet), axis=0) for fleet in writer.central.fleets]
    )
    fleets = {fleet.name: _fleet(writer, fleet) for fleet in source.fleets}
    comment = "Selectivity is F at age over the year's highest, which is under 'history'."
    if len(fleets) > 1:
        recent = catches[:, writer.recent].sum(axis=1)
        if not recent.any():
            files.warnings.append(
                "Nothing was caught in the recent years, so TAC shares are those of all years."
            )
            recent = catches.sum(axis=1)
        for fleet, share in zip(fleets.values(), recent / recent.sum(), strict=True):
            fleet["share"] = float(share)
        comment += " The shares of the TAC are those of the recent years' catch."
    files.put("fleets", fleets, comment)
    files.warnings += _doubts(writer.central)
    return float(catches[:, -1].sum())


def _doubts(stock: Assessment) -> Iterable[str]:
    """Faults of a source that leave its SSB as it is, so that no comparison shows them."""
    if not stock.f[:, -1].any():
        yield (
            f"F is zero in {stock.years[-1]}, so the projection starts after a year without fishing. If that F only "
            "stands for no estimate, leave the year out of the source."
        )
    for fleet in stock.fleets:
        killed = stock.killed_by(fleet) * (stock.weight > 0)
        weight = (
            fleet.landed_fraction * fleet.landings_weight + (1 - fleet.landed_fraction) * fleet.discard_weight
        )
        factor = (killed * weight).sum(axis=(1, 2)).mean() / (killed * stock.weight).sum(axis=(1, 2)).mean()
        if factor > _LIKELY or factor < 1 / _LIKELY:
            yield (
                f"The fish that '{fleet.name}' catches weigh {factor:.3g} times as much as those of their ages in the "
                "stock. If the two weights differ in unit, then catches, TACs and MSY are wrong by that factor."
            )


def write_reported_landings(writer: Writer) -> None:
    central = writer.central
    if any((fleet.reported_fraction != 1).any() for fleet in central.fleets):
        reported = sum(
            (_landed(central, fleet) * fleet.reported_fraction).sum(axis=2) for fleet in central.fleets
        )
        table = writer.by_age("reported_landings", np.asarray(reported)[..., None])
        comment = (
            "The source finds that some catches were misreported. Procedures see them as they were reported."
        )
        writer.files.put(("history", "reported_landings"), table, comment)


def _write_fishing(writer: Writer) -> None:
    source, chosen = writer.source, writer.options.f_ages
    fishing: dict[str, Any] = {"equation": "baranov", "tac_on": source.tac_on}
    ages = Span(source.ages[0], source.ages[-1] - (not source.plus_group))
    if f_ages := chosen or source.f_ages:
        if f_ages.first > f_ages.last or not ages.covers(f_ages):
            whose = (
                ""
                if chosen
                else f"the source averages F over ages {f_ages}, which the model does not all have: "
            )
            raise InputError(f"{whose}choose ages from {ages.first} to {ages.last}.", option("f_ages"))
        fishing["f_ages"] = list(f_ages)
    if (highest := max(fleet.f.max() for fleet in source.fleets)) > _USUAL_CAP:
        fishing["max_rate"] = float(np.ceil(highest))
        writer.files.warnings.append(
            f"F reaches {highest:.3g} in the history, so 'max_rate' is raised from {_USUAL_CAP:g} to allow it."
        )
    counts = "landings and discards" if source.tac_on == "removals" else "landings alone"
    writer.files.put("fishing", fishing, f"A TAC counts {counts}.")


def _fleet(writer: Writer, fleet: Fleet) -> dict[str, Any]:
    def table(name: str, values: Floats) -> Any:
        return writer.by_age(f"{fleet.name}_{name}" if len(writer.source.fleets) > 1 else name, values)

    highest = fleet.f.max(axis=2, keepdims=True)
    # A year without fishing keeps the selectivity of the last one with it.
    selectivity = from_nearest_year(fleet.f / np.where(highest > 0, highest, np.nan))
    keys = {
        "selectivity": table("selectivity", selectivity),
        "weight": table("landings_weight", fleet.landings_weight),
    }
    if (fleet.landed_fraction < 1).any():
        keys |= {
            "discard_weight": table("discard_weight", fleet.discard_weight),
            "retention": table("retention", fleet.landed_fraction),
            "release_mortality": {"proportion": 1.0},
        }
    return keys | {"history": {"f": table("f", highest)}}


def _landed(assessment: Assessment, fleet: Fleet) -> Floats:
    return np.asarray(assessment.killed_by(fleet) * fleet.landed_fraction * fleet.landings_weight)


def _counted(assessment: Assessment, fleet: Fleet) -> Floats:
    """The weight that counts against a TAC, (draw, year)."""
    discarded = assessment.killed_by(fleet) * (1 - fleet.landed_fraction) * fleet.discard_weight
    return np.asarray(
        (_landed(assessment, fleet) + discarded * (assessment.tac_on == "removals")).sum(axis=2)
    )
