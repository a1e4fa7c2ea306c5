"""A model folder in memory: its YAML with comments, and its tables."""

import io
import itertools
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap, CommentedSeq
from ruamel.yaml.scalarstring import FoldedScalarString

from mse.core.arrays import Floats
from mse.models.load import MODEL_FILE
from mse.readers.notation.names import fold, meaning

_WIDTH = 108
_THREE_DECIMALS = re.compile(r"[1-9]\d{0,2}\.\d{3}")
_TAKEN = {"year", "total", "biomass"}  # words that tables and models read as such

Keys = tuple[str, ...]


class CommentedYaml:
    """YAML with a comment above any key."""

    digits = 9

    def __init__(self, heading: str) -> None:
        self.heading = heading
        self.values: dict[str, Any] = {}
        self._comments: dict[Keys, str] = {}

    def put(self, keys: Keys | str, value: Any, comment: str = "") -> None:
        keys = (keys,) if isinstance(keys, str) else keys
        parent = self.values
        for key in keys[:-1]:
            parent = parent.setdefault(key, {})
        parent[keys[-1]] = value
        if comment:
            self._comments[keys] = comment

    def text(self) -> str:
        document = self._styled(self.values, ())
        document.yaml_set_start_comment(textwrap.fill(self.heading, _WIDTH))
        writer, stream = YAML(), io.StringIO()
        writer.width = _WIDTH
        writer.indent(mapping=2, sequence=4, offset=2)
        writer.dump(document, stream)
        return re.sub(r" +\n", "\n", stream.getvalue())

    def _styled(self, value: Any, keys: Keys) -> Any:
        if isinstance(value, dict):
            mapping = CommentedMap({key: self._styled(item, (*keys, key)) for key, item in value.items()})
            comments = {key: self._comments[*keys, key] for key in value if (*keys, key) in self._comments}
            for key, comment in comments.items():
                indent = 2 * len(keys)
                above = "\n" * (not keys) + textwrap.fill(comment, _WIDTH - indent)
                mapping.yaml_set_comment_before_after_key(key, before=above, indent=indent)
            nested = any(isinstance(item, dict) for item in value.values())
            if keys and not comments and not nested and len(str(value)) < 70:
                mapping.fa.set_flow_style()
            return mapping
        if isinstance(value, list):
            items = CommentedSeq(self._styled(item, (*keys, "")) for item in value)
            if len(str(value)) < 70:
                items.fa.set_flow_style()
            return items
        if isinstance(value, float):
            return float(f"{value:.{self.digits}g}")
        return FoldedScalarString(value) if isinstance(value, str) and len(value) > 70 else value


class YamlWithTables(CommentedYaml):
    """A YAML file and the CSV tables that it names. Numbers are rounded, unlike those of `csv_text`."""

    file_name: str
    warnings_comment: str

    def __init__(self, heading: str) -> None:
        super().__init__(heading)
        self.warnings: list[str] = []
        self._uses: dict[str, Keys] = {}  # by file name, in lower case
        self._tables: dict[str, list[Sequence[Any]]] = {}

    def _table(self, name: str, header: Sequence[Any], rows: Iterable[Sequence[Any]], keys: Keys = ()) -> str:
        """Returns the file's name. It is made from users' names, so another table may have it already."""
        options = (f"{name}{f'_{copy}' * (copy > 1)}.csv" for copy in itertools.count(1))
        file = next(each for each in options if self._uses.setdefault(each.casefold(), keys) == keys)
        self._tables[file] = [header, *rows]
        return file

    def write(self, folder: Path) -> None:
        for name, rows in self._tables.items():
            text = "".join(",".join(map(self._cell, row)) + "\n" for row in rows)
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_text(text, encoding="utf-8", newline="\n")
        if self.warnings:
            texts = [" ".join(text.split()) for text in dict.fromkeys(self.warnings)]
            self.put("warnings", texts, self.warnings_comment)
        (folder / self.file_name).write_text(self.text(), encoding="utf-8", newline="\n")

    def _cell(self, value: Any) -> str:
        if isinstance(value, float):
            text = "" if np.isnan(value) else f"{value:.{self.digits}g}"
            return text + "0" * bool(_THREE_DECIMALS.fullmatch(text))  # or the point might separate thousands
        return str(value)


class ModelFiles(YamlWithTables):
    """`model.yaml` and its tables."""

    file_name = MODEL_FILE
    warnings_comment = "Every run repeats these. Remove one when you have dealt with it."

    def __init__(self, name: str, heading: str, years: range, sexes: Sequence[str], ages: range) -> None:
        super().__init__(heading)
        self.values |= {"format": 1, "name": name}
        self.years, self.sexes, self.ages = years, sexes, ages

    def put_dimensions(self) -> None:
        self.put("years", [self.years[0], self.years[-1]])
        self.put("ages", [self.ages[0], self.ages[-1]])
        if len(self.sexes) == 2:
            self.put("sexes", list(self.sexes))

    def quantity(
        self,
        name: str,
        values: Floats,
        *,
        years: range | None = None,
        keep_axes: bool = False,
        keys: Keys = (),
        parts: Mapping[str, Sequence[str]] = {},
        rounding: float = 1e-8,
    ) -> Any:
        """The shortest way to write (draw, year, sex, age), or its last axes: a number, or a table `name`.

        `parts` are the names along any axes before those, by season, area or growth_group. An axis along which
        nothing changes by more than `rounding` is left out, unless `keep_axes` is set. `keys` say where the table
        is used, if `name` might not: two that differ get two files.
        """
        values = values.reshape((1,) * (4 + len(parts) - values.ndim) + values.shape)
        for axis in range(0 if keep_axes else values.ndim):
            if np.allclose(values, first := values.take([0], axis), rtol=rounding, atol=0):
                values = first
        labels: dict[str, Sequence[Any]] = {
            **parts,
            "draw": range(1, values.shape[-4] + 1),
            "year": years or self.years,
            "sex": self.sexes,
            "age": [f"age{age}" for age in self.ages],
        }
        axes = {
            axis: each for (axis, each), size in zip(labels.items(), values.shape, strict=True) if size > 1
        }
        if not axes:
            return float(values.item())
        if len(axes) == 1 and (only := next(iter(axes))) in ("sex", *parts):
            each = dict(zip(axes[only], values.ravel().tolist(), strict=True))
            return each if only == "sex" else {f"{only}s": each}
        across: Sequence[Any] = ["value"]
        if "age" in axes or list(axes) == ["draw", "year"]:
            across = axes.popitem()[1]
        rows = zip(itertools.product(*axes.values()), values.reshape(-1, len(across)).tolist(), strict=True)
        return {"table": self._table(name, [*axes, *across], ([*first, *row] for first, row in rows), keys)}

    def series(
        self, name: str, key: str, labels: range, columns: Mapping[str, Floats], seasons: Sequence[str] = ()
    ) -> str:
        """A table with a row for each year or draw, and each of any `seasons`; NaN leaves a cell empty."""
        axes: dict[str, Sequence[Any]] = {key: labels, **({"season": seasons} if seasons else {})}
        cells = (values.ravel().tolist() for values in columns.values())
        rows = zip(itertools.product(*axes.values()), *cells, strict=True)
        return self._table(name, [*axes, *columns], ([*first, *rest] for first, *rest in rows))


def safe_names(names: Iterable[str], in_use: Sequence[str] = ()) -> list[str]:
    """Names that stay distinct, and stay names, as YAML keys, column heads and parts of file names."""
    safe: list[str] = []
    for name in names:
        stem = re.sub(r"\W+", "_", name).strip("_")[:40]
        stem = stem if stem[:1].isalpha() else f"fleet_{stem}"
        options = (stem + (f"_{copy}" if copy > 1 else "") for copy in itertools.count(1))
        taken = _TAKEN | {form(each) for each in (*safe, *in_use) for form in (fold, meaning)}
        safe.append(next(each for each in options if not {fold(each), meaning(each)} & taken))
    return safe
