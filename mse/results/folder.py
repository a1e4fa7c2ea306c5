"""Opens a finished result folder, and reads it only while it is whole. `mse.Results` is the user's view of it."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mse.core.errors import InputError, Place, unknown
from mse.core.files import checksum
from mse.core.inputs import read_bytes
from mse.metrics.area_references import parts_of_one_stock
from mse.results import layout
from mse.results.manifest import read_descriptions, read_manifest
from mse.results.parquet import dataset_bytes, dataset_files, read_files
from mse.results.replicate_values import ReplicateValues
from mse.results.scoring import Scorer
from mse.results.stored_model import DAMAGED, StoredModel, stored_places
from mse.results.stored_procedure import StoredProcedure
from mse.results.tables import read_tables, stored_scorer, table_frame, table_rows
from mse.results.writer import unfinished_folder

if TYPE_CHECKING:
    import pandas as pd

_KEYS = ("operating_model", "procedure", "replicate", "year")
Names = str | Sequence[str] | None


class ResultFolder:
    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.path = Path(folder).resolve()
        manifest = read_manifest(self.path)
        if self.path.name.endswith(".unfinished") or (
            manifest is None and unfinished_folder(self.path).exists()
        ):
            raise InputError("this run is not finished. Run it again with --resume.", Place(self.path))
        if manifest is None:
            raise InputError(
                f"this is not a result folder: it has no readable {layout.RUN}. Name the folder that 'mse run' "
                "wrote, or copy it again.",
                Place(self.path),
            )
        self.manifest: dict[str, Any] = manifest
        # Read now, since a later run may replace the folder.
        self._tables, changed = read_tables(self.path, manifest)
        self.run_checksum = checksum((self.path / layout.RUN).read_bytes())
        # Those about the folder's files, which are no part of the study and stay out of its report.
        self.file_warnings = [
            f"{Place(self.path / name)}: this file was changed or removed after the run, and was not used. "
            "Its values were worked out again from the stored replicates."
            for name in changed
        ]

    @property
    def warnings(self) -> list[str]:
        return [*self.file_warnings, *self.manifest.get("kept", ()), *self.manifest["warnings"]]

    @cached_property
    def performance(self) -> "pd.DataFrame":
        return table_frame(self._tables[layout.PERFORMANCE])

    @cached_property
    def objectives(self) -> "pd.DataFrame":
        return table_frame(self._tables[layout.OBJECTIVES])

    @cached_property
    def diagnostics(self) -> "pd.DataFrame":
        return table_frame(self._tables[layout.DIAGNOSTICS])

    def rows(self, table: str) -> list[dict[str, Any]]:
        """One of those three, by the name of its file and without pandas."""
        return table_rows(self._tables[table])

    def model(self, name: str) -> StoredModel:
        self.check_whole()
        return StoredModel(self.path, self.manifest, name)

    def is_divided(self, model: str) -> bool:
        """Whether the model has areas that are parts of one stock."""
        return bool(parts_of_one_stock(self.manifest["operating_models"][model].get("reference_points", ())))

    @cached_property
    def procedures(self) -> dict[str, StoredProcedure]:
        models = self.manifest["operating_models"].values()
        areas = [area for each in models for area in stored_places(each).tac_areas]
        written = self.manifest["scenario"]["procedures"]
        return {name: StoredProcedure(each, list(dict.fromkeys(areas))) for name, each in written.items()}

    def check_whole(self) -> None:
        """That the folder still holds this run, and all of it."""
        if checksum(read_bytes(self.path / layout.RUN)) != self.run_checksum:
            raise InputError(
                "another run has replaced these results. Give each its own 'out'.", Place(self.path)
            )
        for dataset, size in self.manifest["bytes"].items():
            if dataset_bytes(self.path / dataset) != size:
                raise InputError(DAMAGED, Place(self.path / dataset))

    @cached_property
    def scorer(self) -> Scorer:
        scorer = stored_scorer(self.path, self.manifest)

        def replicate_values(model: str) -> ReplicateValues:
            self.check_whole()
            return scorer.replicate_values(model)

        return replace(scorer, replicate_values=replicate_values)

    @cached_property
    def paired_scorer(self) -> Scorer:
        """For differences between procedures."""
        return replace(self.scorer, paired=True)

    @cached_property
    def descriptions(self) -> dict[str, Any]:
        self.check_whole()
        return read_descriptions(self.path, self.manifest)

    def choose(self, kind: str, names: Names) -> list[str]:
        known = list(self.manifest[kind])
        chosen = known if names is None else [names] if isinstance(names, str) else list(names)
        for name in chosen:
            if name not in known:
                raise unknown(kind.replace("_", " ")[:-1], name, known, Place(self.path))
        return [name for name in known if name in chosen]

    def dataset(
        self, dataset: str, variables: Names, models: Names, procedures: Names = None
    ) -> "pd.DataFrame":
        import pandas as pd

        numbers = [
            list(self.manifest["operating_models"]).index(name)
            for name in self.choose("operating_models", models)
        ]
        self.check_whole()
        folder = self.path / dataset
        files = [path for number in numbers for path in dataset_files(folder, number)]
        wanted = None if variables is None else [variables] if isinstance(variables, str) else list(variables)
        chosen = self.choose("procedures", procedures)
        table = read_files(
            files, None if wanted is None else [*_KEYS, *wanted], None if procedures is None else chosen
        )
        if table is None:
            raise InputError(f"this run stored no {dataset}. See 'projection.store'.", Place(self.path))
        for name in wanted or ():
            if name not in table.column_names:
                stored = read_files(files[:1], procedures=[])
                raise unknown(
                    "stored variable",
                    name,
                    stored.column_names if stored is not None else (),
                    Place(self.path),
                )
        frame: pd.DataFrame = table.to_pandas()
        ranks = {"operating_model": list(self.manifest["operating_models"]), "procedure": chosen}
        return frame.sort_values(
            [key for key in ranks if key in frame],
            key=lambda names: pd.Series(pd.Index(ranks[str(names.name)]).get_indexer(pd.Index(names))),
            kind="stable",
            ignore_index=True,
        )
