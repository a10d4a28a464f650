"""Eight BFGS ascents side by side, and the queue that refills a lane when its ascent ends.

It knows no model. A family's driver repeats: `refill`; evaluate the objective at `point`, leaving
its `gradient`; put a first guess of the inverse curvature in `metric` for the lanes whose
``status[STEPS]`` is 0; call `ascend`.
"""

from typing import NamedTuple

import numpy as np

from regimetest.kernels.jit import routine
from regimetest.kernels.lane_types import Flags, Floats, Integers, Lanes, Rows
from regimetest.kernels.lanes import (
    WIDTH,
    compact,
    fabs,
    maximum,
    minimum,
    pointer,
    scalars,
    single_scalars,
    splat,
    where,
)

VALUE, SLOPE, LENGTH, STEPS, STOPPED, CONVERGED = range(6)  # the rows of `status`
LONGEST = 1.0  # no step moves a coordinate further
Jobs = tuple[Integers, Floats, Floats, Flags]


class Ascent(NamedTuple):
    """Pointers to lanes; each vector has n rows."""

    status: Rows
    point: Rows  # where to evaluate next
    gradient: Rows  # at `point`
    best: Rows  # the last accepted point, of value status[VALUE]
    best_gradient: Rows
    direction: Rows
    work: Rows  # 3 n rows
    metric: Rows  # (n, n): the inverse of minus the Hessian, as estimated so far


def ascent_rows(n: int) -> int:
    """The rows that `make_ascent` uses."""
    return 6 + n * (8 + n)


@routine
def make_ascent(heap: Rows, n: int) -> tuple[Ascent, Rows]:
    """An ascent in n dimensions, and what is left of `heap`."""
    v = heap + 6
    ascent = Ascent(heap, v, v + n, v + 2 * n, v + 3 * n, v + 4 * n, v + 5 * n, v + 8 * n)
    return ascent, v + n * (8 + n)


def make_queue() -> Integers:
    """For `refill`: each lane's job, series and last claimed job; at [3, 0], the last of all."""
    return np.full((4, 2 * WIDTH), -1)


@routine
def refill(
    ascent: Ascent, queue: Integers, half: int, jobs: Jobs, source: Floats, data: Rows, single: bool
) -> tuple[bool, bool]:
    """Give each stopped lane the next job; say whether any lane is busy, and whether any is new.

    `jobs` is (series, points, values, converged), a row for each job. A job climbs from its row of
    `points` on source[series], which is copied to its lane of `data`; its end overwrites the row.
    `source` is contiguous. In `single` precision, two ascents share the queue and the data, and
    `half` is 0 or 1. While many jobs remain, a lane claims a run of them, and so copies less data.
    """
    compact()
    series, points, values, converged = jobs
    status, best, point = scalars(ascent.status), scalars(ascent.best), scalars(ascent.point)
    busy, fresh, width = False, False, source.size // len(source)
    for lane in range(WIDTH):
        seat = half * WIDTH + lane
        job, following = queue[0, seat], -1
        if job >= 0 and status[STOPPED * WIDTH + lane] != 0:
            values[job] = status[VALUE * WIDTH + lane]
            converged[job] = status[CONVERGED * WIDTH + lane] != 0
            for i in range(points.shape[1]):
                points[job, i] = best[i * WIDTH + lane]
            job, following = -1, job + 1 if job < queue[2, seat] else -1
        if job < 0 and following < 0 and queue[3, 0] + 1 < len(series):
            following = queue[3, 0] + 1
            queue[3, 0] = queue[2, seat] = following + (len(series) - following) // (8 * WIDTH)
        if following >= 0:
            job, fresh = following, True
            for row in range(6):
                status[row * WIDTH + lane] = -np.inf if row == VALUE else 0.0
            for i in range(points.shape[1]):
                point[i * WIDTH + lane] = best[i * WIDTH + lane] = points[job, i]
            if queue[1, seat] != series[job]:
                queue[1, seat], cells = series[job], scalars(pointer(source))
                first = series[job] * width
                if single:
                    for i in range(width):
                        single_scalars(data)[i * 2 * WIDTH + seat] = cells[first + i]
                else:
                    for i in range(width):
                        scalars(data)[i * WIDTH + seat] = cells[first + i]
        queue[0, seat] = job
        busy |= job >= 0
    return busy, fresh


@routine
def ascend(ascent: Ascent, n: int, value: Lanes, max_steps: int, tolerance: float) -> None:
    """Accept `point`, of `value`, or shorten the step; then choose the next point.

    A lane converges when its predicted gain is below `tolerance`. A NaN value is a failed step.
    """
    compact()
    status, point, gradient, best, best_gradient, direction, work, metric = ascent
    length, slope, gain = status[LENGTH], status[SLOPE], value - status[VALUE]
    fresh, poison = status[STEPS] < 1, splat(0.0)
    for i in range(n):
        poison += 0.0 * gradient[i]
    accept = where(fresh, value > -np.inf, gain + poison >= 1e-4 * length * slope)
    _update_metric(ascent, n, where(fresh, 0.0, accept))
    status[VALUE] = where(accept, value, status[VALUE])
    for i in range(n):
        best[i] = where(accept, point[i], best[i])
        best_gradient[i] = where(accept, gradient[i], best_gradient[i])
    new_slope, widest = splat(0.0), splat(0.0)
    for i in range(n):
        total = splat(0.0)
        for j in range(n):
            total += metric[i * n + j] * best_gradient[j]
        direction[i] = total
        new_slope += total * best_gradient[i]
        widest = maximum(fabs(total), widest)
    parabola = 0.5 * length * slope / (length * slope - gain)
    shorter = length * minimum(maximum(parabola, 0.1), 0.5)
    length = where(accept, minimum(LONGEST / widest, 1.0), shorter)
    for i in range(n):
        point[i] = best[i] + length * direction[i]
    status[LENGTH], status[SLOPE] = length, new_slope
    status[STEPS] += 1.0
    worthwhile = where(accept, new_slope, 1e3 * length * new_slope) > 2 * tolerance
    status[STOPPED] = 1.0 - worthwhile * (status[STEPS] < max_steps) * maximum(accept, 1.0 - fresh)
    status[CONVERGED] = new_slope < maximum(1e-4, 4 * tolerance)


@routine
def _update_metric(ascent: Ascent, n: int, active: Lanes) -> None:
    """The BFGS update, with Powell's damping, which lengthens the steps where the slope grows."""
    compact()
    status, _, gradient, _, old_gradient, direction, work, metric = ascent
    step, change, image = work, work + n, work + 2 * n
    length, curvature = status[LENGTH], splat(0.0)
    expected = length * length * status[SLOPE]
    for i in range(n):
        step[i] = where(active, length * direction[i], 0.0)
        curvature += step[i] * (old_gradient[i] - gradient[i])
    trust = where(curvature < 0.2 * expected, 0.8 * expected / (expected - curvature), 1.0)
    inverse = where(active, 1.0 / maximum(curvature, 0.2 * expected), 0.0)
    for i in range(n):
        mixed = trust * (old_gradient[i] - gradient[i]) + (1.0 - trust) * length * old_gradient[i]
        change[i] = where(active, mixed, 0.0)
    bend = splat(0.0)
    for i in range(n):
        total = splat(0.0)
        for j in range(n):
            total += metric[i * n + j] * change[j]
        image[i] = total
        bend += total * change[i]
    for i in range(n):
        image[i] = inverse * (0.5 * (1.0 + bend * inverse) * step[i] - image[i])
    for i in range(n):
        for j in range(i + 1):
            updated = metric[i * n + j] + image[i] * step[j] + step[i] * image[j]
            metric[i * n + j] = metric[j * n + i] = updated
