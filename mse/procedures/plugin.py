"""Calls a plug-in so that one replicate's exception is that replicate's alone.

When a call raises, the replicates are split in two, each half's state is rebuilt by replaying the earlier years,
and so on down to single replicates. Each therefore gets what it would have got in a block of its own.
"""

import traceback
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError
from mse.core.exchange import Advice, Observations
from mse.core.inputs import warn
from mse.core.plugins.plugin import Plugin, PluginExit, PluginImportError, PluginSpec
from mse.core.rules import FishingRules
from mse.procedures import kernels
from mse.procedures.context import Context, Proposal


class _Group(NamedTuple):
    """Replicates that are called together, and their state."""

    start: int
    stop: int
    state: dict[str, Any]


@dataclass
class _PluginState:
    groups: list[_Group]
    # The year of each earlier call, and the length of each index then.
    calls: list[tuple[int, dict[str, int]]] = field(default_factory=list)
    rules: FishingRules | None = None
    failure: str | None = None  # the first traceback


class PluginRule:
    """Stands in place of a `ControlRule`. What it reads and stores is not known before it is called."""

    details = surveys = ()
    curve = None
    sets_effort = False

    def __init__(self, spec: PluginSpec) -> None:
        self._plugin = Plugin(spec, "mse.procedures")
        self.checksums = self._plugin.checksums

    def check(self, context: Context, first_decision: int) -> None:
        try:
            self._plugin.check()
        except PluginImportError as error:  # it fails when it is run, and leaves the other procedures alone
            warn(error.cause, error.place)

    def __call__(self, observations: Observations) -> tuple[Proposal, Advice]:
        """NaN where the plug-in raised. The `Advice` holds its details, and the latest rules that it gave."""
        self._plugin.load()
        count = observations.replicates
        memory: _PluginState = observations.state.setdefault("plugin", _PluginState([_Group(0, count, {})]))
        outcomes = [outcome for group in memory.groups for outcome in self._call(observations, group, memory)]
        memory.groups = [group for group, _ in outcomes]
        lengths = {name: kernels.delivered(index) for name, index in observations.indices.items()}
        memory.calls.append((observations.year, lengths))

        tac, details, rules = np.full(count, np.nan), {}, {}
        effort, sets_tac = np.full(count, np.inf), np.ones(count, bool)
        for (start, stop, _), advice in outcomes:
            if advice is not None:
                sets_tac[start:stop] = advice.sets_tac
                if advice.sets_tac:
                    tac[start:stop] = self._numbers(advice.tac, stop - start, "TACs")
                if advice.effort is not None:
                    effort[start:stop] = kernels.usable(self._numbers(advice.effort, stop - start, "efforts"))
                for name, values in advice.details.items():
                    if name not in details:
                        details[name] = np.full(count, np.nan)
                    each = np.full(stop - start, values) if np.ndim(values) == 0 else values
                    details[name][start:stop] = self._numbers(each, stop - start, f"values of '{name}'")
                if advice.rules is not None:
                    rules[advice.rules.signature] = memory.rules = advice.rules
        if len(rules) > 1:
            raise ValueError(f"{self._plugin.name}() must give the same rules for all replicates in a year.")
        raised = any(advice is None for _, advice in outcomes)
        proposal = Proposal(tac, None if np.isinf(effort).all() else effort, sets_tac)
        return proposal, Advice(
            tac, details=details, rules=memory.rules, failure=memory.failure if raised else None
        )

    def _call(
        self, observations: Observations, group: _Group, memory: _PluginState, *, replay: bool = False
    ) -> Iterator[tuple[_Group, Advice | None]]:
        start, stop, _ = group
        seen = _of_group(observations, group)
        try:
            for year, lengths in memory.calls if replay else ():
                self._plugin(_as_of(seen, year, lengths))
            result = self._plugin(seen)
        except MemoryError:
            raise
        except Exception as error:
            if stop - start == 1:
                memory.failure = memory.failure or _describe(error, self._plugin.name, observations.year)
                yield group, None
                return
        else:
            yield group, result if isinstance(result, Advice) else Advice(result)
            return
        middle = (start + stop) // 2
        for half in (_Group(start, middle, {}), _Group(middle, stop, {})):
            yield from self._call(observations, half, memory, replay=True)

    def _numbers(self, values: Any, count: int, what: str) -> Floats:
        """A wrong shape is a fault of the code and not of a replicate, so it fails the procedure."""
        array = np.ma.asarray(values)
        if array.dtype.kind not in "fiub" or array.shape != (count,):
            found = f"shape {array.shape}" if array.dtype.kind in "fiub" else f"{values!r:.60}"
            raise ValueError(
                f"{self._plugin.name}() must return {what} as numbers of shape (replicates,), here ({count},), "
                f"and returned {found}. For a constant, use numpy.full(observations.replicates, value)."
            )
        return np.asarray(np.ma.filled(array.astype(float), np.nan))


def _describe(error: BaseException, name: str, year: int) -> str:
    frames = error.__traceback__
    for _ in range(2):  # the two calls that lead to the user's own code
        frames = frames and frames.tb_next
    kind = type(error)
    text = (
        str(error)
        if kind in (InputError, PluginExit)
        else "".join(traceback.format_exception(kind, error, frames))
    )
    return f"{name}() raised in {year}:\n{text}"


def _of_group(observations: Observations, group: _Group) -> Observations:
    rows = slice(group.start, group.stop)
    return replace(
        observations,
        indices={name: index[rows] for name, index in observations.indices.items()},
        landings=observations.landings[rows],
        tacs=observations.tacs[rows],
        compositions=observations.compositions.of_replicates(rows),
        state=group.state,
    )


def _as_of(observations: Observations, year: int, lengths: Mapping[str, int]) -> Observations:
    """What was known in an earlier year, when a late survey had not yet delivered all that it has now."""
    end = len(observations.years) - (observations.year - year)
    indices = {name: index[:, :end].copy() for name, index in observations.indices.items()}
    for name, index in indices.items():
        index[:, lengths[name] :] = np.nan
    return replace(
        observations,
        year=year,
        years=observations.years[:end],
        indices=indices,
        landings=observations.landings[:, :end],
        tacs=observations.tacs[:, :end],
        compositions=observations.compositions.as_of(year),
    )
