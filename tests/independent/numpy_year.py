"""The age-structured year in plain NumPy, vectorised over replicates. It shares no code with the package.

Tests compare the kernels with it. Arrays are (replicate, sex, age), or broadcast to that.
"""

from dataclasses import dataclass

import numpy as np


@dataclass
class Fleet:
    selectivity: np.ndarray
    kept: np.ndarray  # probability that a caught fish is landed
    release_deaths: float
    weight: np.ndarray

    def __post_init__(self):
        lost = (1 - self.kept) * self.release_deaths
        self.landed = self.selectivity * self.kept * self.weight
        self.discarded = self.selectivity * lost * self.weight
        self.killed = self.selectivity * (self.kept + lost)
        self.peak = np.maximum(self.killed, self.selectivity).max(axis=(-2, -1))


def total(numbers, each):
    return np.einsum("rsa,rsa->r", numbers, np.broadcast_to(each, numbers.shape))


def by_replicate(values):
    return values[:, None, None]


def pulse(numbers, mortality, fleets, targets, cap, on_removals=False):
    """Returns the survivors, landings and dead discards."""
    half = np.exp(-mortality / 2)
    numbers, landings, discards = numbers * half, 0, 0
    for fleet, target in zip(fleets, targets, strict=True):
        kept, lost = total(numbers, fleet.landed), total(numbers, fleet.discarded)
        rate = np.minimum(target / (kept + lost * on_removals), cap / fleet.peak)
        landings, discards = landings + rate * kept, discards + rate * lost
        numbers *= 1 - by_replicate(rate) * fleet.killed
    return numbers * half, landings, discards


def pope(numbers, mortality, fleets, targets, cap, on_removals=False):
    numbers = numbers * np.exp(-mortality / 2)
    kept, lost = (
        np.array([total(numbers, getattr(fleet, part)) for fleet in fleets])
        for part in ("landed", "discarded")
    )
    rates = np.array(
        [
            np.minimum(t / (k + d * on_removals), cap / f.peak)
            for f, t, k, d in zip(fleets, targets, kept, lost, strict=True)
        ]
    )
    taken = sum(by_replicate(rate) * fleet.killed for rate, fleet in zip(rates, fleets, strict=True))
    cut = cap / np.maximum(taken.max(axis=(1, 2)), cap)
    survivors = numbers * (1 - by_replicate(cut) * taken) * np.exp(-mortality / 2)
    return survivors, cut * (rates * kept).sum(axis=0), cut * (rates * lost).sum(axis=0)


def baranov(numbers, mortality, fleets, targets, cap, on_removals=False):
    """By plain fixed-point iteration, which is not the kernel's method."""
    rates = np.zeros((len(fleets), len(numbers)))
    for _ in range(20_000):
        z = mortality + sum(
            by_replicate(rate) * fleet.killed for rate, fleet in zip(rates, fleets, strict=True)
        )
        mean = numbers * -np.expm1(-z) / z
        kept, lost = (
            np.array([total(mean, getattr(fleet, part)) for fleet in fleets])
            for part in ("landed", "discarded")
        )
        new = np.array(
            [
                np.minimum(t / (k + d * on_removals), cap / f.peak)
                for f, t, k, d in zip(fleets, targets, kept, lost, strict=True)
            ]
        )
        if np.all(np.abs(new - rates) <= 1e-13 * new):
            break
        rates = new
    return numbers * np.exp(-z), (rates * kept).sum(axis=0), (rates * lost).sum(axis=0)


def grow_older(survivors, recruits):
    numbers = np.empty_like(survivors)
    numbers[:, :, 0] = recruits[:, None] / survivors.shape[1]
    numbers[:, :, 1:] = survivors[:, :, :-1]
    numbers[:, :, -1] += survivors[:, :, -1]
    return numbers


def survivorship(mortality):
    """Unfished numbers for each recruit."""
    alive = np.ones_like(mortality) / mortality.shape[1]
    for age in range(1, mortality.shape[2]):
        alive[:, :, age] = alive[:, :, age - 1] * np.exp(-mortality[:, :, age - 1])
    alive[:, :, -1] /= 1 - np.exp(-mortality[:, :, -1])
    return alive


def beverton_holt(ssb, h, r0, b0):
    return 4 * h * r0 * ssb / (b0 * (1 - h) + (5 * h - 1) * ssb)


def ricker(ssb, h, r0, b0):
    return r0 * ssb / b0 * (5 * h) ** (1.25 * (1 - ssb / b0))
