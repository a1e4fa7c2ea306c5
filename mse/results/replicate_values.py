"""The `replicates` dataset: each metric's value, and each event's count, in every replicate."""

from itertools import count, takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats
from mse.metrics.statistics import Summary, of_values
from mse.results import layout
from mse.results.parquet import dataset_files, floats, read_files


def metric_columns(name: str, summary: Summary) -> dict[str, Floats]:
    values, weights = summary
    if values.ndim > 1:
        years = {layout.YEAR.format(step) + name: each for step, each in enumerate(values.T.copy(), 1)}
        return {layout.VALUE + name: of_values("mean", values), **years}
    return {layout.VALUE + name: values} | ({} if weights is None else {layout.WEIGHT + name: weights})


class ReplicateValues(NamedTuple):
    """One model's replicates. A procedure that failed is absent."""

    by_procedure: dict[str, dict[str, Floats]]  # then by column of the `replicates` dataset
    shared: dict[str, Floats]  # by column of the `reference_points` dataset

    def summary(self, procedure: str, metric: str) -> Summary:
        columns = self.by_procedure[procedure]
        if years := list(
            takewhile(columns.__contains__, (layout.YEAR.format(step) + metric for step in count(1)))
        ):
            return Summary(np.column_stack([columns[name] for name in years]))
        return Summary(columns[layout.VALUE + metric], columns.get(layout.WEIGHT + metric))


def read_replicate_values(folder: Path, model: int) -> ReplicateValues:
    points = read_files(dataset_files(folder / layout.REFERENCE_POINTS, model))
    assert points is not None
    by_procedure: dict[str, dict[str, Floats]] = {}
    # One file at a time, so that nothing is held twice.
    for path in dataset_files(folder / layout.REPLICATES, model):
        if (table := read_files([path])) is None or not table.num_rows:
            continue
        rows = slice(table["replicate"][0].as_py() - 1, table["replicate"][-1].as_py())
        starts = range(
            0, table.num_rows, rows.stop - rows.start
        )  # each procedure has all of these replicates
        procedures = [table["procedure"][start].as_py() for start in starts]
        for name in (name for name in table.column_names if ":" in name):
            for procedure, values in zip(
                procedures, floats(table, name).reshape(len(procedures), -1), strict=True
            ):
                if name not in (columns := by_procedure.setdefault(procedure, {})):
                    columns[name] = np.zeros(points.num_rows)
                if values.any():  # zeros that are never written take no memory, and most events are
                    columns[name][rows] = values
    return ReplicateValues(by_procedure, {name: floats(points, name) for name in points.column_names[1:]})
