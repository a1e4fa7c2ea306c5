"""The stock-recruit curve of a Stock Synthesis model, and what its forecast and benchmark make of it."""

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from mse.core.arrays import Floats
from mse.importers.comparison import CLOSE
from mse.importers.ss3.schedules import ScheduleWriter
from mse.models.age.recruitment import curve_of
from mse.models.age.recruitment_spec import Recruitment
from mse.models.quantities import Axes, Evaluator
from mse.readers.ss3.run import Run
from mse.readers.ss3.sections import CHECK_FILE

_CURVES = {
    2: "ricker",
    3: "beverton_holt",
    4: "mean",
    5: "hockey_stick",
    6: "beverton_holt",
    7: "survival",
    8: "shepherd",
    9: "ricker_power",
    10: "beverton_holt",
}
_ADDED_SSB = 0.1  # Stock Synthesis adds it before it reads its curve
_NOTED = 0.01


def recruitment(run: Run, value: Callable[[str], Any], r0: Any, b0: Any) -> dict[str, Any]:
    """The keys of `recruitment`. `value` looks up a parameter. It, `r0` and `b0` give numbers or arrays by draw."""
    number, labels = run.spawn_recruit.function, curve_labels(run)
    section: dict[str, Any] = {"curve": _CURVES[number], "r0": r0}
    first = value(labels[1])
    if number == 2:  # R = R0 d exp(beta (1 - d)), at d = 0.2
        section["steepness"] = 0.2 * np.exp(0.8 * np.minimum(first, 100))
    elif number == 5:
        section["breakpoint"] = first * b0
    elif number == 7:  # the source counts its recruits as they settle, and we at the start of that season
        own_r0 = r0 * run.spawn_recruit.r0 / run.settlement.unfished.sum()
        section["z_fraction"] = np.minimum(first * np.log(b0 / own_r0) / np.log(b0 / r0), 1.0)
    elif number == 8:  # its parameter runs from 0.2 to 1 over all the steepness that the power allows
        section["steepness"] = 0.2 + (first - 0.2) / 0.8 * (0.2 ** (1 - value(labels[2])) - 0.2)
    elif number == 10:  # by alpha and beta
        depletion = run.source.ssb.sum(axis=1) / run.source.ssb0
        lowest = depletion.argmin()
        section["steepness"] = _steepness(
            depletion[lowest], run.spawn_recruit.on_curve[lowest] / run.spawn_recruit.r0
        )
    elif number != 4:
        section["steepness"] = first
    if number in (7, 8, 9):
        section["power"] = value(labels[2])
    if run.source.layout.sexes == 2:
        section["female_share"] = run.settlement.unfished[..., 0].sum() / run.settlement.unfished.sum()
    section["sd"] = value("SR_sigmaR")
    if "SR_autocorr" in run.source.parameters and np.any(autocorrelation := value("SR_autocorr")):
        section["autocorrelation"] = autocorrelation
    section["bias_correction"] = number != 4  # a constant recruitment is the median there
    return section


def curve_labels(run: Run) -> list[str]:
    """R0, and then the curve's own parameters, whose labels differ between versions."""
    report, number = run.source.report, run.spawn_recruit.function
    if number not in _CURVES:
        raise report.error(
            f"this model has spawner-recruit function {number}, which is not known here. Use a run with one of "
            f"the functions {min(_CURVES)} to {max(_CURVES)}."
        )
    labels = [label for label in run.source.parameters if label.startswith("SR_")]
    if "SR_sigmaR" not in labels or labels.index("SR_sigmaR") < 2 + (number in (5, 7, 8, 9)):
        raise report.error(f"PARAMETERS lacks some of the spawner-recruit parameters. {CHECK_FILE}")
    return labels[: labels.index("SR_sigmaR")]


def changing_labels(run: Run) -> list[str]:
    """Those of `curve_labels` that vary over the years."""
    others = [label for label, value in run.source.parameters.items() if value]
    return [
        label
        for label in curve_labels(run)
        if any(re.match(rf"{re.escape(label)}_.", each) for each in others)
    ]


def best_recruitment(run: Run) -> dict[str, Any]:
    section = recruitment(run, run.source.parameter, run.settlement.unfished.sum(), run.source.ssb0)
    return {key: float(value) if isinstance(value, float) else value for key, value in section.items()}


def on_our_curve(run: Run) -> Floats:
    """The recruits that the imported curve gives for each year's SSB, as the source counts them."""
    section, source = best_recruitment(run), run.source
    spec, b0 = Recruitment.parse(section), np.array([source.ssb0])
    curve = curve_of(spec, b0, b0 / section["r0"], Evaluator(Axes(1, source.layout.years), {}))
    return np.asarray(run.spawn_recruit.r0 * curve.recruits((source.ssb.sum(axis=1) + _ADDED_SSB) / b0))


def unwritten_deviations(run: Run) -> Floats:
    """Those of the forecast's spawnings, by year of entry, in a model whose autocorrelation gives its own."""
    spawned = _entering_in_forecast(run)
    continued = (spawned >= len(run.source.layout.years)) & bool(run.source.parameters.get("SR_autocorr"))
    return np.where(continued, (run.spawn_recruit.realised / _expected(run))[spawned], 1.0)


def write_later_recruitment(writer: ScheduleWriter, run: Run) -> None:
    """What the forecast and the benchmark change. Both are those of the best fit."""
    writer.files.warnings += _curve_warnings(run)
    _write_shift(writer, run)
    _write_benchmark_curve(writer, run)


def _expected(run: Run) -> Floats:
    return np.where(np.isnan(run.spawn_recruit.with_regime), on_our_curve(run), run.spawn_recruit.with_regime)


def _entering_in_forecast(run: Run) -> np.ndarray:
    """For each year of the forecast, the position of the year in which its recruits were spawned."""
    layout = run.source.layout
    return np.clip(np.array(layout.forecast, np.int64) - layout.years.start - layout.ages.start, 0, None)


def _write_shift(writer: ScheduleWriter, run: Run) -> None:
    """As multiples of the curve, so that recruits still fall with the stock if it is fished harder than there."""
    layout, recruits, curve = run.source.layout, run.spawn_recruit, on_our_curve(run)
    usual = _expected(run) / curve
    past, lasting = usual[len(layout.years) - 1], usual[-1] if layout.forecast else 1.0
    yearly = (recruits.realised / curve)[_entering_in_forecast(run)] / unwritten_deviations(run)
    steps: dict[int, float] = {}
    level = 1.0
    for year, multiple in enumerate([*yearly, lasting], layout.years.stop):
        if abs(multiple / level - 1) > CLOSE / 10 and (steps or abs(multiple - 1) > CLOSE) and multiple > 0:
            steps[year] = level = float(f"{multiple:.5g}")
    if steps:
        writer.change("projection", ("recruitment", "shift"), {"steps": steps})
    kept = (recruits.realised / _expected(run))[len(layout.years) :]
    if not run.source.parameters.get("SR_autocorr") and (most := np.abs(kept - 1).max(initial=0)) > _NOTED:
        writer.files.warnings.append(
            f"The source's forecast has recruitment deviations of its own, of up to {most:.0%}. The projection keeps "
            "them (recruitment.shift, under 'projection'), and adds its random ones."
        )
    if abs(lasting - 1) > _NOTED:
        writer.files.warnings.append(
            f"The source's forecast ends with {lasting:.3g} times the recruits of the stock-recruit curve, from a "
            "regime or its own assumption. The projection keeps that multiple (recruitment.shift, under "
            "'projection'), and the reference points do not have it."
        )
    elif abs(past - 1) > _NOTED:
        writer.files.warnings.append(
            f"A regime or environmental effect gives the source {past:.3g} times the recruits of its curve in its "
            "last year. The projection does not continue it."
        )


def _write_benchmark_curve(writer: ScheduleWriter, run: Run) -> None:
    """The benchmark may have other years' R0 and steepness, and scale its curve to its own unfished stock."""
    source, derived, own = run.source, run.source.derived, best_recruitment(run)
    b0 = derived.get("ssb_for_srr_bench") or derived.get("ssb_unfished") or source.ssb0
    scale = (
        derived.get("r0_for_srr_bench") or derived.get("recr_unfished") or run.spawn_recruit.r0
    ) / run.spawn_recruit.r0
    if not derived.get("msy") or not (b0 > 0 and scale > 0):
        return
    changes = {} if math.isclose(scale, 1, rel_tol=CLOSE / 10) else {"r0": own["r0"] * scale}
    if (
        own["curve"] == "beverton_holt"
        and curve_labels(run)[1] in changing_labels(run)
        and derived.get("spr_msy")
    ):
        depletion = derived.get("ssb_msy", 0.0) / b0
        changes["steepness"] = float(_steepness(depletion, depletion / derived["spr_msy"]))
    if not changes and math.isclose(b0, source.ssb0, rel_tol=CLOSE / 2):
        return
    changes |= {"breakpoint": own["breakpoint"] * b0 / source.ssb0} if "breakpoint" in own else {}
    writer.periods["reference_points"]["rescale_curve"] = True
    for key, value in changes.items():
        writer.change("reference_points", ("recruitment", key), value)
    if abs(b0 / source.ssb0 - 1) > _NOTED:
        writer.files.warnings.append(
            f"The source's benchmark scales the stock-recruit curve to its own unfished SSB, {b0:.6g}, where B0 is "
            f"{source.ssb0:.6g}. So do the reference points here, while the projection keeps the history's curve. "
            "Fishing at Fmsy therefore need not settle at Bmsy."
        )


def _curve_warnings(run: Run) -> list[str]:
    number, labels = run.spawn_recruit.function, curve_labels(run)
    cautions = {
        "The source's hockey stick keeps some recruits at no SSB; here it falls to zero.": number == 5
        and run.source.parameter(labels[2]),
        "The source's Beverton-Holt curve is flat above B0; here it goes on rising.": number == 6,
        "The source's Ricker-power curve is flat above B0; here it is not.": number == 9,
        "The source's stock-recruit curve changes over the years. Here it is always that of the unfished stock, "
        "and the history has the source's own recruits.": changing_labels(run),
    }
    return [text for text, applies in cautions.items() if applies]


def _steepness(depletion: Any, recruits: Any) -> Any:
    """Of the Beverton-Holt curve that gives this share of R0 at this share of B0."""
    return np.minimum(recruits * (1 - depletion) / (4 * depletion + recruits * (1 - 5 * depletion)), 1.0)
