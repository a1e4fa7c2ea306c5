"""A fit file of either kind, with what it extends and the user's overrides."""

from collections.abc import Iterable
from functools import reduce
from pathlib import Path

from mse.core.document import Section, leaves, locate, merge
from mse.core.errors import InputError, first_few
from mse.core.inputs import warn
from mse.fitting.state_space import KIND
from mse.readers.extends import extended
from mse.readers.yaml import read_yaml


def read_fit_file(file: Path | Section, changes: Iterable[Section] = ()) -> Section:
    own = read_yaml(file.resolve()) if isinstance(file, Path) else file
    written = extended(own, dotted_keys=True)
    if "extends" in own and written.get("kind") == KIND:
        _warn_of_lost(own, extended(own.only("extends"), dotted_keys=True))
    return reduce(merge, changes, written)


def _warn_of_lost(own: Section, inherited: Section) -> None:
    """Most keys of a state-space fit have defaults, so a fit that has lost some by mistake still runs."""
    for key, value in own.items():
        if isinstance(value, Section) and isinstance(inherited.get(key), Section) and "replace" not in value:
            kept = [path for path, _ in leaves(value, key)]
            paths = (path for path, _ in leaves(inherited[key], key))
            if lost := [
                path for path in paths if not any(f"{path}.".startswith(f"{each}.") for each in kept)
            ]:
                warn(
                    f"this replaces all that it inherits, so {first_few(lost, 3)} no longer apply. To change one "
                    f"value, write a dotted key such as '{lost[0]}'. To replace them all, write {{replace: ...}}.",
                    locate(own, key),
                )


def is_state_space(written: Section) -> bool:
    if written.get("kind") != KIND and (
        "kind" in written or ("fleets" in written and "priors" not in written)
    ):
        raise InputError(
            f"write 'kind: {KIND}' for a state-space model. A Bayesian fit file has no 'kind', and gives a 'model' "
            "and its 'priors'.",
            locate(written, "kind"),
        )
    return "kind" in written
