"""A stored run as the report sees it: its views, names, units and numbers, in one language."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

from mse.core.arrays import Floats
from mse.core.errors import Place, unknown
from mse.core.spec import Span
from mse.metrics.captions import N_, caption, is_amount, is_effort, objective_caption
from mse.metrics.sets import worst_case
from mse.metrics.spec import MEASURES_OF_VARIATION
from mse.report.caveats import EVENTS, EVENTS_UNDER_EFFORT, STATUSES, Caveat
from mse.report.language import decimals_to_show, language_of
from mse.results.folder import ResultFolder
from mse.results.tables import FAILED

_CATCHES = ("landings", "tac", "reported_landings", "removals")
_ROLES = {"reference": N_("reference set"), "robustness": N_("robustness set")}


class Check(NamedTuple):
    """One procedure against one objective."""

    objective: str
    metric: str
    value: float
    se: float
    sense: str
    limit: float
    met: bool
    close: bool


@dataclass(frozen=True)
class View:
    """What one performance table covers: a model, a weighted set, or a set's worst case."""

    name: str
    kind: Literal["model", "set", "worst"]
    models: tuple[str, ...]
    title: str
    status: str  # empty if its models are assessed
    unit: str
    values: Floats  # (procedure, metric)
    errors: Floats
    checks: dict[str, list[Check]]  # by procedure
    failed: frozenset[str]

    @property
    def label(self) -> str:
        return f"{self.title} ({self.status})" if self.status else self.title


class Study:
    def __init__(self, results: ResultFolder, language: str = "en") -> None:
        self.results, self.manifest, self.words = results, results.manifest, language_of(language)
        self.models: dict[str, dict[str, Any]] = self.manifest["operating_models"]
        self.procedures: list[str] = list(self.manifest["procedures"])
        self.metrics, self.objectives = results.scorer.metrics, results.scorer.objectives
        self.replicates: int = self.manifest["scenario"]["projection"]["replicates"]
        self.yardsticks = [name for name in self.procedures if self.sees_truth(name)]
        self.failed_anywhere = {name for names in self.manifest["failures"].values() for name in names}
        self.rows = {name: row for row, name in enumerate(self.procedures)}
        self.columns = {name: column for column, name in enumerate(self.metrics)}

    @cached_property
    def views(self) -> dict[str, View]:
        """Reference sets first, then models, then robustness sets. The first is the main view."""
        _, sets = self.words, self.manifest["sets"]
        planned: dict[str, list[tuple[str, Any, list[str], str]]] = {
            "reference": [],
            "models": [(name, "model", [name], name) for name in self.models],
            "robustness": [],
        }
        for name, each in sets.items():
            role, models = _(_ROLES[each["role"]]), list(each["weights"])
            planned[each["role"]] += [
                (name, "set", models, _("{name}: {role}, weighted", name=name, role=role)),
                (worst_case(name), "worst", models, _("{name}: {role}, worst case", name=name, role=role)),
            ]
        checks: dict[str, dict[str, list[Check]]] = {}
        for model, procedure, *rest in self.results.objectives.itertuples(index=False):
            checks.setdefault(model, {}).setdefault(procedure, []).append(Check(*rest))
        tables = dict(iter(self.results.performance.groupby("operating_model", sort=False)))
        views = {}
        for name, kind, models, title in (each for group in planned.values() for each in group):
            values, errors = self._matrices(tables[name])
            failed = frozenset(each for model in models for each in self.manifest["failures"].get(model, ()))
            views[name] = View(
                name,
                kind,
                tuple(models),
                title,
                self.status(models),
                self.unit(models),
                values,
                errors,
                checks.get(name, {}),
                failed,
            )
        return views

    def _matrices(self, rows: Any) -> tuple[Floats, Floats]:
        shape = (len(self.procedures), len(self.metrics))
        return rows["value"].to_numpy().reshape(shape), rows["se"].to_numpy().reshape(shape)

    @property
    def main_view(self) -> View:
        return next(iter(self.views.values()))

    def chosen(self, kind: str, names: str | Iterable[str] | None, known: Iterable[str]) -> list[str]:
        """The user's choice in the user's order; empty if there is none."""
        names, known = [names] if isinstance(names, str) else list(names or ()), list(known)
        for name in names:
            if name not in known:
                raise unknown(kind, name, known, Place(self.results.path))
        return list(dict.fromkeys(names))

    def status(self, models: Iterable[str]) -> str:
        found = {self.models[model]["status"] for model in models}
        return ", ".join(self.words(each.label) for status, each in STATUSES.items() if status in found)

    def unit(self, models: Iterable[str]) -> str:
        return "/".join(dict.fromkeys(self.models[model]["units"]["biomass"] for model in models))

    def has_stock_recruit(self, model: str) -> bool:
        """If recruitment never falls with SSB, MSY lies at a tiny stock and would make any stock look healthy."""
        recruitment = self.manifest["scenario"]["operating_models"][model].get("recruitment") or {}
        return bool(recruitment.get("curve") != "mean")

    @cached_property
    def setting_effort(self) -> list[str]:
        """The procedures that set effort in place of a TAC, in any area. A plug-in shows it by having no TAC."""
        tacs = [
            name
            for name, spec in self.metrics.items()
            if spec.variable == "tac"
            and spec.method != "mean_when"
            and not (spec.relative_to or spec.also or spec.area)
        ]
        return [
            name
            for name, stored in self.results.procedures.items()
            if stored.sets_effort
            or (
                stored.has_plugin
                and any(
                    math.isnan(self.value(self.views[model], name, metric))
                    for model in self.models
                    for metric in tacs
                    if name not in self.views[model].failed
                )
            )
        ]

    def caveat(self, event: str, procedure: str) -> Caveat:
        events = EVENTS_UNDER_EFFORT if procedure in self.setting_effort else EVENTS
        return Caveat(*map(self.words, events[event])) if event in events else Caveat(event, event)

    def sees_truth(self, procedure: str) -> bool:
        return bool(self.manifest["procedures"][procedure]["sees_truth"])

    def factors(self, procedure: str) -> dict[str, str]:
        return dict(self.manifest["procedures"][procedure]["factors"])

    def label(self, procedure: str) -> str:
        return (
            procedure + " (" + self.words("sees the truth") + ")" if self.sees_truth(procedure) else procedure
        )

    @cached_property
    def events(self) -> dict[tuple[str, str], dict[str, float]]:
        """The share of years with each event, by model and procedure."""
        shares: dict[tuple[str, str], dict[str, float]] = {}
        for model, procedure, event, share, *_ in self.results.diagnostics.itertuples(index=False):
            if event != FAILED:
                shares.setdefault((model, procedure), {})[event] = share
        return shares

    def event_remarks(self, view: View, procedure: str) -> list[str]:
        """Fallbacks and shortfalls in a few words. For a set, the share is that of its worst model."""
        _, shares = self.words, dict[str, float]()
        for model in view.models:
            for event, share in self.events.get((model, procedure), {}).items():
                shares[event] = max(share, shares.get(event, 0.0))
        form = (
            N_("{event} in {share} of years")
            if view.kind == "model"
            else N_("{event} in up to {share} of years")
        )
        return [
            _(
                form,
                event=self.caveat(event, procedure).label,
                share=_.percent(share, up=view.kind != "model"),
            )
            for event, share in shares.items()
        ]

    @cached_property
    def by_area(self) -> dict[str | None, dict[str, str]]:
        """The metrics of the whole stock (None) and of each area, each with its name without the area."""
        groups: dict[str | None, dict[str, str]] = {None: {}}
        for name, spec in self.metrics.items():
            short = name.removesuffix(f"[{spec.area}]")
            groups.setdefault(spec.area if short != name else None, {})[name] = short
        return groups

    @cached_property
    def catch_metric(self) -> str | None:
        return self._first_of_catch(("mean", "sum"))

    @cached_property
    def stability_metric(self) -> str | None:
        return self._first_of_catch(MEASURES_OF_VARIATION)

    def _first_of_catch(self, statistics: tuple[str, ...]) -> str | None:
        """The first metric that is one of these statistics of the whole stock's catch."""
        catches = [name for name in _CATCHES if name != "tac" or not self.setting_effort]
        for name, spec in self.metrics.items():
            if spec.variable in catches and spec.method in statistics and not spec.area:
                return name
        return None

    def value(self, view: View, procedure: str, metric: str) -> float:
        return float(view.values[self.rows[procedure], self.columns[metric]])

    def amount(self, view: View, procedure: str, metric: str) -> str:
        """With its unit, where it has one."""
        unit = self.metric_unit(metric, view)
        text = self.value_text(metric, self.value(view, procedure, metric), self.decimals(metric, view))
        return f"{text}\xa0{unit}" if unit == view.unit else text

    def takes_no_catch(self, view: View, procedure: str) -> bool:
        metric = self.catch_metric
        return metric is not None and self.value(view, procedure, metric) == 0

    def metric_unit(self, metric: str, view: View) -> str:
        spec, _ = self.metrics[metric], self.words
        if spec.is_probability:
            return _("probability")
        if spec.method == "years_until":
            return _("years")
        if spec.method == "aav" or spec.relative_to is not None:
            return _("ratio")
        if is_effort(spec.variable):
            return _("× recent")
        if spec.variable in ("f", "exploitation_rate"):
            return _("per year")
        return view.unit if is_amount(spec.variable) else ""

    def decimals(self, metric: str, view: View) -> int:
        if self.metrics[metric].is_probability:
            return 3
        return decimals_to_show(view.values[:, self.columns[metric]].tolist())

    def value_text(self, metric: str, value: float, decimals: int) -> str:
        """A probability that would round to 0 or 1, and is not exactly that, is shown with < or >."""
        step = 10.0**-decimals
        if self.metrics[metric].is_probability and 0 < min(value, 1 - value) <= step / 2:
            return (
                "<" + self.words.fixed(step, decimals)
                if value < 0.5
                else ">" + self.words.fixed(1 - step, decimals)
            )
        return self.words.fixed(value, decimals)

    def sign(self, metric: str) -> int:
        """1 where more is better, -1 where less is, and 0 where that is not known."""
        return {"higher": 1, "lower": -1, None: 0}[self.metrics[metric].direction]

    def direction(self, metric: str) -> str:
        _ = self.words
        return {1: _("higher is better"), -1: _("lower is better"), 0: ""}[self.sign(metric)]

    def definition(self, metric: str) -> str:
        spans = {Span(*model["projected"]) for model in self.models.values()}
        spec = self.metrics[metric]
        if spec.python:  # without the folders of the analyst's machine
            spec = spec.model_copy(update={"python": str(spec.python).replace("\\", "/").rpartition("/")[2]})
        text = caption(spec, spans.pop() if len(spans) == 1 else None, self.words, self.unit(self.models))
        return _with_description(spec.description, text)

    def objective_text(self, name: str) -> str:
        spec = self.objectives[name]
        return _with_description(
            spec.description, objective_caption(spec, self.words, self.unit(self.models))
        )

    def limit(self, check: Check) -> str:
        return self.words.number(
            check.limit, ",.3g" if self.objectives[check.objective].tolerance else ",.10g"
        )

    def limit_text(self, objective: str, view: View) -> str:
        """Such as "≤ 0.05". A sliding limit differs between models, and so within a worst case."""
        found = [check for checks in view.checks.values() for check in checks if check.objective == objective]
        found = [check for check in found if not math.isnan(check.value)] or found
        ends = dict.fromkeys(self.limit(end(found, key=lambda check: check.limit)) for end in (min, max))
        return f"{'≤' if found[0].sense == 'at_most' else '≥'}\xa0{'–'.join(ends)}"


def _with_description(description: str, text: str) -> str:
    description = description.strip()
    return f"{description}{'' if description[-1] in '.!?' else '.'} {text}" if description else text
