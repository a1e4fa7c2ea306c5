"""What the figures of every fit's page share."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mse.fitting.retrospective import Retrospective

MODEL, DATA, OVER = "#0072b2", "#222222", "#d55e00"
_WIDTH = 10.0  # inches


def panels(count: int, across: int, height: float = 2.6) -> tuple[Figure, list[Any]]:
    rows = math.ceil(count / across)
    figure = Figure(figsize=(_WIDTH, height * rows), layout="constrained")
    made = [figure.add_subplot(rows, across, position + 1) for position in range(count)]
    for panel in made:
        panel.spines[["top", "right"]].set_visible(False)
        panel.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    return figure, made


def band(panel: Any, x: Any, table: pd.DataFrame, centre: str = "median") -> None:
    panel.fill_between(x, table["lower"], table["upper"], color=MODEL, alpha=0.25, linewidth=0)
    panel.plot(x, table[centre], color=MODEL)


def residual_bars(panel: Any, years: Any, residuals: "pd.Series[float]") -> None:
    panel.bar(years, residuals, color=np.where(residuals > 0, OVER, MODEL))
    panel.axhline(0, color=DATA, linewidth=0.6)


def residual_bubbles(panel: Any, years: Any, bins: Any, residuals: "pd.Series[float]") -> None:
    sizes = 9 * residuals.abs().fillna(0).clip(upper=5)
    panel.scatter(years, bins, s=sizes, c=np.where(residuals > 0, OVER, MODEL), alpha=0.7, linewidths=0)


def peels_figure(peeled: Retrospective, years: range, titles: Mapping[str, str]) -> Figure:
    figure, made = panels(len(titles), len(titles))
    shown = slice(-len(peeled.converged) - 20, None)
    for panel, (name, title) in zip(made, titles.items(), strict=True):
        for peel, row in enumerate(peeled.series[name][:, shown]):
            colour = colormaps["viridis"](0.9 * peel / len(peeled.converged)) if peel else DATA
            panel.plot(
                years[shown], row, color=colour, marker="o", markersize=4, markevery=[len(row) - 1 - peel]
            )
        panel.set(title=f"{title}, rho {peeled.mohns_rho(name):+.2f}", ylim=(0, None))
    return figure
