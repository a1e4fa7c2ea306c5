"""Small pieces of linear algebra on rows of `Lanes`."""

from mse.core.arrays import Floats
from mse.core.jit import inlined
from mse.core.lane_access import age_loop, row
from mse.core.lanes import fill, fma
from mse.models.age.year.arguments import Row, Value


@age_loop
def multiply(product: Row, first: Row, second: Row, count: int) -> None:
    for each in range(count):
        product[each] = first[each] * second[each]


@age_loop
def dot(first: Row, second: Row, count: int) -> Value:
    """In two sums, so that one addition need not wait for the last."""
    even, odd = fill(0.0), first[count - 1] * second[count - 1] if count % 2 else fill(0.0)
    for pair in range(count // 2):
        even = fma(first[2 * pair], second[2 * pair], even)
        odd = fma(first[2 * pair + 1], second[2 * pair + 1], odd)
    return even + odd


@inlined
def eliminate(matrix: Floats, values: Row, pivot: int, scale: Value) -> None:
    """One step in solving `matrix` x = `values` in place: scale the pivot's row, and take it from the others."""
    size, top = len(matrix), row(matrix, pivot)
    values[pivot] *= scale
    for column in range(pivot + 1, size):
        top[column] *= scale
    for other in range(size):
        if other != pivot:
            below = row(matrix, other)
            values[other] -= below[pivot] * values[pivot]
            for column in range(pivot + 1, size):
                below[column] -= below[pivot] * top[column]
