"""Warnings for a variable and a reference point that count different fish, or at different times."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError, Place, counted
from mse.core.inputs import warn
from mse.core.multiples import kind_of
from mse.core.references import Named, base_of, name_in
from mse.metrics.area_references import AreaReferences
from mse.metrics.metric import NO_DIVISOR, RATES, Metric

_OF_SSB = ("B0", "equilibrium_B0", "dynamic_B0", "Bmsy")
_SAME = 1.01
_MOVED = 1.2  # between B0 and the equilibrium without fishing
_LENIENT = 0.1  # Bmsy over B0


def own_legal_size(descriptions: Mapping[str, Any]) -> list[str]:
    """The procedures whose size rules change the legal biomass, from a model's descriptions."""
    return list(descriptions.get("own_legal_size", {}).get("procedure", ()))


def check_references(metric: Metric, points: Mapping[str, Floats], named: Named, model: str) -> None:
    """Refuse a reference point that some draws lack, unless those draws can be counted as failing."""
    for threshold in metric.thresholds():
        name = threshold.reference and base_of(metric.in_area(threshold.reference), named)
        if name is None or name not in points:
            continue
        references = AreaReferences(points, names=points.keys())
        values = np.where(references.absent(name), 1.0, references[name])  # the metric has no value there
        if missing := int(np.isnan(values).sum()):
            raise InputError(
                f"{name} does not exist in {counted(missing, 'draw')} of {model}: no fishing rate up to the cap "
                "reaches it. Choose another reference point, or raise 'fishing.max_rate'.",
                threshold.place,
            )
        if threshold.key == "relative_to" and not values.all():
            raise InputError(f"in {model}, {NO_DIVISOR.format(name=name)}", threshold.place)


class Counting(NamedTuple):
    """What a model's TAC and exploitation rate count."""

    tac_includes_discards: bool
    unreported_fleets: Sequence[str]
    own_legal_size: Sequence[str]  # procedures


def check_metric_matches(
    metric: Metric, points: Mapping[str, Floats], named: Named, counting: Counting
) -> None:
    tac_includes_discards, unreported, own_size = counting
    for threshold in metric.thresholds():
        if threshold.reference is not None:
            variable, point = str(threshold.owner.variable), base_of(threshold.reference, named)
            if (rate := RATES.get(variable)) and kind_of(threshold.reference) != kind_of(rate):
                warn(
                    f"{threshold.reference} is {kind_of(threshold.reference)}, and {variable} is {kind_of(rate)}.",
                    threshold.place,
                )
            catch = {
                "tac": "removals" if tac_includes_discards else "landings",
                "reported_landings": "landings",
            }
            check_match(catch.get(variable, variable), point, points, threshold.place)
            if point == "B0" and metric.spec.area:
                check_b0(points, threshold.place, metric.spec.area)
            if variable in catch and unreported and str(point).startswith("MSY"):
                warn(f"{point} includes unreported fleets, and {variable} does not.", threshold.place)
            if variable == "exploitation_rate" and point == "Umsy" and own_size:
                warn(
                    f"Umsy is a share of the model's legal biomass, and the size rules of {own_size[0]}"
                    f"{' and others' * (len(own_size) > 1)} give the exploitation rate another. Compare f with Fmsy.",
                    threshold.place,
                )


def check_match(variable: str, point: str | None, points: Mapping[str, Floats], place: Place | None) -> None:
    """`point` is the reference point that the variable is measured against."""
    if point == "MSY" and (own := f"MSY_{variable}") in points and _apart(points[own], points[point], _SAME):
        verb = "leaves out" if variable == "removals" else "counts"
        warn(f"MSY {verb} dead discards, unlike the catch that it is compared with. Use {own}.", place)
    ssb_and_total = (variable in ("biomass", "legal_biomass") and point in _OF_SSB) or (
        variable == "ssb" and point == "biomass_at_msy"
    )
    if ssb_and_total and _apart(points["Bmsy"], points["biomass_at_msy"], _SAME):
        warn(
            f"{variable} and {point} count different fish. Compare ssb with Bmsy or B0, and biomass with "
            "biomass_at_msy.",
            place,
        )
    if point == "B0":
        check_b0(points, place)
    if point == "Bmsy" and _median_ratio(points["Bmsy"], points["B0"]) < _LENIENT:
        # Where recruitment hardly falls with SSB, Bmsy is tiny, and any stock looks healthy beside it.
        warn(
            "Bmsy is under a tenth of B0, so thresholds on it are lenient. Consider B0, dynamic_B0 or an amount.",
            place,
        )


def check_rule(used: Collection[str], points: Mapping[str, Floats], area: str | None, place: Place) -> None:
    """`used` are the true reference points behind a rule in one TAC area."""
    if "B0" in used:
        check_b0(points, place, area)
    references = AreaReferences(points, names=points.keys())
    for name in (name_in(each, area) for each in sorted(used) if area):
        if np.any(references.absent(name)):
            raise InputError(
                f"{name} is 0, since {area} has no spawners or no fishing, and the rule would close it for good. Give "
                "that area another rule, under 'areas'.",
                place,
            )


def check_b0(points: Mapping[str, Floats], place: Place | None, area: str | None = None) -> None:
    b0, settled = name_in("B0", area), name_in("equilibrium_B0", area)
    if settled not in points or not _apart(points[settled], points[b0], _MOVED):
        return
    value = _median_ratio(points[settled], points[b0])
    warn(
        "B0 keeps the biology and movement of the 'unfished' years. Under those of the other reference points, the "
        f"unfished SSB in {area} settles at {value:.2g} times its B0, which is its equilibrium_B0."
        if area
        else "B0 keeps the biology of the 'unfished' years. Under that of the other reference points, an unfished "
        f"stock settles at {value:.2g} B0, which is equilibrium_B0.",
        place,
    )


def _median_ratio(values: Floats, base: Floats) -> float:
    """Over the draws that have both; 1 if there are none."""
    both = (values > 0) & (base > 0)
    return float(np.median(values[both] / base[both])) if both.any() else 1.0


def _apart(values: Floats, base: Floats, factor: float) -> bool:
    return not 1 / factor < _median_ratio(values, base) < factor
