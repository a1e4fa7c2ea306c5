"""An imported model's results beside its source's."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError, Place
from mse.core.exchange import Advice
from mse.core.streams import Streams
from mse.models.protocol import OperatingModel

CLOSE, TOLERANCE = 0.001, 0.005  # beyond these, a difference earns a stored warning
REFUSED = 0.05  # beyond this, a difference in SSB stops the import


@dataclass(frozen=True)
class Comparison:
    """Our median over draws and the source's. For a series, those of the year in which they differ most."""

    label: str
    ours: float
    theirs: float | None = None
    worst: float | None = None  # the largest relative difference in any draw and year, if there are draws
    tolerance: float | None = None
    must_match: bool = False  # whether a difference beyond REFUSED stops the import
    cause: str = ""  # of a difference, if it is known

    @property
    def difference(self) -> float:
        return 0.0 if self.theirs is None else self.ours / self.theirs - 1

    def warning(self) -> str | None:
        if self.tolerance is None or max(abs(self.difference), self.worst or 0) <= self.tolerance:
            return None
        text = f"{self.label} is {self.ours:.6g} here and {self.theirs:.6g} in the source ({self.difference:+.2%})"
        if abs(self.difference) > self.tolerance:
            text = f"THIS MODEL DIFFERS FROM ITS SOURCE: {text}"
        text += "." if self.worst is None else f"; single draws differ by up to {self.worst:.2%}."
        return f"{text} {self.cause}".rstrip()


def compare(
    label: str,
    ours: Floats,
    theirs: Floats | float | None = None,
    tolerance: float | None = None,
    *,
    years: range | None = None,
    must_match: bool = False,
) -> Comparison:
    """Values are (draw,), or (draw, year) with `years`. Only what the source has above zero is compared."""
    ours = ours.reshape(len(ours), -1)
    theirs = np.broadcast_to(
        np.reshape(np.nan if theirs is None else theirs, (-1, ours.shape[1])), ours.shape
    )
    known = np.flatnonzero((theirs > 0).all(axis=0))
    if not known.size:
        return Comparison(label, float(np.median(ours[:, -1])))
    ours, theirs = np.nan_to_num(ours[:, known]), theirs[:, known]
    own, other = np.median(ours, axis=0), np.median(theirs, axis=0)
    column = int(np.abs(own / other - 1).argmax())
    if years is not None:
        label = f"{label}, worst year ({years[known[column]]})"
    worst = float(np.abs(ours / theirs - 1).max()) if len(ours) > 1 else None
    return Comparison(label, float(own[column]), float(other[column]), worst, tolerance, must_match)


def refuse_if_far(comparisons: list[Comparison], mend: str, place: Place) -> None:
    for each in comparisons:
        if each.must_match and not abs(each.difference) <= REFUSED:
            raise InputError(
                f"the imported model does not reproduce its source: {each.label} is {each.ours:.6g} here and "
                f"{each.theirs:.6g} there. Nothing was written. {mend}",
                place,
            )


class ReplayedModel:
    """Every draw of a model through its history, and through one more year without random error."""

    def __init__(self, model: OperatingModel) -> None:
        self.model = model
        self._draws = np.arange(model.outline.draws)
        self.block = model.start(self._draws, Streams(0, 0, len(self._draws), deterministic=True), 1)

    def history(self, variable: str) -> Floats:
        return self.block.history(variable)

    def next_ssb(self, tac: float) -> Floats:
        run = self.block.begin()
        run.advance([Advice(np.full(len(self._draws), tac))])
        return run.series("ssb")[:, 0]

    @cached_property
    def points(self) -> dict[str, Floats]:
        return self.model.reference_points(self._draws)
