"""The best fit in an ASAP .rdat file. Its lists are read by position, since ASAP names every fleet past 9 alike."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mse.core.arrays import Floats
from mse.core.spec import Span
from mse.importers.admb2r.grid import Grid, steady
from mse.importers.admb2r.indices import FittedIndex, identified, log_sd
from mse.importers.at_age.assessment import Assessment, Fleet, StockRecruit, SurveyTotal
from mse.readers.r import RValue

_FLAT = 0.9999  # a steepness from which recruitment does not depend on SSB
_HIGHEST_F = 2.99  # at full selection
_UNWEIGHTED, _BIOMASS, _ALL_YEAR = 1, 1, -1  # ASAP's codes for mean F, an index's units, and its month


def is_asap(value: RValue) -> bool:
    return all(name in value for name in ("N.age", "WAA.mats", "SR.parms"))


def read_assessment(fit: RValue) -> Assessment:
    grid, settings = Grid.of(fit), fit["options"]
    count, summary, warnings = len(grid.years), list[str](), list[str]()
    weight, maturity = grid.matrix(fit["WAA.mats"]["WAA.jan1"]), grid.matrix(fit["maturity"])
    fecundity = grid.matrix(fit["fecundity"])
    plain = np.allclose(fecundity, weight * maturity, rtol=1e-5, atol=0)
    if settings["isfecund"].number():
        warnings.append(
            "SSB, B0 and Bmsy are the source's fecundity, and not a biomass, whatever their label says."
        )
    stock = Assessment(
        title="ASAP fit",
        place=fit.place,
        places={key: fit[name].place for key, name in (("numbers", "N.age"), ("m", "M.age"), ("ssb", "SSB"))},
        years=grid.years,
        ages=grid.ages,
        numbers=grid.matrix(fit["N.age"]),
        m=grid.matrix(fit["M.age"]),
        weight=weight,
        maturity=maturity if plain else None,
        fecundity=None if plain else fecundity,
        spawning_time=settings["frac.yr.spawn"].number(),
        fleets=_fleets(fit, grid, summary),
        f_ages=Span(settings["Freport.agemin"].integer(), settings["Freport.agemax"].integer()),
        recruitment=stock_recruit(fit["SR.parms"]),
        ssb=fit["SSB"].numbers(count),
        biomass=fit["tot.jan1.B"].numbers(count),
        landings=fit["catch.pred"].numbers(None, count).sum(axis=0),
        reference_settings={"maximise": "landings", "spr": 0.4},
        same_basis=_same_basis(fit, warnings),
    )
    stock = with_reference_points(stock, _reference_points(fit))
    if stated := _control(fit, "recruit.cv"):
        summary.append(
            f"ASAP does not estimate the SD of recruitment. It assumed {log_sd(stated.numbers()):.3g}."
        )
    surveys = [_survey(fit, grid, stock, number, warnings) for number in range(fit["index.obs"].size)]
    return replace(stock, surveys=list(filter(None, surveys)), summary=summary, warnings=warnings)


def stock_recruit(
    parameters: RValue, scale: Floats | float = 1.0, steepness: Floats | float | None = None
) -> StockRecruit:
    """ASAP's deviations sum to zero, so its curve gives the median. A draw has its own `scale` and `steepness`."""
    r0, b0, own = (parameters[f"SR.{name}"].number() for name in ("R0", "S0", "steepness"))
    if not (0 < r0 * b0 < np.inf and 0.2 < own <= 1):
        raise parameters.error(
            "needs an R0 and an S0 above zero, and a steepness from 0.2 to 1. Check the fit."
        )
    if own >= _FLAT:
        return StockRecruit(curve="mean", alpha=r0 * scale)
    return StockRecruit.of_steepness(
        "beverton_holt", r0 * scale, own if steepness is None else steepness, b0 * scale
    )


def _control(fit: RValue, name: str) -> RValue | None:
    """The first releases of ASAP 3 wrote fewer of these."""
    return fit["control.parms"].get(name) if "control.parms" in fit else None


def _fleets(fit: RValue, grid: Grid, summary: list[str]) -> list[Fleet]:
    rates, weights, fleets = fit["fleet.FAA"], fit["WAA.mats"], []
    for number in range(fit["parms"]["nfleets"].integer()):
        landed, discarded, landings_weight, discard_weight = (
            grid.matrix(part[2 * number + each]) for part in (rates, weights) for each in (0, 1)
        )
        f = landed + discarded
        fleet = Fleet(
            name=f"fleet{number + 1}",
            f=f,
            landed_fraction=steady(np.where(f > 0, landed / f, np.nan)) if discarded.any() else 1.0,
            landings_weight=landings_weight,
            discard_weight=discard_weight,
        )
        fleets.append(fleet)
        if discarded.any():
            summary.append(
                f"The discards of {fleet.name} are those that die, after the source's release mortality. Its "
                "selectivity and retention leave out the fish that survive release."
            )
    if fleets and not np.allclose(
        sum(each.f for each in fleets), grid.matrix(fit["F.age"]), rtol=1e-3, atol=1e-9
    ):
        raise rates.error("does not add up to F.age. Check that the file is whole, as ASAP wrote it.")
    if len(fleets) > 1 and any(fleet.f[-1].any() for fleet in fleets):
        return [replace(fleet, effort=float(fleet.f[-1].max())) for fleet in fleets]
    return fleets


def _reference_points(fit: RValue) -> dict[str, float]:
    points, curve = fit["Fref"], fit["SR.parms"]
    found = {"B0": curve["SR.S0"].number(), "F0.1": points["F01"].number(), "Fspr": points["F40"].number()}
    return found | ({"Fmsy": points["Fmax"].number()} if curve["SR.steepness"].number() >= _FLAT else {})


def with_reference_points(stock: Assessment, points: dict[str, float]) -> Assessment:
    """Without those at an F so high that ASAP's search, or the model's cap, may have stopped short of it."""
    assert stock.f_ages is not None
    last, ages = stock.f[-1], np.array(stock.ages)
    averaged = (ages >= stock.f_ages.first) & (ages <= stock.f_ages.last)
    highest = _HIGHEST_F * last[averaged].sum() / averaged.sum() / last.max()
    beyond = {name for name, value in points.items() if name.startswith("F") and value >= highest}
    beyond |= {"MSY", "Bmsy"} if "Fmsy" in beyond else set()
    kept = {name: value for name, value in points.items() if name not in beyond}
    return replace(stock, reference_points={**stock.reference_points, **kept})


def _same_basis(fit: RValue, warnings: list[str]) -> bool:
    weighted = fit["options"]["Freport.wtopt"].number() != _UNWEIGHTED
    if weighted:
        warnings.append(
            "The source weights its mean F by numbers or biomass. Here every F is an unweighted mean."
        )
    directed = _control(fit, "directed.fleet")
    bycatch = directed is not None and not directed.numbers().all()
    if bycatch:
        warnings.append(
            "The source holds the F of its bycatch fleets fixed in its reference points. Here they have a share "
            "of the TAC like any other, so the reference points differ."
        )
    return not weighted and not bycatch


def _survey(
    fit: RValue, grid: Grid, stock: Assessment, number: int, warnings: list[str]
) -> SurveyTotal | None:
    years = fit["index.year"][number].integers(None)
    observed, fitted, cv = (
        grid.by_year(years, fit[f"index.{name}"][number].numbers(len(years)))
        for name in ("obs", "pred", "cv")
    )
    index = FittedIndex(f"index{number + 1}", observed, fitted, log_sd(cv))
    if "q.random.walk" in fit:
        index = replace(
            index, catchability=grid.by_year(years, fit["q.random.walk"][number].numbers(len(years)))
        )
    survey = identified(index, _candidates(fit, grid, index, number), stock, warnings)
    if survey and (emphasis := _control(fit, "lambda.ind")) and not emphasis[number].number():
        warnings.append(
            f"The source gives {index.name} no weight, so its catchability and SD are estimated here."
        )
        return replace(survey, catchability=None, sd=None)
    return survey


def _candidates(fit: RValue, grid: Grid, index: FittedIndex, number: int) -> Iterator[SurveyTotal]:
    """The file does not say which of its weights an index of biomass has, and may omit the other settings too."""

    def setting(name: str) -> float | None:
        return values[number].number() if (values := _control(fit, f"index.{name}")) else None

    month, units, linked = (setting(name) for name in ("month", "units.aggregate", "sel.choice"))
    if linked is not None and 1 <= linked <= fit["fleet.sel.mats"].size:
        selectivity = grid.matrix(fit["fleet.sel.mats"][int(linked) - 1])
    else:
        selectivity, linked = fit["index.sel"].numbers(fit["index.obs"].size, len(grid.ages))[number], None
    ages = np.arange(len(grid.ages)) + 1
    seen = (ages >= (setting("sel.start.age") or 1)) & (ages <= (setting("sel.end.age") or np.inf))
    months = range(1, 13) if month is None else [7 if month == _ALL_YEAR else month]
    for timing in ((each - 1) / 12 for each in months):
        survey = SurveyTotal(
            name=index.name,
            timing=timing,
            observed=index.observed,
            selectivity=np.where(seen, selectivity, 0.0),
            independent=linked is None,
        )
        if units != _BIOMASS:
            yield replace(survey, measures="numbers")
        if units in (None, _BIOMASS):
            yield survey
            yield from (replace(survey, weight=grid.matrix(each)) for each in fit["WAA.mats"].parts())
