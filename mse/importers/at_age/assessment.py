"""What a source says of a stock by year and age, in the source's own units.

A `ByAge` value is a number, or an array that broadcasts to (draw, year, age): so (age,), (year, age),
(draw, 1, age) or (draw, year, age). A `ByYear` value is (year,) or (draw, year), and a `ByDraw` value is a number
or (draw,). NaN marks a missing value. Once `gaps.completed` has seen an assessment, its arrays have all their axes.
"""

from __future__ import annotations  # `axes` tells the kinds of value by the names of their types

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import Place
from mse.core.spec import Span
from mse.importers.comparison import CLOSE

ByAge = Any
ByYear = Any
ByDraw = Any


@dataclass(frozen=True, kw_only=True)
class Errors:
    """Normal errors of logs. `sd` is the stationary SD, or that of one step of a walk."""

    sd: ByAge  # the same in every year
    age_correlation: ByDraw = 0.0  # between neighbours, as AR(1)
    autocorrelation: ByDraw = 0.0
    bias_correction: bool = False  # whether their mean is -sd**2 / 2
    random_walk: bool = False  # for natural mortality only


@dataclass(frozen=True, kw_only=True)
class StockRecruit:
    """Recruits from the SSB, S, of as many years before as the first age.

    beverton_holt  alpha S / (1 + beta S)           hockey_stick  alpha min(S, 1 / beta)
    shepherd       alpha S / (1 + (beta S)**power)  mean          alpha
    ricker         alpha S exp(-beta S)             random_walk   last year's recruits
    """

    curve: Literal["beverton_holt", "shepherd", "ricker", "hockey_stick", "mean", "random_walk"]
    alpha: ByDraw = 1.0
    beta: ByDraw = 1.0
    power: ByDraw = 1.0
    sd: ByDraw = None  # stationary, or of one step of a walk. If None, it is estimated from the residuals
    autocorrelation: ByDraw = 0.0
    bias_correction: bool = False  # True if the curve gives mean recruits, and False if the median

    @classmethod
    def of_steepness(
        cls,
        curve: Literal["beverton_holt", "ricker"],
        r0: ByDraw,
        steepness: ByDraw,
        b0: ByDraw,
        **errors: Any,
    ) -> StockRecruit:
        """`b0` is the unfished SSB by which the source scales its curve."""
        slope = (5 * steepness) ** 1.25 if curve == "ricker" else 4 * steepness / (1 - steepness + 1e-12)
        bend = np.log(slope) if curve == "ricker" else slope - 1
        return cls(curve=curve, alpha=slope * r0 / b0, beta=bend / b0, **errors)


@dataclass(frozen=True, kw_only=True)
class Fleet:
    name: str
    f: ByAge  # of landings and dead discards together
    landings_weight: ByAge
    landed_fraction: ByAge = 1.0  # of the fish that it kills; 0 for a fleet of discards alone
    discard_weight: ByAge = None  # if None, that of the landings
    reported_fraction: ByAge = 1.0  # reported over true landings, where the source scales its catches
    steps: Errors | None = None  # of a random walk in log F at age
    effort: float | None = (
        None  # its highest F at age in the source's reference points, if they fix the ratios
    )


@dataclass(frozen=True, kw_only=True)
class SurveyAtAge:
    """observed = catchability x numbers at the time of the survey."""

    name: str
    timing: float
    observed: ByAge  # (year, age), on the assessment's years and ages
    catchability: ByAge = (
        None  # the same in every year, and 0 or NaN at ages not seen. If None, it is estimated
    )
    errors: Errors | None = None  # if None, they are estimated
    plus_group: bool = False  # whether the oldest age that it sees holds the older ones too
    independent: bool = True  # False for a fishery's catch rate


@dataclass(frozen=True, kw_only=True)
class SurveyTotal:
    """observed = catchability x the sum over ages of selectivity x what it measures, at the time of the survey.

    An index of SSB is taken at spawning, whatever its `timing`.
    """

    name: str
    timing: float
    observed: ByYear  # (year,)
    measures: Literal["biomass", "numbers", "ssb"] = "biomass"
    selectivity: ByAge = 1.0
    weight: ByAge = None  # for biomass; if None, the stock's
    catchability: ByDraw = None  # if None, each draw's is estimated from the observed values
    sd: ByDraw = None  # likewise
    hyperstability: ByDraw = None  # the exponent on abundance. Catchability is then estimated
    independent: bool = True  # False for a fishery's catch rate


@dataclass(frozen=True, kw_only=True)
class Assessment:
    title: str  # what it is, such as "SAM fit"
    place: Place  # the source, for messages
    places: Mapping[str, Place] = field(default_factory=dict)  # of any fields that have their own
    years: range
    ages: range
    plus_group: bool = True
    units: str | None = None  # of numbers times weight, if the source states it

    numbers: ByAge  # at the start of the year. It alone may have one more year
    m: ByAge
    weight: ByAge
    maturity: ByAge = None
    fecundity: ByAge = None  # what one fish adds to SSB, in place of weight times maturity
    spawning_time: ByAge = 0.0  # the share of M before spawning
    spawning_time_fishing: ByAge = None  # that of F; if None, the same
    fleets: Sequence[Fleet]
    tac_on: Literal["removals", "landings"] = "removals"
    f_ages: Span | None = None
    surveys: Sequence[SurveyAtAge | SurveyTotal] = ()

    # The source's own processes. Those that it lacks are estimated from the tables.
    recruitment: StockRecruit | None = None
    survival_errors: Errors | None = None
    mortality_errors: Errors | None = None
    numbers_errors: Errors | None = None  # of the last year's numbers, where there are no draws

    # The source's own results, to check the model against.
    ssb: ByYear = None
    log_ssb_sd: ByYear = None
    ssb_tolerance: float = CLOSE
    biomass: ByYear = None  # at the start of the year
    landings: ByYear = None  # as the source predicts them
    removals: ByYear = None  # likewise, with the dead discards
    reference_points: Mapping[str, float] = field(
        default_factory=dict
    )  # under the model's names, such as Fmsy
    same_basis: bool = False  # whether they are defined as the model's are. If not, they are only shown
    reference_settings: Mapping[str, Any] = field(
        default_factory=dict
    )  # keys of the model's `reference_points`

    summary: Sequence[str] = ()  # what the reader chose
    warnings: Sequence[str] = ()

    def place_of(self, key: str) -> Place:
        return self.places.get(key, Place(self.place.file, self.place.line, key.replace("_", " ")))

    @property
    def f(self) -> Floats:
        return np.asarray(sum(fleet.f for fleet in self.fleets))

    @property
    def spawning_output(self) -> Floats:
        """What one fish adds to SSB."""
        return np.asarray(self.weight * self.maturity if self.fecundity is None else self.fecundity)

    def alive(self, natural: ByAge, fishing: ByAge) -> Floats:
        """Numbers after these shares of the year's M and F."""
        start = self.numbers[..., : len(self.years), :]
        return np.asarray(start * np.exp(-natural * self.m - fishing * self.f))

    def ssb_at_age(self) -> Floats:
        fishing = self.spawning_time if self.spawning_time_fishing is None else self.spawning_time_fishing
        return np.asarray(self.alive(self.spawning_time, fishing) * self.spawning_output)

    def spawning_biomass(self) -> Floats:
        return np.asarray(self.ssb_at_age().sum(axis=-1))

    def seen_by(self, survey: SurveyTotal) -> Floats:
        """Its expected index at a catchability of 1, by year or by draw and year."""
        fish = self.ssb_at_age() if survey.measures == "ssb" else self.alive(survey.timing, survey.timing)
        if survey.measures == "biomass":
            fish = fish * (self.weight if survey.weight is None else survey.weight)
        return np.asarray((fish * survey.selectivity).sum(axis=-1))

    def killed_by(self, fleet: Fleet) -> Floats:
        """Baranov's catch, in numbers."""
        total = self.f + self.m
        return np.asarray(self.alive(0, 0) * fleet.f / total * -np.expm1(-total))
