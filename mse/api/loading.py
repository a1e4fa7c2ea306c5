"""From the functions' arguments to a scenario, its models and its overrides. Importing this imports the simulator."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mse.api.arguments import Changes, Source, described, one_or_more, path
from mse.core.document import Section
from mse.core.errors import InputError, Place
from mse.models.load import build_model, parse_model, read_model
from mse.models.protocol import OperatingModel
from mse.scenario.load import load_scenario
from mse.scenario.overrides import from_python, parse_override
from mse.scenario.scenario import Scenario
from mse.scenario.spec import Projection


def document(value: Source, argument: str) -> Path | Section:
    if isinstance(value, Mapping):
        return from_python(value, argument)
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"give a path or a dictionary, not {described(value)}.", Place(argument))
    return path(value, argument)


def overrides(changes: Changes, **projection: Any) -> list[Section]:
    """In the order of applying them: `set`, and then those of the projection's keys that are not None."""
    items = [] if isinstance(changes, Mapping) else one_or_more(changes or None)
    if all(isinstance(each, tuple | list) and len(each) == 2 for each in items):
        settings = [from_python(changes if isinstance(changes, Mapping) else dict(items), "set")]
    elif all(isinstance(each, str) for each in items):
        settings = [parse_override(text) for text in items]
    else:
        raise InputError('give a dictionary, such as {"projection.years": 30}.', Place("set"))
    given = {key: value for key, value in projection.items() if value is not None}
    return settings + [from_python({f"projection.{key}": given[key]}, f"--{key}") for key in given]


def scenario_of(source: Source, changes: Changes, **projection: Any) -> Scenario:
    return load_scenario(document(source, "scenario"), overrides(changes, **projection))


def models_of(
    source: Source, changes: Changes, replicates: int = 1
) -> tuple[dict[str, OperatingModel], Projection]:
    """Of a model or a scenario, with the scenario's projection. `replicates` are those that the caller will run."""
    given = document(source, "source")
    written = read_model(given.resolve()) if isinstance(given, Path) else given
    if "operating_models" in written or "extends" in written:
        scenario = scenario_of(given, changes, replicates=replicates)
        return scenario.models, scenario.projection
    spec = parse_model(written, *overrides(changes))
    title = spec.name or (given.resolve().name if isinstance(given, Path) else "model")
    return {title: build_model(spec)}, Projection.parse({"years": 1})
