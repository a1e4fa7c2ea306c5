"""The figures of the diagnostics page."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mse.fitting.data_sources import DataSource
from mse.fitting.diagnostic_tables import prior_draws
from mse.fitting.fit import Fit
from mse.fitting.posterior import DIAGNOSED_SERIES

_MODEL, _DATA, _PRIOR, _OVER = "#0072b2", "#222222", "#aaaaaa", "#d55e00"
_WIDTH = 10.0  # inches


def _panels(count: int, across: int, height: float = 2.6) -> tuple[Figure, list[Any]]:
    rows = math.ceil(count / across)
    figure = Figure(figsize=(_WIDTH, height * rows), layout="constrained")
    panels = [figure.add_subplot(rows, across, position + 1) for position in range(count)]
    for panel in panels:
        panel.spines[["top", "right"]].set_visible(False)
        panel.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    return figure, panels


def _title(fit: Fit, name: str) -> str:
    titles = {"ssb": f"SSB ({fit.problem.model.units.biomass})", "recruits": "Recruits"}
    return titles.get(name, "Exploitation rate")


def _band(panel: Any, x: Any, table: pd.DataFrame) -> None:
    panel.fill_between(x, table["lower"], table["upper"], color=_MODEL, alpha=0.25, linewidth=0)
    panel.plot(x, table["median"], color=_MODEL)


def history(fit: Fit, table: pd.DataFrame) -> Figure:
    figure, panels = _panels(len(DIAGNOSED_SERIES), len(DIAGNOSED_SERIES))
    for panel, name in zip(panels, DIAGNOSED_SERIES, strict=True):
        rows = table[table["variable"] == name]
        _band(panel, rows["year"], rows)
        panel.plot(rows["year"], rows["mode"], color=_DATA, linestyle=":")
        panel.set(title=_title(fit, name), ylim=(0, None))
    return figure


def single_parameters(fit: Fit) -> Iterator[Figure]:
    parameters, priors = fit.problem.parameters, prior_draws(fit)
    if names := [name for name in parameters.free if not parameters.priors[parameters.owners[name]].years]:
        figure, panels = _panels(len(names), 4, 1.7)
        for panel, name in zip(panels, names, strict=True):
            values = fit.columns[name][np.isfinite(fit.columns[name])]
            # Wide enough to show the prior, unless that would shrink the posterior to a line.
            reach, (low, high) = 1.5 * np.ptp(values) + 1e-12, np.quantile(priors[name], [0.002, 0.998])
            low = min(values.min(), max(low, values.min() - reach))
            high = max(values.max(), min(high, values.max() + reach))
            edges = np.linspace(low, high, 45)
            for draws, style in (
                (priors[name], {"color": _PRIOR}),
                (values, {"color": _MODEL, "alpha": 0.7}),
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
        figure, panels = _panels(len(priors), min(len(priors), 2))
        for panel, (name, prior) in zip(panels, priors.items(), strict=True):
            assert prior.years
            # Each value is a step one year wide.
            rows = table.set_index("parameter").loc[np.repeat(prior.columns(name), 2)]
            years = np.add.outer(prior.years.values, [-0.5, 0.5]).ravel()
            panel.fill_between(
                years, rows["prior_lower"], rows["prior_upper"], color=_PRIOR, alpha=0.3, linewidth=0
            )
            _band(panel, years, rows)
            panel.set(title=name)
        yield figure


def source_fit(fit: Fit, source: DataSource, table: pd.DataFrame) -> Figure:
    rows = table[table["source"] == source.name]
    figure, (left, right) = _panels(2, 2)
    right.set(title="Residuals (SD)")
    colours = np.where(rows["residual"] > 0, _OVER, _MODEL)
    if len(source.bins) == 1:
        low, high = np.quantile(fit.draws.comparisons[source.name].predicted[..., 0], [0.025, 0.975], axis=0)
        left.fill_between(rows["year"], low, high, color=_MODEL, alpha=0.25, linewidth=0)
        left.plot(rows["year"], rows["predicted"], color=_MODEL)
        left.plot(rows["year"], rows["observed"], "o", color=_DATA, markersize=3.5)
        left.set(title=source.name, ylim=(0, None))
        right.bar(rows["year"], rows["residual"], color=colours)
        right.axhline(0, color=_DATA, linewidth=0.6)
        return figure
    label = "Age" if source.kind == "ages" else f"Length ({fit.problem.model.units.length})"
    means = rows.groupby("bin")[["observed", "predicted"]].mean()
    left.plot(means.index, means["predicted"], color=_MODEL)
    left.plot(means.index, means["observed"], "o", color=_DATA, markersize=3.5)
    left.set(title=f"{source.name}, mean over years", xlabel=label, ylim=(0, None))
    sizes = 9 * rows["residual"].abs().fillna(0).clip(upper=5)
    right.scatter(rows["year"], rows["bin"], s=sizes, c=colours, alpha=0.7, linewidths=0)
    right.set(ylabel=label)
    return figure


def traces(fit: Fit) -> Iterator[Figure]:
    """The parameters that mix worst, in the sampler's own coordinates."""
    if fit.chains:
        free = fit.problem.parameters.free
        worst = sorted(free, key=lambda name: -fit.mixing[name][0])[:3]
        figure, panels = _panels(len(worst), 3, 2.2)
        for panel, name in zip(panels, worst, strict=True):
            panel.plot(fit.chains.positions[:, :, free.index(name)].T, linewidth=0.5)
            panel.set(title=f"{name}, R-hat {fit.mixing[name][0]:.3f}", xlabel="Draw", yticks=[])
        yield figure


def retrospective(fit: Fit) -> Iterator[Figure]:
    if peeled := fit.retrospective:
        figure, panels = _panels(len(DIAGNOSED_SERIES), len(DIAGNOSED_SERIES))
        shown = slice(-len(peeled.converged) - 20, None)
        for panel, name in zip(panels, DIAGNOSED_SERIES, strict=True):
            rows, years = peeled.series[name][:, shown], np.array(fit.problem.model.years.values)[shown]
            for peel, row in enumerate(rows):
                colour = colormaps["viridis"](0.9 * peel / len(peeled.converged)) if peel else _DATA
                panel.plot(
                    years, row, color=colour, marker="o", markersize=4, markevery=[len(row) - 1 - peel]
                )
            panel.set(title=f"{_title(fit, name)}, rho {peeled.mohns_rho(name):+.2f}", ylim=(0, None))
        yield figure
