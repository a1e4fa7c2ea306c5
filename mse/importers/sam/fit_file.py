"""A fit file with SAM's likelihood, from SAM's inputs."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mse.core.arrays import Integers
from mse.core.errors import counted
from mse.core.spec import Span
from mse.importers.at_age.options import RFileOptions
from mse.importers.fit_file.files import FitFiles
from mse.importers.fit_file.options import describe_options, put_options
from mse.importers.fit_file.parameters import Parameter, age_groups
from mse.importers.model_files import safe_names
from mse.importers.sam.fit_biology import catch_weights, put_biology
from mse.importers.sam.fit_keys import Keys
from mse.importers.sam.fit_observations import Observations
from mse.importers.sam.inputs import SamInputs, Series, within_years_with_data
from mse.importers.sam.unsupported import CURVES
from mse.readers.series.key_columns import in_runs

_FLEET = "fishery"
_INDEPENDENT, _CONSTANT, _AR1 = 0, 1, 2  # values of corFlag


def fit_files(inputs: SamInputs, options: RFileOptions, out: Path) -> FitFiles:
    """The settings must have passed `refuse_unsupported`."""
    inputs = within_years_with_data(inputs)
    files, keys = FitFiles(out, f"From {inputs.title}.", inputs.years, inputs.ages), Keys(inputs.held)
    files.warnings += inputs.warnings
    put_options(files, options, _f_ages(inputs, options))
    put_biology(files, inputs)
    _put_stock(files, inputs, keys)
    _put_fleet(files, inputs, keys, options.numbers_scale)
    _put_surveys(files, inputs, keys, options.numbers_scale)
    files.summary += [
        f"{inputs.title}: {in_runs(inputs.years)}, ages {in_runs(inputs.ages)}+, "
        f"{counted(len(inputs.series) - 1, 'survey')}.",
        _left_out(inputs),
        *inputs.summary,
    ]
    describe_options(files, options)
    return files


def _left_out(inputs: SamInputs) -> str:
    values = np.concatenate([each.values.ravel() for each in inputs.series])
    if (values > 0).all():
        return f"None of the {len(values):,} observations is zero, negative or missing."
    return (
        f"Of the {len(values):,} observations, SAM leaves out {counted(int((values == 0).sum()), 'zero')} and "
        f"{counted(int(np.isnan(values).sum()), 'negative or missing value')}, so their cells are empty."
    )


def _f_ages(inputs: SamInputs, options: RFileOptions) -> Span:
    span = Span(*inputs.settings["fbarRange"].codes(2).tolist())
    if not options.f_ages and not inputs.ages[0] <= span.first <= span.last <= inputs.ages[-1]:
        raise inputs.settings["fbarRange"].error(
            f"give the first and last of some ages in {in_runs(inputs.ages)}."
        )
    return span


def _put_stock(files: FitFiles, inputs: SamInputs, keys: Keys) -> None:
    setting = inputs.settings["keyVarLogN"]
    if ((codes := setting.codes(len(inputs.ages))) < 0).any():
        raise setting.error("every age needs a key from 0 upwards. Correct it.")
    recruits, *older = keys.cells("keyVarLogN", codes, True)
    curve = CURVES[inputs.settings["stockRecruitmentModelCode"].code()]
    files.put("recruitment", {"curve": curve, "sd": Parameter([[recruits]])})
    files.put("survival", {"sd": Parameter([older], inputs.ages[1])})


def _put_fleet(files: FitFiles, inputs: SamInputs, keys: Keys, scale: float) -> None:
    states = _first_row(inputs, "keyLogFsta")
    f = _f(inputs, keys, states)
    catches = Observations(inputs, 0, _fished(files, inputs.series[0], states, scale))
    fleet = {"f": f, **catch_weights(files, inputs), "at_age": catches.at_age(files, keys, "catch")}
    if (catch_scale := _catch_scale(inputs, keys, catches)) is not None:
        fleet["catch_scale"] = catch_scale
    files.put("fleets", {_FLEET: fleet})


def _first_row(inputs: SamInputs, name: str) -> Integers:
    return np.asarray(inputs.settings[name].matrix(len(inputs.series), "fleet", len(inputs.ages))[0])


def _f(inputs: SamInputs, keys: Keys, states: Integers) -> dict[str, Any]:
    settings, fished, first = inputs.settings, states >= 0, inputs.ages[0]
    groups = age_groups([state if state >= 0 else None for state in states.tolist()], first)
    order, form = list(dict.fromkeys(states[fished].tolist())), settings["corFlag"].codes()[0]
    if len(groups) != len(order):
        raise settings["keyLogFsta"].error(
            "ages that are not neighbours share an F, which a fit file cannot express. Give them each their own."
        )
    # SAM's AR(1) counts the distance between keys, and a fit file that between groups.
    if not order or (order if form == _AR1 else sorted(order)) != list(range(len(order))):
        raise settings["keyLogFsta"].error("number the fished ages 0, 1, 2 and so on, from the youngest.")
    youngest = (states[:, None] == states).argmax(axis=1)  # whose SD a shared state has
    codes = _first_row(inputs, "keyVarF")[youngest]
    if (codes[fished] < 0).any():
        raise settings["keyVarF"].error("every age that keyLogFsta gives an F needs a key from 0 upwards.")
    cells = [
        cell if own else None for cell, own in zip(keys.cells("keyVarF", codes, fished), fished, strict=True)
    ]
    f: dict[str, Any] = {"process": "random_walk"}
    if groups != list(inputs.ages):
        f["ages"] = groups
    f["sd"] = Parameter([cells], first)
    if form != _INDEPENDENT and len(groups) > 1:
        f["age_correlation"] = Parameter([keys.cells("corFlag", np.zeros(1, np.int64), True)])
        f |= {"correlation_form": "constant"} if form == _CONSTANT else {}
    return f


def _fished(files: FitFiles, catches: Series, states: Integers, scale: float) -> Series:
    """SAM drops the catches of ages that have no F."""
    assert catches.ages is not None
    unfished = states[np.array(catches.ages) - files.ages[0]] < 0
    if (lost := np.flatnonzero(unfished & (catches.values > 0).any(axis=0))).size:
        files.warnings.append(
            f"The catches at age {in_runs(catches.ages[each] for each in lost)} were left out, as SAM does where "
            "keyLogFsta gives no F."
        )
    with np.errstate(over="ignore"):
        return replace(catches, values=np.where(unfished, np.nan, catches.values * scale))


def _catch_scale(inputs: SamInputs, keys: Keys, catches: Observations) -> Parameter | None:
    settings, years, ages = inputs.settings, inputs.years, inputs.ages
    if not settings.optional("noScaledYears").words or not (count := settings["noScaledYears"].code()):
        return None
    scaled = settings["keyScaledYears"].codes(count).tolist()
    if len(set(scaled)) < count:
        raise settings["keyScaledYears"].error("a year stands twice. Correct it.")
    codes, seen = np.full((len(years), len(ages)), -1), np.zeros((len(years), len(ages)), bool)
    for year, row in zip(
        scaled, settings["keyParScaledYA"].matrix(count, "scaled year", len(ages)), strict=True
    ):
        if year in years:
            codes[years.index(year)] = row
    seen[np.ix_(np.array(catches.series.years) - years[0], np.array(catches.ages) - ages[0])] = catches.seen
    return Parameter(keys.cells("keyParScaledYA", codes, seen), ages[0], years[0])


def _put_surveys(files: FitFiles, inputs: SamInputs, keys: Keys, scale: float) -> None:
    surveys: dict[str, Any] = {}
    for fleet, name in enumerate(safe_names((each.name for each in inputs.series[1:]), [_FLEET]), 1):
        series = inputs.series[fleet]
        survey = Observations(inputs, fleet, series)
        if series.ages is None:  # SAM ignores its timing
            surveys[name] = {"q": survey.q(keys, scale), "total": survey.total(files, keys, name)}
        else:
            at_age = survey.at_age(files, keys, name)
            surveys[name] = {"timing": series.timing, "q": survey.q(keys, scale), "at_age": at_age}
    if surveys:
        files.put("surveys", surveys)
