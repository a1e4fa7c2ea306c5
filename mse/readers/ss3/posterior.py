"""The MCMC draws beside a Report.sso."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError, Place
from mse.core.inputs import warn
from mse.readers.admb import numbers
from mse.readers.draws import Draws, DrawsSource, read_draws
from mse.readers.ss3.report import Assessment, derived_name
from mse.readers.ss3.sections import find_file
from mse.readers.text import read_text

_MEND = "Use the files of one run of -mceval, or import with --best-fit."


@dataclass(frozen=True)
class Posterior:
    path: Path
    draws: Draws
    derived: dict[str, str]  # columns, by the names of `derived_name`
    last_numbers: Floats | None  # (draw, sex, age), in the year after the history

    def quantity(self, name: str) -> Floats:
        if name not in self.derived:
            raise InputError(f"the draws have no '{name}', which Report.sso has. {_MEND}", Place(self.path))
        return self.draws.columns[self.derived[name]]


def read_posterior(source: Assessment) -> Posterior | None:
    """From the report's folder, or else from its folder `mcmc`."""
    home = source.report.path.parent
    for folder in filter(None, (home, find_file(home, "mcmc"))):
        if (path := find_file(folder, "posteriors.sso")) is None:
            continue
        text = read_text(path)
        if re.search(r"^ *[1-9]", text, re.MULTILINE):
            return _read(source, path)
        if re.search(r"^ *0 ", text, re.MULTILINE):
            warn(f"{path.name} is not MCMC output (every Iter is 0), so it was not used.")
    return None


def _read(source: Assessment, path: Path) -> Posterior:
    derived = find_file(path.parent, "derived_posteriors.sso")
    if derived is None:
        raise InputError(f"there is no derived_posteriors.sso beside it. {_MEND}", Place(path))
    draws = read_draws(DrawsSource.parse({"file": [path.resolve(), derived.resolve()]}))
    estimated = [name for name in draws.columns if name.startswith(("NatM", "SR_"))]
    if strange := [name for name in estimated if name not in source.parameters and "[" not in name]:
        raise InputError(f"Report.sso has no parameter {strange[0]}. {_MEND}", Place(path))
    whole = not source.layout.divided and source.layout.sex_ratio is None  # that file has no rows by morph
    vectors = find_file(path.parent, "posterior_vectors.sso")
    last_numbers = _last_numbers(source, vectors, draws.columns["Iter"]) if vectors and whole else None
    return Posterior(derived, draws, {derived_name(name): name for name in draws.columns}, last_numbers)


def _last_numbers(source: Assessment, path: Path, iterations: Floats) -> Floats | None:
    layout, text = source.layout, read_text(path)
    if (year := re.search(r"Endyr\+1= *(\d{1,9})", text)) and int(year[1]) != layout.years.stop:
        raise InputError(f"these numbers are for {year[1]}, not {layout.years.stop}. {_MEND}", Place(path))
    rows: dict[float, list[Floats]] = {}
    for number, line in enumerate(text.split("\n"), 1):
        before, label, after = line.partition(" N_at_Age ")
        if label:
            keys, values = (numbers(part, Place(path, number)) for part in (before, after))
            if len(keys) != 3 or len(values) - layout.ages.stop not in (2, 3):
                raise InputError(f"this row needs {layout.ages.stop} ages. {_MEND}", Place(path, number))
            rows.setdefault(keys[1], []).append(values[-len(layout.ages) :])
    if not rows:
        return None
    for iteration in iterations:
        if len(rows.get(iteration, ())) < layout.sexes:
            raise InputError(f"there are no numbers at age for Iter {iteration:g}. {_MEND}", Place(path))
    # Every run of -mceval adds to this file, while it replaces the others.
    return np.array([rows[iteration][-layout.sexes :] for iteration in iterations])
