"""A Stock Synthesis model on its MCMC draws.

The draws give M, the spawner-recruit parameters, recruits and the last numbers at age. Growth and selectivity
by draw are not in the output, so they stay the best fit's, except where `selectivity` can work it out.
"""

import re
from typing import Any

import numpy as np

from mse.core.arrays import Floats, ratio
from mse.importers.comparison import CLOSE, TOLERANCE, Comparison, ReplayedModel, compare
from mse.importers.ss3 import selectivity
from mse.importers.ss3.checks import ROUGH
from mse.importers.ss3.fleets import Fleets
from mse.importers.ss3.recruitment import recruitment
from mse.importers.ss3.schedules import ScheduleWriter
from mse.importers.ss3.stock import WAITING_MORTALITY
from mse.readers.ss3.benchmark import read_proxy_spr
from mse.readers.ss3.posterior import Posterior
from mse.readers.ss3.run import Run

_ACCOUNTED_FOR = re.compile(r"Iter|Objective|SR_|.*(RecrDev|InitAge|ForeRecr|Impl_err)_|.*Q_|.*\[")


class DrawWriter:
    def __init__(self, writer: ScheduleWriter, run: Run, posterior: Posterior) -> None:
        self._writer, self._run, self._posterior = writer, run, posterior
        self._mortality = run.biology.natural_mortality
        self._source, self._files = writer.source, writer.files
        self._columns: dict[str, Floats] = {}
        self._used: set[str] = set()
        self._own_selectivity: list[str] = []
        self._m_ratios = self._mortality_ratios()  # (draw, sex, 1)
        self._by_sex = self._numbers_per_recruit()
        self._at_start = self._by_sex.sum(axis=1)
        self._r0 = np.exp(self._value("SR_LN(R0)")) * self._at_start
        self._files.put(
            "draws", "draws.csv", "A name where a number could stand, such as R0, is one of its columns."
        )

    def _value(self, label: str) -> Any:
        """A parameter's draws if it was estimated, or else its fixed value."""
        columns = self._posterior.draws.columns
        self._used.add(label)
        return columns[label] if label in columns else self._source.parameter(label)

    def _column(self, name: str, values: Any) -> Any:
        """What to write in the YAML: a single value itself, or the name of a new column of draws.csv."""
        if not np.ndim(values):
            return float(values) if isinstance(values, float) else values
        self._columns[name] = values
        return name

    def _mortality_ratios(self) -> Floats:
        """Each draw's M over the best fit's, where one parameter a sex sets its level."""
        source, ratios = self._source, np.ones((self._posterior.draws.count, self._source.layout.sexes, 1))
        female, male = (
            [label for label in source.parameters if re.fullmatch(rf"NatM_.*{sex}_GP_1", label)]
            for sex in ("Fem", "Mal")
        )
        if len(female) != 1 or not source.parameter(female[0]) > 0:
            return ratios
        ratios *= np.reshape(self._value(female[0]) / source.parameter(female[0]), (-1, 1, 1))
        if len(male) == 1 and source.layout.sexes == 2:
            best, own = source.parameter(male[0]), self._mortality[..., 1, :]
            offset = np.allclose(own[0], self._mortality[0, ..., 0, :] * np.exp(best), rtol=1e-3)
            if not offset and 0.99 * own.min() <= best <= 1.01 * own.max():
                ratios[:, 1, 0] = self._value(male[0]) / best
            else:  # the males' parameter is a log offset from the females'
                ratios[:, 1, 0] *= np.exp(self._value(male[0]) - best)
        return ratios

    def _numbers_per_recruit(self) -> Floats:
        """(draw, sex): fish at the start of the year per recruit. Over 1 in all if recruits are counted later."""
        source = self._source
        best = self._run.settlement.unfished.sum(axis=(0, 1, 2)) / self._run.spawn_recruit.r0
        if abs(best.sum() - 1) < 1e-3:
            return np.tile(best / best.sum(), (len(self._m_ratios), 1))
        females = source.parameters.get("FracFemale_GP_1", 0.5)
        shares = np.array([females, 1 - females] if len(best) == 2 else [1.0])
        return np.asarray(shares * (best / shares) ** self._m_ratios[..., 0])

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
        section = recruitment(self._run, self._value, self._r0, self._posterior.quantity("ssb_virgin"))
        if "female_share" in section and np.ptp(females := self._by_sex[:, 0] / self._at_start) > 1e-9:
            section["female_share"] = females
        names = {"r0": "R0", "steepness": "h", "sd": "sigma_R"}
        self._files.put(
            "recruitment", {key: self._column(names.get(key, key), each) for key, each in section.items()}
        )

    def write_selectivity(self, fleets: Fleets) -> None:
        source = self._source
        known = (source.layout.years, source.parameters, source.bounds(), self._posterior.draws.columns)
        for number, fleet in fleets.fishing.items() if not source.layout.divided else ():
            if rows := selectivity.by_draw(number, fleet.fishery.selectivity[:, 0, 0, 0], *known):
                self._own_selectivity.append(fleet.name)
                keys = ("fleets", fleet.name, "selectivity")
                self._writer.change_by_draw("projection", keys, rows[0][:, None, None])
                self._writer.change_by_draw("reference_points", keys, rows[1][:, None, None])
        if (
            self._own_selectivity
            and len(fleets.fishing) == 1
            and "f_ages" not in self._files.values["fishing"]
        ):
            # A draw's mean over years may peak under 1. Its forecast still applies the benchmark's multiplier.
            self._files.put(
                ("fishing", "f_is_multiplier"), True, "F multiplies selectivity, as in the source."
            )

    def write_history(self, removals: dict[str, str]) -> None:
        files, posterior, lag = self._files, self._posterior, self._files.ages[0]
        cohorts = self._first_cohorts()
        spawned = [posterior.quantity(f"recr_{year}") * self._at_start for year in files.years]
        recruits = np.column_stack([*[cohorts[:, 0, 0]] * lag, *spawned])[:, : len(files.years)]
        history: dict[str, Any] = {
            **removals,
            "initial_recruits": files.quantity("initial_recruits", cohorts[:, None]),
            "recruits": files.quantity("recruits", recruits[:, :, None, None]),
        }
        comment = "Each draw is replayed with the source's dead catch."
        if posterior.last_numbers is None:
            files.warnings.append(
                "There are no numbers at age in a posterior_vectors.sso, so each draw's projection starts from its "
                "replayed history."
            )
        else:
            last = files.quantity("last_numbers", posterior.last_numbers[:, None], keep_axes=True)
            history["numbers"] = {"years": files.years.stop, "at_age": last}
            comment += " Its projection then starts from its own numbers at age."
        files.put("history", history, comment)
        files.series("draws", "draw", range(1, posterior.draws.count + 1), self._columns)
        fixed = [name for name in posterior.draws.columns if name in self._source.parameters]
        if fixed := [name for name in fixed if name not in self._used and not _ACCOUNTED_FOR.match(name)]:
            files.warnings.append(
                f"Every draw has the best fit's growth, selectivity and initial F, although {len(fixed)} more "
                f"parameters (first {fixed[0]}) differ between the source's draws."
                + "".join(
                    f" Only in the projection and reference points does {name} have each draw's own selectivity."
                    for name in self._own_selectivity
                )
            )

    def _first_cohorts(self) -> Floats:
        """(draw, sex, age): the recruitment that, under M alone, leaves the first year's numbers."""
        source = self._source
        columns, settlement = self._posterior.draws.columns, self._run.settlement
        unfished, equilibrium = (
            each[0].sum(axis=(0, 1)) for each in (source.unfished_numbers, source.equilibrium_numbers)
        )
        relative = ratio(settlement.numbers[0].sum(axis=(0, 1)), unfished, otherwise=1.0)
        relative[:, 0] = settlement.numbers[0, ..., 0].sum() / settlement.unfished.sum()
        cohorts = self._r0[:, None, None] * np.maximum(relative, 1e-12)
        # MCMC gives every estimated deviation the whole bias adjustment, and not the best fit's ramp.
        adjustment = np.square(self._value("SR_sigmaR")) / 2 * (self._run.spawn_recruit.function != 4)
        for label in columns:
            match = re.fullmatch(r"\w+_InitAge_(\d{1,4})", label)
            if match and int(match[1]) in source.layout.ages:
                age = int(match[1]) - source.layout.ages.start
                fished = ratio(equilibrium[:, age], unfished[:, age], otherwise=1.0)
                cohorts[:, :, age] = np.outer(self._r0 * np.exp(columns[label] - adjustment), fished)
        return np.asarray(cohorts)


def compare_draws(model: ReplayedModel, run: Run, posterior: Posterior) -> list[Comparison]:
    source, years = run.source, run.source.layout.years
    ssb = np.column_stack([posterior.quantity(f"ssb_{year}") for year in years])
    following, msy, bmsy = (
        posterior.quantity(name) if name in posterior.derived else None
        for name in (f"ssb_{years.stop}", "msy", "ssb_msy")
    )
    # With late spawning, the next SSB depends on the forecast's catch, which differs by draw.
    late = bool(source.spawning_time or source.spawning_season)
    catch = sum(each.catches["dead(b)"][len(years) :][:1].sum() for each in run.fisheries) * late
    same = read_proxy_spr(source) is None
    note = "" if same else " (the source's is a proxy)"
    return [
        compare("SSB0", model.points["B0"], posterior.quantity("ssb_virgin"), CLOSE, must_match=True),
        compare(
            "SSB",
            model.history("ssb"),
            ssb,
            TOLERANCE,
            years=years,
            must_match=posterior.last_numbers is None,
        ),
        compare(
            f"SSB in {years.stop}",
            model.next_ssb(catch),
            following,
            ROUGH if late else CLOSE,
            must_match=not late,
        ),
        compare(f"MSY{note}", model.points["MSY"], msy, TOLERANCE if same else None),
        compare(f"SSB at MSY{note}", model.points["Bmsy"], bmsy, ROUGH if same else None),
    ]
