"""The diagnostics on one page."""

from collections.abc import Iterable

import pandas as pd
from matplotlib.figure import Figure

from mse.fitting.bayesian import diagnostic_figures as figures
from mse.fitting.bayesian.fit import Fit
from mse.fitting.page import render_page


def render(fit: Fit, tables: dict[str, pd.DataFrame], notes: list[str]) -> str:
    def draw() -> dict[str, Iterable[Figure]]:
        return {
            "history": [figures.history(fit, tables["history"])],
            "single": figures.single_parameters(fit),
            "yearly": figures.yearly_parameters(fit, tables["parameters"]),
            "sources": (
                figures.source_fit(fit, source, tables["residuals"]) for source in fit.problem.sources
            ),
            "traces": figures.traces(fit),
            "retrospective": figures.retrospective(fit),
        }

    parameters = fit.problem.parameters
    yearly = [column for column, name in parameters.owners.items() if parameters.priors[name].years]
    single = tables["parameters"][~tables["parameters"]["parameter"].isin(yearly)].dropna(axis=1, how="all")
    if "r_hat" in single:
        single["r_hat"] = single["r_hat"].map("{:.3f}".format, na_action="ignore")
    return render_page(
        "bayesian.html.j2", draw, fit=fit, model=fit.problem.model, tables=tables, single=single, notes=notes
    )
