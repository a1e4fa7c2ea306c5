"""Finds an FLStock and its indices, and chooses the iterations that become draws."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from mse.core.errors import InputError, Place, counted, first_few, option
from mse.importers.at_age.model import build_model
from mse.importers.at_age.options import FlrOptions
from mse.importers.draw_options import MOST_DRAWS
from mse.importers.flr.indices import read_indices
from mse.importers.flr.slots import Slots
from mse.importers.flr.stock import read_stock, ssb_of
from mse.importers.folder import Imported
from mse.readers.r import RValue, choose, matches, read_objects

_CERTAIN = "Every replicate starts from the same stock, as if it were certain"


def import_flr(options: FlrOptions, out: Path) -> Imported:
    objects = read_objects(options.source)
    slots = Slots(choose(objects, options.source, "FLStock", _is_stock, options.object))
    warnings: list[str] = []
    indices = _indices_in(options.indices) if options.indices else _indices_beside(objects, warnings)
    with np.errstate(all="ignore"):  # the builder refuses values that are not finite
        summary = _choose_iterations(slots, options, warnings)
        stock = read_stock(slots, warnings)
        surveys = read_indices(indices, stock, warnings)
    if surveys:
        summary.append("The indices' catchabilities and errors are estimated from their fit to the stock.")
    return build_model(replace(stock, surveys=surveys, summary=summary, warnings=warnings), options, out)


def _is_stock(value: RValue) -> bool:
    """By its slots, since other classes extend FLStock."""
    return all(value.attribute(name) for name in ("stock.n", "harvest", "stock.wt", "landings.n"))


def _is_index(value: RValue) -> bool:
    return all(value.attribute(name) for name in ("index", "index.q", "range"))


def _sets_of_indices(objects: Sequence[RValue]) -> dict[str, list[tuple[str, RValue]]]:
    """Each list of indices by its path, or else all the loose indices as one set."""

    def is_list(value: RValue) -> bool:
        return value.kind == "list" and value.size > 0 and all(map(_is_index, value.parts()))

    if lists := matches(objects, is_list):
        return {each.path: each.items() for each in lists}
    loose = matches(objects, _is_index)
    return {"indices": [(each.path * (len(loose) > 1), each) for each in loose]} if loose else {}


def _indices_in(path: Path) -> list[tuple[str, RValue]]:
    sets = _sets_of_indices(read_objects(path, option("indices")))
    if len(sets) != 1:
        held = f"several sets of indices ({first_few(list(sets), 5)})" if sets else "no FLIndices or FLIndex"
        raise InputError(f"holds {held}. In R, save the stock's FLIndices alone with saveRDS().", Place(path))
    return sets.popitem()[1]


def _indices_beside(objects: Sequence[RValue], warnings: list[str]) -> list[tuple[str, RValue]]:
    sets = _sets_of_indices(objects)
    if len(sets) > 1:
        warnings.append(
            f"No index was imported, because the file holds several sets ({first_few(list(sets), 5)}). In R, save "
            "the stock's own with saveRDS(), and give that file as --indices."
        )
        return []
    if sets and len(matches(objects, _is_stock)) > 1:
        warnings.append(
            "The file holds several stocks and one set of indices. Check that they are this stock's."
        )
    return sets.popitem()[1] if sets else []


def _choose_iterations(slots: Slots, options: FlrOptions, warnings: list[str]) -> list[str]:
    """Returns the choice in words."""
    if slots.iterations == 1:
        if options.draws is not None:
            raise InputError(
                "the stock has one iteration, so there are no draws. Remove this.", option("draws")
            )
        warnings.append(f"{_CERTAIN}, because the FLStock has one iteration.")
        return []
    if 0 < len(failed := slots.failed()) < slots.iterations:
        warnings.append(
            f"{counted(len(failed), 'iteration')} of {slots.iterations:,} had missing numbers or F, and went unused: "
            f"{first_few([str(each + 1) for each in failed], 10)}. If they failed because the stock collapsed, the "
            "rest understate the risk."
        )
        slots.chosen = np.delete(slots.chosen, failed)
    if options.best_fit:
        ssb = np.broadcast_to(ssb_of(slots), (len(slots.chosen), len(slots.years)))
        last = ssb[:, np.flatnonzero((ssb > 0).all(axis=0)).max(initial=0)]
        slots.chosen = slots.chosen[np.argsort(last, kind="stable")[[len(last) // 2]]]
        warnings.append(f"{_CERTAIN}, because --best-fit was given.")
        return [f"Iteration {slots.chosen[0] + 1}, whose last SSB is the median, stands for the best fit."]
    if (options.draws or 0) > len(slots.chosen):
        raise InputError(
            f"the stock has {counted(len(slots.chosen), 'whole iteration')}. Ask for no more.",
            option("draws"),
        )
    slots.chosen = slots.chosen[: options.draws or MOST_DRAWS]
    return [
        f"The draws are the first {len(slots.chosen):,} whole iterations of the stock's {slots.iterations:,}."
    ]
