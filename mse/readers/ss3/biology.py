"""The schedules of natural mortality, weight, fecundity and movement in a Report.sso."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mse.core.arrays import Floats, ratio
from mse.readers.ss3.layout import BENCHMARK, BY_AREA
from mse.readers.ss3.report import Assessment
from mse.readers.ss3.sections import CHECK_FILE

_ROUNDING = 2e-4  # of a sum of products of values printed with six digits
LEAST_MORTALITY = 1e-9  # an operating model needs some
_MOST_AVERAGED = 10  # years
_BY_PATTERN = (
    "yr",
    "seas",
    "area",
    "bio_pattern",
    "sex",
    "settlement",
    "birthseas",
)  # platoons share their M


@dataclass(frozen=True)
class Biology:
    natural_mortality: Floats
    weight: Floats  # at the start of each season
    fecundity: Floats  # what one fish adds to SSB
    unfished_fecundity: Floats  # one row
    rescaled: dict[int, float]  # by year, the factor on any fecundity that did not give the report's own SSB
    retimed: bool  # whether fecundity makes up for deaths before spawning that a model counts otherwise
    movement: dict[tuple[int, int], Floats]  # by source and destination: the share of each season's survivors


def read_biology(source: Assessment) -> Biology:
    layout, weight = source.layout, _weight(source)
    mortality = np.maximum(layout.per_fish(_natural_mortality(source)) * layout.step, LEAST_MORTALITY)
    printed, weight = _fecundity(source, weight, mortality), layout.per_fish(weight)
    fecundity, rescaled = _true_to_ssb(source, printed, weight)
    unfished = printed[0]
    if retimed := source.spawning_delay > 1 or (source.pope and source.spawning_delay > 0):
        fished_factor, unfished_factor = _for_our_timing(source, mortality)
        fecundity, unfished = fecundity * fished_factor, unfished * unfished_factor
    return Biology(mortality, weight, fecundity, unfished, rescaled, retimed, _movement(source))


def biology_at_age(source: Assessment, column: str) -> Floats:
    """One column of the table of the last year's biology, as an array."""
    rows, layout = source.report.table("Biology_at_age*", "morph", "age"), source.layout
    rows = rows.keeping(lambda words: words[0].isdecimal()).where("age", *layout.ages)
    lines: dict[tuple[str, str], list[str]] = {}
    for season, morph, value in zip(*map(rows.text, ("seas", "morph", column)), strict=True):
        lines.setdefault((season, morph), [season, morph]).append(value)
    header = ["seas", "morph", *map(str, layout.ages)]
    by_age = replace(rows, header=header, lines=[(rows.lines[0][0], words) for words in lines.values()])
    return layout.require(layout.grid(by_age, (), undefined=0.0), rows, column)


def _weight(source: Assessment) -> Floats:
    layout, report = source.layout, source.report
    biomass = report.optional_table("BIOMASS_AT_AGE", "yr", "beg/mid")
    if report.optional_table("MEAN_BODY_WT(begin)", "morph", "yr") or not biomass:
        rows = report.table("MEAN_BODY_WT(begin)", "morph", "yr")
        return layout.schedule(rows, "weights", changes_only=True)
    years = [*layout.years, *layout.future, layout.benchmark_year]
    total, fish = (
        layout.grid(each.where("beg/mid", "B"), years, BY_AREA).sum(axis=2, keepdims=True)
        for each in (biomass, source.numbers_table)
    )
    layout.require(total[: len(layout.years)], biomass, "biomass")
    return layout.filled(ratio(total, fish), len(layout.years))


def _natural_mortality(source: Assessment) -> Floats:
    layout, report = source.layout, source.report
    rows = report.table("Natural_Mortality", "bio_pattern", "sex")
    if "yr" in rows.header:
        # With predators, an area 0 has M without them. One version prints two eras in the benchmark's rows.
        lines = [
            (n, [each for each in words if each != "TIME" or "BENCH" not in words]) for n, words in rows.lines
        ]
        rows = replace(rows, lines=lines).keeping(lambda words: (rows.header[0], words[0]) != ("area", "0"))
        return layout.schedule(rows, "M", _BY_PATTERN, changes_only=True)
    # Older versions print one year's M. The Z of their run without fishing tells of the other years.
    single = layout.require(layout.grid(rows, (), _BY_PATTERN), rows, "M")
    if (factor := _yearly_factor(source, single)) is None:
        return layout.filled(single, 1)
    mortality = layout.filled(single * factor, len(layout.years))
    if benchmark := report.optional_table("Natural_Mortality_Bmark", "bio_pattern", "sex"):
        mortality[BENCHMARK] = layout.require(layout.grid(benchmark, (), _BY_PATTERN), benchmark, "M")[0]
    return mortality


def _yearly_factor(source: Assessment, single: Floats) -> Floats | None:
    """Each year's M over the `single` one; None if M never changes."""
    layout = source.layout
    rows = source.report.optional_table("Z_AT_AGE_Annual_1", "yr", "sex")
    # The plus group mixes the two oldest ages, and later settlements enter the youngest within its year.
    first = int(len(layout.seasons) > 1)
    if rows is None or not (ages := layout.ages[first:-2]) or not _may_vary(source):
        return None
    years = [*layout.years, *layout.future, layout.benchmark_year]
    whole = [(n, words[:-2]) for n, words in rows.lines if len(words) == len(rows.header)]
    rows = replace(rows, header=rows.header[:-2], lines=whole)
    yearly = replace(layout, ages=ages).grid(rows, years, _BY_PATTERN)
    yearly[len(layout.years) :] = np.nan  # older versions go on fishing in the forecast
    known = yearly[~np.isnan(yearly).any(axis=(1, 2, 3, 4, 5))]
    if not len(known) or np.allclose(known, known[0], rtol=5 * _ROUNDING):
        return None
    factor = ratio(
        yearly,
        (single * layout.lengths * layout.step).sum(axis=1, keepdims=True)[..., first:-2],
        otherwise=1.0,
    )
    return layout.filled(np.pad(factor, [(0, 0)] * 5 + [(first, 2)], mode="edge"), 1)


def _may_vary(source: Assessment) -> bool:
    """Z also changes with the mix of growth groups and sexes, so the parameters behind M must change too."""
    rows = source.report.optional_table("MGparm_By_Year_after_adjustments", "yr")
    if rows is None or any(label.startswith("M2_pred") for label in source.parameters):
        return True
    rows = rows.where("yr", *source.layout.years)
    names = (name for name in rows.header if name.startswith(("natm", "l_at_", "vonbert")))
    return any(len(set(rows.text(name))) > 1 for name in names)


def _fecundity(source: Assessment, weight: Floats, mortality: Floats) -> Floats:
    """As printed, with any part of SSB that the report does not print by age."""
    layout, season = source.layout, slice(source.spawning_season, source.spawning_season + 1)
    females = replace(layout, morphs=[group[:1] for group in layout.morphs])
    if rows := source.selectivity.where("factor", "Fecund"):
        eggs = females.schedule(rows, "Fecund", ("yr", "morph"))
    else:
        eggs = layout.filled(biology_at_age(source, "mat*fecund")[:, season, :, :, :1], 1)
    is_female = (np.arange(len(layout.morphs[0])) == 0)[:, None]
    fecundity, males = (
        layout.per_fish(eggs * is_female),
        layout.per_fish(weight[:, season] * ~is_female * (np.array(layout.ages) > 0)),
    )
    survival = np.exp(-source.spawning_delay * (mortality[0] * layout.lengths)[season])
    alive = source.unfished_numbers[season] * survival
    ssb0 = float((alive * fecundity[0]).sum())
    if layout.sex_ratio is not None:  # SSB may count a share of the males' weight
        share = round((source.ssb0 - ssb0) / max((alive * males[0]).sum(), 1e-100), 3)
        return np.asarray(fecundity + np.clip(share, 0, 1) * males)
    share = source.parameters.get("FracFemale_GP_1", 1.0)  # a model of one sex may count only the females
    counts_females = layout.sexes == 1 and math.isclose(share * ssb0, source.ssb0, rel_tol=1e-3)
    return fecundity * (share if counts_females else 1.0)


def _true_to_ssb(source: Assessment, printed: Floats, weight: Floats) -> tuple[Floats, dict[int, float]]:
    """The rows that give each year's SSB from its numbers, which are not always those that are printed.

    With empirical weights, and from the last year on, they may be stale. The nearest likely row is then scaled to fit.
    """
    layout, season = source.layout, slice(source.spawning_season, source.spawning_season + 1)
    alive = (source.numbers * np.exp(-source.spawning_delay * source.total_mortality))[:, season]
    empirical = any("wtatage.ss" in words for _, words in source.report.lines("MEAN_BODY_WT(begin)")[:2])
    empirical |= source.report.setting("DEFINITIONS", "Empirical_wt_at_age") == ["1"]
    fecundity, rescaled = printed.copy(), {}
    for row, year in enumerate(layout.simulated):
        # The history counts spawners before that year's recruits arrive, and its first year with unfished ones.
        recruits = 0.0 if row else ratio(source.unfished_numbers, source.numbers[0])[season, ..., :1].mean()
        options = [printed[row], printed[row] * np.where(np.array(layout.ages) > 0, 1.0, recruits)]
        if doubtful := empirical or year >= layout.years[-1]:
            options += _likely_rows(fecundity, weight[:, season], row, min(row, len(layout.years)))
        factors = ratio(source.ssb[row].sum(), np.array([(alive[row] * each).sum() for each in options]))
        misses = np.maximum(np.abs(factors - 1), _ROUNDING)
        best = int(misses.argmin())
        if misses[best] == _ROUNDING:
            fecundity[row] = options[best]
        elif doubtful and factors[best] > 0:
            fecundity[row], rescaled[year] = options[best] * factors[best], float(factors[best])
    return fecundity, rescaled


def _for_our_timing(source: Assessment, mortality: Floats) -> tuple[Floats, Floats]:
    """The run's survival to spawning over an operating model's: a schedule, and the row of the unfished stock.

    A model's fish spawn within their season, and either before or after the whole of a mid-season catch.
    """
    season, delay, time = source.spawning_season, source.spawning_delay, source.spawning_time
    natural = (mortality * source.layout.lengths)[:, [season]]
    total = source.total_mortality[:, [season]]
    fishing = (total - natural[: len(total)]).clip(0)[np.arange(len(natural)).clip(max=len(total) - 1)]
    unfished = np.exp((time - delay) * natural)
    return unfished * np.exp(((time > 0.5 if source.pope else time) - delay) * fishing), unfished[0]


def _likely_rows(fecundity: Floats, weight: Floats, row: int, known: int) -> Iterator[Floats]:
    """What forecasts usually take: an earlier row, or a recent mean. The rows before `known` are the history's."""
    yield from (fecundity[max(row - 1, 0)], fecundity[BENCHMARK])
    for years in range(1, min(known, _MOST_AVERAGED) + 1):
        recent = slice(known - years, known)
        yield fecundity[recent].mean(axis=0)
        yield ratio(fecundity[recent], weight[recent]).mean(axis=0) * weight[row]


def _movement(source: Assessment) -> dict[tuple[int, int], Floats]:
    """The last year's, which is all that is printed. Fish move after any birthday, by the rates of their new age."""
    layout = source.layout
    rows = source.report.optional_table("MOVEMENT", "seas", "minage") if layout.areas > 1 else None
    if not rows:
        return {}
    names = {"gp": "bio_pattern", "morph": "bio_pattern", "source": "from", "dest": "to"}
    rows = replace(rows, header=[names.get(name.removesuffix("_area"), name) for name in rows.header])
    routes: dict[tuple[int, int], Floats] = {}
    for start, end in sorted(set(zip(rows.integers("from"), rows.integers("to"), strict=True))):
        if not 1 <= min(start, end) <= max(start, end) <= layout.areas:
            raise rows.error(f"the model has no area {max(start, end)}. {CHECK_FILE}")
        shares = np.nan_to_num(layout.grid(rows.where("from", start).where("to", end), (), _BY_PATTERN))
        shares[:, -1, ..., :-1] = shares[:, -1, ..., 1:].copy()
        routes[start - 1, end - 1] = shares
    # Rounding may take the sum over 1.
    totals = {start: sum(each for at, each in routes.items() if at[0] == start) for start, _ in routes}
    return {
        (start, end): layout.per_fish(layout.filled(shares / np.maximum(totals[start] * (1 + 1e-8), 1.0), 1))
        for (start, end), shares in routes.items()
        if start != end and shares.any()
    }
