"""The fleets of a Stock Synthesis model: their gear, catches and shares."""

from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from mse.core.arrays import Floats
from mse.importers.model_files import safe_names
from mse.importers.ss3.releases import Releases, releases
from mse.importers.ss3.schedules import ScheduleWriter, part_names
from mse.readers.ss3.benchmark import read_f_basis
from mse.readers.ss3.fleets import BYCATCH, IN_NUMBERS, PREDATOR, Fishery
from mse.readers.ss3.run import Run

_SHARE_YEARS = 3


@dataclass(frozen=True)
class Fleet:
    name: str
    fishery: Fishery
    releases: Releases | None
    in_numbers: bool
    fixed_f: Floats | None  # by season, for a bycatch fleet whose F does not follow the others'

    @property
    def removals(self) -> Floats:
        """(year, season) through the history and the forecast, in the units that the source counts."""
        return self.fishery.catches["dead(n)" if self.in_numbers else "dead(b)"]

    @property
    def landed(self) -> tuple[Floats, Floats]:
        """Selectivity and weight of what is kept."""
        if self.releases is None:
            return self.fishery.selectivity, self.fishery.weight
        return self.fishery.selectivity * self.releases.retention, self.releases.landed_weight

    @property
    def dead(self) -> tuple[Floats, Floats]:
        """Numbers and weight that die for each fish in the sea, at a rate of 1."""
        kept, weight = self.landed
        if self.releases is None:
            return kept, kept * weight
        lost = (self.fishery.selectivity - kept) * self.releases.mortality
        return kept + lost, kept * weight + lost * self.releases.discard_weight


class Fleets:
    def __init__(self, run: Run) -> None:
        self._run, self._history = run, len(run.source.layout.years)
        in_use = [*chain(*part_names(run.source.layout).values()), "season", "area", "assumed"]
        names = safe_names((each.name for each in run.definitions.values()), in_use)
        self.names = dict(zip(run.definitions, names, strict=True))
        self.fishing = {
            each.number: Fleet(
                name=self.names[each.number],
                fishery=each,
                releases=releases(run, each) if each.forecast_at_age else None,
                in_numbers=run.definitions[each.number].catch_units == IN_NUMBERS,
                fixed_f=self._fixed_f(each),
            )
            for each in run.fisheries
        }
        self.under_tac = [fleet for fleet in self.fishing.values() if fleet.fixed_f is None]

    @property
    def last_catch(self) -> float:
        return float(
            sum(fleet.fishery.catches["dead(b)"][self._history - 1].sum() for fleet in self.under_tac)
        )

    def write(self, writer: ScheduleWriter) -> dict[str, str]:
        """Writes `fishing` and `fleets`. Returns any key of `history` that names their catches."""
        files, seasons = writer.files, writer.parts["season"]
        comment = "A TAC counts landings and dead discards, as the source's MSY does."
        files.put("fishing", self._fishing(), comment)
        catches = np.array([fleet.fishery.catches["dead(b)"][: self._history] for fleet in self.under_tac])
        recent = np.flatnonzero(catches.sum(axis=(0, 2)))[-_SHARE_YEARS:]
        totals = catches[:, recent].sum(axis=(1, 2))
        shares = {
            fleet.name: float(each) for fleet, each in zip(self.under_tac, totals / totals.sum(), strict=True)
        }
        years = f"{files.years[recent[0]]}-{files.years[recent[-1]]}"
        files.put("fleets", {}, f"The shares of the TAC are those of the dead catch in {years}.")
        tables = {}
        for in_numbers, name in ((False, "removals"), (True, "removals_in_numbers")):
            columns = {
                f.name: f.removals[: self._history]
                for f in self.fishing.values()
                if f.in_numbers == in_numbers
            }
            if columns:
                tables[in_numbers] = files.series(
                    name, "year", files.years, columns, seasons * (len(seasons) > 1)
                )
        for fleet in self.fishing.values():
            keys, by_season = ("fleets", fleet.name), fleet.fishery.catches["dead(b)"][recent].sum(axis=0)
            if fleet.fixed_f is None:
                files.put((*keys, "share"), shares[fleet.name])
            else:
                comment = "A bycatch fleet, which fishes outside the TAC at the F of the source's benchmark."
                files.put((*keys, "unreported"), {"f": float(fleet.fixed_f.sum())}, comment)
                by_season = fleet.fixed_f
            if len(seasons) > 1 and by_season.any():
                files.put((*keys, "seasons"), season_shares(seasons, by_season))
            if self._run.source.layout.areas > 1:
                files.put((*keys, "areas"), [writer.parts["area"][fleet.fishery.area]])
            if fleet.in_numbers:
                history = {"removals": {"table": tables[True], "column": fleet.name}, "in_numbers": True}
                files.put(
                    (*keys, "history"), history, "The source counts this catch in fish. TACs are in weight."
                )
            _write_gear(writer, fleet)
        files.warnings += self._warnings(shares)
        return {"removals": tables[False]} if False in tables else {}

    def _fixed_f(self, fishery: Fishery) -> Floats | None:
        """The report does not say whether a bycatch fleet's F is set. If it is, the forecast has the benchmark's."""
        definitions, rate = self._run.definitions, fishery.benchmark_rate
        directed = (each for each in self._run.fisheries if definitions[each.number].fleet_type != BYCATCH)
        if definitions[fishery.number].fleet_type != BYCATCH or rate is None or not rate.any():
            return None
        if not any(each.catches["dead(b)"][: self._history].any() for each in directed):
            return None
        return rate if np.allclose(fishery.rate[self._history :][-1:], rate, rtol=1e-3) else None

    def _fishing(self) -> dict[str, Any]:
        source, basis = self._run.source, read_f_basis(self._run.source)
        fishing: dict[str, Any] = {"equation": "pope" if source.pope else "baranov", "tac_on": "removals"}
        highest = max(
            (each.rate * each.selectivity[: len(each.rate)].max(axis=(2, 3, 4, 5)).clip(1)).max()
            for each in self._run.fisheries
        )
        if not source.pope and highest > 2.5:
            fishing["max_rate"] = float(np.ceil(1.2 * highest))
        if basis and basis.kind in ("weighted", "unweighted"):
            fishing["f_ages"] = [basis.ages[0], basis.ages[-1]]
        elif basis and basis.kind == "sum" and not source.pope:
            fishing["f_is_multiplier"] = True
        elif len(self.under_tac) < len(
            self.fishing
        ):  # the highest F might be the bycatch's, whatever the TAC
            selected = sum(
                fleet.dead[0][self._history - 1].sum(axis=(0, 1, 2, 3)) for fleet in self.under_tac
            )
            ages = np.array(source.layout.ages)[selected >= np.max(selected) / 2]
            fishing["f_ages"] = [int(ages[0]), int(ages[-1])]
        return fishing

    def _warnings(self, shares: dict[str, float]) -> list[str]:
        kinds = {self.names[number]: each.fleet_type for number, each in self._run.definitions.items()}
        groups = {
            "{} is a bycatch fleet in the source. Here it takes a share of the TAC, like the others.": [
                name for name, share in shares.items() if share and kinds[name] == BYCATCH
            ],
            "The report lacks the yearly retention at age of {}. The forecast's was shifted to give each year's "
            "share of landings.": [
                fleet.name for fleet in self.fishing.values() if fleet.releases and fleet.releases.approximate
            ],
            "The predation by {} is part of natural mortality here, and does not respond to the stock.": [
                name for name, kind in kinds.items() if kind == PREDATOR
            ],
        }
        return [text.format(", ".join(names)) for text, names in groups.items() if names]


def season_shares(seasons: list[str], amounts: Floats) -> dict[str, float]:
    return dict(zip(seasons, (amounts / amounts.sum()).tolist(), strict=True))


def _write_gear(writer: ScheduleWriter, fleet: Fleet) -> None:
    keys, own = ("fleets", fleet.name), fleet.releases
    writer.schedule((*keys, "selectivity"), fleet.fishery.selectivity)
    writer.schedule((*keys, "weight"), fleet.landed[1])
    if own:
        writer.schedule((*keys, "discard_weight"), own.discard_weight)
        writer.schedule((*keys, "retention"), own.retention)
        writer.schedule((*keys, "release_mortality", "proportion"), own.mortality)
