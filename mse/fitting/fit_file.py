"""A fit file of either kind, with what it extends and the user's overrides."""

from collections.abc import Iterable
from functools import reduce
from pathlib import Path

from mse.core.document import Section, locate, merge
from mse.core.errors import InputError
from mse.fitting.state_space import KIND
from mse.readers.extends import extended


def read_fit_file(file: Path | Section, changes: Iterable[Section] = ()) -> Section:
    return reduce(merge, changes, extended(file, dotted_keys=True))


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
