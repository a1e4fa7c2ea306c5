"""ICES survey files: a title, 100 plus the number of surveys, then each survey's catches at age."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError, Place
from mse.readers.lowestoft import read_rows
from mse.readers.notation.numerals import is_missing, parse
from mse.readers.series.key_columns import span_of
from mse.readers.text import read_text


@dataclass(frozen=True)
class IcesSurvey:
    name: str
    years: range
    ages: range  # starts below 0 for an index of biomass
    timing: float
    values: Floats  # (year, age), for one unit of effort; NaN where missing


def read_ices_surveys(path: Path, place: Place | None = None) -> list[IcesSurvey]:
    lines = [
        (number, line.partition("#")[0].strip())
        for number, line in enumerate(read_text(path, place).split("\n"), 1)
    ]
    # The number of surveys is skipped, as it is often left wrong when a survey is added.
    lines = [line for line in lines[1:] if line[1]][1:]
    position, surveys = 0, []

    def ended(what: str) -> InputError:
        return InputError(f"the file ends where it should give {what}. Check that it is whole.", Place(path))

    def numbers(count: int, what: str) -> list[float]:
        nonlocal position
        position += 1
        if position >= len(lines):
            raise ended(what)
        number, line = lines[position]
        words = line.replace(",", " ").split()
        values = [np.nan if is_missing(word) else parse(word, ".") for word in words]
        if len(values) != count or any(value is None or np.isinf(value) for value in values):
            raise InputError(f"expected {what}: {count} numbers, with decimal points.", Place(path, number))
        return [value for value in values if value is not None]

    def span(what: str) -> range:
        ends = numbers(2, f"a survey's first and last {what}")
        here = Place(path, lines[position][0])
        if not all(abs(end) < 10_000 and end % 1 == 0 for end in ends) or ends[0] > ends[1]:
            raise InputError(f"expected a survey's first and last {what}, as whole numbers in order.", here)
        return span_of([int(end) for end in ends], f"{what}s", here)

    while position < len(lines):
        name, years = lines[position][1], span("year")
        start, end = numbers(4, "two codes, then the survey's start and end as shares of the year")[2:]
        if not 0 <= start <= end <= 1:
            raise InputError("a survey starts and ends between 0 and 1.", Place(path, lines[position][0]))
        ages = span("age")
        own = lines[position + 1 : position + 1 + len(years)]
        rows = read_rows(own, 1 + len(ages), years, path, "the effort and the ages above")
        if len(own) < len(years):
            raise ended(f"the catches of {years[len(own)]}")
        rows[rows < 0] = np.nan
        effort, catches = rows[:, :1], rows[:, 1:]
        with np.errstate(over="ignore"):
            per_effort = catches / np.where(effort, effort, np.nan)
        surveys.append(IcesSurvey(name, years, ages, (start + end) / 2, per_effort))
        position += len(years) + 1
    if not surveys:
        raise InputError("there is no survey here. Check that it is an ICES survey file.", Place(path))
    return surveys
