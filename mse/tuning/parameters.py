"""The numbers of a procedure that a search may change."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pydantic import TypeAdapter, ValidationError

from mse.core.document import Section, merge
from mse.core.errors import InputError, Place, unknown
from mse.core.multiples import Level, Multiple
from mse.procedures import Procedure, ProcedureSpec

Values = tuple[float, ...]  # one for each parameter
_LEVEL: TypeAdapter[Multiple] = TypeAdapter(Level)
_FORM = "write KEY, KEY=LOW:HIGH or KEY=LOW:HIGH:STEP, such as rule.constant_f=0.02:0.3."
_DEFAULT_RANGE = (0.1, 4.0)  # times the value in the file
_STEPS = 10_000  # at least this many values in a range, unless a step is given


@dataclass(frozen=True)
class ParameterRange:
    """One --parameter."""

    key: str
    numbers: tuple[float, ...]
    place: Place

    @classmethod
    def parse(cls, text: str) -> "ParameterRange":
        key, equals, ends = text.partition("=")
        place = Place(f"--parameter {text}")
        try:
            numbers = tuple(float(part) for part in ends.split(":")) if equals else ()
        except ValueError:
            raise InputError(_FORM, place) from None
        if not key.strip() or len(numbers) not in (0, 2, 3) or not all(map(math.isfinite, numbers)):
            raise InputError(_FORM, place)
        if numbers and not numbers[0] < numbers[1]:
            raise InputError("the low end must be under the high end.", place)
        if len(numbers) == 3 and not 0 < numbers[2] <= numbers[1] - numbers[0]:
            raise InputError("the step must be above zero, and no wider than the range.", place)
        return cls(key.strip(), numbers, place)


@dataclass(frozen=True)
class Parameter:
    key: str
    written: Multiple  # of `0.8 Fmsy` the search changes the 0.8
    low: float
    high: float
    step: float

    def snap(self, value: float) -> float:
        """Values are short decimals, so that the file that is written gives exactly what was tested."""
        last = math.floor((self.high - self.low) / self.step + 1e-9)
        return float(
            f"{self.low + min(max(round((value - self.low) / self.step), 0), last) * self.step:.12g}"
        )

    def as_yaml(self, value: float) -> float | str:
        if self.written.of is not None:
            return f"{value:.12g} {self.written.of}"
        return int(value) if value.is_integer() and self.step.is_integer() else value


def numbers_in(value: Any, path: str = "") -> Iterator[tuple[str, Multiple]]:
    """Each number of a procedure's YAML with its dotted key. Positions in a list count from 1."""
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value, 1):
            yield from numbers_in(item, f"{path}.{key}" if path else str(key))
    elif path.rpartition(".")[2] not in ("description", "python"):
        try:
            level = _LEVEL.validate_python(value)
        except ValidationError:
            return
        # A bare name is a survey or the like, except in a rule's points or as its rate.
        bare = isinstance(value, str) and value.strip() == level.of
        if not bare or any(word in path for word in ("constant_", "_at_biomass", "max_change")):
            yield path, level


class TunableProcedure:
    """A procedure with some of its numbers left open. `check` refuses what the scenario cannot run."""

    def __init__(
        self,
        name: str,
        procedure: Procedure,
        ranges: Sequence[ParameterRange],
        check: Callable[[Procedure], None],
    ) -> None:
        self._document, self._check = procedure.spec.document, check
        numbers = dict(numbers_in(self._document))
        self.parameters: list[Parameter] = []
        for wanted in ranges:
            if wanted.key not in numbers:
                raise unknown(f"parameter of {name}", wanted.key, numbers, wanted.place)
            if any(wanted.key == each.key for each in self.parameters):
                raise InputError("this parameter is given twice. Keep one.", wanted.place)
            self.parameters.append(self._parameter(wanted, numbers[wanted.key], alone=len(ranges) == 1))

    @property
    def start(self) -> Values:
        return self.snap([each.written.times for each in self.parameters])

    def snap(self, values: Sequence[float]) -> Values:
        return tuple(each.snap(value) for each, value in zip(self.parameters, values, strict=True))

    def procedure(self, values: Values) -> Procedure:
        return self._build(zip(self.parameters, values, strict=True))

    def _build(self, pairs: Any, place: Place | None = None) -> Procedure:
        changes = Section()
        for parameter, value in pairs:
            changes.put(parameter.key, parameter.as_yaml(value), place or Place("--parameter"))
        procedure = Procedure(ProcedureSpec.parse(merge(self._document, changes)))
        self._check(procedure)
        return procedure

    def _allows(self, parameter: Parameter, value: float) -> bool:
        try:
            self._build([(parameter, value)])
        except InputError:
            return False
        return True

    def _parameter(self, wanted: ParameterRange, written: Multiple, *, alone: bool) -> Parameter:
        now = written.times
        if not wanted.numbers and now == 0:
            raise InputError("its value is 0, which suggests no range. Add =LOW:HIGH.", wanted.place)
        low, high = wanted.numbers[:2] or sorted(float(f"{now * times:.2g}") for times in _DEFAULT_RANGE)
        step = (
            wanted.numbers[2] if wanted.numbers[2:] else 10.0 ** math.floor(math.log10((high - low) / _STEPS))
        )
        parameter = Parameter(wanted.key, written, low, high, step)
        whole = now.is_integer() and not self._allows(replace(parameter, step=0.5), now)
        if whole and not wanted.numbers[2:]:
            parameter = replace(parameter, low=float(math.ceil(low)), high=float(math.floor(high)), step=1.0)
        if not wanted.numbers:
            low, high = (self._furthest(parameter, end) for end in (parameter.low, parameter.high))
            return replace(parameter, low=low, high=high)
        # With several parameters, an end may become valid when another one moves.
        for end in (parameter.low, parameter.snap(parameter.high)) if alone else ():
            try:
                self._build([(parameter, end)])
            except InputError as error:
                raise InputError(f"{end:g} is not a valid value: {error.cause}", wanted.place) from None
        return parameter

    def _furthest(self, parameter: Parameter, end: float) -> float:
        """The valid value nearest `end`, coming from the one in the file."""
        valid, trial = parameter.snap(parameter.written.times), parameter.snap(end)
        while True:
            if self._allows(parameter, trial):
                valid = trial
            else:
                end = trial
            if (trial := parameter.snap((valid + end) / 2)) in (valid, parameter.snap(end)):
                return valid
