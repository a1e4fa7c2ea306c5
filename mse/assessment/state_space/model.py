"""The structure of a state-space model.

Its random effects, the states, are a table with a row for each year. The first columns are the log numbers at age.
The fleets' log F, the errors of selectivity and the surveys' year effects name their own columns.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from mse.assessment.state_space.parameters import FixedEffect, Parameter
from mse.assessment.state_space.sources import AtAge, Source, Total
from mse.core.arrays import Flags, Floats, Integers


@dataclass(frozen=True, kw_only=True)
class Errors:
    """Normal errors by year and by group of ages. `sd` is the stationary SD."""

    sd: Parameter
    autocorrelation: Parameter
    age_correlation: Parameter
    neighbours: Flags  # (group, group): the younger groups on which each depends directly
    bias_correction: bool = False


def neighbours(groups: int, *, constant: bool = False, apart: int = 0) -> Flags:
    """The group before under AR(1), and all before under a `constant` correlation. The first `apart` have none."""
    linked = np.tri(groups, k=-1, dtype=bool) if constant else np.eye(groups, k=-1, dtype=bool)
    linked[:, :apart] = False
    return linked


@dataclass(frozen=True, kw_only=True)
class Recruitment:
    curve: Literal["random_walk", "mean", "beverton_holt", "ricker"]
    alpha: Parameter  # the mean itself, if there is no curve; 1 for a walk
    beta: Parameter
    errors: Errors
    coupled: bool  # whether its errors take the correlations of the survival errors, as their first age

    @property
    def reads_ssb(self) -> bool:
        return self.curve in ("beverton_holt", "ricker")


@dataclass(frozen=True, kw_only=True)
class GroupStates:
    """Random effects of which each group of ages has one a year."""

    columns: slice
    members: Flags  # (group, age)
    errors: Errors

    @property
    def column_of_age(self) -> Integers:
        """-1 for an age that is in no group."""
        return np.where(self.members.any(axis=0), self.columns.start + self.members.argmax(axis=0), -1)


@dataclass(frozen=True, kw_only=True)
class Logistic:
    x50: Parameter
    step: Parameter
    x50_errors: GroupStates | None
    falling: tuple[Parameter, Parameter] | None  # x50 and step


Selectivity = Parameter | Logistic


@dataclass(frozen=True, kw_only=True)
class Fleet:
    """F is `level` times selectivity, times the exponential of any states."""

    name: str
    process: Literal["random_walk", "autoregressive", "by_year"]
    level: Parameter
    states: GroupStates | None
    starts: Flags  # (year,): where the process begins afresh
    selectivity: Selectivity
    catch_scale: Parameter


@dataclass(frozen=True, kw_only=True)
class Survey:
    name: str
    timing: Floats
    q: Parameter
    selectivity: Selectivity
    year_effects: GroupStates | None
    measures_ssb: bool


@dataclass(frozen=True, kw_only=True)
class Model:
    years: range
    ages: range
    f_ages: slice  # positions
    natural_mortality: Floats
    covariates: list[tuple[Floats, Parameter]]  # each with its effect on log M
    weight: Floats
    maturity: Floats
    spawning_time: Floats
    spawning_time_fishing: Floats
    recruitment: Recruitment
    survival: Errors
    first_numbers: Parameter | None  # if they are fixed effects
    fleets: list[Fleet]
    surveys: list[Survey]
    sources: list[Source]
    fixed_effects: list[FixedEffect]
    states_a_year: int

    @property
    def shape(self) -> tuple[int, int]:
        """Of the states."""
        return len(self.years), self.states_a_year

    @property
    def indices(self) -> list[tuple[Survey, AtAge | Total]]:
        """The data that measure abundance, each with its survey."""
        surveys = {each.name: each for each in self.surveys}
        return [
            (surveys[each.gear], each)
            for each in self.sources
            if each.gear in surveys and isinstance(each, AtAge | Total)
        ]

    @property
    def reach(self) -> int:
        """The most years between two states that share a term of the likelihood."""
        lag = max(1, self.ages[0] * self.recruitment.reads_ssb)
        return lag + (
            not self.recruitment.errors.autocorrelation.is_zero or not self.survival.autocorrelation.is_zero
        )

    @property
    def spawning_years(self) -> Integers:
        """The row of the SSB behind each year's recruits. Those spawned before the first year take its SSB."""
        return np.maximum(np.arange(len(self.years)) - self.ages[0], 0)

    @property
    def flat_states(self) -> int:
        """How many states have no density of their own."""
        walks = (fleet for fleet in self.fleets if fleet.process == "random_walk")
        of_f = sum(int(fleet.starts.sum()) * len(fleet.states.members) for fleet in walks if fleet.states)
        return of_f + len(self.ages) * (self.first_numbers is None)
