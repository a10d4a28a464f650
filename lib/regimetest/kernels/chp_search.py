"""The supremum and the exponential average of the CHP ratio over directions and rho.

The ratio is ``z = sum(mu2) / sqrt(T * mean(residual^2))``. `scale` is ``sqrt(n / T)`` throughout.
"""

import math

import numpy as np

from regimetest.kernels.bfgs_step import advance
from regimetest.kernels.chp_scores import FAST, along, dot, project_out, quadratic_form
from regimetest.kernels.jit import kernel

# Residual variances of mu2, for a direction of unit information. Below ROUNDING the ratio is 0/0.
# Below FLAT (2 * mu2 has a standard deviation of 0.01) expTS takes the "otherwise" value of 1.
ROUNDING = 1e-13
FLAT = 2.5e-5
MAX_STEPS = 400

_PER_UNIT, _REACH = 128, 6
_NODES = np.arange(-_REACH * _PER_UNIT, _REACH * _PER_UNIT + 1) / _PER_UNIT
_PSI = np.array(
    [math.sqrt(math.pi / 2) * math.exp(x * x / 2) * math.erfc(-x / math.sqrt(2)) for x in _NODES]
)


@kernel(fastmath=FAST)
def psi(x: float) -> float:
    """``sqrt(2 pi) exp(x^2 / 2) Phi(x)``, capped near 1e294.

    It solves ``psi' = 1 + x psi``, so one tabulated value gives the whole Taylor series.
    """
    if not abs(x) < _REACH:
        x = min(max(x, -36.8), 36.8)
        return math.sqrt(math.pi / 2) * math.exp(x * x / 2) * math.erfc(-x / math.sqrt(2.0))
    node = np.uint32((x + _REACH) * _PER_UNIT + 0.5)
    at, c0 = _NODES[node], _PSI[node]
    c1 = 1.0 + at * c0
    c2 = (c0 + at * c1) * (1 / 2)
    c3 = (c1 + at * c2) * (1 / 3)
    c4 = (c2 + at * c3) * (1 / 4)
    step = x - at
    return c0 + step * (c1 + step * (c2 + step * (c3 + step * c4)))


@kernel(fastmath=FAST)
def scan(
    w: np.ndarray,
    slopes: np.ndarray,
    basis: np.ndarray,
    q: int,
    directions: np.ndarray,
    rho: np.ndarray,
    scale: float,
) -> tuple[np.ndarray, float, np.ndarray, np.ndarray]:
    """The ratio at each direction and rho (N, R), expTS, and the last form made.

    With few coordinates one form serves every direction; with many, each gets its own.
    """
    (count, d), n, points = directions.shape, w.shape[1], len(rho)
    lanes = np.zeros(-(-points // 16) * 16)  # whole vectors
    for r in range(points):
        lanes[r] = rho[r]
    m = d * (d + 1) // 2
    shared = d <= 2 or m * (len(basis) + m / 2 + 8) < count * (len(basis) + 8)
    axes = np.zeros((d if shared else 1, d))
    u = np.ones(m if shared else 1)
    top, bottom = np.empty(len(lanes)), np.empty(len(lanes))
    ratios, total = np.empty((count, points)), 0.0
    sums, gram = np.empty((0, 0)), np.empty((0, 0, 0))
    for i in range(count):
        h, c = directions[i], 0
        for a in range(d):
            if shared:
                axes[a, a] = 1.0
                for b in range(a + 1):
                    u[c] = h[a] * h[b]
                    c += 1
            else:
                axes[0, a] = h[a]
        if i == 0 or not shared:
            sums, gram = quadratic_form(w, slopes, basis, q, axes, lanes)
        top[:] = 0.0
        bottom[:] = 0.0
        for c in range(len(u)):
            for r in range(len(lanes)):
                top[r] += u[c] * sums[c, r]
            for e in range(c + 1):
                weight = u[c] * u[e] * (1.0 if c == e else 2.0)
                for r in range(len(lanes)):
                    bottom[r] += weight * gram[c, e, r]
        for r in range(len(lanes)):
            top[r] = scale * top[r] / np.sqrt(max(bottom[r], ROUNDING * n))
        for r in range(points):
            ratios[i, r] = top[r] if bottom[r] > ROUNDING * n else 0.0
            total += psi(top[r] - 1.0) if bottom[r] > FLAT * n else 1.0
    return ratios, total / (count * points), sums, gram


@kernel(inline="always")
def _quartic(c: np.ndarray, row: int, t: float) -> float:
    return c[row, 0] + t * (c[row, 1] + t * (c[row, 2] + t * (c[row, 3] + t * c[row, 4])))


@kernel(fastmath=FAST)
def _roots(c: np.ndarray, roots: np.ndarray) -> int:
    """The sign changes in [-1, 1] of the quartic ``c[0]``; `c` (5, 5) gets its derivatives.

    The roots of each derivative cut the interval into pieces on which the one above is monotone.
    """
    for row in range(1, 5):
        for j in range(4):
            c[row, j] = (j + 1) * c[row - 1, j + 1]
        c[row, 4] = 0.0
    count = 0
    for row in range(3, -1, -1):
        found, left = 0, -1.0
        for piece in range(count + 1):
            right = roots[piece] if piece < count else 1.0
            rising = _quartic(c, row, left) < 0.0
            if rising != (_quartic(c, row, right) < 0.0):
                low, high, t = left, right, 0.5 * (left + right)
                for _ in range(80):
                    value = _quartic(c, row, t)
                    step = value / _quartic(c, row + 1, t)
                    if abs(step) <= 1e-7 * abs(t) + 1e-14:
                        break
                    if (value < 0.0) == rising:
                        low = t
                    else:
                        high = t
                    t = t - step if low < t - step < high else 0.5 * (low + high)
                roots[found] = t
                found += 1
            left = right
        count = found
    return count


@kernel(fastmath=FAST)
def circle(
    sums: np.ndarray, gram: np.ndarray, points: int, n: int, scale: float
) -> tuple[float, int, np.ndarray]:
    """The exact maximum over two coordinates: the ratio, the index of rho, and the direction.

    Along ``(1, t)`` and ``(t, 1)`` the ratio is a quadratic over the root of a quartic, and its
    stationary points are the roots of a quartic. It may also peak in the limit at ``t = 0``.
    """
    best, where, h = -np.inf, 0, np.ones(2)
    form, c, roots = np.zeros((2, 5)), np.empty((5, 5)), np.empty(7)
    for r in range(points):
        for side in range(2):
            for j in range(5):
                form[1, j] = c[0, j] = 0.0
            for a in range(3):
                form[0, 2 - a if side else a] = sums[a, r]
                for b in range(a + 1):
                    form[1, 4 - a - b if side else a + b] += gram[a, b, r] * (1 if a == b else 2)
            for a in range(3):
                for j in range(5):
                    if 1 <= a + j <= 5:
                        c[0, a + j - 1] += (2 * a - j) * form[0, a] * form[1, j]
            count = _roots(c, roots)
            roots[count], roots[count + 1] = -1e-5, 1e-5
            for i in range(count + 2):
                top, bottom = _quartic(form, 0, roots[i]), _quartic(form, 1, roots[i])
                if bottom > ROUNDING * n and top > best * np.sqrt(bottom):
                    best, where = top / np.sqrt(bottom), r
                    h[side], h[1 - side] = 1.0, roots[i]
    return scale * best, where, h


@kernel(fastmath=FAST)
def ratio_and_gradient(
    w: np.ndarray,
    slopes: np.ndarray,
    basis: np.ndarray,
    h: np.ndarray,
    rho: float,
    work: np.ndarray,
    gradient: np.ndarray,
) -> float:
    """The unscaled ratio. `gradient` (d + 1,) gets its slopes in `h` and then in `rho`.

    `work` is scratch of shape (q + 3, n).
    """
    q, n, d = len(work) - 3, w.shape[1], len(h)
    width = len(w) - q
    first = q * width
    v, g, past, mu = work[:q], work[q], work[q + 1], work[q + 2]
    along(w, slopes, h, g, v)
    carry, trace = 0.0, dot(h[first:], h[first:])
    for t in range(n):
        past[t] = carry
        carry = rho * carry + rho * g[t]
        mu[t] = 0.5 * (trace + g[t] * g[t]) + g[t] * past[t]
    for i in range(q):
        for t in range(n):
            mu[t] -= 0.5 * v[i, t] * v[i, t]
    project_out(mu, basis, len(basis))
    top, bottom = 0.0, dot(mu, mu)
    for t in range(n):
        top += mu[t]
    if not bottom > ROUNDING * n * dot(h, h) ** 2:
        return -np.inf

    # Backwards: mu becomes the ratio's slope in mu2, and past its slope in g.
    inverse, pull = 1.0 / np.sqrt(bottom), top / bottom
    carry = in_rho = in_trace = 0.0
    for t in range(n - 1, -1, -1):
        mu[t] = inverse * (1.0 - pull * mu[t])
        in_trace += mu[t]
        in_rho += carry * (g[t] + past[t])
        past[t] = mu[t] * (g[t] + past[t]) + rho * carry
        carry = mu[t] * g[t] + rho * carry
    gradient[d] = in_rho
    for j in range(d):
        gradient[j] = dot(past, slopes[j]) + (in_trace * h[j] if j >= first else 0.0)
    at = first
    for i in range(q):
        for t in range(n):
            v[i, t] *= mu[t]
        for j in range(width):
            gradient[i * width + j] -= dot(v[i], w[j])
        for j in range(i + 1 if d > first else 0):
            both = dot(v[i], w[width + j]) + dot(v[j], w[width + i])
            gradient[at] -= both / np.sqrt(2.0) if i == j else both
            at += 1
    return top * inverse


@kernel
def best_direction(
    w: np.ndarray,
    slopes: np.ndarray,
    basis: np.ndarray,
    q: int,
    starts: np.ndarray,
    widths: np.ndarray,
    rho: np.ndarray,
    scale: float,
) -> tuple[float, int, np.ndarray]:
    """The best local maximum from `starts` (S, d + 1): the ratio, rho's index, the direction.

    A start is a direction and an angle whose sine places rho in its range. `widths` gives the
    unit in which each entry moves. Both move at first; then rho is rounded to its grid, and the
    direction is finished there.
    """
    count, d = len(starts), starts.shape[1] - 1
    middle, half = (rho[-1] + rho[0]) / 2, (rho[-1] - rho[0]) / 2
    work, where = np.empty((q + 3, w.shape[1])), np.zeros(count, dtype=np.int64)
    origin, h = starts.copy(), np.empty(d + 1)
    point, gradient = np.zeros((count, d + 1)), np.zeros((count, d + 1))
    value, inverse = np.empty(count), np.zeros((count, d + 1, d + 1))
    new_value, new_gradient = np.empty(count), np.zeros((count, d + 1))
    for stage in range(2):
        value[:] = -1e300
        inverse[:] = 0.0
        for i in range(count):
            for j in range(d + 1):
                inverse[i, j, j] = 0.1
            where[i] = int((1 + np.sin(origin[i, d])) / 2 * (len(rho) - 1) + 0.5)
        trial, active, left = point.copy(), np.arange(count), count
        for _ in range(MAX_STEPS if stage else MAX_STEPS // 8):
            for a in range(left):
                i, slope = active[a], new_gradient[a]
                for j in range(d + 1):
                    h[j] = origin[i, j] + widths[i, j] * trial[i, j]
                at = rho[where[i]] if stage else middle + half * np.sin(h[d])
                new_value[a] = ratio_and_gradient(w, slopes, basis, h[:d], at, work, slope)
                slope[d] *= 0.0 if stage else half * np.cos(h[d])
                for j in range(d + 1):
                    slope[j] *= widths[i, j]
            left = advance(
                active[:left],
                new_value,
                new_gradient,
                trial,
                point,
                value,
                gradient,
                inverse,
                1e-5 if stage else 1e-3,
            )
            if left == 0:
                break
        for i in range(count):
            for j in range(d + 1):
                origin[i, j] += widths[i, j] * point[i, j]
                point[i, j] = 0.0
            norm = np.sqrt(dot(origin[i, :d], origin[i, :d]))
            for j in range(d):
                origin[i, j] /= norm
    best = 0
    for i in range(count):
        if value[i] > value[best]:
            best = i
    return scale * value[best], where[best], origin[best, :d].copy()
