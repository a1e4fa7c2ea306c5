"""The selectivity of a fit file, from ASAP's blocks. What ASAP holds is held, and its other guesses are not used."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import expit

from mse.core.errors import InputError
from mse.importers.fit_file.files import FitFiles
from mse.importers.fit_file.parameters import Cell, Parameter
from mse.readers.asap_input import BY_AGE, DOUBLE_LOGISTIC, LOGISTIC, AsapFleet, AsapIndex, SelectivityBlock
from mse.readers.series.key_columns import in_runs

_CURVES = {LOGISTIC: "logistic", DOUBLE_LOGISTIC: "double_logistic"}
_PARAMETERS = ("x50", "step", "x50_down", "step_down")
_STEP = math.log(19)  # from a half to 0.95, in units of ASAP's slope


def selectivity(
    files: FitFiles, blocks: Sequence[SelectivityBlock], ages: range, informed: set[str]
) -> dict[str, Any]:
    """`blocks` are by year, or one for all. `informed` names those that have compositions."""
    # One age has nothing to estimate, and needs no composition.
    distinct = {
        block.name: block if len(ages) == 1 else _identified(files, block, informed) for block in blocks
    }
    whole = ages == files.ages  # a curve cannot be zero at the others
    if whole and len({block.option for block in blocks}) == 1 and (curve := _CURVES.get(blocks[0].option)):
        cells = {name: _of_curve(block) for name, block in distinct.items()}
        return {
            curve: {
                key: Parameter([[cells[block.name][at]] for block in blocks], first_year=files.years[0])
                for at, key in enumerate(_PARAMETERS[: len(blocks[0].guesses)])
            }
        }
    cells = {name: _at_age(files, block, ages) for name, block in distinct.items()}
    return {"at_age": Parameter([cells[block.name] for block in blocks], files.ages[0], files.years[0])}


def linked(files: FitFiles, index: AsapIndex, fleet: AsapFleet, of_fleet: dict[str, Any]) -> dict[str, Any]:
    """For an index that has a fleet's selectivity. The two share their cells, and so their parameters."""
    if (at_age := of_fleet.get("at_age")) and set(index.ages) <= set(fleet.ages):
        inside = np.isin(files.ages, index.ages)
        rows = [
            [cell if seen else 0.0 for cell, seen in zip(row, inside, strict=True)] for row in at_age.rows
        ]
        return {"at_age": replace(at_age, rows=rows)}
    # ASAP rescales each block of a double logistic. A fleet's F makes up for that, and one q cannot.
    rescaled = "double_logistic" in of_fleet and len({block.name for block in fleet.blocks}) > 1
    if at_age or rescaled or index.ages != files.ages:
        what = "several double-logistic blocks" if rescaled else f"ages {in_runs(index.ages)}"
        raise InputError(
            f"'{index.name}' is linked to the selectivity of '{fleet.name}', which a fit file cannot express for "
            f"{what}. Set its link to -1, and give it a selectivity of its own.",
            index.block.place,
        )
    return of_fleet


def _identified(files: FitFiles, block: SelectivityBlock, informed: set[str]) -> SelectivityBlock:
    if block.name in informed or not any(block.estimated):
        return block
    files.warnings.append(
        f"The {block.place.key} has no compositions to be estimated from, so it is held at ASAP's initial guesses."
    )
    return replace(block, estimated=[False] * len(block.estimated))


def _of_curve(block: SelectivityBlock) -> list[Cell]:
    cells: list[Cell] = []
    for key, guess, estimated in zip(_PARAMETERS, block.guesses.tolist(), block.estimated, strict=False):
        if not estimated and guess <= 0:
            raise InputError(
                f"a parameter of the curve is held at {guess:g}. Give it a value above zero.", block.place
            )
        cells.append(f"{block.name}_{key}" if estimated else guess * (_STEP if "step" in key else 1))
    return cells


def _at_age(files: FitFiles, block: SelectivityBlock, ages: range) -> list[Cell]:
    inside = np.isin(files.ages, ages)
    if block.option == BY_AGE:
        values, estimated = block.guesses, np.array(block.estimated)
    else:
        values, estimated = _curve_by_age(files, block), np.full(len(inside), any(block.estimated))
        if estimated.any() and len(ages) > 1:
            files.warnings.append(
                f"The {block.place.key} is a curve in ASAP. Here it is estimated at each age, since a curve in a fit "
                "file has the same form in all years, and covers all ages."
            )
    values, estimated = np.where(inside, values, 0.0), estimated & inside
    if ((values < 0) | (values > 1))[~estimated].any() or not (estimated | (values > 0)).any():
        raise InputError(
            "held selectivities must be from 0 to 1, and not all zero. Correct them.", block.place
        )
    if not values[~estimated].any():  # F or q would then trade off with the whole of it
        peak = int(np.where(estimated, values, -np.inf).argmax())
        values[peak], estimated[peak] = 1.0, False
        if len(ages) > 1:
            files.warnings.append(
                f"The {block.place.key} needs a scale, so it is held at 1 at age {files.ages[peak]}, where ASAP's "
                "initial guess is highest. If the fit puts another age at 1, hold that one instead."
            )
    return [
        f"{block.name}_age_{age}" if free else value
        for age, value, free in zip(files.ages, values.tolist(), estimated, strict=True)
    ]


def _curve_by_age(files: FitFiles, block: SelectivityBlock) -> Any:
    age, guesses = np.array(files.ages), block.guesses
    with np.errstate(all="ignore"):
        values = expit((age - guesses[0]) / guesses[1])
        if block.option == DOUBLE_LOGISTIC:
            values = values * expit((guesses[2] - age) / guesses[3])
        values = values / values.max()
    if not np.isfinite(values).all():
        raise InputError("the initial guesses give no curve. Correct them.", block.place)
    return values
