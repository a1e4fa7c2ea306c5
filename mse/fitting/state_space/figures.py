"""The figures of a state-space fit's page."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from mse.assessment.state_space.likelihood import SERIES
from mse.assessment.state_space.sources import (
    AtAge,
    BoundedTotal,
    ContinuationRatios,
    Observed,
    Source,
    Total,
)
from mse.core.arrays import Floats
from mse.fitting.panels import DATA, MODEL, band, panels, residual_bars, residual_bubbles
from mse.fitting.state_space.refits import SelfTest
from mse.fitting.state_space.residuals import residual_kind

_COLOURS = ("#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#882255", "#777777")


def titles_of(unit: str, f_ages: object) -> dict[str, str]:
    """Of the series that are drawn."""
    return {"ssb": f"SSB ({unit})", "f": f"Mean F{f', ages {f_ages}' * bool(f_ages)}", "recruits": "Recruits"}


def histories(
    titles: Mapping[str, str], main: pd.DataFrame, others: Mapping[str, pd.DataFrame] = {}, name: str = ""
) -> Figure:
    """The `main` history, called `name`, with its interval, and the `others` as lines."""
    figure, made = panels(len(titles), len(titles), 2.6 + 0.2 * -(-len(others) // 3))
    styles = [
        {"color": _COLOURS[at % 7], "linestyle": ("-", "--", ":")[at // 7 % 3]} for at in range(len(others))
    ]
    for panel, (variable, title) in zip(made, titles.items(), strict=True):
        rows = main[main["variable"] == variable]
        band(panel, rows["year"], rows, "estimate")
        highest = min(
            rows["upper"].max(), 2.5 * rows["estimate"].max()
        )  # a first year's interval can be huge
        for table, style in zip(others.values(), styles, strict=True):
            rows = table[table["variable"] == variable]
            panel.plot(rows["year"], rows["estimate"], linewidth=1, **style)
            highest = max(highest, rows["estimate"].max())
        panel.set(title=title, ylim=(0, 1.05 * highest))
    if others:
        lines = [Line2D([], [], **style) for style in [{"color": MODEL}, *styles]]  # type: ignore[arg-type]
        labels = [f" {label}" for label in (name, *others)]  # a leading underscore would hide one
        figure.legend(lines, labels, loc="outside lower center", ncols=min(len(lines), 4), frameon=False)
    return figure


def processes(at_age: pd.DataFrame, errors: Floats) -> Figure:
    """`errors` are those of log numbers in SDs, from the second year on."""
    figure, (left, right) = panels(2, 2, 2.9)
    f = at_age.pivot(index="year", columns="age", values="f")
    for position, age in enumerate(f.columns):
        left.plot(
            f.index, f[age], color=colormaps["viridis"](0.9 * position / (f.shape[1] - 1)), label=str(age)
        )
    left.set(title="F at age", ylim=(0, None))
    left.legend(
        ncols=1 + f.shape[1] // 11, frameon=False, fontsize=7, loc="center left", bbox_to_anchor=(1, 0.5)
    )
    later = at_age[at_age["year"] > f.index[0]]
    residual_bubbles(right, later["year"], later["age"], pd.Series(errors.ravel()))
    _of_ages(right, "Errors in recruitment and survival (SD)")
    return figure


def _of_ages(panel: Any, title: str) -> None:
    panel.set(title=title, ylabel="Age")
    panel.yaxis.set_major_locator(MaxNLocator(7, integer=True))


def source_fit(source: Source, data: Observed, rows: pd.DataFrame) -> Figure:
    figure, (left, right) = panels(2, 2, 2.4)
    kind = residual_kind(rows)
    title = f"{kind.replace('_', '-').capitalize()} residuals (SD)"
    left.set(title=source.name)
    if isinstance(source, Total) or rows["age"].nunique() == 1:
        if isinstance(source, BoundedTotal):
            left.vlines(rows["year"], *np.exp(data.detail[:, data.seen]), color=DATA, linewidth=1)
            title = "Distance outside the bounds (SD)"
        else:
            left.plot(rows["year"], rows["observed"], "o", color=DATA, markersize=3.5)
        left.plot(rows["year"], rows["predicted"], color=MODEL)
        left.set(ylim=(0, None))
        residual_bars(right, rows["year"], rows[kind].fillna(0))
        right.set(title=title)
        return figure
    if isinstance(source, AtAge | ContinuationRatios):
        seen = rows[rows["observed"] > 0]
        predicted, observed = np.log(seen["predicted"]), np.log(seen["observed"])
        left.scatter(predicted, observed, s=7, c=seen["age"].astype(int), linewidths=0)
        left.axline((predicted.mean(), predicted.mean()), slope=1, color=DATA, linewidth=0.6)
        left.set(xlabel="Log predicted", ylabel="Log observed")
    else:
        means = rows.groupby("age")[["observed", "predicted"]].sum() / rows["year"].nunique()
        left.plot(means.index, means["predicted"], color=MODEL)
        left.plot(means.index, means["observed"], "o", color=DATA, markersize=3.5)
        left.set(title=f"{source.name}, mean over years", xlabel="Age", ylim=(0, None))
    residual_bubbles(right, rows["year"], rows["age"], rows[kind])
    _of_ages(right, f"{title[:-1]}; the largest is {rows[kind].abs().max():.1f})")
    return figure


def self_test(titles: Mapping[str, str], years: range, test: SelfTest | None) -> Iterator[Figure]:
    if test:
        figure, made = panels(len(titles), len(titles))
        for panel, (variable, title) in zip(made, titles.items(), strict=True):
            ends = np.quantile(test.errors[:, SERIES.index(variable)], [0.1, 0.5, 0.9], axis=0)
            band(panel, years, pd.DataFrame(ends.T, columns=["lower", "median", "upper"]))
            panel.axhline(0, color=DATA, linewidth=0.6)
            panel.set(title=f"{title.partition(' (')[0]}, bias {test.bias[variable]:+.1%}")
            panel.yaxis.set_major_formatter(PercentFormatter(1))
        yield figure
