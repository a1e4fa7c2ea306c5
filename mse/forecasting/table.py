"""A forecast's replicates, summarised by option, area and year."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Flags, Floats
from mse.core.errors import InputError, Place, RunError, counted
from mse.core.references import name_in
from mse.core.streams import Streams
from mse.forecasting.options import NO_FISHING, RECENT_F, CatchOptions, ForecastRequest
from mse.metrics.area_references import parts_of_one_stock
from mse.metrics.draw_reuse import DrawReuse
from mse.metrics.estimate import estimate
from mse.metrics.statistics import Summary
from mse.models.protocol import OperatingModel
from mse.scenario.draws import note_draws, reuse_of, select_draws
from mse.scenario.spec import Projection

_BLOCK = 1024
_VARIABLES = ("tac", "landings", "dead_discards", "f", "ssb", "shortfall")
_SAME = 1e-9  # so that rounding does not count as a decline in a stock at equilibrium


class ForecastRow(NamedTuple):
    """Medians over replicates. `ssb` is what the year's catch leaves, which is that of `ssb_year`."""

    area: str  # empty for the whole stock
    option: str
    year: int
    interim_tac: float  # of the years before the advice
    tac: float
    managed_tac: float
    landings: float
    dead_discards: float
    f: float
    ssb_year: int
    ssb: float
    ssb_5: float
    ssb_95: float
    baseline_year: int
    ssb_change: float  # from the SSB of `baseline_year`, which is the same for every option
    ssb_over_no_fishing: float
    risk_of_decline: float
    risk_se: float
    risk_of_shortfall: float


def forecast(model: OperatingModel, request: ForecastRequest) -> list[ForecastRow]:
    """Every option has the same draws and random numbers."""
    outline = model.outline
    if request.recent_years > len(outline.years.values):
        raise InputError(f"the history is {outline.years}. Choose fewer years.", Place("--recent-years"))
    if request.interim_years < (known := outline.real_catch_years):
        raise InputError(
            f"the model has real catches up to {outline.years.last + known}, which no option can change. Give at "
            f"least {counted(known, 'interim year')}.",
            Place("--interim-years"),
        )
    keys = ("replicates", "seed", "deterministic", "draws")
    selection = Projection.parse({"years": 1, **{key: getattr(request, key) for key in keys}})
    note_draws(selection, outline)
    paths = _simulate(model, request, selection)
    # Column 0 is the last year of the history.
    first, delay = request.interim_years + 1, int(not outline.ssb_follows_catch)
    rows, divided = [], parts_of_one_stock(outline.reference_points)
    for area in (None, *outline.areas):
        own = {name: name_in(name, area) for name in (*_VARIABLES, "managed_tac")}
        unfished = paths[NO_FISHING][own["ssb"]]
        # Where some fishing comes before spawning, the baseline SSB must be after that fishing too.
        baseline = paths[RECENT_F][own["ssb"]][:, first + delay - 1]
        for option, path in paths.items():
            known = first > 1 and own["tac"] in path
            interim_tac = float(np.median(path[own["tac"]][:, first - 1])) if known else math.nan
            for column in range(first, first + request.years):
                ssb, year = path[own["ssb"]][:, column + delay], outline.years.last + column
                medians = {
                    name: float(np.median(path[own[name]][:, column])) if own[name] in path else math.nan
                    for name in ("tac", "managed_tac", "landings", "dead_discards", "f")
                }
                low, middle, high = np.quantile(ssb, (0.05, 0.5, 0.95)).tolist()
                risk, risk_se = _share(ssb < baseline * (1 - _SAME), reuse_of(selection, outline))
                if area in divided and not (
                    unfished.any() or baseline.any()
                ):  # no spawners, so none to decline
                    risk = risk_se = math.nan
                rows.append(
                    ForecastRow(
                        area=area or "",
                        option=option,
                        year=year,
                        interim_tac=interim_tac,
                        **medians,
                        ssb_year=year + delay,
                        ssb=middle,
                        ssb_5=low,
                        ssb_95=high,
                        baseline_year=outline.years.last + first + delay - 1,
                        ssb_change=_median_ratio(ssb, baseline) - 1,
                        ssb_over_no_fishing=_median_ratio(ssb, unfished[:, column + delay]),
                        risk_of_decline=risk,
                        risk_se=risk_se,
                        risk_of_shortfall=float(np.mean(path[own["shortfall"]][:, column] > 0)),
                    )
                )
    return rows


def _simulate(
    model: OperatingModel, request: ForecastRequest, selection: Projection
) -> dict[str, dict[str, Floats]]:
    """By option and variable, (replicate, year), from the last year of the history."""
    outline = model.outline
    names = [name_in(name, area) for name in (*_VARIABLES, "managed_tac") for area in (None, *outline.areas)]
    names = [name for name in names if name in (*outline.variables, *outline.more_variables)]
    parts: dict[str, dict[str, list[Floats]]] = defaultdict(lambda: defaultdict(list))
    for first in range(0, request.replicates, _BLOCK):
        count = min(_BLOCK, request.replicates - first)
        streams = Streams(request.seed, first, count, request.deterministic)
        block = model.start(select_draws(selection, outline, first, count), streams, request.horizon)
        for option, run in CatchOptions(block, outline, request).runs():
            if not np.isfinite(run.series("ssb")).all():
                raise RunError(
                    f"the stock overflowed under '{option}'. Check the size of the model's variances."
                )
            for name in names:
                parts[option][name].append(np.hstack([block.history(name)[:, -1:], run.series(name)]))
    return {option: {name: np.vstack(each) for name, each in path.items()} for option, path in parts.items()}


def _share(happens: Flags, reuse: DrawReuse) -> tuple[float, float]:
    """With its standard error, which is the binomial one unless draws are reused."""
    count, error = len(happens), estimate(Summary(happens.astype(float)), reuse=reuse).se
    return float(happens.mean()), error * math.sqrt(1 - 1 / count) if count > 1 else 0.0


def _median_ratio(values: Floats, base: Floats) -> float:
    known = base > 0
    return float(np.median(values[known] / base[known])) if known.any() else math.nan
