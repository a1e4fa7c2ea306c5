"""The least that a kind of operating model must be. CONTRIBUTING.md points here.

A Schaefer stock: B' = (B + r B (1 - B / k) - catch) x error, with one survey and the same catch in each past year.
"""

from typing import Literal

import numpy as np

from mse.core.exchange import Observations
from mse.core.spec import NonNegative, Positive
from mse.models.protocol import REQUIRED_VARIABLES, SHORTFALL, UNSOLVED, Outline
from mse.models.spec import ModelSpec

VARIABLES = (*REQUIRED_VARIABLES, SHORTFALL, "index_survey")


class SchaeferSpec(ModelSpec):
    kind: Literal["schaefer"]
    r: Positive
    k: Positive
    past_catch: NonNegative


class SchaeferModel:
    def __init__(self, spec, columns, draws):
        self.spec = spec
        self.outline = Outline(
            years=spec.years,
            draws=draws,
            fleets=(),
            surveys=("survey",),
            variables=VARIABLES,
            more_variables=(),
            reference_points=("B0", "Bmsy", "MSY", "Umsy"),
            reference_series=(),
        )

    def check_rules(self, rules, area=None):
        """A real model would refuse the size limits that it cannot apply."""

    def reference_points(self, draws):
        r, k = self.spec.r, self.spec.k
        points = {"B0": k, "Bmsy": k / 2, "MSY": r * k / 4, "Umsy": r / 2}
        return {name: np.full(len(draws), value) for name, value in points.items()}

    def describe(self, draws, rules):
        rate = np.linspace(0, self.spec.r, 20)
        ssb = self.spec.k * (1 - rate / self.spec.r)
        curve = {"f": -np.log1p(-rate), "ssb": ssb, "catch": rate * ssb}
        return {"yield_curve": {name: values.tolist() for name, values in curve.items()}}

    def start(self, draws, streams, years):
        return SchaeferBlock(self.spec, streams, years)


class SchaeferBlock:
    reference_series = {}

    def __init__(self, spec, streams, years):
        self.spec, self.past = spec, len(spec.years.values)
        every_year = range(spec.years.first, spec.years.last + 1 + years)
        self.growth_error = streams.lognormal("growth", every_year, 0.1)
        self.survey_error = streams.lognormal("survey", every_year, 0.2)
        self.values = {name: np.zeros(self.growth_error.shape) for name in (*VARIABLES, UNSOLVED)}
        self.biomass = np.full(streams.count, spec.k)
        for step in range(self.past):
            self.biomass = self.year(self.values, self.biomass, step, spec.past_catch)

    def year(self, values, biomass, step, tac):
        """Records the year, and returns the next one's biomass."""
        catch = np.minimum(tac, 0.5 * biomass)
        for name, value in {
            "ssb": biomass,
            "biomass": biomass,
            "tac": tac,
            "landings": catch,
            SHORTFALL: tac - catch,
            "index_survey": 0.01 * biomass * self.survey_error[:, step],
        }.items():
            values[name][:, step] = value
        growth = self.spec.r * biomass * (1 - biomass / self.spec.k)
        return (biomass + growth - catch) * self.growth_error[:, step]

    def catch_over_tac(self, area):
        return 1.0

    def history(self, variable):
        return self.values[variable][:, : self.past]

    def begin(self, *, by_replicate=False):
        return SchaeferRun(self)


class SchaeferRun:
    def __init__(self, block):
        self.block, self.biomass, self.step, self.state = block, block.biomass, block.past, {}
        self.values = {name: values.copy() for name, values in block.values.items()}

    def observe(self):
        first, known = self.block.spec.years.first, slice(self.step)
        seen = Observations(
            year=first + self.step,
            years=np.arange(first, first + self.step),
            indices={"survey": self.values["index_survey"][:, known]},
            landings=self.values["landings"][:, known],
            tacs=self.values["tac"][:, known],
            state=self.state,
        )
        return [seen]

    def truth(self, rules=None):
        return [dict.fromkeys(("ssb", "biomass", "legal_biomass"), self.biomass)]

    def tac_at(self, rate, target, unreported, *, area=0, rules=None):
        return (-np.expm1(-target) if rate == "f" else target) * self.biomass

    def advance(self, advice):
        self.biomass = self.block.year(self.values, self.biomass, self.step, advice[0].tac)
        self.step += 1

    def series(self, variable):
        return self.values[variable][:, self.block.past :]
