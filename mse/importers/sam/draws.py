"""Draws of a SAM fit's estimates, from the fullest covariance that was saved with it."""

from typing import Any

import numpy as np

from mse.core.arrays import Floats
from mse.importers.normal_draws import normal_draws
from mse.importers.sam.fit import Estimates, SamFit
from mse.readers.r import RValue

_CURVE = ("rec_loga", "rec_logb", "rec_pars")
_MOST_SE = 1.0  # of a log parameter, beyond which the normal approximation gives absurd values
_MOST_JOINT = 4000  # estimates, whose precision takes some seconds to invert


def draw_estimates(fit: SamFit, count: int, warnings: list[str]) -> tuple[Estimates, str] | None:
    """With what was drawn, in words. None if the fit has no covariance."""
    if (errors := _of_all_years(fit, count, warnings)) is not None:
        summary = "The draws are from the joint precision of the states of all years."
    elif (errors := _of_last_year(fit, count, warnings)) is not None:
        summary = (
            f"The draws are from the covariance of the states of {fit.years[-1]}. SAM does not save that between "
            "years, so the earlier years are the best fit's."
        )
    else:
        return None
    errors |= _of_curve(fit, count, errors, warnings)
    return {name: values + errors.get(name, 0.0) for name, values in fit.estimates.items()}, summary


def _errors(matrix: Floats, source: RValue, count: int, warnings: list[str], **how: Any) -> Floats:
    return normal_draws(np.zeros(len(matrix)), matrix, count, source.place, warnings, **how)


def _of_all_years(fit: SamFit, count: int, warnings: list[str]) -> Estimates | None:
    if (precision := fit.report.get("jointPrecision")) is None:
        return None
    sparse = precision.attribute("Dimnames")
    names = np.array(sparse[0].texts() if sparse else precision.labels(0))
    if len(names) > _MOST_JOINT:
        warnings.append(f"The joint precision was not used: it has more than {_MOST_JOINT:,} rows.")
        return None
    matrix = _dense(precision, len(names)) if sparse else precision.numbers(len(names), len(names))
    drawn = _errors(matrix, precision, count, warnings, precision=True)
    errors = {"rec_pars": drawn[:, np.isin(names, _CURVE)]}
    for name in fit.estimates.keys() - errors.keys():
        own, shape = drawn[:, names == name], fit.pl[name].shape
        if own.shape[1] != fit.pl[name].size:
            raise precision.error(
                f"does not have every element of {name}. Leave out the draws with --best-fit."
            )
        own = own.reshape((count, *shape), order="F")
        rows = np.minimum(np.arange(len(fit.years)), shape[0] - 1)
        errors[name] = own.swapaxes(1, 2) if name in ("logN", "logF") else own[:, rows]
    return errors


def _dense(sparse: RValue, size: int) -> Floats:
    """A symmetric matrix that R's Matrix package stores by column, whole or as one triangle."""
    starts, rows = sparse.slot("p").integers(size + 1), sparse.slot("i").integers(None)
    if (
        starts[0]
        or (np.diff(starts) < 0).any()
        or starts[-1] != len(rows)
        or not np.isin(rows, range(size)).all()
    ):
        raise sparse.error("is not a whole sparse matrix. Leave out the draws with --best-fit.")
    matrix, columns = np.zeros((size, size)), np.repeat(np.arange(size), np.diff(starts))
    matrix[rows, columns] = matrix[columns, rows] = sparse.slot("x").numbers(len(rows))
    return matrix


def _of_last_year(fit: SamFit, count: int, warnings: list[str]) -> Estimates | None:
    parts = next((pair for pair in (("value", "cov"), ("estY", "covY")) if pair[1] in fit.report), None)
    if parts is None:
        return None
    names, covariance = np.array(fit.report[parts[0]].names, str), fit.report[parts[1]]
    last = np.char.startswith(names, "lastLog")
    if "lastLogN" not in names:
        return None
    drawn = _errors(
        covariance.numbers(len(names), len(names))[np.ix_(last, last)], covariance, count, warnings
    )
    errors = {}
    for name, values in fit.estimates.items():
        own = drawn[:, names[last] == f"lastL{name[1:]}"]
        if own.size and own.shape[1] == values[0, -1].size:
            errors[name] = np.zeros((count, *values.shape[1:]))
            errors[name][:, -1] = own.reshape((count, *values.shape[2:]), order="F")
        elif name != "rec_pars":
            warnings.append(
                f"The fit saves no covariance of its last {name}, so every draw has the estimate."
            )
    return errors


def _of_curve(fit: SamFit, count: int, joint: Estimates, warnings: list[str]) -> Estimates:
    """From the joint precision if there is one, and otherwise independent of the states."""
    size, errors = fit.estimates["rec_pars"].shape[1], joint.get("rec_pars")
    if size and errors is None and "cov.fixed" in fit.report:
        own, covariance = np.isin(fit.report["par.fixed"].names, _CURVE), fit.report["cov.fixed"]
        matrix = covariance.numbers(len(own), len(own))[np.ix_(own, own)]
        if own.any() and (matrix.diagonal() <= _MOST_SE**2).all() and (matrix.diagonal() > 0).all():
            errors = _errors(matrix, covariance, count, warnings, seed=2)
    if size and (errors is None or errors.shape[1] != size or errors.std(axis=0).max() > _MOST_SE):
        warnings.append(
            "The fit's recruitment parameters are fixed, or too poorly determined for a normal approximation, so "
            "every draw has their estimates. B0 and MSY are less certain than the draws show."
        )
        errors = None
    return {"rec_pars": np.zeros((1, size)) if errors is None else errors}
