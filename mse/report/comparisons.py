"""Paired differences and the effects of grid factors. Their errors come from each replicate's influence."""

import functools
import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from mse.metrics.estimate import Estimate
from mse.report.study import Study, View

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


def factor_levels(cells: Iterable[Mapping[str, str]]) -> dict[str, list[str]]:
    """Each factor's levels, in the order in which a grid's cells first have them."""
    levels: dict[str, dict[str, None]] = {}
    for cell in cells:
        for factor, level in cell.items():
            levels.setdefault(factor, {})[level] = None
    return {factor: list(each) for factor, each in levels.items()}


@functools.lru_cache(maxsize=4)
def _pairs(
    cells: tuple[tuple[str, tuple[tuple[str, str], ...]], ...],
) -> dict[tuple[str, str, str], list[tuple[str, str]]]:
    """By (factor, level, base): each cell with the one that differs only in having the factor's first level.

    Two grids may have the same factors, so the partner is found by replacing the level in the cell's name.
    """
    factors = {name: dict(levels) for name, levels in cells}
    order = factor_levels(factors.values())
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


def paired_estimates(study: Study, view: View, model_means: dict[str, dict[str, Estimate]]) -> Estimates:
    """By procedure; a worst case has none.

    A model's mean over the procedures that ran everywhere is added to `model_means` on the way, so that its
    replicates are read only once.
    """
    estimates = {} if view.kind == "worst" else study.results.paired_scorer.score(view.name).estimates
    ran = [each for name, each in estimates.items() if name not in study.failed_anywhere]
    if view.kind == "model" and ran and study.metrics:
        model_means[view.name] = {metric: mean(each[metric] for each in ran) for metric in study.metrics}
    return estimates
