"""The base of every YAML schema, and the value types that they share."""

import os
import re
import unicodedata
from collections.abc import Callable
from contextvars import ContextVar
from pathlib import Path
from typing import Annotated, Any, ClassVar, NamedTuple, Self

import pydantic
from pydantic import (
    BeforeValidator,
    Discriminator,
    Field,
    PlainSerializer,
    PlainValidator,
    PrivateAttr,
    Strict,
    Tag,
    ValidationError,
)

from mse.core.document import Section, as_document, locate
from mse.core.errors import InputError, Place, counted, suggest, unknown

# The mapping being validated, which its spec keeps for the places of later errors.
_source: ContextVar[Any] = ContextVar("source", default=None)
_TABLE_OPTIONS = ("sheet", "decimal", "encoding", "missing", "ignore", "unit", "convert_to", "fishing_year")


class Spec(pydantic.BaseModel):
    """A YAML mapping. Unknown keys are errors, and each error names its file and line.

    A validator may raise `ValueError`, which is reported at its key, or `self.error(...)`.
    """

    model_config = pydantic.ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)
    shorthand: ClassVar[str | None] = None  # the key that a bare value stands for
    one_of: ClassVar[tuple[str, ...]] = ()  # exactly one of these keys is required
    _source: Any = PrivateAttr(default_factory=_source.get)

    @classmethod
    def parse(cls, value: Any, place: Place | None = None) -> Self:
        return cls.model_validate(as_document(value, place or Place()))

    def place(self, *path: str | int) -> Place:
        return locate(self._source, *path)

    def error(self, cause: str, *path: str | int) -> InputError:
        return InputError(cause, self.place(*path))

    def choice(self) -> str:
        """Which key of `one_of` was given."""
        return next(key for key in self.one_of if getattr(self, key) is not None)

    def plain(self) -> dict[str, Any]:
        """As JSON or YAML data that parses back to the same thing."""
        return self.model_dump(mode="json", by_alias=True, exclude_none=True)

    @pydantic.model_validator(mode="wrap")
    @classmethod
    def _locate_errors(cls, value: Any, handler: Callable[[Any], Self]) -> Self:
        if isinstance(value, cls):
            return value
        bare = not isinstance(value, dict)
        if bare:
            if cls.shorthand is None or value is None:
                raise ValueError(f"expected keys ({', '.join(cls._keys())}), not {_show(value)}")
            value = as_document({cls.shorthand: value}, locate(value))
        cls._check_keys(value)
        token = _source.set(value)
        try:
            return handler(value)
        except ValidationError as error:
            if bare:
                raise  # the enclosing mapping knows the line
            raise _translate(error, value) from None
        finally:
            _source.reset(token)

    @classmethod
    def _keys(cls) -> list[str]:
        return [field.alias or name for name, field in cls.model_fields.items()]

    @classmethod
    def _check_keys(cls, value: dict[str, Any]) -> None:
        keys = cls._keys()
        for key in value:
            if key not in keys:
                if key in _TABLE_OPTIONS and "file" not in keys:
                    cause = f"'{key}' goes with its table. In place of the path, write {{file: PATH, {key}: ...}}."
                    raise InputError(cause, locate(value, key))
                raise unknown("key", key, keys, locate(value, key))
        given = [key for key in value if key in cls.one_of and value[key] is not None]
        if cls.one_of and not given:
            raise InputError(f"give one of: {', '.join(cls.one_of)}.", locate(value))
        if len(given) > 1:
            raise InputError(
                f"'{given[0]}' and '{given[1]}' exclude each other. Remove one; "
                "to replace an inherited mapping whole, write {replace: ...} round the new one.",
                locate(value, given[1]),
            )

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: Any, handler: Any) -> Any:
        result = handler(schema)
        full = handler.resolve_ref_schema(result)
        if cls.shorthand and "properties" in full:
            mapping = dict(full)
            full.clear()
            full["anyOf"] = [mapping, mapping["properties"][cls.shorthand]]
        return result


def _show(value: Any) -> str:
    if isinstance(value, dict | list):
        return "a mapping" if isinstance(value, dict) else "a list"
    return "an empty value" if value is None else f"'{str(value)[:60]}'"


def _translate(error: ValidationError, value: Any) -> InputError:
    first = error.errors(include_url=False)[0]
    kind, path, given = first["type"], first["loc"], first["input"]
    if kind == "missing":
        cause = (
            f"the key '{path[-1]}' is missing. Add it." if isinstance(path[-1], str) else "too few values."
        )
        if resembles := getattr(value, "resembles", None):
            cause = f"this adds a new entry, which lacks '{path[-1]}'. Did you mean '{resembles}'?"
    elif kind == "value_error":
        cause = f"{first['ctx']['error']}."
    elif kind == "literal_error" and isinstance(given, str):
        choices = re.findall(r"'([^']*)'", first["ctx"]["expected"])
        cause = f"unknown value {_show(given)}. {suggest(given, choices)}"
    elif kind in ("too_short", "too_long"):
        bound = first["ctx"]["min_length" if kind == "too_short" else "max_length"]
        cause = f"give {'at least' if kind == 'too_short' else 'at most'} {counted(bound, 'value')}."
    else:
        wanted = first["msg"].removeprefix("Input should be ").replace("a valid ", "a ")
        wanted = wanted.replace("a dictionary", "a mapping").replace("a tuple", "a list")
        cause = f"must be {wanted.replace('a integer', 'a whole number')}, not {_show(given)}."
        if isinstance(given, str) and re.fullmatch(r"-?\d[\d ]*,\d+", given):
            cause += " In YAML, write numbers with a decimal point and no separators."
    return InputError(cause, locate(value, *path))


def by_shape(**options: Any) -> Any:
    """A union chosen by how the value is written: `number`, `text`, `items` or `keys`.

    So a mistake is reported against the one form that was meant. Other shapes go to the first option.
    """

    def shape(value: Any) -> str:
        kinds = {"number": int | float, "text": str, "items": list, "keys": dict | Spec}
        fits = (name for name in options if isinstance(value, kinds[name]))
        return f"<{next(fits, next(iter(options)))}>"

    union: Any = None
    for name, option in options.items():
        tagged: Any = Annotated[option, Tag(f"<{name}>")]
        union = tagged if union is None else union | tagged
    return Annotated[union, Discriminator(shape)]


def resolve_path(value: Any) -> Path:
    """A path relative to the file that holds it, written with either kind of slash."""
    if not isinstance(value, str | Path) or not str(value) or "\0" in str(value):
        raise ValueError(f"expected the path of a file, not {_show(value)}")
    holder = locate(value).file
    folder = holder.parent if isinstance(holder, Path) else Path.cwd()
    written = os.path.expanduser(str(value).replace("\\", "/"))  # noqa: PTH111
    # An accent may be one character or two, and macOS saves names the other way from most editors.
    spellings = [
        folder / each
        for each in (written, *(unicodedata.normalize(form, written) for form in ("NFC", "NFD")))
    ]
    return Path(os.path.realpath(next(filter(os.path.lexists, spellings), spellings[0])))


def path_at(value: Any, place: Place) -> Path:
    """The same outside a schema, where nothing else gives an error its place."""
    try:
        return resolve_path(value)
    except ValueError as error:
        raise InputError(f"{error}.", place) from None


class Span(NamedTuple):
    """Years or ages from `first` to `last`, both included."""

    first: int
    last: int

    def __str__(self) -> str:
        return str(self.first) if self.first == self.last else f"{self.first}-{self.last}"

    @property
    def values(self) -> range:
        return range(self.first, self.last + 1)

    def covers(self, other: "Span") -> bool:
        return self.first <= other.first and other.last <= self.last


def as_span(value: Any) -> Span:
    ends = [value, value] if isinstance(value, int) else value
    if isinstance(value, str) and (match := re.fullmatch(r"(\d+) *[-–] *(\d+)", value)):
        ends = [int(end) for end in match.groups()]
    if not isinstance(ends, list | tuple) or len(ends) != 2 or any(type(end) is not int for end in ends):
        raise ValueError(f"write one whole number, or [first, last], not {_show(value)}")
    if ends[0] > ends[1]:
        raise ValueError(f"{ends[0]} comes after {ends[1]}. Write [first, last]")
    return Span(*ends)


def _section(value: Any) -> Section:
    if not isinstance(value, dict):
        raise ValueError(f"expected a mapping, not {_show(value)}")
    section: Section = as_document(value, Place())
    return section


def _name(value: Any) -> Any:
    return str(value) if type(value) in (int, float) else value


Number = Annotated[float, Strict()]
Positive = Annotated[float, Strict(), Field(gt=0)]
NonNegative = Annotated[float, Strict(), Field(ge=0)]
Proportion = Annotated[float, Strict(), Field(ge=0, le=1)]
Correlation = Annotated[float, Strict(), Field(gt=-1, lt=1)]
Whole = Annotated[int, Strict()]
Count = Annotated[int, Strict(), Field(ge=1)]
Name = Annotated[str, BeforeValidator(_name), Field(min_length=1)]
File = Annotated[Path, PlainValidator(resolve_path, json_schema_input_type=str), PlainSerializer(str)]
Range = Annotated[
    Span, PlainValidator(as_span, json_schema_input_type=int | list[int] | str), PlainSerializer(list)
]
Unparsed = Annotated[
    Section, PlainValidator(_section, json_schema_input_type=dict[str, Any]), PlainSerializer(dict)
]
