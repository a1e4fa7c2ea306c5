"""What may be written under `draws:`."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal

from pydantic import Field

from mse.core.spec import Count, File, Name, Number, Spec, Whole, by_shape
from mse.readers.tables.table import FileOptions

if TYPE_CHECKING:
    Files = Path | list[Path]
    Names = str | list[str]
else:
    Files = by_shape(text=File, items=Annotated[list[File], Field(min_length=1)])
    Names = by_shape(text=Name, items=Annotated[list[Name], Field(min_length=1)])


class Derived(Spec):
    """shift + scale * transform(column), for one column or for each element of a vector."""

    shorthand: ClassVar[str | None] = "column"

    column: Names
    transform: Literal["exp", "invlogit"] | None = None
    scale: Number = 1.0
    shift: Number = 0.0
    first: Whole | None = None  # the number that a vector's first element takes


class DrawsSource(FileOptions):
    shorthand: ClassVar[str | None] = "file"

    file: Files
    names: File | None = None  # of a .psv
    count: Count | None = None  # from a .cor
    seed: Annotated[Whole, Field(ge=0)] | None = None
    burn_in: Annotated[Whole, Field(ge=0)] = 0
    thin: Count = 1
    columns: dict[Name, Derived] = {}

    def paths(self) -> list[Path]:
        """The files in order, with * and ? expanded."""
        paths: list[Path] = []
        for pattern in self.file if isinstance(self.file, list) else [self.file]:
            for path in self._expand(pattern):
                if path in paths:
                    raise self.error(f"{path.name} is named twice. Name each file once.", "file")
                paths.append(path)
        return paths

    def _expand(self, pattern: Path) -> list[Path]:
        wild = next((i for i, part in enumerate(pattern.parts) if "*" in part or "?" in part), None)
        if wild is None:
            return [pattern]
        rest = re.sub(r"\*+", "*", "/".join(pattern.parts[wild:])).replace("[", "[[]")
        found = [path for path in Path(*pattern.parts[:wild]).glob(rest) if path.is_file()]
        if not found:
            raise self.error(f"no file matches {pattern}. Paths are relative to this file.", "file")
        # Chain 2 comes before chain 10, on every system.
        return sorted(found, key=lambda path: re.sub(r"\d+", lambda n: n[0].zfill(12), path.as_posix()))
