"""The fitted model's folder. It holds every table that the model names, and appears whole or not at all."""

import io
from pathlib import Path
from typing import Any

import jax
import numpyro
import pandas as pd
from ruamel.yaml import YAML

from mse.core.document import Text
from mse.core.files import new_folder, safe_name
from mse.core.inputs import InputLog, read_bytes
from mse.core.spec import resolve_path
from mse.fitting import OWN_WARNING
from mse.fitting.bayesian import diagnostic_page, diagnostic_tables
from mse.fitting.bayesian.fit import Fit
from mse.fitting.folder import PAGE, RECORD, csv_bytes, not_converged, record_bytes
from mse.models.load import MODEL_FILE

DRAWS = "draws.csv"
QUICK = f"{OWN_WARNING} used the normal approximation (--quick). Sample with NUTS for advice."


def write_folder(fit: Fit, folder: Path, inputs: InputLog) -> None:
    diagnostics = diagnostic_tables.diagnostics(fit)
    notes = inputs.warnings if fit.chains else [QUICK, *inputs.warnings]
    files = {f"fit_{name}.csv": csv_bytes(table, "%.6g") for name, table in diagnostics.items()}
    files[DRAWS] = csv_bytes(pd.DataFrame(fit.columns), "%.12g")
    files[PAGE] = diagnostic_page.render(fit, diagnostics, notes).encode()
    files[MODEL_FILE] = _model(fit, files)
    files[RECORD] = _record(fit, inputs)
    with new_folder(folder) as staged:
        for name, content in files.items():
            (staged / name).write_bytes(content)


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
        warnings.append(not_converged(fit.failures))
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
    own = {
        "method": "nuts" if fit.chains else "normal approximation",
        "mohns_rho": fit.retrospective.mohns_rhos if fit.retrospective else None,
        "seed": fit.problem.spec.sampler.seed,
    }
    return record_bytes(fit.problem.spec, fit.checks, inputs, own, (jax, numpyro))
