"""A Stock Synthesis model on its draws, whether by MCMC or from the normal approximation.

The draws give M, the spawner-recruit parameters, recruits and SSB, and perhaps selectivity and the last numbers at
age. A draw's history is either replayed from its recruits, or tied to its SSB in every year.
"""

import re
from typing import Any

import numpy as np

from mse.core.arrays import Floats, ratio
from mse.core.errors import InputError, Place, counted, first_few, option
from mse.importers.comparison import compare, refuse_if_far
from mse.importers.ss3.approximation import OF_NO_USE
from mse.importers.ss3.cohorts import Cohorts
from mse.importers.ss3.fleets import Fleets
from mse.importers.ss3.recruitment import best_recruitment, curve_labels, recruitment
from mse.importers.ss3.schedules import ScheduleWriter
from mse.importers.ss3.selectivity import OwnSelectivity
from mse.importers.ss3.stock import WAITING_MORTALITY
from mse.readers.ss3.posterior import MEND, Posterior
from mse.readers.ss3.run import Run
from mse.readers.tables.layout import MOST_CELLS

_BY_ALPHA = 10  # the number of the spawner-recruit function that has no R0 and steepness of its own
_DECIMALS = 5  # of a multiple of the best fit's numbers
_COLUMNS = {"r0": "R0", "steepness": "h", "sd": "sigma_R"}
_IN_RECRUITS = re.compile(r"SR_(regime|R1|envlink)|Recr(Dev|_Cycle)|\w+_(RecrDev|InitAge)_")
# What an estimated parameter is of. The first that matches applies.
_KINDS = {
    "M": r"NatM|M2_",
    "stock-recruit curve": r"SR_",
    "selectivity": r"Size|SzSel|Age(Sel|Spline|_(infl|95|Dbl))|Retain|DiscMort|sigmasel|.*_ARDEV",
    "distribution of recruits": r"RecrDist",
    "movement": r"Move",
    "initial F": r"InitF",
    "growth": r"",
}


class DrawWriter:
    def __init__(
        self,
        writer: ScheduleWriter,
        run: Run,
        posterior: Posterior,
        selectivities: dict[int, OwnSelectivity],
        *,
        tied: bool,
    ) -> None:
        self._writer, self._run, self._posterior, self._tied = writer, run, posterior, tied
        self._mortality, self._selectivities = run.biology.natural_mortality, selectivities
        self._source, self._files = writer.source, writer.files
        self._columns: dict[str, Floats] = {}
        self._used: set[str] = set()
        self._m_ratios = self._mortality_ratios()  # (draw, sex, 1)
        best = run.settlement.unfished.sum(axis=(0, 1, 2)) / run.spawn_recruit.r0
        self._by_sex = self._numbers_per_recruit(best)
        self._at_start = self._by_sex.sum(axis=1)
        self._cohorts = Cohorts(run, self._m_ratios, (self._by_sex / best)[..., None])
        own_r0 = np.exp(self._value("SR_LN(R0)")) * np.ones(posterior.count)
        self._own_r0 = (
            posterior.quantity("recr_virgin") if run.spawn_recruit.function == _BY_ALPHA else own_r0
        )
        self._growth = self._for_growth() if tied else np.ones(posterior.count)
        self._files.put(
            "draws", "draws.csv", "A name where a number could stand, such as R0, is one of its columns."
        )

    def _value(self, label: str) -> Any:
        """A parameter's draws if it was estimated, or else its fixed value."""
        self._used.add(label)
        return self._posterior.parameters.get(label, self._source.parameter(label))

    def _column(self, name: str, values: Any) -> Any:
        """What to write in the YAML: a single value itself, or the name of a new column of draws.csv."""
        if not np.ndim(values):
            return float(values) if isinstance(values, float) else values
        self._columns[name] = values
        return name

    def _mortality_ratios(self) -> Floats:
        """Each draw's M over the best fit's, where one parameter a sex sets its level in all growth patterns."""
        source, ratios = self._source, np.ones((self._posterior.count, self._source.layout.sexes, 1))
        female, male, others = (
            [label for label in source.parameters if re.fullmatch(rf"NatM_.*{whose}", label)]
            for whose in ("Fem_GP_1", "Mal_GP_1", r"_GP_(?!1$)\d+")
        )
        # Another pattern's parameter of 0 stands for the first pattern's M.
        apart = any(source.parameters[label] or label in self._posterior.parameters for label in others)
        if len(female) != 1 or apart or not source.parameter(female[0]) > 0:
            return ratios
        ratios *= np.reshape(self._value(female[0]) / source.parameter(female[0]), (-1, 1, 1))
        if len(male) == 1 and source.layout.sexes == 2:
            best, own = source.parameter(male[0]), self._mortality[..., 1, :] / source.layout.step
            offset = np.allclose(
                self._mortality[0, ..., 1, :], self._mortality[0, ..., 0, :] * np.exp(best), 1e-3
            )
            if not offset and 0.99 * own.min() <= best <= 1.01 * own.max():
                ratios[:, 1, 0] = self._value(male[0]) / best
            else:  # the males' parameter is a log offset from the females'
                ratios[:, 1, 0] *= np.exp(self._value(male[0]) - best)
        return ratios

    def _numbers_per_recruit(self, best: Floats) -> Floats:
        """(draw, sex): fish at the start of a season per recruit. Over 1 in all if recruits are counted later."""
        if abs(best.sum() - 1) < 1e-3:
            return np.tile(best / best.sum(), (len(self._m_ratios), 1))
        females = self._source.parameters.get("FracFemale_GP_1", 0.5)
        shares = np.array([females, 1 - females] if len(best) == 2 else [1.0])
        return np.asarray(shares * (best / shares) ** self._m_ratios[..., 0])

    def _for_growth(self) -> Floats:
        """The factor on each draw's fish that gives its own B0, although they grow as in the best fit."""
        run, theirs = self._run, self._posterior.quantity("ssb_virgin")
        ours = run.source.ssb0 * self._own_r0 / run.spawn_recruit.r0 * self._cohorts.ssb_per_recruit
        refuse_if_far([compare("SSB0", ours, theirs, must_match=True)], MEND, Place(self._posterior.path))
        return theirs / ours

    def write_mortality(self) -> None:
        best, sexes = self._mortality, self._files.sexes
        if (self._m_ratios == 1).all():
            self._writer.schedule(("natural_mortality",), best, waiting=WAITING_MORTALITY)
            return
        levels = np.maximum(best[0, 0, 0, 0, :, -1:], 1e-9)
        names = ["M"] if len(sexes) == 1 else [f"M_{sex}" for sex in sexes]
        for sex, name in enumerate(names):
            self._column(name, self._m_ratios[:, sex, 0] * levels[sex])
        level = names[0] if len(sexes) == 1 else dict(zip(sexes, names, strict=True))
        self._writer.schedule(
            ("natural_mortality",),
            best / levels,
            wrap=lambda shape: level if shape == 1 else {"product": [level, shape]},
            waiting=WAITING_MORTALITY,
        )

    def write_recruitment(self) -> None:
        r0 = self._own_r0 * self._growth * self._at_start
        section = recruitment(self._run, self._value, r0, self._posterior.quantity("ssb_virgin"))
        if self._run.spawn_recruit.function == _BY_ALPHA:
            self._used -= set(curve_labels(self._run)[1:])
        if "female_share" in section and np.ptp(females := self._by_sex[:, 0] / self._at_start) > 1e-9:
            section["female_share"] = females
        self._files.put(
            "recruitment", {key: self._column(_COLUMNS.get(key, key), each) for key, each in section.items()}
        )

    def finish(self, fleets: Fleets, removals: dict[str, str]) -> None:
        """Comes after the best fit's changes for the projection and the reference points."""
        self._write_benchmark_curve()
        self._write_selectivity(fleets)
        self._files.put("history", *(self._tied_history if self._tied else self._replayed_history)(removals))
        self._files.series("draws", "draw", range(1, self._posterior.count + 1), self._columns)
        self._warn_of_best_fit([fleets.fishing[number].name for number in self._selectivities])

    def _write_benchmark_curve(self) -> None:
        """Where the benchmark has a curve of its own, each draw's departs from it as it does from the history's."""
        changes = self._writer.periods["reference_points"].get("with", {})
        for key, best in best_recruitment(self._run).items():
            if (path := f"recruitment.{key}") in changes and (
                name := _COLUMNS.get(key, key)
            ) in self._columns:
                own = self._columns[name] * changes[path] / best
                changes[path] = self._column(f"{name}_benchmark", own.clip(0.201, 1) if name == "h" else own)

    def _write_selectivity(self, fleets: Fleets) -> None:
        writer, selectivities = self._writer, self._selectivities
        for number, own in selectivities.items():
            keys = ("fleets", fleets.fishing[number].name, "selectivity")
            writer.change_by_draw("projection", keys, own.projection)
            writer.change_by_draw("reference_points", keys, own.reference_points)
        alone = len(fleets.fishing) == 1 and not self._source.layout.divided
        if selectivities and alone and "f_ages" not in self._files.values["fishing"]:
            # A draw's mean over years may peak under 1. Its forecast still applies the benchmark's multiplier.
            self._files.put(
                ("fishing", "f_is_multiplier"), True, "F multiplies selectivity, as in the source."
            )

    def _replayed_history(self, removals: dict[str, str]) -> tuple[dict[str, Any], str]:
        files, posterior, lag = self._files, self._posterior, self._files.ages[0]
        cohorts = (self._own_r0 * self._at_start)[:, None, None] * self._first_cohorts()
        spawned = [posterior.quantity(f"recr_{year}") * self._at_start for year in files.years]
        recruits = np.column_stack([*[cohorts[:, 0, 0]] * lag, *spawned])[:, : len(files.years)]
        history: dict[str, Any] = {
            **removals,
            "initial_recruits": files.quantity("initial_recruits", cohorts[:, None]),
            "recruits": files.quantity("recruits", recruits[:, :, None, None]),
        }
        comment = "Each draw is replayed with the source's dead catch."
        if (last := self._last_numbers()) is None:
            files.warnings.append(
                "There are no numbers at age in a posterior_vectors.sso, so each draw's projection starts from its "
                "replayed history."
            )
            return history, comment
        history["numbers"] = {"years": files.years.stop, "at_age": last}
        return history, f"{comment} Its projection then starts from its own numbers at age."

    def _tied_history(self, removals: dict[str, str]) -> tuple[dict[str, Any], str]:
        run, files, years = self._run, self._files, self._files.years
        if self._posterior.count > (most := MOST_CELLS // ((len(years) + 1) * (len(files.ages) + 2)) - 1):
            raise InputError(
                f"a table can hold this stock's numbers in {most:,} draws. Take fewer.", option("draws")
            )
        # A table must cover every year that is given, even the one whose block replaces it.
        last = self._last_numbers()
        given = range(years.start, years.stop + (last is not None))
        rows = np.arange(len(given)).clip(max=len(years) - 1)
        factors = [
            self._writer.quantity("numbers", run.settlement.numbers[rows, None], years=given, keep_axes=True),
            files.quantity("numbers_by_draw", self._multiples()[:, rows, None], years=given),
            files.quantity("survivorship_by_draw", self._cohorts.survivorship[:, None], rounding=1e-5),
        ]
        at_age: dict[str, Any] = {"product": [each for each in factors if each != 1]}
        comment = (
            "Each year starts from the best fit's numbers, scaled to give each draw its own recruits and SSB."
        )
        if last is not None:
            at_age = {"blocks": {years.start: at_age, years.stop: last}}
            comment += " Its projection starts from its own numbers at age."
        return {**removals, "numbers": {"years": [given[0], given[-1]], "at_age": at_age}}, comment

    def _multiples(self) -> Floats:
        """Of the best fit's numbers, (draw, year, age)."""
        run, years = self._run, self._files.years
        level = self._growth * self._own_r0 / run.spawn_recruit.r0
        first = level[:, None] * (self._first_cohorts() / self._best_first_cohorts())[:, 0]
        spawned = [self._growth * self._recruits_over_best(year) for year in years]
        recruits = np.column_stack([*[first[:, 0]] * self._files.ages[0], *spawned])
        ssb = np.column_stack([ssb_by_draw(self._posterior, year) for year in years])
        multiples = self._cohorts.multiples(first, recruits, ssb / run.source.ssb[: len(years)].sum(axis=1))
        return multiples.round(_DECIMALS).clip(10.0**-_DECIMALS)

    def _recruits_over_best(self, year: int) -> Floats:
        """Those spawned in that year. If starter.ss leaves it out of the output, they follow R0 and its deviation."""
        source, posterior = self._source, self._posterior
        if f"recr_{year}" in posterior.derived:
            best = self._run.spawn_recruit.realised[year - self._files.years[0]]
            return posterior.quantity(f"recr_{year}") / float(best)
        labels = (label for label in posterior.parameters if label.endswith(f"_RecrDev_{year}"))
        deviation = sum(posterior.parameters[label] - source.parameters[label] for label in labels)
        return np.asarray(self._own_r0 / self._run.spawn_recruit.r0 * np.exp(deviation))

    def _last_numbers(self) -> Any:
        """A table of each draw's own in the year after the history, if the output has them with their recruits."""
        run, source, given, year = (
            self._run,
            self._source,
            self._posterior.last_numbers,
            len(self._files.years),
        )
        if given is None or not (
            source.layout.forecast or (not source.layout.divided and given[..., 0].all())
        ):
            return None
        numbers = given[:, :, None]
        if source.layout.divided:
            # Growth groups keep the best fit's shares, and so do the recruits that settle later in the year.
            best = source.numbers[year, 0].sum(axis=1, keepdims=True)
            later = self._recruits_over_best(self._files.years.stop - self._files.ages[0])
            multiples = np.where(best > 0, ratio(numbers, best), later.reshape(-1, 1, 1, 1, 1))
            numbers = run.settlement.numbers[year] * multiples
        scale = self._growth
        if self._tied and not spawns_late(run):
            ssb = (numbers * run.biology.fecundity[year, 0]).sum(axis=(1, 2, 3, 4))
            scale = ssb_by_draw(self._posterior, self._files.years.stop) / ssb
            scale = np.where(np.isnan(scale), self._growth, scale)
        numbers = numbers * scale.reshape(-1, 1, 1, 1, 1)
        by_part = np.moveaxis(numbers, 0, 2)[None, :, :, :, None]
        return self._files.quantity("last_numbers", by_part, parts=self._writer.parts, keep_axes=True)

    def _best_first_cohorts(self) -> Floats:
        """(sex, age): the share of R0 that, under M alone, leaves the first year's numbers."""
        settlement, unfished = self._run.settlement, self._source.unfished_numbers[0].sum(axis=(0, 1))
        relative = ratio(settlement.numbers[0].sum(axis=(0, 1)), unfished, otherwise=1.0)
        relative[:, 0] = settlement.numbers[0, ..., 0].sum() / settlement.unfished.sum()
        return np.maximum(relative, 1e-12)

    def _first_cohorts(self) -> Floats:
        """Likewise by draw, as shares of its own R0."""
        source, posterior = self._source, self._posterior
        unfished, equilibrium = (
            each[0].sum(axis=(0, 1)) for each in (source.unfished_numbers, source.equilibrium_numbers)
        )
        cohorts = np.tile(self._best_first_cohorts(), (posterior.count, 1, 1))
        # MCMC gives every estimated deviation the whole bias adjustment, and not the best fit's ramp.
        adjustment = np.square(self._value("SR_sigmaR")) / 2 * (self._run.spawn_recruit.function != 4)
        for label, values in posterior.parameters.items():
            match = re.fullmatch(r"\w+_InitAge_(\d{1,4})", label)
            if match and int(match[1]) in source.layout.ages:
                age = int(match[1]) - source.layout.ages.start
                if posterior.mcmc:
                    fished = ratio(equilibrium[:, age], unfished[:, age], otherwise=1.0)
                    cohorts[:, :, age] = np.outer(np.exp(values - adjustment), fished)
                else:
                    cohorts[:, :, age] *= np.exp(values - source.parameters[label])[:, None]
        return cohorts

    def _warn_of_best_fit(self, own_selectivity: list[str]) -> None:
        unused = [
            label
            for label in self._posterior.parameters
            if label not in self._used and not OF_NO_USE.match(label) and not _IN_RECRUITS.match(label)
        ]
        found = {next(kind for kind, start in _KINDS.items() if re.match(start, label)) for label in unused}
        if not found:
            return
        *others, final = (kind for kind in _KINDS if kind in found)
        text = (
            f"Every draw has the best fit's {', '.join(others)}{' and ' * bool(others)}{final}, whatever the "
            f"uncertainty of {counted(len(unused), 'estimated parameter')} (first {unused[0]})."
        )
        if own_selectivity:
            text += (
                f" The exception is the selectivity of {first_few(own_selectivity, 10)}, which is each draw's own in "
                "the projection and the reference points."
            )
        if self._tied:
            text += " What they do to B0 and to past SSB is in each draw's numbers of fish."
        self._files.warnings.append(text)


def ssb_by_draw(posterior: Posterior, year: int) -> Floats:
    """NaN if starter.ss leaves that year out of the output."""
    if f"ssb_{year}" in posterior.derived or f"recr_{year}" in posterior.derived:
        return posterior.quantity(f"ssb_{year}")
    return np.full(posterior.count, np.nan)


def spawns_late(run: Run) -> bool:
    """Whether a year's SSB depends on its own catch."""
    return bool(run.source.spawning_time or run.source.spawning_season)
