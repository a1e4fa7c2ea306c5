"""A table's values in the unit that the model wants."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.core.errors import InputError, Place
from mse.core.inputs import warn
from mse.readers.notation.units import Unit, WantedUnit
from mse.readers.series.stated_units import UnitContext, by_unit, in_remarks
from mse.readers.series.units_in_notes import StatedUnit
from mse.readers.tables.table import Table, TableOptions

_TWO_MEANINGS = re.compile(r"(?i:(?<!metric )(?<!short )(?<!long )\btons?\b)|\bMt\b")
_SAY_WHICH = "Say which they are in with 'unit:' beside 'file:'."


def read_amounts(
    table: Table, rows: Integers, columns: Integers, context: UnitContext
) -> tuple[Floats, Unit | None]:
    """The value at each row and column, and their unit if the table states one and they were not converted."""
    values = np.empty(len(rows))
    parts: list[tuple[Integers, StatedUnit | None]] = []
    for column in np.unique(columns).tolist():
        at = np.flatnonzero(columns == column)
        values[at], own = table.figures(column, rows[at].tolist())
        at = at[~np.isnan(values[at])]
        parts += [(at[some], stated) for some, stated in by_unit(table, rows[at], column, own, context)]
    converted, unit = convert(
        values, parts, list(in_remarks(table, context)), context, table.options, table.path
    )
    if table.cells.scaled and not np.array_equal(converted, values, equal_nan=True):
        raise InputError(
            "a number format shows this sheet's figures in thousands, so its unit may not be that of the values "
            "which it holds. Remove the format, and state their unit.",
            Place(table.path),
        )
    return converted, unit


def convert(
    values: Floats,
    parts: Sequence[tuple[Integers, StatedUnit | None]],
    remarks: Sequence[StatedUnit],
    context: UnitContext,
    options: TableOptions,
    path: Path,
) -> tuple[Floats, Unit | None]:
    """`parts` are positions in `values` and their own unit. Those without one take it from `remarks`."""
    wanted, place = context.wanted, Place(path, key=context.name)
    asked = options.convert_to is not None and not (wanted and wanted.converts)
    if asked:
        wanted = WantedUnit(str(options.convert_to), None)
    if options.unit is not None:
        remarks = [StatedUnit(Unit.of(options.unit), options.place("unit"))]
        parts = [(at, stated if stated and stated.certainty == "plain" else None) for at, stated in parts]
    settled = [(at, _settle(stated, remarks, wanted)) for at, stated in parts]
    units = [stated for _, stated in settled]
    if asked and units and not any(units):
        warn(
            f"the table states no unit, so nothing was converted to {options.convert_to}. {_SAY_WHICH}", place
        )
    target = Unit.of(wanted.unit) if wanted else None
    foreign = [each for each in units if each and target and each.unit.kind != target.kind]
    if not (wanted and target and wanted.converts) or (foreign and (asked or not target.measures)):
        return values, _as_they_stand(units, wanted, place)
    if foreign:
        raise InputError(
            f"the values are in '{foreign[0].unit}', which cannot be converted to the model's {target}. "
            f"Give them in {target}, or correct the unit.",
            foreign[0].place,
        )
    values = values.copy()
    for at, unit in ((at, stated.unit) for at, stated in settled if stated):
        for named in (unit, target) if unit.text != target.text else ():
            if _TWO_MEANINGS.search(named.text):
                mend = "If that is wrong, write 'short tons', 'long tons' or 'million tonnes'."
                warn(f"'{named}' was taken for metric tonnes. {mend}", Place(path))
        if unit != target:
            # Rounding undoes the binary error of the product, so that 0.43 kt is 430 t to the last digit.
            values[at] = [float(f"{value:.15g}") for value in values[at] * unit.size / target.size]
            warn(f"the values in {unit} were converted to {target}.", place)
    return values, None


def _settle(
    stated: StatedUnit | None, remarks: Sequence[StatedUnit], wanted: WantedUnit | None
) -> StatedUnit | None:
    """The unit that is plainly stated, once nothing else casts doubt on it."""
    if stated and stated.certainty == "plain":
        remarks = [each for each in remarks if each.certainty == "unclear" or _is_factor(each, wanted)]
    known = [each for each in (stated, *remarks) if each]
    plain = next((each for each in known if each.certainty == "plain"), None)
    if wanted is None:
        return plain
    unit = plain.unit if plain else Unit.of(wanted.unit)
    for other in (each for each in known if each.unit != unit):
        if other.certainty != "mentioned" and wanted.converts:
            raise InputError(
                f"it is not clear whether the values are in {other.unit} or in {unit}. {_SAY_WHICH}",
                other.place,
            )
        if other.unit.kind == unit.kind and not (plain and other.certainty == "mentioned"):
            warn(
                f"this speaks of {other.unit}, and the values were taken to be in {unit}. {_SAY_WHICH}",
                other.place,
            )
    return plain


def _is_factor(remark: StatedUnit, wanted: WantedUnit | None) -> bool:
    """Whether a remark may multiply the unit, as `Landings (thousands)` over columns in t does."""
    return (
        remark.certainty == "plain"
        and remark.unit.kind == "count"
        and bool(wanted and wanted.about == "catch")
    )


def _as_they_stand(
    parts: Sequence[StatedUnit | None], wanted: WantedUnit | None, place: Place
) -> Unit | None:
    """Where the model has no unit for the values, they need only agree with one another."""
    if (first := next(filter(None, parts), None)) is None:
        return None
    usual = Unit.of(wanted.unit) if wanted else first.unit
    for other in parts:
        if (unit := other.unit if other else usual) != first.unit:
            convertible = unit.kind == first.unit.kind
            option = ", or name the one to use with 'convert_to:' beside 'file:'" if convertible else ""
            raise InputError(
                f"some values are in {first.unit}, and some {f'in {unit}' if other else 'have no unit'}. "
                f"Give them one unit{option}.",
                (other or first).place,
            )
    unusual = first.unit != usual and (first.unit.kind == usual.kind or "/" in usual.kind)
    if wanted and wanted.converts:
        warn(
            f"the values in {first.unit} cannot be converted to {usual}, and were used as they stand.", place
        )
    elif unusual or first.unit == Unit.of("%"):
        warn(
            f"the values are in {first.unit}, and were used as they stand, since the model does not say what "
            "their unit is to be. Say so with 'convert_to:' beside 'file:'.",
            place,
        )
    return first.unit
