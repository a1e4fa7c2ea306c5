"""The age-structured operating model, as the engine sees it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.core.references import name_in
from mse.core.rules import FishingRules
from mse.core.streams import Streams
from mse.core.tiles import pad
from mse.models.age import checks
from mse.models.age.block import AgeBlock
from mse.models.age.descriptions import describe
from mse.models.age.future import tabled_years
from mse.models.age.parameters import Parameters, Specs
from mse.models.age.past_targets import real_catches
from mse.models.age.reference_points import reference_points
from mse.models.age.spec import AgeSpec
from mse.models.age.structure import Structure
from mse.models.age.tac_areas import tac_areas
from mse.models.age.variables import Variable, list_variables, point_names
from mse.models.draw_correlation import UsedColumns, is_chain
from mse.models.protocol import UNSOLVED, Columns, Outline
from mse.models.quantities import Axes, Evaluator
from mse.models.quantities.evaluator import in_chunks
from mse.models.real_data import note_real_catches
from mse.models.reference_values import reference_values


class AgeModel:
    def __init__(self, spec: AgeSpec, columns: Mapping[str, Floats], draws: int) -> None:
        """Read the model's tables and check every draw. `columns` are those of the draws."""
        self.spec, self.specs, self._structure = spec, Specs.of(spec), Structure.of(spec)
        structure, axes = self._structure, Axes(draws, spec.years.values, spec.sex_names, spec.ages.values)
        self.evaluator = Evaluator(axes, columns, units=spec.units.by_key(), divisions=structure.divisions)
        used = UsedColumns(columns)
        checker = replace(self.evaluator, columns=used, checking=True)
        self._tac_areas = tac_areas(self.specs, structure, checker)
        for chunk in in_chunks(np.arange(draws)):
            checks.check_values(Parameters(self.specs, replace(checker, rows=pad(chunk))), self._tac_areas)
        first = self.parameters(np.zeros(1, np.int64))
        self._longest = checks.warn_of_units(first.history)
        checks.warn_of_early_recruits(first.history)
        stored, more = list_variables(self.specs, structure, self._tac_areas)
        self._variables = {each.name: each for each in (*stored, *more, Variable(UNSOLVED))}
        areas = tuple(filter(None, structure.places))
        points, series = (
            point_names(spec, structure),
            tuple(name_in("dynamic_B0", each) for each in structure.places),
        )
        self._reference_values = reference_values(spec, (*points, *series), used, areas)
        later = {name: each.values[0, 0] for name, each in real_catches(first).items()}
        future = self.specs.projection.surveys
        self.outline = Outline(
            years=spec.years,
            draws=draws,
            fleets=tuple(spec.fleets),
            surveys=tuple(spec.surveys),
            variables=tuple(each.name for each in stored),
            more_variables=tuple(each.name for each in more),
            reference_points=(*points, *self._reference_values.by_draw),
            reference_series=series,
            named=self._reference_values.named,
            draws_are_a_chain=is_chain(used, self.evaluator.tables.values(), draws),
            real_catch_years=note_real_catches(later, spec.years.last + 1, spec.place("history")),
            unreported_fleets=tuple(name for name in spec.fleets if name not in spec.reporting_fleets),
            areas=areas,
            tac_areas=tuple(filter(None, structure.tac_areas)),
            unsurveyed={each.name or "": {*spec.surveys} - {*each.surveys} for each in self._tac_areas},
            without_recent_f=checks.without_recent_f(first),
            intervals={name: survey.interval for name, survey in future.items()},
            lags={name: survey.lag for name, survey in future.items()},
            tac_includes_discards=self.specs.projection.fishing.tac_on == "removals",
            bytes_per_replicate_year=_working_bytes(first),
        )

    def parameters(self, draws: Integers) -> Parameters:
        return Parameters(self.specs, replace(self.evaluator, rows=pad(draws)))

    def start(self, draws: Integers, streams: Streams, years: int) -> AgeBlock:
        return AgeBlock(self.parameters(draws), self._tac_areas, self._variables, streams, years)

    def check_rules(self, rules: FishingRules, area: str | None = None) -> None:
        checks.check_rules(rules, self.specs.projection, self._structure, area, self._longest)

    def reference_points(self, draws: Integers) -> dict[str, Floats]:
        chunks = ((self.parameters(chunk), len(chunk)) for chunk in in_chunks(draws))
        return reference_points(chunks, self.spec.place("recruitment")) | self._reference_values.of(draws)

    def describe(self, draws: Integers, rules: Mapping[str, FishingRules]) -> dict[str, Columns]:
        return describe(self.parameters(draws), len(draws), rules)


def _working_bytes(parameters: Parameters) -> int:
    """For each replicate and year. Schedules that vary by both draw and year are what takes room."""
    spec, (seasons, areas, groups) = parameters.specs.history, parameters.structure.shape
    schedules, gears = set(parameters.history.schedules.values()), len(spec.fleets) + len(spec.surveys)
    parts = [part for each in schedules for part in (each, *each.fleets.values(), *each.surveys.values())]
    arrays = [value for part in parts for value in vars(part).values() if isinstance(value, np.ndarray)]
    varying = max((a[0, 0].size for a in arrays if a.shape[0] > 1 and a.shape[1] > 1), default=0)
    fish, processes = len(spec.sex_names) * len(spec.ages.values), spec.processes
    changing = spec.projection.resample or tabled_years(parameters.specs.projection)
    if changing or processes.survival or processes.natural_mortality or processes.selectivity:
        varying = fish
    by_year = 3 * areas * (8 + len(spec.surveys) + 3 * seasons * len(spec.fleets))
    by_year += 3 * varying * (1 + gears) * len(schedules)
    by_year += 3 * sum(
        len(each.bins.edges if each.bins else spec.ages.values) for each in spec.compositions.values()
    )
    once = fish * (4 * areas * groups + 3 * gears * len(schedules))
    once += fish * areas * groups * seasons * (4 + gears) * bool(spec.compositions)
    return 8 * (by_year + once // (len(spec.years.values) + 20))
