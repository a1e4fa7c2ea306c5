"""The biology, recruitment and starting numbers of a Stock Synthesis model."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mse.core.arrays import Floats
from mse.importers.ss3.schedules import ScheduleWriter
from mse.readers.ss3.report import Assessment
from mse.readers.ss3.sections import CHECK_FILE, as_number

_CURVES = {2: "ricker", 3: "beverton_holt", 4: "mean", 5: "hockey_stick", 6: "beverton_holt"}
_OTHERS = {7: "survivorship", 8: "Shepherd", 9: "Ricker-power", 10: "alpha-beta Beverton-Holt"}


def write_biology(writer: ScheduleWriter, mortality: Callable[[], None] | None = None) -> None:
    """`mortality` writes M in place of the best fit's."""
    source, files = writer.source, writer.files
    files.put_dimensions()
    writer.schedule(("weight",), source.weight, "At the start of the year.")
    writer.schedule(
        ("fecundity",), source.fecundity * _spawning_share(source), "What one female adds to SSB."
    )
    if mortality:
        mortality()
    else:
        writer.schedule(("natural_mortality",), source.natural_mortality)
    if source.spawning_time:
        files.put("spawning_time", source.spawning_time)
    unfished = source.recruitment().where("yr", "Virg")
    if "mature_bio" in unfished.header:
        mature = as_number(unfished.text("mature_bio")[0])
        if mature > 0 and not 0.9 < source.ssb0 / _spawning_share(source) / mature < 1.1:
            files.warnings.append(
                "SSB, B0 and Bmsy are the source's spawning output (such as eggs), and not a biomass, whatever "
                "their label says. Compare them with each other, and not with catches."
            )


def _spawning_share(source: Assessment) -> float:
    """A model of one sex may count only the females' share in its SSB."""
    share = source.parameters.get("FracFemale_GP_1", 1.0)
    alive = source.unfished_numbers[0] * np.exp(-source.spawning_time * source.natural_mortality[0, 0])
    ssb = share * (alive * source.fecundity[0, 0]).sum()
    return share if source.layout.sexes == 1 and math.isclose(ssb, source.ssb0, rel_tol=1e-3) else 1.0


def recruitment(writer: ScheduleWriter, value: Callable[[str], Any], r0: Any, b0: Any) -> dict[str, Any]:
    """The keys of `recruitment`. `value` looks up a parameter. It, `r0` and `b0` give numbers or arrays by draw."""
    source, warnings = writer.source, writer.files.warnings
    number = source.curve_number()
    if number not in _CURVES:
        raise source.report.error(
            f"this model has spawner-recruit function {number} ({_OTHERS.get(number, 'unknown')}), which cannot be "
            "represented. Use a run with Beverton-Holt, Ricker, hockey-stick or constant recruitment."
        )
    # The curve's own parameters follow R0, under labels that differ between versions.
    labels = [label for label in source.parameters if label.startswith("SR_")]
    if "SR_sigmaR" not in labels or labels.index("SR_sigmaR") < 2 + (number == 5):
        raise source.report.error(f"PARAMETERS lacks some of the spawner-recruit parameters. {CHECK_FILE}")
    section: dict[str, Any] = {"curve": _CURVES[number], "r0": r0}
    if number == 2:  # R = R0 d exp(beta (1 - d)), at d = 0.2
        section["steepness"] = 0.2 * np.exp(0.8 * np.minimum(value(labels[1]), 100))
    elif number == 5:
        section["breakpoint"] = value(labels[1]) * b0
        if np.any(value(labels[2])):
            warnings.append("The source's hockey stick keeps some recruits at no SSB; here it falls to zero.")
    elif number != 4:
        section["steepness"] = value(labels[1])
    if number == 6:
        warnings.append("The source's Beverton-Holt curve is flat above B0; here it goes on rising.")
    if source.layout.sexes == 2:
        section["female_share"] = source.unfished_numbers[0, 0] / source.unfished_numbers[:, 0].sum()
    section["sd"] = value("SR_sigmaR")
    if np.any(autocorrelation := value("SR_autocorr")):
        section["autocorrelation"] = autocorrelation
    section["bias_correction"] = number != 4  # a constant recruitment is the median there
    rows = source.recruitment()
    shifted = rows.numbers(rows.header[rows.header.index("exp_recr") + 1])[-2]
    if not math.isclose(shifted, expected := rows.numbers("exp_recr")[-2], rel_tol=1e-3):
        warnings.append(
            f"A regime or environmental effect takes the source's expected recruitment from {expected:.6g} to "
            f"{shifted:.6g} in its last year. The projection does not continue it."
        )
    return section


def write_best_recruitment(writer: ScheduleWriter) -> None:
    source, files = writer.source, writer.files
    section = recruitment(writer, source.parameter, source.unfished_numbers[:, 0].sum(), source.ssb0)
    plain = {key: float(value) if isinstance(value, float) else value for key, value in section.items()}
    files.put(
        "recruitment", plain, "Add 'random_from: YEAR' to draw anew the last, poorly known recruitments."
    )


def write_best_history(writer: ScheduleWriter, removals: str) -> None:
    source, files = writer.source, writer.files
    recruits: Floats = source.numbers[:, :, :1].sum(axis=1, keepdims=True)
    history = {
        "removals": removals,
        "recruits": files.quantity("recruits", recruits),
        "numbers": {
            "years": files.years[0],
            "at_age": files.quantity("first_numbers", source.numbers[0], keep_axes=True),
        },
    }
    files.put("history", history, "Replayed from the first year's numbers, with the source's dead catch.")
