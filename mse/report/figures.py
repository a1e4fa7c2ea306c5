"""Each of the report's figures as a function that returns a matplotlib figure."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Protocol

from matplotlib.figure import Figure

from mse.core.errors import InputError, Place
from mse.report.drawing import curves, performance, through_time
from mse.report.drawing.canvas import styled
from mse.report.drawing.selection import Drawn, NothingToDraw, Selection
from mse.report.study import Study
from mse.results.folder import ResultFolder

__all__ = [
    "catch",
    "catch_by_model",
    "control_rules",
    "convergence",
    "exploitation_rate",
    "kobe",
    "release",
    "ssb",
    "ssb_by_model",
    "trade_offs",
    "yield_curve",
    "zones",
]
_Names = str | Sequence[str] | None
DRAWINGS: dict[str, Callable[[Selection], Drawn]] = {}  # in the page's order


class _Results(Protocol):
    """`mse.Results`, which lies in a layer above this one."""

    _stored: ResultFolder


class _Function(Protocol):
    def __call__(
        self,
        results: _Results,
        *,
        operating_model: _Names = None,
        procedure: _Names = None,
        language: str = "en",
    ) -> Figure: ...


def _figure(name: str, draw: Callable[[Selection], Drawn], summary: str) -> _Function:
    def function(
        results: _Results, *, operating_model: _Names = None, procedure: _Names = None, language: str = "en"
    ) -> Figure:
        if not hasattr(results, "_stored"):
            raise InputError("give a Results, such as mse.Results(folder).", Place("results"))
        try:
            with styled():
                return draw(Selection(Study(results._stored, language), operating_model, procedure)).figure
        except NothingToDraw as why:
            raise InputError(f"cannot draw {name}: {why}", Place(results._stored.path)) from None

    function.__name__ = function.__qualname__ = name
    function.__doc__ = f"{summary}\n\nName models or procedures to choose which are shown."
    DRAWINGS[name] = draw
    return function


trade_offs = _figure("trade_offs", performance.trade_offs, "Each metric against catch, with the frontier.")
ssb = _figure("ssb", partial(through_time.fans, variable="ssb"), "SSB through history and projection.")
catch = _figure(
    "catch", partial(through_time.fans, variable="landings"), "Landings through history and projection."
)
exploitation_rate = _figure(
    "exploitation_rate",
    partial(through_time.fans, variable="exploitation_rate"),
    "The exploitation rate through history and projection.",
)
zones = _figure(
    "zones", through_time.zones, "The chance of the critical, cautious and healthy zones by year."
)
kobe = _figure("kobe", through_time.kobe, "SSB and fishing pressure relative to their MSY levels.")
ssb_by_model = _figure(
    "ssb_by_model", partial(through_time.across_models, variable="ssb"), "Median SSB in each operating model."
)
catch_by_model = _figure(
    "catch_by_model",
    partial(through_time.across_models, variable="landings"),
    "Median landings in each model.",
)
control_rules = _figure("control_rules", curves.control_rules, "Each distinct control rule.")
release = _figure("release", curves.release, "The probability of release at age.")
yield_curve = _figure("yield_curve", curves.yield_curve, "Equilibrium yield against F and SSB.")
convergence = _figure("convergence", performance.convergence, "Metrics against the number of replicates.")
