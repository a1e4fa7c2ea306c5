"""Multinomial samples from given uniform values, so that they are addressed like every other random number."""

import math

from mse.core.arrays import Floats
from mse.core.jit import kernel


@kernel
def sample(shares: Floats, size: int, uniforms: Floats, counts: Floats) -> None:
    """Each bin's count is binomial, given those before it. Arrays are (replicate, bin); NaN shares stay NaN."""
    for replicate in range(len(shares)):
        fish, rest = size, shares[replicate].sum()
        for position, share in enumerate(shares[replicate]):
            if math.isnan(rest):
                counts[replicate, position] = math.nan
                continue
            last = position == shares.shape[1] - 1 or share >= rest
            count = fish if last else _binomial(fish, share / rest, uniforms[replicate, position])
            counts[replicate, position] = count
            fish, rest = fish - count, rest - share


@kernel
def _binomial(trials: int, chance: float, uniform: float) -> int:
    """By inversion, starting far enough under the mean that nothing is left below."""
    if trials == 0 or chance <= 0:
        return 0
    mean = trials * chance
    count = max(int(mean - 9 * math.sqrt(mean * (1 - chance))) - 12, 0)
    ways = math.lgamma(trials + 1) - math.lgamma(count + 1) - math.lgamma(trials - count + 1)
    mass = math.exp(ways + count * math.log(chance) + (trials - count) * math.log1p(-chance))
    total = mass
    while total < uniform and count < trials and (count < mean or mass > 1e-18):
        mass *= (trials - count) / (count + 1) * chance / (1 - chance)
        total += mass
        count += 1
    return count
