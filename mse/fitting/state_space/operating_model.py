"""The estimates and their draws as an assessment at age, from which the importers' builder writes the model."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mse.assessment.state_space import model as structure
from mse.assessment.state_space.likelihood import Stock, selectivity_of, stock_of
from mse.assessment.state_space.parameters import HELD, Parameter, Point
from mse.assessment.state_space.sources import AtAge, BoundedTotal, Source, Total
from mse.core.arrays import Floats, ratio
from mse.core.errors import InputError, first_few
from mse.fitting.folder import not_converged
from mse.fitting.state_space.estimates import Estimates
from mse.fitting.state_space.load import Problem
from mse.importers.at_age.assessment import Assessment, Errors, Fleet, StockRecruit, SurveyAtAge, SurveyTotal
from mse.importers.at_age.model import build_model
from mse.importers.at_age.options import AtAgeOptions
from mse.importers.folder import Imported

_RECENT = 5  # years with data, whose SDs a survey keeps
_SLIGHT = 0.1  # a correlation, or a share of the catch, that is not worth a warning


class _Options(AtAgeOptions):
    def reworded(self, text: str) -> str:
        """The builder names the flags of an import. Here they are keys."""

        def key(match: re.Match[str]) -> str:
            name = "operating_model." + match[2].replace("-", "_")
            return f"'{name}: {match[3] or 'false'}'" if match[1] or match[3] else f"'{name}'"

        return re.sub(r"--(no-)?([a-z-]+)(?: (survival|hockey_stick))?", key, text)


def write_model(problem: Problem, fit: Estimates, folder: Path, warnings: list[str]) -> Imported:
    """`warnings` are the fit's own, which every run should repeat."""
    spec, settings = problem.spec, problem.spec.operating_model
    chosen = settings.model_dump(exclude={"draws", "seed"}, exclude_none=True)
    options = _Options.parse(chosen | {"units": spec.units.biomass}, spec.place("operating_model"))
    failures = [check for check in fit.checks if not check.passed]
    notes = [
        *spec.warnings,
        *[not_converged(failures)] * bool(failures),
        *warnings,
        *_caveats(problem, fit),
    ]
    logs, errors = fit.summary
    try:
        with np.errstate(all="ignore"):  # the builder refuses values that are not finite
            best = _Draws(problem, fit.best.theta[None], fit.best.states[None])
            draws = _Draws(problem, *fit.draws(settings.draws, np.random.default_rng(settings.seed)))
            central = replace(best.assessment(best), ssb=np.exp(logs[0]), log_ssb_sd=errors[0])
            drawn = replace(draws.assessment(best), warnings=notes)
        about = {"name": spec.name or "Fitted model", "status": spec.status, "description": spec.description}
        return build_model(
            drawn, options, folder, best_fit=central, about={k: v for k, v in about.items() if v}
        )
    except InputError as error:
        flag = str(error.place or "").removeprefix("--").replace("-", "_")
        raise InputError(options.reworded(error.cause), spec.place("operating_model", flag)) from None


class _Draws:
    """Every array has a first axis of draws."""

    def __init__(self, problem: Problem, thetas: Floats, states: Floats) -> None:
        self.problem, self.model = problem, problem.model
        self.points = list(zip(map(Point, thetas), states.reshape(-1, *self.model.shape), strict=True))
        self.stock = Stock(
            *map(np.array, zip(*(stock_of(self.model, *each) for each in self.points), strict=True))
        )

    def of(self, parameter: Parameter) -> Floats:
        return np.array([at(parameter) for at, _ in self.points])

    def one(self, parameter: Parameter) -> Floats:
        return self.of(parameter).ravel()

    def assessment(self, best: "_Draws") -> Assessment:
        model, spec, recruitment = self.model, self.problem.spec, self.model.recruitment
        survival, older = model.survival, np.maximum(np.arange(len(model.ages)) - 1, 0)
        return Assessment(
            title="State-space fit",
            place=spec.place(),
            years=model.years,
            ages=model.ages,
            numbers=np.exp(self.stock.log_numbers),
            m=self.stock.m,
            weight=model.weight,
            maturity=model.maturity,
            spawning_time=model.spawning_time,
            spawning_time_fishing=model.spawning_time_fishing,
            fleets=[self._fleet(position, best) for position in range(len(model.fleets))],
            f_ages=spec.f_ages,
            surveys=[self._survey(survey, source, best) for survey, source in _indices(model)],
            recruitment=StockRecruit(
                curve=recruitment.curve,
                alpha=self.one(recruitment.alpha),
                beta=self.one(recruitment.beta),
                sd=self.one(recruitment.errors.sd),
                autocorrelation=self.one(
                    (survival if recruitment.coupled else recruitment.errors).autocorrelation
                ),
                bias_correction=recruitment.errors.bias_correction,
            ),
            survival_errors=Errors(
                sd=self.of(survival.sd.at_ages(older)),
                autocorrelation=self.one(survival.autocorrelation),
                age_correlation=self.one(survival.age_correlation),
                bias_correction=survival.bias_correction,
            ),
        )

    def _fleet(self, position: int, best: "_Draws") -> Fleet:
        fleet, steps = self.model.fleets[position], None
        if fleet.process == "random_walk" and fleet.states and len(fleet.states.members) > 1:
            errors = fleet.states.errors
            sd, rho = (
                self.of(errors.sd.at_ages(fleet.states.members.argmax(axis=0))),
                self.one(errors.age_correlation),
            )
            # Under one correlation for all ages, the shared part of a step leaves selectivity as it is.
            constant = errors.neighbours.sum(axis=1).max() > 1
            steps = (
                Errors(sd=sd * np.sqrt(1 - rho)[:, None, None])
                if constant
                else Errors(sd=sd, age_correlation=rho)
            )
        return Fleet(
            name=fleet.name,
            f=self.stock.f[:, position],
            reported_fraction=best.reported_fraction(position),
            steps=steps,
            **self.problem.catch_split[fleet.name],
        )

    def reported_fraction(self, position: int) -> Floats:
        """Of the first draw. Between bounds, the reported catch is a column of the table if that is named."""
        fleet, stock = self.model.fleets[position], self.stock
        fraction, total = 1 / self.of(fleet.catch_scale)[0], self.problem.spec.fleets[fleet.name].total
        for source in self.model.sources:
            if source.gear == fleet.name and isinstance(source, BoundedTotal) and total and total.column:
                caught = np.exp(stock.log_numbers) * -np.expm1(-stock.z) / stock.z * stock.f[:, position]
                data, true = (
                    self.problem.data[source.name],
                    (caught[0] * source.weight).sum(axis=1, keepdims=True),
                )
                fraction = np.where(data.seen, np.exp(data.values) / true, fraction)
        return np.asarray(fraction)

    def _catchability(self, survey: structure.Survey) -> Floats:
        """q times selectivity."""
        each = [
            at(survey.q) * selectivity_of(self.model, survey.selectivity, at, own) for at, own in self.points
        ]
        return np.array([np.broadcast_to(values, self.model.weight.shape) for values in each])

    def _survey(self, survey: structure.Survey, source: Source, best: "_Draws") -> SurveyAtAge | SurveyTotal:
        """As it was in its last year. Earlier values are rescaled to that q and timing, so procedures see no break."""
        data = self.problem.data[source.name]
        recent = np.flatnonzero(data.used.any(axis=1))[-_RECENT:]
        last, timing = recent[-1], float(survey.timing[recent[-1], 0])
        observed = np.where(data.seen, np.exp(data.values), np.where(data.censored, 0.0, np.nan))
        at, own_q, stock = best.points[0][0], best._catchability(survey)[0], best.stock
        # An age that the last year lacks keeps the q of its own last year.
        lasts = np.full(len(self.model.ages), last)
        lasts[source.ages] = np.where(
            data.used.any(axis=0), len(own_q) - 1 - data.used[::-1].argmax(axis=0), last
        )
        lasts[source.ages.stop :] = lasts[source.ages.stop - 1]
        ages = np.arange(len(lasts))
        then, now = (
            q
            * (stock.spawners[0] if survey.measures_ssb else np.exp(stock.log_numbers[0] - time * stock.z[0]))
            for q, time in ((own_q, survey.timing), (own_q[lasts, ages], timing))
        )
        observed *= np.exp(source.expected(at, now, data) - source.expected(at, then, data))
        q, (sd, rho) = self._catchability(survey)[:, None, lasts, ages], self._noise(survey, source, recent)
        if isinstance(source, Total):
            highest, sd = q.max(axis=2), sd[:, 0]
            return SurveyTotal(
                name=survey.name, timing=timing, observed=observed[:, 0], measures=source.measures,
                selectivity=q / highest[..., None], sd=sd,
                weight=source.weight if self.problem.spec.surveys[survey.name].weight is not None else None,
                catchability=highest[:, 0] * np.exp(-source.bias_correction * sd**2 / 2),  # that of the median
            )  # fmt: skip

        def at_all_ages(values: Floats, otherwise: float) -> Floats:
            padding = [(0, 0)] * (values.ndim - 1) + [(source.ages.start, len(ages) - source.ages.stop)]
            return np.pad(values, padding, constant_values=otherwise)

        assert isinstance(source, AtAge)
        return SurveyAtAge(
            name=survey.name, timing=timing, observed=at_all_ages(observed, np.nan),
            catchability=at_all_ages(q[..., source.ages], 0.0), plus_group=source.plus_group,
            errors=Errors(sd=at_all_ages(sd[:, None], 0.0), age_correlation=rho),
        )  # fmt: skip

    def _noise(self, survey: structure.Survey, source: Source, recent: Any) -> tuple[Floats, Floats]:
        """With any year effects: the SD by (draw, column), and the mean correlation of neighbouring ages."""
        data = self.problem.data[source.name]
        used = data.used[recent] | ~data.used[recent].any(axis=0)
        squares = np.array([source.spread(at, data)[recent] ** 2 for at, _ in self.points])
        variance = (squares * used).sum(axis=1) / used.sum(axis=0)
        gaps = 0.0 if source.age_correlation is None else self.of(source.age_correlation)[:, 0] + 0 * variance
        covariance = (gaps * np.sqrt(variance))[:, :-1] * np.sqrt(variance[:, 1:])
        if effects := survey.year_effects:
            group = effects.members.argmax(axis=0)[source.ages]
            sd = self.of(effects.errors.sd.at_ages(group))[:, 0] * (effects.column_of_age[source.ages] >= 0)
            if isinstance(source, Total):
                return np.sqrt(variance + (sd**2).mean(axis=1, keepdims=True)), np.zeros(len(sd))
            variance = variance + sd**2
            covariance += (
                sd[:, 1:] * sd[:, :-1] * self.one(effects.errors.age_correlation)[:, None] ** np.diff(group)
            )
        correlation = ratio(covariance, np.sqrt(variance[:, 1:] * variance[:, :-1]))
        return np.sqrt(variance), correlation.sum(axis=1) / max(correlation.shape[1], 1)


def _indices(model: structure.Model) -> Iterator[tuple[structure.Survey, Source]]:
    for survey in model.surveys:
        yield from (
            (survey, each)
            for each in model.sources
            if each.gear == survey.name and isinstance(each, AtAge | Total)
        )


def _caveats(problem: Problem, fit: Estimates) -> Iterator[str]:
    """What the fit has and the projection lacks, or may have wrong."""
    model, at = problem.model, Point(fit.best.theta)
    if vague := [name for name, own in zip(fit.names, fit.informed & ~fit.drawn, strict=True) if own]:
        yield (
            f"Every draw has the estimate of {first_few(vague, 4)}, whose standard error is too large for a normal "
            "approximation. So the draws understate that uncertainty."
        )
    if model.recruitment.coupled and abs(rho := at(model.survival.age_correlation).item()) > _SLIGHT:
        yield (
            f"In the fit, errors of recruitment and of survival have a correlation of {rho:.2f}. In the projection "
            "they are independent."
        )
    walks = model.recruitment.curve == "random_walk" and problem.spec.operating_model.recruitment is None
    if (
        walks
        and model.recruitment.errors.bias_correction
        and problem.spec.operating_model.bias_correction is None
    ):
        yield (
            "The fit's bias correction drags the median of projected recruitment towards zero. Choose whether to "
            "project it, with 'operating_model.bias_correction'."
        )
    if any(fleet.process == "by_year" for fleet in model.fleets) and (model.survival.sd.index != HELD).any():
        yield (
            "A fixed effect for each year's F tends to make the survival errors too small and too little correlated "
            "between ages. To see by how much, also fit F as a free walk: {process: random_walk, ages: "
            f"[{problem.spec.ages}], sd: 10}}."
        )
    if model.covariates:
        yield (
            "M follows its covariates in the history, and then stays at its mean of the recent years. To vary it, add "
            "'processes.natural_mortality' to the model."
        )
    best = _Draws(problem, fit.best.theta[None], fit.best.states[None])
    for position, fleet in enumerate(model.fleets):
        varies = isinstance(fleet.selectivity, structure.Logistic) and fleet.selectivity.x50_errors
        if varies or (fleet.process == "autoregressive" and fleet.states and len(fleet.states.members) > 1):
            yield f"The selectivity of {fleet.name} varies in the fit. It is projected at its mean of the recent years."
        if abs((reported := best.reported_fraction(position)[-_RECENT:].mean()) - 1) > _SLIGHT:
            yield (
                f"In the last years {fleet.name} reported {reported:.0%} of its catch, but in the projection it "
                "reports all. To continue that, add 'implementation' to the model."
            )
    for name in problem.spec.surveys.keys() - {survey.name for survey, _ in _indices(model)}:
        yield f"The survey {name} has only a composition, so the model does not simulate it."
