"""A WHAM fit's random effects of recruitment, survival and M, and its recruitment curve.

WHAM estimates the SD of a process's innovations. The model takes the stationary SD, which is that over
sqrt((1 - autocorrelation**2) (1 - age_correlation**2)).
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from mse.core.arrays import Floats
from mse.importers.at_age.assessment import Assessment, Errors, StockRecruit
from mse.importers.at_age.stock_recruit import residuals
from mse.importers.wham.fit import WhamFit

Parameters = Callable[[str, int], Floats]  # given a name and its least size: (draw, element)
_CURVES = {1: "random_walk", 2: "mean", 3: "beverton_holt", 4: "ricker"}
# A correlation is tanh(slope x its parameter). The slope was halved while version 2 was being written.
_SLOPES = {1: (1.0, 0.5), 2: (0.5, 1.0)}
# By version, the codes of the models in which M varies by year, and whether it then varies by age too.
_YEARLY_M = {1: {2: True, 4: False, 5: True}, 2: {3: False, 4: True}}
_SAME_LIKELIHOOD, _SAME_RECRUITS, _SLIGHT = 0.01, 0.001, 0.1


class Processes:
    def __init__(self, fit: WhamFit, warnings: list[str]) -> None:
        self._fit, self._warnings = fit, warnings
        if (code := fit.setting("recruit_model")) not in _CURVES:
            raise fit.data.error(f"has the unknown recruit_model {code}. Check that the fit is whole.")
        # 0 if recruits are fixed effects, 1 if they are random, and more if all ages are.
        self._level = fit.setting("NAA_re_model" if fit.version == 2 else "n_NAA_sigma")
        self._apart = bool(fit.setting("decouple_recruitment" if fit.version == 2 else "decouple_rec"))
        self._corrected = bool(fit.setting("bias_correct_pe"))
        self.curve: Any = _CURVES[code] if self._level else "mean"

    def best(self, name: str, least: int) -> Floats:
        return self._fit.parameter(name, least)[None]

    def added_to(self, stock: Assessment, parameters: Parameters) -> Assessment:
        """`stock` is the best fit, whatever the `parameters`."""
        recruits, survival = self._of_numbers(parameters, self._slope) if self._level else (None, None)
        return replace(
            stock,
            recruitment=self._recruitment(stock, recruits, parameters),
            survival_errors=survival,
            mortality_errors=self._of_mortality(parameters),
        )

    def _of_numbers(self, parameters: Parameters, slope: float) -> tuple[Errors, Errors | None]:
        """The errors of recruits, and those of older ages if they have any."""
        fit, apart, older = self._fit, self._apart, self._level > 1
        rho = np.tanh(
            slope * parameters("trans_NAA_rho", 3 if apart and (older or fit.version == 2) else 2)
        ).T
        if fit.version == 2:
            sd = np.exp(parameters("log_NAA_sigma", fit.age_count))[:, : fit.age_count]
            of_recruits, of_older = rho[1 + apart], rho[1]
        else:
            sd = np.exp(parameters("log_NAA_sigma", 1))
            sd = sd[
                :, fit.positions(fit.data["NAA_sigma_pointers"], sd.shape[1], fit.age_count) if older else [0]
            ]
            of_recruits, of_older = rho[1], rho[1 + (apart and older)]
        # Version 1 scales every age by the first two correlations, even if it keeps recruits apart.
        stationary = sd / np.sqrt((1 - rho[0] ** 2) * (1 - rho[1] ** 2))[:, None]
        alone = not older or (apart and fit.version == 2)
        first = sd[:, 0] / np.sqrt(1 - of_recruits**2) if alone else stationary[:, 0].copy()
        recruits = Errors(sd=first, autocorrelation=of_recruits, bias_correction=self._corrected)
        if not older:
            return recruits, None
        stationary[:, 0] = stationary[:, 1]  # unused; so that one SD for all ages is written as one number
        return recruits, replace(
            recruits, sd=stationary[:, None], autocorrelation=of_older, age_correlation=rho[0]
        )

    @cached_property
    def _slope(self) -> float:
        """The one that gives the fit's own likelihood of its numbers, which also proves the rest of our reading."""
        fit, slopes = self._fit, _SLOPES[self._fit.version]
        if not self._level:
            return slopes[0]
        theirs = fit.report["nll_NAA"].numbers().sum() if "nll_NAA" in fit.report else np.nan
        for slope in slopes:
            if abs(self._likelihood(slope) - theirs) < _SAME_LIKELIHOOD:
                return slope
        self._warnings.append(
            "The SDs and correlations of recruitment and survival, as they were read, do not give the fit's own "
            "likelihood. This version of WHAM may define them otherwise, so check them in model.yaml."
        )
        return slopes[0]

    def _likelihood(self, slope: float) -> float:
        """The negative log likelihood of the numbers' errors, which includes any projected years."""
        fit, (recruits, older) = self._fit, self._of_numbers(self.best, slope)
        numbers, expected = (fit.with_projection(fit.report[name]) for name in ("NAA", "pred_NAA"))
        if numbers.shape != expected.shape:
            return np.nan
        errors = np.log(numbers / expected)[
            1 : fit.data["years_use"].size if "years_use" in fit.data else None
        ]
        if older is None:
            return _minus_log_density(errors[:, :1], recruits.sd, recruits)
        sd = np.append(recruits.sd, older.sd[0, 0, 1:])
        if not self._apart:
            return _minus_log_density(errors, sd, older)
        return _minus_log_density(errors[:, :1], sd[:1], recruits) + _minus_log_density(
            errors[:, 1:], sd[1:], older
        )

    def _recruitment(self, stock: Assessment, errors: Errors | None, parameters: Parameters) -> StockRecruit:
        fit, recruits = self._fit, stock.numbers[:, 0]
        if not np.isfinite(np.log(recruits)).all():
            raise fit.report["NAA"].error("has recruits that are missing or not above zero. Check the fit.")
        if errors is None:  # WHAM projects such a fit from the mean and SD of its log recruits
            return StockRecruit(
                curve="mean", alpha=np.exp(np.log(recruits).mean()), sd=np.log(recruits).std(ddof=1)
            )
        own = StockRecruit(
            curve=self.curve,
            sd=errors.sd,
            autocorrelation=errors.autocorrelation,
            bias_correction=self._corrected,
        )
        expected = fit.by_age(fit.report["pred_NAA"])[1:, 0]
        if self.curve == "random_walk":
            curve, misfit = own, np.log(expected / recruits[:-1])
        else:
            curve = replace(own, **self._coefficients(self.best))
            misfit = residuals(curve, stock.ssb[:-1], expected)
        if not np.isfinite(misfit).all():
            raise fit.value.error(
                "its SSB or expected recruits are missing or not above zero. Check the fit."
            )
        if np.abs(misfit).max() < _SAME_RECRUITS:
            return own if self.curve == "random_walk" else replace(own, **self._coefficients(parameters))
        self._warnings.append(
            "The fit's expected recruitment changes from year to year, as it does with a covariate. The model has "
            "its average curve, and errors that are estimated from the recruits about that curve."
        )
        if self.curve == "random_walk":
            return replace(own, sd=None)
        level = np.exp(residuals(curve, stock.ssb[:-1], recruits[1:]).mean())
        return StockRecruit(curve=self.curve, alpha=curve.alpha * level, beta=curve.beta)

    def _coefficients(self, parameters: Parameters) -> dict[str, Any]:
        fit = self._fit
        if self.curve == "mean":
            return {"alpha": np.exp(parameters("mean_rec_pars", 1)[:, 0])}
        if fit.setting("use_steepness") or ("log_SR_a" in fit.report and self.has_covariates):
            logs = np.array([fit.by_year(fit.report[name]).mean(axis=0) for name in ("log_SR_a", "log_SR_b")])
        else:
            logs = parameters("mean_rec_pars", 2).T
        return {"alpha": np.exp(logs[0]), "beta": np.exp(logs[1])}

    def _of_mortality(self, parameters: Parameters) -> Errors | None:
        fit = self._fit
        if (by_age := _YEARLY_M[fit.version].get(fit.setting("M_re_model"))) is None:
            return None
        log_sd, *logits = parameters("M_repars", 3).T
        over_ages, over_years = np.tanh(self._slope * np.array(logits[:2]))
        sd = np.exp(log_sd) / np.sqrt((1 - over_years**2) * (1 - by_age * over_ages**2))
        self._warnings.append(
            "M varies at random as in the fit, but about its mean in the recent years. WHAM's own projections "
            "return to its long-run mean: for that, give more --recent-years."
        )
        return Errors(
            sd=sd[:, None, None], autocorrelation=over_years, age_correlation=over_ages if by_age else 1.0
        )

    @property
    def has_covariates(self) -> bool:
        names = ("Ecov_where",) if self._fit.version == 1 else ("Ecov_how_R", "Ecov_how_M", "Ecov_how_q")
        return any(name in self._fit.data and (self._fit.data[name].numbers() > 0).any() for name in names)

    def omissions(self, stock: Assessment) -> list[str]:
        """What the fit has and a projection here lacks."""
        data, found, survival = self._fit.data, [], stock.survival_errors
        if survival and not self._apart and abs(rho := survival.age_correlation[0]) > _SLIGHT:
            found.append(
                f"In the fit, errors of recruitment and of survival have a correlation of {rho:.2f}. Here they are "
                "independent, so SSB varies a little differently."
            )
        varying = {
            "its covariates' effects": self.has_covariates,
            "random changes of selectivity": "selblock_models_re" in data
            and (data["selblock_models_re"].numbers() > 1).any(),
            "random changes of catchability": "use_q_re" in data and (data["use_q_re"].numbers() > 0).any(),
        }
        if lacking := [name for name, present in varying.items() if present]:
            found.append(
                f"The history has the fit's estimates, but the projection does not continue {' or '.join(lacking)}."
            )
        return found


def _minus_log_density(errors: Floats, sd: Floats, process: Errors) -> float:
    """Of (year, age), which are AR(1) along both axes."""
    scores = (errors + process.bias_correction * sd**2 / 2) / sd
    total = len(errors) * np.log(sd).sum() + errors.size * np.log(2 * np.pi) / 2
    for rho in (process.autocorrelation, process.age_correlation):
        spread = np.sqrt(1 - np.square(rho))
        total += scores[1:].size * np.log(spread).sum()
        scores = np.vstack([scores[:1], (scores[1:] - rho * scores[:-1]) / spread]).T
    return float(total + (scores**2).sum() / 2)
