"""A fit file in memory, with its tables."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mse.core.arrays import Floats
from mse.importers.fit_file.parameters import written_out
from mse.importers.model_files import YamlWithTables

FIT_FILE = "fit.yaml"
_TABLES = "data"  # a folder of their own, since a model's tables may lie beside the fit file


class FitFiles(YamlWithTables):
    file_name = FIT_FILE
    warnings_comment = "These pass to the operating model. Remove one when you have dealt with it."
    digits = 14  # all that data have, without the noise of a log and back

    def __init__(self, out: Path, heading: str, years: range, ages: range) -> None:
        super().__init__(f"{heading} Edit this file and its tables freely.")
        self.years, self.ages = years, ages
        self.summary: list[str] = []  # what was read and chosen
        self.values |= {"kind": "state_space", "name": out.resolve().name}
        self.values |= {"years": [years[0], years[-1]], "ages": [ages[0], ages[-1]]}

    def known(self, name: str, values: Floats) -> Any:
        """The shortest way to write (year, age), in which either axis may have one value for all."""
        by_year, by_age = (values != values[:1]).any(), (values != values[:, :1]).any()
        if by_year and by_age:
            return {"table": self.at_age(name, self.years, self.ages, values)}
        if by_year:
            return {"table": self.by_year(name, self.years, {"value": values[:, 0]})}
        numbers = [int(each) if each % 1 == 0 else each for each in values[0].tolist()]
        return numbers if by_age else numbers[0]

    def at_age(self, name: str, years: range, ages: range, values: Floats) -> str:
        """Writes (year, age), and returns the file's name. NaN leaves a cell empty."""
        return self.by_year(
            name, years, {f"age{age}": each for age, each in zip(ages, values.T, strict=True)}
        )

    def total(self, name: str, years: range, values: Floats, **errors: Floats) -> dict[str, Any]:
        """The keys of a total, with any `sd` or `cv`. A user's name as its header might be read as a unit."""
        keys = {"file": self.by_year(name, years, {"value": values, **errors}), "column": "value"}
        return keys | {f"{key}_column": key for key in errors}

    def by_year(self, name: str, years: range, columns: Mapping[str, Floats]) -> str:
        rows = zip(years, *(values.tolist() for values in columns.values()), strict=True)
        return self._table(f"{_TABLES}/{name}", ["year", *columns], rows, keys=(str(len(self._tables)),))

    def text(self) -> str:
        self.values = written_out(self.values)
        return super().text()
