"""What is observed in each area that has a TAC of its own. Most stocks are a single one."""

from dataclasses import replace
from typing import NamedTuple

from mse.models.age.parameters import Specs
from mse.models.age.structure import Structure
from mse.models.quantities import Evaluator
from mse.models.quantities.parts import AREA, Part
from mse.models.surveys import Survey


class TacArea(NamedTuple):
    name: str | None
    areas: range
    part: Part
    surveys: dict[str, Survey]  # those that cover it
    compositions: tuple[str, ...]


def tac_areas(specs: Specs, structure: Structure, evaluator: Evaluator) -> list[TacArea]:
    spec, found = specs.history, []
    for name, areas in structure.tac_areas.items():
        part, surveys = {AREA: (name,) if name else ()}, {}
        for key, survey in spec.surveys.items():
            covered = [
                each for each, own in structure.tac_areas.items() if structure.worked(survey.areas, own)
            ]
            if name in covered:
                own = replace(
                    evaluator.at(part), axes=evaluator.axes._replace(areas=tuple(filter(None, covered)))
                )
                surveys[key] = Survey(key, survey, specs.projection.surveys[key], own, name)
        compositions = tuple(
            key
            for key, each in spec.compositions.items()
            if each.survey in surveys
            or (each.fleet and structure.worked(spec.fleets[each.fleet].areas, areas))
        )
        found.append(TacArea(name, areas, part, surveys, compositions))
    return found
