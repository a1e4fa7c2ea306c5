"""A fit's surveys as the operating model simulates them: each stays as it was in its last year."""

import numpy as np

from mse.assessment.state_space.likelihood import selectivity_of
from mse.assessment.state_space.model import Survey
from mse.assessment.state_space.sources import AtAge, Total
from mse.core.arrays import Floats, Integers, ratio
from mse.fitting.state_space.draws import Draws
from mse.importers.at_age.assessment import Errors, SurveyAtAge, SurveyTotal

_RECENT = 5  # years with data, whose SDs a survey keeps


def projected_survey(
    draws: Draws, best: Draws, survey: Survey, source: AtAge | Total
) -> SurveyAtAge | SurveyTotal:
    data, ages = draws.problem.data[source.name], len(draws.model.ages)
    recent = np.flatnonzero(data.used.sum(axis=1))[-_RECENT:]
    # An age that the last year lacks keeps the q of its own last year.
    last = np.full(ages, recent[-1])
    last[source.ages] = len(data.used) - 1 - data.used[::-1].argmax(axis=0)
    last[source.ages.stop :] = last[source.ages.stop - 1]
    q, timing = (
        _catchability(draws, survey)[:, None, last, np.arange(ages)],
        float(survey.timing[recent[-1], 0]),
    )
    observed, (sd, rho) = _rescaled(best, survey, source, last, timing), _noise(draws, survey, source, recent)
    if isinstance(source, Total):
        highest, sd = q.max(axis=2), sd[:, 0]
        return SurveyTotal(
            name=survey.name,
            timing=timing,
            observed=observed[:, 0],
            measures=source.measures,
            selectivity=q / highest[..., None],
            weight=None if draws.problem.spec.surveys[survey.name].weight is None else source.weight,
            catchability=highest[:, 0] * np.exp(-source.bias_correction * sd**2 / 2),  # that of the median
            sd=sd,
        )

    def at_all_ages(values: Floats, otherwise: float) -> Floats:
        whole = np.full((*values.shape[:-1], ages), otherwise)
        whole[..., source.ages] = values
        return whole

    return SurveyAtAge(
        name=survey.name,
        timing=timing,
        observed=at_all_ages(observed, np.nan),
        catchability=at_all_ages(q[..., source.ages], 0.0),
        errors=Errors(sd=at_all_ages(sd[:, None], 0.0), age_correlation=rho),
        plus_group=source.plus_group,
    )


def _catchability(draws: Draws, survey: Survey) -> Floats:
    """q times selectivity: (draw, year, age)."""
    each = (
        at(survey.q) * selectivity_of(draws.model, survey.selectivity, at, own) for at, own in draws.points
    )
    return np.array([np.broadcast_to(values, draws.model.weight.shape) for values in each])


def _rescaled(best: Draws, survey: Survey, source: AtAge | Total, last: Integers, timing: float) -> Floats:
    """The observations as if each age had always had the q of its `last` year, so that procedures see no break."""
    data, stock, at, q = (
        best.problem.data[source.name],
        best.stock,
        best.points[0][0],
        _catchability(best, survey)[0],
    )

    def expected(q: Floats, timing: Floats | float) -> Floats:
        present = stock.spawners if survey.measures_ssb else np.exp(stock.log_numbers - timing * stock.z)
        return np.asarray(source.expected(at, q * present[0], data))

    logs = data.values + expected(q[last, np.arange(len(last))], timing) - expected(q, survey.timing)
    return np.where(data.seen, np.exp(logs), np.where(data.censored, 0.0, np.nan))


def _noise(draws: Draws, survey: Survey, source: AtAge | Total, recent: Integers) -> tuple[Floats, Floats]:
    """With any year effects: the SD by (draw, column), and the mean correlation of neighbouring ages."""
    data = draws.problem.data[source.name]
    used = data.used[recent] | ~data.used[recent].any(axis=0)
    squares = np.array([source.spread(at, data)[recent] ** 2 for at, _ in draws.points])
    variance = (squares * used).sum(axis=1) / used.sum(axis=0)
    gaps = 0.0 if source.age_correlation is None else draws.of(source.age_correlation)[:, 0] + 0 * variance
    covariance = (gaps * np.sqrt(variance))[:, :-1] * np.sqrt(variance[:, 1:])
    if effects := survey.year_effects:
        group = effects.members.argmax(axis=0)[source.ages]
        sd = draws.of(effects.errors.sd.at_ages(group))[:, 0] * (effects.column_of_age[source.ages] >= 0)
        if isinstance(source, Total):
            return np.sqrt(variance + (sd**2).mean(axis=1, keepdims=True)), np.zeros(len(sd))
        variance = variance + sd**2
        covariance += (
            sd[:, 1:] * sd[:, :-1] * draws.one(effects.errors.age_correlation)[:, None] ** np.diff(group)
        )
    correlation = ratio(covariance, np.sqrt(variance[:, 1:] * variance[:, :-1]))
    return np.sqrt(variance), correlation.sum(axis=1) / max(correlation.shape[1], 1)
