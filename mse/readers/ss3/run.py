"""All that is read of a run's best fit."""

from dataclasses import dataclass
from pathlib import Path

from mse.readers.ss3.biology import Biology, read_biology
from mse.readers.ss3.fleets import Fishery, FleetDefinition, read_definitions, read_fisheries
from mse.readers.ss3.recruitment import Settlement, SpawnRecruit, read_settlement, read_spawn_recruit
from mse.readers.ss3.report import Assessment, read_assessment


@dataclass(frozen=True)
class Run:
    source: Assessment
    biology: Biology
    spawn_recruit: SpawnRecruit
    settlement: Settlement
    definitions: dict[int, FleetDefinition]
    fisheries: list[Fishery]


def read_run(path: Path) -> Run:
    source = read_assessment(path)
    biology, spawn_recruit, definitions = (
        read_biology(source),
        read_spawn_recruit(source),
        read_definitions(source),
    )
    settlement = read_settlement(source, spawn_recruit.realised)
    return Run(
        source, biology, spawn_recruit, settlement, definitions, read_fisheries(source, biology, definitions)
    )
