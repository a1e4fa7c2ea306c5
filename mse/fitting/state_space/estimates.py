"""A fit's estimates with their uncertainty, and the checks that say whether to trust them."""

from functools import cached_property

import numpy as np
import pandas as pd

from mse.assessment.state_space import banded
from mse.assessment.state_space.laplace import Marginal
from mse.assessment.state_space.likelihood import SERIES, log_summary, stock_of
from mse.assessment.state_space.model import Model
from mse.assessment.state_space.parameters import (
    CORRELATION,
    DISTANCE,
    HELD,
    PROPORTION,
    SD,
    FixedEffect,
    Point,
)
from mse.assessment.state_space.sources import Data
from mse.core.arrays import Flags, Floats
from mse.core.errors import first_few
from mse.core.inputs import warn
from mse.fitting.checks import GRADIENT, Check

FLAT = 0.01  # a curvature under this is a standard error above 10, on a link's scale
INTERVAL = 2.0  # standard errors on each side, as in SAM
SMALL_SD, _NEAR_END = 0.02, 0.01
_MOST_DRAWN_SE = 1.5  # beyond which a normal draw of a log gives absurd values
_STEP = 1e-5


def natural(effects: list[FixedEffect], theta: Floats) -> Floats:
    return np.array([each.link.natural(np, value) for each, value in zip(effects, theta, strict=True)])


def near_limits(effects: list[FixedEffect], theta: Floats) -> Flags:
    """The SDs that are near zero, and the correlations and proportions that are near an end of their range."""
    values = natural(effects, theta)
    near = {
        SD: values < SMALL_SD,
        CORRELATION: np.abs(values) > 1 - _NEAR_END,
        **dict.fromkeys((PROPORTION, DISTANCE), np.abs(values - 0.5) > 0.5 - _NEAR_END),
    }
    return np.array(
        [each.link in near and near[each.link][index] for index, each in enumerate(effects)], bool
    )


class Estimates:
    """`hessian` is that of the marginal likelihood, and `response` holds the best states' derivatives."""

    def __init__(self, model: Model, data: Data, best: Marginal, hessian: Floats, response: Floats) -> None:
        self.model, self.data, self.best, self.hessian, self.response = model, data, best, hessian, response
        self.at, self.states = Point(best.theta), best.states.reshape(model.shape)
        self.stock = stock_of(model, self.at, self.states)
        self.names = [each.name for each in model.fixed_effects]
        self.values = natural(self.model.fixed_effects, best.theta)
        # A fit may be right with a parameter at the end of its range, where it has no standard error.
        self.at_limit = (np.abs(hessian.diagonal()) < FLAT) & near_limits(model.fixed_effects, best.theta)
        self.informed, self.uninformed = ~self.at_limit, list[list[str]]()
        while self.informed.any():
            curvatures, axes = np.linalg.eigh(hessian[np.ix_(self.informed, self.informed)])
            if curvatures[0] >= FLAT:
                break
            weights = np.zeros(len(self.names))
            weights[self.informed] = np.abs(axes[:, 0])
            order = np.argsort(-weights, kind="stable")
            self.uninformed.append([self.names[i] for i in order if weights[i] > weights.max() / 3])
            self.informed[order[0]] = False

    @property
    def negative_log_likelihood(self) -> float:
        return self.best.value

    @property
    def aic(self) -> float:
        return 2 * self.best.value + 2 * len(self.names)

    @property
    def converged(self) -> bool:
        return all(check.passed for check in self.checks)

    @cached_property
    def checks(self) -> list[Check]:
        slopes = np.abs(np.append(self.best.gradient * ~self.at_limit, 0.0))
        steepest = [*self.names, ""][int(slopes.argmax())]
        vague = first_few(list(dict.fromkeys(name for each in self.uninformed for name in each)), 6)
        curve = self.model.recruitment
        remedy = "Hold one of those at a number, or join it to another group."
        if curve.reads_ssb and not all(
            self.informed[i] for i in (curve.alpha.index.item(), curve.beta.index.item()) if i != HELD
        ):
            remedy += " For a stock-recruit curve, choose the curve mean or random_walk instead."
        return [
            Check(
                "largest gradient", float(slopes.max()), f"under {GRADIENT}", bool(slopes.max() < GRADIENT), steepest,
                "Hold that parameter at a number or simplify the model, and check the data.",
            ),
            Check(
                "number of parameters that the data cannot inform", len(self.uninformed), "0", not self.uninformed,
                vague, remedy,
            ),
        ]  # fmt: skip

    def warn_of_limits(self) -> None:
        for effect, value, at_limit in zip(self.model.fixed_effects, self.values, self.at_limit, strict=True):
            if effect.link == SD and (at_limit or value < SMALL_SD / 4):
                warn(
                    f"the SD {effect.name} has collapsed to zero ({value:.2g}). The fit takes that part of the model "
                    "to be exact, so its intervals may be too narrow. Hold the SD at a number, or share it with "
                    "another group.",
                    effect.place,
                )
            elif at_limit:
                warn(
                    f"{effect.name} has gone to the end of its range ({value:.4f}), so it has no standard error. You "
                    "can hold it at a number.",
                    effect.place,
                )

    def _covariance(self, free: Flags) -> Floats:
        covariance = np.zeros_like(self.hessian)
        covariance[np.ix_(free, free)] = np.linalg.inv(self.hessian[np.ix_(free, free)])
        return covariance

    @cached_property
    def covariance(self) -> Floats:
        """Of the fixed effects on their links' scales; zero for those without a standard error."""
        return self._covariance(self.informed)

    def parameters(self) -> pd.DataFrame:
        se = np.where(self.informed, np.sqrt(self.covariance.diagonal()), np.nan)
        with np.errstate(over="ignore"):
            lower, upper = np.sort(
                [
                    natural(self.model.fixed_effects, self.best.theta + sign * INTERVAL * se)
                    for sign in (-1, 1)
                ],
                axis=0,
            )
        return pd.DataFrame(
            {"parameter": self.names, "estimate": self.values, "lower": lower, "upper": upper, "link_se": se}
        )

    @cached_property
    def summary(self) -> tuple[Floats, Floats]:
        """`log_summary` and its standard errors, by the delta method.

        The states' covariance is H^-1 + D V D', where D is the `response` and V the fixed effects' covariance.
        """
        model, (theta, _, _, states, factor) = self.model, self.best
        years, each_year = model.shape

        def slope(in_states: Floats, in_theta: Floats) -> Floats:
            above, below = (
                log_summary(model, states + s * in_states, theta + s * in_theta) for s in (_STEP, -_STEP)
            )
            return (above - below) / (2 * _STEP)

        # A year's values depend on that year's states alone, so one difference serves all years.
        by_state = np.stack(
            [slope(np.tile(column, years), 0 * theta) for column in np.eye(each_year)], axis=-1
        )
        row, column = np.indices((each_year, each_year))
        inverse = banded.inverse_in_band(factor).reshape(years, each_year, -1)
        variance = np.einsum(
            "syi,yij,syj->sy", by_state, inverse[:, np.minimum(row, column), abs(row - column)], by_state
        )
        moves = zip(self.response.T, np.eye(len(theta)), strict=True)
        total = np.array([slope(*each) for each in moves]).reshape(len(theta), *variance.shape)
        variance += (np.tensordot(self.covariance, total, 1) * total).sum(axis=0)
        return log_summary(model, states, theta), np.sqrt(variance)

    def history(self) -> pd.DataFrame:
        logs, se = (each[: len(SERIES)].ravel() for each in self.summary)
        keys = {
            "variable": np.repeat(SERIES, len(self.model.years)),
            "year": np.tile(self.model.years, len(SERIES)),
        }
        with np.errstate(over="ignore"):
            ends = {"lower": np.exp(logs - INTERVAL * se), "upper": np.exp(logs + INTERVAL * se)}
        return pd.DataFrame({**keys, "estimate": np.exp(logs), **ends, "log_se": se})

    def at_age(self) -> pd.DataFrame:
        years, ages = self.model.years, self.model.ages
        (numbers, f), (numbers_se, f_se) = (
            each[len(SERIES) :].reshape(2, len(ages), -1).swapaxes(1, 2).reshape(2, -1)
            for each in self.summary
        )
        keys = {"year": np.repeat(years, len(ages)), "age": np.tile(ages, len(years))}
        values = {
            "numbers": np.exp(numbers),
            "log_numbers_se": numbers_se,
            "f": np.where(f > -600, np.exp(f), 0.0),
            "log_f_se": f_se,
        }
        return pd.DataFrame({**keys, **values, "m": self.stock.m.ravel()})

    @cached_property
    def drawn(self) -> Flags:
        """The fixed effects that differ between draws."""
        return np.asarray(self.informed & (self.covariance.diagonal() <= _MOST_DRAWN_SE**2))

    def draws(
        self, count: int, random: np.random.Generator, *, of_parameters: bool = True
    ) -> tuple[Floats, Floats]:
        """Fixed effects and states from their joint normal approximation, each with a first axis of draws."""
        theta, _, _, states, factor = self.best
        scores, free = random.standard_normal((count, len(theta) + len(states))), self.drawn & of_parameters
        moves = np.zeros((count, len(theta)))
        root = np.linalg.cholesky(self._covariance(free)[np.ix_(free, free)])
        moves[:, free] = scores[:, : len(theta)][:, free] @ root.T
        own = np.array([banded.solve_upper(factor, each) for each in scores[:, len(theta) :]])
        return theta + moves, states + moves @ self.response.T + own
