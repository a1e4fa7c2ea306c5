"""Model parameters: each may be a number, a draws column, a curve, a table, or built from those."""

from mse.models.quantities import curves, sources  # noqa: F401  (each form registers itself)
from mse.models.quantities.evaluator import NUMPY, Array, Axes, Bounds, Evaluator, Maths
from mse.models.quantities.forms import Quantity

__all__ = ["NUMPY", "Array", "Axes", "Bounds", "Evaluator", "Maths", "Quantity"]
