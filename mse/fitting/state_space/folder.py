"""The folder of a state-space fit: its operating model, its tables, its page and its record."""

import hashlib
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mse.assessment.state_space.likelihood import SERIES, expected_log_numbers
from mse.core.arrays import Floats
from mse.core.errors import InputError
from mse.core.files import new_folder
from mse.core.inputs import InputLog, logging_inputs, warn
from mse.core.progress import Progress
from mse.fitting.folder import PAGE, RECORD, csv_bytes, record_bytes
from mse.fitting.page import render_page
from mse.fitting.panels import peels_figure
from mse.fitting.state_space import KIND, figures
from mse.fitting.state_space.analysis import Diagnostics, Plan, diagnose, estimate
from mse.fitting.state_space.estimates import Estimates
from mse.fitting.state_space.load import Problem
from mse.fitting.state_space.operating_model import write_model
from mse.fitting.state_space.residuals import source_table

HISTORY = "fit_history.csv"


def fit_into(
    folder: Path, problem: Problem, plan: Plan, inputs: InputLog, progress: Progress
) -> tuple[Estimates, Diagnostics]:
    """The folder appears whole or not at all. A fit that has not converged may give no operating model."""
    fitter, fit = estimate(problem, progress)
    with logging_inputs() as own:
        fit.warn_of_limits()
    with new_folder(folder) as staged:
        progress.say("Writing the operating model.")
        try:
            write_model(problem, fit, staged, own.warnings)
        except InputError:
            if fit.converged:
                raise
            warn("these estimates give no operating model that can run, so none was written.")
        diagnostics = diagnose(fitter, fit, plan, problem.spec.operating_model.seed, progress)
        tables = _tables(fit, diagnostics)
        files = {f"fit_{name}.csv": csv_bytes(table, "%.8g") for name, table in tables.items()}
        files[PAGE] = _page(problem, fit, diagnostics, tables, inputs.warnings).encode()
        files[RECORD] = _record(problem, fit, diagnostics, inputs, with_jax=fitter.uses_jax)
        for name, content in files.items():
            (staged / name).write_bytes(content)
    return fit, diagnostics


def _tables(fit: Estimates, diagnostics: Diagnostics) -> dict[str, pd.DataFrame]:
    tables = {"history": fit.history(), "parameters": fit.parameters(), "at_age": fit.at_age()}
    tables["residuals"] = diagnostics.residuals

    def stacked(label: str, runs: Mapping[Any, Floats]) -> pd.DataFrame:
        keys = tables["history"][["variable", "year"]]
        parts = [keys.assign(**{label: key}, estimate=series.ravel()) for key, series in runs.items()]
        return pd.concat(parts, ignore_index=True)[[label, "variable", "year", "estimate"]].dropna()

    if peeled := diagnostics.retrospective:
        runs = np.stack([peeled.series[name] for name in SERIES], axis=1)
        tables["retrospective"] = stacked("peel", dict(enumerate(runs)))
    if diagnostics.without_survey:
        tables["without_survey"] = stacked("survey", diagnostics.without_survey)
    if diagnostics.self_test:
        tables["parameters"]["self_test_median"] = np.median(diagnostics.self_test.parameters, axis=0)
    return tables


def _without_yearly_f(fit: Estimates, parameters: pd.DataFrame) -> pd.DataFrame:
    """Those would bury the rest."""
    yearly = [
        index
        for fleet in fit.model.fleets
        if fleet.process == "by_year"
        for index in fleet.level.index.ravel()
    ]
    return parameters.drop(index=yearly, columns="link_se")


def headline(fit: Estimates) -> pd.DataFrame:
    """The parameters, and the last year's SSB and mean F."""
    year, history = fit.model.years[-1], fit.history()
    last = history[(history["year"] == year) & history["variable"].isin(["ssb", "f"])]
    rows = [
        _without_yearly_f(fit, fit.parameters()),
        last.assign(parameter=[f"SSB in {year}", f"mean F in {year}"]),
    ]
    table = pd.concat(rows, ignore_index=True).rename(columns={"parameter": "quantity"})
    return table[["quantity", "lower", "estimate", "upper"]]


def _process_errors(fit: Estimates) -> Floats:
    model, at, stock = fit.model, fit.at, fit.stock
    sd = np.append(at(model.recruitment.errors.sd), at(model.survival.sd) * np.ones(len(model.ages) - 1))
    return np.asarray((stock.log_numbers[1:] - expected_log_numbers(model, at, stock)) / sd)


def _page(
    problem: Problem,
    fit: Estimates,
    diagnostics: Diagnostics,
    tables: dict[str, pd.DataFrame],
    notes: list[str],
) -> str:
    spec, model, residuals, peeled = problem.spec, fit.model, diagnostics.residuals, diagnostics.retrospective
    titles = figures.titles_of(spec.units.biomass, spec.f_ages)

    def draw() -> dict[str, Iterable[Figure]]:
        left_out = (
            tables["without_survey"].groupby("survey", sort=False) if diagnostics.without_survey else ()
        )
        others = {f"without {name}": rows for name, rows in left_out}
        return {
            "history": [figures.histories(titles, tables["history"])],
            "processes": [figures.processes(tables["at_age"], _process_errors(fit))],
            "sources": (
                figures.source_fit(source, fit.data[source.name], rows)
                for source in model.sources
                if len(rows := residuals[residuals["source"] == source.name])
            ),
            "retrospective": [peels_figure(peeled, model.years, titles)] if peeled else [],
            "without_survey": [figures.histories(titles, tables["history"], others, "all data")]
            if others
            else [],
            "self_test": figures.self_test(titles, model.years, diagnostics.self_test),
        }

    return render_page(
        "state_space.html.j2", draw, spec=spec, fit=fit, diagnostics=diagnostics, notes=notes,
        sources=source_table(residuals), parameters=_without_yearly_f(fit, tables["parameters"]),
    )  # fmt: skip


def data_checksum(fit: Estimates) -> str:
    """Of the values that the likelihood is a density of, whatever their names and order."""
    parts = []
    for source in fit.model.sources:
        data = fit.data[source.name]
        values = np.append(
            data.values[data.used], data.detail[:, data.seen] if source.scale == "bounds" else []
        )
        parts.append(source.scale + " ".join(f"{value:.6f}" for value in np.sort(values)))
    return hashlib.sha256("\n".join(sorted(parts)).encode()).hexdigest()[:16]


def _record(
    problem: Problem, fit: Estimates, diagnostics: Diagnostics, inputs: InputLog, *, with_jax: bool
) -> bytes:
    peeled, test = diagnostics.retrospective, diagnostics.self_test
    own = {
        "kind": KIND,
        "method": "laplace",
        "negative_log_likelihood": fit.negative_log_likelihood,
        "aic": fit.aic,
        "fixed_effects": len(fit.names),
        "flat_states": fit.model.flat_states,
        "observations": len(diagnostics.residuals),
        "data_checksum": data_checksum(fit),
        "mohns_rho": peeled and peeled.mohns_rhos,
        "peels": len(peeled.converged) if peeled else 0,
        "self_test": test and {"refits": test.tried, "converged": len(test.errors), "bias": test.bias},
        "seed": problem.spec.operating_model.seed,
    }
    return record_bytes(problem.spec, fit.checks, inputs, own, [sys.modules["jax"]] if with_jax else [])
