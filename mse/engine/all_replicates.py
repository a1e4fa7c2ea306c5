"""Plug-in metrics that see every replicate at once, and so wait until all blocks are stored."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pyarrow.parquet as pq

from mse.core.arrays import Floats
from mse.core.files import write_atomically
from mse.engine import layout
from mse.engine.parquet import BlockFile, floats
from mse.engine.stored import StoredModel, stored_reuse
from mse.metrics.metric import Metric
from mse.metrics.reuse import Reuse
from mse.metrics.trajectories import Trajectories


def over_all(metrics: Mapping[str, Metric], data: Trajectories, reuse: Reuse) -> dict[str, Floats]:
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
        model, found = StoredModel(folder, manifest, name), dict[str, dict[str, Floats]]()
        whole = model.whole()
        for path in model.files(layout.REPLICATES):
            with pq.ParquetFile(path) as file:
                tables = [file.read_row_group(group) for group in range(file.num_row_groups)]
            if not tables:
                continue
            first, count = tables[0]["replicate"][0].as_py() - 1, tables[0].num_rows
            rewritten = BlockFile(first, count)
            for table in tables:
                if (procedure := table["procedure"][0].as_py()) not in found:
                    found[procedure] = over_all(
                        metrics, whole.trajectories(procedure), stored_reuse(manifest, name)
                    )
                columns = {key: floats(table, key) for key in table.column_names if ":" in key}
                columns |= {key: values[first : first + count] for key, values in found[procedure].items()}
                rewritten.add((name, procedure), columns)
            if (content := rewritten.encode()) is not None:
                write_atomically(path, content)
