"""An imported model's indices, and a first scenario that uses the best of them."""

from dataclasses import dataclass

import numpy as np

from mse.core.arrays import Floats
from mse.importers.model_files import CommentedYaml, ModelFiles
from mse.models.survey_residuals import SurveyYears

_ASSUMED, _ASSUMED_SD = "assumed", 0.2
_RECENT = 3  # years, within which a survey that continues has a value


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
    def interval(self) -> int:
        return SurveyYears(np.flatnonzero(np.isfinite(self.observed))).recent_gap

    @property
    def continues(self) -> bool:
        return bool(np.isfinite(self.observed[-max(_RECENT, self.interval) :]).any())


def write_indices(files: ModelFiles, indices: list[ImportedIndex]) -> None:
    """The `surveys` section. The caller adds each survey's selectivity and weight."""
    if not indices:
        files.warnings.append(
            f"The source has no usable index, so the survey '{_ASSUMED}' is made up: it sees the whole biomass, "
            f"with an SD of {_ASSUMED_SD}. Describe your own before you trust a procedure that uses it."
        )
        files.put("surveys", {_ASSUMED: {"timing": 0.0, "q": 1.0, "sd": _ASSUMED_SD}}, "Not from the source.")
        return
    table = files.series("indices", "year", files.years, {index.name: index.observed for index in indices})
    files.put("surveys", {}, "Each one's q, and its SD unless given, are estimated from its observed values.")
    for index in indices:
        survey: dict[str, str | float] = {
            "measures": index.measures,
            "timing": index.timing,
            "observed": table,
        }
        survey |= {"sd": index.sd} if index.sd is not None else {}
        survey |= {"interval": index.interval} if index.interval > 1 else {}
        last = files.years[np.flatnonzero(np.isfinite(index.observed))[-1]]
        comment = "" if index.continues else f"This ended in {last}."
        if comment and any(other.continues for other in indices):  # or the starter would have no index at all
            survey["last_year"] = int(last)
        files.put(("surveys", index.name), survey, comment)


def starter_scenario(files: ModelFiles, indices: list[ImportedIndex], last_catch: float) -> CommentedYaml:
    def preference(index: ImportedIndex) -> tuple[bool, bool, float]:
        return not index.continues, not index.independent, index.noise * index.interval**0.5

    best = min(indices, key=preference, default=None)
    scenario = CommentedYaml(
        "A first evaluation of the imported model, to be started with 'mse run scenario.yaml'. The procedures "
        "and thresholds are examples: none comes from the assessment."
    )
    scenario.put("name", "starter")
    scenario.put("operating_models", {"imported": "model.yaml"})
    scenario.put(("procedures", "no_fishing", "rule"), {"constant_catch": 0})
    scenario.put(("procedures", "last_catch", "rule"), {"constant_catch": float(f"{last_catch:.4g}")})
    rule = {"index_slope": {"survey": best.name if best else _ASSUMED, "years": 5}}
    pace = {"interval": best.interval} if best and best.interval > 1 else {}
    comment = "Moves the TAC with the recent trend of an index"
    comment += ", although that index has ended." if best and not best.continues else "."
    scenario.put(("procedures", "index_trend"), {"rule": rule, "max_change": 0.15, **pace}, comment)
    assessed = {
        "estimate": {"shortcut": "legal_biomass", "sd": 0.2, "autocorrelation": 0.5},
        "rule": {"harvest_rate_at_biomass": [["0.4 Bmsy", 0], ["0.8 Bmsy", "Umsy"]]},
    }
    scenario.put(("procedures", "assessed"), assessed, "Stands in for an assessment: the truth, with error.")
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
    if files.values["recruitment"]["curve"] == "mean":
        metrics["pLRP"]["below"], metrics["pHealthy"]["above"] = "0.2 dynamic_B0", "0.4 dynamic_B0"
        comment = "Recruitment ignores SSB here, so Bmsy would be too lenient a guide to its health."
    scenario.put("metrics", metrics, comment)
    return scenario
