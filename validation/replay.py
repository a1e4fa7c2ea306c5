"""An operating model's history and reference points, draw by draw, as a run gives them."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

import mse


@dataclass(frozen=True)
class Replay:
    """Each table has a row for each draw, in the order of the model's draws."""

    ssb: pd.DataFrame  # by year of the history
    next_ssb: pd.Series  # in the year after the last
    legal_biomass: pd.Series  # in the last year
    points: pd.DataFrame


def replay(model: Path) -> Replay:
    draws = int(mse.reference_points(model).table()["draws"].max())
    scenario = {
        "operating_models": {"model": str(model)},
        "procedures": {"no_fishing": {"rule": {"constant_catch": 0}}},
        "projection": {"years": 1, "replicates": draws, "store": "all"},
    }
    with tempfile.TemporaryDirectory() as scratch:
        results = mse.run(scenario, Path(scratch, "run"), deterministic=True, workers=1, report=False)
        points = results.reference_points().set_index("replicate").sort_values("draw")
        history = results.history(["ssb", "legal_biomass"]).pivot(index="replicate", columns="year")
        history = history.loc[points.index]  # a run need not take the draws in their order
        return Replay(
            history["ssb"],
            results.trajectories("ssb").set_index("replicate")["ssb"].loc[points.index],
            history["legal_biomass"].iloc[:, -1],
            points,
        )
