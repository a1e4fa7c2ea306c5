"""One composition in one block: what it expects to see in a year, and its errors."""

from functools import cached_property

import numpy as np
from scipy.special import ndtr

from mse.core.arrays import Floats, add_up
from mse.core.errors import InputError
from mse.core.streams import Streams
from mse.models.age.compositions import kernels
from mse.models.age.compositions.census import Catch, Census
from mse.models.age.compositions.spec import AgeingError, CompositionSpec
from mse.models.age.errors_and_shifts import LogErrors
from mse.models.age.tac_areas import TacArea
from mse.models.quantities import Array, Evaluator
from mse.models.quantities.by_patch import read_numbers
from mse.models.quantities.evaluator import NON_NEGATIVE, POSITIVE
from mse.readers.notation.names import as_age
from mse.readers.series.key_columns import note_unused, without_totals
from mse.readers.tables.table import TableSource, read_table

_BY_AGE = ("draw", "age")


class CompositionSampler:
    """Sexes are sampled together. `years` are those of the history and the projection."""

    def __init__(
        self,
        name: str,
        spec: CompositionSpec,
        area: TacArea,
        evaluator: Evaluator,
        streams: Streams,
        years: range,
    ) -> None:
        name += f" in {area.name}" * bool(area.name)
        self.spec, self.years, self._streams, self._process = spec, years, streams, f"composition {name}"
        self._areas = area.areas
        ages = evaluator.axes.ages
        self.bins = np.array(ages, float) if spec.bins is None else spec.bins.edges
        self._ageing = None if spec.ageing_error is None else _ageing_matrix(spec.ageing_error, evaluator)
        self._errors: list[LogErrors] = []
        if spec.measures == "index_at_age":
            self._q = evaluator.get(spec, "q", POSITIVE, by=_BY_AGE)
            sd, none = evaluator.get(spec, "sd", NON_NEGATIVE, by=_BY_AGE), np.zeros((1, 1, 1, 1))
            self._errors = [LogErrors(self._process, streams, sd, none, none, ages, bias_correction=False)]
            if spec.year_effects is not None:
                evaluator.get(spec.year_effects, "sd", by=_BY_AGE)  # refuses an SD by sex
                self._errors.append(
                    LogErrors.of(spec.year_effects, f"year effects of {name}", evaluator, streams)
                )

    def observe(self, census: Census, year: int) -> Floats:
        """(replicate, bin)"""
        spec, expected = self.spec, self._expected(census)
        if spec.sample_size is None:
            return np.asarray(expected * self._random[year - self.years.start])
        with np.errstate(invalid="ignore"):  # a fleet that landed nothing has no sample
            shares = expected / expected.sum(axis=1, keepdims=True)
        if self._streams.deterministic:
            return np.asarray(spec.sample_size * shares)
        counts: Floats = np.empty_like(shares)
        kernels.sample(shares, spec.sample_size, self._random[year - self.years.start], counts)
        return counts

    @cached_property
    def _random(self) -> Array:
        """An index's multipliers, or a sample's uniform values: (year, replicate, bin)."""
        streams, years = self._streams, self.years
        if not self._errors:
            return np.stack(
                [streams.uniform(self._process, years, i).T for i in range(len(self.bins))], axis=-1
            ).copy()
        correction = bool(self.spec.bias_correction) and not streams.deterministic
        logs = sum(each.stationary(years) - correction * each.sd**2 / 2 for each in self._errors)
        return np.asarray(np.exp(logs)[:, :, 0].swapaxes(0, 1))

    def _expected(self, census: Census) -> Floats:
        spec, areas = self.spec, self._areas
        catches = list(
            census.of_fleet(spec.fleet, areas) if spec.fleet else census.of_survey(str(spec.survey), areas)
        )

        def sampled(catch: Catch, floor: float | None = None) -> Floats:
            """The fish that are there to be measured, and of this length or more."""
            fish, schedule, rules = catch
            return np.asarray(
                fish * (schedule.kept(spec.fleet, rules, floor) if spec.fleet else schedule.reaching(floor))
            )

        if spec.bins is not None:
            longer = [
                add_up(_total(sampled(each, floor)) for each in catches) for floor in (None, *self.bins[1:])
            ]
            return np.maximum(-np.diff(np.stack(longer, axis=1), axis=1, append=0.0), 0.0)
        fish = add_up(map(sampled, catches)) * (self._q if self._errors else 1.0)
        at_age = add_up(fish[:, 0].swapaxes(0, 1))
        if self._ageing is not None:  # age by age: a matrix product's rounding depends on the block's size
            at_age = sum(
                (at_age[:, [age]] * self._ageing[:, age] for age in range(len(self.bins))), np.zeros(())
            )
        return np.ascontiguousarray(at_age)


def _total(values: Floats) -> Floats:
    return np.asarray(np.ascontiguousarray(values).reshape(len(values), -1).sum(axis=1))


def _ageing_matrix(spec: AgeingError, evaluator: Evaluator) -> Floats:
    """P(read age | true age), (draw, true, read). Readings beyond the model's ages go to its first and last."""
    ages = evaluator.axes.ages
    if (source := spec.matrix) is not None:
        matrix = evaluator.read_once(f"ageing {source.model_dump_json()}", lambda: _read_matrix(source, ages))
        return np.asarray(matrix[None])
    sd = evaluator.get(spec, "sd", NON_NEGATIVE, by=_BY_AGE)[:, 0, 0, :, None]
    with np.errstate(divide="ignore"):
        below = ndtr((np.array(ages[:-1]) + 0.5 - np.array(ages)[:, None]) / sd)
    return np.asarray(np.diff(below, axis=2, prepend=0.0, append=1.0))


def _read_matrix(source: TableSource, ages: range) -> Floats:
    table = read_table(source)
    key = table.column("age")
    labels, kept = table.text(key), without_totals(table, key, range(len(table)))
    columns = [position for position, header in enumerate(table.header) if as_age(header) is not None]
    true = [as_age(labels[row]) for row in kept]
    read = [as_age(table.header[each]) for each in columns]
    if any(len(found) != len(ages) or set(found) != set(ages) for found in (true, read)):
        raise InputError(
            f"give a row for each true 'age' and a column for each age read, both from {ages[0]} to {ages[-1]}.",
            table.place(),
        )
    note_unused(table, {key, *columns})
    rows = [kept[true.index(age)] for age in ages]
    matrix = np.stack([read_numbers(table, columns[read.index(age)], rows) for age in ages], axis=1)
    for row, chances in zip(rows, matrix, strict=True):
        if chances.min() < 0 or abs(chances.sum() - 1) > 0.01:
            raise InputError(
                f"a true age's chances must not be negative, and must sum to 1; these sum to {chances.sum():.4g}. "
                "If true ages run across the table, transpose it.",
                table.place(row),
            )
    return np.asarray(matrix / matrix.sum(axis=1, keepdims=True))
