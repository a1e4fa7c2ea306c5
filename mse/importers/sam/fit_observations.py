"""The observations of a fit file, with their SDs, correlations and catchabilities, from SAM's inputs."""

from dataclasses import replace
from typing import Any

import numpy as np

from mse.core.arrays import Flags, Integers
from mse.core.errors import InputError
from mse.importers.fit_file.files import FitFiles
from mse.importers.fit_file.parameters import Parameter
from mse.importers.sam.fit_keys import Keys
from mse.importers.sam.inputs import SamInputs, Series, plus_groups
from mse.readers.series.key_columns import in_runs

_SSB = 0  # of keyBiomassTreat


class Observations:
    """Those of one row of the settings. The table keeps all its years, since a peel counts from the last."""

    def __init__(self, inputs: SamInputs, fleet: int, series: Series) -> None:
        self.settings, self.fleet, self.fleets = inputs.settings, fleet, len(inputs.series)
        self.model_ages, self.first_age = inputs.ages, inputs.ages[0]
        seen = series.values > 0
        if not seen.any() or np.isinf(series.values).any():
            raise InputError(
                f"'{series.name}' needs some values above zero, and all finite. Correct it.", series.place
            )
        # Ages at either end that have no data would only add parameters that nothing informs.
        first, last = np.flatnonzero(seen.any(axis=0))[[0, -1]].tolist()
        own = slice(first, last + 1)
        self.ages = (series.ages or inputs.ages)[own]
        self.seen = seen[:, own]
        self.series = replace(
            series,
            values=np.where(seen, series.values, np.nan)[:, own],
            weights=None if series.weights is None else np.where(seen, series.weights, np.nan)[:, own],
        )
        whole = series.ages is not None and self.ages[-1] == series.ages[-1] < inputs.ages[-1]
        self.plus_group = whole and plus_groups(self.settings, self.fleets)[fleet]

    def row(self, name: str, narrower: int = 0) -> Integers:
        """This fleet's keys, at its ages. A matrix for the gaps between ages is one column `narrower`."""
        columns = "pair of neighbouring ages" if narrower else "age from minAge to maxAge"
        matrix = self.settings[name].matrix(self.fleets, "fleet", len(self.model_ages) - narrower, columns)
        start = self.ages.start - self.first_age
        return np.asarray(matrix[self.fleet, start : start + len(self.ages) - narrower])

    @property
    def variances_are_known(self) -> bool:
        """An older SAM has one setting for all fleets."""
        flags = self.settings.optional("fixVarToWeight").codes(self.fleets, 1, 0).tolist() or [0]
        return bool(flags[min(self.fleet, len(flags) - 1)] == 1)

    def q(self, keys: Keys, scale: float) -> Parameter:
        """SAM takes it to be 1 where it has no key. `scale` has multiplied the stock."""
        cells = keys.cells("keyLogFpar", self.row("keyLogFpar"), np.asarray(self.seen.any(axis=0)))
        return Parameter([[each if isinstance(each, str) else each / scale for each in cells]], self.ages[0])

    def at_age(self, files: FitFiles, keys: Keys, name: str) -> dict[str, Any]:
        series, years = self.series, self.series.years
        written: dict[str, Any] = {"file": files.at_age(name, years, self.ages, series.values)}
        if self.plus_group and self.fleet:
            written["plus_group"] = True
        written["sd"] = self._sd(keys)
        if len(self.ages) > 1 and self._structure() == "AR":
            row = self.row("keyCorObs", 1)
            self._require_keys("keyCorObs", row < 0, ", as obsCorStruct is AR")
            written["age_correlation"] = Parameter([keys.cells("keyCorObs", row, True)], self.ages[0])
        if (weights := series.weights) is not None:
            key = "variance" if self.variances_are_known else "precision"
            weights = weights if self.variances_are_known else np.where(np.isnan(weights), 1.0, weights)
            written[key] = files.at_age(f"{name}_{key}", years, self.ages, weights)
        return written

    def total(self, files: FitFiles, keys: Keys, name: str) -> dict[str, Any]:
        setting = self.settings.optional("keyBiomassTreat")
        if setting.words and (code := setting.codes(self.fleets)[self.fleet]) != _SSB:
            raise setting.error(
                f"'{self.series.name}' has the code {code}, and only an index of SSB can be imported. Set it to 0, "
                "or remove that survey and its rows."
            )
        years, values, sd = self.series.years, self.series.values[:, 0], self._sd(keys)
        if (weights := self.series.weights) is not None:
            if self.variances_are_known and not self._uses_sd().any():
                return files.total(name, years, values, sd=np.sqrt(weights[:, 0])) | {"measures": "ssb"}
            if self.variances_are_known or (weights[~np.isnan(weights)] != 1).any():
                raise InputError(
                    f"'{self.series.name}' has weights on an estimated SD, which a fit file cannot express for an "
                    "index without ages.",
                    self.series.place,
                )
        return files.total(name, years, values) | {"measures": "ssb", "sd": sd}

    def _uses_sd(self) -> Flags:
        """By age."""
        weights = self.series.weights
        if weights is not None and ((weights <= 0) | np.isinf(weights)).any():
            raise InputError(f"'{self.series.name}' has a weight that is not above zero.", self.series.place)
        known = ~np.isnan(weights) if weights is not None and self.variances_are_known else False
        return np.asarray((self.seen & np.logical_not(known)).any(axis=0))

    def _sd(self, keys: Keys) -> Parameter:
        row, used = self.row("keyVarObs"), self._uses_sd()
        self._require_keys("keyVarObs", used & (row < 0), ", which has data")
        return Parameter([keys.cells("keyVarObs", row, used)], self.ages[0])

    def _structure(self) -> str:
        setting = self.settings.optional("obsCorStruct")
        if len(setting.words) not in (0, self.fleets):
            raise setting.error(f"needs {self.fleets} values, one for each fleet. Correct it.")
        return setting.words[self.fleet] if setting.words else "ID"

    def _require_keys(self, name: str, lacking: Flags, reason: str) -> None:
        if lacking.any():
            ages = in_runs(self.ages[each] for each in np.flatnonzero(lacking))
            raise self.settings[name].error(
                f"row {self.fleet + 1} needs a key for '{self.series.name}' at age {ages}{reason}. Give it one, "
                "and check that the rows are in the order of the surveys."
            )
