"""Each observation beside its prediction, with its standardised and its one-step-ahead residual."""

import math

import numpy as np
import pandas as pd

from mse.assessment.state_space.likelihood import expected_values, terms_of
from mse.assessment.state_space.sources import Total
from mse.core.arrays import Floats, Integers
from mse.core.jit import kernel
from mse.fitting.state_space.estimates import Estimates

_STEP = 1e-5
_ROUNDING = 1e-6  # of a derivative that is found by differences


def residual_table(fit: Estimates) -> pd.DataFrame:
    model, at = fit.model, fit.at
    expected, tables = expected_values(model, fit.data, at, fit.states, fit.stock), []
    for source, ahead in zip(model.sources, one_step_ahead(fit), strict=True):
        data = fit.data[source.name]
        rows, columns = cells = np.nonzero(data.used)
        table = {
            "source": source.name,
            "year": rows + model.years[0],
            "age": None if isinstance(source, Total) else columns + model.ages[source.ages.start],
            "observed": np.where(data.censored, 0.0, np.exp(data.values))[cells],
            "predicted": np.exp(expected[source.name])[cells],
            "standardised": source.standardised(at, expected[source.name], data)[cells],
            "one_step_ahead": ahead[cells],
        }
        tables.append(pd.DataFrame(table).astype({"age": "Int64"}))
    return pd.concat(tables, ignore_index=True)


def one_step_ahead(fit: Estimates) -> list[Floats]:
    """For each source, by year and column: a value's error given those before it, in SDs.

    The normal terms are linearised about the best states. They are then a least-squares problem, whose rows are
    taken year by year: first the processes, then each source from its youngest age. A value that first tells of a
    state with a flat prior has no prediction, and gets NaN, as does one that is not normal, and a total catch that
    has its own fixed effect for F.
    """
    model = fit.model
    (years, each_year), span = model.shape, model.reach + 1

    def scores(moved: Floats | float) -> list[Floats]:
        return [term.scores for term in terms_of(model, fit.data, fit.at, fit.states + moved)]

    at_best = scores(0.0)
    widths = [each.shape[1] for each in at_best]
    # A year's terms read the states of `span` years, so a step in every span-th year tells them apart.
    year, slopes = np.arange(years), np.zeros((years, sum(widths), span, each_year))
    first = np.maximum(year - model.reach, 0)
    for phase, column in np.ndindex(span, each_year):
        step = np.zeros(model.shape)
        step[phase::span, column] = _STEP
        above, below = np.hstack(scores(step)), np.hstack(scores(-step))
        slopes[year, :, (phase - first) % span, column] = (above - below) / (2 * _STEP)
    yearly = {fleet.name for fleet in model.fleets if fleet.process == "by_year"}
    absorbed = [isinstance(each, Total) and each.gear in yearly for each in model.sources]
    slopes[:, np.repeat(np.pad(absorbed, (len(widths) - len(absorbed), 0)), widths)] = 0.0
    rows = slopes.reshape(-1, span * each_year)
    found = _recursive_residuals(rows, np.repeat(first * each_year, sum(widths)), np.hstack(at_best).ravel())
    found[~rows.any(axis=1)] = np.nan
    return np.split(found.reshape(years, -1), np.cumsum(widths)[:-1], axis=1)[-len(model.sources) :]


@kernel
def _recursive_residuals(rows: Floats, first: Integers, values: Floats) -> Floats:
    """Rotate each row, whose entries start at the state `first`, into a triangle. What is left is its residual."""
    width = rows.shape[1]
    triangle, targets = np.zeros((first[-1] + width, width)), np.zeros(first[-1] + width)
    residuals = values.copy()
    for i in range(len(rows)):
        row = rows[i].copy()
        for k in range(width):
            j = first[i] + k
            if row[k] == 0 or (triangle[j, 0] == 0 and abs(row[k]) < _ROUNDING):
                continue
            length = math.hypot(triangle[j, 0], row[k])
            cosine, sine = triangle[j, 0] / length, row[k] / length
            for d in range(width - k):
                old = triangle[j, d]
                triangle[j, d], row[k + d] = (
                    cosine * old + sine * row[k + d],
                    cosine * row[k + d] - sine * old,
                )
            old = targets[j]
            targets[j], residuals[i] = cosine * old + sine * residuals[i], cosine * residuals[i] - sine * old
            if cosine == 0:
                residuals[i] = np.nan
                break
    return residuals


def source_table(residuals: pd.DataFrame) -> pd.DataFrame:
    """For each source, statistics of its one-step-ahead residuals, or of the standardised ones if it has none."""
    rows = []
    for name, own in residuals.groupby("source", sort=False):
        kind = residual_kind(own)
        grid = own.assign(age=own["age"].fillna(0)).pivot(index="year", columns="age", values=kind)
        grid = grid.reindex(range(grid.index[0], grid.index[-1] + 1))
        rows.append(
            {
                "source": name,
                "values": len(own),
                "residuals": kind.replace("_", " "),
                "mean": own[kind].mean(),
                "SD": own[kind].std(),
                "next_year": _correlation(grid.to_numpy()),
                "next_age": _correlation(grid.to_numpy().T),
            }
        )
    return pd.DataFrame(rows).round(2).replace(-0.0, 0.0)


def residual_kind(own: pd.DataFrame) -> str:
    return "one_step_ahead" if own["one_step_ahead"].notna().any() else "standardised"


def _correlation(grid: Floats) -> float:
    """Between each row and the next."""
    pairs = pd.DataFrame({"this": grid[:-1].ravel(), "next": grid[1:].ravel()})
    return float(pairs.corr(min_periods=5).to_numpy()[0, 1])
