"""The units (such as sexes) and areas of an FLStock as one stock, with the same survivors, catch and SSB."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mse.core.arrays import Floats
from mse.importers.at_age.assessment import Assessment


def pooled(parts: Sequence[Assessment]) -> Assessment:
    """Each part has one fleet."""
    if len(parts) == 1:
        return parts[0]

    def mean(values: Sequence[Floats], weights: Sequence[Floats]) -> Floats:
        """Where no part has any weight, they count alike."""
        both = np.array(np.broadcast_arrays(*values, *weights))
        value, weight = both[: len(parts)], np.nan_to_num(both[len(parts) :])
        weight = np.where(weight.sum(axis=0) > 0, weight, 1.0)
        return np.asarray(np.where(weight > 0, value * weight, 0.0).sum(axis=0) / weight.sum(axis=0))

    numbers, fleets = [part.numbers for part in parts], [part.fleets[0] for part in parts]
    total = -np.log(mean([np.exp(-part.m - part.f) for part in parts], numbers))
    deaths = [part.numbers - part.alive(1, 1) for part in parts]
    f = total * mean([part.f / (part.f + part.m) for part in parts], deaths)
    killed = [part.killed_by(part.fleets[0]) for part in parts]
    landed = [each * fleet.landed_fraction for each, fleet in zip(killed, fleets, strict=True)]
    fleet = replace(
        fleets[0],
        f=f,
        landed_fraction=mean([fleet.landed_fraction for fleet in fleets], killed),
        landings_weight=mean([fleet.landings_weight for fleet in fleets], landed),
        discard_weight=mean([fleet.discard_weight for fleet in fleets], list(np.subtract(killed, landed))),
    )
    time = mean([part.spawning_time for part in parts], numbers)
    fishing = mean([part.spawning_time_fishing for part in parts], numbers)
    output = [
        part.spawning_output * np.exp(-part.spawning_time * part.m - part.spawning_time_fishing * part.f)
        for part in parts
    ]
    return replace(
        parts[0],
        numbers=sum(numbers),
        m=total - f,
        weight=mean([part.weight for part in parts], numbers),
        maturity=None,
        fecundity=mean(output, numbers) * np.exp(time * (total - f) + fishing * f),
        spawning_time=time,
        spawning_time_fishing=fishing,
        fleets=[fleet],
    )
