"""Finds and reads SAM's input files, in one folder or laid out as on stockassessment.org."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mse.core.errors import InputError, Place, first_few
from mse.importers.sam.input_ages import on_model_ages
from mse.importers.sam.input_tables import FILES, REQUIRED, on_model_grid
from mse.importers.sam.inputs import SamInputs, Series, ages_of, plus_groups
from mse.importers.sam.unsupported import refuse_unsupported
from mse.readers.formats import find_file, unpacked_name
from mse.readers.ices_surveys import read_ices_surveys
from mse.readers.lowestoft import Lowestoft, parse_lowestoft
from mse.readers.sam_settings import SamSettings, read_sam_settings
from mse.readers.series.key_columns import span_of
from mse.readers.text import read_text

_CATCHES, _SURVEYS = "cn.dat", "survey.dat"
# What a script can add to a fit, that no input file shows.
_SCRIPTED = {
    r"""attr\w*\(.*(?:["']|\$)(?:weight|cov|cor)\b""": "gives the observations weights or covariances",
    r"\bmap\s*=": "holds parameters",
    r"\bconf\w*\$\w+.*(?:<-|[^=<>!]=[^=])": "changes the settings",
}


def is_inputs(source: Path) -> bool:
    return source.is_dir() or _has_suffix(source, ".cfg")


def read_folder(source: Path) -> SamInputs:
    """`source` is the folder, or one of several .cfg files in it."""
    folder = source if source.is_dir() else source.parent
    if folder.resolve().name.lower() in ("conf", "data"):
        beside = folder.parent if folder.name not in ("", "..") else folder / ".."
        folder = folder if find_file(folder, _CATCHES) and _files(folder, ".cfg") else beside
    data = folder if find_file(folder, _CATCHES) else find_file(folder, "data") or folder
    catches, surveys = _required(data, _CATCHES), _required(data, _SURVEYS)
    settings = read_sam_settings(_settings_file(folder, data) if source.is_dir() else source)
    refuse_unsupported(settings)
    ages, warnings, caught = ages_of(settings), list[str](), _lowestoft(catches)
    numbers = np.where(caught.values < 0, np.nan, caught.values)
    given = [Series("fishery", Place(catches), caught.years, caught.ages, numbers), *_surveys(surveys)]
    _require_row_for_each(settings, given)
    series = [
        on_model_ages(each, ages, plus_group, warnings)
        for each, plus_group in zip(given, plus_groups(settings, len(given)), strict=True)
    ]
    years = span_of([year for each in series for year in each.years], "years", Place(surveys))
    paths = {
        name: path
        for name, file in FILES.items()
        if (path := _required(data, file) if name in REQUIRED else find_file(data, file))
    }
    tables = on_model_grid(
        {name: (path, _lowestoft(path)) for name, path in paths.items()}, given[0], years, ages, warnings
    )
    summary = []
    if unread := [
        each.name for each in _files(data, ".dat") if each not in (catches, surveys, *paths.values())
    ]:
        summary.append(f"These files were not read: {first_few(unread, 12)}.")
    if (settings.optional("fixVarToWeight").codes() > 0).any():
        warnings.append(
            "fixVarToWeight takes known variances from R, and SAM's input files do not hold them, so every SD is "
            "estimated. Import the saved fit instead, or give them under 'variance'."
        )
    warnings += _scripted(folder)
    return SamInputs("SAM's input files", settings, years, ages, series, tables, {}, summary, warnings)


def _has_suffix(path: Path, suffix: str) -> bool:
    return unpacked_name(path).suffix.lower() == suffix


def _files(folder: Path | None, suffix: str) -> list[Path]:
    found = sorted(folder.glob("[!.]*")) if folder else []
    return [path for path in found if _has_suffix(path, suffix) and path.is_file()]


def _required(folder: Path, name: str) -> Path:
    if path := find_file(folder, name):
        return path
    needed = ", ".join([_CATCHES, _SURVEYS, *(FILES[each] for each in REQUIRED)])
    raise InputError(
        f"there is no {name} here. Name a saved fit, or a folder that has {needed} and a .cfg file.",
        Place(folder),
    )


def _settings_file(folder: Path, data: Path) -> Path:
    places = dict.fromkeys((folder, find_file(folder, "conf"), data))
    found = [path for each in places for path in _files(each, ".cfg")]
    if not found:
        raise InputError(
            'there is no .cfg file here, or under conf. In R, write it with saveConf(conf, "model.cfg").',
            Place(folder),
        )
    if len(found) > 1:
        names = first_few([str(Place(path)) for path in found], 6)
        raise InputError(
            f"there are several .cfg files: {names}. Name one in place of the folder.", Place(folder)
        )
    return found[0]


def _lowestoft(path: Path) -> Lowestoft:
    table = parse_lowestoft(read_text(path), path)
    return Lowestoft(
        table.years, table.ages, np.broadcast_to(table.values, (len(table.years), len(table.ages)))
    )


def _surveys(path: Path) -> Iterator[Series]:
    for survey in read_ices_surveys(path):
        place = Place(path, key=survey.name)
        if survey.ages[0] < 0 and len(survey.ages) > 1:
            raise InputError("its ages start below 0. For an index of SSB, write them as -1 -1.", place)
        ages = survey.ages if survey.ages[0] >= 0 else None
        yield Series(survey.name, place, survey.years, ages, survey.values, survey.timing)


def _require_row_for_each(settings: SamSettings, series: list[Series]) -> None:
    if (rows := len(settings["keyLogFsta"].rows)) != len(series):
        tags = " A fit file cannot express tags or further catch fleets: remove their rows." * (
            rows > len(series)
        )
        raise settings["keyLogFsta"].error(
            f"needs a row for the catches and one for each survey in {_SURVEYS}, which makes {len(series)}, and "
            f"has {rows}. Check that the two files belong together.{tags}"
        )


def _scripted(folder: Path) -> Iterator[str]:
    for path in [*_files(folder, ".r"), *_files(find_file(folder, "src"), ".r")]:
        try:
            code = re.sub(r"#.*", "", read_text(path))
        except InputError:
            continue  # the script is not an input
        if found := [what for pattern, what in _SCRIPTED.items() if re.search(pattern, code)]:
            yield (
                f"It seems that the script {path.name} {' and '.join(found)}. Scripts are not run, so if SAM's fit "
                "used it, import the saved fit instead."
            )
