"""An imported model's indices, and a first scenario that uses the best of them."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.importers.model_files import CommentedYaml, ModelFiles
from mse.models.survey_residuals import SurveyYears

_ASSUMED, _ASSUMED_SD = "assumed", 0.2
_RECENT = 3  # years, within which a survey that continues has a value
_FOR_A_TREND = 3  # values


@dataclass(frozen=True)
class ImportedIndex:
    name: str
    observed: Floats  # by year of the history; NaN where there is none
    measures: str
    timing: float
    noise: float  # the SD of its log about the source's fit
    sd: float | None = None  # given where there are too few values to estimate it
    independent: bool = True  # a fishery-independent index, and not one of recruits alone

    @property
    def steps(self) -> Integers:
        """The years with a value, counted from 0."""
        return np.flatnonzero(np.isfinite(self.observed))

    @property
    def has_trend(self) -> bool:
        return len(self.steps) >= _FOR_A_TREND

    @property
    def interval(self) -> int:
        return SurveyYears(self.steps).recent_gap

    @property
    def continues(self) -> bool:
        return bool(np.isfinite(self.observed[-max(_RECENT, self.interval) :]).any())


class OwnRule(NamedTuple):
    """The assessment's own harvest rule, as a procedure's `rule`."""

    rule: dict[str, Any]
    comment: str


def write_indices(files: ModelFiles, indices: list[ImportedIndex]) -> None:
    """The `surveys` section. The caller adds each survey's selectivity and weight."""
    if not any(index.has_trend for index in indices):
        files.warnings.append(
            f"The source has no usable index{f' with {_FOR_A_TREND} values or more' * bool(indices)}, so the survey "
            f"'{_ASSUMED}' is made up: it sees the whole biomass, with an SD of {_ASSUMED_SD}. Describe your own "
            "before you trust a procedure that uses it."
        )
        season = {"season": next(iter(files.values["seasons"]))} if "seasons" in files.values else {}
        made_up = season | {"timing": 0.0, "q": 1.0, "sd": _ASSUMED_SD}
        files.put(("surveys", _ASSUMED), made_up, "Not from the source.")
    if not indices:
        return
    table = files.series("indices", "year", files.years, {index.name: index.observed for index in indices})
    comment = "Each one's q, and its SD unless given, are estimated from its observed values."
    files.put("surveys", files.values.get("surveys", {}), comment)
    for index in indices:
        survey: dict[str, str | float] = {
            "measures": index.measures,
            "timing": index.timing,
            "observed": table,
        }
        survey |= {"sd": index.sd} if index.sd is not None else {}
        survey |= {"interval": index.interval} if index.interval > 1 else {}
        last = files.years[index.steps[-1]]
        comment = "" if index.continues else f"This ended in {last}."
        if comment and index is not _best(indices):  # or the starter would have no index at all
            survey["last_year"] = int(last)
        files.put(("surveys", index.name), survey, comment)


def _best(indices: list[ImportedIndex]) -> ImportedIndex | None:
    def preference(index: ImportedIndex) -> tuple[bool, bool, float]:
        return not index.continues, not index.independent, index.noise * index.interval**0.5

    return min((index for index in indices if index.has_trend), key=preference, default=None)


def starter_scenario(
    files: ModelFiles, indices: list[ImportedIndex], last_catch: float, own_rule: OwnRule | None = None
) -> CommentedYaml:
    best = _best(indices)
    scenario = CommentedYaml(
        "A first evaluation of the imported model, to be started with 'mse run scenario.yaml'. The procedures "
        f"and thresholds are examples: {'only assessment_rule' if own_rule else 'none'} comes from the assessment."
    )
    scenario.put("name", "starter")
    scenario.put("operating_models", {"imported": "model.yaml"})
    scenario.put(("procedures", "no_fishing", "rule"), {"constant_catch": 0})
    scenario.put(("procedures", "last_catch", "rule"), {"constant_catch": float(f"{last_catch:.4g}")})
    # Enough years to hold three values, of those that there are and of those to come.
    span = max(int(np.ptp(best.steps[-_FOR_A_TREND:])), (_FOR_A_TREND - 1) * best.interval) if best else 0
    rule = {"index_slope": {"survey": best.name if best else _ASSUMED, "years": max(5, span + 1)}}
    pace = {"interval": best.interval} if best and best.interval > 1 else {}
    comment = "Moves the TAC with the recent trend of an index"
    comment += ", although that index has ended." if best and not best.continues else "."
    scenario.put(("procedures", "index_trend"), {"rule": rule, "max_change": 0.15, **pace}, comment)
    error = {"sd": 0.2, "autocorrelation": 0.5}
    assessed = {
        "estimate": {"shortcut": "legal_biomass", **error},
        "rule": {"harvest_rate_at_biomass": [["0.4 Bmsy", 0], ["0.8 Bmsy", "Umsy"]]},
    }
    ignores_ssb = files.values["recruitment"]["curve"] == "mean"
    if ignores_ssb:  # yield then peaks at a very high F, or not at all
        assessed = {
            "estimate": {"shortcut": "ssb", **error},
            "rule": {"f_at_biomass": [["0.1 B0", 0], ["0.4 B0", "F0.1"]]},
        }
    scenario.put(("procedures", "assessed"), assessed, "Stands in for an assessment: the truth, with error.")
    if own_rule:
        own = {"estimate": {"shortcut": "ssb", **error}, "rule": own_rule.rule}
        scenario.put(("procedures", "assessment_rule"), own, own_rule.comment)
    draws = {"draws": "random"} if "draws" in files.values else {}
    projection = {"years": 20, "replicates": 200, "seed": 1} | draws
    scenario.put("projection", projection, "Raise the replicates until the standard errors are small enough.")
    metrics = {
        "pLRP": {"variable": "ssb", "below": "0.4 Bmsy"},
        "pHealthy": {"variable": "ssb", "above": "0.8 Bmsy"},
        "avgC": {"variable": "landings", "across": "median"},
        "AAV": {"variable": "landings", "statistic": "aav", "across": "median"},
    }
    comment = "Each draw has its own Bmsy."
    if ignores_ssb:
        metrics["pLRP"]["below"], metrics["pHealthy"]["above"] = "0.2 dynamic_B0", "0.4 dynamic_B0"
        comment = "Recruitment ignores SSB here, so Bmsy would be too lenient a guide to its health."
    scenario.put("metrics", metrics, comment)
    return scenario
