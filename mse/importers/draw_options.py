"""The options of an import whose source may give draws."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, StrictBool, model_validator

from mse.core.spec import Spec, Whole

MOST_DRAWS = 10_000
NO_UNCERTAINTY = "This is a best fit without its uncertainty, so risks will be understated."


class DrawOptions(Spec):
    source: Path  # a file, or the folder of a run
    best_fit: StrictBool = False  # whether to leave out any draws
    draws: Annotated[Whole, Field(ge=2, le=MOST_DRAWS)] | None = None

    @model_validator(mode="after")
    def _draws_or_none(self) -> Self:
        if self.best_fit and self.draws is not None:
            raise self.error("--best-fit leaves out the draws. Remove one of the two.", "draws")
        return self
