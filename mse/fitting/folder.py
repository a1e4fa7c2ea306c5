"""What the folder of every fit holds."""

import json
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from mse.core.csv_text import shield
from mse.core.errors import InputError, Place
from mse.core.files import require_empty
from mse.core.inputs import InputLog
from mse.core.spec import Spec
from mse.core.versions import versions
from mse.fitting import OWN_WARNING
from mse.fitting.checks import Check

RECORD, PAGE = "fit.json", "diagnostics.html"
FORMAT = 1


def check_target(folder: Path) -> None:
    """Refuse now what could otherwise fail after a long fit."""
    require_empty(folder)
    try:
        tempfile.TemporaryFile(dir=next(each for each in folder.resolve().parents if each.exists())).close()
    except OSError as error:
        raise InputError(f"cannot write this folder: {error.strerror}.", Place(folder)) from None


def csv_bytes(table: pd.DataFrame, digits: str) -> bytes:
    names = table.select_dtypes(exclude="number").columns
    table = table.assign(**{name: table[name].map(shield, na_action="ignore") for name in names})
    return table.to_csv(index=False, float_format=digits, lineterminator="\n").encode()


def not_converged(failures: Iterable[Check]) -> str:
    """The warning that the model stores."""
    return f"{OWN_WARNING} HAS NOT CONVERGED. Do not base advice on them. " + " ".join(
        f"The {c}" for c in failures
    )


def record_bytes(
    spec: Spec, checks: list[Check], inputs: InputLog, own: Mapping[str, Any], libraries: Iterable[Any] = ()
) -> bytes:
    """`fit.json`, with the keys that are one kind of fit's `own`."""
    record = {
        "format": FORMAT,
        "converged": all(each.passed for each in checks),
        **own,
        "checks": [
            {
                "name": each.name,
                "value": each.value,
                "should_be": each.rule,
                "passed": each.passed,
                "worst": each.where,
            }
            for each in checks
        ],
        "warnings": inputs.warnings,
        "fit": spec.model_dump(mode="json", by_alias=True, exclude_unset=True),
        "inputs": {str(path): checksum for path, checksum in inputs.checksums.items()},
        "versions": versions() | {each.__name__: each.__version__ for each in libraries},
    }
    strict = json.loads(json.dumps(record), parse_constant=lambda _: None)  # JSON has no NaN
    return json.dumps(strict, indent=1).encode()
