"""The details that plug-in procedures make up as they run, which metrics may use as variables."""

import contextlib
from collections.abc import Collection, Iterable

import numpy as np

from mse.core.exchange import Advice
from mse.core.references import name_in
from mse.core.streams import Streams
from mse.models.protocol import OperatingModel
from mse.procedures import Procedure
from mse.scenario.spec import Projection

_REPLICATES = 2


def find_details(
    wanted: Collection[str], model: OperatingModel, procedures: Iterable[Procedure], projection: Projection
) -> list[str]:
    """Calls the plug-ins on a few replicates under the last TAC, until they have given all that is `wanted`."""
    draws = np.arange(_REPLICATES) % model.outline.draws
    block = model.start(draws, Streams(projection.seed, 0, _REPLICATES), projection.years)
    areas, found = model.outline.tac_areas or [None], dict[str, None]()
    for procedure in (each for each in procedures if each.has_plugin):
        run = block.begin(by_replicate=True)
        for _ in range(projection.years):
            if set(wanted) <= {name_in(name, area) for name in found for area in areas}:
                break
            observations = run.observe()
            for seen in observations:
                with contextlib.suppress(Exception):  # the run reports a plug-in's failure
                    found |= dict.fromkeys(procedure.plugin_details(seen))
            run.advance([Advice(seen.last_tac.copy()) for seen in observations])
    return list(found)
