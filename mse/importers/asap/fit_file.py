"""A fit file of WHAM's type, from the data and selectivities of ASAP's input file."""

from pathlib import Path
from typing import Any

import numpy as np

from mse.core.errors import InputError, Place, counted
from mse.core.spec import Span
from mse.importers.asap.fit_data import fleet_data, index_data, require
from mse.importers.asap.fit_selectivity import linked, selectivity
from mse.importers.at_age.options import RFileOptions
from mse.importers.fit_file.files import FitFiles
from mse.importers.fit_file.options import describe_options, put_options
from mse.importers.model_files import safe_names
from mse.readers.asap_input import AsapFleet, AsapIndex, AsapInput, Part, SelectivityBlock
from mse.readers.series.key_columns import in_runs

_ALL_YEAR = -1  # in place of a month
_CHOSEN = (
    "The model is of WHAM's type, so its estimates will differ from ASAP's. Recruits vary about a mean, survival has "
    "independent errors, and the first numbers and each year's F are fixed effects. Totals are lognormal with ASAP's "
    "CVs. Compositions are logistic-normal, with ASAP's sample sizes and without the ages that have none."
)
_NOT_USED = (
    "Not used: ASAP's penalties, phases and initial guesses, apart from held selectivities; its stock-recruit curve "
    "and recruitment CVs; its weights on 1 January; and its settings for projections and MCMC."
)


def fit_files(source: AsapInput, options: RFileOptions, out: Path) -> FitFiles:
    files = FitFiles(out, "A model of WHAM's type, from ASAP's input file.", source.years, source.ages)
    indices = _used_indices(files, source)
    files.summary += [
        f"ASAP's input file: {in_runs(source.years)}, ages {in_runs(source.ages)}+, "
        f"{counted(len(source.fleets), 'fleet')}, {counted(len(indices), 'survey')}.",
        _CHOSEN,
        _NOT_USED,
    ]
    if unused := [index.name for index in source.indices if not index.used]:
        files.summary.append(f"The file turns off these indices, which were left out: {', '.join(unused)}.")
    put_options(files, options, Span(source.f_ages[0], source.f_ages[-1]))
    _put_stock(files, source)
    _put_fleets_and_surveys(files, source, indices, options.numbers_scale)
    if source.f_is_weighted:
        files.warnings.append("ASAP weights its mean F by numbers or biomass. Here it is an unweighted mean.")
    if source.q_walks:
        files.warnings.append("ASAP lets the catchabilities follow random walks. Here each is constant.")
    describe_options(files, options)
    return files


def _used_indices(files: FitFiles, source: AsapInput) -> list[AsapIndex]:
    for index in source.indices:
        if index.used and index.emphasis <= 0:
            files.warnings.append(
                f"'{index.name}' was left out, with any compositions, since its lambda is 0."
            )
    if not (indices := [index for index in source.indices if index.used and index.emphasis > 0]):
        raise InputError("no index is used, and the model needs one. Turn one on.", Place(source.path))
    return indices


def _put_stock(files: FitFiles, source: AsapInput) -> None:
    if source.is_fecundity.values == 1:
        raise InputError(
            "this makes SSB a count of eggs, which a fit file cannot express. Set it to 0, and give proportions "
            "mature.",
            source.is_fecundity.place,
        )
    if not 0 <= source.spawning_time.values <= 1:
        raise InputError("give a share of the year, from 0 to 1.", source.spawning_time.place)
    maturity = source.maturity.values
    require(
        files, source.maturity, (maturity >= 0) & (maturity <= 1), "a value is not from 0 to 1. Correct it"
    )
    files.put("natural_mortality", _known(files, "natural_mortality", source.m))
    files.put("weight", _known(files, "weight", source.ssb_weight))
    files.put("maturity", files.known("maturity", maturity))
    files.put("spawning_time", float(source.spawning_time.values))
    files.put("first_numbers", "fixed")
    files.put("recruitment", {"curve": "mean", "sd": "estimate"})
    files.put("survival", {"sd": "estimate"})


def _known(files: FitFiles, name: str, part: Part) -> Any:
    require(files, part, part.values >= 0, "a value is negative. Correct it")
    return files.known(name, part.values)


def _put_fleets_and_surveys(
    files: FitFiles, source: AsapInput, indices: list[AsapIndex], scale: float
) -> None:
    names = safe_names([each.name for each in source.fleets] + [each.name for each in indices])
    fleets = dict(zip(names, source.fleets, strict=False))
    surveys = dict(zip(names[len(fleets) :], indices, strict=True))
    for fleet in source.fleets:
        _check_fleet(files, fleet)
    data = {name: fleet_data(files, fleet, name, scale) for name, fleet in fleets.items()}
    data |= {name: index_data(files, index, name) for name, index in surveys.items()}
    blocks = {name: fleet.blocks for name, fleet in fleets.items()}
    blocks |= {name: _blocks(source, index) for name, index in surveys.items()}
    # A block that several of them use may have its compositions from any.
    informed = {blocks[name][year].name for name in names for year in np.flatnonzero(data[name][1])}
    chosen = [selectivity(files, fleet.blocks, fleet.ages, informed) for fleet in source.fleets]
    for (name, fleet), own in zip(fleets.items(), chosen, strict=True):
        keys: dict[str, Any] = {
            "f": "by_year",
            "selectivity": own,
            "weight": _known(files, f"{name}_weight", fleet.weight),
        }
        files.put(("fleets", name), keys | data[name][0])
        _warn_of_emphasis(files, name, fleet.emphasis)
    for name, index in surveys.items():
        if index.fleet is None:
            own = selectivity(files, [index.block], index.ages, informed)
        else:
            own = linked(files, index, source.fleets[index.fleet], chosen[index.fleet])
        keys = {"timing": _timing(files, index), "selectivity": own}
        keys |= {"weight": _known(files, f"{name}_weight", index.weight)} if index.in_biomass else {}
        files.put(("surveys", name), keys | data[name][0])
        _warn_of_emphasis(files, name, index.emphasis)


def _blocks(source: AsapInput, index: AsapIndex) -> list[SelectivityBlock]:
    return [index.block] * len(source.years) if index.fleet is None else source.fleets[index.fleet].blocks


def _warn_of_emphasis(files: FitFiles, name: str, emphasis: float) -> None:
    if emphasis != 1:
        files.warnings.append(
            f"ASAP gives the totals of {name} a lambda of {emphasis:g}. Here their CVs alone weight them."
        )


def _check_fleet(files: FitFiles, fleet: AsapFleet) -> None:
    mend = "which a fit file cannot express. Add the dead discards to the catch, or give them a fleet of their own"
    require(files, fleet.released, fleet.released.values == 0, f"fish are released, {mend}")
    discarded = fleet.discards.values[:, -1] > 0
    if fleet.discard_emphasis > 0:
        require(files, fleet.discards, ~discarded, f"there are separate discards, {mend}")
    elif discarded.any():
        files.warnings.append(
            f"The discards of '{fleet.name}' were left out, as in ASAP: no fish are released."
        )
    if fleet.ages != files.ages:
        files.warnings.append(
            f"'{fleet.name}' fishes only ages {in_runs(fleet.ages)} here. ASAP counts only those in its catch, but "
            "lets it kill any others that it selects."
        )


def _timing(files: FitFiles, index: AsapIndex) -> float:
    if index.month != _ALL_YEAR:
        return (index.month - 1) / 12
    files.warnings.append(
        f"'{index.name}' measures the year's mean stock in ASAP. Here it is taken at mid-year."
    )
    return 0.5
