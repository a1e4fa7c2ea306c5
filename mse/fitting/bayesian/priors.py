"""Priors, and the map from the sampler's unbounded coordinates to the columns of the draws."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpyro import distributions
from pydantic import model_validator
from scipy import special, stats

from mse.core.arrays import Floats
from mse.core.errors import unknown
from mse.core.spec import Name, Number, Positive, Range, Spec
from mse.fitting.jax_maths import Array, jax, jnp, xp


class Prior(Spec):
    shorthand = "fixed"
    one_of = ("normal", "lognormal", "beta", "uniform", "fixed")

    normal: tuple[Number, Positive] | None = None  # mean, SD
    lognormal: tuple[Positive, Positive] | None = None  # median, SD of the log
    beta: tuple[Positive, Positive] | None = None
    uniform: tuple[Number, Number] | None = None
    fixed: Number | None = None
    between: tuple[Number, Number] | None = None
    years: Range | None = None
    plus: Name | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in ("uniform", "between"):
            if (ends := getattr(self, key)) and ends[0] >= ends[1]:
                raise self.error("write [lowest, highest].", key)
        if self.between and self.fixed is not None:
            raise self.error("a fixed value takes no limits. Remove one of the two.", "between")
        if self.between and np.diff(self._untruncated.cdf(self.between))[0] < 1e-6:
            raise self.error("the prior has no weight inside these limits. Check the units.", "between")
        return self

    @cached_property
    def _untruncated(self) -> Any:
        if self.normal:
            return stats.norm(*self.normal)
        if self.lognormal:
            return stats.lognorm(self.lognormal[1], scale=self.lognormal[0])
        if self.beta:
            return stats.beta(*self.beta)
        assert self.uniform
        return stats.uniform(self.uniform[0], self.uniform[1] - self.uniform[0])

    def bounds(self) -> tuple[float, float]:
        low, high = self._untruncated.support()
        limits = self.between or (low, high)
        return float(max(low, limits[0])), float(min(high, limits[1]))

    def quantile(self, probability: Any) -> Floats:
        if self.fixed is not None:
            return np.full(np.shape(probability), self.fixed)
        distribution = self._untruncated
        low, high = distribution.cdf(self.bounds())
        return np.asarray(distribution.ppf(low + (high - low) * np.asarray(probability)))

    def log_density(self, value: Array) -> Array:
        """Up to the constant that truncation adds."""
        if self.normal:
            return distributions.Normal(*self.normal, validate_args=False).log_prob(value)
        if self.lognormal:
            median, sd = self.lognormal
            return distributions.LogNormal(math.log(median), sd, validate_args=False).log_prob(value)
        if self.beta:
            return jax.scipy.stats.beta.logpdf(value, *self.beta)
        return jnp.zeros_like(value)

    def columns(self, name: str) -> list[str]:
        return [f"{name}[{year}]" for year in self.years.values] if self.years else [name]


@dataclass(frozen=True)
class _Coordinates:
    """One prior's coordinates, shifted and scaled so that the prior is near a standard normal in them."""

    prior: Prior
    part: slice

    @cached_property
    def _scaling(self) -> tuple[float, float, float, float]:
        low, high = self.prior.bounds()
        values = self.prior.quantile(special.ndtr([-1.0, 0.0, 1.0]))
        if math.isfinite(high):
            values = special.logit((values - low) / (high - low))
        elif math.isfinite(low):
            values = np.log(values - low)
        return low, high, float(values[1]), float(values[2] - values[0]) / 2

    def constrain(self, position: Array) -> tuple[Array, Array]:
        """The values, and their log prior density in the sampler's coordinates."""
        low, high, centre, spread = self._scaling
        free = centre + spread * position[..., self.part]
        value, log_slope = free, jnp.zeros_like(free)
        if math.isfinite(high):
            value = low + (high - low) * jax.nn.sigmoid(free)
            log_slope = jax.nn.log_sigmoid(free) + jax.nn.log_sigmoid(-free)
        elif math.isfinite(low):
            value, log_slope = low + jnp.exp(free), free
        return value, jnp.sum(self.prior.log_density(value) + log_slope, axis=-1)


class Parameters:
    """Every column that has a prior. `free` names the estimated ones, in the sampler's order."""

    def __init__(self, priors: Mapping[str, Prior]) -> None:
        self.priors = dict(priors)
        self.added_to_others = {prior.plus for prior in priors.values() if prior.plus}
        self.free: list[str] = []
        self._coordinates: dict[str, _Coordinates] = {}
        self.owners: dict[str, str] = {}  # column -> the name of its prior
        for name, prior in priors.items():
            if prior.plus is not None and prior.plus not in self.owners:
                raise unknown("earlier parameter", prior.plus, self.owners, prior.place("plus"))
            columns = prior.columns(name)
            if twice := [column for column in columns if column in self.owners]:
                raise prior.error(f"'{twice[0]}' has two priors. Remove one, or shorten 'years'.")
            self.owners |= dict.fromkeys(columns, name)
            if prior.fixed is None:
                self._coordinates[name] = _Coordinates(
                    prior, slice(len(self.free), len(self.free) + len(columns))
                )
                self.free += columns

    def constrain(self, position: Array) -> tuple[dict[str, Array], Array]:
        """Each column's values, (..., 1), for positions (..., parameter), and the log prior density."""
        columns: dict[str, Array] = {}
        log_prior = 0.0
        for name, prior in self.priors.items():
            names = prior.columns(name)
            if prior.fixed is None:
                values, log_density = self._coordinates[name].constrain(position)
                log_prior += log_density
            else:
                values = np.full((*position.shape[:-1], len(names)), prior.fixed)
            if prior.plus is not None:
                values = values + columns[prior.plus]
            columns |= dict(zip(names, xp.split(values, len(names), axis=-1), strict=True))
        return columns, log_prior

    def at_quantiles(self, probabilities: Floats) -> dict[str, Floats]:
        """Each column at its prior's quantiles, which are (draw,) for all or (draw, column) for each."""
        rows = iter(np.broadcast_to(probabilities.T, (len(self.owners), len(probabilities))))
        columns: dict[str, Floats] = {}
        for name, prior in self.priors.items():
            names = prior.columns(name)
            offset = columns[prior.plus] if prior.plus else 0.0
            values = prior.quantile([next(rows) for _ in names]) + offset
            columns |= dict(zip(names, values, strict=True))
        return columns
