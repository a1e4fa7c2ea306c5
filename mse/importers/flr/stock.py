"""An FLStock as an assessment at age."""

from dataclasses import replace

import numpy as np

from mse.core.arrays import Flags, Floats
from mse.core.spec import Span
from mse.importers.at_age.assessment import Assessment, Fleet
from mse.importers.flr.pooling import pooled
from mse.importers.flr.quant import range_entry
from mse.importers.flr.slots import Slots
from mse.readers.series.key_columns import in_runs

_SLOTS = {
    "numbers": "stock.n",
    "m": "m",
    "weight": "stock.wt",
    "maturity": "mat",
    "spawning_time": "m.spwn",
    "spawning_time_fishing": "harvest.spwn",
    "f": "harvest",
    "landed_fraction": "landings.n",
    "landings_weight": "landings.wt",
    "discard_weight": "discards.wt",
}
_UNITS = {-3: "g", 0: "kg", 3: "t", 6: "kt"}  # by the power of ten of their kilograms
_MOST_MISFIT = (
    1.25  # the usual ratio of the recorded catch to the one that numbers and F give, or its inverse
)


def read_stock(slots: Slots, warnings: list[str]) -> Assessment:
    numbers, (f, fishing_time) = slots["stock.n"], _fishing(slots, warnings)
    f[:, :, _history_length(slots, warnings) :] = np.nan  # which the builder leaves out, with a warning
    kept, landed, discarded = _catch(slots)
    tables = {key: slots[_SLOTS[key]] for key in ("m", "weight", "maturity", "spawning_time")}
    if np.isnan(tables["maturity"][..., 0]).all() and not np.isnan(numbers[..., 0]).all():
        tables["maturity"][..., 0] = 0.0
        warnings.append(
            f"Age {slots.ages[0]} has no maturity. It is taken to be immature, as in FLR's ssb()."
        )
    tables |= {"numbers": numbers, "spawning_time_fishing": fishing_time}
    stock = pooled(
        [
            Assessment(
                title="FLStock",
                place=slots.stock.place,
                places={key: slots.quants[name].value.place for key, name in _SLOTS.items()},
                years=slots.years,
                ages=slots.ages,
                fleets=[
                    Fleet(
                        name="fishery",
                        f=f[part],
                        landed_fraction=kept[part],
                        landings_weight=landed[part],
                        discard_weight=discarded[part],
                    )
                ],
                **{key: values[part] for key, values in tables.items()},
            )
            for part in range(slots.parts)
        ]
    )
    if slots.parts > 1:
        warnings.append(
            f"The stock's {slots.parts} units and areas are joined into one, with the same SSB and catch in every "
            "year. Their mix at each age is then fixed, so B0, MSY and projections at another F are approximate."
        )
    if slots.mislabelled:
        warnings.append(
            f"The unit of {', '.join(sorted(slots.mislabelled))} is not that of stock.wt, but the values are alike, so "
            "they were not converted. One of the units is wrong: check the model's 'units'."
        )
    _check_catch(slots, stock, warnings)
    return replace(
        stock,
        plus_group=_has_plus_group(slots, stock, warnings),
        f_ages=_f_ages(slots, warnings),
        units=_biomass_unit(slots, warnings),
        ssb=ssb_of(slots),
    )


def ssb_of(slots: Slots) -> Floats:
    """(iteration, year), as FLR's ssb() defines it, over the ages that have mature fish."""
    fished = np.nan_to_num(slots["harvest"]) * slots["harvest.spwn"]
    escaping = 1 - fished if slots.quants["harvest"].unit == "hr" else np.exp(-fished)
    numbers, mature = slots["stock.n"], slots["mat"]
    spawners = numbers * escaping * np.exp(-slots["m"] * slots["m.spwn"]) * slots["stock.wt"] * mature
    none = (mature == 0) | (numbers == 0) | np.isnan(numbers * mature).all(axis=2, keepdims=True)
    return np.asarray(np.where(none, 0.0, spawners).sum(axis=(0, 3)))


def _fishing(slots: Slots, warnings: list[str]) -> tuple[Floats, Floats]:
    """F, and its share before spawning."""
    quant, harvest, before = slots.quants["harvest"], slots["harvest"], slots["harvest.spwn"]
    if quant.unit not in ("f", "hr", ""):
        raise quant.value.error(f'has the unit \'{quant.unit}\'. In R, set units(harvest(x)) to "f" or "hr".')
    if not quant.unit:
        warnings.append("The stock's harvest has no unit, and is taken to be F.")
    harvest = np.where(np.isnan(harvest) & _unfished(slots), 0.0, harvest)
    if quant.unit != "hr":
        return harvest, before
    if (harvest >= 1).any():
        raise quant.value.error(f"holds a harvest rate of {np.nanmax(harvest):g}. Each must be below 1.")
    warnings.append(
        "The stock's harvest rates, H, are imported as F = -log(1 - H), which leaves the same survivors and SSB. "
        "Results and rules are in F, and catches follow Baranov's equation."
    )
    f = -np.log1p(-harvest)
    return f, np.where(f > 0, -np.log1p(-harvest * before) / f, before)


def _unfished(slots: Slots) -> Flags:
    """Ages of which none was caught, in the years that have F at other ages."""
    catch = slots["catch.n"]
    never = np.isnan(catch).all(axis=2, keepdims=True) & np.isnan(slots["harvest"]).all(axis=2, keepdims=True)
    return np.asarray(((catch == 0) | never) & (slots["harvest"] > 0).any(axis=3, keepdims=True))


def _history_length(slots: Slots, warnings: list[str]) -> int:
    """A stock that was extended for a forecast has F, but not all its numbers, in years beyond the assessment."""
    numbers = slots["stock.n"]
    lacking = np.isnan(numbers) & ~np.isnan(numbers).all(axis=2, keepdims=True)
    lacking[..., 0] &= ~(slots["catch.n"] > 0).any(
        axis=(0, 1, 3)
    )  # the builder assumes a fished year's recruits
    assessed = ~lacking.any(axis=(0, 1, 3)) & (numbers > 0).any(axis=(0, 1, 3))
    length = int(np.flatnonzero(assessed).max(initial=0)) + 1
    caught = np.any([(slots[name] > 0).any(axis=(0, 1, 3)) for name in ("catch.n", "landings.n")], axis=0)
    fished = np.asarray((slots["harvest"] > 0).any(axis=(0, 1, 3)))
    if caught.any() and (after := int(np.flatnonzero(caught)[-1]) + 1) < length and fished[after]:
        warnings.append(
            f"The stock has no catches for {in_runs(slots.years[after:length])}. The history ends in "
            f"{slots.years[after]}, with the stock's F for that year. If you know the TAC that is in force, give it "
            "as 'last_tac'."
        )
        return after + 1
    return length


def _catch(slots: Slots) -> tuple[Floats, Floats, Floats]:
    """The landed fraction, and the weights of landings and of discards. Each is NaN where it is not known."""
    landings, discards = slots.converted("landings.n"), slots.converted("discards.n")
    # A weight of zero stands for an age of which none was caught.
    catch, landed, discarded = (
        np.where((weight := slots.converted(f"{name}.wt")) > 0, weight, np.nan)
        for name in ("catch", "landings", "discards")
    )
    if not (discards > 0).any():
        weight = np.where(np.isnan(catch), landed, catch)
        return np.ones_like(weight), weight, weight
    # Either part is often left empty, as at the ages or in the years that have none.
    whole = slots.converted("catch.n")
    discards = np.where(np.isnan(discards), np.maximum(whole - landings, 0), discards)
    landings = np.where(np.isnan(landings), np.maximum(whole - discards, 0), landings)
    landed = np.where(np.isnan(landed), catch, landed)
    return landings / (landings + discards), landed, np.where(np.isnan(discarded), catch, discarded)


def _check_catch(slots: Slots, stock: Assessment, warnings: list[str]) -> None:
    recorded = slots.converted("catch.n").sum(axis=0)
    both = np.array(np.broadcast_arrays(recorded, stock.killed_by(stock.fleets[0]))) * stock.weight
    totals = np.where(np.isfinite(both).all(axis=0), both, 0.0).sum(axis=3)
    if (known := (totals > 0).all(axis=0)).any():
        usual = float(np.median(totals[0][known] / totals[1][known]))
        if not 1 / _MOST_MISFIT < usual < _MOST_MISFIT:
            warnings.append(
                f"The stock's catch.n is usually {usual:.3g} times the catch that its numbers and F give, which is "
                "the one that the model takes. Check the units, and whether the assessment scales its catches."
            )


def _has_plus_group(slots: Slots, stock: Assessment, warnings: list[str]) -> bool:
    """Many stocks that have one do not say so, so the numbers decide where `range` is silent."""
    known = np.flatnonzero(~np.isnan(stock.numbers).all(axis=(0, 1)))
    if len(known) < 2 or range_entry(slots.stock, "plusgroup") == slots.ages[last := known[-1]]:
        return True
    survivors, oldest = stock.alive(1, 1)[:, :-1], stock.numbers[:, 1:, last]
    without, with_one = (
        np.abs(np.log(oldest / survivors[..., last - 1 : stop].sum(axis=2))) for stop in (last, last + 1)
    )
    if has_one := bool((with_one < without).sum() > (without < with_one).sum()):
        warnings.append(
            f"The stock's range does not make age {slots.ages[last]} a plus group, but its numbers show that it is "
            "one. It is imported as one."
        )
    return has_one


def _f_ages(slots: Slots, warnings: list[str]) -> Span | None:
    """As FLR's fbar() takes them: within the stock's ages, which also stand for any that is missing."""
    given = np.array([range_entry(slots.stock, name) for name in ("minfbar", "maxfbar")])
    ends = (slots.ages[0], slots.ages[-1])
    span = Span(*(int(age) for age in np.where(np.isnan(given), ends, given).clip(*ends)))
    if list(span) != given.tolist():
        warnings.append(
            f"The stock's minfbar and maxfbar are not both among its ages. Ages {span} stand for them."
        )
    return span


def _biomass_unit(slots: Slots, warnings: list[str]) -> str | None:
    numbers, weight = slots.quants["stock.n"], slots.quants["stock.wt"]
    if numbers.count and weight.kilograms:
        kilograms = numbers.count * weight.kilograms
        return _UNITS.get(round(np.log10(kilograms)), f"{kilograms / 1000:g} t")
    if numbers.unit or weight.unit:
        warnings.append(
            f"The units of stock.n ({numbers.unit or 'none'}) and stock.wt ({weight.unit or 'none'}) do not give a "
            "known unit of biomass. Check the model's 'units'."
        )
    return None
