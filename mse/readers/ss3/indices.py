"""The abundance indices in a Report.sso."""

from dataclasses import dataclass, fields

import numpy as np

from mse.core.arrays import Flags, Floats, Integers
from mse.readers.ss3.report import Assessment
from mse.readers.ss3.sections import CHECK_FILE, as_number


@dataclass(frozen=True)
class IndexObservations:
    """Years and seasons are counted from 0."""

    years: Integers
    seasons: Integers
    timing: Floats  # as a share of the season
    observed: Floats
    expected: Floats
    vulnerable: Floats
    error: Floats

    def only(self, chosen: Flags) -> "IndexObservations":
        return IndexObservations(*(getattr(self, each.name)[chosen] for each in fields(self)))


def read_indices(source: Assessment) -> dict[int, IndexObservations]:
    """The index values that were fitted within the years of the history, by fleet."""
    layout, report = source.layout, source.report
    rows, summary = (
        report.optional_table("INDEX_2", "fleet", "obs"),
        report.optional_table("INDEX_1", "fleet", "n"),
    )
    summary = summary and summary.keeping(lambda words: words[0].isdecimal())
    if not rows and not (summary and any(as_number(count) > 0 for count in summary.text("n"))):
        return {}
    rows = report.table("INDEX_2", "fleet", "obs").keeping(lambda words: words[0].isdecimal())
    for number, count in zip(summary.integers("fleet"), summary.text("n"), strict=True) if summary else ():
        if (found := len(rows.where("fleet", number))) < as_number(count):
            raise rows.error(f"fleet {number} has {found} rows, and INDEX_1 counts {count}. {CHECK_FILE}")
    # The last column says whether a value was used. The rows of those that were not may lack other columns.
    if rows.header[-1] == "use":
        rows = rows.keeping(lambda words: not as_number(words[-1]) <= 0)
    rows = rows.rectangular().where("yr", *layout.years)
    starts, observations = np.cumsum(layout.seasons) - layout.seasons, {}
    for number in sorted(set(rows.integers("fleet"))):
        own = rows.where("fleet", number)
        years, seasons = np.array(own.integers("yr")), np.array(own.integers("seas")) - 1
        if not np.isin(seasons, range(len(starts))).all():
            raise own.error(f"fleet {number} has a season that the model lacks. {CHECK_FILE}")
        # The time has only two decimals.
        time = (own.numbers("month") - 1) / 12 if "month" in own.header else own.numbers("time") - years
        timing = ((time - starts[seasons]) / layout.seasons[seasons]).clip(0, 1)
        values = (own.numbers(name, undefined=True) for name in ("obs", "exp", "vuln_bio", "se"))
        observations[number] = IndexObservations(years - layout.years.start, seasons, timing, *values)
    return observations
