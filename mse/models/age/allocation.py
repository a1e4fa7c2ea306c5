"""How fishing is shared among fleets, seasons and areas."""

from typing import NamedTuple

from mse.core.errors import Place
from mse.core.spec import Spec
from mse.models.age.distribution import as_shares
from mse.models.age.spec import AgeSpec, Fleet
from mse.models.age.structure import Structure
from mse.models.quantities import Array, Evaluator
from mse.models.quantities.evaluator import NON_NEGATIVE, POSITIVE, PROPORTION
from mse.models.quantities.parts import AREA


class Allocation(NamedTuple):
    seasons: Array  # (season, fleet, draw): the share of a fleet's yearly catch
    spread: Array  # (area, fleet, draw): a fleet's relative rate

    @classmethod
    def of(cls, spec: AgeSpec, structure: Structure, evaluator: Evaluator) -> "Allocation":
        fleets = spec.fleets.values()
        return cls(
            _by_fleet(evaluator, [_season_shares(fleet, structure, evaluator) for fleet in fleets]),
            _by_fleet(evaluator, [area_weights(fleet, structure, evaluator) for fleet in fleets]),
        )


def tac_shares(spec: AgeSpec, structure: Structure, evaluator: Evaluator) -> Array:
    """Each fleet's share of a TAC, (TAC area, fleet, draw). Unreported fleets' shares are on top of the whole."""
    xp, by_area = evaluator.maths.xp, []
    for area, areas in structure.tac_areas.items():
        own, where = evaluator.at({AREA: structure.names_of(areas)}), f" in {area}" * bool(area)
        working = {name: fleet for name, fleet in spec.fleets.items() if structure.worked(fleet.areas, areas)}
        reporting = {name: fleet for name, fleet in working.items() if fleet.unreported is None}
        if not reporting:
            raise spec.error(
                f"no fleet would take the TAC{where}. Add the area to a fleet's 'areas'.", "fleets"
            )
        shares = {}
        for name, fleet in reporting.items():
            if fleet.share is None and len(reporting) > 1:
                raise fleet.error(f"add this fleet's 'share' of the TAC{where}.")
            shares[name] = xp.ones(1) if fleet.share is None else own.number(fleet, "share", PROPORTION)
        shares = as_shares(shares, own, spec.place("fleets"), f"the fleets' shares{where}")
        for name, fleet in working.items():
            if fleet.unreported is not None:
                shares[name] = own.number(fleet.unreported, "times_tac", NON_NEGATIVE)
        by_area.append([shares.get(name, xp.zeros(1)) for name in spec.fleets])
    return _by_fleet(evaluator, [list(each) for each in zip(*by_area, strict=True)])


def relative_effort(spec: AgeSpec, evaluator: Evaluator) -> Array | None:
    """The fleets' relative fishing rates in equilibrium, (fleet, draw), if they replace the shares."""
    settings, xp = spec.reference_points, evaluator.maths.xp
    if settings.effort is None:
        return None
    parts = [evaluator(settings.effort.get(name, 0.0), settings.place("effort")) for name in spec.fleets]
    effort = xp.stack(xp.broadcast_arrays(*parts))
    if effort.shape[2:] != (1, 1, 1) or (
        evaluator.checking and not ((effort >= 0) & (effort.sum(0) > 0)).all()
    ):
        raise settings.error("give each fleet one rate that is not negative, and not all zero.", "effort")
    return effort[:, :, 0, 0, 0]


def fixed_rates(spec: AgeSpec, evaluator: Evaluator) -> Array | None:
    """The yearly rates of the fleets that fish outside the TAC at a set F, (fleet, draw). None if there are none."""
    xp, outside = evaluator.maths.xp, [fleet.unreported for fleet in spec.fleets.values()]
    rates = [
        evaluator.number(each, "f", NON_NEGATIVE) if each and each.f is not None else None for each in outside
    ]
    if all(each is None for each in rates):
        return None
    return xp.stack(xp.broadcast_arrays(*(xp.zeros(1) if each is None else each for each in rates)))


def area_weights(gear: Spec, structure: Structure, evaluator: Evaluator) -> list[Array]:
    """A fleet's or survey's relative value in each area, (draw,)."""
    among = dict(gear)["areas"]
    values = among if isinstance(among, dict) else dict.fromkeys(among or structure.areas, 1.0)
    return [_number(values.get(name, 0.0), gear.place("areas", name), evaluator) for name in structure.areas]


def _season_shares(fleet: Fleet, structure: Structure, evaluator: Evaluator) -> list[Array]:
    if isinstance(fleet.seasons, dict):
        given = {
            name: _number(each, fleet.place("seasons", name), evaluator)
            for name, each in fleet.seasons.items()
        }
        shares = as_shares(given, evaluator, fleet.place("seasons"), "the seasons' shares of the catch")
        return [shares.get(name, evaluator.maths.xp.zeros(1)) for name in structure.seasons]
    lengths = structure.lengths * [name in (fleet.seasons or structure.seasons) for name in structure.seasons]
    return list(lengths[:, None] / lengths.sum())


def _number(quantity: object, place: Place, evaluator: Evaluator) -> Array:
    """Where a fleet works must not depend on the draw, so only a plain number can be 0."""
    bounds = NON_NEGATIVE if isinstance(quantity, int | float) else POSITIVE
    return evaluator.checked(quantity, "this value", place, bounds, ("draw",)).reshape(-1)


def _by_fleet(evaluator: Evaluator, values: list[list[Array]]) -> Array:
    """From [fleet][part] to (part, fleet, draw)."""
    xp = evaluator.maths.xp
    flat = xp.stack(xp.broadcast_arrays(*(each for parts in zip(*values, strict=True) for each in parts)))
    return flat.reshape(-1, len(values), flat.shape[1])
