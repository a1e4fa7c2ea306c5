"""Quantities that come from a table, from vectors in the draws, or from an ADMB report."""

import itertools
from collections.abc import Callable, Sequence
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator

from mse.core.errors import InputError, Place, counted, unknown
from mse.core.spec import Count, File, Name, Number, Range
from mse.models.quantities.by_patch import read_by_patch
from mse.models.quantities.evaluator import Array, Axes, Evaluator
from mse.models.quantities.forms import Form
from mse.models.quantities.parts import NotGiven, in_words
from mse.readers.admb import read_rep
from mse.readers.notation.names import fold
from mse.readers.series.by_age import read_at_age, read_labels
from mse.readers.tables.table import TableSource

By = Annotated[
    list[Literal["year", "sex", "age", "patch", "area"]],
    BeforeValidator(lambda by: [by] if isinstance(by, str) else by),
]


def _read_once(form: Form, evaluator: Evaluator, read: Callable[[], Array], rows: object = "") -> Array:
    return evaluator.read_once(f"{form.model_dump_json()} {rows} {evaluator.axes} {evaluator.unit}", read)


class FromTable(Form):
    table: TableSource
    column: Name | None = None
    where: dict[Name, Name] = {}

    def rows_for(self, evaluator: Evaluator) -> dict[str, str]:
        """`where`, and the evaluator's own season, area and growth group if the table has a column for them."""
        divisions = [each for each in evaluator.divisions if each not in map(fold, self.where)]
        if not divisions:
            return self.where
        key = f"labels {self.model_dump_json()}"
        rows = evaluator.read_once(key, lambda: read_labels(self.table, divisions, self.where))
        chosen, place = dict(self.where), self.place("table")
        for division in rows[0] if rows else ():
            names = {fold(name): name for name in evaluator.divisions[division]}
            for label in (row[division] for row in rows if fold(row[division]) not in names):
                raise unknown(in_words(division), label, names.values(), Place(self.table.file))
            written = {names[fold(row[division])] for row in rows}
            try:
                chosen[division] = evaluator.where.choose(division, written, place)
            except NotGiven as error:
                raise NotGiven(f"in {self.table.file.name}, {error.cause}", place).of(division) from None
            rows = [row for row in rows if names[fold(row[division])] == chosen[division]]
        return chosen

    def evaluate(self, evaluator: Evaluator) -> Array:
        where = self.rows_for(evaluator)

        def read() -> Array:
            if evaluator.axes.labels:
                return read_by_patch(self.table, self.column, self.where, evaluator.axes, evaluator.unit)
            draws, years, sexes, ages = evaluator.axes[:4]
            return read_at_age(
                self.table, self.column, where=where, unit=evaluator.unit,
                draws=draws, years=years, sexes=sexes, ages=ages,
            )  # fmt: skip

        try:
            return evaluator.maths.xp.asarray(evaluator.select(_read_once(self, evaluator, read, where)))
        except InputError as error:
            if where == self.where or (error.place and error.place.line):
                raise
            rows = ", ".join(f"{in_words(name)} {label}" for name, label in where.items())
            raise InputError(f"in the rows of {rows}, {error.cause}", error.place) from None


class DrawsVector(Form):
    """Columns such as `rec_dev[1971]` or `N[3,1]`, labelled by year, sex and age or by position from 1."""

    draws: Name
    by: By
    years: Range | None = None
    outside: Number | None = None

    def evaluate(self, evaluator: Evaluator) -> Array:
        axes = _own_axes(self, evaluator.axes)
        prefix = self.draws + "["
        own = (name for name in evaluator.columns if name.casefold().startswith(prefix.casefold()))
        found = [name[len(prefix) : -1].split(",") for name in own]
        if not found:
            vectors = dict.fromkeys(name.partition("[")[0] for name in evaluator.columns if "[" in name)
            raise unknown("vector in the draws", self.draws, vectors, self.place("draws"))
        if any(len(labels) != len(self.by) for labels in found):
            raise self.error(
                f"'{self.draws}' has {counted(len(found[0]), 'dimension')}. List as many under 'by'.", "by"
            )
        labels = [
            self._labels(dimension, _along(axes, dimension), {each[axis] for each in found})
            for axis, dimension in enumerate(self.by)
        ]
        names = [f"{prefix}{','.join(each)}]" for each in itertools.product(*labels)]
        values = evaluator.maths.xp.stack([evaluator.column(name, self.place("draws")) for name in names], -1)
        return _arrange(self, evaluator, values.reshape(-1, *map(len, labels)))

    def _labels(self, dimension: str, wanted: Sequence[Any], found: set[str]) -> list[str]:
        own = [str(label) for label in wanted]
        positions = [str(position + 1) for position in range(len(wanted))]
        if found == set(positions):
            return positions
        extra = found - set(own)
        if extra and (dimension != "year" or found == extra):
            raise self.error(
                f"'{self.draws}' has {counted(len(found), 'value')} by {dimension}, one labelled "
                f"'{min(extra)}'. They must be labelled {own[0]} to {own[-1]}, or 1 to {len(own)}"
                + ("; 'years' says which years they cover." if dimension == "year" else "."),
                "by",
            )
        return own


class Reported(Form):
    """An array in an ADMB `.rep` file. `row` picks one row; `years` says which years the array covers."""

    rep: File
    name: Name
    by: By = []
    row: Count | None = None
    occurrence: Count | None = None
    years: Range | None = None
    outside: Number | None = None

    def evaluate(self, evaluator: Evaluator) -> Array:
        values = _read_once(self, evaluator, lambda: self._read(_own_axes(self, evaluator.axes)))
        return _arrange(self, evaluator, evaluator.maths.xp.asarray(values))

    def _read(self, axes: Axes) -> Array:
        values = read_rep(self.rep, self.place("rep")).array(self.name, self.place("name"), self.occurrence)
        if self.row is not None:
            if self.row > len(values):
                raise self.error(f"'{self.name}' has only {counted(len(values), 'row')}.", "row")
            values = values[self.row - 1]
        shape = tuple(len(_along(axes, dimension)) for dimension in self.by)
        # ADMB prints a three-dimensional array as matrices one under another.
        printed = (int(np.prod(shape[:-1])), *shape[-1:])
        if [size for size in np.shape(values) if size > 1] != [size for size in printed if size > 1]:
            raise self.error(
                f"'{self.name}' has {' x '.join(map(str, np.shape(values))) or 1} values, and "
                f"by: [{', '.join(self.by)}] needs {' x '.join(map(str, shape)) or 1}. Check 'by', pick "
                "a 'row', or say with 'years' which years it covers.",
                "name",
            )
        return np.reshape(values, (1, *shape))


def _along(axes: Axes, dimension: str) -> Sequence[Any]:
    return {"year": axes.years, "sex": axes.sexes, axes.last: axes.labels or axes.ages}[dimension]


def _own_axes(form: DrawsVector | Reported, axes: Axes) -> Axes:
    if len(set(form.by)) < len(form.by):
        raise form.error("name each dimension once.", "by")
    for dimension in form.by:
        if dimension not in axes.dimensions:
            raise form.error(f"this value can be by year or {axes.last}, and not by {dimension}.", "by")
    if form.years is None:
        return axes
    if "year" not in form.by or len(form.years.values) > 10 * len(axes.years) + 1000:
        raise form.error(
            "'years' gives the years of a vector that is by year, near the model's own.", "years"
        )
    return axes._replace(years=form.years.values)


def _arrange(form: DrawsVector | Reported, evaluator: Evaluator, values: Array) -> Array:
    """From (draw, *by), over the form's own years, to (draw, year, sex, age) over the model's."""
    xp, dimensions = evaluator.maths.xp, evaluator.axes.dimensions
    order = ["draw", *form.by, *(name for name in dimensions[1:] if name not in form.by)]
    values = values.reshape(*values.shape, *[1] * (4 - values.ndim))
    values = xp.transpose(values, [order.index(name) for name in dimensions])
    if form.years is None:
        return values
    position = np.array(evaluator.axes.years) - form.years.first
    inside = (position >= 0) & (position < values.shape[1])
    if form.outside is None and not inside.all():
        year = evaluator.axes.years[int(np.argmin(inside))]
        raise form.error(f"there is no value for {year}. Give one for such years with 'outside'.", "years")
    taken = values[:, np.where(inside, position, 0)]
    return xp.where(inside.reshape(1, -1, 1, 1), taken, form.outside or 0.0)
