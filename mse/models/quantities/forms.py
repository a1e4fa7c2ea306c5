"""How a quantity is written in YAML, and the forms that combine other quantities."""

import functools
import math
import operator
from dataclasses import replace
from typing import Annotated, Any, ClassVar, TypeVar

from pydantic import Field, GetJsonSchemaHandler, PlainValidator

from mse.core import input_limits
from mse.core.document import locate
from mse.core.errors import InputError, unknown
from mse.core.spec import Name, Range, Spec
from mse.models.quantities.evaluator import Array, Evaluator
from mse.models.quantities.parts import AREA, DIVISIONS, FUTURE_YEAR, GROWTH, GROWTH_GROUP, SEASON, in_words


class Form(Spec):
    """A quantity written as a mapping. Its first field is the key that tells it from the others."""

    known: ClassVar[dict[str, type["Form"]]] = {}
    rises_to_one: ClassVar[bool] = False

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        Form.known[next(iter(cls.__annotations__))] = cls

    def evaluate(self, evaluator: Evaluator) -> Array:
        raise NotImplementedError


Kind = TypeVar("Kind", bound=Form)


def forms_in(value: object, kind: type[Kind]) -> list[Kind]:
    """Those of one kind in a quantity or a whole model, at any depth."""
    if isinstance(value, kind):
        return [value]
    parts = list(dict(value).values()) if isinstance(value, Spec | dict) else value
    return [form for part in parts for form in forms_in(part, kind)] if isinstance(parts, list) else []


def _parse(value: Any) -> Any:
    if isinstance(value, str | Form) or (type(value) in (int, float) and math.isfinite(value)):
        return value
    if isinstance(value, list):
        return [_parse(item) for item in value]
    if not isinstance(value, dict):
        raise ValueError("expected a number, a column of the draws, a list by age, a curve or a table")
    keys = [key for key in value if key in Form.known]
    if len(keys) > 1:
        raise InputError(
            f"'{keys[0]}' and '{keys[1]}' exclude each other. Remove one, or multiply them with 'product'. "
            "To replace an inherited value whole, write {replace: ...} round the new one.",
            locate(value, keys[1]),
        )
    if not keys and "female" not in value:
        first = next(iter(value), "")
        raise unknown("form", first, Form.known, locate(value, first))
    return Form.known[keys[0] if keys else "male"].model_validate(value)


class _Schema:
    def __get_pydantic_json_schema__(self, schema: Any, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        keys: dict[str, Any] = {key: {} for form in Form.known.values() for key in form.model_fields}
        return {
            "type": ["number", "string", "array", "object"],
            "properties": keys,
            "additionalProperties": False,
        }


Quantity = Annotated[Any, PlainValidator(_parse), _Schema()]


class BySex(Form):
    male: Quantity
    female: Quantity

    def evaluate(self, evaluator: Evaluator) -> Array:
        if len(evaluator.axes.sexes) != 2:
            raise self.error(
                "this value is given by sex, but the model has one. Add 'sexes: [male, female]'."
            )
        return evaluator.join([evaluator.get(self, sex) for sex in evaluator.axes.sexes], "sex")


class Blocks(Form):
    """Each value holds from its year until the next one's."""

    blocks: Annotated[dict[int, Quantity], Field(min_length=1)]

    def evaluate(self, evaluator: Evaluator) -> Array:
        years, starts = evaluator.axes.years, sorted(self.blocks)
        if starts[0] > years[0]:
            raise self.error(f"the first block starts in {starts[0]}. Add one for {years[0]}.", "blocks")
        if starts[-1] > years[-1]:
            raise self.error(
                f"the history ends in {years[-1]}, before this block. Put later changes under 'projection.with'.",
                "blocks",
                starts[-1],
            )
        xp = evaluator.maths.xp
        year = xp.asarray(list(years)).reshape(1, -1, 1, 1)
        values = evaluator(self.blocks[starts[0]], self.place("blocks", starts[0]))
        for start in starts[1:]:
            values = xp.where(
                year >= start, evaluator(self.blocks[start], self.place("blocks", start)), values
            )
        return values


class AgeGroups(Form):
    """Each value holds from its age until the next one's."""

    age_groups: Annotated[dict[int, Quantity], Field(min_length=1)]

    def evaluate(self, evaluator: Evaluator) -> Array:
        evaluator.variable("age", self.place())
        ages, starts = evaluator.axes.ages, sorted(self.age_groups)
        if starts[0] != ages[0] or starts[-1] > ages[-1]:
            raise self.error(
                f"start the first group at age {ages[0]}, and none after age {ages[-1]}.", "age_groups"
            )
        values = {
            start: evaluator(self.age_groups[start], self.place("age_groups", start)) for start in starts
        }
        return evaluator.join([values[max(start for start in starts if start <= age)] for age in ages], "age")


def _of_part(form: Form, division: str, evaluator: Evaluator) -> Array:
    key, known = f"{division}s", evaluator.divisions.get(division)
    if not known:
        raise form.error(f"this value is given by {in_words(division)}, but the model has no '{key}'.")
    for name in (values := getattr(form, key)):
        if name not in known:
            raise unknown(in_words(division), name, known, form.place(key, name))
    name = evaluator.where.choose(division, values, form.place(key))
    return evaluator(values[name], form.place(key, name))


class BySeason(Form):
    seasons: Annotated[dict[Name, Quantity], Field(min_length=1)]

    def evaluate(self, evaluator: Evaluator) -> Array:
        return _of_part(self, SEASON, evaluator)


class ByGrowthGroup(Form):
    growth_groups: Annotated[dict[Name, Quantity], Field(min_length=1)]

    def evaluate(self, evaluator: Evaluator) -> Array:
        return _of_part(self, GROWTH_GROUP, evaluator)


class ByArea(Form):
    areas: Annotated[dict[Name, Quantity], Field(min_length=1)]

    def evaluate(self, evaluator: Evaluator) -> Array:
        if evaluator.axes.last == "age":
            return _of_part(self, AREA, evaluator)
        areas = evaluator.axes.areas
        for name in self.areas:
            if name not in areas:
                raise unknown("area", name, filter(None, areas), self.place("areas", name))
        if missing := [area for area in areas if area not in self.areas]:
            raise self.error(f"there is no value for {missing[0]}. Give every area one.", "areas")
        values = {area: evaluator(value, self.place("areas", area)) for area, value in self.areas.items()}
        return evaluator.join([values[area] for area in areas], "age")


class InFuture(Form):
    """A value through these `years` of the projection. The last holds afterwards."""

    future: Quantity
    years: Range

    def evaluate(self, evaluator: Evaluator) -> Array:
        if (step := evaluator.where.get(FUTURE_YEAR)) is None:
            raise self.error(
                "only biology, gear and movement can follow 'future' values, and only under 'projection.with'."
            )
        if self.years.first != evaluator.axes.years.stop or len(self.years.values) > input_limits.YEARS:
            raise self.error(
                f"start these years with the projection, in {evaluator.axes.years.stop}, and give at most "
                f"{input_limits.YEARS:,}.",
                "years",
            )
        constant = {name: each for name, each in evaluator.variables.items() if each.shape[1] == 1}
        later = replace(evaluator.during(self.years.values), variables=constant)
        if late := [
            start
            for each in forms_in(self.future, Blocks)
            for start in each.blocks
            if start > self.years.last
        ]:
            raise self.error(f"a block starts in {late[0]}. Make these years reach it.", "years")
        values = later(self.future, self.place("future"))
        return values[:, min(step, values.shape[1] - 1), None]


class Product(Form):
    product: Annotated[list[Quantity], Field(min_length=1)]

    def evaluate(self, evaluator: Evaluator) -> Array:
        # Another factor may be there to change a table's unit, so it is not changed twice.
        evaluator = evaluator.in_unit(evaluator.unit and evaluator.unit._replace(converts=False))
        return functools.reduce(
            operator.mul, (evaluator(part, self.place("product")) for part in self.product)
        )


class Sum(Form):
    sum: Annotated[list[Quantity], Field(min_length=1)]

    def evaluate(self, evaluator: Evaluator) -> Array:
        return functools.reduce(operator.add, (evaluator(part, self.place("sum")) for part in self.sum))


class Exponential(Form):
    exp: Quantity

    def evaluate(self, evaluator: Evaluator) -> Array:
        return evaluator.maths.xp.exp(evaluator.get(self, "exp"))


class Cumulative(Form):
    """The running sum over years, as for the steps of a random walk."""

    cumulative: Quantity

    def evaluate(self, evaluator: Evaluator) -> Array:
        xp = evaluator.maths.xp
        every_year = xp.ones((1, len(evaluator.axes.years), 1, 1))
        values, varies_by = evaluator.noting(self, "cumulative")
        if FUTURE_YEAR in varies_by:
            raise self.error("this would sum over the history's years. Put 'cumulative' inside 'future'.")
        return xp.cumsum(values * every_year, axis=1)


class Rescaled(Form):
    """Divided by its largest value over ages, in each sex."""

    rescaled: Quantity

    def evaluate(self, evaluator: Evaluator) -> Array:
        values, varies_by = evaluator.noting(self, "rescaled")
        for division in (each for each in (*DIVISIONS, GROWTH) if each in varies_by):
            raise self.error(
                f"this would give every {in_words(SEASON if division == GROWTH else division)} a peak of 1, whatever "
                "their differences. Remove 'rescaled', or scale the value by a number with 'product'."
            )
        peak = values.max(axis=3, keepdims=True)
        return values / evaluator.maths.xp.where(peak > 0, peak, 1.0)
