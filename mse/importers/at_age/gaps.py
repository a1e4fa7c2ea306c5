"""An assessment's missing values: those that do not matter are filled, and the others refused."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from mse.core.arrays import Flags, Floats
from mse.core.errors import InputError, counted
from mse.importers.at_age.assessment import Assessment, Fleet, SurveyTotal
from mse.importers.at_age.axes import with_all_axes, within
from mse.readers.series.key_columns import in_runs

_PROPORTIONS = ("maturity", "landed_fraction", "spawning_time", "spawning_time_fishing")
_RECENT = 10  # years
_SLIGHT, _ROUNDING = 1e-9, 0.01  # by which a proportion may exceed 1: when calculated, and from rounded data
_LEAST_M = 1e-9  # stands for an M of zero, which the model does not take


def completed(assessment: Assessment, warnings: list[str]) -> Assessment:
    """With all its axes, in the years and ages that it has estimates for, and without gaps but in its surveys."""
    if len(assessment.years) < 2 or len(assessment.ages) < 2 or assessment.ages[0] < 0:
        raise InputError("a model needs at least two years, and two ages from 0 upwards.", assessment.place)
    if not assessment.fleets:
        raise InputError("there is no fleet, so there is no selectivity to project.", assessment.place)
    return _Gaps(_trimmed(with_all_axes(assessment), warnings), warnings).filled()


def _trimmed(assessment: Assessment, warnings: list[str]) -> Assessment:
    """Without the first and last years and ages that it has no estimates for."""
    years, ages = assessment.years, assessment.ages
    numbers = ~np.isnan(assessment.numbers)
    fished = np.any([~np.isnan(fleet.f).all(axis=(0, 2)) for fleet in assessment.fleets], axis=0)
    tables = (assessment.numbers[:, : len(years)], assessment.m, assessment.spawning_output)
    rows = np.flatnonzero(np.all([fished, *(~np.isnan(each).all(axis=(0, 2)) for each in tables)], axis=0))
    columns = np.flatnonzero(numbers.any(axis=(0, 1)))
    if len(rows) < 2 or len(columns) < 2:
        raise InputError(
            "fewer than two years and two ages have numbers, F, M, weights and maturity. Check that this holds "
            "an assessment's results, and not only its data.",
            assessment.place,
        )
    kept = slice(columns[0], columns[-1] + 1)
    # The projection does not rest on the first years, so the history can start after those with gaps.
    output = np.where(np.equal(assessment.maturity, 0), 0.0, assessment.spawning_output)
    times = sum(
        each for each in (assessment.spawning_time, assessment.spawning_time_fishing) if each is not None
    )
    needed = tables[0] + assessment.m + output + np.where(tables[0] > 0, assessment.f, 0.0)
    needed = needed + np.where(output > 0, times, 0.0)
    whole = rows[~np.isnan(needed)[:, rows, kept].any(axis=(0, 2))]
    kept_years, kept_ages = years[(whole if len(whole) > 1 else rows)[0] : rows[-1] + 1], ages[kept]
    after = numbers[:, rows[-1] + 1 : rows[-1] + 2, kept]
    if after.any() and not after.all():
        warnings.append(f"The numbers of {kept_years.stop} are incomplete, so the model calculates them.")
    if lost := set(years) - set(kept_years):
        warnings.append(
            f"The history leaves out {in_runs(lost)}, for lack of numbers, F, M, weights or maturity."
        )
    if lost := set(ages) - set(kept_ages):
        warnings.append(f"The model leaves out age {in_runs(lost)}, for which the source has no numbers.")
    return within(assessment, kept_years, kept_ages, next_numbers=bool(after.all()))


def from_nearest_year(values: Floats) -> Floats:
    """Each NaN of (draw, year, age) takes the last value before it, or else the first after it."""
    known, steps = ~np.isnan(values), np.arange(values.shape[1])[:, None]
    before = np.maximum.accumulate(np.where(known, steps, -1), axis=1)
    return np.take_along_axis(values, np.where(before < 0, known.argmax(axis=1)[:, None], before), axis=1)


class _Gaps:
    def __init__(self, assessment: Assessment, warnings: list[str]) -> None:
        self._source, self._warnings = assessment, warnings
        self._present = assessment.numbers[:, : len(assessment.years)] > 0

    def filled(self) -> Assessment:
        source, present = self._source, self._present
        numbers = self._checked("numbers", self._with_last_recruits(source.numbers))
        m = self._required("m", source.m, present, otherwise=1.0)
        if not m[..., -1].all():
            self._refuse("m", m, m == 0, "above zero")
        if source.fecundity is None:
            maturity = self._required("maturity", source.maturity, present & (source.weight != 0))
            fecundity, spawns = None, maturity > 0
            self._required("weight", source.weight, present & spawns)
        else:
            maturity, fecundity = None, self._required("fecundity", source.fecundity, present)
            spawns = fecundity > 0
        weight = self._guessed("weight", source.weight, present, 0.0, "stock weights")
        time = self._required("spawning_time", source.spawning_time, present & spawns)
        fishing = time if source.spawning_time_fishing is None else source.spawning_time_fishing
        surveys = [
            self._survey(each, weight) if isinstance(each, SurveyTotal) else each for each in source.surveys
        ]
        return replace(
            source,
            numbers=numbers,
            m=np.where(m > 0, m, _LEAST_M),
            weight=weight,
            maturity=maturity,
            fecundity=fecundity,
            spawning_time=time,
            spawning_time_fishing=self._required("spawning_time_fishing", fishing, present & spawns),
            fleets=[self._fleet(fleet, weight) for fleet in source.fleets],
            surveys=surveys,
        )

    def _with_last_recruits(self, numbers: Floats) -> Floats:
        """An assessment may have no estimate of its newest year class."""
        year, last = self._source.years.start + numbers.shape[1] - 1, numbers[:, -1, 0]
        if np.isnan(last).all():
            numbers, before = numbers.copy(), numbers[:, -1 - _RECENT : -1, 0]
            numbers[:, -1, 0] = np.exp(np.log(before).mean(axis=1))
            self._warnings.append(
                f"The recruits of {year} are missing. They take the geometric mean of the "
                f"{counted(before.shape[1], 'year')} before."
            )
        elif not last.any():
            self._warnings.append(
                f"The recruits of {year} are zero. If they were not estimated, give them a value."
            )
        return numbers

    def _fleet(self, fleet: Fleet, stock_weight: Floats) -> Fleet:
        f, of = fleet.f.copy(), f" of {fleet.name}" * (len(self._source.fleets) > 1)
        if np.isnan(f[:, -1, 0]).all() and not np.isnan(f[:, -2, 0]).any():
            f[:, -1, 0] = f[:, -2, 0]
            self._warnings.append(
                f"The F{of} on the recruits of {self._source.years[-1]} is missing. It takes that of the year before."
            )
        self._checked("f", np.where(np.isnan(f) & ~self._present, 0.0, f))
        f[np.isnan(f)] = 0.0
        caught = self._present & (f > 0)
        kept = self._guessed("landed_fraction", fleet.landed_fraction, caught, 1.0, f"landed fractions{of}")
        landed: Floats = fleet.landings_weight
        discarded: Floats = landed if fleet.discard_weight is None else fleet.discard_weight
        # A zero stands for an age at which none was weighed, and must not enter a mean over years.
        landed = np.where((landed == 0) & (discarded > 0), discarded, landed)
        discarded = np.where((discarded == 0) & (landed > 0), landed, discarded)
        spare = np.where(np.isnan(discarded), stock_weight, discarded)
        landed = self._guessed(
            "landings_weight", landed, caught & (kept > 0), spare, f"landings' weights{of}"
        )
        discarded = self._guessed(
            "discard_weight", discarded, caught & (kept < 1), landed, f"discards' weights{of}"
        )
        return replace(fleet, f=f, landed_fraction=kept, landings_weight=landed, discard_weight=discarded)

    def _survey(self, survey: SurveyTotal, stock_weight: Floats) -> SurveyTotal:
        seen, of = (survey.observed > 0)[..., None], f"of the survey {survey.name}"
        selectivity = self._guessed("selectivity", survey.selectivity, seen, 0.0, f"selectivities {of}")
        if (weight := survey.weight) is not None:
            weight = self._guessed("weight", weight, seen & (selectivity > 0), stock_weight, f"weights {of}")
        return replace(survey, selectivity=selectivity, weight=weight)

    def _required(self, key: str, values: Floats, matters: Flags, otherwise: float = 0.0) -> Floats:
        if (wrong := np.isnan(values) & matters).any():
            self._refuse(key, values, wrong, "")
        return self._guessed(key, values, matters, otherwise, key)

    def _guessed(
        self, key: str, values: Floats, matters: Flags, otherwise: Floats | float, what: str
    ) -> Floats:
        """Gaps take the nearest year's value, or `otherwise` at an age that has none."""
        if not np.isnan(values).any():
            return self._checked(key, values)
        nearest = from_nearest_year(values)
        for gaps, taken in (
            (
                np.isnan(values) & ~np.isnan(nearest),
                "the value of the last year that has one, or else of the first",
            ),
            (
                np.isnan(nearest),
                f"{otherwise:g}" if isinstance(otherwise, float) else "other weights of that age",
            ),
        ):
            if (cells := np.argwhere((gaps & matters).any(axis=0))).size:
                years, ages = (in_runs(set(each.tolist())) for each in self._labels(*cells.T))
                self._warnings.append(
                    f"Some {what} are missing in {years}, at age {ages}. They take {taken}."
                )
        return self._checked(key, np.where(np.isnan(nearest), otherwise, nearest))

    def _checked(self, key: str, values: Floats) -> Floats:
        highest = 1.0 if key in _PROPORTIONS else np.finfo(float).max
        if (wrong := ~((values >= 0) & (values - _ROUNDING <= highest))).any():
            self._refuse(key, values, wrong, "between 0 and 1" if highest == 1 else "zero or more")
        if values.max() - _SLIGHT > highest:
            self._warnings.append(
                f"The {key.replace('_', ' ')} reaches {values.max():.10g} in the source. Here it is at most 1."
            )
        return np.minimum(values, highest)

    def _refuse(self, key: str, values: Floats, wrong: Flags, wanted: str) -> None:
        draw, row, column = np.argwhere(wrong)[0]
        value, (year, age) = values[draw % len(values), row, column], self._labels(row, column)
        where = f"{year}, age {age}," + f" in draw {draw + 1}," * (len(values) > 1)
        fault = (
            "missing, and the model needs it. Give a number."
            if np.isnan(value)
            else f"{value:g}. It must be {wanted}."
        )
        raise InputError(f"the value for {where} is {fault}", self._source.place_of(key))

    def _labels(self, rows: NDArray[np.intp], columns: NDArray[np.intp]) -> tuple[NDArray[np.intp], ...]:
        return rows + self._source.years.start, columns + self._source.ages.start
