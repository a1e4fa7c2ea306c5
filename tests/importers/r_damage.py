"""Damage to an R object, for the tests that an importer then gives a model or one clear error."""

import copy

import numpy as np

from tests.readers.r_files import R


def _places(value):
    """Each container and key under which a part stands."""
    if isinstance(value, R):
        yield from _places(value.attributes)
        if isinstance(value.value, np.ndarray):
            yield vars(value), "value"
        value = value.value
    if isinstance(value, dict | list):
        for key in list(value) if isinstance(value, dict) else range(len(value)):
            if not isinstance(value[key], str) or isinstance(value, dict):
                yield value, key
            if key != "dimnames":
                yield from _places(value[key])


def damaged(whole, generator):
    """A copy with one part missing, of another type or shape, or holding an absurd value."""
    whole = copy.deepcopy(whole)
    places = list(_places(whole))
    holder, key = places[generator.integers(len(places))]
    others = [None, "text", {"a": 1}, np.empty(0), np.ones((2, 2)), 0]
    if isinstance(holder[key], np.ndarray | float | int):
        values = np.array(holder[key], float, ndmin=1)
        others += [values[1:], values.T, values[..., None], values * 0, values * np.nan]
        for odd in (np.nan, np.inf, -1, 0, 1e300, 99):
            others.append(values.copy())
            others[-1].flat[generator.integers(values.size)] = odd
    holder[key] = others[generator.integers(len(others))]
    return whole
