"""The patches, their areas and their parameters, for a set of draws."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.core.errors import InputError
from mse.core.rules import SHARE_TOLERANCE
from mse.core.spec import Spec
from mse.models.covariates import in_window, mean_of_years
from mse.models.quantities import Array, Axes, Bounds, Evaluator
from mse.models.quantities.by_patch import read_numbers
from mse.models.quantities.evaluator import ANY, POSITIVE, PROPORTION
from mse.models.spatial.spec import SpatialSpec
from mse.readers.notation.footnotes import unmarked
from mse.readers.notation.names import fold
from mse.readers.series.key_columns import note_unused, without_totals
from mse.readers.tables.table import read_table

BY_PATCH = ("draw", "age")  # the evaluator's last axis holds the patches


class PatchMap(NamedTuple):
    patches: tuple[str, ...]
    areas: tuple[str | None, ...]  # None alone, where the stock is managed as a whole
    area_of: Integers  # (patch,)
    extent: Floats  # biomass for each unit of density, (patch,)

    def totals(self, values: Floats) -> Floats:
        """From (..., patch) to (area, ...). Patches are added one by one, so that the order is fixed."""
        totals = np.zeros((len(self.areas), *values.shape[:-1]))
        for patch, area in enumerate(self.area_of):
            totals[area] += values[..., patch]
        return totals

    def evaluator(self, spec: SpatialSpec, columns: Mapping[str, Floats], draws: int) -> Evaluator:
        areas = tuple(self.areas[area] or "" for area in self.area_of)
        axes = Axes(draws, spec.years.values, ages=range(len(areas)))
        axes = axes._replace(last="patch", labels=self.patches, areas=areas)
        return Evaluator(axes, columns, units=spec.units.by_key())


def read_map(spec: SpatialSpec) -> PatchMap:
    if spec.patches is None:
        return PatchMap(("stock",), (None,), np.zeros(1, np.int64), np.full(1, spec.biomass_scale))
    table = read_table(spec.patches)
    rows = without_totals(table, table.column("patch"), range(len(table)))
    if not rows:
        raise InputError("there are no patches. Give each a row.", table.place())
    sizes = read_numbers(table, "size", rows)
    text = {key: table.text(key) for key in ("patch", "area") if table.find(key) is not None}
    note_unused(table, [table.column(key) for key in ("size", *text)])
    if written := text.get("area"):  # a flag does not make another area
        text["area"] = [unmarked(area) if unmarked(area) in written else area for area in written]
    spellings: dict[str, dict[str, str]] = {key: {} for key in text}
    for row, size in zip(rows, sizes, strict=True):
        for key, labels in text.items():
            if not labels[row]:
                raise InputError(f"the cell is empty. Name the {key}.", table.place(row, key))
            if key == "patch" and fold(labels[row]) in spellings[key]:
                raise InputError(f"patch {labels[row]} stands twice. Keep one.", table.place(row, key))
            spellings[key].setdefault(fold(labels[row]), labels[row])
        if size <= 0:
            raise InputError("a patch's size must be greater than 0.", table.place(row, "size"))
    areas = spellings.get("area", {})
    area_of = [list(areas).index(fold(text["area"][row])) if areas else 0 for row in rows]
    return PatchMap(
        tuple(spellings["patch"].values()),
        tuple(areas.values()) or (None,),
        np.array(area_of, np.int64),
        sizes * spec.biomass_scale,
    )


@dataclass(frozen=True)
class _InArea(Evaluator):
    """Evaluates by area, and gives one area's numbers."""

    area: int = 0

    def number(self, spec: Spec, key: str, bounds: Bounds = ANY) -> Array:
        values = self.get(spec, key, bounds, by=BY_PATCH)
        return np.ascontiguousarray(values[:, 0, 0, self.area % values.shape[3]])


@dataclass(frozen=True)
class Patches:
    """Arrays are (draw, year, patch), with size 1 for draws and years where they do not vary."""

    spec: SpatialSpec
    map: PatchMap
    evaluator: Evaluator

    def get(self, spec: Spec, key: str, bounds: Bounds = ANY, *, yearly: bool = False) -> Floats:
        values = self.evaluator.get(spec, key, bounds, by=(*BY_PATCH, "year") if yearly else BY_PATCH)
        return np.asarray(values[:, :, 0] * np.ones(len(self.map.patches)))

    def in_area(self, area: int) -> Evaluator:
        names = tuple(name or "" for name in self.map.areas)
        axes = self.evaluator.axes._replace(ages=range(len(names)), last="area", labels=names, areas=names)
        return _InArea(**vars(replace(self.evaluator, axes=axes)), area=area)

    @cached_property
    def growth_rate(self) -> Floats:
        return self.get(self.spec, "growth_rate", ANY if self.spec.carrying_capacity is None else POSITIVE)

    @cached_property
    def crowding(self) -> Floats:
        """The fall in log growth for each unit of a patch's biomass."""
        if self.spec.carrying_capacity is None:
            negative = Bounds(high=0, open_high=True)
            return -self.get(self.spec, "density_dependence", negative) / self.map.extent
        return self.growth_rate / (self.get(self.spec, "carrying_capacity", POSITIVE) * self.map.extent)

    @cached_property
    def shares(self) -> Floats | None:
        """Each patch's share of its area's catch."""
        fishing = self.spec.fishing
        if fishing.shares is None:
            return None
        shares = self.get(fishing, "shares", PROPORTION, yearly=True)
        totals = self.map.totals(shares)
        worst = np.unravel_index(np.abs(totals - 1).argmax(), totals.shape)
        if abs(totals[worst] - 1) > SHARE_TOLERANCE + 1e-12:
            raise fishing.error(
                f"the shares in {self.map.areas[worst[0]] or 'the stock'} sum to {totals[worst]:.6g}. "
                f"Make each area's sum to 1 (within {SHARE_TOLERANCE}).",
                "shares",
            )
        return np.asarray(shares / np.moveaxis(totals[self.map.area_of], 0, -1))

    @cached_property
    def reference_productivity(self) -> Floats:
        """Log growth at low density, with the covariates at their mean in the reference years."""
        productivity, window, evaluator = self.growth_rate, self.spec.reference_points, self.evaluator
        for covariate in self.spec.covariates.values():
            past = covariate.past(evaluator)
            chosen = (
                past[:, -1:] if window is None else in_window(past, window, "years", evaluator.axes.years)
            )
            productivity = productivity + covariate.effect_of(mean_of_years(chosen), evaluator)[:, :, 0]
        return productivity
