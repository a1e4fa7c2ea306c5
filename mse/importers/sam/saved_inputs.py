"""The data and settings inside a saved SAM fit."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from mse.core.arrays import Floats
from mse.importers.sam.fit import CATCH, INDEX_AT_AGE, TOTAL_INDEX, SamFit
from mse.importers.sam.input_tables import FILES
from mse.importers.sam.inputs import SamInputs, Series, Table
from mse.importers.sam.unsupported import refuse_unsupported
from mse.readers.r import RValue
from mse.readers.sam_settings import SamSettings, Setting

_TAGS = 5  # a type of fleet
# For each vector of parameters, the setting that points into it, and the way to its natural scale.
_KEYED: dict[str, tuple[str, Callable[[Floats], Floats]]] = {
    "logFpar": ("keyLogFpar", np.exp),
    "logSdLogFsta": ("keyVarF", np.exp),
    "logSdLogN": ("keyVarLogN", np.exp),
    "logSdLogObs": ("keyVarObs", np.exp),
    "logScale": ("keyParScaledYA", np.exp),
    "transfIRARdist": ("keyCorObs", lambda values: 0.5 ** np.exp(values)),
    "itrans_rho": ("corFlag", np.tanh),
}
_OF_THE_CURVE = ("rec_loga", "rec_logb", "rec_pars")
_CANNOT = "which a fit file cannot express."


def read_saved_inputs(fit: SamFit) -> SamInputs:
    settings = SamSettings(
        fit.conf.place, {name: _setting(value) for name, value in fit.conf.items() if value.kind != "NULL"}
    )
    refuse_unsupported(settings)
    _refuse_other_data(fit)
    with np.errstate(all="ignore"):
        series, held = [_series(fit, fleet) for fleet in range(len(fit.types))], _held(fit)
    tables = {name: Table(fit.data[name].place, fit.table(name, {})[0]) for name in FILES}
    optimum, title = fit.value.get("opt"), "a SAM fit"
    if optimum and optimum.kind == "list" and "objective" in optimum:
        title += f", whose negative log likelihood was {optimum['objective'].number():.6f}"
    return SamInputs(title, settings, fit.years, fit.ages, series, tables, held)


def _setting(value: RValue) -> Setting:
    words = value.texts()
    height = value.shape[0] if len(value.shape) == 2 else 1
    return Setting(value.place, [words[row::height] for row in range(height if words else 0)])


def _refuse_other_data(fit: SamFit) -> None:
    for fleet, kind in enumerate(fit.types.tolist()):
        if kind not in ((INDEX_AT_AGE, TOTAL_INDEX) if fleet else (CATCH,)):
            what = {_TAGS: "tags", CATCH: "a second fleet's catches"}.get(kind, f"data of type {kind}")
            raise fit.data["fleetTypes"].error(f"{fit.names[fleet]} holds {what}, {_CANNOT}")
    if "corList" in fit.data and fit.data["corList"].size:
        raise fit.data["corList"].error(f"this gives the observations known correlations, {_CANNOT}")
    if "sampleTimesStart" in fit.data:
        timing, start, end = (
            fit.data[f"sampleTimes{each}"].numbers(len(fit.types)) for each in ("", "Start", "End")
        )
        if 0 < end[0] - start[0] < 1 or not np.allclose(start[1:], timing[1:]):
            raise fit.data["sampleTimesStart"].error(f"this gives a fleet a season of its own, {_CANNOT}")


def _series(fit: SamFit, fleet: int) -> Series:
    values, weights = np.exp(fit.observations(fleet)), fit.observations(fleet, "weight")
    rows, name = fit.data["aux"].numbers(None, None), fit.names[fleet]
    rows, total = rows[rows[:, 1] == fleet + 1], fit.types[fleet] == TOTAL_INDEX
    year, age = rows[:, 0], np.full(len(rows), fit.ages[0]) if total else rows[:, 2]
    within = np.isin(year, fit.years).all() and np.isin(age, fit.ages).all()
    if not len(rows) or not within or len(set(zip(year, age, strict=True))) < len(rows):
        raise fit.data["aux"].error(f"the rows of {name} are not one for each year and age of the model.")
    years, ages = (range(int(each.min()), int(each.max()) + 1) for each in (year, age))
    own = np.ix_(np.array(years) - fit.years[0], np.array(ages) - fit.ages[0])
    return Series(
        name=name,
        place=fit.data["logobs"].place,
        years=years,
        ages=None if total else ages,
        values=values[own],
        timing=float(fit.data["sampleTimes"].numbers(len(fit.types))[fleet]),
        weights=None if np.isnan(weights).all() else weights[own],
    )


def _held(fit: SamFit) -> dict[tuple[str, int], float]:
    """sam.fit() can be told to hold or tie parameters. The settings do not show that, but its estimates do."""
    optimum = fit.value.get("opt")
    estimates = optimum.get("par") if optimum and optimum.kind == "list" else None
    estimates = estimates or fit.report.get("par.fixed")
    if estimates is None:
        raise fit.value.error("does not say which parameters were estimated: it has no opt$par.")
    counts, held = Counter(estimates.names), dict[tuple[str, int], float]()
    if others := [name for name in counts if name not in (*_KEYED, *_OF_THE_CURVE)]:
        raise estimates.error(f"the fit estimates {others[0] or 'a parameter without a name'}, {_CANNOT}")
    for name in (*_KEYED, *_OF_THE_CURVE):
        values = fit.parameter(name)
        if counts[name] == len(values):
            continue
        errors = fit.value["plsd"].get(name) if "plsd" in fit.value else None
        fixed = ~(errors.numbers(len(values)) > 0) if errors else np.full(len(values), not counts[name])
        if name not in _KEYED or (~fixed).sum() != counts[name] or not np.isfinite(values).all():
            raise estimates.error(
                f"the fit holds or ties values of {name} in a way that cannot be brought over."
            )
        setting, natural = _KEYED[name]
        held |= {(setting, int(key)): float(natural(values)[key]) for key in np.flatnonzero(fixed)}
    return held
