"""The estimates and their draws as an assessment at age, from which the importers' builder writes the model."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from mse.core.errors import InputError
from mse.fitting.folder import not_converged
from mse.fitting.state_space.caveats import caveats
from mse.fitting.state_space.draws import Draws
from mse.fitting.state_space.estimates import Estimates
from mse.fitting.state_space.load import Problem
from mse.fitting.state_space.projected_surveys import projected_survey
from mse.importers.at_age.assessment import Assessment, Errors, Fleet, StockRecruit
from mse.importers.at_age.model import build_model
from mse.importers.at_age.options import AtAgeOptions
from mse.importers.folder import Imported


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
    best = Draws(problem, fit.best.theta[None], fit.best.states[None])
    failures = [check for check in fit.checks if not check.passed]
    notes = [
        *spec.warnings,
        *[not_converged(failures)] * bool(failures),
        *warnings,
        *caveats(fit, best),
    ]
    logs, errors = fit.summary
    try:
        with np.errstate(all="ignore"):  # the builder refuses values that are not finite
            draws = Draws(problem, *fit.draws(settings.draws, np.random.default_rng(settings.seed)))
            central = replace(_assessment(best, best), ssb=np.exp(logs[0]), log_ssb_sd=errors[0])
            drawn = replace(_assessment(draws, best), warnings=notes)
        about = {"name": spec.name or "Fitted model", "status": spec.status, "description": spec.description}
        return build_model(
            drawn, options, folder, best_fit=central, about={k: v for k, v in about.items() if v}
        )
    except InputError as error:
        flag = str(error.place or "").removeprefix("--").replace("-", "_")
        raise InputError(options.reworded(error.cause), spec.place("operating_model", flag)) from None


def _assessment(draws: Draws, best: Draws) -> Assessment:
    model, spec, recruitment = draws.model, draws.problem.spec, draws.model.recruitment
    survival, older = model.survival, np.maximum(np.arange(len(model.ages)) - 1, 0)
    return Assessment(
        title="State-space fit",
        place=spec.place(),
        years=model.years,
        ages=model.ages,
        numbers=np.exp(draws.stock.log_numbers),
        m=draws.stock.m,
        weight=model.weight,
        maturity=model.maturity,
        spawning_time=model.spawning_time,
        spawning_time_fishing=model.spawning_time_fishing,
        fleets=[_fleet(draws, best, position) for position in range(len(model.fleets))],
        f_ages=spec.f_ages,
        surveys=[projected_survey(draws, best, *each) for each in model.indices],
        recruitment=StockRecruit(
            curve=recruitment.curve,
            alpha=draws.one(recruitment.alpha),
            beta=draws.one(recruitment.beta),
            sd=draws.one(recruitment.errors.sd),
            autocorrelation=draws.one(
                (survival if recruitment.coupled else recruitment.errors).autocorrelation
            ),
            bias_correction=recruitment.errors.bias_correction,
        ),
        survival_errors=Errors(
            sd=draws.of(survival.sd.at_ages(older)),
            autocorrelation=draws.one(survival.autocorrelation),
            age_correlation=draws.one(survival.age_correlation),
            bias_correction=survival.bias_correction,
        ),
    )


def _fleet(draws: Draws, best: Draws, position: int) -> Fleet:
    fleet, steps = draws.model.fleets[position], None
    if fleet.process == "random_walk" and fleet.states and len(fleet.states.members) > 1:
        errors = fleet.states.errors
        sd, rho = (
            draws.of(errors.sd.at_ages(fleet.states.members.argmax(axis=0))),
            draws.one(errors.age_correlation),
        )
        # Under one correlation for all ages, the shared part of a step leaves selectivity as it is.
        constant = errors.neighbours.sum(axis=1).max() > 1
        steps = (
            Errors(sd=sd * np.sqrt(1 - rho)[:, None, None])
            if constant
            else Errors(sd=sd, age_correlation=rho)
        )
    weights = draws.problem.catch_weights[fleet.name]
    return Fleet(
        name=fleet.name,
        f=draws.stock.f[:, position],
        landed_fraction=weights.landed_fraction,
        landings_weight=weights.landings,
        discard_weight=weights.discards,
        reported_fraction=best.reported_fraction(position),
        steps=steps,
    )
