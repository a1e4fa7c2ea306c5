"""Paired differences and the effects of grid factors. Their errors come from each replicate's influence."""

import functools
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from mse.metrics.estimate import Estimate
from mse.report.study import Study

Estimates = Mapping[str, Mapping[str, Estimate]]  # by procedure or model, then by metric


class Effect(NamedTuple):
    """Of changing one factor from `base` to `level`, averaged over the pairs that differ in nothing else."""

    factor: str
    level: str
    base: str
    pairs: int
    changes: dict[str, Estimate]


def mean(estimates: Iterable[Estimate]) -> Estimate:
    """Of equal weights; it has no value if one of them has none."""
    each = iter(estimates)
    result = next(each)
    for count, other in enumerate(each, 2):
        result = result.towards(other, 1 / count)
    return result


def difference(new: Mapping[str, Estimate], base: Mapping[str, Estimate]) -> dict[str, Estimate]:
    return {metric: each.minus(base[metric]) for metric, each in new.items()}


@functools.lru_cache(maxsize=4)
def _pairs(
    cells: tuple[tuple[str, tuple[tuple[str, str], ...]], ...],
) -> dict[tuple[str, str, str], list[tuple[str, str]]]:
    """Each cell of a grid with the one that has the factor's first level. Names tell two grids' cells apart."""
    factors = {name: dict(levels) for name, levels in cells}
    order: dict[str, dict[str, None]] = {}
    for levels in factors.values():
        for factor, level in levels.items():
            order.setdefault(factor, {})[level] = None
    pairs: dict[tuple[str, str, str], list[tuple[str, str]]] = {}
    for name, levels in factors.items():
        for factor, level in levels.items():
            starts = [match.start() for match in re.finditer(f"(?={re.escape(level)})", name)]
            partners = (
                (base, other)
                for base in order[factor]
                for other in (
                    *(name[:at] + base + name[at + len(level) :] for at in starts),
                    name.replace(level, base),
                )
                if factors.get(other) == {**levels, factor: base}
            )
            base, other = next(partners)
            if other != name:
                pairs.setdefault((factor, level, base), []).append((name, other))
    return dict(sorted(pairs.items(), key=lambda item: list(order).index(item[0][0])))


def effects(entries: Mapping[str, Mapping[str, Mapping[str, str]]], estimates: Estimates) -> list[Effect]:
    """`entries` are the manifest's procedures or models."""
    found = []
    cells = tuple((name, tuple(entry["factors"].items())) for name, entry in entries.items())
    for key, every in _pairs(cells).items():
        if pairs := [
            (estimates[new], estimates[base]) for new, base in every if {new, base} <= estimates.keys()
        ]:
            changes = {
                metric: mean(new[metric].minus(base[metric]) for new, base in pairs) for metric in pairs[0][0]
            }
            found.append(Effect(*key, len(pairs), changes))
    return found


def over_procedures(study: Study, estimates: Estimates) -> dict[str, Estimate]:
    """A model's metrics averaged over the procedures that ran in every model; empty if there are none."""
    failed = {name for names in study.manifest["failures"].values() for name in names}
    names: Sequence[str] = [name for name in estimates if name not in failed]
    return {metric: mean(estimates[name][metric] for name in names) for metric in study.metrics if names}
