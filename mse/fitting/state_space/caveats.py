"""What a fit has and its operating model lacks, or may have wrong. Every run of the model repeats these."""

from collections.abc import Iterator

import numpy as np

from mse.assessment.state_space.model import Fleet, Logistic
from mse.assessment.state_space.parameters import HELD
from mse.assessment.state_space.sources import AtAge, BoundedTotal, Total
from mse.core.errors import first_few
from mse.fitting.state_space.draws import Draws
from mse.fitting.state_space.estimates import Estimates
from mse.fitting.state_space.load import years_with_data
from mse.fitting.state_space.tables import years_of

_RECENT = 5  # years
_SLIGHT = 0.1  # a correlation, or a share of the catch, that is not worth a warning
_ROUNDING = 0.02  # of the weight of a year's catch


def caveats(fit: Estimates, best: Draws) -> Iterator[str]:
    yield from _of_uncertainty(fit, best)
    yield from _of_stock(best)
    for position, fleet in enumerate(best.model.fleets):
        yield from _of_catch(best, position)
        yield from _of_selectivity(best, fleet)
    for name in sorted(best.problem.spec.surveys.keys() - {survey.name for survey, _ in best.model.indices}):
        yield f"The survey {name} has only a composition, so the model does not simulate it."


def _of_uncertainty(fit: Estimates, best: Draws) -> Iterator[str]:
    model = fit.model
    if vague := [name for name, own in zip(fit.names, fit.informed & ~fit.drawn, strict=True) if own]:
        yield (
            f"Every draw has the estimate of {first_few(vague, 4)}, whose standard error is too large for a normal "
            "approximation. So the draws understate that uncertainty."
        )
    if any(fleet.process == "by_year" for fleet in model.fleets) and (model.survival.sd.index != HELD).any():
        yield (
            "A fixed effect for each year's F tends to make the survival errors too small and too little correlated "
            "between ages. To see by how much, also fit F as a free walk: {process: random_walk, ages: "
            f"[{best.problem.spec.ages}], sd: 10}}."
        )
    if any(isinstance(source, BoundedTotal) for source in model.sources):
        yield (
            "A catch between bounds has a flat-topped likelihood, which the draws take to be normal. They understate "
            "the uncertainty, and more so the wider the bounds are."
        )


def _of_stock(best: Draws) -> Iterator[str]:
    recruitment, chosen = best.model.recruitment, best.problem.spec.operating_model
    if recruitment.coupled and abs(rho := best.one(best.model.survival.age_correlation).item()) > _SLIGHT:
        yield (
            f"In the fit, errors of recruitment and of survival have a correlation of {rho:.2f}. In the projection "
            "they are independent."
        )
    walks = (chosen.recruitment or recruitment.curve) == "random_walk"
    if walks and recruitment.errors.bias_correction and chosen.bias_correction is None:
        yield (
            "The fit's bias correction drags the median of projected recruitment towards zero. Choose whether to "
            "project it, with 'operating_model.bias_correction'."
        )
    if best.model.covariates:
        yield (
            "M follows its covariates in the history, and then stays at its mean of the recent years. To vary it, add "
            "'processes.natural_mortality' to the model."
        )


def _of_catch(best: Draws, position: int) -> Iterator[str]:
    problem, years, name = best.problem, best.model.years, best.model.fleets[position].name
    sized = (each for each in best.model.sources if each.gear == name and isinstance(each, AtAge | Total))
    if unknown := years_of(~years_with_data(sized, problem.data)[:, None], years):
        yield (
            f"There is no catch of {name} for {unknown}, so the history has the F that the fit predicts there. That F "
            "counts towards the last catch and any share of the TAC. If it did not fish, give very small catches."
        )
    if abs((reported := best.reported_fraction(position)[-_RECENT:].mean()) - 1) > _SLIGHT:
        yield (
            f"In the last years {name} reported {reported:.0%} of its catch, but in the projection it reports all. To "
            "continue that, add 'implementation' to the model."
        )
    weights, caught = problem.catch_weights[name], best.caught(position)
    parts = weights.landed_fraction * weights.landings + (1 - weights.landed_fraction) * weights.discards
    gaps = (caught * parts).sum(axis=1) / (caught * weights.whole).sum(axis=1) - 1
    if abs(gaps[worst := np.abs(np.nan_to_num(gaps)).argmax()]) > _ROUNDING:
        yield (
            f"The landings and discards of {name} do not add up to its catch at its 'weight': they are "
            f"{gaps[worst]:+.0%} from it in {years[worst]}. The model uses their weights, so check the three tables."
        )


def _of_selectivity(best: Draws, fleet: Fleet) -> Iterator[str]:
    groups = fleet.states if fleet.states and len(fleet.states.members) > 1 else None
    varies = isinstance(fleet.selectivity, Logistic) and fleet.selectivity.x50_errors
    if varies or (groups and fleet.process == "autoregressive"):
        yield f"The selectivity of {fleet.name} varies in the fit. It is projected at its mean of the recent years."
    chosen = best.problem.spec.operating_model.processes
    if groups and fleet.process == "random_walk" and (chosen is None or "selectivity" in chosen):
        if groups.members.sum(axis=1).max() > 1:
            yield f"In the fit, some ages share the F of {fleet.name}. In the projection they drift apart."
        if not (groups.errors.age_correlation.is_zero or groups.errors.neighbours[:, 0].any()):
            yield (
                f"In the fit, the F of {fleet.name} at the youngest ages is uncorrelated with the rest. In the "
                "projection it is correlated like any other, so it drifts less."
            )
