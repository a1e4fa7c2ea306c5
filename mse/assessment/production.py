"""The posterior mode of a state-space Pella-Tomlinson model, by Newton's method.

    B[0] = depletion K exp(w[0])
    B[t+1] = (B[t] + MSY (n b - b**n) / (n - 1) - C[t]) exp(w[t+1]),  b = B[t] / Bmsy
    I[g, t] = q[g] B[t] exp(e[g, t])

With a share p of the total variance given to observation, and that total concentrated out, it minimises

    (N + 1) / 2 log(S + 0.04) - log priors,   S = sum(weight[g] e**2) / p + sum(w**2) / (1 - p)

over log MSY, log Umsy, each log q and each log B. N counts the index values; the 1 and the 0.04 are one more
residual of 0.2, which keeps the variance off zero. In log B the Hessian is tridiagonal with a narrow border,
so a step takes time in proportion to the years.

Arrays for one replicate: landings (year), log_indices (survey, year), theta (log MSY, log Umsy, log q...),
x (log B, to the last year with an index).
"""

import math
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats
from mse.core.jit import kernel

FLAT, NORMAL, LOGNORMAL = 0.0, 1.0, 2.0
_EXTRA_SQUARE = 0.04
_FEWEST_VALUES = 3
_MOST_STEPS = 300
_TOLERANCE = 1e-10  # on Newton's decrement: twice the fall in the objective that the next step predicts
_MOST_OVER_CATCH = 1e4  # a Bmsy beyond this many times the largest catch has run off: the data give no scale
_PRIOR_COEFFICIENTS = ((1.0, 0.0), (0.0, 1.0), (1.0, -1.0))  # log MSY, log Umsy and log Bmsy from theta


class Model(NamedTuple):
    shape: float  # n
    start: float  # log(B[0] / Bmsy) before process error
    process_weight: float
    survey_weights: Floats
    known_log_q: Floats  # NaN where it is estimated
    priors: Floats  # (MSY, Umsy, Bmsy) by (kind, centre, spread)


def unfished_over_bmsy(shape: float) -> float:
    return math.e if shape == 1 else float(shape ** (1 / (shape - 1)))


@kernel
def _relative_production(shape: float, log_b: float) -> tuple[float, float]:
    """Production over Umsy B, and b**(n - 1)."""
    if shape == 1:
        return 1 - log_b, 1.0
    excess = math.expm1((shape - 1) * log_b)
    return 1 - excess / (shape - 1), 1 + excess


@kernel
def _prior(model: Model, which: int, theta: Floats) -> tuple[float, float, float]:
    """Minus the log density, and its first and second derivatives by the log of the quantity."""
    kind, centre, spread = model.priors[which, 0], model.priors[which, 1], model.priors[which, 2]
    log_value = _PRIOR_COEFFICIENTS[which][0] * theta[0] + _PRIOR_COEFFICIENTS[which][1] * theta[1]
    if kind == LOGNORMAL:
        z = (log_value - math.log(centre)) / spread
        return z * z / 2, z / spread, 1 / spread**2
    if kind == NORMAL:
        scaled = math.exp(log_value) / spread
        z = scaled - centre / spread
        return z * z / 2, z * scaled, scaled * (scaled + z)
    return 0.0, 0.0, 0.0


@kernel
def _evaluate(
    model: Model, landings: Floats, log_indices: Floats, theta: Floats, x: Floats, rows: Floats, corner: Floats,
) -> float:  # fmt: skip
    """The objective, or infinity where a catch exceeds the stock. It also fills in the Newton system.

    `rows` is (year, [by theta..., gradient, diagonal, by next year]); `corner` is (theta, [by theta..., gradient]).
    """
    size, weight, n = len(theta), model.process_weight, model.shape
    gradient, diagonal, onward = size, size + 1, size + 2
    rows[:] = 0.0
    corner[:] = 0.0
    umsy = math.exp(theta[1])

    w = x[0] - theta[0] + theta[1] - model.start
    squares, count = weight * w * w + _EXTRA_SQUARE, 1
    rows[0, 0], rows[0, 1], rows[0, gradient], rows[0, diagonal] = -weight, weight, weight * w, weight
    corner[0, 0], corner[1, 0], corner[1, 1] = weight, -weight, weight
    corner[0, gradient], corner[1, gradient] = -weight * w, weight * w

    for t in range(len(x) - 1):
        biomass = math.exp(x[t])
        growth, power = _relative_production(n, x[t] + theta[1] - theta[0])
        expected = biomass * (1 + umsy * growth) - landings[t]
        if not expected > 0:
            return math.inf
        w = x[t + 1] - math.log(expected)
        squares += weight * w * w
        # Derivatives of `expected`, over `expected`, by a = log MSY, u = log Umsy and x.
        stock = biomass / expected
        a, u = umsy * stock * power, umsy * stock * (growth - power)
        by_x, aa, au, uu = stock + u, (1 - n) * a, n * a, u - n * a
        pull, outer = weight * w, weight * (1 + w)
        rows[t, 0] += outer * by_x * a - pull * au
        rows[t, 1] += outer * by_x * u - pull * uu
        rows[t, gradient] -= pull * by_x
        rows[t, diagonal] += outer * by_x * by_x - pull * (stock + uu)
        rows[t, onward] = -weight * by_x
        rows[t + 1, 0] -= weight * a
        rows[t + 1, 1] -= weight * u
        rows[t + 1, gradient] += pull
        rows[t + 1, diagonal] += weight
        corner[0, 0] += outer * a * a - pull * aa
        corner[1, 0] += outer * a * u - pull * au
        corner[1, 1] += outer * u * u - pull * uu
        corner[0, gradient] -= pull * a
        corner[1, gradient] -= pull * u

    for survey in range(len(log_indices)):
        q, weight = 2 + survey, model.survey_weights[survey]
        for t in range(len(x)):
            if not math.isnan(log_indices[survey, t]):
                e = x[t] + theta[q] - log_indices[survey, t]
                squares += weight * e * e
                count += 1
                rows[t, gradient] += weight * e
                rows[t, diagonal] += weight
                if math.isnan(model.known_log_q[survey]):
                    rows[t, q] = weight
                    corner[q, q] += weight
                    corner[q, gradient] += weight * e
        if corner[q, q] == 0:  # known, or without data: it stays where it is
            corner[q, q] = 1.0

    rows *= count / squares
    corner *= count / squares
    objective = count / 2 * math.log(squares)
    for which in range(3):
        penalty, slope, curvature = _prior(model, which, theta)
        objective += penalty
        for i in range(2):
            corner[i, gradient] += slope * _PRIOR_COEFFICIENTS[which][i]
            for j in range(i + 1):
                corner[i, j] += curvature * _PRIOR_COEFFICIENTS[which][i] * _PRIOR_COEFFICIENTS[which][j]
    return objective


@kernel
def _solve(rows: Floats, corner: Floats, damping: float) -> float:
    """Gaussian elimination in place, which leaves H^-1 gradient, minus Newton's step, in the gradient's column.

    Returns gradient' H^-1 gradient, or NaN if the damped Hessian H is not positive definite.
    """
    years, size = len(rows), len(corner)
    gradient, diagonal, onward = size, size + 1, size + 2
    decrement = 0.0
    for t in range(years):
        rows[t, diagonal] += damping
        pivot = rows[t, diagonal]
        if not pivot > 0:
            return math.nan
        decrement += rows[t, gradient] ** 2 / pivot
        for i in range(size):
            factor = rows[t, i] / pivot
            corner[i, gradient] -= factor * rows[t, gradient]
            for j in range(i + 1):
                corner[i, j] -= factor * rows[t, j]
        if t + 1 < years:
            factor = rows[t, onward] / pivot
            rows[t + 1, diagonal] -= factor * rows[t, onward]
            for j in range(size + 1):
                rows[t + 1, j] -= factor * rows[t, j]
    for k in range(size):
        corner[k, k] += damping
        if not corner[k, k] > 0:
            return math.nan
        decrement += corner[k, gradient] ** 2 / corner[k, k]
        for i in range(k + 1, size):
            factor = corner[i, k] / corner[k, k]
            corner[i, gradient] -= factor * corner[k, gradient]
            for j in range(k + 1, i + 1):
                corner[i, j] -= factor * corner[j, k]
    for k in range(size - 1, -1, -1):
        for i in range(k + 1, size):
            corner[k, gradient] -= corner[i, k] * corner[i, gradient]
        corner[k, gradient] /= corner[k, k]
    for t in range(years - 1, -1, -1):
        if t + 1 < years:
            rows[t, gradient] -= rows[t, onward] * rows[t + 1, gradient]
        for i in range(size):
            rows[t, gradient] -= rows[t, i] * corner[i, gradient]
        rows[t, gradient] /= rows[t, diagonal]
    return float(decrement)


@kernel
def _minimise(model: Model, landings: Floats, log_indices: Floats, theta: Floats, x: Floats) -> bool:
    """Newton steps, damped as Levenberg's are. True at a minimum, where the Hessian is positive definite."""
    size = len(theta)
    rows, corner = np.empty((len(x), size + 3)), np.empty((size, size + 1))
    objective = _evaluate(model, landings, log_indices, theta, x, rows, corner)
    damping = 0.0
    for _ in range(_MOST_STEPS if objective < math.inf else 0):
        new_rows, new_corner = rows.copy(), corner.copy()
        decrement = _solve(new_rows, new_corner, damping)
        if not math.isnan(decrement):
            new_theta, new_x = theta - new_corner[:, size], x - new_rows[:, size]
            if decrement < _TOLERANCE and damping == 0:
                bmsy = math.exp(theta[0] - theta[1])
                return bool(theta[1] < 0 and bmsy < _MOST_OVER_CATCH * landings.max())
            new = _evaluate(model, landings, log_indices, new_theta, new_x, new_rows, new_corner)
            if new <= objective + _TOLERANCE / 100:  # what rounding may add
                for i in range(size):
                    theta[i] = new_theta[i]
                for t in range(len(x)):
                    x[t] = new_x[t]
                rows, corner, objective = new_rows, new_corner, new
                damping = damping / 5 if damping > 1e-4 else 0.0
                continue
        damping = max(damping * 8, 1e-2)
    return False


@kernel
def _start_afresh(model: Model, landings: Floats, theta: Floats, x: Floats, scale: float) -> None:
    """A steady stock that can supply every catch: near the priors' centres, times `scale`."""
    msy, umsy, bmsy = model.priors[0, 1], model.priors[1, 1], model.priors[2, 1]  # 0 without a prior
    if not umsy:
        umsy = min(msy / bmsy, 0.5) if msy and bmsy else 0.1
    if not bmsy:
        bmsy = (msy if msy else landings.mean()) / umsy
    bmsy = scale * max(bmsy, 1.5 * landings.max())
    theta[0], theta[1] = math.log(bmsy * umsy), math.log(umsy)
    theta[2:] = math.nan
    x[:] = math.log(bmsy)


@kernel
def _guess_q(model: Model, log_indices: Floats, theta: Floats, x: Floats) -> None:
    for survey in range(len(log_indices)):
        if math.isnan(theta[2 + survey]):
            total, count = 0.0, 0
            for t in range(len(x)):
                if not math.isnan(log_indices[survey, t]):
                    total += log_indices[survey, t] - x[t]
                    count += 1
            known = model.known_log_q[survey]
            theta[2 + survey] = total / count if math.isnan(known) else known  # NaN while it has no data


@kernel
def _fit(model: Model, landings: Floats, log_indices: Floats, theta: Floats, x: Floats) -> bool:
    """From the last fit, and failing that from three fresh starts."""
    for t in range(1, len(x)):
        if not x[t] > -math.inf:
            x[t] = x[t - 1]
    for attempt in range(4):
        if attempt > 0:
            _start_afresh(model, landings, theta, x, 3.0 ** (attempt - 1))
        _guess_q(model, log_indices, theta, x)
        if _minimise(model, landings, log_indices, theta, x):
            return True
    return False


@kernel
def _forecast(shape: float, landings: Floats, theta: Floats, x: Floats, start: int) -> float:
    """Carry `x` on from year `start` without process error, and return the last biomass."""
    biomass = math.exp(x[start])
    for t in range(start, len(landings)):
        if biomass > 0:
            biomass *= 1 + math.exp(theta[1]) * _relative_production(shape, x[t] + theta[1] - theta[0])[0]
        biomass -= landings[t]
        if biomass < 0:
            biomass = 0.0
        x[t + 1] = math.log(biomass)
    return biomass


@kernel
def fit_all(model: Model, landings: Floats, indices: Floats, thetas: Floats, states: Floats) -> Floats:
    """Next year's biomass, MSY, Umsy and Fmsy, (4, replicate), with NaN where the fit failed.

    `thetas` and `states` (replicate, year + 1) hold the last fit, or NaN, and are replaced by this one.
    """
    replicates, surveys, years = indices.shape
    results = np.full((4, replicates), np.nan)
    log_indices = np.empty((surveys, years))
    for replicate in range(replicates):
        catches, theta, x = landings[replicate], thetas[replicate], states[replicate]
        count = fitted = 0
        for t in range(years):
            for survey in range(surveys):
                log_indices[survey, t] = math.nan
                if indices[replicate, survey, t] > 0:
                    log_indices[survey, t] = math.log(indices[replicate, survey, t])
                    count += 1
                    fitted = t + 1
        if count < _FEWEST_VALUES or not _fit(model, catches, log_indices, theta, x[:fitted]):
            theta[:] = math.nan
            continue
        results[0, replicate] = _forecast(model.shape, catches, theta, x, fitted - 1)
        results[1, replicate] = math.exp(theta[0])
        results[2, replicate] = math.exp(theta[1])
        results[3, replicate] = -math.log1p(-math.exp(theta[1]))
    return results
