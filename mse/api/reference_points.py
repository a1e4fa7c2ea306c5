"""`mse.reference_points`"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mse.api import arguments, loading
from mse.api.arguments import Changes, FileName, Source
from mse.api.csv_output import check_output, write_output
from mse.api.display import Tables
from mse.core.arrays import Floats
from mse.core.inputs import logging_inputs
from mse.core.references import named_values
from mse.metrics.mismatches import check_b0
from mse.models.protocol import OperatingModel

_QUANTILES = {"median": 0.5, "lower": 0.025, "upper": 0.975}


@dataclass(frozen=True, repr=False, eq=False)
class ReferencePoints(Tables):
    """What `mse.reference_points` returns."""

    _summary: pd.DataFrame
    draws: pd.DataFrame  # one row for each model, reference point and draw
    units: dict[str, str]  # of biomass, by model
    warnings: list[str]

    def table(self) -> pd.DataFrame:
        """Each point's median and 95% interval over the `draws`, leaving out those in which it is `missing`."""
        return self._summary.copy()

    def _title(self) -> str:
        return f"Reference points; biomass in {' and '.join(dict.fromkeys(self.units.values()))}"


@arguments.explaining_flags
def reference_points(source: Source, out: FileName | None = None, *, set: Changes = None) -> ReferencePoints:
    """Give the reference points of an operating model, or of each one in a scenario, for every draw.

    `source` is a model folder, a scenario file or a dictionary. `out` is a CSV file for every draw's values.
    """
    with logging_inputs() as log:
        models, _ = loading.models_of(source, set)
        file = check_output(out, log)
    summary, by_draw, warnings = [], [], log.warnings
    for name, model in models.items():
        with logging_inputs() as own:
            points = _points(model)
        warnings += [f"{name}: {text}" for text in own.warnings]
        for point, values in points.items():
            known = values[~np.isnan(values)]
            summary.append(
                {"operating_model": name, "status": model.spec.status, "reference_point": point}
                | {
                    key: np.quantile(known, share) if len(known) else np.nan
                    for key, share in _QUANTILES.items()
                }
                | {"draws": len(values), "missing": len(values) - len(known)}
            )
            by_draw += [(name, draw, point, value) for draw, value in enumerate(values.tolist(), 1)]
    draws = pd.DataFrame(by_draw, columns=["operating_model", "draw", "reference_point", "value"])
    units = {name: model.spec.units.biomass for name, model in models.items()}
    return ReferencePoints(pd.DataFrame(summary), draws, units, warnings + write_output(file, draws))


def _points(model: OperatingModel) -> dict[str, Floats]:
    """With the values that the user has named."""
    found = model.reference_points(draws := np.arange(model.outline.draws))
    check_b0(found, None)
    named = named_values(model.outline.named, found)
    return found | {key: value * np.ones(len(draws)) for key, value in named.items()}
