"""Plug-in metrics that see every replicate at once, and so wait until all blocks are stored."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa

from mse.core.arrays import Floats
from mse.core.files import write_atomically
from mse.metrics.draw_reuse import DrawReuse
from mse.metrics.metric import Metric
from mse.metrics.trajectories import Trajectories
from mse.results import layout
from mse.results.parquet import floats, rewrite_by_procedure
from mse.results.stored_model import StoredModel, stored_reuse


def over_all(metrics: Mapping[str, Metric], data: Trajectories, reuse: DrawReuse) -> dict[str, Floats]:
    """Their columns of the `replicates` dataset."""
    return {
        layout.VALUE + name: metric.plugin.on_all(data, reuse)
        for name, metric in metrics.items()
        if metric.plugin and metric.spec.all_replicates
    }


def fill_in(folder: Path, manifest: Mapping[str, Any], metrics: Mapping[str, Metric]) -> None:
    """Write their values into the blocks of an unfinished result folder."""
    if not any(metric.spec.all_replicates for metric in metrics.values()):
        return
    for name in manifest["operating_models"]:
        _fill_in_model(StoredModel(folder, manifest, name), metrics, stored_reuse(manifest, name))


def _fill_in_model(model: StoredModel, metrics: Mapping[str, Metric], reuse: DrawReuse) -> None:
    whole, found = model.whole(), dict[str, dict[str, Floats]]()

    def filled(procedure: str, table: pa.Table) -> dict[str, Floats]:
        if procedure not in found:
            found[procedure] = over_all(metrics, whole.trajectories(procedure), reuse)
        rows = table["replicate"].to_numpy() - 1
        columns = {key: floats(table, key) for key in table.column_names if ":" in key}
        return columns | {key: values[rows] for key, values in found[procedure].items()}

    for path in model.files(layout.REPLICATES):
        if (content := rewrite_by_procedure(path, model.name, filled)) is not None:
            write_atomically(path, content)
