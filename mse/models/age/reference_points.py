"""The reference points of any number of draws, with warnings about the draws in which they mislead."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import Place, counted
from mse.core.inputs import warn
from mse.core.references import name_in
from mse.models.age.equilibrium import Equilibria
from mse.models.age.parameters import Parameters

_BARELY = 0.1  # of B0


def reference_points(chunks: Iterable[tuple[Parameters, int]], place: Place) -> dict[str, Floats]:
    """Each chunk is the parameters of some draws, and their number before padding."""
    parts: list[dict[str, Any]] = []
    for parameters, count in chunks:
        equilibria = Equilibria(parameters)
        with np.errstate(invalid="ignore"):  # F0.1 has no slope to find where F is always 0
            points, flags = equilibria.reference_points()
        eggs, needed = equilibria.replacement()
        projected, enough = Equilibria(parameters, parameters.projection).replacement()
        more = {"eggs": eggs, "needed": needed, "projected": projected / np.maximum(enough, 1e-100)}
        parts.append({name: values[:count] for name, values in {**points, **flags, **more}.items()})
    found = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    _warn_of_doubts(found, place)
    _warn_of_exploitation_rates(found, parameters)
    return {name: found[name] for name in points}


def _warn_of_doubts(found: dict[str, Floats], place: Place) -> None:
    unviable, total = np.isnan(found["Bmsy"]), len(found["Bmsy"])
    if unviable.any():
        eggs, needed = (100 * np.median(found[key][unviable]) for key in ("eggs", "needed"))
        warn(
            f"in {unviable.sum()} of {counted(total, 'draw')} the stock cannot replace itself, even without fishing. A "
            f"recruit gives about {eggs:.3g}% of the eggs that it gave at B0, and the stock-recruit curve needs "
            f"{needed:.3g}%. Those draws have no Bmsy, and count as failing wherever it or dynamic_B0 is used. "
            "Check natural mortality, growth and steepness."
        )
    if count := (~unviable & (found["projected"] < 1)).sum():
        warn(
            f"in {count} of {counted(total, 'draw')} the stock cannot replace itself in the projection, even "
            "without fishing, though it can under 'reference_points'. Thresholds on dynamic_B0 fall with it.",
            place,
        )
    if count := (~unviable & (found["equilibrium_B0"] < _BARELY * found["B0"])).sum():
        warn(
            f"in {count} of {counted(total, 'draw')} the stock barely replaces itself. Without fishing it "
            "settles under a tenth of B0, so thresholds on Bmsy are lenient.",
            place,
        )
    if count := found["rising"].sum():
        warn(
            f"in {count} of {counted(total, 'draw')} the equilibrium yield has no peak below the cap on "
            "fishing, so MSY and Bmsy are only their values at that cap. Prefer F0.1, Fspr or fixed "
            "thresholds.",
            place,
        )
    if count := found["masked"].sum():
        warn(
            f"in {count} of {counted(total, 'draw')} the F at MSY is that of a fleet with a set 'f', whatever the TAC. "
            "Rules and metrics that use Fmsy will mislead. Give 'fishing.f_ages' as the ages that the TAC catches.",
            place,
        )
    if count := found["unsettled"].sum():
        warn(
            f"in {count} of {counted(total, 'draw')} the fleets' catches at MSY could not be brought into "
            "their shares, so MSY and Bmsy are approximate. Give 'reference_points.effort'.",
            place,
        )


def _warn_of_exploitation_rates(found: dict[str, Floats], parameters: Parameters) -> None:
    """Fish that arrive or recruit after the legal biomass is counted can still be caught."""
    structure, spec = parameters.structure, parameters.specs.history
    odd = [
        place or "the stock"
        for place in structure.places
        if (~(found[name_in("Umsy", place)] <= 1) & (found[name_in("MSY", place)] > 0)).any()
    ]
    if odd and len(structure.seasons) > 1:
        warn(
            f"in {', '.join(odd)}, MSY is more than the legal biomass at the start of "
            f"{structure.seasons[structure.season_of(spec.biomass_season)]}, so Umsy and the exploitation rate mean "
            "little there. Use F, or name a 'biomass_season' in which the fish are there.",
            spec.place("seasons"),
        )
