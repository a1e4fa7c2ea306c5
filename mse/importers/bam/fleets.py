"""The fleets of a BAM fit. Each series of dead discards is a fleet of its own, as it is in BAM."""

from dataclasses import replace

import numpy as np

from mse.core.arrays import Floats, ratio
from mse.importers.admb2r.grid import steady
from mse.importers.at_age.assessment import Assessment, Fleet
from mse.importers.bam.output import BamOutput
from mse.importers.comparison import CLOSE

_TONNES_IN_KLB = 0.45359237
_LIKELY = 5.0  # the factor by which a caught fish may weigh more or less than one in the stock
_MOST_AVERAGED = 10  # years


def _catches(output: BamOutput, kind: str) -> dict[str, Floats]:
    """By fleet. The kinds are Ln and Lw for landings in numbers and weight, and Dn and Dw for dead discards."""
    found = output.matrices("CLD.est.mats", rf"{kind}\.(?!total)(.+)")
    return {
        name: np.where(np.isnan(each), 0.0, each) for name, each in found.items()
    }  # a fleet may start late


def catch_unit(output: BamOutput, stock: Assessment) -> float:
    """That of the weight of the catch, in units of biomass. It is mostly 1000 lb, and otherwise the same."""
    landings = sum(_catches(output, "Lw").values(), np.zeros_like(stock.numbers)).sum(axis=1)
    in_tonnes = output.series(r"total\.L\..*mt").values()
    in_pounds = "lb" in output.text(r"units\.landings") or output.series(r"total\.L\..*klb")
    if not in_pounds or any(np.allclose(each, landings, rtol=CLOSE) for each in in_tonnes):
        return 1.0
    return _TONNES_IN_KLB / (1000 if stock.units == "kt" else 1)


def read_fleets(output: BamOutput, stock: Assessment, unit: float) -> tuple[list[Fleet], Floats | None]:
    """`stock` has all F in one fleet, which is shared out as the catch at age is. Also gives the landings."""
    killed, fleets = stock.killed_by(stock.fleets[0]), []
    counts = {kind: _catches(output, f"{kind}n") for kind in "LD"}
    counted = sum((each for kind in counts.values() for each in kind.values()), np.zeros_like(killed))
    # Catches may be counted in thousands of the stock's numbers, or the other way round.
    scale = 1000 ** np.round(np.log10(counted.sum() / killed.sum()) / 3) if counted.any() else 1.0
    landings: Floats | None = np.zeros(len(stock.years))
    for kind, by_fleet in counts.items():
        weights = _catches(output, f"{kind}w")
        if len(weights) == len(by_fleet) and weights.keys() != by_fleet.keys():
            weights = dict(zip(by_fleet, weights.values(), strict=True))
        for name, count in by_fleet.items():
            label, caught = name + " discards" * (kind == "D"), count / scale
            weight = _weight(weights[name] * unit, caught, stock) if name in weights else None
            if weight is None:
                output.warnings.append(
                    f"The file has no usable weights for {label}, which has the stock's here."
                )
            if kind == "L":
                known = landings is not None and weight is not None
                landings = landings + weights[name].sum(axis=1) * unit if known else None
            fleet = Fleet(
                name=label,
                f=stock.f * ratio(caught, killed),
                landings_weight=stock.weight if weight is None else weight,
                landed_fraction=float(kind == "L"),
            )
            fleets.append(fleet)
    rest = stock.f - sum(fleet.f for fleet in fleets)
    if (rest < -CLOSE * stock.f.max(axis=1, keepdims=True)).any():
        raise output.fit["CLD.est.mats"].error(
            "holds more fish than N.age and F at age give. Check the file."
        )
    if not (rest <= CLOSE * stock.f.max(axis=1, keepdims=True)).all():
        output.warnings.append(
            f"The fleets' catches at age leave out {1 - counted.sum() / scale / killed.sum():.1%} of the fish that "
            "fishing kills. The fleet 'other' lands those here, at the stock's weights."
        )
        other = Fleet(
            name="other", f=np.where(rest < 1e-5 * stock.f, 0.0, rest), landings_weight=stock.weight
        )
        return [*fleets, other], None
    if output.parts("a.series", r"gutwgt.*"):
        output.warnings.append(
            "Catches, TACs and MSY are gutted weights, as in the source. Biomass is whole weight."
        )
    return fleets, landings


def _weight(catch: Floats, caught: Floats, stock: Assessment) -> Floats | None:
    """Of one fish; None if it is so unlike the stock's that the units must differ."""
    if caught.any() and not 1 / _LIKELY < catch.sum() / np.nansum(caught * stock.weight) < _LIKELY:
        return None
    return steady(catch / caught)


def with_efforts(output: BamOutput, fleets: list[Fleet]) -> list[Fleet] | None:
    """With the relative F of BAM's reference points, or None if that cannot be found.

    It is each fleet's geometric mean over the last few years. Their number shows only in the mean selectivity.
    """
    peaks = np.array([fleet.f.max(axis=1) for fleet in fleets])
    selectivity = np.array([ratio(fleet.f[-1], peak[-1:]) for fleet, peak in zip(fleets, peaks, strict=True)])
    for wanted in output.at_age(r"sel\.v\.wgted\.tot", "sel.age").values():
        efforts = [np.exp(np.log(peaks[:, -years:]).mean(axis=1)) for years in range(1, _MOST_AVERAGED + 1)]
        misses = [np.abs(ratio(f, f.max(keepdims=True)) - wanted).max() for f in efforts @ selectivity]
        # Fleets that select alike leave it open, and three years are usual.
        best = 2 if misses[2] < 1e-5 else int(np.argmin(misses))
        if misses[best] < CLOSE:
            return [
                replace(fleet, effort=effort) for fleet, effort in zip(fleets, efforts[best], strict=True)
            ]
    output.summary.append(
        "The mix of fleets in the source's reference points was not found, so they may differ."
    )
    return None
