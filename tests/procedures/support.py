"""Procedures from YAML text, and observations written out in full."""

from pathlib import Path

import numpy as np

from mse.core.exchange import Observations
from mse.core.spec import Span
from mse.procedures import Context, Procedure, ProcedureSpec
from mse.readers.yaml import parse_yaml

nan = np.nan
CONTEXT = Context(("A", "B"), Span(2001, 2020), Span(2021, 2040), ("B0", "Bmsy", "Fmsy", "Umsy", "MSY"))


def build(text, folder=Path(), context=CONTEXT):
    procedure = Procedure(ProcedureSpec.parse(parse_yaml(text, folder / "set.yaml")))
    procedure.check(context)
    return procedure


def observe(tacs=(100,), landings=(90,), year=2021, state=None, area=None, **indices):
    """Each series ends in the year before `year`, and is one row, or a row for each replicate."""
    series = {"tacs": tacs, "landings": landings, **indices}
    series = {name: np.atleast_2d(np.array(values, float)) for name, values in series.items()}
    rows, length = (max(values.shape[axis] for values in series.values()) for axis in (0, 1))
    for name, values in series.items():
        series[name] = np.full((rows, length), nan)
        series[name][:, length - values.shape[1] :] = values
        series[name].flags.writeable = False
    return Observations(
        year=year,
        years=np.arange(year - length, year),
        tacs=series.pop("tacs"),
        landings=series.pop("landings"),
        indices=series,
        area=area,
        state={} if state is None else state,
    )


def tac(text, **observed):
    return build(text).advise(observe(**observed)).tac.tolist()


def loop(procedure, index, years, last_tac=100.0, lag=1):
    """Advice for each of the last `years` years of an index, (replicate, year), with every TAC landed."""
    index = np.atleast_2d(np.array(index, float))
    past = index.shape[1] - years + 1
    tacs, state, advice = np.full((len(index), past), last_tac), {}, []
    for step in range(years):
        seen = index[:, : past + step].copy()
        seen[:, seen.shape[1] + 1 - lag :] = nan
        advice.append(procedure.advise(observe(tacs, tacs, 2021 + step, state, A=seen)))
        tacs = np.column_stack([tacs, advice[-1].tac])
    return advice


def series(advice, detail=None):
    return np.column_stack([each.details[detail] if detail else each.tac for each in advice])
