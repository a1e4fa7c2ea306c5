"""The unfished stock and the stock-recruit curves, for NumPy or JAX arrays. Each value has shape (draw,)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from mse.models.age.schedule import Schedule
from mse.models.age.spec import AgeSpec
from mse.models.quantities import Array, Bounds, Evaluator
from mse.models.quantities.evaluator import POSITIVE

_STEEPNESS = {"beverton_holt": Bounds(0.2, 1, open_low=True), "ricker": Bounds(0.2, 20, open_low=True)}
_TINY = 1e-300


@dataclass(frozen=True)
class StockRecruit:
    curve: str
    r0: Array
    b0: Array
    eggs0: Array  # unfished egg production
    shape: Array  # steepness, or the hockey stick's breakpoint over B0
    egg_exponent: Array | None  # (draw, 1, 1, 1)
    sex_shares: Array  # (draw, 1, sex, 1)
    survivorship: Array  # unfished numbers for each recruit, (draw, 1, sex, age)
    xp: Any

    @cached_property
    def ssb_per_egg(self) -> Array:
        """In the unfished stock."""
        return self.b0 / self.eggs0

    def recruits(self, depletion: Array) -> Array:
        """Expected recruits when egg production is `depletion` times the unfished one."""
        h = self.shape
        if self.curve == "beverton_holt":
            return 4 * h * self.r0 * depletion / (1 - h + (5 * h - 1) * depletion + _TINY)
        if self.curve == "ricker":
            return self.r0 * depletion * self.xp.exp(1.25 * self.xp.log(5 * h) * (1 - depletion))
        if self.curve == "hockey_stick":
            return self.r0 * self.xp.minimum(depletion / h, 1.0)
        return self.r0 * self.xp.ones_like(depletion)

    def most_recruits(self) -> Array:
        """The top of the curve."""
        h = self.shape
        if self.curve == "beverton_holt":
            return self.r0 * 4 * h / (5 * h - 1)
        return self.recruits(0.8 / self.xp.log(5 * h)) if self.curve == "ricker" else self.r0

    def least_eggs(self) -> Array:
        """The share of its unfished eggs that a recruit must give for a small stock to replace itself."""
        h = self.shape
        if self.curve == "beverton_holt":
            return (1 - h) / (4 * h)
        return (5 * h) ** -1.25 if self.curve == "ricker" else h

    def equilibrium(self, eggs_per_recruit: Array) -> Array:
        """The recruits that replace themselves; 0 where the stock collapses."""
        xp, h = self.xp, self.shape
        ratio = xp.maximum(eggs_per_recruit * self.r0 / self.eggs0, 1e-100)
        if self.curve == "beverton_holt":
            relative = (4 * h * ratio - (1 - h)) / ((5 * h - 1) * ratio)
        elif self.curve == "ricker":
            relative = (1 + xp.log(ratio) / (1.25 * xp.log(5 * h))) / ratio
        else:
            relative = xp.where(ratio >= h, 1.0, 0.0)
        return self.r0 * xp.maximum(relative, 0.0)


def stock_recruit(spec: AgeSpec, unfished: Schedule, evaluator: Evaluator) -> StockRecruit:
    """`spec`'s curve, scaled so that the `unfished` stock gives R0."""
    xp, recruitment = evaluator.maths.xp, spec.recruitment
    females = evaluator.get(recruitment, "female_share", Bounds(0, 1, True, True), by=("draw",))
    parts = {"all": xp.ones((1, 1, 1, 1)), "female": females, "male": 1 - females}
    sex_shares = evaluator.join([parts[sex] for sex in spec.sex_names], "sex")

    mortality = unfished.natural_mortality * xp.ones((1, 1, 1, len(spec.ages.values)))
    alive = sex_shares * xp.exp(mortality - xp.cumsum(mortality, axis=3))
    alive = xp.concatenate([alive[..., :-1], alive[..., -1:] / -xp.expm1(-mortality[..., -1:])], axis=3)
    at_spawning = alive * xp.exp(-unfished.spawning_time * mortality)

    def per_recruit(each: Array) -> Array:
        total = at_spawning * each
        return total.reshape(len(total), -1).sum(axis=1)

    ssb_per_recruit = per_recruit(unfished.spawning)
    if evaluator.checking and not (ssb_per_recruit > 0).all():
        raise spec.error("no fish ever spawns. Check maturity and weight.", spec.choice())
    if recruitment.b0 is None:
        r0 = evaluator.number(recruitment, "r0", POSITIVE)
        b0 = r0 * ssb_per_recruit
    else:
        b0 = evaluator.number(recruitment, "b0", POSITIVE)
        r0 = b0 / ssb_per_recruit
    shape = 0.0 * r0
    if recruitment.curve in _STEEPNESS:
        shape = evaluator.number(recruitment, "steepness", _STEEPNESS[recruitment.curve])
    elif recruitment.curve == "hockey_stick":
        shape = evaluator.number(recruitment, "breakpoint", POSITIVE) / b0
        if evaluator.checking and (shape > 1).any():
            raise recruitment.error("the breakpoint is an SSB, and must not be above B0.", "breakpoint")
    exponent = None
    if recruitment.egg_exponent is not None:
        exponent = evaluator.get(recruitment, "egg_exponent", POSITIVE, by=("draw",))
    eggs0 = r0 * per_recruit(unfished.eggs(exponent))
    return StockRecruit(recruitment.curve, r0, b0, eggs0, shape, exponent, sex_shares, alive, xp)
