"""Curves of age, mean length or weight. The form's key says which: `{logistic: length, x50: 55, step: 20}`."""

import math
from typing import ClassVar, Literal

from mse.models.quantities.evaluator import NON_NEGATIVE, POSITIVE, Array, Bounds, Evaluator
from mse.models.quantities.forms import Form, Quantity

Variable = Literal["age", "seasonal_age", "length", "weight"]


def _logistic(evaluator: Evaluator, distance: Array, step: Array) -> Array:
    """One half at distance 0, and 0.95 at `step`. Written so that neither tail overflows."""
    xp = evaluator.maths.xp
    return 1 / (1 + xp.exp(xp.minimum(distance * (-math.log(19) / step), 300.0)))


class Logistic(Form):
    """Rises to 0.95 at `x95`, or `step` after `x50`; with a negative step it falls."""

    logistic: Variable
    x50: Quantity
    step: Quantity | None = None
    x95: Quantity | None = None
    one_of: ClassVar = ("step", "x95")
    rises_to_one: ClassVar = True

    def evaluate(self, evaluator: Evaluator) -> Array:
        x50 = evaluator.get(self, "x50")
        step = evaluator.get(self, "step") if self.x95 is None else evaluator.get(self, "x95") - x50
        return _logistic(evaluator, evaluator.variable(self.logistic, self.place()) - x50, step)


class DoubleLogistic(Form):
    """A rising logistic curve times a falling one."""

    double_logistic: Variable
    x50: Quantity
    step: Quantity
    x50_down: Quantity
    step_down: Quantity
    rises_to_one: ClassVar = True

    def evaluate(self, evaluator: Evaluator) -> Array:
        x, get = evaluator.variable(self.double_logistic, self.place()), evaluator.get
        rising = _logistic(evaluator, x - get(self, "x50"), get(self, "step", POSITIVE))
        return rising * _logistic(evaluator, get(self, "x50_down") - x, get(self, "step_down", POSITIVE))


class Normal(Form):
    """exp(-((x - mode) / sd)**2 / 2)"""

    normal: Variable
    mode: Quantity
    sd: Quantity
    rises_to_one: ClassVar = True

    def evaluate(self, evaluator: Evaluator) -> Array:
        distance = evaluator.variable(self.normal, self.place()) - evaluator.get(self, "mode")
        return evaluator.maths.xp.exp(-0.5 * (distance / evaluator.get(self, "sd", POSITIVE)) ** 2)


class Gamma(Form):
    """x**(shape - 1) exp(-x / scale), scaled to 1 at its mode."""

    gamma: Variable
    shape: Quantity
    scale: Quantity
    rises_to_one: ClassVar = True

    def evaluate(self, evaluator: Evaluator) -> Array:
        xp = evaluator.maths.xp
        power = evaluator.get(self, "shape", Bounds(1, open_low=True)) - 1
        ratio = evaluator.variable(self.gamma, self.place()) / (
            power * evaluator.get(self, "scale", POSITIVE)
        )
        return xp.exp(power * (xp.log(ratio) + 1 - ratio))


class Power(Form):
    """a x**b"""

    power: Variable
    a: Quantity
    b: Quantity

    def evaluate(self, evaluator: Evaluator) -> Array:
        a, x = evaluator.get(self, "a"), evaluator.variable(self.power, self.place())
        return a * x ** evaluator.get(self, "b")


class Lorenzen(Form):
    """M = a (weight in grams)**b. The defaults are Lorenzen's (1996) for fish in the ocean."""

    lorenzen: Literal["weight"]
    grams_per_unit: Quantity
    a: Quantity = 3.69
    b: Quantity = -0.305

    def evaluate(self, evaluator: Evaluator) -> Array:
        grams = evaluator.variable("weight", self.place()) * evaluator.get(self, "grams_per_unit", POSITIVE)
        return evaluator.get(self, "a", POSITIVE) * grams ** evaluator.get(self, "b")


class VonBertalanffy(Form):
    """linf - (linf - length_at_t0) exp(-k (age - t0)**exponent)"""

    von_bertalanffy: Literal["age", "seasonal_age"]
    linf: Quantity
    k: Quantity
    t0: Quantity = 0.0
    length_at_t0: Quantity = 0.0
    exponent: Quantity | None = None

    def evaluate(self, evaluator: Evaluator) -> Array:
        time = evaluator.variable(self.von_bertalanffy, self.place()) - evaluator.get(self, "t0")
        if self.exponent is not None:
            time = time ** evaluator.get(self, "exponent", POSITIVE)
        linf = evaluator.get(self, "linf", POSITIVE)
        to_grow = linf - evaluator.get(self, "length_at_t0", NON_NEGATIVE)
        return linf - to_grow * evaluator.maths.xp.exp(-evaluator.get(self, "k", POSITIVE) * time)
