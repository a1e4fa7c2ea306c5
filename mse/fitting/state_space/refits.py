"""The diagnostics that fit the model again: the retrospective, leaving out each survey, and the self-test."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mse.assessment.state_space.likelihood import SERIES, expected_values, series_of, stock_of
from mse.assessment.state_space.model import Model
from mse.assessment.state_space.parameters import SD
from mse.assessment.state_space.sources import Data
from mse.core.arrays import Floats
from mse.core.errors import first_few
from mse.core.inputs import warn
from mse.fitting.retrospective import Retrospective
from mse.fitting.state_space.estimates import SMALL_SD, Estimates, natural, near_limits
from mse.fitting.state_space.fitter import Fitter

_MOST_FAILED, _MOST_BIAS = 0.1, 0.1  # shares


@dataclass(frozen=True)
class SelfTest:
    """Of the refits that converged."""

    errors: Floats  # (refit, series, year): the estimate over the truth, less 1
    parameters: Floats  # (refit, fixed effect)
    tried: int

    @property
    def bias(self) -> dict[str, float]:
        """The median over refits of each series' mean error over the years."""
        return dict(zip(SERIES, np.median(self.errors.mean(axis=2), axis=0).tolist(), strict=True))


def peeled(model: Model, data: Data, years: int) -> Data:
    """Without the last years of each fleet and survey, counted from its own last."""
    last: dict[str, int] = {}
    for source in model.sources:
        last[source.gear] = max(last.get(source.gear, 0), data[source.name].last_row)
    return {source.name: data[source.name].until(last[source.gear] - years) for source in model.sources}


class Refits:
    def __init__(self, fitter: Fitter, full: Estimates, tick: Callable[[], None] = lambda: None) -> None:
        self._fitter, self._full, self._model, self._tick = fitter, full, full.model, tick

    def _refit(self, data: Data) -> tuple[Floats, Floats, bool]:
        """The series, the fixed effects, and whether it converged."""
        best, converged = self._fitter.refit(data, self._full)
        self._tick()
        if best is None:
            return np.full((len(SERIES), len(self._model.years)), np.nan), self._full.best.theta, False
        return series_of(self._model, best.states, best.theta), best.theta, converged

    def _warn_of_collapse(self, theta: Floats, which: str) -> None:
        effects = self._model.fixed_effects
        new = near_limits(effects, theta) & ~near_limits(effects, self._full.best.theta)
        if names := [each.name for each, own in zip(effects, new, strict=True) if own and each.link == SD]:
            warn(f"{which}, the SD {first_few(names, 3)} collapses to zero, so that refit may be unreliable.")

    def retrospective(self, peels: int) -> Retrospective:
        model, best = self._model, self._full.best
        rows, converged = [series_of(model, best.states, best.theta)], []
        for peel in range(1, peels + 1):
            series, theta, good = self._refit(peeled(model, self._full.data, peel))
            self._warn_of_collapse(theta, f"in retrospective peel {peel}")
            series[:, -peel:] = np.nan
            rows.append(series)
            converged.append(good)
        result = Retrospective(dict(zip(SERIES, np.swapaxes(rows, 0, 1), strict=True)), converged)
        result.warn_of_failures()
        return result

    def without_each_survey(self) -> dict[str, Floats]:
        """(series, year) by the survey that is left out."""
        found, data = {}, self._full.data
        for survey in self._model.surveys:
            left_out = {
                each.name: data[each.name].until(-1)
                for each in self._model.sources
                if each.gear == survey.name
            }
            series, theta, converged = self._refit(data | left_out)
            if converged:
                self._warn_of_collapse(theta, f"without the survey {survey.name}")
                found[survey.name] = series
            else:
                warn(
                    f"without the survey {survey.name} the fit does not converge, so that refit is not shown."
                )
        return found

    def self_test(self, count: int, random: np.random.Generator) -> SelfTest | None:
        """Each true stock is a draw of the states at the estimated parameters. The best states would be too smooth."""
        model, data, at = self._model, self._full.data, self._full.at
        errors, parameters = [], []
        for states in self._full.draws(count, random, of_parameters=False)[1].reshape(count, *model.shape):
            expected = expected_values(model, data, at, states, stock_of(model, at, states))
            series, theta, converged = self._refit(
                {
                    each.name: each.simulated(at, expected[each.name], data[each.name], random)
                    for each in model.sources
                }
            )
            if converged:
                errors.append(series / series_of(model, states, at.theta) - 1)
                parameters.append(natural(model.fixed_effects, theta))
        if (failed := count - len(errors)) > _MOST_FAILED * count:
            warn(
                f"{failed} of the self-test's {count} refits did not converge. The model may be too complex."
            )
        if not errors:
            return None
        result = SelfTest(np.array(errors), np.array(parameters), count)
        if abs(bias := result.bias["ssb"]) > _MOST_BIAS + _noise(result.errors[:, 0].mean(axis=1)):
            warn(
                f"in the self-test, the refits' SSB is {bias:+.0%} from the truth, so the estimates may be biased."
            )
        for effect, own, true in zip(
            model.fixed_effects, result.parameters.T, self._full.values, strict=True
        ):
            ratios = own / true - 1 if effect.link == SD and true > SMALL_SD else np.zeros(1)
            if abs(bias := np.median(ratios)) > 2 * _MOST_BIAS + _noise(ratios):
                warn(
                    f"in the self-test, the refits' {effect.name} is {bias:+.0%} from the truth, so its estimate may "
                    "be biased."
                )
        return result


def _noise(values: Floats) -> float:
    """Two standard errors of their median."""
    return float(2.5 * values.std() / np.sqrt(len(values)))
