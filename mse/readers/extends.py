"""A YAML file laid over the one that it `extends`."""

from pathlib import Path

from mse.core import input_limits
from mse.core.document import Section, locate, merge
from mse.core.errors import InputError
from mse.core.spec import path_at
from mse.readers.yaml import read_yaml


def extended(
    source: Path | Section,
    *,
    dotted_keys: bool = False,
    not_inherited: tuple[str, ...] = (),
    children: tuple[Path, ...] = (),
) -> Section:
    """A file or a document, with what it inherits. Each of its keys replaces the inherited one whole.

    With `dotted_keys`, a key such as `priors.M` edits what is inherited.
    """
    own = read_yaml(source.resolve()) if isinstance(source, Path) else source
    if "extends" not in own:
        return own
    place = locate(own, "extends")
    path = path_at(own["extends"], place)
    if path in children or len(children) >= input_limits.YAML_DEPTH:
        raise InputError(
            f"{path.name} extends itself, directly or through other files. Remove an 'extends'.", place
        )
    document = extended(
        read_yaml(path, place),
        dotted_keys=dotted_keys,
        not_inherited=not_inherited,
        children=(*children, path),
    )
    document, changes = document.without(*not_inherited), own.without("extends")
    document.place = own.place
    if dotted_keys:
        return merge(document.without(*changes), changes)
    for key, value in changes.items():
        document.put(key, value, changes.places[key])
    return document
