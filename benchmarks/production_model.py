"""Times the production model's refits, and one call of a survey-based procedure, on one core.

    python -m benchmarks.production_model

The stock is a Schaefer one of sablefish's size, with 54 years of history and three indices, and it is fished
under procedures/sablefish.yaml. Only the calls to the procedure are timed.
"""

import time
from typing import Any

import numpy as np

from benchmarks import HALIBUT, ROOT
from mse import Observations
from mse.procedures import Procedure, ProcedureSpec
from mse.readers.yaml import read_yaml
from mse.scenario.load import load_scenario

REPLICATES, PAST, YEARS = 100, 54, 36
MSY, BMSY = 3.6, 50.0
SURVEYED = {"trap_cpue": range(14, 45), "standardized": range(25, 46), "StRS": range(38, PAST + YEARS)}


def refits(procedure: Procedure) -> tuple[float, int]:
    """CPU seconds, and the number of fits that failed."""
    random, shape = np.random.default_rng(1), (REPLICATES, PAST + YEARS)
    landings, indices = np.full(shape, np.nan), {name: np.full(shape, np.nan) for name in SURVEYED}
    biomass, seconds, failed = np.full(REPLICATES, 2 * BMSY), 0.0, 0
    state: dict[str, Any] = {}
    for year in range(PAST + YEARS):
        landings[:, year] = 0.09 * min(year / 15, 1) * biomass
        if year >= PAST:
            seen = Observations(
                year=year,
                years=np.arange(year),
                indices={name: index[:, :year] for name, index in indices.items()},
                landings=landings[:, :year],
                tacs=landings[:, :year],
                state=state,
            )
            started = time.process_time()
            advice = procedure.advise(seen)
            seconds += time.process_time() - started
            landings[:, year] = np.minimum(advice.tac, 0.5 * biomass)
            failed += int(advice.details["fit_failed"].sum())
        for name, years in SURVEYED.items():
            if year in years:
                indices[name][:, year] = biomass * random.lognormal(0, 0.2, REPLICATES)
        production = MSY * biomass / BMSY * (2 - biomass / BMSY)
        biomass = (biomass + production - landings[:, year]) * random.lognormal(0, 0.05, REPLICATES)
    return seconds, failed


def survey_call(replicates: int = 1000, calls: int = 5000) -> float:
    """CPU microseconds for a call of the articulated halibut procedure."""
    procedure = load_scenario(HALIBUT).procedures["HSfix_artic1.2Fmsy_sl81_keep170"]
    series = np.random.default_rng(1).lognormal(np.log(130), 0.5, (replicates, 80))[:, :60]
    seen = Observations(
        year=60, years=np.arange(60), indices={"HSfix": series}, landings=series, tacs=series * 20
    )
    procedure.advise(seen)
    started = time.process_time()
    for _ in range(calls):
        procedure.advise(seen)
    return (time.process_time() - started) / calls * 1e6


def main() -> None:
    sablefish = Procedure(ProcedureSpec.parse(read_yaml(ROOT / "procedures" / "sablefish.yaml")["current"]))
    refits(sablefish)  # compiles, or loads the cache
    seconds, failed = min(refits(sablefish) for _ in range(3))
    print(f"{REPLICATES} replicates x {YEARS} years of refits: {seconds:.3f} s; {failed} failed")
    print(f"one year of a survey-based procedure on 1,000 replicates: {survey_call():.0f} microseconds")


if __name__ == "__main__":
    main()
