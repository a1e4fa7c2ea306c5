"""The SAM-type likelihood and its derivatives, compiled.

Every residual has one form, so one set of derivatives serves them all:

    r = observed + u[own] - sign theta[shift] - curve(log of the sum over its cells of exp(x))
    x = constant + u[n] + h(u[f])

u is the states. A cell is an age in a year, and h is either -share F, or the log of Baranov's catch of one fish.
With the precision matrix W, the joint likelihood J is (r' W r - log det W) / 2 plus a constant.

A residual's derivatives are stored as its entries: one for its own state, then one for each cell's n and f.
"""

import math
from typing import NamedTuple

import numpy as np

from mse.assessment.state_space.banded import inverse_in_band, solve
from mse.assessment.state_space.densities import HALF_LOG_TWO_PI
from mse.core.arrays import Flags, Floats, Integers
from mse.core.jit import inlined, kernel

NO_CURVE, BEVERTON_HOLT, RICKER = 0, 1, 2


class Residuals(NamedTuple):
    """An index of -1 stands for none."""

    observed: Floats
    has_own: Flags
    shift: Integers  # a fixed effect
    sign: Floats
    curve: Integers
    sd: Integers  # the fixed effect that is the log of its SD, before `known_sd` multiplies that
    known_sd: Floats
    first_cell: Integers  # with one more at the end
    state: Integers  # by entry
    beta: int  # the fixed effect of the stock-recruit curve
    known_beta: float
    constant_term: float
    width: int  # of the Hessian's band


class Cells(NamedTuple):
    constant: Floats
    f_share: Floats  # 0 where the cell has no F
    baranov_m: Floats  # M in a cell of the catch, and otherwise -1


class Pairs(NamedTuple):
    """Residuals that W joins. Each kind of pair has one correlation: known x tanh(theta[rho]) x 0.5 ** distance."""

    first: Integers
    second: Integers
    kind: Integers
    group_size: Floats  # by kind: how many residuals have this correlation with each other; 2 for AR(1)
    known: Floats
    rho: Integers
    gaps: Floats  # (kind, fixed effect): the distance is this times exp(theta)


class _Precision(NamedTuple):
    inverse_sd: Floats
    diagonal: Floats
    off_diagonal: Floats  # by pair
    rho: Floats  # by kind
    constant: float


class _Linearised(NamedTuple):
    r: Floats
    slope: Floats  # by entry: dr/du
    inner: Floats  # by entry: the derivative of the log of the sum
    share: Floats  # by cell, of that sum
    h: Floats  # (cell, 3): its first three derivatives
    curve: Floats  # (residual, 3): likewise


@inlined
def _entries(rows: Residuals, i: int) -> tuple[int, int]:
    return i + 2 * rows.first_cell[i], i + 1 + 2 * rows.first_cell[i + 1]


@inlined
def _is_simple(rows: Residuals, i: int) -> bool:
    """One cell and no curve, so that its only curvature is that of h."""
    return bool(rows.first_cell[i + 1] - rows.first_cell[i] == 1 and rows.curve[i] == NO_CURVE)


@inlined
def _at(band: Floats, i: int, j: int) -> float:
    return band[min(i, j), abs(i - j)]  # type: ignore[no-any-return]


@kernel
def _precision(rows: Residuals, pairs: Pairs, theta: Floats) -> _Precision:
    """Each pair adds c = -rho / ((1 - rho) (1 + (size - 1) rho)) off the diagonal of the inverse correlation
    matrix, and -rho c to its two diagonal entries."""
    exponentials, constant = np.exp(theta), rows.constant_term
    inverse_sd = 1 / rows.known_sd
    for i, sd in enumerate(rows.sd):
        if sd >= 0:
            inverse_sd[i] /= exponentials[sd]
            constant += theta[sd]
    rho, log_det = pairs.known.copy(), np.empty(len(pairs.known))
    for kind, size in enumerate(pairs.group_size):
        if pairs.rho[kind] >= 0:
            rho[kind] *= math.tanh(theta[pairs.rho[kind]])
        for p in range(len(theta)):
            if pairs.gaps[kind, p]:
                rho[kind] *= 0.5 ** (pairs.gaps[kind, p] * exponentials[p])
        whole = (size - 1) * np.log(1 - rho[kind]) + np.log(1 + (size - 1) * rho[kind])
        log_det[kind] = whole / (size * (size - 1) / 2)
    diagonal, off_diagonal = inverse_sd * inverse_sd, np.empty(len(pairs.kind))
    for pair, kind in enumerate(pairs.kind):
        i, j, own = pairs.first[pair], pairs.second[pair], rho[kind]
        c = -own / ((1 - own) * (1 + (pairs.group_size[kind] - 1) * own))
        off_diagonal[pair] = c * inverse_sd[i] * inverse_sd[j]
        diagonal[i] -= own * c * inverse_sd[i] ** 2
        diagonal[j] -= own * c * inverse_sd[j] ** 2
        constant += log_det[kind] / 2
    return _Precision(inverse_sd, diagonal, off_diagonal, rho, constant + len(diagonal) * HALF_LOG_TWO_PI)


@kernel
def _weighted(pairs: Pairs, precision: _Precision, values: Floats) -> Floats:
    """W times `values`."""
    result = precision.diagonal * values
    for pair, weight in enumerate(precision.off_diagonal):
        result[pairs.first[pair]] += weight * values[pairs.second[pair]]
        result[pairs.second[pair]] += weight * values[pairs.first[pair]]
    return result


@inlined
def _mortality(cells: Cells, k: int, log_f: float, h: Floats) -> float:
    """h of a cell, whose derivatives go into `h`."""
    f = math.exp(log_f) * cells.f_share[k]
    if cells.baranov_m[k] < 0:
        h[k, 0] = h[k, 1] = h[k, 2] = -f
        return -f  # type: ignore[no-any-return]
    z = f + cells.baranov_m[k]
    dead = -math.expm1(-z)
    odds, part = (1 - dead) / dead, f / z
    first = f * odds - part
    second = part**2 - f**2 * odds / dead
    third = f**3 * odds * (1 + 2 * odds) / dead - 2 * part**3
    h[k, 0], h[k, 1], h[k, 2] = 1 + first, first + second, first + 3 * second + third
    return log_f + math.log(dead / z)


@kernel
def _linearise(rows: Residuals, cells: Cells, u: Floats, theta: Floats) -> _Linearised:
    count = len(rows.observed)
    r, slope, inner = rows.observed.copy(), np.zeros(len(rows.state)), np.zeros(len(rows.state))
    share, h, curve = np.empty(len(cells.constant)), np.zeros((len(cells.constant), 3)), np.zeros((count, 3))
    beta = rows.known_beta * (math.exp(theta[rows.beta]) if rows.beta >= 0 else 1.0)
    for i in range(count):
        start, stop, own = rows.first_cell[i], rows.first_cell[i + 1], _entries(rows, i)[0]
        if rows.has_own[i]:
            r[i] += u[rows.state[own]]
            slope[own] = 1.0
        if rows.shift[i] >= 0:
            r[i] -= rows.sign[i] * theta[rows.shift[i]]
        if start == stop:
            continue
        log_sum = -math.inf
        for k in range(start, stop):
            share[k] = cells.constant[k] + u[rows.state[i + 1 + 2 * k]]
            if cells.f_share[k]:
                share[k] += _mortality(cells, k, u[rows.state[i + 2 + 2 * k]], h)
            log_sum = max(log_sum, share[k])
        total = 0.0
        for k in range(start, stop):
            share[k] = math.exp(share[k] - log_sum) if share[k] != log_sum else 1.0
            total += share[k]
        if total != 1:
            log_sum += math.log(total)
        r[i] -= log_sum
        curve[i, 0] = 1.0
        if rows.curve[i] != NO_CURVE:
            crowding = beta * math.exp(log_sum)
            s = crowding / (1 + crowding) if rows.curve[i] == BEVERTON_HOLT else 0.0
            first = s if rows.curve[i] == BEVERTON_HOLT else crowding
            r[i] += math.log1p(crowding) if rows.curve[i] == BEVERTON_HOLT else crowding
            curve[i, 0], curve[i, 1], curve[i, 2] = (
                1 - first,
                -first * (1 - s),
                -first * (1 - s) * (1 - 2 * s),
            )
        for k in range(start, stop):
            share[k] /= total
            n = i + 1 + 2 * k
            inner[n], inner[n + 1] = share[k], share[k] * h[k, 0]
            slope[n], slope[n + 1] = -curve[i, 0] * inner[n], -curve[i, 0] * inner[n + 1]
    return _Linearised(r, slope, inner, share, h, curve)


@kernel
def joint_and_gradient(
    rows: Residuals, cells: Cells, pairs: Pairs, u: Floats, theta: Floats
) -> tuple[float, Floats]:
    """J, and dJ/du = R' W r, where R is dr/du."""
    at, precision = _linearise(rows, cells, u, theta), _precision(rows, pairs, theta)
    w, value, gradient = _weighted(pairs, precision, at.r), precision.constant, np.zeros(len(u))
    for i in range(len(w)):
        value += w[i] * at.r[i] / 2
        for e in range(*_entries(rows, i)):
            gradient[rows.state[e]] += w[i] * at.slope[e]
    return value, gradient


@inlined
def _add_both_ways(band: Floats, i: int, j: int, value: float) -> None:
    """To the entries (i, j) and (j, i)."""
    band[min(i, j), abs(i - j)] += 2 * value if i == j else value


@kernel
def hessian(rows: Residuals, cells: Cells, pairs: Pairs, u: Floats, theta: Floats) -> Floats:
    """The band of H = R' W R + the sum of w[i] K[i], where w is W r and K[i] is the Hessian of r[i]."""
    at, precision = _linearise(rows, cells, u, theta), _precision(rows, pairs, theta)
    w, band, state = _weighted(pairs, precision, at.r), np.zeros((len(u), rows.width)), rows.state
    for i in range(len(w)):
        start, stop = _entries(rows, i)
        simple, a = _is_simple(rows, i), -w[i] * at.curve[i, 0]
        b = 0.0 if simple else -w[i] * at.curve[i, 1] - a
        for e in range(start, stop):
            for g in range(start, e + 1):
                value = precision.diagonal[i] * at.slope[e] * at.slope[g] + b * at.inner[e] * at.inner[g]
                _add_both_ways(band, state[e], state[g], value / 2 if e == g else value)
        for k in range(rows.first_cell[i], rows.first_cell[i + 1]):
            n, f, weight = state[i + 1 + 2 * k], state[i + 2 + 2 * k], a * at.share[k]
            band[f, 0] += weight * at.h[k, 1]
            if not simple:
                band[n, 0] += weight
                band[f, 0] += weight * at.h[k, 0] ** 2
                _add_both_ways(band, n, f, weight * at.h[k, 0])
    for pair, weight in enumerate(precision.off_diagonal):
        for e in range(*_entries(rows, pairs.first[pair])):
            for g in range(*_entries(rows, pairs.second[pair])):
                _add_both_ways(band, state[e], state[g], weight * at.slope[e] * at.slope[g])
    return band


@inlined
def _add_curvature(
    rows: Residuals, at: _Linearised, i: int, a: float, b: float, x: Floats, out: Floats
) -> None:
    """Add (a A + b G G') x to the states of `out`. G is `inner`, and A is the Hessian of the sum over the sum."""
    along = 0.0
    for e in range(*_entries(rows, i)):
        along += at.inner[e] * x[e]
    for k in range(rows.first_cell[i], rows.first_cell[i + 1]):
        n = i + 1 + 2 * k
        both = a * (x[n] + at.h[k, 0] * x[n + 1]) + b * along
        out[rows.state[n]] += at.share[k] * both
        out[rows.state[n + 1]] += at.share[k] * (at.h[k, 0] * both + a * at.h[k, 1] * x[n + 1])


@kernel
def _covariances(
    rows: Residuals, pairs: Pairs, at: _Linearised, precision: _Precision, inverse: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """With S the inverse of H: S G and S R' W by entry, and R S R' by residual and by pair."""
    state = rows.state
    s_inner, s_weighted = np.zeros(len(state)), np.zeros(len(state))
    variance, covariance = np.zeros(len(at.r)), np.zeros(len(pairs.kind))
    for i in range(len(at.r)):
        start, stop = _entries(rows, i)
        for e in range(start, stop):
            s_slope = 0.0
            for g in range(start, stop):
                s = _at(inverse, state[e], state[g])
                s_inner[e] += s * at.inner[g]
                s_slope += s * at.slope[g]
            s_weighted[e] = precision.diagonal[i] * s_slope
            variance[i] += at.slope[e] * s_slope
    for pair, weight in enumerate(precision.off_diagonal):
        for e in range(*_entries(rows, pairs.first[pair])):
            for g in range(*_entries(rows, pairs.second[pair])):
                s = _at(inverse, state[e], state[g])
                s_weighted[e] += weight * s * at.slope[g]
                s_weighted[g] += weight * s * at.slope[e]
                covariance[pair] += at.slope[e] * s * at.slope[g]
    return s_inner, s_weighted, variance, covariance


@kernel
def _traces(
    rows: Residuals, at: _Linearised, w: Floats, inverse: Floats, s_inner: Floats, s_weighted: Floats
) -> tuple[Floats, Floats, Floats]:
    """c[i] = trace(S K[i]), its derivative in log beta, and the derivative of trace(S H) in u but for R' W c."""
    c, c_beta, t = np.zeros(len(w)), np.zeros(len(w)), np.zeros(len(inverse))
    for i in range(len(w)):
        a, second, third = at.curve[i, 0], at.curve[i, 1], at.curve[i, 2]
        of_sum = of_cells = 0.0
        for e in range(*_entries(rows, i)):
            of_sum += at.inner[e] * s_inner[e]
        for k in range(rows.first_cell[i], rows.first_cell[i + 1]):
            n, f = rows.state[i + 1 + 2 * k], rows.state[i + 2 + 2 * k]
            h1, h2, h3, s_nf, s_ff = at.h[k, 0], at.h[k, 1], at.h[k, 2], _at(inverse, n, f), inverse[f, 0]
            own, weight = inverse[n, 0] + 2 * h1 * s_nf + (h1**2 + h2) * s_ff, -w[i] * a * at.share[k]
            of_cells += at.share[k] * own
            t[n] += weight * own
            t[f] += weight * (own * h1 + 2 * h2 * (s_nf + h1 * s_ff) + h3 * s_ff)
        c[i] = -((second - a) * of_sum + a * of_cells)
        c_beta[i] = -((third - second) * of_sum + second * of_cells)
        for e in range(*_entries(rows, i)):
            t[rows.state[e]] += w[i] * (c_beta[i] + a * of_cells) * at.inner[e]
        _add_curvature(rows, at, i, -2 * w[i] * (second - a), 2 * w[i] * (second - a), s_inner, t)
        _add_curvature(rows, at, i, -2 * a, -2 * (second - a), s_weighted, t)
    return c, c_beta, t


@kernel
def marginal_gradient(
    rows: Residuals, cells: Cells, pairs: Pairs, u: Floats, theta: Floats, factor: Floats
) -> Floats:
    """dL/dtheta at the best states u, where H has this Cholesky `factor`.

    It is the derivative of J + trace(S H) / 2 - v' (dJ/du) / 2 with u, S and v held, where H v is the derivative of
    trace(S H) in u.
    """
    at, precision = _linearise(rows, cells, u, theta), _precision(rows, pairs, theta)
    r, w, inverse = at.r, _weighted(pairs, precision, at.r), inverse_in_band(factor)
    s_inner, s_weighted, variance, covariance = _covariances(rows, pairs, at, precision, inverse)
    z, c_beta, t = _traces(rows, at, w, inverse, s_inner, s_weighted)
    for i, weighted in enumerate(_weighted(pairs, precision, z)):
        for e in range(*_entries(rows, i)):
            t[rows.state[e]] += weighted * at.slope[e]
    v = solve(factor, t)
    for i in range(len(r)):
        for e in range(*_entries(rows, i)):
            z[i] -= at.slope[e] * v[rows.state[e]]

    # The place after the last takes what belongs to held parameters.
    gradient, weighted_z = np.zeros(len(theta) + 1), _weighted(pairs, precision, z)
    for i in range(len(r)):
        variance[i] += r[i] * (r[i] + z[i])
        by_residual = w[i] + weighted_z[i] / 2
        gradient[rows.shift[i]] -= rows.sign[i] * by_residual
        gradient[rows.sd[i]] += 1 - precision.diagonal[i] * variance[i]
        if rows.curve[i] != NO_CURVE:
            gradient[rows.beta] += (1 - at.curve[i, 0]) * by_residual + w[i] * c_beta[i] / 2
            for e in range(*_entries(rows, i)):
                gradient[rows.beta] -= (
                    at.curve[i, 1] * at.inner[e] * (s_weighted[e] - w[i] * v[rows.state[e]] / 2)
                )
    by_rho, inverse_sd = np.zeros(len(pairs.known)), precision.inverse_sd
    for pair, kind in enumerate(pairs.kind):
        i, j, rho, others = (
            pairs.first[pair],
            pairs.second[pair],
            precision.rho[kind],
            pairs.group_size[kind] - 1,
        )
        product = covariance[pair] + r[i] * r[j] + (z[i] * r[j] + z[j] * r[i]) / 2
        gradient[rows.sd[i]] -= precision.off_diagonal[pair] * product
        gradient[rows.sd[j]] -= precision.off_diagonal[pair] * product
        divisor = (1 - rho) * (1 + others * rho)
        c, dc = -rho / divisor, -(1 + others * rho**2) / divisor**2
        squares = variance[i] * inverse_sd[i] ** 2 + variance[j] * inverse_sd[j] ** 2
        by_rho[kind] += dc * product * inverse_sd[i] * inverse_sd[j] - (c + rho * dc) * squares / 2 + c
    for kind, rho in enumerate(precision.rho):
        gradient[pairs.rho[kind]] += by_rho[kind] * (1 - rho**2)
        for p in range(len(theta)):
            if pairs.gaps[kind, p]:
                gradient[p] -= by_rho[kind] * rho * math.log(2) * pairs.gaps[kind, p] * math.exp(theta[p])
    return gradient[:-1]
