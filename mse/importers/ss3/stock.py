"""The structure, biology and starting numbers of a Stock Synthesis model."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mse.core.arrays import Floats, ratio
from mse.importers.comparison import CLOSE
from mse.importers.ss3.schedules import ScheduleWriter
from mse.readers.series.key_columns import in_runs
from mse.readers.ss3.biology import LEAST_MORTALITY
from mse.readers.ss3.run import Run

WAITING_MORTALITY = LEAST_MORTALITY  # of fish that have not yet settled


def write_structure(writer: ScheduleWriter, run: Run) -> None:
    """The seasons, areas and growth groups, with each one's share of the recruits, and the movement."""
    files, layout = writer.files, run.source.layout
    files.put_dimensions()
    whole = run.settlement.entering.sum(axis=4, keepdims=True)
    for axis, (division, names) in enumerate(writer.parts.items(), 1):
        if len(names) == 1:
            continue
        within = whole.sum(axis=tuple(range(axis + 1, 4)), keepdims=True)
        # Where no fish enter any share will do, and one that varies least gives the shortest table.
        overall = within.sum(axis=tuple(range(axis)), keepdims=True)
        total, otherwise = (
            within.sum(axis=axis, keepdims=True),
            overall / overall.sum(axis=axis, keepdims=True),
        )
        shares = np.where(total > 0, ratio(within, total), otherwise)
        for position, name in enumerate(names):
            if division == "season":
                files.put(("seasons", name, "length"), float(layout.seasons[position]))
            writer.schedule((f"{division}s", name, "recruits"), shares.take([position], axis), waiting=None)
    areas = writer.parts["area"]
    for (start, end), shares in run.biology.movement.items():
        writer.schedule(("movement", areas[start], areas[end]), shares)


def write_biology(writer: ScheduleWriter, run: Run, mortality: Callable[[], None] | None = None) -> None:
    """`mortality` writes M in place of the best fit's."""
    source, biology, files = run.source, run.biology, writer.files
    writer.schedule(("weight",), biology.weight, "At the start of each year or season.")
    comment = "What one female adds to SSB." if source.layout.sexes == 2 else "What one fish adds to SSB."
    writer.schedule(("fecundity",), biology.fecundity, comment, unfished=biology.unfished_fecundity)
    if mortality:
        mortality()
    else:
        writer.schedule(("natural_mortality",), biology.natural_mortality, waiting=WAITING_MORTALITY)
    if len(source.layout.seasons) > 1:
        files.put("spawning_season", writer.parts["season"][source.spawning_season])
    if source.spawning_time:
        files.put("spawning_time", source.spawning_time)
    files.warnings += _warnings(run)


def _warnings(run: Run) -> list[str]:
    source, warnings = run.source, list(run.warnings)
    per_weight = ratio(run.biology.unfished_fecundity, run.biology.weight[0, source.spawning_season])
    if source.layout.step != 1:
        warnings.append(
            f"The source counts seasons as years. So does this model: each of its years and ages lasts "
            f"{source.layout.step:g} real years, and each catch, TAC, MSY, M and F is for that time. To set the TAC "
            f"once in a real year, give the procedures 'interval: {round(1 / source.layout.step)}'."
        )
    if source.layout.sex_ratio is not None:
        warnings.append(
            "The source's fish change sex. Here the sexes are one, with the source's mean values at each age. The "
            "share of males at an age therefore does not respond to fishing in the projection."
        )
    elif (
        not 0.4 < per_weight[..., -1].max() < 1.5
    ):  # of the oldest fish, which are mature. Only females may count
        warnings.append(
            "SSB, B0 and Bmsy are the source's spawning output (such as eggs), and not a biomass, whatever "
            "their label says. Compare them with each other, and not with catches."
        )
    if run.biology.retimed:
        warnings.append(
            "The source counts the deaths before spawning in a way that a model here cannot. Fecundity makes up the "
            "difference under the source's own fishing. Under other fishing, SSB and MSY are approximate."
        )
    if rescaled := {year: factor for year, factor in run.biology.rescaled.items() if abs(factor - 1) > CLOSE}:
        warnings.append(
            f"The report does not print the fecundity that the run used in {in_runs(rescaled)}. That of other years "
            f"was scaled, by up to {max(abs(each - 1) for each in rescaled.values()):.1%}, to give the run's SSB."
        )
    return warnings


def write_best_history(
    writer: ScheduleWriter, run: Run, removals: dict[str, str], *, every_year: bool
) -> None:
    """With `every_year`, each year starts from the source's numbers, and not only the first."""
    files, numbers = writer.files, run.settlement.numbers[: len(writer.files.years), None]
    history: dict[str, Any] = dict(removals)
    if every_year:
        table = writer.quantity("numbers", numbers, keep_axes=True)
        history["numbers"] = {"years": [files.years[0], files.years[-1]], "at_age": table}
        comment = (
            "Each year starts from the source's numbers, since a replay from the first year alone drifts."
        )
    else:
        recruits: Floats = numbers[..., :1].sum(axis=(2, 3, 4), keepdims=True)
        history["recruits"] = writer.quantity("recruits", recruits)
        table = writer.quantity("first_numbers", numbers[:1], keep_axes=True)
        history["numbers"] = {"years": files.years[0], "at_age": table}
        comment = "Replayed from the first year's numbers, with the source's dead catch."
    files.put("history", history, comment)
