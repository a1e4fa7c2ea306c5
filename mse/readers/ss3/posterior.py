"""The MCMC draws beside a Report.sso."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError, Place
from mse.core.inputs import warn
from mse.readers.admb import numbers
from mse.readers.draws import DrawsSource, read_draws
from mse.readers.formats import find_file, unpacked_name
from mse.readers.ss3.report import Assessment, derived_name
from mse.readers.ss3.sections import Report, Rows, as_number
from mse.readers.text import read_text

MEND = "Use the files of one run, or import with --best-fit."


@dataclass(frozen=True)
class Posterior:
    """Draws by MCMC, or from the normal approximation."""

    path: Path
    count: int
    parameters: dict[str, Floats]  # those that were estimated
    derived: dict[str, Floats]  # by the names of `derived_name`
    mcmc: bool = False
    last_numbers: Floats | None = None  # (draw, area, sex, age), in the year after the history
    reports: tuple[Path, ...] = ()  # each draw's own, if it has one

    def quantity(self, name: str) -> Floats:
        if not (self.derived.get(name, np.zeros(1)) > 0).all():
            raise InputError(
                f"the draws have no '{name}' that is always above zero. {MEND}", Place(self.path)
            )
        return self.derived[name]

    def selectivities(self) -> Iterator[Rows]:
        """The rows of Asel2 in each draw's own report."""
        for draw, path in enumerate(self.reports):
            report = Report(path)
            rows = report.table("PARAMETERS", "label", "value").keeping(lambda words: len(words) > 2)
            for label, word in zip(rows.text("label"), rows.text("value"), strict=True):
                own = self.parameters.get(label) if label.startswith("SR_") else None
                if own is not None and not np.isclose(as_number(word), own[draw], rtol=1e-4):
                    raise report.error(f"its {label} is not that of its draw in posteriors.sso. {MEND}")
            yield report.table("AGE_SELEX", "factor", "yr").where("factor", "Asel2")


def read_posterior(source: Assessment, most: int | None = None) -> Posterior | None:
    """From the report's folder, or else from its folder `mcmc`. A longer chain is thinned evenly to the `most`."""
    for folder in _folders(source.report.path.parent):
        if (path := find_file(folder, "posteriors.sso")) is None:
            continue
        text = read_text(path)
        if re.search(r"^ *[1-9]", text, re.MULTILINE):
            return _read(source, path, most)
        if re.search(r"^ *0 ", text, re.MULTILINE):
            warn(f"{path.name} is not MCMC output (every Iter is 0), so it was not used.")
    return None


def _folders(home: Path) -> Iterator[Path]:
    """Version 3.30 writes its output to a folder `sso`, if there is one."""
    run = home.parent if home.name.lower() == "sso" else home
    for folder in filter(None, (run, find_file(run, "mcmc"))):
        yield from filter(None, (folder, find_file(folder, "sso")))


def _read(source: Assessment, path: Path, most: int | None) -> Posterior:
    beside = find_file(path.parent, "derived_posteriors.sso")
    if beside is None:
        raise InputError(f"there is no derived_posteriors.sso beside it. {MEND}", Place(path))
    draws = read_draws(DrawsSource.parse({"file": [path.resolve(), beside.resolve()]}))
    columns, count = draws.columns, min(most or draws.count, draws.count)
    if most and most > count:
        warn(f"the chain has only {count:,} draws, so all were taken, and not {most:,}.", Place(path))
    kept = np.arange(1, count + 1) * draws.count // count - 1
    names = [name for name in columns if columns.column(name).written == name]
    if strange := [
        name for name in names if name.startswith(("NatM", "SR_")) and name not in source.parameters
    ]:
        raise InputError(f"Report.sso has no parameter {strange[0]}. {MEND}", Place(path))
    # A benchmark that failed in some draw is no obstacle.
    derived = {name: columns.column(name).values[kept] for name in names if name not in source.parameters}
    iterations, vectors = columns["Iter"][kept], find_file(path.parent, "posterior_vectors.sso")
    return Posterior(
        path=beside,
        count=count,
        parameters={name: columns[name][kept] for name in names if name in source.parameters},
        derived={derived_name(name): each for name, each in derived.items() if np.isfinite(each).all()},
        mcmc=True,
        last_numbers=_last_numbers(source, vectors, iterations) if vectors else None,
        reports=_reports(path.parent, iterations),
    )


def _last_numbers(source: Assessment, path: Path, iterations: Floats) -> Floats | None:
    """The file has a row for each area and sex, in which the growth groups are summed."""
    layout, text = source.layout, read_text(path)
    if (year := re.search(r"Endyr\+1= *(\d{1,9})", text)) and int(year[1]) != layout.years.stop:
        raise InputError(f"these numbers are for {year[1]}, not {layout.years.stop}. {MEND}", Place(path))
    # A later row replaces an earlier one: in version 3.24, every run of -mceval adds to this file.
    rows: dict[tuple[float, ...], Floats] = {}
    for number, line in enumerate(text.split("\n"), 1):
        before, label, after = line.partition(" N_at_Age ")
        if label and before.split()[1:2] != ["0"]:
            keys, values = (numbers(part, Place(path, number)) for part in (before, after))
            if len(keys) != 3 or len(values) - layout.ages.stop not in (2, 3) or (values < 0).any():
                raise InputError(
                    f"this row needs numbers of fish at {layout.ages.stop} ages. {MEND}", Place(path, number)
                )
            rows[keys[1], *values[:2]] = values[-len(layout.ages) :]
    if not rows:
        return None
    shape = (layout.areas, len(layout.morphs[0]))
    wanted = [(each, area + 1, sex + 1) for each in iterations for area, sex in np.ndindex(shape)]
    if absent := [key for key in wanted if key not in rows]:
        raise InputError(f"there are no numbers at age for Iter {absent[0][0]:g}. {MEND}", Place(path))
    found = np.reshape([rows[key] for key in wanted], (len(iterations), *shape, -1))
    return found if layout.sex_ratio is None else found.sum(axis=2, keepdims=True)


def _reports(folder: Path, iterations: Floats) -> tuple[Path, ...]:
    """Those of an MCMC output detail of 2 or more, in version 3.30."""
    matches = {
        path: re.fullmatch(r"report_mce_(\d{1,9})\.sso", unpacked_name(path).name.lower())
        for path in sorted(folder.iterdir())
    }
    found = {int(match[1]): path for path, match in matches.items() if match}
    if absent := [int(each) for each in iterations if each not in found]:
        if found:
            warn(f"Iter {absent[0]} has no Report_mce file, so those of the other draws were not used.")
        return ()
    return tuple(found[int(each)] for each in iterations)
