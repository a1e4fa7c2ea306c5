"""The TACs of each option, in one block of replicates. TACs are (area, replicate)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mse.core.arrays import Floats, ratio
from mse.core.errors import InputError, Place
from mse.core.exchange import Advice
from mse.core.references import name_in
from mse.models.protocol import Block, Outline, Run

NO_FISHING, RECENT_F, LAST_TAC = "no fishing", "recent F", "last TAC"
_HALVINGS = 50
_MOST_PASSES, _SETTLED = 200, 1e-9
_MOST_BIOMASSES = 100  # the search's highest TAC, in biomasses: only a part of a TAC may be caught


@dataclass(frozen=True)
class ForecastRequest:
    catches: tuple[float, ...] = ()
    years: int = 1  # of advice
    interim_years: int = 1
    interim_catch: float | None = None  # by default, the last year's
    recent_years: int = 3
    replicates: int = 1000
    seed: int = 1
    deterministic: bool = False
    draws: str | list[int] | None = None

    @property
    def horizon(self) -> int:
        """One more year shows the SSB that the last catch leaves."""
        return self.interim_years + self.years + 1


class CatchOptions:
    def __init__(self, block: Block, outline: Outline, request: ForecastRequest) -> None:
        self._block, self._request = block, request
        self._areas = outline.tac_areas or (None,)
        self._last_tac = self._past("tac")[..., -1]
        interim = self._past("reported_landings")[..., -1]
        if outline.tac_includes_discards:
            reporting = [name for name in outline.fleets if name not in outline.unreported_fleets]
            interim = interim + sum(self._past(f"dead_discards_{name}")[..., -1] for name in reporting)
        if request.interim_catch is not None:
            interim = self._split(request.interim_catch, "--interim-catch")
        self._interim = [interim] * request.interim_years

    def runs(self) -> Iterator[tuple[str, Run]]:
        """No fishing comes first. Each option goes on through the extra year."""
        years = self._request.years + 1
        yield NO_FISHING, self._run([])
        yield RECENT_F, self._run(self._at_recent_f(years))
        yield LAST_TAC, self._run([self._last_tac] * years)
        for catch in dict.fromkeys(self._request.catches):
            yield f"TAC {catch:.10g}", self._run([self._split(catch, "--catch")] * years)

    def _run(self, tacs: list[Floats]) -> Run:
        """The interim years, then `tacs`, then no fishing."""
        run, tacs = self._block.begin(), self._interim + tacs
        for tac in tacs + [np.zeros_like(self._last_tac)] * (self._request.horizon - len(tacs)):
            run.advance([Advice(each) for each in tac])
        return run

    def _at_recent_f(self, years: int) -> list[Floats]:
        """Each year's TAC is found by bisection, so that any kind of model is fished by its own catch equation."""
        recent = self._past("f")[..., -self._request.recent_years :]
        target = sum(np.moveaxis(recent, -1, 0)) / recent.shape[-1]
        tacs: list[Floats] = []
        for step in range(len(self._interim), len(self._interim) + years):
            low, high = np.zeros_like(self._last_tac), _MOST_BIOMASSES * self._after(tacs, "biomass", step)
            # The fish may arrive in an area, or recruit, after its biomass is counted.
            most = high = np.maximum(
                high,
                _MOST_BIOMASSES * self._past("landings")[..., -self._request.recent_years :].max(axis=-1),
            )
            for _ in range(_HALVINGS):
                middle = (low + high) / 2
                under = self._after([*tacs, middle], "f", step) < target
                low, high = np.where(under, middle, low), np.where(under, high, middle)
            tacs.append(low if len(self._areas) == 1 else self._together(tacs, low, most, target, step))
        return tacs

    def _together(
        self, earlier: list[Floats], tac: Floats, most: Floats, target: Floats, step: int
    ) -> Floats:
        """Where fish move within the year, one area's catch changes another's F, which bisection cannot see."""
        for _ in range(_MOST_PASSES):
            f = self._after([*earlier, tac], "f", step)
            wanted = np.minimum(tac * np.where(f > 0, ratio(-np.expm1(-target), -np.expm1(-f)), 1.0), most)
            moving = (np.abs(wanted - tac) > _SETTLED * tac).any(axis=0)
            if not moving.any():
                break
            tac = np.where(moving, wanted, tac)
        return tac

    def _after(self, tacs: list[Floats], variable: str, step: int) -> Floats:
        run = self._run(tacs)
        return np.array([run.series(name_in(variable, area))[:, step] for area in self._areas])

    def _past(self, variable: str) -> Floats:
        return np.array([self._block.history(name_in(variable, area)) for area in self._areas])

    def _split(self, catch: float, flag: str) -> Floats:
        """Among the areas, as the last TACs were."""
        if len(self._areas) == 1 or catch == 0:
            return np.full(self._last_tac.shape, catch)
        total = sum(self._last_tac)
        if not np.all(total):
            raise InputError(
                "a catch is split among areas as the last TACs were, and those are all 0. Set 'last_tac'.",
                Place(flag),
            )
        return np.asarray(catch * self._last_tac / total)
