"""Gathers one scenario document from its file, those that it extends or names, and the caller's overrides."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mse.core.document import Section, as_document, leaves, locate, merge
from mse.core.errors import InputError, Place
from mse.core.spec import path_at
from mse.readers.extends import extended
from mse.readers.yaml import read_yaml
from mse.scenario.overrides import from_python
from mse.scenario.spec import DEFAULT_METRICS


def read_scenario(source: Path | Mapping[str, Any]) -> Section:
    """With `extends` followed, procedures read in, defaults added, and each model entry as a mapping."""
    if isinstance(source, Path):
        model, name, place = source / "model.yaml", source.stem, Place(source)
        document = read_yaml(model) if model.is_file() else extended(source, not_inherited=("name",))
    else:
        name, place = "scenario", Place("scenario")
        document = extended(from_python(source, "scenario"), not_inherited=("name",))
    if "years" in document and "operating_models" not in document:
        raise InputError(
            "this is an operating model. Name it in a scenario, or check it alone with 'mse refpoints'.",
            place,
        )
    if "name" not in document:
        document.put("name", name, document.place)
    if "metrics" not in document:
        document.put("metrics", as_document(DEFAULT_METRICS, document.place), document.place)
    return normalise(document)


def normalise(document: Section) -> Section:
    document = document.without()
    if isinstance(procedures := document.get("procedures"), str):
        document["procedures"] = read_yaml(
            path_at(procedures, locate(document, "procedures")), locate(document, "procedures")
        )
    models, place = document.get("operating_models"), locate(document, "operating_models")
    if isinstance(models, str | list):
        paths, models = [models] if isinstance(models, str) else models, Section(place)
        for written in paths:
            path = path_at(written, place)
            name = path.parent.name if path.name == "model.yaml" else path.name.removesuffix(".yaml")
            if name in models:
                raise InputError(f"two models would be called '{name}'. Write 'NAME: PATH' for each.", place)
            models.put(name, written, place)
    if isinstance(models, Section):
        entries = document["operating_models"] = models.without()
        for name, entry in models.items():
            if isinstance(entry, str):
                entries[name] = as_document({"model": entry}, locate(models, name))
    return document


def apply_overrides(document: Section, overrides: list[Section]) -> tuple[Section, Section]:
    """The changed document, and the changes to procedures, which wait until their grids are expanded."""
    waiting = Section()
    for override in overrides:
        for key, value in override.items():
            single, rest = Section(override.place), key.removeprefix("procedures.")
            single.put(key, value, locate(override, key))
            _check_override(document, single)
            written = document.get("procedures")
            if (
                rest == key
                or not isinstance(written, dict)
                or any(f"{rest}.".startswith(f"{name}.") for name in written)
            ):
                document = normalise(merge(document, single))
            else:
                waiting.put(rest, value, locate(override, key))
    return document, waiting


def _check_override(document: Section, override: Section) -> None:
    """Refuse one that would have no effect."""
    if "extends" in override:
        raise InputError(
            "'extends' cannot be overridden. Write it in a scenario file.", locate(override, "extends")
        )
    changed = dict(leaves(override))
    for kind, inner in (("procedures", ""), ("operating_models", "with.")):
        entries = document.get(kind)
        for name, entry in entries.items() if isinstance(entries, dict) else ():
            grid = entry.get("grid") if isinstance(entry, dict) else None
            for factor, levels in grid.items() if isinstance(grid, dict) else ():
                by_level = (
                    [dict(leaves(level)) for level in levels.values()]
                    if isinstance(levels, dict)
                    else [{factor: 0}]
                )
                for key in by_level[0] if by_level else ():
                    if f"{kind}.{name}.{inner}{key}" in changed and all(key in level for level in by_level):
                        raise InputError(
                            f"the grid's factor '{factor}' sets '{key}'. Change the factor instead.",
                            override.place,
                        )
