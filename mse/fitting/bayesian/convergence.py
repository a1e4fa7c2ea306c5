"""Whether a fit can be trusted: the mode's gradient and curvature, R-hat, sample size and divergences."""

from collections.abc import Sequence

import numpy as np
from numpyro.diagnostics import effective_sample_size, split_gelman_rubin
from scipy import special, stats

from mse.core.arrays import Floats
from mse.fitting.bayesian.mode import Mode
from mse.fitting.bayesian.nuts import Chains
from mse.fitting.checks import GRADIENT, Check

R_HAT = 1.05
EFFECTIVE_SIZE = 100
DIVERGENT_SHARE = 0.01


def _normal_scores(values: Floats) -> Floats:
    ranks = stats.rankdata(values.reshape(-1, values.shape[-1]), axis=0)
    return np.asarray(special.ndtri((ranks - 0.375) / (len(ranks) + 0.25)).reshape(values.shape))


def mixing(values: Floats) -> tuple[Floats, Floats]:
    """Rank-normalised, folded split R-hat, and bulk effective sample size, of (chain, draw, quantity).

    Chains that never moved get an infinite R-hat and no effective draws.
    """
    scores = _normal_scores(values)
    folded = _normal_scores(np.abs(values - np.median(values, axis=(0, 1))))
    half = values.shape[1] // 2
    with np.errstate(all="ignore"):
        r_hat = np.maximum(split_gelman_rubin(scores), split_gelman_rubin(folded))
        size = effective_sample_size(np.concatenate([scores[:, :half], scores[:, -half:]]))
    # Draws that alternate can make the estimate huge or negative; this is Stan's cap.
    most = scores[..., 0].size * np.log10(scores[..., 0].size)
    size = np.where(size < 0, most, np.minimum(size, most))
    return np.where(np.isnan(r_hat), np.inf, r_hat), np.nan_to_num(size)


def check_mode(mode: Mode, names: Sequence[str]) -> list[Check]:
    steepest = int(np.abs(mode.gradient).argmax())
    gradient, curvature = float(abs(mode.gradient[steepest])), float(mode.curvatures[0])
    flattest = names[int(np.abs(mode.axes[:, 0]).argmax())]
    remedy = "Fix that parameter or narrow its prior, and check the units of the data."
    return [
        Check(
            "largest gradient at the mode", gradient, f"under {GRADIENT}", gradient < GRADIENT,
            names[steepest], remedy,
        ),
        Check("least curvature at the mode", curvature, "above 0", curvature > 0, flattest, remedy),
    ]  # fmt: skip


def check_chains(chains: Chains, names: Sequence[str], r_hat: Floats, size: Floats) -> list[Check]:
    worst, fewest = int(r_hat.argmax()), int(size.argmin())
    divergent = int(chains.divergent.sum())
    allowed = int(DIVERGENT_SHARE * chains.divergent.size)
    longer = "Raise sampler.warmup and sampler.draws."
    return [
        Check(
            "largest R-hat", float(r_hat[worst]), f"under {R_HAT}", bool(r_hat[worst] < R_HAT),
            names[worst], longer,
        ),
        Check(
            "least effective sample size", float(size[fewest]), f"at least {EFFECTIVE_SIZE}",
            bool(size[fewest] >= EFFECTIVE_SIZE), names[fewest], longer,
        ),
        Check(
            "number of divergences", divergent, f"at most {allowed} ({DIVERGENT_SHARE:.0%} of draws)",
            divergent <= allowed, "", "Raise sampler.acceptance, or narrow the widest priors.",
        ),
    ]  # fmt: skip
