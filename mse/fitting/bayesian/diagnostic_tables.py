"""A fit's diagnostics as tables. Each is written as CSV, and the page is drawn from them."""

import numpy as np
import pandas as pd

from mse.core.arrays import Floats
from mse.fitting.bayesian.fit import Fit
from mse.fitting.bayesian.posterior import DIAGNOSED_SERIES

INTERVAL = {"lower": 0.025, "median": 0.5, "upper": 0.975}


def _interval(draws: Floats, prefix: str = "") -> dict[str, Floats]:
    return {prefix + name: np.quantile(draws, probability, axis=0) for name, probability in INTERVAL.items()}


def prior_draws(fit: Fit, count: int = 4000) -> dict[str, Floats]:
    parameters, random = fit.problem.parameters, np.random.default_rng(0)
    evenly = np.tile((np.arange(count) + 0.5) / count, (len(parameters.owners), 1))
    return parameters.at_quantiles(random.permuted(evenly, axis=1).T)


def headline(fit: Fit) -> pd.DataFrame:
    """The single parameters, and the last SSB."""
    problem = fit.problem
    single = {name: fit.columns[name] for name in problem.parameters.free if name in problem.spec.priors}
    single[f"SSB in {problem.model.years.last}"] = fit.draws.series["ssb"][:, -1]
    return pd.DataFrame([{"quantity": name, **_interval(draws)} for name, draws in single.items()])


def parameters(fit: Fit) -> pd.DataFrame:
    priors = prior_draws(fit)
    modes = dict(zip(fit.problem.parameters.owners, fit.at_mode.values[0], strict=True))
    rows = [
        {
            "parameter": name,
            "mode": modes.get(name, np.nan),
            **_interval(values),
            **(_interval(priors[name], "prior_") if name in priors else {}),
            **dict(zip(("r_hat", "effective_size"), fit.mixing.get(name, (np.nan, np.nan)), strict=True)),
        }
        for name, values in fit.columns.items()
    ]
    return pd.DataFrame(rows)


def history(fit: Fit) -> pd.DataFrame:
    years = fit.problem.model.years.values
    return pd.concat(
        pd.DataFrame(
            {"variable": name, "year": years, "mode": fit.at_mode.series[name][0]}
            | _interval(fit.draws.series[name])
        )
        for name in DIAGNOSED_SERIES
    )


def sources(fit: Fit) -> pd.DataFrame:
    """How well each data source is fitted at the mode."""
    rows = []
    for source in fit.problem.sources:
        _, misfit, sd, q = fit.at_mode.comparisons[source.name]
        rows.append(
            {
                "source": source.name,
                "kind": source.kind,
                "years": len(source.years),
                "weight": source.spec.weight,
                "sd": sd[0],
                "residual_sd": np.sqrt(misfit.squares[0] / max(misfit.freedom[0], 1)),
                "q": np.nan if q is None else q[0],
                "log_likelihood": fit.at_mode.log_likelihoods[source.name][0],
            }
        )
    return pd.DataFrame(rows)


def residuals(fit: Fit) -> pd.DataFrame:
    """Each observation, its prediction at the mode, and the log residual in SDs. Pooled bins share theirs."""
    parts = []
    for source in fit.problem.sources:
        predicted, misfit, sd, _ = fit.at_mode.comparisons[source.name]
        scaled = np.where(source.observed.used, misfit.residuals[0] / sd[0], np.nan)
        if (groups := source.observed.groups) is not None:
            scaled = np.where(groups < 0, np.nan, np.take_along_axis(scaled, groups, axis=1))
        sample, column = np.nonzero(np.isfinite(source.values))
        part = {"source": source.name, "year": source.years[sample], "bin": source.bins[column]}
        values = {"observed": source.values, "predicted": predicted[0], "residual": scaled}
        parts.append(pd.DataFrame(part | {name: each[sample, column] for name, each in values.items()}))
    return pd.concat(parts) if parts else pd.DataFrame()


def estimates(fit: Fit) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "estimate": name,
            "published": estimate.value,
            "sd": estimate.sd,
            "weight": estimate.weight,
            **_interval(fit.draws.estimates[name]),
            "residual": np.log(estimate.value / np.median(fit.draws.estimates[name])) / estimate.sd,
        }
        for name, estimate in fit.problem.spec.estimates.items()
    )


def retrospective(fit: Fit) -> pd.DataFrame:
    if fit.retrospective is None:
        return pd.DataFrame()
    years = fit.problem.model.years.values
    return pd.concat(
        pd.DataFrame({"variable": name, "peel": peel, "year": years, "value": row}).dropna()
        for name, values in fit.retrospective.series.items()
        for peel, row in enumerate(values)
    )


def diagnostics(fit: Fit) -> dict[str, pd.DataFrame]:
    """The tables that this fit has rows for, by name."""
    makers = (parameters, history, sources, residuals, estimates, retrospective)
    return {maker.__name__: table for maker in makers if not (table := maker(fit)).empty}
