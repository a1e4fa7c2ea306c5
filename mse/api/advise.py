"""`mse.advise`"""

import contextlib
import json
import math
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from mse.advice import wording
from mse.advice.exceptional_circumstances import Comparison, Simulated, verdict
from mse.advice.real_data import RealData
from mse.advice.replay import Step, choose_model
from mse.api import arguments, loading
from mse.api.arguments import Changes, FileName, Source
from mse.api.display import Tables
from mse.api.results import Results
from mse.core.errors import InputError, Place, option, unknown
from mse.core.inputs import logging_inputs
from mse.procedures import Procedure
from mse.scenario.overrides import from_python

_UNUSUAL = "The {} was not set in the usual way for"
NOT_AS_USUAL = (_UNUSUAL.format("TAC"), _UNUSUAL.format("effort"))  # how such a warning starts


@dataclass(frozen=True, repr=False, eq=False)
class Advised(Tables):
    """What `mse.advise` returns."""

    _years: pd.DataFrame
    procedure: str
    unit: str
    steps: pd.DataFrame  # each value on the way to each year's TAC
    comparisons: pd.DataFrame  # each observation against its simulated range; empty without `results`
    compared_with: str | None  # the models behind those ranges, with their status
    circumstances: str | None  # the verdict on exceptional circumstances, as a sentence
    warnings: list[str]

    @property
    def year(self) -> int:
        """The year that the advice is for."""
        return int(self._years["year"].max())

    @property
    def tac(self) -> float:
        """For that year, summed over any areas. NaN if effort is set in its place in any of them."""
        return float(self._years["tac"][self._years["year"] == self.year].sum(skipna=False))

    def table(self) -> pd.DataFrame:
        """The advised TAC in each area, for every year since the procedure's first.

        If the procedure limits effort, the column `effort` gives that as a multiple of recent effort.
        """
        return self._years.copy()

    def _title(self) -> str:
        against = f" Compared with {self.compared_with}. {self.circumstances}" * bool(self.circumstances)
        if "effort" not in self._years:
            return f"{self.procedure}: the TAC for {self.year} is {self.tac:,.6g} {self.unit}.{against}"
        parts = []
        for row in self._years[self._years["year"] == self.year].to_dict("records"):
            limits = {
                "tac": f"a TAC of {row['tac']:,.6g} {self.unit}",
                "effort": f"{row['effort']:.4g} times the recent effort",
            }
            given = " and at most ".join(text for key, text in limits.items() if not math.isnan(row[key]))
            parts.append(given + f" in {row['area']}" * bool(row["area"]))
        return f"{self.procedure}: the advice for {self.year} is {'; '.join(parts)}.{against}"


@arguments.explaining_flags
def advise(
    scenario: Source,
    procedure: str,
    data: FileName | Mapping[str, Any] | pd.DataFrame,
    *,
    results: Results | FileName | None = None,
    year: int | None = None,
    level: float = 0.95,
    operating_model: str | None = None,
    set: Changes = None,
) -> Advised:
    """Apply one of a scenario's procedures to real observations, and give next year's TAC or effort with each step.

    `data` is a table of year, each survey, landings and tac: a file or a data frame. With `results`, each observation
    is compared with the central share `level` of the simulated values, to check for exceptional circumstances.
    `year` is by default the one after the data's last.
    """
    year = arguments.optional_whole(year, "year", 0)
    if not 0.5 <= arguments.number(level, "level") <= 1:
        raise InputError(f"give a share from 0.5 to 1, not {level:g}.", option("level"))
    loaded = loading.scenario_of(scenario, set)
    if arguments.name(procedure, "procedure") not in loaded.procedures:
        raise unknown("procedure", procedure, loaded.procedures, option("procedure"))
    model = choose_model(loaded, operating_model)
    chosen = loaded.procedures[procedure].knowing(model.outline.named)
    if chosen.sees_truth:
        raise InputError(
            f"{procedure} reads the true stock, so it cannot advise on real data.", option("procedure")
        )
    simulated, comparisons = None, list[Comparison]()
    with logging_inputs() as log, _as_file(data, log.warnings) as written:
        real = RealData(written, model, chosen, year)
        if results is not None:
            opened = results if isinstance(results, Results) else Results(arguments.path(results, "results"))
            simulated = Simulated(opened._stored, procedure, chosen, operating_model, level)
            comparisons = [row for each in real.areas for row in simulated.compare(each)]
        steps = [step for area in real.advise(procedure) for step in area]
    details = [
        (step.seen.year, step.seen.area or "", key, value)
        for step in steps
        for key, (value,) in step.advice.details.items()
        if not math.isnan(value)
    ]
    compared = [(*each, each.side) for each in comparisons]
    years = pd.DataFrame([_row(step, chosen.in_area(step.seen.area)) for step in steps])
    return Advised(
        years if years["effort"].notna().any() else years.drop(columns="effort"),
        procedure=procedure,
        unit=model.spec.units.biomass,
        steps=pd.DataFrame(details, columns=["year", "area", "step", "value"]),
        comparisons=pd.DataFrame(compared, columns=[*Comparison._fields, "side"]),
        compared_with=simulated.label if simulated else None,
        circumstances=verdict(comparisons, level) if simulated else None,
        warnings=[*log.warnings, *_events_of_last_year(steps), *loaded.warnings_of_changed_functions()],
    )


def _events_of_last_year(steps: list[Step]) -> list[str]:
    return [
        f"{_UNUSUAL.format(wording.control(step))} {step.seen.year}"
        f"{f' in {step.seen.area}' if step.seen.area else ''}: {phrase}."
        for step in steps
        if step.seen.year == steps[-1].seen.year
        for phrase in wording.events(step)
    ]


def _row(step: Step, procedure: Procedure) -> dict[str, Any]:
    seen, advice = step.seen, step.advice
    return {
        "year": seen.year,
        "area": seen.area or "",
        "tac": advice.tac[0],
        "effort": wording.effort_of(step),
        "last_tac": seen.last_tac[0],
        "remark": wording.remark(step, procedure),
        "events": "; ".join(wording.events(step)),
        "failure": advice.failure or "",
    }


@contextlib.contextmanager
def _as_file(data: Any, warnings: list[str]) -> Iterator[str]:
    """A data frame goes through the same reader, and the same checks, as a file. Messages call it `data`."""
    options = dict(data) if isinstance(data, Mapping) and "file" in data else {"file": data}
    if not isinstance(frame := options["file"], pd.DataFrame):
        file = arguments.path(frame, "data")
        yield data if isinstance(data, str) else json.dumps(from_python(options | {"file": file}, "data"))
        return
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "data.parquet").resolve()
        keys = [name for name in frame.index.names if name and name not in frame.columns]
        frame = (frame.reset_index(keys) if keys else frame).rename(columns=str)
        periods = [name for name, kind in frame.dtypes.items() if isinstance(kind, pd.PeriodDtype)]
        try:
            frame.astype(dict.fromkeys(periods, str)).to_parquet(file, index=False)
        except (ValueError, TypeError) as error:
            cause = f"give each column its own name, and only numbers or missing values ({error.args[-1]})."
            raise InputError(cause, Place("data")) from None
        try:
            yield json.dumps(from_python(options | {"file": file}, "data"))
        except InputError as error:
            place = error.place
            place = Place("data", key=place.key) if place and place.file == file else place
            raise InputError(error.cause.replace(str(Place(file)), "data"), place) from None
        warnings[:] = [text.replace(str(Place(file)), "data") for text in warnings]
