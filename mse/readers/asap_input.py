"""The input file of ASAP 3. As for any ADMB program, only the order of its numbers says what they are."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mse.core import input_limits
from mse.core.arrays import Floats, Integers
from mse.core.errors import InputError, Place
from mse.readers.text import read_text

BY_AGE, LOGISTIC, DOUBLE_LOGISTIC = 1, 2, 3  # options of selectivity
_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_LAST = -23456  # ASAP's own check that it has read the right count of numbers
_MOST = 1_000  # fleets, blocks, indices or tables of weights
_MEND = "Check that the file is whole, and that it is an input file of ASAP 3."


@dataclass(frozen=True)
class Part:
    place: Place
    values: Floats


@dataclass(frozen=True)
class SelectivityBlock:
    name: str  # such as block_2 or index_1
    option: int
    place: Place
    guesses: Floats  # of the parameters of that option
    estimated: list[bool]


@dataclass(frozen=True)
class AsapFleet:
    name: str
    ages: range
    blocks: list[SelectivityBlock]  # by year
    weight: Part
    catch: Part  # (year, age), and a last column with the total weight
    discards: Part  # likewise
    released: Part
    cv: Part
    sample_size: Floats
    emphasis: float  # ASAP's lambda
    discard_emphasis: float


@dataclass(frozen=True)
class AsapIndex:
    name: str
    used: bool
    in_biomass: bool
    has_composition: bool
    composition_in_biomass: bool
    month: float  # -1 for the whole year
    ages: range
    weight: Part
    fleet: int | None  # whose selectivity it has
    block: SelectivityBlock
    data: Part  # by year: the year, the total, its CV, a value for each age, and the sample size
    emphasis: float


@dataclass(frozen=True)
class AsapInput:
    path: Path
    years: range
    ages: range
    m: Part
    is_fecundity: Part
    spawning_time: Part
    maturity: Part
    ssb_weight: Part
    f_ages: range
    f_is_weighted: bool
    q_walks: bool
    fleets: list[AsapFleet]
    indices: list[AsapIndex]


class _Numbers:
    def __init__(self, path: Path, text: str) -> None:
        self.path, self.position = path, 0
        self.words = [
            (number, word)
            for number, line in enumerate(text.split("\n"), 1)
            for word in line.partition("#")[0].split()
        ]

    def take(self, what: str, *shape: int) -> Part:
        count = math.prod(shape)
        words = self.words[self.position : self.position + count]
        self.position += count
        for line, word in words:
            if not _NUMBER.fullmatch(word) or not abs(float(word)) < 1e100:
                raise InputError(f"'{word[:60]}' is not a number. {_MEND}", Place(self.path, line, what))
        if len(words) < count:
            raise InputError(f"the file ends where it should give the {what}. {_MEND}", Place(self.path))
        place = Place(self.path, words[0][0] if words else None, what)
        return Part(place, np.array([float(word) for _, word in words]).reshape(shape))

    def each(self, what: str, count: int, *shape: int) -> list[Part]:
        return [self.take(f"{what} {number + 1}", *shape) for number in range(count)]

    def whole(self, what: str, least: int, most: int, *shape: int) -> Integers:
        part = self.take(what, *shape)
        return _whole(part.values, least, most, part.place)

    def one(self, what: str, least: int, most: int) -> int:
        return int(self.whole(what, least, most))


def _whole(values: Floats, least: int, most: int, place: Place) -> Integers:
    values = np.asarray(values)
    if (wrong := (values < least) | (values > most) | (values % 1 != 0)).any():
        raise InputError(
            f"this is {values[wrong][0]:g}, and must be a whole number from {least} to {most}. {_MEND}", place
        )
    return values.astype(np.int64)


def is_asap_input(path: Path) -> bool:
    """It starts with a number, which no file from R does."""
    try:
        text = read_text(path)
    except InputError:
        return False
    return re.match(r"(?:\s|#.*+)*+[0-9]+(?![^\s#])", text) is not None


def read_asap_input(path: Path) -> AsapInput:
    text = read_text(path)
    numbers = _Numbers(path, text)
    take, each, whole, one = numbers.take, numbers.each, numbers.whole, numbers.one
    count = one("number of years", 2, input_limits.YEARS)
    years = range(first := one("first year", 0, 9999), first + count)
    oldest = one("number of ages", 2, input_limits.AGES)
    fleets, blocks = one("number of fleets", 1, _MOST), one("number of selectivity blocks", 1, _MOST)
    indices = one("number of indices", 1, _MOST)

    def ages(what: str, size: int) -> list[range]:
        starts = whole(f"first ages of {what}", 1, oldest, size).tolist()
        ends = take(f"last ages of {what}", size)
        return [
            range(start, int(_whole(end, start, oldest, ends.place)) + 1)
            for start, end in zip(starts, ends.values, strict=True)
        ]

    def selectivities(what: str, options: Integers) -> list[SelectivityBlock]:
        rows = {
            BY_AGE: slice(oldest),
            LOGISTIC: slice(oldest, oldest + 2),
            DOUBLE_LOGISTIC: slice(oldest + 2, None),
        }
        parts = each(f"selectivity of {what}", len(options), oldest + 6, 4)
        return [
            SelectivityBlock(f"{what}_{number}", option, part.place, own[:, 0], (own[:, 1] > 0).tolist())
            for number, (option, part) in enumerate(zip(options.tolist(), parts, strict=True), 1)
            for own in [part.values[rows[option]]]
        ]

    m, is_fecundity = take("natural mortality", count, oldest), take("fecundity option")
    spawning_time, maturity = take("time of spawning"), take("maturity", count, oldest)
    weights = each("weights at age, table", one("number of tables of weights", 1, _MOST), count, oldest)
    # Each fleet's catch and discards, then those of all fleets, the SSB, and 1 January.
    pointed = [
        weights[number - 1] for number in whole("pointers to weights", 1, len(weights), 2 * fleets + 4)
    ]
    assigned = whole("selectivity blocks by year", 1, blocks, fleets, count)
    of_fleets = selectivities("block", whole("selectivity options", 1, 3, blocks))
    fleet_ages, (f_ages,) = ages("the fleets", fleets), ages("mean F", 1)
    f_is_weighted = one("option of mean F", 1, 3) != 1
    take("likelihood constants and release mortality", 1 + fleets)
    catch, discards = (each(f"{what} of fleet", fleets, count, oldest + 1) for what in ("catch", "discards"))
    released = each("proportions released by fleet", fleets, count, oldest)

    units, composition_units = (
        whole(f"units of the {what}", 0, 2, indices) for what in ("indices", "indices at age")
    )
    index_weights = whole("pointers to the indices' weights", 1, len(weights), indices)
    months, linked = take("months of the indices", indices), whole("links to fleets", -1, fleets, indices)
    if (wrong := (months.values != -1) & ((months.values < 1) | (months.values > 13))).any():
        raise InputError(
            f"this is {months.values[wrong][0]:g}. Give 1 to 12, or -1 for the year.", months.place
        )
    options, index_ages = (
        whole("selectivity options of the indices", 1, 3, indices),
        ages("the indices", indices),
    )
    has_composition, used = (
        whole(f"flags to use the {what}", 0, 1, indices) for what in ("proportions", "indices")
    )
    of_indices, data = selectivities("index", options), each("data of index", indices, count, oldest + 4)

    phases = take("phases", 8).values
    take("CVs of recruitment", count)
    index_emphasis, emphasis, discard_emphasis = (
        take(f"lambdas of the {what}", size).values.tolist()
        for what, size in (("indices", indices), ("catches", fleets), ("discards", fleets))
    )
    cv, _, sample_size, _ = (
        take(what, count, fleets)
        for what in (
            "CVs of the catch",
            "CVs of discards",
            "sample sizes of the catch",
            "sample sizes of discards",
        )
    )
    take("penalties", 4 * fleets + 4 * indices + 8)
    take("initial guesses", oldest + fleets + indices + 5)
    take("settings of the projection", 1 + fleets)
    take("projection", max(0, one("last year of the projection", -9999, 99999) - years[-1]), 5)
    take("settings of the MCMC and of the output", 9)
    if (last := take("test value")).values != _LAST:
        raise InputError(
            f"this is {last.values:g}, and not {_LAST}, so a number is missing or extra above. {_MEND}",
            last.place,
        )
    names = _names(text, last.place.line or 0, fleets, indices)
    return AsapInput(
        path=path,
        years=years,
        ages=range(1, oldest + 1),
        m=m,
        is_fecundity=is_fecundity,
        spawning_time=spawning_time,
        maturity=maturity,
        ssb_weight=pointed[-2],
        f_ages=f_ages,
        f_is_weighted=f_is_weighted,
        q_walks=phases[5] > 0,
        fleets=[
            AsapFleet(
                name=names[at],
                ages=fleet_ages[at],
                blocks=[of_fleets[number - 1] for number in assigned[at]],
                weight=pointed[2 * at],
                catch=catch[at],
                discards=discards[at],
                released=released[at],
                cv=Part(cv.place, cv.values[:, at]),
                sample_size=sample_size.values[:, at],
                emphasis=emphasis[at],
                discard_emphasis=discard_emphasis[at],
            )
            for at in range(fleets)
        ],
        indices=[
            AsapIndex(
                name=names[fleets + at],
                used=bool(used[at]),
                in_biomass=units[at] == 1,
                has_composition=bool(has_composition[at]),
                composition_in_biomass=composition_units[at] == 1,
                month=float(months.values[at]),
                ages=index_ages[at],
                weight=weights[index_weights[at] - 1],
                fleet=int(linked[at]) - 1 if linked[at] > 0 else None,
                block=of_indices[at],
                data=data[at],
                emphasis=index_emphasis[at],
            )
            for at in range(indices)
        ],
    )


def _names(text: str, last_line: int, fleets: int, indices: int) -> list[str]:
    """ASAP's interface writes them as `#$name`, and other programs as bare lines after the numbers."""
    lines = [line.strip() for line in text.split("\n")]
    marked = [line[2:].strip() for line in lines if line.startswith("#$")]
    bare = [line for line in lines[last_line:] if line and not line.startswith("#")]
    usual = [f"fleet{at + 1}" for at in range(fleets)] + [f"index{at + 1}" for at in range(indices)]
    found = next((names for names in (marked, bare) if len(names) == len(usual)), usual)
    return [name or default for name, default in zip(found, usual, strict=True)]
