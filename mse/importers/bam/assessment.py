"""The best fit in a BAM .rdat file."""

import re
from dataclasses import replace

import numpy as np

from mse.core.arrays import Floats
from mse.importers.admb2r.grid import steady
from mse.importers.at_age.assessment import Assessment, Fleet
from mse.importers.bam.fleets import catch_unit, read_fleets, with_efforts
from mse.importers.bam.indices import read_indices
from mse.importers.bam.output import BamOutput
from mse.importers.bam.recruitment import stock_recruit, warn_of_recruitment
from mse.importers.comparison import CLOSE, REFUSED

_UNITS = {r"(1000s?|thousands?) (mt|metric tons)": "kt", r"mt|metric ton(ne)?s": "t"}
_MOST_SCALED = 2.0  # the factor by which a year's reproduction may differ from that in the file


def read_assessment(output: BamOutput) -> Assessment:
    fit, grid = output.fit, output.grid
    numbers, (m, f) = grid.matrix(fit["N.age"]), _mortality(output)
    weight = steady(grid.matrix(fit["B.age"]) / numbers)
    time = output.parameter(r"spawn\.time")
    if time is None:
        output.summary.append(
            "The file has no spawning time. It is taken to be mid-year, as in early versions."
        )
    stock = Assessment(
        title="BAM fit",
        place=fit.place,
        places={"numbers": fit["N.age"].place, "ssb": fit["t.series"]["SSB"].place},
        years=grid.years,
        ages=grid.ages,
        units=_units(output),
        numbers=numbers,
        m=m,
        weight=weight,
        spawning_time=0.5 if time is None else time,
        fleets=[Fleet(name="all", f=f, landings_weight=weight)],
        recruitment=stock_recruit(output),
        ssb=output.series("SSB")["SSB"],
        biomass=output.series("B").get("B"),
    )
    warn_of_recruitment(output)
    stock = replace(stock, fecundity=_reproduction(output, stock))
    unit = catch_unit(output, stock)
    fleets, landings = read_fleets(output, stock, unit)
    weighted = with_efforts(output, fleets)
    spr, points = _reference_points(output, unit)
    stock = replace(
        stock,
        fleets=weighted or fleets,
        landings=landings,
        reference_points=points,
        reference_settings={"maximise": "landings", "spr": spr},
        same_basis=weighted is not None,
    )
    return replace(
        stock, surveys=read_indices(output, stock), summary=output.summary, warnings=output.warnings
    )


def _mortality(output: BamOutput) -> tuple[Floats, Floats]:
    """M and F. Early versions write only Z, and M by year shows only in Z."""
    total, f = output.grid.matrix(output.fit["Z.age"]), output.matrix("F.age")
    m = output.fit["a.series"]["M"].numbers(len(output.grid.ages))
    if f is None:
        m = by_year if (by_year := output.matrix("M.age")) is not None else m
        return m, np.where(np.isclose(total, m, rtol=1e-6), 0.0, total - m)
    return m if np.allclose(total - f, m, rtol=1e-4) else total - f, f


def _units(output: BamOutput) -> str | None:
    biomass, spawners = (output.text(rf"units\.{name}").strip().lower() for name in ("biomass", "ssb"))
    if re.search(r"egg|fecund|gonad|number|fish", spawners):
        output.warnings.append(
            f"SSB, B0 and Bmsy are the source's spawning output ({spawners}), and not a biomass, whatever their label "
            "says. Compare them with each other, and not with catches."
        )
    return next((unit for pattern, unit in _UNITS.items() if re.fullmatch(pattern, biomass)), None)


def _reproduction(output: BamOutput, stock: Assessment) -> Floats:
    """What one fish adds to SSB, (year, age). That may be eggs, or the mature weight of one sex or of both."""
    alive = stock.alive(stock.spawning_time, stock.spawning_time)
    candidates = [*output.at_age(r"reprod.*").values()]
    if (by_age := output.matrix("SSB.age.pred")) is not None:
        candidates.insert(0, steady(by_age / alive))
    candidates += [each for name in ("reprod", "reprod.tv") if (each := output.matrix(name)) is not None]
    if not candidates:
        raise output.fit["a.series"].error(
            "has no 'reprod', so SSB is not defined. Add it to BAM's .cxx file."
        )

    def factors(values: Floats) -> Floats:
        return np.asarray(stock.ssb / (alive * values).sum(axis=1))

    found = min(candidates, key=lambda each: np.nan_to_num(np.abs(np.log(factors(each))).mean(), nan=np.inf))
    found = np.array(np.broadcast_to(found, alive.shape))
    for initial in output.at_age(r"Z\.initial").values():
        earlier = found.copy()
        earlier[0] *= np.exp(-stock.spawning_time * (initial - (stock.m + stock.f)[0]))
        if abs(np.log(factors(earlier)[0])) < abs(np.log(factors(found)[0])) - 1e-6:
            found = earlier
            output.summary.append(
                f"BAM's SSB of {stock.years[0]} has the F of the years before, so that year's fecundity allows for it."
            )
    left = np.nan_to_num(factors(found), nan=1.0)
    if abs(left[-1] - 1) < REFUSED and CLOSE < np.abs(np.log(left)).max() < np.log(_MOST_SCALED):
        found *= left[:, None]
        output.warnings.append(
            "The file does not hold each year's reproduction at age. Here it is scaled to give the source's SSB, by "
            f"factors from {left.min():.3f} to {left.max():.3f} ({left[-1]:.3f} in the last year), so the agreement "
            "of SSB is no check."
        )
    return found


def _reference_points(output: BamOutput, catch_unit: float) -> tuple[float, dict[str, float]]:
    """The SPR of Fspr, and the points that lie within the range of F that BAM searched."""
    curve = {
        name: part.numbers(None) for name, part in output.parts("eq.series", r"(F|SSB)(?:\.eq)?").items()
    }
    highest = np.fmax.reduce(curve.get("F", []), initial=0) or np.inf
    points: dict[str, float | None] = {}
    if len(curve.get("F", ())) and len(curve.get("SSB", ())) and curve["F"][0] == 0:
        points["B0"] = curve["SSB"][0]  # SSB0 lacks the bias correction that the other points have
    if (fmsy := output.parameter("Fmsy")) is not None and fmsy < highest:
        msy = output.parameter(r"msy\.mt" if catch_unit == 1 else r"msy\..*klb")
        points |= {"MSY": msy and msy * catch_unit, "Bmsy": output.parameter("SSBmsy"), "Fmsy": fmsy}
    elif fmsy is not None:
        output.summary.append(
            f"The source's Fmsy is only the highest F that it tried, {fmsy:g}, so is not compared."
        )
    spr = next((each for each in (40, 30) if 0 < (output.parameter(f"F{each}") or 0) < highest), None)
    points["Fspr"] = spr and output.parameter(f"F{spr}")
    return (spr or 40) / 100, {name: value for name, value in points.items() if value}
