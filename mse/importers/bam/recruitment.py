"""The stock-recruit curve of a BAM fit."""

from dataclasses import replace

import numpy as np

from mse.core.arrays import Floats
from mse.importers.at_age.assessment import StockRecruit
from mse.importers.bam.output import BamOutput


def curve_of(output: BamOutput) -> str:
    """BH, Ricker or Mean, as BAM's parameters are named."""
    named = [*output.parts("parms", r"(BH|Ricker|Mean)\.R0"), output.text(r"rec\.model").partition("-")[0]]
    if named[0] not in ("BH", "Ricker", "Mean"):
        raise output.fit["parms"].error(
            "has no BH.R0, Ricker.R0 or Mean.R0, so its stock-recruit curve is unknown."
        )
    return named[0]


def needed(output: BamOutput, *names: str) -> float:
    if (value := output.parameter(*names)) is None or not 0 < value < np.inf:
        raise output.fit["parms"].error(f"needs a {names[0]} above zero. Check that the file is whole.")
    return value


def stock_recruit(
    output: BamOutput, scale: Floats | float = 1.0, steepness: Floats | float | None = None
) -> StockRecruit:
    """BAM's curve gives median recruits, and its reference points the mean. A draw has its own `scale` of R0."""
    kind = curve_of(output)
    r0, correction = needed(output, f"{kind}.R0", "R0"), output.parameter(f"{kind}.biascorr") or 1.0
    if kind == "Mean":
        curve = StockRecruit(curve="mean", alpha=r0 * scale)
    else:
        per_recruit = (
            needed(output, f"{kind}.Phi0")
            if output.parameter(f"{kind}.Phi0")
            else needed(output, "SSB0") / r0
        )
        steepness = needed(output, f"{kind}.steep") if steepness is None else steepness
        if kind == "Ricker":  # BAM's steepness is then the log of the slope at the origin over that at B0
            steepness = 0.2 * np.exp(0.8 * steepness)
        elif not np.all((steepness > 0.2) & (steepness <= 1)):
            raise output.fit["parms"].error("needs a BH.steep above 0.2, and at most 1. Check the fit.")
        curve = StockRecruit.of_steepness(
            "ricker" if kind == "Ricker" else "beverton_holt", r0 * scale, steepness, r0 * scale * per_recruit
        )
    sd, rho = (
        output.parameter(r"R\.sigma\.par", r"R\.sigma\.logdevs"),
        output.parameter(r"R\.autocorr") or 0.0,
    )
    return replace(
        curve,
        alpha=curve.alpha * correction,
        sd=sd and sd / np.sqrt(1 - np.square(rho)),  # BAM's is the SD of the innovations
        autocorrelation=rho,
        bias_correction=correction > 1,
    )


def warn_of_recruitment(output: BamOutput) -> None:
    years, lag = output.grid.years, output.grid.ages[0]
    if curve_of(output) != "Mean" and (own := output.parameter(r"rec\.lag")) not in (None, lag):
        output.warnings.append(
            f"The source's rec.lag is {own:g}. Here recruits come from the SSB of as many years before as their age, "
            f"which is {lag}."
        )
    for deviations in output.series(r"logR\.dev").values():
        estimated = np.flatnonzero(np.nan_to_num(deviations))
        if not estimated.size:
            output.warnings.append("The source estimates no recruitment deviations. Check the model's 'sd'.")
        elif estimated[-1] + 1 < len(years):
            output.warnings.append(
                f"The source's recruits from {years[estimated[-1] + 1]} are those of its curve, and not estimates. "
                "They are the same here, without random variation."
            )
