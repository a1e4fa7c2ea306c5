"""Checks that need the models, procedures and metrics together."""

from collections.abc import Mapping
from dataclasses import replace

from mse.core.errors import InputError, Place, unknown
from mse.core.references import in_every_area
from mse.metrics.metric import Metric, Scope
from mse.metrics.objectives import check_objective
from mse.metrics.spec import ObjectiveSpec
from mse.procedures import Context
from mse.scenario.draws import note_draws
from mse.scenario.plugin_details import find_details
from mse.scenario.scenario import Scenario


def check_scenario(scenario: Scenario) -> None:
    projection, scopes = scenario.projection, []
    for name, model in scenario.models.items():
        outline = model.outline
        points = tuple(
            in_every_area((*outline.reference_points, *outline.reference_series), outline.tac_areas)
        )
        context = Context(
            outline.surveys,
            outline.years,
            scenario.projected(name),
            points,
            outline.tac_areas,
            outline.named,
            outline.intervals,
            outline.unsurveyed,
            outline.without_recent_f,
        )
        for procedure in scenario.procedures.values():
            procedure.check(context)
            for area in outline.tac_areas or [None]:
                model.check_rules(procedure.in_area(area).rules, area)
        if isinstance(projection.draws, list) and max(projection.draws) > outline.draws:
            raise projection.error(
                f"{name} has {outline.draws} draws, so there is no draw {max(projection.draws)}.", "draws"
            )
        note_draws(projection, outline)
        for metric in scenario.metrics.values():
            metric.check_area(outline.places)
        scopes.append(scope_of(scenario, name))
    check_scoring(scenario.metrics, scenario.objectives, scopes, has_sets=bool(scenario.sets))
    if isinstance(projection.store, list):
        known = dict.fromkeys(variable for scope in scopes for variable in (*scope.variables, *scope.details))
        for position, variable in enumerate(projection.store):
            if variable not in known:
                raise unknown("variable", variable, known, projection.place("store", position))
    for name, each in scenario.sets.items():
        if len(units := {scenario.models[model].spec.units.biomass for model in each.weights}) > 1:
            raise InputError(
                f"the set '{name}' mixes models in {' and '.join(sorted(units))}. Give them one unit.",
                Place(scenario.path, key="operating_models"),
            )
    for metric in scenario.metrics.values():
        if metric.spec.all_replicates and projection.store == "none":
            raise metric.spec.error(
                "this reads stored trajectories. Remove 'projection.store: none'.", "all_replicates"
            )


def with_plugin_details(scenario: Scenario) -> Scenario:
    """Plug-ins are tried only if the scenario names a variable that nothing else gives."""
    if not any(each.has_plugin for each in scenario.procedures.values()):
        return scenario
    names = {name for metric in scenario.metrics.values() for name, _ in metric.variables()}
    names |= set(store) if isinstance(store := scenario.projection.store, list) else set()
    for name, model in scenario.models.items():
        scope = scope_of(scenario, name)
        if wanted := names.difference(scope.variables, scope.details):
            found = find_details(wanted, model, scenario.procedures.values(), scenario.projection)
            scenario = replace(scenario, plugin_details=(*scenario.plugin_details, *found))
    return scenario


def scope_of(scenario: Scenario, model: str) -> Scope:
    outline = scenario.models[model].outline
    details = dict.fromkeys(name for procedure in scenario.procedures.values() for name in procedure.details)
    details |= dict.fromkeys(scenario.plugin_details)
    return Scope(
        model=model,
        history=outline.years,
        projected=scenario.projected(model),
        variables=(*outline.variables, *outline.more_variables),
        details=tuple(f"{name}_{area}" for name in details for area in outline.tac_areas) or tuple(details),
        references=outline.references,
        areas=outline.areas,
    )


def check_scoring(
    metrics: Mapping[str, Metric],
    objectives: Mapping[str, ObjectiveSpec],
    scopes: list[Scope],
    *,
    has_sets: bool,
) -> None:
    for metric in metrics.values():
        for scope in scopes:
            metric.check(scope)
        if has_sets and metric.spec.direction is None:
            raise metric.spec.error(
                "a set's worst case needs to know which is 'better': add 'higher' or 'lower'."
            )
    for objective in objectives.values():
        if objective.metric not in metrics:
            raise unknown("metric", objective.metric, metrics, objective.place("metric"))
        for scope in scopes:
            check_objective(objective, metrics, scope)
