"""All that is read of a run's best fit."""

from dataclasses import dataclass, replace
from pathlib import Path

from mse.core.errors import InputError
from mse.readers.ss3.biology import Biology, read_biology
from mse.readers.ss3.fleets import Fishery, FleetDefinition, read_definitions, read_fisheries
from mse.readers.ss3.recruitment import Settlement, SpawnRecruit, read_settlement, read_spawn_recruit
from mse.readers.ss3.report import Assessment, read_assessment
from mse.readers.ss3.sections import Report


@dataclass(frozen=True)
class Run:
    source: Assessment
    biology: Biology
    spawn_recruit: SpawnRecruit
    settlement: Settlement
    definitions: dict[int, FleetDefinition]
    fisheries: list[Fishery]
    warnings: tuple[str, ...] = ()


def read_run(path: Path) -> Run:
    """A forecast that failed does not spoil the history, so it is left out with a warning."""
    report = Report(path)
    try:
        return _read(read_assessment(report))
    except InputError as error:
        run = _read(read_assessment(report, forecast=False))
        where = f"In {error.place.key}, " if error.place and error.place.key else ""
        problem = f"The source's forecast cannot be read, so the projection neither follows it nor is checked. {where}"
        return replace(run, warnings=(problem + error.cause,))


def _read(source: Assessment) -> Run:
    biology, spawn_recruit, definitions = (
        read_biology(source),
        read_spawn_recruit(source),
        read_definitions(source),
    )
    settlement = read_settlement(source, spawn_recruit.realised)
    return Run(
        source, biology, spawn_recruit, settlement, definitions, read_fisheries(source, biology, definitions)
    )
