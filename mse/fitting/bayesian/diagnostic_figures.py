"""The figures of the diagnostics page."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mse.fitting.bayesian.data_sources import DataSource
from mse.fitting.bayesian.diagnostic_tables import prior_draws
from mse.fitting.bayesian.fit import Fit
from mse.fitting.bayesian.posterior import DIAGNOSED_SERIES
from mse.fitting.panels import DATA, MODEL, band, panels, peels_figure, residual_bars, residual_bubbles

_PRIOR = "#aaaaaa"


def _title(fit: Fit, name: str) -> str:
    titles = {"ssb": f"SSB ({fit.problem.model.units.biomass})", "recruits": "Recruits"}
    return titles.get(name, "Exploitation rate")


def history(fit: Fit, table: pd.DataFrame) -> Figure:
    figure, made = panels(len(DIAGNOSED_SERIES), len(DIAGNOSED_SERIES))
    for panel, name in zip(made, DIAGNOSED_SERIES, strict=True):
        rows = table[table["variable"] == name]
        band(panel, rows["year"], rows)
        panel.plot(rows["year"], rows["mode"], color=DATA, linestyle=":")
        panel.set(title=_title(fit, name), ylim=(0, None))
    return figure


def single_parameters(fit: Fit) -> Iterator[Figure]:
    parameters, priors = fit.problem.parameters, prior_draws(fit)
    if names := [name for name in parameters.free if not parameters.priors[parameters.owners[name]].years]:
        figure, made = panels(len(names), 4, 1.7)
        for panel, name in zip(made, names, strict=True):
            values = fit.columns[name][np.isfinite(fit.columns[name])]
            # Wide enough to show the prior, unless that would shrink the posterior to a line.
            reach, (low, high) = 1.5 * np.ptp(values) + 1e-12, np.quantile(priors[name], [0.002, 0.998])
            low = min(values.min(), max(low, values.min() - reach))
            high = max(values.max(), min(high, values.max() + reach))
            edges = np.linspace(low, high, 45)
            for draws, style in (
                (priors[name], {"color": _PRIOR}),
                (values, {"color": MODEL, "alpha": 0.7}),
            ):
                panel.stairs(np.histogram(draws, edges)[0] / len(draws), edges, fill=True, **style)
            panel.set(title=name, yticks=[])
            panel.xaxis.set_major_locator(MaxNLocator(3))
            panel.spines["left"].set_visible(False)
        yield figure


def yearly_parameters(fit: Fit, table: pd.DataFrame) -> Iterator[Figure]:
    priors = {
        name: prior for name, prior in fit.problem.spec.priors.items() if prior.years and prior.fixed is None
    }
    if priors:
        figure, made = panels(len(priors), min(len(priors), 2))
        for panel, (name, prior) in zip(made, priors.items(), strict=True):
            assert prior.years
            # Each value is a step one year wide.
            rows = table.set_index("parameter").loc[np.repeat(prior.columns(name), 2)]
            years = np.add.outer(prior.years.values, [-0.5, 0.5]).ravel()
            panel.fill_between(
                years, rows["prior_lower"], rows["prior_upper"], color=_PRIOR, alpha=0.3, linewidth=0
            )
            band(panel, years, rows)
            panel.set(title=name)
        yield figure


def source_fit(fit: Fit, source: DataSource, table: pd.DataFrame) -> Figure:
    rows = table[table["source"] == source.name]
    figure, (left, right) = panels(2, 2)
    right.set(title="Residuals (SD)")
    if len(source.bins) == 1:
        low, high = np.quantile(fit.draws.comparisons[source.name].predicted[..., 0], [0.025, 0.975], axis=0)
        left.fill_between(rows["year"], low, high, color=MODEL, alpha=0.25, linewidth=0)
        left.plot(rows["year"], rows["predicted"], color=MODEL)
        left.plot(rows["year"], rows["observed"], "o", color=DATA, markersize=3.5)
        left.set(title=source.name, ylim=(0, None))
        residual_bars(right, rows["year"], rows["residual"])
        return figure
    label = "Age" if source.kind == "ages" else f"Length ({fit.problem.model.units.length})"
    means = rows.groupby("bin")[["observed", "predicted"]].mean()
    left.plot(means.index, means["predicted"], color=MODEL)
    left.plot(means.index, means["observed"], "o", color=DATA, markersize=3.5)
    left.set(title=f"{source.name}, mean over years", xlabel=label, ylim=(0, None))
    residual_bubbles(right, rows["year"], rows["bin"], rows["residual"])
    right.set(ylabel=label)
    return figure


def traces(fit: Fit) -> Iterator[Figure]:
    """The parameters that mix worst, in the sampler's own coordinates."""
    if fit.chains:
        free = fit.problem.parameters.free
        worst = sorted(free, key=lambda name: -fit.mixing[name][0])[:3]
        figure, made = panels(len(worst), 3, 2.2)
        for panel, name in zip(made, worst, strict=True):
            panel.plot(fit.chains.positions[:, :, free.index(name)].T, linewidth=0.5)
            panel.set(title=f"{name}, R-hat {fit.mixing[name][0]:.3f}", xlabel="Draw", yticks=[])
        yield figure


def retrospective(fit: Fit) -> Iterator[Figure]:
    if peeled := fit.retrospective:
        titles = {name: _title(fit, name) for name in DIAGNOSED_SERIES}
        yield peels_figure(peeled, fit.problem.model.years.values, titles)
