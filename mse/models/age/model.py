"""The age-structured operating model, as the engine sees it."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.core.errors import unknown
from mse.core.inputs import warn
from mse.core.rules import FishingRules
from mse.core.spec import Spec
from mse.core.streams import Streams
from mse.core.tiles import pad
from mse.models.age import processes
from mse.models.age.block import AgeBlock
from mse.models.age.compositions.sampler import CompositionSampler
from mse.models.age.conditions import Conditions, Regime, Specs
from mse.models.age.equilibrium import Equilibria
from mse.models.age.reference_points import POINTS, reference_points
from mse.models.age.spec import AgeSpec
from mse.models.age.year import Rows
from mse.models.draw_correlation import UsedColumns, is_chain
from mse.models.implementation import catch_multipliers
from mse.models.protocol import Columns, Outline
from mse.models.quantities import Axes, Evaluator
from mse.models.quantities.evaluator import BY_YEAR, CORRELATION, NON_NEGATIVE, in_chunks
from mse.models.real_data import note_real_catches
from mse.models.reference_values import reference_values
from mse.models.surveys import Survey


class AgeModel:
    def __init__(self, spec: AgeSpec, columns: Mapping[str, Floats], draws: int) -> None:
        """Read the model's tables and check every draw. `columns` are those of the draws."""
        self.spec, self.specs = spec, Specs.of(spec)
        axes = Axes(draws, spec.years.values, spec.sex_names, spec.ages.values)
        self.evaluator = Evaluator(axes, columns, units=spec.units.by_key())
        used = UsedColumns(columns)
        checker = replace(self.evaluator, columns=used, checking=True)
        for chunk in in_chunks(np.arange(draws)):
            _check(Conditions(self.specs, replace(checker, rows=chunk)))
        first = Conditions(self.specs, replace(self.evaluator, rows=np.zeros(1, np.int64)))
        self._longest = _warn_of_units(first)
        future = self.specs.projection.surveys
        self._surveys = [Survey(name, survey, future[name], checker) for name, survey in spec.surveys.items()]
        fleets, surveys = tuple(spec.fleets), tuple(spec.surveys)
        self._rows = Rows(fleets, surveys)
        indices = (f"index_{name}" for name in surveys)
        variables = ["tac", *self._rows.named, "exploitation_rate", *indices, "removals"]
        more = list(self._rows.detailed)
        unreported = any(len(each.reporting_fleets) < len(fleets) for each in self.specs)
        misreports = (
            unreported or spec.implementation.misreports or spec.history.reported_landings is not None
        )
        (variables if misreports else more).append("reported_landings")
        (variables if spec.processes.natural_mortality else more).append("natural_mortality")
        if spec.implementation.managed_area is not None:
            variables.append("managed_tac")
        points = (*POINTS, *(f"{name}_at_msy" for name in surveys))
        self._reference_values = reference_values(spec, (*points, "dynamic_B0"), used)
        self.outline = Outline(
            years=spec.years,
            draws=draws,
            fleets=fleets,
            surveys=surveys,
            variables=tuple(variables),
            more_variables=tuple(more),
            reference_points=(*points, *self._reference_values.by_draw),
            reference_series=("dynamic_B0",),
            named=self._reference_values.named,
            draws_are_a_chain=is_chain(used, self.evaluator.tables.values(), draws),
            real_catch_years=note_real_catches(
                first.later_catches, spec.years.last + 1, spec.place("history")
            ),
            unreported_fleets=tuple(name for name in fleets if name not in spec.reporting_fleets),
            intervals={name: survey.interval for name, survey in future.items()},
            lags={name: survey.lag for name, survey in future.items()},
            tac_includes_discards=self.specs.projection.fishing.tac_on == "removals",
            bytes_per_replicate_year=self._working_bytes(),
        )

    def conditions(self, draws: Integers) -> Conditions:
        return Conditions(self.specs, replace(self.evaluator, rows=pad(draws)))

    def start(self, draws: Integers, streams: Streams, years: int) -> AgeBlock:
        return AgeBlock(self.conditions(draws), self._surveys, self._rows, streams, years)

    def check_rules(self, rules: FishingRules) -> None:
        spec = self.specs.projection
        for key in ("fleets", "shares"):
            for name in getattr(rules, key) or {}:
                if name not in spec.fleets:
                    raise unknown("fleet", name, spec.fleets, rules.place(key, name))
        for name, fleet in spec.fleets.items():
            if fleet.unreported is not None and name in (rules.shares or {}):
                raise rules.error(f"{name} fishes outside the TAC. Remove its share.", "shares", name)
            if fleet.unreported is None and rules.shares and name not in rules.shares:
                raise rules.error(f"there is no share for {name}. Give every fleet one, if only 0.", "shares")
            own = rules.for_fleet(name)
            _warn_of_size(own, "minimum_size", own.minimum_size, self._longest)
            for key in (key for key in own.given() if key != "full_retention"):
                if not spec.has_lengths:
                    raise own.error("a size rule needs 'length' and 'length_cv' in the operating model.", key)
                if fleet.release_mortality is None:
                    raise own.error(
                        f"fleet {name} would release fish. Give it a 'release_mortality' in the model.", key
                    )

    def reference_points(self, draws: Integers) -> dict[str, Floats]:
        chunks = ((self.conditions(chunk), len(chunk)) for chunk in in_chunks(draws))
        return reference_points(
            chunks, self._rows, self.spec.place("recruitment")
        ) | self._reference_values.of(draws)

    def describe(self, draws: Integers, rules: Mapping[str, FishingRules]) -> dict[str, Columns]:
        """Medians over `draws`. Release is that of the fleet with the largest share."""
        conditions, count = self.conditions(draws), len(draws)
        states = Equilibria(conditions, self._rows).yield_curve()
        curve: Columns = {
            name: [float(np.median(getattr(state, name)[:count])) for state in states]
            for name in ("f", "ssb", "catch")
        }
        spec, schedule, _ = conditions.projection
        fleet = self.outline.fleets[conditions.shares(spec).mean(axis=1).argmax()]
        shape = (len(pad(draws)), 1, len(spec.sex_names), len(spec.ages.values))
        rows = []
        for name, each in rules.items():
            released = 1 - np.broadcast_to(schedule.per_fish_caught(fleet, each.for_fleet(fleet)).kept, shape)
            for sex, values in zip(spec.sex_names, np.median(released[:count, 0], axis=0), strict=True):
                rows += [
                    (name, fleet, sex, *pair) for pair in zip(spec.ages.values, values.tolist(), strict=True)
                ]
        tables, legal = {"yield_curve": curve}, schedule.legal_weight()
        own = [name for name in rules if not np.allclose(schedule.legal_weight(rules[name]), legal, 1e-6, 0)]
        if own:
            tables["own_legal_size"] = {"procedure": own}
        if any(row[-1] for row in rows):
            names = ("procedure", "fleet", "sex", "age", "probability")
            tables["release"] = dict(zip(names, map(list, zip(*rows, strict=True)), strict=True))
        return tables

    def _working_bytes(self) -> int:
        """Schedules that vary by both draw and year are what takes room."""
        schedule = self.conditions(np.zeros(1, np.int64)).history.schedule
        parts = [*schedule.fleets.values(), *schedule.surveys.values()]
        values = [value for part in [schedule, *parts] for value in vars(part).values()]
        arrays = [value for value in values if isinstance(value, np.ndarray)]
        varying = max((a[0, 0].size for a in arrays if a.shape[0] > 1 and a.shape[1] > 1), default=0)
        spec = self.spec
        fish = len(spec.sex_names) * len(spec.ages.values)
        if spec.processes.survival or spec.processes.natural_mortality or spec.processes.selectivity:
            varying = fish
        bins = sum(
            len(each.bins.edges if each.bins else spec.ages.values) for each in spec.compositions.values()
        )
        return 8 * (3 * self._rows.count + varying * 3 * (1 + len(parts)) + 3 * bins)


def _warn_of_units(conditions: Conditions) -> float:
    """Warn of percentages and of sizes in another unit, from one draw. Returns the greatest mean length."""
    spec, schedule, _ = conditions.history
    spreads = [
        (spec, "length_cv", 1),
        (spec.recruitment, "sd", 3),
        *((each, "sd", 3) for each in spec.surveys.values()),
    ]
    for owner, key, most in spreads:
        if isinstance(value := getattr(owner, key), int | float) and value > most:
            warn(f"{value:g} is a very large '{key}'. Write 10% as 0.1.", owner.place(key))
    longest = math.inf if schedule.length is None else float(schedule.length.max())
    _warn_of_size(spec, "legal_size", schedule.legal_size, longest)
    for name, fleet in spec.fleets.items():
        _warn_of_size(fleet, "minimum_size", schedule.fleets[name].minimum_size, longest)
    return longest


def _warn_of_size(owner: Spec, key: str, size: Floats | float | None, longest: float) -> None:
    if size is not None and np.max(size) > longest:
        warn(
            f"{np.max(size):g} is more than the greatest mean length, {longest:.3g}. Check the unit.",
            owner.place(key),
        )


def _check_meaning_of_f(regime: Regime) -> None:
    spec, schedule, _ = regime
    fishing, gears = spec.fishing, [gear.selectivity for gear in schedule.fleets.values()]
    if fishing.f_ages:
        ages = np.array(fishing.f_ages.values) - spec.ages.first
        if not any(each[..., ages % each.shape[3]].any() for each in gears):
            warn("no fleet catches these ages, so F is always 0. Choose others.", fishing.place("f_ages"))
    if (
        fishing.f_is_multiplier
        and fishing.equation != "baranov"
        and (len(gears) > 1 or gears[0].max(axis=(2, 3)).min() < 0.5)
    ):
        raise fishing.error(
            "under mid-year catches the multiplier is a share of the fish, so this needs one fleet, with a "
            "selectivity that peaks near 1. Remove this key.",
            "f_is_multiplier",
        )


def _check(conditions: Conditions) -> None:
    """Evaluate everything once: that reads each table, and refuses values out of range."""
    specs, evaluator = conditions.specs, conditions.evaluator
    for part in ("history", "projection", "equilibrium", "targets", "first_numbers", "given_numbers"):
        getattr(conditions, part)
    for part in ("given_recruits", "deviations", "effort"):
        getattr(conditions, part)
    for regime in (conditions.projection, conditions.equilibrium):
        conditions.shares(regime.spec)
        _check_meaning_of_f(regime)
    if specs.projection.recruitment.sd is not None:
        evaluator.number(specs.projection.recruitment, "sd", NON_NEGATIVE)
    evaluator.number(specs.projection.recruitment, "autocorrelation", CORRELATION)
    if specs.history.last_tac is not None:
        evaluator.number(specs.history, "last_tac", NON_NEGATIVE)
    if specs.history.history.reported_landings is not None:
        evaluator.get(specs.history.history, "reported_landings", NON_NEGATIVE, by=BY_YEAR)
    assert evaluator.rows is not None
    streams = Streams(0, 0, len(evaluator.rows), deterministic=True)
    year = specs.history.projected_years(1)
    catch_multipliers(specs.history.implementation, evaluator, streams, year)
    processes.assessment_errors(conditions, streams)
    processes.survival_multipliers(conditions, streams, year, None)
    for draw in (processes.recruitment_shift, processes.projected_regime, processes.unreported_fleets):
        draw(conditions, streams, year)
    for name, composition in specs.history.compositions.items():
        CompositionSampler(name, composition, evaluator, streams, year)
