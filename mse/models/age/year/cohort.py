"""The numbers at age that a year leaves unchanged, with one recruit a year."""

from mse.core.arrays import Floats
from mse.core.jit import kernel_in_place
from mse.core.lane_access import row
from mse.core.lanes import fill
from mse.models.age.year.algebra import eliminate


@kernel_in_place
def follow_cohort(survivors: Floats, numbers: Floats, matrix: Floats, oldest: Floats) -> None:
    """N[a + 1] = T[a] N[a] over the areas, and the plus group solves N[A] = T[A - 1] N[A - 1] + T[A] N[A].

    `survivors`, (from, tile, area, morph, age, lane), is T: what is left at the year's end of one fish that began
    it in the area `from`. At the first age, `survivors[0]` is what is left of the recruit. `numbers` is filled from
    the second age on. `matrix`, (area, area, lane), and `oldest`, (area, lane), are working space.
    """
    tiles, areas, morphs, ages, _ = numbers.shape
    last, plus_group = ages - 1, row(oldest, ())
    for tile in range(tiles):
        for morph in range(morphs):
            for area in range(areas):
                row(numbers, (tile, area, morph))[1] = row(survivors, (0, tile, area, morph))[0]
            for age in range(1, last):
                for area in range(areas):
                    total = fill(0.0)
                    for source in range(areas):
                        left = row(survivors, (source, tile, area, morph))[age]
                        total += row(numbers, (tile, source, morph))[age] * left
                    row(numbers, (tile, area, morph))[age + 1] = total
            for area in range(areas):
                plus_group[area] = row(numbers, (tile, area, morph))[last]
                for source in range(areas):
                    left = row(survivors, (source, tile, area, morph))[last]
                    row(matrix, area)[source] = (1.0 if source == area else 0.0) - left
            for pivot in range(areas):
                eliminate(matrix, plus_group, pivot, 1.0 / row(matrix, pivot)[pivot])
            for area in range(areas):
                row(numbers, (tile, area, morph))[last] = plus_group[area]
