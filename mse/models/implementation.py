"""From the TAC to the catch that is taken, and from that to the landings that are reported."""

import numpy as np
from scipy.special import ndtr

from mse.core.arrays import Floats
from mse.core.streams import Streams, autoregress
from mse.models.quantities import Bounds, Evaluator
from mse.models.quantities.evaluator import CORRELATION, NON_NEGATIVE, POSITIVE
from mse.models.spec import CatchError, Implementation

SHARE = Bounds(0, 1, open_low=True)


def catch_multipliers(
    spec: Implementation, evaluator: Evaluator, streams: Streams, years: range, area: str | None = None
) -> tuple[Floats | None, Floats | None]:
    """Catch over TAC, and reported over true landings: (year, replicate), or None where they are 1."""
    where = "" if area is None else f" in {area}"
    taken = _error(spec.taken, f"catch taken{where}", evaluator, streams, years)
    reported = _error(spec.reported, f"catch reported{where}", evaluator, streams, years)
    if spec.unreported is not None:
        low, high = spec.unreported.between
        correlation = evaluator.number(spec.unreported, "autocorrelation", CORRELATION)
        normals = autoregress(streams.normal(f"catch unreported{where}", years), 1.0, correlation)
        ratio = np.ascontiguousarray(low + (high - low) * ndtr(normals).T)
        taken, reported = _times(taken, ratio), _times(reported, 1 / ratio)
    if spec.managed_area is not None:
        share = evaluator.number(spec.managed_area, "share", SHARE)
        caught = share + (1 - share) * evaluator.number(spec.managed_area, "taken_outside", NON_NEGATIVE)
        taken = _times(taken, caught * np.ones((len(years), streams.count)))
    return taken, reported


def _error(
    spec: CatchError | None, process: str, evaluator: Evaluator, streams: Streams, years: range
) -> Floats | None:
    """Multipliers with mean `bias`."""
    if spec is None:
        return None
    sd = evaluator.number(spec, "sd", NON_NEGATIVE)
    correlation = evaluator.number(spec, "autocorrelation", CORRELATION)
    bias = evaluator.number(spec, "bias", POSITIVE)
    return np.ascontiguousarray(streams.lognormal(process, years, sd, correlation).T * bias)


def _times(multipliers: Floats | None, more: Floats) -> Floats:
    return more if multipliers is None else multipliers * more
