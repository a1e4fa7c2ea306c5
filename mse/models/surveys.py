"""Survey indices: the observed ones where they exist, and simulated ones that join on.

    index = q * bias * (1 + q_drift)**t * V_last * (V / V_last)**hyperstability * error

V is what the survey sees, V_last its value in the last year of history, and t counts the years since then.
"""

from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import counted
from mse.core.inputs import warn
from mse.core.streams import Streams
from mse.models.quantities import Bounds, Evaluator
from mse.models.quantities.evaluator import CORRELATION, NON_NEGATIVE, POSITIVE
from mse.models.spec import IndexSpec
from mse.models.survey_residuals import (
    FEWEST_PAIRS,
    SurveyYears,
    warn_of_contradictions,
    yearly_autocorrelation,
)
from mse.readers.series.by_year import read_series
from mse.readers.series.key_columns import in_runs
from mse.readers.tables.table import TableSource, read_table

_BOUNDS = {
    "q": POSITIVE,
    "sd": NON_NEGATIVE,
    "autocorrelation": CORRELATION,
    "hyperstability": Bounds(0, 10, open_low=True),
    "bias": POSITIVE,
    "q_drift": Bounds(-1, 1, open_low=True),
}
_ESTIMATE = "estimate"
_SUSPECT_STEP = 1.5  # ratio of the observed index to the simulated one


class Index(NamedTuple):
    """One survey in one block. A projected year's index is `factor[year] * V**power`."""

    history: Floats  # (replicate, year)
    factor: Floats  # (year, replicate); NaN in years without a survey
    power: Floats | None
    lag: int
    real: Floats  # of the first projected years, where it is known, and NaN between
    fading: Floats | None = None  # (year after those, replicate): how much of the last real error is left


class Survey:
    def __init__(
        self, name: str, past: IndexSpec, future: IndexSpec, evaluator: Evaluator, area: str | None = None
    ) -> None:
        """With an `area`, the observed table has a column for each of the evaluator's areas."""
        self.name, self.past, self.future = name if area is None else f"{name} in {area}", past, future
        self._survey, self._area = name, area
        self.years = evaluator.axes.years
        self.observed: Floats | None = None
        self._real_later = np.empty(0)
        if past.observed is not None:
            self.observed, later = np.split(self._read(evaluator), [len(self.years)])
            if (known := np.flatnonzero(np.isfinite(later))).size:
                self._real_later = later[: known[-1] + 1]  # another area's values may go on for longer
                warn(
                    f"the real values of '{self.name}' in {in_runs((self.years.stop + known).tolist())} are shown to "
                    "procedures in place of simulated ones. They do not change the operating model's stock.",
                    past.place("observed"),
                )
            needed = 3 if past.sd is None else 1
            if np.isfinite(self.observed).sum() < needed:
                raise past.error(
                    f"'{self.name}' needs at least {counted(needed, 'observed value')} in the history.",
                    "observed",
                )
        elif past.first_year is not None and past.first_year < self.years[0]:
            raise past.error(
                f"the history starts in {self.years[0]}, and no survey can start before it.", "first_year"
            )
        self._timing = SurveyYears(
            np.flatnonzero(np.isfinite([] if self.observed is None else self.observed))
        )
        for spec in (past, future):
            if (
                "autocorrelation" not in self._settings(spec, evaluator)
                and len(self._timing.pairs) < FEWEST_PAIRS
            ):
                raise spec.error(
                    f"an estimate needs {FEWEST_PAIRS + 1} evenly spaced 'observed' values in the history. "
                    "Give a number.",
                    "autocorrelation",
                )

    def _read(self, evaluator: Evaluator) -> Floats:
        if isinstance(source := self.past.observed, TableSource):
            names, own, where = self._locate(source, evaluator)
            unit = evaluator.units.get("observed")
            series = read_series(
                source, names, self.years, unit=unit, gaps=True, positive=True, later=True, where=where
            )
            return series.values[own]
        if any(evaluator.axes.areas):
            raise self.past.error("give a table with a column for each area.", "observed")
        # An ADMB report cannot leave a cell empty: a value that is not above zero marks a year without a survey.
        values = evaluator.get(self.past, "observed", by=("year",)).ravel() * np.ones(len(self.years))
        return np.where(values > 0, values, np.nan)

    def _locate(self, source: TableSource, evaluator: Evaluator) -> tuple[list[str], str, dict[str, str]]:
        """The series in the table, this one's name among them, and its rows if the table has other surveys too."""
        if self._area is None:
            return [self._survey], self._survey, {}
        table = read_table(source)
        if table.find("area") is not None and table.find(self._survey) is not None:
            return [self._survey], self._survey, {"area": self._area}
        several = table.find("survey") is not None and len(set(table.text("survey"))) > 1
        return (
            [area for area in evaluator.axes.areas if area],
            self._area,
            {"survey": self._survey} if several else {},
        )

    def start(self, vulnerable: Floats, evaluator: Evaluator, streams: Streams, projected: range) -> Index:
        """`vulnerable` is V through the history, (replicate, year)."""
        past, future = self._settings(self.past, evaluator), self._settings(self.future, evaluator)
        vulnerable = np.maximum(vulnerable, np.finfo(float).tiny)
        last = vulnerable[:, -1]
        expected = last[:, None] * (vulnerable / last[:, None]) ** past["hyperstability"][:, None]

        def errors(
            spec: IndexSpec, values: dict[str, Floats], years: range, previous: Floats | None
        ) -> Floats:
            # A q that was fitted to log observations is a median: correcting it would make a step.
            correct = self.observed is None if spec.bias_correction is None else spec.bias_correction
            sd, rho = values["sd"], values["autocorrelation"]
            return streams.lognormal(
                f"survey {self.name}", years, sd, rho, bias_correction=correct, previous=previous
            )

        if self.observed is None:
            anchor = self.years[0] if self.past.first_year is None else self.past.first_year
            error: Floats = np.ones_like(vulnerable)
            if years := range(anchor, self.years.stop):
                error[:, -len(years) :] = errors(self.past, past, years, None)
            history = past["q"][:, None] * expected * error * _surveyed(self.years, anchor, self.past)
            known_until, previous = self.years[-1], np.log(error[:, -1]) if years else None
        else:
            present = np.flatnonzero(np.isfinite(self.observed))
            ratios = np.ascontiguousarray(np.log(self.observed[present] / expected[:, present]))
            past.setdefault("q", np.exp(ratios.mean(axis=1)))
            residuals = ratios - np.log(past["q"])[:, None]
            if "sd" not in past:
                past["sd"] = residuals.std(axis=1, ddof=1)
            if "autocorrelation" not in future:
                future["autocorrelation"] = yearly_autocorrelation(residuals, self._timing)
            self._warn_of_residuals(residuals, {**past, **future})
            history = np.broadcast_to(self.observed, vulnerable.shape)
            anchor = known_until = self.years[present[-1]]
            previous = residuals[:, -1]

        future = {**past, **future}
        error = errors(self.future, future, range(known_until + 1, projected.stop), previous)
        drift = (1 + future["q_drift"][:, None]) ** np.arange(1.0, len(projected) + 1)
        level = future["q"] * future["bias"] * last ** (1 - future["hyperstability"])
        factor = level[:, None] * drift * error[:, error.shape[1] - len(projected) :]
        real, fading = self._real_later[: len(projected)], None
        surveyed = _surveyed(
            projected, self.years[-1] + len(self._real_later) if len(real) else anchor, self.future
        )
        surveyed[: len(real)] = np.where(np.isnan(real), np.nan, 1.0)
        factor *= surveyed
        if len(real) and not streams.deterministic:
            since = np.arange(1, len(projected) - len(real) + 1)[:, None]
            fading = future["autocorrelation"] ** since * np.ones(len(vulnerable))
        power = None if self.future.hyperstability == 1 else future["hyperstability"] * np.ones(len(last))
        return Index(history, np.ascontiguousarray(factor.T), power, self.future.lag, real, fading)

    def _warn_of_residuals(self, residuals: Floats, errors: dict[str, Floats]) -> None:
        self._warn_of_step(residuals)
        if not len(self._real_later):
            self._warn_of_restart(self.years[self._timing.years[-1]])
        if self.future.last_year is None or self.future.last_year > self.years[-1]:
            warn_of_contradictions(self.name, residuals, self._timing, self.past, self.future, errors)

    def _warn_of_restart(self, last_seen: int) -> None:
        if (
            self.future.last_year is None
            and self.years[-1] - last_seen > 2 * self.future.interval + self.future.lag
        ):
            warn(
                f"'{self.name}' was last observed in {last_seen}, and starts again in the projection. If it has "
                f"ended, add 'last_year: {last_seen}'.",
                self.past.place("observed"),
            )

    def _warn_of_step(self, residuals: Floats) -> None:
        ratio = float(np.exp(np.median(residuals.mean(axis=1))))
        if not 1 / _SUSPECT_STEP < ratio < _SUSPECT_STEP:
            warn(
                f"the observed index is {ratio:.3g} times what this q predicts, so the simulated one starts "
                "with a step. Check the units, or remove 'q' to have it estimated.",
                self.past.place("q"),
            )

    @staticmethod
    def _settings(spec: IndexSpec, evaluator: Evaluator) -> dict[str, Floats]:
        """The values that are given, (draw,) each. Those to be estimated are left out."""
        given = [key for key in _BOUNDS if getattr(spec, key) is not None]
        if spec.autocorrelation == _ESTIMATE and _ESTIMATE not in evaluator.columns:
            given.remove("autocorrelation")
        return {key: evaluator.number(spec, key, _BOUNDS[key]) for key in given}


def _surveyed(years: range, anchor: int, spec: IndexSpec) -> Floats:
    """1 in the years with a survey, NaN in the others."""
    since = np.array(years) - anchor
    running = (since >= 0) & (spec.last_year is None or since <= spec.last_year - anchor)
    return np.where(running & (since % spec.interval == 0), 1.0, np.nan)
