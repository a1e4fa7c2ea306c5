"""The simulator's year again, in a form that can be differentiated.

Arrays end in (sex, age), or (fleet, sex, age). A leading axis holds years, or trial equilibria.
"""

from functools import cached_property
from typing import NamedTuple

from mse.fitting.jax_maths import TINY, Array, jax, jnp, xp
from mse.models.age.conditions import Conditions

SERIES = (
    "ssb", "depletion", "biomass", "legal_biomass", "recruits", "exploitation_rate", "f", "dead_discards",
)  # fmt: skip

_TOLERANCE = 1e-9  # of the last Newton step but one, which leaves about its square
_MOST_STEPS = 40


def by_fleet(conditions: Conditions, parts: list[Array]) -> Array:
    """From the schedule's (1, year, sex, age) for each fleet, to (year, fleet, sex, age)."""
    ones = xp.ones((1, 1, len(conditions.spec.sex_names), len(conditions.spec.ages.values)))
    return xp.stack(xp.broadcast_arrays(*(part * ones for part in parts)), axis=2)[0]


def total(values: Array) -> Array:
    return values.sum(axis=(-2, -1))


class PerUnitRate(NamedTuple):
    """What a fishing rate of 1 does to one exposed fish, (year, fleet, sex, age)."""

    kills: Array
    landed: Array
    discarded: Array

    @classmethod
    def of(cls, conditions: Conditions) -> "PerUnitRate":
        fleets = conditions.schedule.fleets
        caught = [
            (gear.selectivity, conditions.schedule.per_fish_caught(name)) for name, gear in fleets.items()
        ]
        return cls(
            by_fleet(conditions, [selectivity * fish.deaths for selectivity, fish in caught]),
            by_fleet(conditions, [selectivity * fish.landed for selectivity, fish in caught]),
            by_fleet(conditions, [selectivity * fish.discarded for selectivity, fish in caught]),
        )


class Mortality:
    """A year's deaths, given each fleet's fishing rate."""

    def __init__(self, equation: str, natural: Array, kills: Array, rates: Array) -> None:
        self.natural, self._continuous = natural, equation == "baranov"
        deaths = [rates[..., i, None, None] * kills[..., i, :, :] for i in range(kills.shape[-3])]
        left = [xp.ones(deaths[0].shape)]  # as each fleet starts, and after the last
        if self._continuous:
            self.fishing: Array = sum(deaths)
            z = natural + self.fishing
            self._exposed = [-xp.expm1(-z) / z] * len(deaths)
            return
        for share in deaths:
            left.append(left[-1] * (1 - share) if equation == "pulse" else left[-1] - share)
        self._left = left[-1]
        self.fishing = -xp.log(xp.maximum(left[-1], TINY))
        self._exposed = [
            xp.exp(-natural / 2) * (each if equation == "pulse" else left[0]) for each in left[:-1]
        ]

    @property
    def exposed(self) -> Array:
        """The share of the year's first numbers that each fleet fishes on."""
        return xp.stack(self._exposed, axis=-3)

    def surviving(self, natural_time: Array = 1.0, fishing_time: Array = 1.0) -> Array:
        if self._continuous:
            return xp.exp(-natural_time * self.natural - fishing_time * self.fishing)
        return xp.exp(-natural_time * self.natural) * xp.where(fishing_time > 0.5, self._left, 1.0)


class CatchTargets(NamedTuple):
    """One year's catches. A fleet's rate is `targets` over sum(exposed fish * `weights`), up to `limits`."""

    kills: Array
    weights: Array
    targets: Array
    limits: Array


def solve_rates(
    equation: str, cap: float, given: Array, numbers: Array, natural: Array, catches: CatchTargets
) -> Array:
    """Each fleet's rate in one year. Where `given`, the target is the rate itself."""
    if equation == "baranov":
        return _baranov(given, numbers, natural, catches)
    exposed, rates = numbers * xp.exp(-natural / 2), []
    for fleet, is_given in enumerate(given):
        available = 1.0 if is_given else total(exposed * catches.weights[fleet]) + TINY
        rates.append(xp.minimum(catches.targets[fleet] / available, catches.limits[fleet]))
        if equation == "pulse":
            exposed = exposed * (1 - rates[-1] * catches.kills[fleet])
    if equation == "pulse":
        return xp.stack(rates)
    together = xp.stack(rates)
    return together * cap / xp.maximum((together[:, None, None] * catches.kills).sum(axis=0).max(), cap)


def _baranov(given: Array, numbers: Array, natural: Array, catches: CatchTargets) -> Array:
    """Newton's method, outside the gradient. One more step from the solution carries the exact derivative."""

    def newton(rates: Array, numbers: Array, natural: Array, catches: CatchTargets) -> Array:
        z = natural + (rates[:, None, None] * catches.kills).sum(axis=0)
        survival = jnp.exp(-z)
        mean = (1 - survival) / z
        available = total(numbers * mean * catches.weights) + TINY
        wanted = jnp.where(given, catches.targets, jnp.minimum(catches.targets / available, catches.limits))
        slopes = total((numbers * (mean - survival) / z * catches.weights)[:, None] * catches.kills)
        sensitivity = jnp.where(given | (wanted >= catches.limits), 0.0, wanted / available)
        inverse = _invert(jax.lax.stop_gradient(jnp.eye(len(given)) - sensitivity[:, None] * slopes))
        return rates + (inverse * (wanted - rates)).sum(axis=1)

    fixed = jax.lax.stop_gradient((numbers, natural, catches))

    def improve(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        rates, _, steps = state
        moved = jnp.clip(newton(rates, *fixed), 0.0, jnp.where(given, fixed[2].targets, fixed[2].limits))
        return moved, jnp.abs(moved - rates).max(), steps + 1

    rates, _, _ = jax.lax.while_loop(
        lambda state: (state[1] ** 2 > _TOLERANCE) & (state[2] < _MOST_STEPS),
        improve,
        (jnp.zeros(len(given)), jnp.ones(()), 0),
    )
    # Only a catch that the stock cannot supply leaves the solver unsettled, and the step out of range.
    moved = newton(rates, numbers, natural, catches)
    return jnp.where(jnp.abs(moved - rates) < 1e-3, moved, rates)


def _invert(matrix: Array) -> Array:
    """Gauss-Jordan elimination, unrolled: for a few fleets it is much faster than a LAPACK call."""
    size = len(matrix)
    rows = jnp.concatenate([matrix, jnp.eye(size)], axis=1)
    for pivot in range(size):
        row = rows[pivot] / jnp.maximum(rows[pivot, pivot], 1e-4)
        rows = jnp.where(jnp.arange(size)[:, None] == pivot, row, rows - rows[:, pivot, None] * row)
    return rows[:, size:]


class State:
    """Numbers at the start of each year, the fishing rates, and all that can be measured from them."""

    def __init__(self, conditions: Conditions, per_rate: PerUnitRate, numbers: Array, rates: Array) -> None:
        self.conditions, self.per_rate, self.numbers, self.rates = conditions, per_rate, numbers, rates
        self.schedule = conditions.schedule
        self.natural = conditions.schedule.natural_mortality[0]
        self.mortality = Mortality(conditions.spec.fishing.equation, self.natural, per_rate.kills, rates)

    @cached_property
    def exposed(self) -> Array:
        return self.numbers[:, None] * self.mortality.exposed

    @cached_property
    def spawners(self) -> Array:
        times = (self.schedule.spawning_time[0], self.schedule.spawning_time_fishing[0])
        return self.numbers * self.mortality.surviving(*times)

    def catch(self, weights: Array) -> Array:
        """(year, fleet), for `weights` that include selectivity."""
        return self.rates * total(self.exposed * weights)

    def selected(self, gear: str) -> Array:
        """The fish that a survey sees, or that a fleet would catch at a rate of 1."""
        if survey := self.schedule.surveys.get(gear):
            timing = survey.timing[0]
            return self.numbers * self.mortality.surviving(timing, timing) * survey.selectivity[0]
        fleets = self.schedule.fleets
        return self.exposed[:, list(fleets).index(gear)] * fleets[gear].selectivity[0]

    def vulnerable(self, gear: str) -> Array:
        part = self.schedule.surveys.get(gear) or self.schedule.fleets[gear]
        return total(self.selected(gear) * part.weight[0])

    def series(self, name: str) -> Array:
        """One of `SERIES`, or `vulnerable_SURVEY`."""
        schedule, spec = self.schedule, self.conditions.spec
        match name:
            case "ssb":
                return total(self.spawners * schedule.spawning[0])
            case "depletion":
                return self.series("ssb") / self.conditions.stock_recruit.b0
            case "biomass":
                return total(self.numbers * schedule.weight[0])
            case "legal_biomass":
                return total(self.numbers * schedule.legal_weight()[0])
            case "recruits":
                return self.numbers[..., 0].sum(axis=-1)
            case "exploitation_rate":
                return self.catch(self.per_rate.landed).sum(axis=-1) / (self.series("legal_biomass") + TINY)
            case "dead_discards":
                return self.catch(self.per_rate.discarded).sum(axis=-1)
            case "f" if spec.fishing.f_is_multiplier:
                rate = self.rates.sum(axis=-1)
                return rate if spec.fishing.equation == "baranov" else -xp.log1p(-rate)
            case "f" if ages := spec.fishing.f_ages:
                chosen = slice(ages.first - spec.ages.first, ages.last - spec.ages.first + 1)
                return self.mortality.fishing[..., chosen].mean(axis=(-2, -1))
            case "f":
                return self.mortality.fishing.max(axis=(-2, -1))
        return self.vulnerable(name.removeprefix("vulnerable_"))
