"""A whole fit: the mode, the draws, and the checks that say whether to trust them."""

import itertools
from dataclasses import dataclass

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.core.errors import InputError, RunError, counted
from mse.core.inputs import warn
from mse.core.progress import Progress
from mse.core.streams import Streams
from mse.fitting.bayesian import convergence
from mse.fitting.bayesian.mode import Mode, Tick, find_mode, sample_normal
from mse.fitting.bayesian.nuts import Chains, Sampler
from mse.fitting.bayesian.posterior import Outcome, Posterior
from mse.fitting.bayesian.problem import Problem
from mse.fitting.bayesian.published_estimates import msy_points
from mse.fitting.bayesian.retrospective import check_peels, retrospective
from mse.fitting.checks import Check
from mse.fitting.jax_maths import jax
from mse.fitting.retrospective import Retrospective
from mse.models.age.model import AgeModel

_STARTS = 3
# A draw that misses a fleet's catch by more than this share has not replayed the history.
_MOST_SHORTFALL = 0.05
_MOST_SHORT_DRAWS = 0.01
_MOST_IMPLAUSIBLE = 0.1
_LEAST_SD = 0.005
_REPLAYED_DRAWS = 16


@dataclass(frozen=True)
class Fit:
    problem: Problem
    mode: Mode
    at_mode: Outcome  # as one draw
    draws: Outcome  # those that are kept
    columns: dict[str, Floats]  # of draws.csv
    chains: Chains | None  # None for the normal approximation
    mixing: dict[str, tuple[float, float]]  # R-hat and effective sample size, by column
    checks: list[Check]
    retrospective: Retrospective | None

    @property
    def failures(self) -> list[Check]:
        return [check for check in self.checks if not check.passed]


def fit(problem: Problem, progress: Progress, *, quick: bool = False, peels: int = 0) -> Fit:
    check_peels(problem, peels)
    settings, names = problem.spec.sampler, problem.parameters.free
    progress.say(f"Compiling the model, and finding the mode of {counted(len(names), 'parameter')}.")
    posterior = Posterior(problem)
    objective = posterior.objective(posterior.data)
    jitter = 0.5 * np.random.default_rng(settings.seed).standard_normal((_STARTS - 1, len(names)))
    mode = find_mode(objective, [np.zeros(len(names)), *jitter])
    if not np.isfinite(objective(mode.position)[0]):
        raise RunError("the posterior density is not finite at the priors' medians or near them.")
    at_mode = posterior.outcomes(mode.position[None], posterior.data)
    _warn_of_uninformed(problem, posterior.read)
    checks = [*convergence.check_mode(mode, names), *_check_sds(problem, at_mode)]

    chains, mixing = None, {}
    if quick or not all(check.passed for check in checks):
        # Without a mode and its curvature NUTS would crawl, and the fit has failed already.
        progress.say("Drawing from the normal approximation.")
        tick = _ticker(progress, settings.keep)
        positions = sample_normal(objective, mode, settings.keep, settings.seed, tick)
    else:
        progress.say(f"Compiling NUTS, and running {counted(settings.chains, 'chain')}.")
        sampler = Sampler(posterior.potential, posterior.year_classes, settings.warmup, settings.acceptance)
        chains = sampler.run(
            objective, mode, posterior.data, chains=settings.chains, draws=settings.draws, seed=settings.seed,
            tick=_ticker(progress, settings.chains * (settings.warmup + settings.draws)),
        )  # fmt: skip
        positions = chains.positions.reshape(-1, len(names))
    progress.say("Checking the draws against the simulator.")
    draws = posterior.outcomes(positions, posterior.data)
    if chains:
        mixing = _mixing(problem, draws, settings.chains)
        r_hat, size = np.array(list(mixing.values())).T
        checks += convergence.check_chains(chains, list(mixing), r_hat, size)
        # Thinned evenly, then shuffled: a run uses the first draws, which must not be one chain's neighbours.
        kept = np.unique(np.linspace(0, len(positions) - 1, settings.keep).round().astype(int))
        kept = np.random.default_rng(settings.seed).permutation(kept)
    else:
        kept, check = _plausible_draws(draws, mode)
        checks.append(check)
    draws = jax.tree.map(lambda values: values[kept], draws)
    short = float((~(draws.shortfall <= _MOST_SHORTFALL)).mean())
    checks.append(
        Check(
            "share of draws that cannot supply the catches", short, f"at most {_MOST_SHORT_DRAWS}",
            short <= _MOST_SHORT_DRAWS, "", "Check the catches' units, and the prior on the stock's size.",
        )
    )  # fmt: skip
    columns = _columns(problem, draws)
    checks += _check_replay(problem, draws, columns)
    if chains and (divergent := int(chains.divergent.sum())):
        warn(
            f"{divergent} of {chains.divergent.size} NUTS transitions diverged, so the tails may be too thin."
        )
    if peels:
        progress.say(f"Refitting without the last 1 to {counted(peels, 'year')} of data.")
    peeled = retrospective(posterior, mode, peels) if peels else None
    return Fit(problem, mode, at_mode, draws, columns, chains, mixing, checks, peeled)


def _plausible_draws(draws: Outcome, mode: Mode) -> tuple[Integers, Check]:
    """Normal draws lie about d/2 under the mode's log density. The posterior rules out those far lower."""
    plausible = -draws.log_density - mode.objective < 2 * mode.position.size + 20
    share = float((~plausible).mean())
    if share and plausible.any():
        warn(
            f"{(~plausible).sum()} of {plausible.size} normal draws were left out, as the data rule them out."
        )
    check = Check(
        "share of normal draws that the data rule out", share, f"at most {_MOST_IMPLAUSIBLE}",
        share <= _MOST_IMPLAUSIBLE, "", "The posterior is far from normal: sample it with NUTS.",
    )  # fmt: skip
    return np.flatnonzero(plausible | ~plausible.any()), check


def _warn_of_uninformed(problem: Problem, read: set[str]) -> None:
    """A parameter that no likelihood reads, such as the SD of recruitment, could be mistaken for an estimate."""
    parameters = problem.parameters
    read = read | parameters.added_to_others
    for name in dict.fromkeys(parameters.owners[column] for column in parameters.free if column not in read):
        warn(
            "no data can inform this, so its draws are those of its prior.",
            problem.spec.place("priors", name),
        )


def _ticker(progress: Progress, total: int) -> Tick:
    count = itertools.count(1)
    return lambda: progress.update(next(count), total)


def _mixing(problem: Problem, draws: Outcome, chains: int) -> dict[str, tuple[float, float]]:
    values = dict(zip(problem.parameters.owners, draws.values.T, strict=True))
    watched = {name: values[name] for name in problem.parameters.free}
    watched["log density"] = draws.log_density
    if np.ptp(last := draws.series["ssb"][:, -1]) > 0:
        watched[f"ssb[{problem.model.years.last}]"] = last
    r_hat, size = convergence.mixing(np.stack(list(watched.values()), -1).reshape(chains, -1, len(watched)))
    return dict(zip(watched, zip(r_hat.tolist(), size.tolist(), strict=True), strict=True))


def _columns(problem: Problem, draws: Outcome) -> dict[str, Floats]:
    columns = dict(zip(problem.parameters.owners, draws.values.T, strict=True))
    for column, derived in problem.derived.items():
        if derived.source:
            columns[column] = getattr(draws.comparisons[derived.source], derived.key)
            continue
        published = problem.spec.catchability[column]
        years = np.array(published.years.values) - problem.model.years.first
        level = np.log(draws.series[f"vulnerable_{derived.survey}"][:, years]).mean(axis=1)
        columns[column] = published.value * np.exp(level.mean() - level)
    return columns


def _check_sds(problem: Problem, at_mode: Outcome) -> list[Check]:
    """A source whose SD is estimated has an infinite likelihood where the model fits it exactly."""
    estimated = [source.name for source in problem.sources if source.estimates_sd and source.spec.weight]
    if not estimated:
        return []
    sd, name = min((float(at_mode.comparisons[name].sd[0]), name) for name in estimated)
    remedy = "The model can fit these data exactly: give them an 'sd'."
    return [Check("least estimated SD", sd, f"above {_LEAST_SD}", sd > _LEAST_SD, name, remedy)]


def _check_replay(problem: Problem, draws: Outcome, columns: dict[str, Floats]) -> list[Check]:
    """The fit has its own copy of the dynamics, so each fit checks that the simulator gives the same stock."""
    try:
        model = AgeModel(problem.model, columns, len(draws.values))
    except InputError as error:
        remedy = f"{error} Limit the prior with 'between'."
        return [Check("number of values that the simulator refuses", 1, "0", False, "", remedy)]
    rows = np.flatnonzero(draws.shortfall < 1e-9)[:_REPLAYED_DRAWS]
    if not rows.size:
        return []
    block = model.start(rows, Streams(0, 0, len(rows), deterministic=True), 1)
    gap = float(np.abs(block.history("ssb") / draws.series["ssb"][rows] - 1).max())
    remedy = "The model uses something that the fit does not state. Take it out of the fitted model."
    checks = [Check("gap to the simulator's SSB", gap, "under 1e-6", gap < 1e-6, "", remedy)]
    points = {name: each.of or name for name, each in problem.spec.estimates.items()}
    if points := {name: of for name, of in points.items() if of in msy_points(problem.model_parameters)}:
        own = model.reference_points(rows)
        gap, name = max(
            (float(np.abs(draws.estimates[name][rows] / own[of] - 1).max()), name)
            for name, of in points.items()
        )
        remedy = "Yield may have no clear peak. Remove the estimates that are at MSY."
        checks.append(
            Check("gap to the simulator's MSY points", gap, "under 0.001", gap < 1e-3, name, remedy)
        )
    return checks
