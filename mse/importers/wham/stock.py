"""The numbers, biology, fleets and indices of a WHAM fit."""

import numpy as np

from mse.core.arrays import Floats, ratio
from mse.core.spec import Span
from mse.importers.at_age.assessment import Assessment, Fleet, SurveyTotal
from mse.importers.wham.fit import WhamFit

_BIOMASS = 1  # WHAM's code for the units of an index
_RECENT = 5  # observations, whose errors stand for those to come


def read_stock(fit: WhamFit, first_age: int, warnings: list[str]) -> Assessment:
    report, data = fit.report, fit.data
    spawning = fit.by_year(data["fracyr_SSB"]) + fit.season_starts("spawn_seasons", 1)
    fleets, fishing_time = _fleets(fit, spawning, warnings)
    m = fit.by_age(report["MAA"])
    if "L" in report and (extra := fit.by_year(report["L"])).any():
        warnings.append("The fit's extra mortality, L, is added to M.")
        m = m + extra
    sources = {"numbers": "NAA", "f": "FAA", "m": "MAA", "ssb": "SSB"}
    return Assessment(
        title="WHAM fit",
        place=fit.value.place,
        places={key: report[name].place for key, name in sources.items()},
        years=fit.years,
        ages=range(first_age, first_age + fit.age_count),
        numbers=fit.by_age(report["NAA"]),
        m=m,
        weight=fit.weights("ssb", 1)[0],
        maturity=fit.by_age(report.get("mat_at_age") or data["mature"]),
        spawning_time=spawning,
        spawning_time_fishing=fishing_time,
        fleets=fleets,
        f_ages=_f_ages(fit, first_age, warnings),
        ssb=fit.by_year(report["SSB"])[:, 0],
        landings=fit.by_year(report["pred_catch"], len(fleets)).sum(axis=1)
        if "pred_catch" in report
        else None,
        reference_settings={"spr": data["percentSPR"].number() / 100} if "percentSPR" in data else {},
    )


def _fleets(fit: WhamFit, spawning: Floats, warnings: list[str]) -> tuple[list[Fleet], Floats]:
    """With the share of F that comes before spawning."""
    f, lengths, before = fit.fishing, fit.seasons, spawning
    if len(lengths) > 1 and not (fishing := fit.data["fleet_seasons"].numbers(len(f), len(lengths))).all():
        warnings.append(
            "Some fleets fish in only some seasons. Here their F is spread over the year, with the same survivors "
            "and SSB, so catches and indices differ a little."
        )
        passed = np.clip(spawning - (np.cumsum(lengths) - lengths), 0, lengths)  # (year, season)
        early = np.einsum("fya,fs,ys->ya", f, fishing, passed)
        f = f * (fishing @ lengths)[:, None, None]
        before = ratio(early, f.sum(axis=0)).clip(max=1)
    each = zip(fit.names("fleet", len(f)), f, fit.weights("fleets", len(f)), strict=True)
    return [Fleet(name=name, f=own, landings_weight=weight) for name, own, weight in each], before


def _f_ages(fit: WhamFit, first_age: int, warnings: list[str]) -> Span | None:
    if "Fbar_ages" not in fit.data:
        return None
    ages = (fit.positions(fit.data["Fbar_ages"], fit.age_count) + first_age).tolist()
    span = Span(min(ages), max(ages))
    if sorted(ages) != list(span.values):
        warnings.append(f"The fit averages F over only some of the ages {span}. Here they all count.")
    return span


def _catchabilities(fit: WhamFit) -> list[Floats]:
    """Each index's, by (year, age): its q times the selectivity of the block that each year points to."""
    count, steps, source = fit.data["n_indices"].integer(), np.arange(len(fit.years)), fit.report["q"]
    q = source.numbers(count)[None] if len(source.shape) == 1 else fit.by_year(source, count)
    blocks = np.array([fit.by_age(block) for block in fit.report["selAA"].parts()])
    pointers = fit.by_year(source := fit.data["selblock_pointer_indices"], count)
    if not np.isin(pointers, range(1, len(blocks) + 1)).all():
        raise source.error(
            f"must point to the {len(blocks)} blocks of selectivity. Check that the fit is whole."
        )
    return [q[:, [at]] * blocks[pointers[:, at].astype(int) - 1, steps] for at in range(count)]


def read_surveys(fit: WhamFit, stock: Assessment, warnings: list[str]) -> list[SurveyTotal]:
    data, catchabilities = fit.data, _catchabilities(fit)
    count = len(catchabilities)
    used = fit.by_year(data["use_indices"], count) == 1
    observed = np.where(used, fit.by_year(data["agg_indices"], count), np.nan)
    times = fit.by_year(data["fracyr_indices"], count) + fit.season_starts("index_seasons", count)
    sds = fit.by_year(data["agg_index_sigma"], count)
    if "log_index_sig_scale" in fit.value["parList"]:
        sds = sds * np.exp(fit.parameter("log_index_sig_scale", count)[:count])
    units, weights = data["units_indices"].integers(count), fit.weights("indices", count)
    surveys = []
    for at, name in enumerate(fit.names("index", count)):
        recent = np.flatnonzero(used[:, at])[-_RECENT:]
        if not recent.size:
            warnings.append(f"The index {name} was left out: the fit uses none of its totals.")
            continue
        timing, sd = float(np.median(times[recent, at]).clip(0, 1)), np.sqrt(np.mean(sds[recent, at] ** 2))
        # Selectivity carries any changes of q, and the deaths between the usual time and each year's own.
        late = np.where(used[:, at], times[:, at] - timing, 0.0)[:, None]
        by_age = catchabilities[at] * np.exp(-late * (stock.m + stock.f))
        if np.abs(late).max() > 1e-6:
            warnings.append(
                f"The index {name} is not always taken at {timing:.3g} of the year, as it is here. Its selectivity "
                "makes up the difference."
            )
        surveys.append(
            SurveyTotal(
                name=name,
                timing=timing,
                observed=observed[:, at],
                measures="biomass" if units[at] == _BIOMASS else "numbers",
                selectivity=by_age / by_age.max(),
                weight=weights[at] if units[at] == _BIOMASS else None,
                # The model's q gives an index's median.
                catchability=by_age.max() * np.exp(-fit.setting("bias_correct_oe") * sd**2 / 2),
                sd=sd,
            )
        )
    return surveys
