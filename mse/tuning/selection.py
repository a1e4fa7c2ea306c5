"""Which of a scenario's procedures to tune."""

from collections.abc import Sequence
from fnmatch import fnmatchcase

from mse.core.errors import InputError, Place, unknown
from mse.procedures import Procedure
from mse.scenario.scenario import Scenario
from mse.tuning.parameters import ParameterRange, numbers_in


def choose_procedures(
    scenario: Scenario, patterns: Sequence[str], ranges: Sequence[ParameterRange]
) -> dict[str, Procedure]:
    """Those named or matched; with no pattern, all that have these parameters."""
    procedures = scenario.procedures
    if patterns:
        names = []
        for pattern in patterns:
            matches = (
                [pattern] if pattern in procedures else [n for n in procedures if fnmatchcase(n, pattern)]
            )
            if not matches:
                raise unknown("procedure", pattern, procedures, Place("--procedure"))
            names += matches
        return {name: procedures[name] for name in names}
    keys = {name: dict(numbers_in(each.spec.document)) for name, each in procedures.items()}
    every = dict.fromkeys(key for own in keys.values() for key in own)
    for wanted in ranges:
        if wanted.key not in every:
            raise unknown("parameter", wanted.key, every, wanted.place)
    chosen = {name: procedures[name] for name in keys if all(each.key in keys[name] for each in ranges)}
    if not chosen:
        raise InputError("no procedure has all of these parameters.", Place("--parameter"))
    return chosen
