"""An imported model beside the results of its Stock Synthesis run."""

import math
from dataclasses import replace

import numpy as np

from mse.core.arrays import Floats
from mse.core.exchange import Advice
from mse.core.references import name_in
from mse.core.streams import Streams
from mse.importers.comparison import CLOSE, TOLERANCE, Comparison, ReplayedModel, compare
from mse.importers.ss3.fleets import Fleets
from mse.importers.ss3.recruitment import changing_labels, on_our_curve, unwritten_deviations
from mse.importers.ss3.reported_f import reported_f
from mse.importers.ss3.schedules import part_names
from mse.models.age.block import AgeBlock
from mse.models.age.conditions import Conditions
from mse.models.age.equilibrium import Equilibria, Equilibrium
from mse.models.age.model import AgeModel
from mse.models.age.past_targets import targets_of
from mse.readers.ss3.benchmark import read_f_basis, read_proxy_spr
from mse.readers.ss3.recruitment import SURVIVAL
from mse.readers.ss3.run import Run

FORECAST = 0.01
ROUGH = 0.02  # for what the source finds by a coarse search, or we rebuild from totals
_BEST_FIT = np.zeros(1, np.int64)


def compare_history(replayed: ReplayedModel, run: Run) -> list[Comparison]:
    """SSB in the whole stock, and in each area."""
    years = run.source.layout.years
    return [
        compare(
            label,
            replayed.history(variable),
            theirs[: len(years)],
            TOLERANCE,
            years=years,
            must_match=variable == "ssb",
        )
        for label, variable, theirs in _ssb_by_place(run)
    ]


def compare_best_fit(replayed: ReplayedModel, run: Run, fleets: Fleets) -> list[Comparison]:
    source, years, model = run.source, run.source.layout.years, replayed.model
    assert isinstance(model, AgeModel)
    past = slice(len(years))
    landings = np.sum([each.catches["retain(b)"][past].sum(axis=1) for each in run.fisheries], axis=0)
    curve = on_our_curve(run)[None, past], run.spawn_recruit.on_curve[past]
    return [
        compare("SSB0", replayed.points["B0"], source.ssb0, CLOSE, must_match=True),
        *compare_history(replayed, run),
        *_compare_survivors(replayed, run),
        *_compare_forecast(model, run, fleets),
        compare(
            "Biomass",
            replayed.history("biomass"),
            source.yearly("bio_all", 0)[past].sum(axis=1),
            ROUGH,
            years=years,
        ),
        compare("Landings", replayed.history("landings"), landings, ROUGH, years=years),
        compare("Recruits on the curve", *curve, None if changing_labels(run) else TOLERANCE, years=years),
        *_compare_benchmark(model, run, fleets),
    ]


def _ssb_by_place(run: Run) -> list[tuple[str, str, Floats]]:
    """A label, our variable and the source's values."""
    ssb, areas = run.source.ssb, part_names(run.source.layout)["area"]
    by_area = [(f"SSB in {name}", name_in("ssb", name), ssb[:, area]) for area, name in enumerate(areas)]
    return [("SSB", "ssb", ssb.sum(axis=1)), *by_area * (len(areas) > 1)]


def _compare_survivors(replayed: ReplayedModel, run: Run) -> list[Comparison]:
    """Where each year starts from the source's numbers, what tests the model is what it leaves for the next."""
    assert isinstance(replayed.block, AgeBlock)
    layout, predicted = run.source.layout, replayed.block.past.predicted
    if not predicted:
        return []
    later = slice(1, len(layout.years))
    theirs = run.settlement.numbers[later]
    ours = np.reshape([predicted[year][0] for year in layout.years[1:]], theirs.shape)
    ours, theirs = (
        (each * run.biology.weight[later, 0])[..., 1:].sum(axis=(2, 3, 4)) for each in (ours, theirs)
    )
    label, areas = "Biomass left by the year before", part_names(layout)["area"]
    found = [
        compare(
            label,
            ours.sum(axis=1)[None],
            theirs.sum(axis=1),
            TOLERANCE,
            years=layout.years[1:],
            must_match=True,
        )
    ]
    for area, name in enumerate(areas * (len(areas) > 1)):
        own = compare(
            f"{label} in {name}", ours[None, :, area], theirs[:, area], TOLERANCE, years=layout.years[1:]
        )
        found.append(replace(own, cause="The report gives movement only for its last year."))
    return found


def _compare_forecast(model: AgeModel, run: Run, fleets: Fleets) -> list[Comparison]:
    """Projects the model without random error, with each fleet taking its catches of the source's forecast."""
    layout = run.source.layout
    block = model.start(_BEST_FIT, Streams(0, 0, 1, deterministic=True), len(layout.future))
    later, past = slice(len(layout.years), None), block.parameters.past_fishing
    if layout.forecast:
        catches = {
            fleet.name: past[fleet.name]._replace(values=fleet.removals[later].T[:, None, None])
            for fleet in fleets.fishing.values()
        }
        block.management.real = targets_of(block.parameters.history, catches)
        block.past.future_multipliers[...] *= unwritten_deviations(run)[:, None]
    projection = block.begin()
    for _ in layout.future:
        projection.advance([Advice(np.zeros(1))])
    first = projection.series("ssb")[:, 0], run.source.ssb[later][:1].sum() or None
    found = [compare(f"SSB in {layout.years.stop}", *first, CLOSE)]
    return found + [
        compare(
            f"Forecast {label}", projection.series(variable), theirs[later], FORECAST, years=layout.forecast
        )
        for label, variable, theirs in _ssb_by_place(run) * (len(layout.forecast) > 1)
    ]


def _compare_benchmark(model: AgeModel, run: Run, fleets: Fleets) -> list[Comparison]:
    """Where the source's MSY is a proxy, ours is taken at the same spawning potential ratio."""
    parameters, proxy = model.parameters(_BEST_FIT), read_proxy_spr(run.source)
    equilibria, spr = Equilibria(parameters), run.source.derived.get("spr_msy", math.nan)

    def at(state: Equilibrium, name: str) -> list[Comparison]:
        return _compare_equilibrium(parameters.equilibrium, state, run, fleets, name)

    at_their_f = at(equilibria.at_spr(spr), f"SPR {spr:.0%}") if 0 < spr < 1 else []
    if proxy is not None and at_their_f:
        return [replace(each, label=f"{each.label}, the source's proxy for MSY") for each in at_their_f]
    found = at(equilibria.at_msy(), "MSY")
    missed = [each for each in found if each.warning()]
    if proxy is not None:
        return [
            replace(each, label=f"{each.label} (the source's is a proxy)", tolerance=None) for each in found
        ]
    if not missed or not at_their_f:
        return found
    if not any(each.warning() for each in at_their_f):
        cause = "At the source's own Fmsy the two agree, so its search for MSY stopped short of the peak."
    elif run.spawn_recruit.function == SURVIVAL:
        cause = (
            "The source's SSB at MSY is no equilibrium of its survival-based curve, as in several versions."
        )
    else:
        return found
    found = [
        replace(each, cause=cause) if each is missed[0] else replace(each, tolerance=None) for each in found
    ]
    return found + [replace(each, tolerance=None) for each in at_their_f]


def _compare_equilibrium(
    conditions: Conditions, state: Equilibrium, run: Run, fleets: Fleets, name: str
) -> list[Comparison]:
    """With the source's values at its MSY."""
    derived, is_msy = run.source.derived, name == "MSY"
    # A run may leave the catch of its bycatch fleets out of its MSY.
    directed = [position for position, fleet in enumerate(fleets.fishing.values()) if fleet.fixed_f is None]
    catches = [
        (state.recruits * state.record.get("removals", 0, None, each))[:1] for each in (None, directed)
    ]
    catch = min(catches, key=lambda each: abs(each[0] - derived.get("msy", math.inf)))
    found = [
        compare(name if is_msy else f"Catch at {name}", catch, derived.get("msy"), TOLERANCE),
        compare(f"SSB at {name}", state.ssb[:1], derived.get("ssb_msy"), ROUGH),
    ]
    if basis := read_f_basis(run.source):
        f = np.array([reported_f(conditions, state, basis)])
        found.append(
            compare(f"{'Fmsy' if is_msy else f'F at {name}'} ({basis})", f, derived.get("annf_msy"), ROUGH)
        )
    return found
