"""Every table that an export holds, with the warnings that must travel with them."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from mse.metrics.estimate import Estimate
from mse.report import tables
from mse.report.comparisons import effects, paired_estimates
from mse.report.language import Language
from mse.report.notices import notices
from mse.report.tables import Table

if TYPE_CHECKING:
    from mse.report.drawing.selection import Selection


class Contents(NamedTuple):
    title: str
    words: Language
    warnings: list[str]
    tables: list[Table]


def gather(selection: "Selection", baseline: str) -> Contents:
    study = selection.study
    means: dict[str, dict[str, Estimate]] = {}
    views = selection.chosen_views or list(study.views.values())

    def every() -> Iterator[Table]:
        for view in views:
            estimates = paired_estimates(study, view, means)
            if study.objectives:
                yield tables.verdicts(study, view)
            yield from tables.performance(study, view)
            yield from tables.performance(study, view, errors=True)
            yield from tables.differences(study, view, estimates, baseline)
            yield from tables.factor_effects(study, view, effects(study.manifest["procedures"], estimates))
        yield from tables.model_effects(study, effects(study.models, means))
        yield tables.definitions(study)

    warnings = [" ".join([each.text, "; ".join(each.details)]).strip() for each in notices(study)]
    return Contents(study.manifest["name"], study.words, warnings, list(every()))
