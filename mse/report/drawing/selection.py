"""Which models, areas and procedures the figures show: as many as stay legible, unless the user chooses."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from mse.report.series import StockSeries
from mse.report.shortlist import tiers
from mse.report.study import Study, View
from mse.results.stored_model import StoredModel

_PROCEDURES = 20
_PANELS = 24
_ROWS = 6
_ACROSS = 4  # procedures, where each of several areas needs a row


class Drawn(NamedTuple):
    figure: Figure
    title: str
    caption: str


class NothingToDraw(Exception):
    """The message says why, in the report's language."""


class Selection:
    def __init__(
        self,
        study: Study,
        models: str | Iterable[str] | None = None,
        procedures: str | Iterable[str] | None = None,
        *,
        titled: bool = True,
    ) -> None:
        """The page gives each figure a heading of its own, so there they are not `titled`."""
        self.study, self.words, self.titled = study, study.words, titled
        self.chosen_views = [
            study.views[name] for name in study.chosen("operating model", models, study.views)
        ]
        self.chosen_procedures = study.chosen("procedure", procedures, study.procedures)
        self.view: View = self.chosen_views[0] if self.chosen_views else study.main_view
        self._stored: dict[str, StoredModel] = {}

    @cached_property
    def ranked(self) -> list[str]:
        return self.chosen_procedures or [name for tier in tiers(self.study, self.view) for name in tier]

    def leading(self, most: int) -> list[str]:
        """The most promising, in the scenario's order. A tier that does not fit is sampled over its range of catch."""
        names: list[str] = []
        for tier in tiers(self.study, self.view):
            places = np.linspace(0, len(tier) - 1, min(most - len(names), len(tier)))
            names += [tier[round(place)] for place in places]
        return self.chosen_procedures[:most] or sorted(names, key=self.study.rows.__getitem__)

    @cached_property
    def procedures(self) -> list[str]:
        areas = len(self.study.models[self.view.models[0]]["areas"])
        return self.chosen_procedures or self.leading(
            _ACROSS * max(_ROWS // (areas + 1), 1) if areas else _PROCEDURES
        )

    @cached_property
    def models(self) -> list[str]:
        """A set stands for its models, of which the heaviest come first."""
        if self.chosen_views and all(view.kind == "model" for view in self.chosen_views):
            return [view.name for view in self.chosen_views]
        weights = {
            name: weight
            for each in self.study.manifest["sets"].values()
            for name, weight in each["weights"].items()
        }
        pool = [name for view in self.chosen_views or self.study.views.values() for name in view.models]
        order = sorted(
            dict.fromkeys(pool), key=lambda name: -weights.get(name, 0) * (name in self.view.models)
        )
        rows = np.cumsum([len(self.study.models[name]["areas"]) + 1 for name in order])
        room = int((rows <= min(_PANELS // max(len(self.procedures), 1), _ROWS)).sum())
        return [name for name in self.study.models if name in order[: max(room, 1)]]

    def stored(self, model: str) -> StoredModel:
        if model not in self._stored:
            self._stored[model] = self.study.results.model(model)
        return self._stored[model]

    @cached_property
    def stocks(self) -> list[StockSeries]:
        return [
            StockSeries(self.study, self.stored(model), area)
            for model in self.models
            for area in (None, *self.study.models[model]["areas"])
        ]

    def ran(self, model: str, procedures: Sequence[str] | None = None) -> list[str]:
        failed = self.study.views[model].failed
        return [
            name for name in (self.procedures if procedures is None else procedures) if name not in failed
        ]

    def heading(self, stock: StockSeries) -> str:
        """Over a stock's panels, where there are several."""
        parts = [self.study.views[stock.model.name].label] if len(self.models) > 1 else []
        if stock.model.entry["areas"]:
            parts.append(self._area_title(stock) if stock.area else self.words("All areas"))
        return " · ".join(parts)

    def _area_title(self, stock: StockSeries) -> str:
        """A group says which areas it adds up, since they have panels too."""
        groups = self.study.manifest["scenario"]["operating_models"][stock.model.name].get("tac_areas")
        members = groups.get(stock.area, ()) if isinstance(groups, dict) else ()
        return f"{stock.area} ({' + '.join(members)})" if set(members) - {stock.area} else str(stock.area)

    def subtitle(self, models: Sequence[str] | None = None, scope: str = "") -> str:
        """The models and the number of replicates, so that a figure still says them when it is pasted elsewhere."""
        _, study, models = self.words, self.study, models or self.models
        if not scope and len(models) == 1:
            scope = study.views[models[0]].label
        elif not scope:
            scope = _("{count} operating models", count=len(models))
            scope += f" ({status})" if (status := study.status(models)) else ""
        replicates = _.plural("{count} replicate", "{count} replicates", study.replicates)
        if study.manifest["scenario"]["projection"]["deterministic"]:
            replicates += ", " + _("deterministic")
        return f"{scope} · {replicates}"

    def left_out(self) -> str:
        _, study, parts = self.words, self.study, []
        if len(self.procedures) < len(study.procedures) - len(self.view.failed):
            shown, total = len(self.procedures), _.number(len(study.procedures))
            parts.append(_("The panels show {shown} of the {total} procedures.", shown=shown, total=total))
            if not self.chosen_procedures:
                parts.append(
                    _("Those that pass and are unbeaten were chosen first, from low catches to high.")
                )
        if len(self.models) < len(study.models):
            parts.append(
                _(
                    "Of the {total} operating models, the panels cover {names}.",
                    total=len(study.models),
                    names=_.listed(self.models),
                )
            )
        return " ".join(parts)
