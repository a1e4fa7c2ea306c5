"""The two things that a run's input files say and its report does not. Either file may be absent."""

import re
from collections.abc import Iterator

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError
from mse.core.spec import Span
from mse.readers.iscam.report import IscamReport
from mse.readers.text import read_text


def _leading_numbers(report: IscamReport, suffix: str) -> Iterator[list[float]]:
    """Of each such file beside the report, up to its first word that is neither a number nor a comment."""
    for path in sorted(report.path.parent.iterdir()):
        if path.suffix.lower() != suffix:
            continue
        values = []
        try:
            for word in re.sub(r"#.*", "", read_text(path)).replace(",", " ").split():
                values.append(float(word))
        except (InputError, ValueError):
            pass
        yield values


def read_allocation(report: IscamReport) -> Floats | None:
    """Each gear's share of the TAC, from the data file that has the report's dimensions."""
    dimensions = [1, 1, report.sexes, report.ages[0], report.ages[-1], report.gears]
    found = {
        tuple(values[8 : 8 + report.gears])
        for values in _leading_numbers(report, ".dat")
        if values[:3] + values[5:8] == dimensions
    }
    if len(found) != 1:
        return None
    shares = np.array(found.pop())
    return (
        shares if len(shares) == report.gears and shares.min() >= 0 and abs(shares.sum() - 1) < 0.01 else None
    )


def read_projection_years(report: IscamReport) -> tuple[Span, Span] | None:
    """The years whose mean M, and whose mean weights, the run's own projection has."""
    found = set()
    for values in _leading_numbers(report, ".pfc"):
        # The number of TACs, the TACs, and the number of controls come first.
        years = values[int(values[0]) + 2 :][:4] if values and values[0] in range(len(values)) else []
        if len(years) == 4 and all(year in report.years for year in years):
            found.add((Span(int(years[0]), int(years[1])), Span(int(years[2]), int(years[3]))))
    spans = found.pop() if len(found) == 1 else None
    return spans if spans and all(span.first <= span.last for span in spans) else None
