"""The stock-recruit curves, for NumPy or JAX arrays. Each value has shape (draw,).

A curve's `x` is egg production over the unfished one, and its recruits are a share of R0. `per_recruit` is what one
recruit gives of eggs, as a share of what it gives unfished.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mse.models.age.recruitment_spec import Recruitment
from mse.models.age.spec import AgeSpec
from mse.models.quantities import Array, Bounds, Evaluator
from mse.models.quantities.evaluator import POSITIVE
from mse.models.solvers import peak

_STEEPNESS = Bounds(0.2, 20, open_low=True)
_POWER = Bounds(0.01, 20)
_TINY = 1e-300
_HALVINGS = 60


@dataclass(frozen=True)
class Curve:
    """As it stands, mean recruitment whatever the eggs."""

    xp: Any

    def recruits(self, x: Array) -> Array:
        return self.xp.ones_like(x)

    def equilibrium(self, per_recruit: Array) -> Array:
        """The most recruits that replace themselves; 0 or less where the stock collapses."""
        return self.xp.ones_like(per_recruit)

    def least_eggs(self) -> Array:
        """The `per_recruit` below which it collapses."""
        return 1e-100 / self.recruits(self.xp.full(1, 1e-100))

    def most_recruits(self) -> Array:
        """About the top of the curve."""
        return self.recruits(self.xp.geomspace(1e-3, 100, 200)[:, None]).max(axis=0)


@dataclass(frozen=True)
class BevertonHolt(Curve):
    h: Array

    def recruits(self, x: Array) -> Array:
        top, half = self._top_and_half
        return top * x / (half + x)

    @cached_property
    def _top_and_half(self) -> tuple[Array, Array]:
        return self.most_recruits(), (1 - self.h) / (5 * self.h - 1) + _TINY

    def equilibrium(self, per_recruit: Array) -> Array:
        return (4 * self.h * per_recruit - (1 - self.h)) / ((5 * self.h - 1) * per_recruit)

    def most_recruits(self) -> Array:
        return 4 * self.h / (5 * self.h - 1)


@dataclass(frozen=True)
class Shepherd(Curve):
    """a x / (1 + (a - 1) x**power), with the slope `a` that gives the steepness."""

    slope: Array
    power: Array

    def recruits(self, x: Array) -> Array:
        return self.slope * x / (1 + (self.slope - 1) * (x + _TINY) ** self.power)

    def equilibrium(self, per_recruit: Array) -> Array:
        return _root(self.xp, (self.slope * per_recruit - 1) / (self.slope - 1), self.power) / per_recruit


@dataclass(frozen=True)
class Ricker(Curve):
    h: Array

    def recruits(self, x: Array) -> Array:
        return x * self.xp.exp(1.25 * self.xp.log(5 * self.h) * (1 - x))

    def equilibrium(self, per_recruit: Array) -> Array:
        return (1 + self.xp.log(per_recruit) / (1.25 * self.xp.log(5 * self.h))) / per_recruit

    def most_recruits(self) -> Array:
        return self.recruits(0.8 / self.xp.log(5 * self.h))


@dataclass(frozen=True)
class RickerPower(Curve):
    h: Array
    power: Array

    def recruits(self, x: Array) -> Array:
        return x * self.xp.exp(self.xp.log(5 * self.h) * self._signed((1 - x) / 0.8, self.power))

    def equilibrium(self, per_recruit: Array) -> Array:
        needed = -self.xp.log(per_recruit) / self.xp.log(5 * self.h)
        return (1 - 0.8 * self._signed(needed, 1 / self.power)) / per_recruit

    def _signed(self, base: Array, power: Array) -> Array:
        return self.xp.sign(base) * self.xp.maximum(self.xp.abs(base), _TINY) ** power


@dataclass(frozen=True)
class SurvivalBased(Curve):
    gain: Array  # in the log survival of eggs, from the unfished stock to none
    power: Array

    def recruits(self, x: Array) -> Array:
        return x * self.xp.exp(self.gain * (1 - (x + _TINY) ** self.power))

    def equilibrium(self, per_recruit: Array) -> Array:
        return _root(self.xp, 1 + self.xp.log(per_recruit) / self.gain, self.power) / per_recruit


@dataclass(frozen=True)
class HockeyStick(Curve):
    breakpoint: Array  # as a share of B0

    def recruits(self, x: Array) -> Array:
        return self.xp.minimum(x / self.breakpoint, 1.0)

    def equilibrium(self, per_recruit: Array) -> Array:
        return self.xp.where(per_recruit >= self.breakpoint, 1.0, 0.0)


@dataclass(frozen=True)
class Depensation(Curve):
    """Another curve, lowered at small stock sizes. For NumPy only."""

    curve: Curve
    half: Array

    def recruits(self, x: Array) -> Array:
        return self.curve.recruits(x) * self._factor(x) / self._factor(1.0)

    @cached_property
    def most_productive(self) -> Array:
        """The `x` at which an egg gives the most recruits."""
        grid = np.geomspace(1e-8, 2, 60)
        return peak(lambda x: self.recruits(x) / x, grid, self.recruits(grid[:, None]) / grid[:, None])

    def least_eggs(self) -> Array:
        return self.most_productive / self.recruits(self.most_productive)

    def equilibrium(self, per_recruit: Array) -> Array:
        at_best = per_recruit / self._factor(1.0)
        low, high = self.most_productive, np.maximum(self.curve.equilibrium(at_best), 0.0) * at_best
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            grows = per_recruit * self.recruits(middle) > middle
            low, high = np.where(grows, middle, low), np.where(grows, high, middle)
        return np.where(per_recruit >= self.least_eggs(), high / per_recruit, 0.0)

    def _factor(self, x: Array) -> Array:
        return -np.expm1(-np.log(2) * x / self.half)


def _root(xp: Any, value: Array, power: Array) -> Array:
    return xp.where(value > 0, xp.where(value > 0, value, 1.0) ** (1 / power), 0.0)


class PerRecruit(NamedTuple):
    """The unfished stock that one recruit a year makes."""

    numbers: Array  # (draw, area and growth group, sex, age). The first age is all of a year's recruits
    ssb: Array  # (area, draw)
    biomass: Array  # likewise, as a mean over the seasons
    eggs: Array


@dataclass(frozen=True)
class StockRecruit:
    """A curve in the stock's own units."""

    curve: Curve
    r0: Array
    b0: Array
    eggs0: Array  # unfished egg production
    unfished: PerRecruit

    @cached_property
    def ssb_per_egg(self) -> Array:
        """In the unfished stock."""
        return self.b0 / self.eggs0

    def recruits(self, depletion: Array) -> Array:
        """Expected recruits when egg production is `depletion` times the unfished one."""
        return self.r0 * self.curve.recruits(depletion)

    def most_recruits(self) -> Array:
        return self.r0 * self.curve.most_recruits()

    def equilibrium(self, eggs_per_recruit: Array) -> Array:
        """The recruits that replace themselves; 0 where the stock collapses."""
        xp = self.curve.xp
        per_recruit = xp.maximum(eggs_per_recruit * self.r0 / self.eggs0, 1e-100)
        return self.r0 * xp.maximum(self.curve.equilibrium(per_recruit), 0.0)


_ONE = np.ones(1)
ONE_A_YEAR = StockRecruit(Curve(np), _ONE, _ONE, _ONE, PerRecruit(_ONE, _ONE, _ONE, _ONE))


def stock_recruit(
    spec: AgeSpec, unfished: PerRecruit, evaluator: Evaluator, r0: Array = None
) -> StockRecruit:
    """`spec`'s curve, scaled so that the `unfished` stock gives its R0, or this `r0`."""
    recruitment, ssb_per_recruit = spec.recruitment, sum(unfished.ssb[1:], unfished.ssb[0])
    if evaluator.checking and not (ssb_per_recruit > 0).all():
        raise spec.error("no fish ever spawns. Check maturity and weight.", spec.choice())
    if r0 is not None or recruitment.b0 is None:
        r0 = evaluator.number(recruitment, "r0", POSITIVE) if r0 is None else r0
        b0 = r0 * ssb_per_recruit
    else:
        b0 = evaluator.number(recruitment, "b0", POSITIVE)
        r0 = b0 / ssb_per_recruit
    curve = curve_of(recruitment, b0, unfished.eggs, evaluator)
    if recruitment.depensation is not None:
        curve = Depensation(np, curve, evaluator.number(recruitment, "depensation", Bounds(0, 1, True, True)))
        if evaluator.checking and (curve.most_productive >= 1).any():
            raise recruitment.error(
                "with so much depensation, the stock could not stay even at B0. Give a lower value.",
                "depensation",
            )
    return StockRecruit(curve, r0, b0, r0 * unfished.eggs, unfished)


def curve_of(spec: Recruitment, b0: Array, eggs_per_recruit: Array, evaluator: Evaluator) -> Curve:
    xp, number = evaluator.maths.xp, evaluator.number

    def require(holds: Array, key: str, cause: str) -> None:
        if evaluator.checking and not holds.all():
            raise spec.error(cause, key)

    match spec.curve:
        case "beverton_holt":
            return BevertonHolt(xp, number(spec, "steepness", _STEEPNESS._replace(high=1)))
        case "ricker":
            return Ricker(xp, number(spec, "steepness", _STEEPNESS))
        case "ricker_power":
            return RickerPower(xp, number(spec, "steepness", _STEEPNESS), number(spec, "power", _POWER))
        case "shepherd":
            h, power = number(spec, "steepness", _STEEPNESS), number(spec, "power", _POWER)
            room = 1 - 5 * h * 0.2**power
            require(
                room > 0, "steepness", "with this 'power', steepness must be less than 0.2 ** (1 - power)."
            )
            return Shepherd(xp, 5 * h * (1 - 0.2**power) / room, power)
        case "survival":
            cause = "this curve needs more eggs than recruits. Give 'fecundity' as the number of young."
            require(eggs_per_recruit > 1, "curve", cause)
            gain = number(spec, "z_fraction", Bounds(0, 1, open_low=True)) * xp.log(eggs_per_recruit)
            return SurvivalBased(xp, gain, number(spec, "power", _POWER))
        case "hockey_stick":
            breakpoint = number(spec, "breakpoint", POSITIVE) / b0
            require(breakpoint <= 1, "breakpoint", "the breakpoint is an SSB, and must not be above B0.")
            return HockeyStick(xp, breakpoint)
    return Curve(xp)
