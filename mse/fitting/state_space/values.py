"""The two kinds of value in a fit file: those that are known, and parameters."""

from dataclasses import replace
from typing import Any

import numpy as np

from mse.assessment.state_space.parameters import FixedEffects, Link, Parameter
from mse.core.arrays import Flags, Floats, dense
from mse.core.spec import Spec
from mse.fitting.state_space import spec as specs
from mse.models.quantities import Axes, Bounds, Evaluator
from mse.models.quantities import evaluator as ranges
from mse.models.quantities.sources import FromTable
from mse.readers.series.by_age import read_years
from mse.readers.series.key_columns import note_unused_years

AGE, YEAR, BOTH = ("age",), ("year",), ("year", "age")  # what a value may differ by


class Values:
    def __init__(self, spec: specs.StateSpaceSpec) -> None:
        self.years, self.ages = spec.years.values, spec.ages.values
        self.shape = (len(self.years), len(self.ages))
        self.effects = FixedEffects(self.years, self.ages)
        axes = Axes(1, self.years, ("all",), self.ages)
        self._evaluator = Evaluator(axes, {}, checking=True, units=spec.units.by_key())
        self.weight = self.known(spec, "weight")
        self._evaluator = replace(self._evaluator, variables={"weight": self.weight[None, :, None]})
        self.maturity = self.known(spec, "maturity", ranges.PROPORTION)

    def known(
        self,
        owner: Spec,
        key: str,
        bounds: Bounds = ranges.NON_NEGATIVE,
        *,
        by: tuple[str, ...] = BOTH,
        otherwise: Floats | None = None,
        sampled: Flags | None = None,
    ) -> Floats:
        """By year and age. A table needs to give only the years that are `sampled`."""
        if (written := getattr(owner, key)) is None and otherwise is not None:
            return otherwise
        if isinstance(written, str):
            raise owner.error(
                f"this is known, not estimated. Give a number, a list by age or {{table: FILE}}, not '{written}'.",
                key,
            )
        if sampled is not None and isinstance(written, FromTable):
            return self._in_sampled_years(owner, key, bounds, by, sampled)
        values = self._evaluator.get(owner, key, bounds, by=by)[0, :, 0]
        return dense(np.broadcast_to(values, self.shape))

    def _in_sampled_years(
        self, owner: Spec, key: str, bounds: Bounds, by: tuple[str, ...], sampled: Flags
    ) -> Floats:
        """Each other year takes the value of the sampled year before it, or of the first."""
        years = np.array(self.years)[sampled]
        evaluator = replace(self._evaluator, axes=self._evaluator.axes._replace(years=years.tolist()))
        values, written = evaluator.get(owner, key, bounds, by=by)[0, :, 0], getattr(owner, key)
        # The model's other years may stand in the table without a warning.
        note_unused_years(
            written.table, np.array(read_years(written.table, written.column, written.where)), self.years
        )
        rows = np.maximum(np.cumsum(sampled) - 1, 0)
        return dense(np.broadcast_to(values, (len(years), len(self.ages)))[rows])

    def parameter(
        self, name: str, owner: Spec, key: str, link: Link, start: float, default: Any = None, **where: Any
    ) -> Parameter:
        written = default if (given := getattr(owner, key, None)) is None else given
        return self.effects.declare(f"{name}.{key}", written, owner.place(key), link, start, **where)
