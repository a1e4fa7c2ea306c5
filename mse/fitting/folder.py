"""The fitted model's folder. It holds every table that the model names, and appears whole or not at all."""

import io
import json
import tempfile
from pathlib import Path
from typing import Any

import jax
import numpyro
import pandas as pd
from ruamel.yaml import YAML

from mse.core.csv_text import shield
from mse.core.document import Text
from mse.core.errors import InputError, Place
from mse.core.files import new_folder, require_empty, safe_name
from mse.core.inputs import InputLog, read_bytes
from mse.core.spec import resolve_path
from mse.core.versions import versions
from mse.fitting import diagnostic_page, diagnostic_tables
from mse.fitting.fit import Fit
from mse.fitting.problem import OWN_WARNING
from mse.models.load import MODEL_FILE

RECORD, PAGE, DRAWS = "fit.json", "diagnostics.html", "draws.csv"
FORMAT = 1
_NOT_CONVERGED = f"{OWN_WARNING} HAS NOT CONVERGED. Do not base advice on them. "
QUICK = f"{OWN_WARNING} used the normal approximation (--quick). Sample with NUTS for advice."


def check_target(folder: Path) -> None:
    """Refuse now what could otherwise fail after a long fit."""
    require_empty(folder)
    try:
        tempfile.TemporaryFile(dir=next(each for each in folder.resolve().parents if each.exists())).close()
    except OSError as error:
        raise InputError(f"cannot write this folder: {error.strerror}.", Place(folder)) from None


def write_folder(fit: Fit, folder: Path, inputs: InputLog) -> None:
    diagnostics = diagnostic_tables.diagnostics(fit)
    notes = inputs.warnings if fit.chains else [QUICK, *inputs.warnings]
    files = {f"fit_{name}.csv": _csv(table, "%.6g") for name, table in diagnostics.items()}
    files[DRAWS] = _csv(pd.DataFrame(fit.columns), "%.12g")
    files[PAGE] = diagnostic_page.render(fit, diagnostics, notes).encode()
    files[MODEL_FILE] = _model(fit, files)
    files[RECORD] = _record(fit, inputs)
    with new_folder(folder) as staged:
        for name, content in files.items():
            (staged / name).write_bytes(content)


def _csv(table: pd.DataFrame, digits: str) -> bytes:
    names = table.select_dtypes(exclude="number").columns
    table = table.assign(**{name: table[name].map(shield, na_action="ignore") for name in names})
    return table.to_csv(index=False, float_format=digits, lineterminator="\n").encode()


def _model(fit: Fit, files: dict[str, bytes]) -> bytes:
    """The model's YAML, pointing at the new draws. The tables that it names are added to `files`."""
    problem, copies = fit.problem, dict[Path, str]()
    for path in problem.model_files:
        name = safe_name(path.name)
        while name.casefold() in {each.casefold() for each in (*files, MODEL_FILE, RECORD)}:
            name = f"model_{name}"
        copies[path], files[name] = name, read_bytes(path)

    def plain(value: Any) -> Any:
        if isinstance(value, dict):
            return {
                int(key) if key.isdecimal() and key == str(int(key)) else key: plain(item)
                for key, item in value.items()
            }
        if isinstance(value, list):
            return [plain(item) for item in value]
        if isinstance(value, Text) and value and "\0" not in value:
            return copies.get(resolve_path(value), str(value))
        return str(value) if isinstance(value, str) else value

    warnings = [str(text) for text in problem.model.warnings]
    if fit.failures:
        warnings.append(_NOT_CONVERGED + " ".join(f"The {check}" for check in fit.failures))
    elif fit.chains is None:
        warnings.append(QUICK)
    document = {"status": problem.status, **({"warnings": warnings} if warnings else {}), "draws": DRAWS}
    document |= plain(problem.document.without("status", "warnings"))
    writer, stream = YAML(typ="safe", pure=True), io.StringIO()
    writer.width, writer.default_flow_style, writer.allow_unicode = 108, None, True
    writer.representer.sort_base_mapping_type_on_output = False
    writer.dump(document, stream)
    return f"# Written by mse fit. {PAGE} shows how well it fits.\n{stream.getvalue()}".encode()


def _record(fit: Fit, inputs: InputLog) -> bytes:
    peeled = fit.retrospective
    record = {
        "format": FORMAT,
        "converged": not fit.failures,
        "method": "nuts" if fit.chains else "normal approximation",
        "checks": [
            {
                "name": each.name,
                "value": each.value,
                "should_be": each.rule,
                "passed": each.passed,
                "worst": each.where,
            }
            for each in fit.checks
        ],
        "mohns_rho": peeled.mohns_rhos if peeled else None,
        "warnings": inputs.warnings,
        "fit": fit.problem.spec.model_dump(mode="json", by_alias=True, exclude_unset=True),
        "seed": fit.problem.spec.sampler.seed,
        "inputs": {str(path): checksum for path, checksum in inputs.checksums.items()},
        "versions": {**versions(), "jax": jax.__version__, "numpyro": numpyro.__version__},
    }
    strict = json.loads(json.dumps(record), parse_constant=lambda _: None)  # JSON has no NaN
    return json.dumps(strict, indent=1).encode()
