"""The schema of `recruitment`."""

from typing import TYPE_CHECKING, ClassVar, Literal, Self

from pydantic import StrictBool, model_validator

from mse.core.spec import Positive, Range, Spec, Whole, by_shape
from mse.models.age.process_spec import Shift
from mse.models.quantities import Quantity

_CURVE_KEYS = {
    "beverton_holt": ("steepness",),
    "ricker": ("steepness",),
    "shepherd": ("steepness", "power"),
    "ricker_power": ("steepness", "power"),
    "survival": ("z_fraction", "power"),
    "hockey_stick": ("breakpoint",),
    "mean": (),
}
if TYPE_CHECKING:
    Smoothing = float | Literal["silverman"]
else:
    Smoothing = by_shape(number=Positive, text=Literal["silverman"])


class Recruitment(Spec):
    curve: Literal[
        "beverton_holt", "ricker", "shepherd", "ricker_power", "survival", "hockey_stick", "mean"
    ] = "beverton_holt"
    b0: Quantity | None = None
    r0: Quantity | None = None
    steepness: Quantity | None = None
    breakpoint: Quantity | None = None
    power: Quantity | None = None
    z_fraction: Quantity | None = None
    depensation: Quantity | None = None
    egg_exponent: Quantity | None = None
    female_share: Quantity = 0.5
    deviations: Quantity | None = None
    sd: Quantity | None = None
    autocorrelation: Quantity = 0.0
    random_walk: StrictBool = False
    resample: Range | None = None
    smoothing: Smoothing | None = None
    shift: Shift | None = None
    bias_correction: StrictBool | None = None
    random_from: Whole | None = None
    one_of: ClassVar = ("b0", "r0")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        needed = _CURVE_KEYS[self.curve]
        for key in ("steepness", "breakpoint", "power", "z_fraction"):
            if key in needed and getattr(self, key) is None:
                raise self.error(f"the {self.curve} curve needs '{key}'. Add it.")
            if key not in needed and getattr(self, key) is not None:
                raise self.error(f"the {self.curve} curve does not use '{key}'. Remove it.", key)
        if self.resample is not None:
            if self.smoothing == "silverman" and len(self.resample.values) < 2:
                raise self.error("one year has no spread. Resample more years, or give an SD.", "smoothing")
            for key in ("sd", "autocorrelation", "random_walk", "bias_correction"):
                if getattr(self, key) != Recruitment.model_fields[key].default:
                    raise self.error(f"resampled recruitment does not use '{key}'. Remove it.", key)
        elif self.smoothing is not None:
            raise self.error("this smooths resampled recruitment. Add the years to 'resample'.", "smoothing")
        elif self.sd is None:
            raise self.error("the key 'sd' is missing. Add it, or the years to 'resample'.")
        elif self.bias_correction is None and self.sd != 0:
            raise self.error(
                "add 'bias_correction: true' for a walk that keeps its mean while its median falls, or 'false' "
                "for one that keeps its median while its mean rises."
                if self.random_walk
                else "add 'bias_correction: true' if the curve gives mean recruitment, or 'false' if the median."
            )
        return self
