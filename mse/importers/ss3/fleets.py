"""The fleets of a Stock Synthesis model: their gear, catches, shares and benchmark effort."""

from dataclasses import dataclass

import numpy as np

from mse.core.arrays import Floats
from mse.importers.model_files import safe_names
from mse.importers.ss3.releases import Releases, releases
from mse.importers.ss3.schedules import ScheduleWriter
from mse.readers.ss3.fleets import (
    BYCATCH,
    PREDATOR,
    Fishery,
    FleetDefinition,
    read_definitions,
    read_fisheries,
    read_yield_profile,
)
from mse.readers.ss3.layout import BENCHMARK, HISTORY
from mse.readers.ss3.report import Assessment
from mse.readers.ss3.sections import CHECK_FILE

_SHARE_YEARS = 3
_PASSES = 30


@dataclass(frozen=True)
class Fleet:
    name: str
    fishery: Fishery
    releases: Releases | None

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
    def __init__(self, source: Assessment) -> None:
        self.source = source
        self.definitions: dict[int, FleetDefinition] = read_definitions(source)
        names = safe_names(each.name for each in self.definitions.values())
        self.names = dict(zip(self.definitions, names, strict=True))
        self.fishing: dict[int, Fleet] = {}
        for fishery in read_fisheries(source):
            if fishery.number not in self.names:
                raise source.report.error(f"DEFINITIONS has no fleet {fishery.number}. {CHECK_FILE}")
            own = releases(source, fishery) if fishery.forecast_at_age else None
            self.fishing[fishery.number] = Fleet(self.names[fishery.number], fishery, own)
        self._removals = {fleet.name: fleet.fishery.catches["dead(b)"] for fleet in self.fishing.values()}

    def write(self, writer: ScheduleWriter) -> str:
        """Writes `fishing` and `fleets`. Returns the file name of the table of removals."""
        files, source = writer.files, self.source
        fishing: dict[str, str | float] = {
            "equation": "pope" if source.pope else "baranov",
            "tac_on": "removals",
        }
        highest = max(
            (f.fishery.rate * f.dead[0][HISTORY].max(axis=(1, 2)).clip(1)).max()
            for f in self.fishing.values()
        )
        if not source.pope and highest > 2.5:
            fishing["max_rate"] = float(np.ceil(1.2 * highest))
        files.put("fishing", fishing, "A TAC counts landings and dead discards, as the source's MSY does.")
        catches = np.array(list(self._removals.values()))
        recent = np.flatnonzero(catches.sum(axis=0))[-_SHARE_YEARS:]
        shares = catches[:, recent].sum(axis=1) / catches[:, recent].sum()
        years = f"{files.years[recent[0]]}-{files.years[recent[-1]]}"
        files.put("fleets", {}, f"The shares of the TAC are those of the dead catch in {years}.")
        for (number, fleet), share in zip(self.fishing.items(), shares, strict=True):
            keys, own = ("fleets", fleet.name), fleet.releases
            files.put((*keys, "share"), float(share))
            writer.schedule((*keys, "selectivity"), fleet.fishery.selectivity)
            writer.schedule((*keys, "weight"), fleet.landed[1])
            if own:
                writer.schedule((*keys, "discard_weight"), own.discard_weight)
                writer.schedule((*keys, "retention"), own.retention)
                writer.schedule((*keys, "release_mortality", "proportion"), own.mortality)
            if share and self.definitions[number].fleet_type == BYCATCH:
                files.warnings.append(
                    f"{fleet.name} is a bycatch fleet in the source. Here it takes a share of the TAC, like the others."
                )
        files.warnings += self._warnings(dict(zip(self.fishing, shares, strict=True)))
        return files.series("removals", "year", files.years, self._removals)

    def _warnings(self, shares: dict[int, float]) -> list[str]:
        groups = {
            "The source counts the catch of {} in numbers. Here catches and TACs are its weight.": [
                number
                for number, share in shares.items()
                if share and self.definitions[number].catch_units == "2"
            ],
            "The report lacks the yearly retention at age of {}. The forecast's was shifted to give each year's "
            "share of landings.": [
                number
                for number, fleet in self.fishing.items()
                if fleet.releases and fleet.releases.approximate
            ],
            "The predation by {} is part of natural mortality here, and does not respond to the stock.": [
                number for number, each in self.definitions.items() if each.fleet_type == PREDATOR
            ],
        }
        return [
            text.format(", ".join(self.names[number] for number in numbers))
            for text, numbers in groups.items()
            if numbers
        ]

    def effort(self, warnings: list[str]) -> dict[str, float] | None:
        """The fleets' relative F in the source's benchmark."""
        if len(self.fishing) == 1:
            return None
        rates = np.array([fleet.fishery.benchmark_rate or 0.0 for fleet in self.fishing.values()])
        if not rates.any() and (profile := read_yield_profile(self.source, list(self.fishing))):
            rates = self._rates_for_catches(*profile)
        if not rates.sum() > 0:
            warnings.append(
                "The report does not give the fleets' relative F in its benchmark, so the reference points here "
                "hold their shares of the catch."
            )
            return None
        return dict(zip(self._removals, (rates / rates.sum()).round(6).tolist(), strict=True))

    def _rates_for_catches(self, multiplier: float, catches: Floats) -> Floats:
        """The rates, summing to `multiplier`, whose equilibrium catches are in proportion to `catches`."""
        source = self.source
        deaths, weights = (
            np.array([fleet.dead[i][BENCHMARK] for fleet in self.fishing.values()]) for i in (0, 1)
        )
        mortality = np.maximum(source.natural_mortality[BENCHMARK], 1e-9)
        rates = np.zeros(len(catches))
        for _ in range(_PASSES):
            fishing = np.einsum("f,fsa->sa", rates, deaths)
            total = mortality + (-np.log(np.maximum(1 - fishing, 1e-9)) if source.pope else fishing)
            alive = source.unfished_numbers[:, :1] * np.exp(total - np.cumsum(total, axis=1))
            alive[:, -1] /= -np.expm1(-total[:, -1])
            exposed = alive * (np.exp(-mortality / 2) if source.pope else -np.expm1(-total) / total)
            rates = catches / np.maximum((weights * exposed).sum(axis=(1, 2)), 1e-100)
            rates *= multiplier / rates.sum()
        return rates
