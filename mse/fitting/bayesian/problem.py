"""From `FIT.yaml` to a checked problem. Everything that can be wrong is found before anything is fitted."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import Context
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mse.core.document import Section, merge
from mse.core.errors import InputError, suggest
from mse.core.inputs import logging_inputs
from mse.core.spec import Spec
from mse.fitting import OWN_WARNING
from mse.fitting.bayesian.compositions import CompositionSource
from mse.fitting.bayesian.data_sources import DataSource, YearlySource, check_gear
from mse.fitting.bayesian.dynamics import unfished_per_recruit
from mse.fitting.bayesian.priors import Parameters
from mse.fitting.bayesian.published_estimates import check_estimate
from mse.fitting.bayesian.spec import DataSpec, FitSpec
from mse.fitting.fit_file import read_fit_file
from mse.models.age import parameters as age
from mse.models.age.model import AgeModel
from mse.models.age.spec import AgeSpec
from mse.models.draw_correlation import UsedColumns
from mse.models.load import parse_model, read_model
from mse.models.quantities import Axes, Evaluator
from mse.models.spec import require_in_history

LEAST_FREEDOM = 3  # to estimate an SD from
_TAIL = 1e-4  # the model must accept each prior this far out


@dataclass(frozen=True)
class DerivedColumn:
    """A column that is computed from the fit: a survey's `q` or `sd` from an index, or a published q."""

    survey: str
    key: str
    source: str | None


@dataclass(frozen=True)
class Problem:
    spec: FitSpec
    document: Section  # the model's YAML, without draws
    model_files: list[Path]  # the tables that it names
    parameters: Parameters
    derived: dict[str, DerivedColumn]
    sources: list[DataSource]
    model_parameters: age.Parameters  # at the priors' medians

    @property
    def model(self) -> AgeSpec:
        return self.model_parameters.specs.history

    @property
    def status(self) -> str:
        """A model that is fitted to someone's estimates is a reconstruction of theirs."""
        uses_estimates = any(each.weight for each in self.spec.estimates.values())
        return "reconstructed" if uses_estimates and self.model.status == "assessed" else self.model.status


def load_problem(file: Path | Section, changes: Iterable[Section] = ()) -> Problem:
    spec = FitSpec.parse(read_fit_file(file, changes))
    document = merge(read_model(spec.model, spec.place("model")), spec.changes or Section()).without("draws")
    model = _fittable(spec, document)
    for data in spec.data.values():
        check_gear(data, model)
    parameters = Parameters(spec.priors)
    if not parameters.free:
        raise spec.error("every value is fixed. Give a distribution to one at least.", "priors")
    derived, read = _derived_columns(spec, model, parameters), set[str]()

    def columns(probability: float) -> UsedColumns:
        ones = dict.fromkeys(derived, np.ones(1))
        return UsedColumns({**parameters.at_quantiles(np.array([probability])), **ones}, read)

    axes = Axes(1, model.years.values, model.sex_names, model.ages.values)
    evaluator = Evaluator(axes, columns(0.5), units=model.units.by_key())
    model_parameters = age.Parameters(age.Specs.of(model), evaluator, unfished_per_recruit)
    with logging_inputs() as log, _in_terms_of_priors(extreme=False):
        AgeModel(model, columns(0.5), 1)
    sources: list[DataSource] = []
    for name, data in spec.data.items():
        kind = YearlySource if data.index or data.releases else CompositionSource
        sources.append(kind(name, _with_model_keys(data, model, parameters), model_parameters))
    for probability in (0.5, _TAIL, 1 - _TAIL):
        with _in_terms_of_priors(extreme=probability != 0.5):
            Context().run(AgeModel, model, columns(probability), 1)  # its warnings were given above
            for source in sources:
                source.check(Evaluator(axes, columns(probability), checking=True), LEAST_FREEDOM)
    for name, estimate in spec.estimates.items():
        check_estimate(name, estimate, model_parameters)
    read |= parameters.added_to_others
    for column, name in parameters.owners.items():
        if column not in read:
            raise spec.error(
                f"neither the model nor the data use '{column}'. Check the name and 'years', or remove it.",
                "priors",
                name,
            )
    return Problem(spec, document, list(log.checksums), parameters, derived, sources, model_parameters)


def _fittable(spec: FitSpec, document: Section) -> AgeSpec:
    model = parse_model(document)
    if not isinstance(model, AgeSpec):
        raise spec.error(f"only age_structured models can be fitted, and this is {model.kind}.", "model")
    lacking: list[tuple[Spec, str]] = [(model, key) for key in ("seasons", "areas", "growth_groups")]
    lacking += [(model.recruitment, "depensation"), *((fleet, "initial") for fleet in model.fleets.values())]
    for owner, key in lacking:
        if getattr(owner, key) is not None:
            raise owner.error(
                f"a model with '{key}' cannot be fitted. Remove this key, or take the draws from another assessment.",
                key,
            )
    for name in model.fleets_in_numbers:
        raise model.fleets[name].error(
            "a fit needs this catch in weight. Convert it.", "history", "in_numbers"
        )
    if (given := model.history.numbers) and given.years.last > model.years.first:
        raise given.error("a fit replays the history, so numbers can be given for its first year only.")
    if given and given.uncertainty:
        raise given.error(
            "a fit estimates its own uncertainty. Give the numbers priors instead.", "uncertainty"
        )
    # Years whose recruits a run draws at random are still fitted, and an earlier fit's warnings go with its draws.
    recruitment = model.recruitment.model_copy(update={"random_from": None})
    warnings = [text for text in model.warnings if not text.startswith(OWN_WARNING)]
    return model.model_copy(update={"recruitment": recruitment, "warnings": warnings})


@contextmanager
def _in_terms_of_priors(extreme: bool) -> Iterator[None]:
    """The model's checks speak of draws, and here the values come from priors."""
    try:
        yield
    except InputError as error:
        cause = error.cause
        if match := re.match(r"unknown (?:draws column|vector in the draws) '(.*?)'\. ", cause):
            cause = (
                f"the model uses '{match[1]}', which has no prior. Give it one, or a number, under 'priors'."
            )
        elif extreme:
            cause += " The priors reach that far: narrow them, or limit them with 'between'."
        raise InputError(cause, error.place) from None


def _with_model_keys(data: DataSpec, model: AgeSpec, parameters: Parameters) -> DataSpec:
    """A survey's q or SD that has a prior belongs to its index, or the data would never inform it."""
    survey = model.surveys.get(data.index or "")
    keys = ("q",) if data.sd_column else ("q", "sd")
    taken = {key: getattr(survey, key) for key in keys if survey and getattr(data, key) is None}
    names = {key: value for key, value in taken.items() if isinstance(value, str)}
    return data.model_copy(update={key: name for key, name in names.items() if name in parameters.owners})


def _derived_columns(spec: FitSpec, model: AgeSpec, parameters: Parameters) -> dict[str, DerivedColumn]:
    derived = {}
    for name, survey in model.surveys.items():
        indices = [source for source, data in spec.data.items() if data.index == name]
        for key in ("q", "sd"):
            column = getattr(survey, key)
            if not isinstance(column, str) or column in parameters.owners:
                continue
            published = key == "q" and column in spec.catchability
            if column in derived or (not published and len(indices) != 1):
                otherwise = ", or list it under catchability" if key == "q" else ""
                raise survey.error(
                    f"'{column}' has no prior. Give it one, or give {name} a column of its own and one index "
                    f"under 'data' to estimate it from{otherwise}.",
                    key,
                )
            if key == "sd" and spec.data[indices[0]].sd_column:
                raise survey.error(
                    f"'{column}' has no prior, and cannot be estimated from '{indices[0]}', whose SDs are given by "
                    "'sd_column'. Write the SD of future surveys here as a number.",
                    key,
                )
            derived[column] = DerivedColumn(name, key, None if published else indices[0])
    for column, catchability in spec.catchability.items():
        if column not in derived or derived[column].source:
            others = suggest(column, [name for name, each in derived.items() if each.key == "q"])
            raise spec.error(
                f"'{column}' must be a survey's q, and have no prior. {others}", "catchability", column
            )
        require_in_history(catchability.years, model.years, catchability, "years")
    return derived
