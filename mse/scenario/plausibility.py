"""Warnings for numbers that are valid but suggest a slip of units, from a small replay of the history."""

from collections.abc import Callable

import numpy as np

from mse.core.arrays import Floats
from mse.core.inputs import warn
from mse.core.multiples import Multiple
from mse.core.references import Named, name_in, spelled_out
from mse.metrics.metric import Metric
from mse.models.protocol import SHORTFALL, Block, OperatingModel
from mse.procedures import Procedure

History = Callable[[str], Floats]  # a variable, as (replicate, year)
_SLIP = 100  # a ratio that suggests tonnes for kilotonnes, or the like
_NEAR = 3  # a TAC within this ratio of the last landings is no slip, however large they once were
_FEW_DISCARDS = 0.05
_BIOMASSES, _CATCHES = ("ssb", "biomass", "legal_biomass"), ("landings", "removals", "tac")


def check_history(model: OperatingModel, block: Block) -> None:
    short = block.history(SHORTFALL) > 0
    if short.any(axis=1).mean() > 0.5:
        year = model.outline.years.first + int(short.any(axis=0).argmax())
        warn(
            f"in most draws the stock cannot supply its own historical catches, first in {year}. Check that "
            "catches, and numbers times weights, are in the same unit.",
            model.spec.place("history"),
        )


def check_thresholds(metric: Metric, named: Named, history: History, unit: str) -> None:
    for threshold in metric.thresholds():
        own, level = str(threshold.owner.variable), threshold.level
        if (
            own not in (*_BIOMASSES, *_CATCHES)
            or not isinstance(level, Multiple)
            or threshold.key == "relative_to"
        ):
            continue
        variable = metric.in_area("landings" if own in _CATCHES else own)
        level = spelled_out(level._replace(of=level.of and metric.in_area(level.of)), named)
        if level.of or not (usual := _highest(history, variable)):
            continue
        # A catch threshold near zero is a fair way to ask about closures.
        if level.times > _SLIP * usual or (level.times < usual / _SLIP and own not in _CATCHES):
            warn(
                f"the threshold is {level}, and the history's highest {variable} is {_amount(usual, unit)}. "
                "Check the unit, or write a multiple such as '0.4 Bmsy'.",
                threshold.place,
            )


def check_production_model(name: str, procedure: Procedure, model: OperatingModel, block: Block) -> None:
    estimate = procedure.spec.estimate
    if estimate and estimate.production_model and model.outline.tac_includes_discards:
        landings, discards = (block.history(each)[:, -1].sum() for each in ("landings", "dead_discards"))
        if discards > _FEW_DISCARDS * landings:
            warn(
                f"{name}: the production model is fitted to landings, so its MSY and rates leave out the dead "
                "discards that the TAC counts.",
                procedure.spec.place("estimate"),
            )


def check_first_advice(name: str, procedure: Procedure, model: OperatingModel, block: Block) -> None:
    """Procedures that see the truth are left to the run itself."""
    spec, unit = procedure.spec, model.spec.units.biomass
    if spec.areas or procedure.sees_truth:
        return
    failing = f"{name} cannot set its first {'effort' if procedure.sets_effort else 'TAC'}"
    for observations in block.begin(by_replicate=True).observe():
        try:
            advice = procedure.knowing(model.outline.named).advise(observations)
        except Exception as error:  # a run reports it in full, and goes on with the other procedures
            warn(f"{failing}: {error}", spec.place())
            return
        details = advice.details
        if advice.failure and details["fallback"].all():
            warn(f"{failing}: {advice.failure}", spec.place("rule"))
        true, caught = (
            _highest(block.history, name_in(variable, observations.area))
            for variable in ("biomass", "landings")
        )
        estimated, tac = (_typical(details.get(key)) for key in ("estimated_biomass", "raw_tac"))
        curve = procedure.curve() if procedure.curve_labels[0] == "biomass" else None
        usual = not _apart(tac, _typical(block.history(name_in("landings", observations.area))[:, -1]), _NEAR)
        if estimated and _apart(estimated, true):
            doubt = f"the estimated biomass is {_amount(estimated, unit)}, and the true one at most "
            warn(f"{name}: {doubt}{_amount(true, unit)}. Check q and the units.", spec.place("estimate"))
        elif curve and estimated and _apart(last := curve["x"][-2], estimated):
            doubt = f"the control points end at {_amount(last, unit)}, and the estimated biomass is "
            warn(f"{name}: {doubt}{_amount(estimated, unit)}. Check their unit.", spec.place("rule"))
        elif tac and caught and _apart(tac, caught) and (tac > caught or not (spec.uses_estimate or usual)):
            doubt = f"the first TAC is {_amount(tac, unit)}, and the history's highest landings are "
            where = f"{name} in {observations.area}" if observations.area else name
            warn(f"{where}: {doubt}{_amount(caught, unit)}. Check the unit.", spec.place("rule"))


def _highest(history: History, variable: str) -> float:
    return float(np.median(history(variable).max(axis=1)))


def _typical(values: Floats | None) -> float:
    return 0.0 if values is None else float(np.median(np.nan_to_num(values)))


def _apart(first: float, second: float, times: float = _SLIP) -> bool:
    return max(first, second) > times * min(first, second)


def _amount(value: float, unit: str) -> str:
    return f"{float(f'{value:.3g}'):,.10g} {unit}"
