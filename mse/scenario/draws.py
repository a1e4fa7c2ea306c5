"""Which posterior draw each replicate uses."""

import functools

import numpy as np

from mse.core.arrays import Integers
from mse.core.errors import counted
from mse.core.inputs import warn
from mse.core.streams import Streams
from mse.metrics.draw_reuse import DrawReuse
from mse.models.protocol import Outline
from mse.scenario.spec import Projection

_GOLDEN = (5**0.5 - 1) / 2


def select_draws(projection: Projection, outline: Outline, first: int, count: int) -> Integers:
    """The draw (from 0) of each of `count` replicates, from replicate `first` (from 0)."""
    choice = projection.draws or ("spread" if outline.draws_are_a_chain else "in_order")
    if choice == "random":
        uniform = Streams(projection.seed, first, count).uniform("choice of draw", range(1))[:, 0]
        return (uniform * outline.draws).astype(np.int64)
    if isinstance(choice, list):
        chosen = np.array(choice) - 1
    else:
        chosen = _spread(outline.draws) if choice == "spread" else np.arange(outline.draws)
    return np.asarray(chosen[np.arange(first, first + count) % len(chosen)], np.int64)


@functools.lru_cache(maxsize=4)
def _spread(draws: int) -> Integers:
    """Every draw once, in steps of the golden ratio round the chain: however few are taken, they cover it evenly."""
    return ((0.5 + _GOLDEN * np.arange(draws)) % 1).argsort().argsort()


def reuse_of(projection: Projection, outline: Outline) -> DrawReuse:
    return DrawReuse.of(projection.draws, outline.draws, projection.deterministic)


def note_draws(projection: Projection, outline: Outline) -> None:
    """Say where the draws are not simply one for each replicate."""
    draws, replicates = outline.draws, projection.replicates
    if outline.draws_are_a_chain and projection.draws is None:
        warn(
            f"the {draws:,} draws are an autocorrelated chain, so the replicates are spread over all of it. Write "
            "'draws: spread' to confirm that."
        )
    elif outline.draws_are_a_chain and projection.draws == "in_order" and replicates < draws:
        warn(
            f"the {draws:,} draws are an autocorrelated chain, and its first {replicates:,} are a poor sample of it. "
            "Results may be off by many standard errors. Use 'draws: spread'.",
            projection.place("draws"),
        )
    if (
        draws > 1
        and projection.draws != "random"
        and replicates > (used := reuse_of(projection, outline).draws)
    ):
        warn(
            f"{replicates:,} replicates reuse {counted(used, 'draw')}, which without random errors only repeats them."
            if projection.deterministic
            else f"{replicates:,} replicates reuse {counted(used, 'draw')}, each time with new random numbers. "
            "Standard errors do not include the error of having only these draws."
        )
