"""The closed loop: one procedure on one block of replicates."""

import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.core.errors import InputError
from mse.core.exchange import Advice
from mse.core.references import in_area, name_in
from mse.core.spec import Span
from mse.core.streams import Streams
from mse.metrics.area_references import AreaReferences
from mse.metrics.trajectories import Trajectories
from mse.models.protocol import UNSOLVED, Block, OperatingModel, Run
from mse.procedures import Procedure, Truth
from mse.procedures.context import NO_EFFORT
from mse.results import layout
from mse.scenario.draws import select_draws
from mse.scenario.scenario import projected_years
from mse.scenario.spec import Projection


class ProcedureFailure(Exception):
    """A procedure could not run at all. The message holds its own traceback."""


class Projected(NamedTuple):
    data: Trajectories
    details: tuple[str, ...]  # the names of those that the procedure gave
    fallback: str | None  # why its fallback first applied
    worked: bool  # whether it gave a TAC of its own in any replicate and year, or was never asked for one


@dataclass(frozen=True)
class ReferencePoints:
    """For the draws that a run uses, which are sorted."""

    draws: Integers
    values: dict[str, Floats]

    def of(self, draws: Integers) -> dict[str, Floats]:
        rows = np.searchsorted(self.draws, draws)
        assert np.array_equal(self.draws[rows], draws), "reference points were prepared for other draws"
        return {name: values[rows] for name, values in self.values.items()}


@dataclass(frozen=True)
class Replicates:
    """A block whose history has been replayed. It serves any number of procedures."""

    model: OperatingModel
    block: Block
    draws: Integers
    streams: Streams
    projected: Span
    points: Mapping[str, Floats]

    @classmethod
    def start(
        cls,
        model: OperatingModel,
        projection: Projection,
        points: ReferencePoints,
        first: int,
        count: int,
        seed: int | None = None,
    ) -> Self:
        """Another `seed` gives other random numbers on the same draws."""
        draws = select_draws(projection, model.outline, first, count)
        streams = Streams(projection.seed if seed is None else seed, first, count, projection.deterministic)
        block = model.start(draws, streams, projection.years)
        return cls(model, block, draws, streams, projected_years(model, projection), points.of(draws))

    def project(self, procedure: Procedure) -> Projected:
        run, years = self.block.begin(by_replicate=procedure.has_plugin), len(self.projected.values)
        procedure = procedure.knowing(self.model.outline.named)
        details: dict[str, Floats] = {}
        fallback, worked = None, False
        for step in range(years):
            observations = run.observe()
            truths = (
                self._truths(run, step, procedure) if procedure.sees_truth else [None] * len(observations)
            )
            try:
                advice = [procedure.advise(*known) for known in zip(observations, truths, strict=True)]
                for seen, given in zip(observations, advice, strict=True):
                    fallback = fallback or given.failure
                    worked = worked or _gave_a_tac(given)
                    if given.rules is not procedure.in_area(seen.area).rules and given.rules is not None:
                        self.model.check_rules(given.rules, seen.area)
                    if given.effort is not None and self.model.outline.without_recent_f is None:
                        raise InputError(NO_EFFORT)
                    for name, values in given.details.items():
                        key = name_in(name, seen.area)
                        if key not in details:
                            details[key] = self._new_detail(key, years)
                        details[key][step] = values
            except MemoryError:
                raise
            except InputError as error:
                raise ProcedureFailure(f"In {self.projected.first + step}: {error}") from None
            except Exception as error:
                lines = traceback.format_exception(type(error), error, error.__traceback__)
                raise ProcedureFailure(f"In {self.projected.first + step}:\n{''.join(lines)}") from None
            run.advance(advice)

        def series(variable: str) -> Floats:
            if variable in details:
                return details[variable].T
            if variable == layout.EVENT + UNSOLVED:  # under a name that no detail has
                return run.series(UNSOLVED)
            return (
                run.series(variable)
                if self._is_variable(variable)
                else np.full((len(self.draws), years), np.nan)
            )

        return Projected(self.trajectories(series), tuple(details), fallback, worked or fallback is None)

    def trajectories(self, series: Callable[[str], Floats]) -> Trajectories:
        references = AreaReferences(_Points(self), self.model.outline.named, self.points.keys())
        return Trajectories(self.projected, series, self.block.history, references)

    def _is_variable(self, name: str) -> bool:
        return name in self.model.outline.variables or name in self.model.outline.more_variables

    def _new_detail(self, name: str, years: int) -> Floats:
        # Plug-ins may be older than these variables.
        taken = self._is_variable(name) and not name.startswith(("removals", "relative_effort"))
        if taken or name in ("operating_model", "procedure", "replicate", "year"):
            raise InputError(f"the detail '{name}' has the name of a stored column. Call it something else.")
        return np.full((years, len(self.draws)), np.nan)

    def _truths(self, run: Run, step: int, procedure: Procedure) -> list[Truth | None]:
        column, outline = step - len(self.projected.values), self.model.outline
        known = {
            **self.points,
            **{name: each[:, column] for name, each in self.block.reference_series.items()},
        }
        msy, areas = (
            "MSY_removals" if outline.tac_includes_discards else "MSY_landings",
            outline.tac_areas or [None],
        )
        for number, area in enumerate(areas):
            if name_in(msy, area) in known:  # a rule makes a TAC of it
                known[name_in("MSY", area)] = known[name_in(msy, area)] / self.block.catch_over_tac(number)
        states = zip(areas, run.truth(procedure.rules), strict=True)
        return [
            Truth(
                {**in_area(known, area), **state},
                self.streams,
                partial(run.tac_at, area=number, rules=procedure.rules),
            )
            for number, (area, state) in enumerate(states)
        ]


def _gave_a_tac(advice: Advice) -> bool:
    """Or an effort in its place."""
    gave = np.isfinite(advice.details["raw_tac"]) | np.isfinite(advice.details.get("target_effort", np.nan))
    return bool((gave & (advice.details["fallback"] == 0)).any())


class _Points(dict[str, Floats]):
    """The block's reference points; those that move by year are computed only if a metric asks."""

    def __init__(self, replicates: Replicates) -> None:
        super().__init__(replicates.points)
        self._block = replicates.block

    def __missing__(self, name: str) -> Floats:
        return self._block.reference_series[name]
