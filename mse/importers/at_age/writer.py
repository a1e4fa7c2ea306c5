"""Writes an assessment's arrays as the values of a `model.yaml`."""

from typing import Any

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError
from mse.importers.at_age.assessment import Assessment, Errors
from mse.importers.at_age.axes import draw_count
from mse.importers.at_age.options import AtAgeOptions
from mse.importers.model_files import ModelFiles

_MOST_BLOCKS = 5


class Writer:
    """`central` is what estimates are made from: the best fit if there is one, and otherwise every draw."""

    def __init__(
        self, files: ModelFiles, source: Assessment, central: Assessment, options: AtAgeOptions
    ) -> None:
        self.files, self.source, self.central, self.options = files, source, central, options
        self.draws = draw_count(source)
        self.recent = slice(len(source.years) - options.recent_years, len(source.years))
        self._columns: dict[str, Floats] = {}
        if self.draws > 1:
            files.put("draws", "draws.csv", "A name where a number could stand is one of its columns.")
            self._columns[f"ssb_{source.years[-1]}"] = source.spawning_biomass()[:, -1] * np.ones(self.draws)

    def number(self, name: str, values: Any) -> Any:
        """A value by draw: itself if all are the same, or else the name of a new column of the draws."""
        values = np.ravel(values).astype(float)
        self._require_finite(name, values)
        if (values == values[0]).all():
            return float(values[0])
        self._columns[name] = values
        return name

    def by_age(self, name: str, values: Floats) -> Any:
        """(draw, year, age). Draws that differ only in the last few years do not repeat the others."""
        self._require_finite(name, values)
        files, years = self.files, range(self.files.years.start, self.files.years.start + values.shape[1])
        keep, same = name == "numbers", (values == values[:1]).all(axis=(0, 2))

        def table(label: str, part: Floats, *, keep_axes: bool = False) -> Any:
            return files.quantity(label, part[:, :, None], years=years, keep_axes=keep_axes, keys=(label,))

        first = int(same.argmin())
        if same.all() or not first or len(years) - first > _MOST_BLOCKS:
            return table(name, values[:1] if same.all() else values, keep_axes=keep)
        blocks = {
            years[step]: table(f"{name}_{years[step]}", values[:, [step]])
            for step in range(first, len(years))
        }
        return {"blocks": {years[0]: table(name, np.median(values, axis=0)[None], keep_axes=keep), **blocks}}

    def errors(self, name: str, errors: Errors) -> dict[str, Any]:
        """The keys that all errors at age have."""
        sd = np.array(errors.sd, ndmin=3)[:, -1:]
        return {
            "sd": self.number(f"{name}_sd", sd[..., 0])
            if (sd == sd[..., :1]).all()
            else self.by_age(f"{name}_sd", sd),
            "age_correlation": self.number(f"{name}_age_correlation", errors.age_correlation),
        }

    def corrects(self, by_default: bool) -> bool:
        """Whether a random walk or a process error keeps its mean."""
        return by_default if self.options.bias_correction is None else self.options.bias_correction

    def _require_finite(self, name: str, values: Floats) -> None:
        if not np.isfinite(values).all():
            cause = f"this gives a missing or infinite value for the model's {name}. Check that it is whole."
            raise InputError(cause, self.source.place)

    def write_draws(self) -> None:
        if self.draws > 1:
            self.files.series("draws", "draw", range(1, self.draws + 1), self._columns)
