"""Every table that an export holds, with the warnings that must travel with them."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from mse.report import tables
from mse.report.comparisons import effects, over_procedures
from mse.report.language import Language
from mse.report.notices import notices
from mse.report.tables import Table

if TYPE_CHECKING:
    from mse.report.drawing.selection import Subject


class Document(NamedTuple):
    title: str
    words: Language
    warnings: list[str]
    tables: list[Table]


def gather(subject: "Subject", baseline: str) -> Document:
    study, means = subject.study, {}
    views = subject.chosen_views or list(study.views.values())

    def every() -> Iterator[Table]:
        for view in views:
            estimates = {} if view.kind == "worst" else study.results.paired_scorer.score(view.name).estimates
            if view.kind == "model" and (mean := over_procedures(study, estimates)):
                means[view.name] = mean
            yield from [tables.verdicts(study, view)] * bool(study.objectives)
            yield from tables.performance(study, view)
            yield from tables.performance(study, view, errors=True)
            yield from tables.differences(study, view, estimates, baseline)
            yield from tables.factor_effects(study, view, effects(study.manifest["procedures"], estimates))
        yield from tables.model_effects(study, effects(study.models, means))
        yield tables.definitions(study)

    warnings = [" ".join([each.text, "; ".join(each.details)]).strip() for each in notices(study)]
    return Document(study.manifest["name"], study.words, warnings, list(every()))
