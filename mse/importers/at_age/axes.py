"""Changes to every array of an assessment at once: its axes, its years and ages, and the unit of its numbers."""

from collections.abc import Callable
from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError
from mse.core.spec import Span
from mse.importers.at_age.assessment import Assessment, SurveyAtAge, SurveyTotal

Part = TypeVar("Part")
Change = Callable[[str, Floats], Floats]  # given a field's name and its values
_KINDS = ("ByAge", "ByYear", "ByDraw")


def _mapped(part: Part, changes: dict[str, Change]) -> Part:
    """`changes` are by the kind of value, as the fields are annotated."""
    if isinstance(part, list | tuple) and not isinstance(part, Span):
        return [_mapped(each, changes) for each in part]  # type: ignore[return-value]
    if not is_dataclass(part) or isinstance(part, type):
        return part
    changed: dict[str, Any] = {}
    for field in fields(part):
        if (value := getattr(part, field.name)) is None:
            continue
        if field.type in changes:
            changed[field.name] = changes[str(field.type)](field.name, value)
        elif field.type not in _KINDS:
            changed[field.name] = _mapped(value, changes)
    return replace(part, **changed)


def with_all_axes(assessment: Assessment) -> Assessment:
    """(draw, year, age), (draw, year) or (draw,), with one draw where they do not differ."""
    years, ages, counts = len(assessment.years), len(assessment.ages), {1}

    def shaped(*shape: int) -> Change:
        def change(name: str, values: Floats) -> Floats:
            values = np.asarray(values, float)
            draws = len(values) if values.ndim > len(shape) else 1
            own = (years + 1, ages) if name == "numbers" and values.shape[-2:-1] == (years + 1,) else shape
            counts.add(draws)
            try:
                if not draws or len(counts) > 2:
                    raise ValueError
                return np.array(np.broadcast_to(values, (draws, *own)))
            except ValueError:
                cause = "these do not have the years, ages or draws of the other tables. Check the file."
                raise InputError(cause, assessment.place_of(name)) from None

        return change

    return _mapped(assessment, dict(zip(_KINDS, (shaped(years, ages), shaped(years), shaped()), strict=True)))


def draw_count(assessment: Assessment) -> int:
    counts = []

    def note(_: str, values: Floats) -> Floats:
        counts.append(len(values))
        return values

    _mapped(assessment, dict.fromkeys(_KINDS, note))
    return max(counts)


def within(assessment: Assessment, years: range, ages: range, *, next_numbers: bool) -> Assessment:
    """`next_numbers` keeps the numbers of the year after."""
    first, youngest = assessment.years.start, assessment.ages.start

    def cut(name: str, values: Floats) -> Floats:
        return values[:, years.start - first : years.stop - first + (next_numbers and name == "numbers")]

    def cut_both(name: str, values: Floats) -> Floats:
        return cut(name, values)[..., ages.start - youngest : ages.stop - youngest]

    return replace(_mapped(assessment, {"ByAge": cut_both, "ByYear": cut}), years=years, ages=ages)


def with_empty_plus_group(assessment: Assessment) -> Assessment:
    """The model's last age is always a plus group. One that nothing weighs, catches or sees is as good as none."""
    nothing = dict.fromkeys(
        ("numbers", "weight", "maturity", "fecundity", "f", "selectivity", "catchability"), 0.0
    )
    nothing["observed"] = np.nan

    def extend(name: str, values: Floats) -> Floats:
        last = values[..., -1:]
        return np.concatenate(
            [values, np.full_like(last, nothing[name]) if name in nothing else last], axis=2
        )

    ages = range(assessment.ages.start, assessment.ages.stop + 1)
    return replace(_mapped(assessment, {"ByAge": extend}), ages=ages)


def scaled(assessment: Assessment, scale: float) -> Assessment:
    """With numbers, and so biomass, multiplied by `scale`. The surveys' observations stay as they are."""

    def times(values: Any, factor: float) -> Any:
        return None if values is None else values * factor

    def rescaled(survey: SurveyAtAge | SurveyTotal) -> SurveyAtAge | SurveyTotal:
        return replace(survey, catchability=times(survey.catchability, 1 / scale))

    if (curve := assessment.recruitment) is not None:
        curve = replace(
            curve, alpha=curve.alpha * (scale if curve.curve == "mean" else 1), beta=curve.beta / scale
        )
    points = {
        key: value * (1 if key[0] in "FU" else scale) for key, value in assessment.reference_points.items()
    }
    amounts = {
        key: times(getattr(assessment, key), scale)
        for key in ("numbers", "ssb", "biomass", "landings", "removals")
    }
    surveys = [rescaled(each) for each in assessment.surveys]
    return replace(assessment, **amounts, surveys=surveys, recruitment=curve, reference_points=points)
