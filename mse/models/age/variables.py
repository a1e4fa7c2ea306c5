"""The names of an age-structured model's yearly results and reference points."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from mse.core.references import name_in
from mse.models.age.parameters import Specs
from mse.models.age.spec import AgeSpec
from mse.models.age.structure import Structure
from mse.models.age.tac_areas import TacArea

_OF_FISH = (
    "ssb", "biomass", "legal_biomass", "recruits", "landings", "dead_discards", "shortfall", "f", "exploitation_rate",
)  # fmt: skip
_POINTS = (
    "B0", "R0", "equilibrium_B0", "MSY", "MSY_landings", "MSY_removals", "Bmsy", "Umsy", "Fmsy", "F0.1", "Fspr",
    "biomass_at_msy",
)  # fmt: skip


class Variable(NamedTuple):
    kind: str
    place: str | None = None  # None for the whole stock
    of: str = ""  # a fleet or survey

    @property
    def name(self) -> str:
        return name_in(name_in(self.kind, self.of or None), self.place)


def list_variables(
    specs: Specs, structure: Structure, tac_areas: Sequence[TacArea]
) -> tuple[list[Variable], list[Variable]]:
    """Those that are stored by default, and the others."""
    spec, stored, more = specs.history, [], []
    surveyed = {None: list(spec.surveys)} | {area.name: list(area.surveys) for area in tac_areas}
    unreported = any(len(each.reporting_fleets) < len(spec.fleets) for each in specs)
    misreports = unreported or spec.implementation.misreports or spec.history.reported_landings is not None
    for place in structure.places:
        has_tac = place in surveyed
        stored += [Variable(kind, place) for kind in ("tac",) * has_tac + _OF_FISH]
        stored += [
            *(Variable("index", place, name) for name in surveyed.get(place, ())),
            Variable("removals", place),
        ]
        more += [Variable("vulnerable", place, name) for name in spec.surveys]
        more += [
            Variable(kind, place, name) for kind in ("landings", "dead_discards") for name in spec.fleets
        ]
        if has_tac:
            (stored if misreports else more).append(Variable("reported_landings", place))
        if place is None:
            (stored if spec.processes.natural_mortality else more).append(Variable("natural_mortality"))
        if has_tac and spec.implementation.managed_area is not None:
            stored.append(Variable("managed_tac", place))
        more.append(Variable("relative_effort", place))
    _check_distinct(spec, (each.name for each in stored + more))
    return stored, more


def point_names(spec: AgeSpec, structure: Structure) -> tuple[str, ...]:
    points = (*_POINTS, *(f"{name}_at_msy" for name in spec.surveys))
    names = tuple(name_in(name, place) for place in structure.places for name in points)
    _check_distinct(spec, names)
    return names


def _check_distinct(spec: AgeSpec, names: Iterable[str]) -> None:
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise spec.error(f"two results would be called '{name}'. Rename a fleet, survey or area.", "areas")
