"""The one driver: BFGS on any model's exact objective, eight fits at once.

A step goes from the free numbers, through the ties, to the parameters; the emission makes each
date's squared shocks, the law their densities, and the smoother their weights. The score then goes
back the same way. An emission is a callback with the arguments

    scoring     0 for the densities, then 1 for the score
    n, D        dates, and densities at each date
    shape       the emission's own whole numbers
    data        its rows of one series
    parameters  its own, as its `Equation` lists them
    score       zeros in; out when scoring: the derivatives in `parameters`
    squares     (n, D): out, the shocks' sums of squares; in when scoring, the derivatives in them
    scales      (n, D): out, 1 / the errors' scale; in when scoring, the smoothed weights, which
                are the derivatives in its logarithm
    work        its own rows, which keep their values between the two calls
"""

from typing import NamedTuple

import numpy as np
from numba import types

from regimetest.kernels.engine_terms import (
    LN2,
    Counts,
    differentiate,
    evaluate,
    integer_pointer,
    integers,
)
from regimetest.kernels.jit import kernel, routine
from regimetest.kernels.lane_algebra import fill
from regimetest.kernels.lane_types import Flags, Floats, Integers, Lanes, Rows
from regimetest.kernels.lanes import (
    WIDTH,
    call_address,
    compact,
    exp2,
    flush_denormals,
    lanes_pointer,
    log2,
    maximum,
    pointer,
    restore_denormals,
    scalars,
    splat,
)
from regimetest.kernels.quasi_newton import STEPS, STOPPED, ascend, make_ascent, refill

EMISSION = types.void(*[types.intp] * 3, integer_pointer, *[lanes_pointer] * 6)
NORMAL, STUDENT, TRACED = range(3)
# The first results of the ties: what they add to the objective, and the two numbers of a t law,
# whose log density falls by POWER * log(1 + SPREAD * square). The chain's and emission's follow.
EXTRA, POWER, SPREAD, CHAIN = range(4)


class Plan(NamedTuple):
    """Counts, and positions in the rows of values: the results, free numbers, steps and data."""

    n: int
    D: int
    law: int
    steps: int  # of the ties; those of a traced law follow
    law_steps: int
    parameters: int  # where the emission's begin
    free: int
    square: int  # a traced law's argument
    log_density: int  # and its value
    given: int  # each series' constants, which its data follow
    data: int
    end: int
    emission_rows: int
    emission: int  # addresses
    smoother: int


@kernel(bare=True)
def maximise(
    source: Floats,  # (B, rows): each series' constants and data
    used: Integers,  # (n,): 0 at a gap
    series: Integers,  # (jobs,): which series each job fits
    points: Floats,  # (jobs, size): starts, overwritten by the ends
    metrics: Floats,  # (jobs, size * size): guesses of the inverse curvature, overwritten too
    objectives: Floats,  # out (jobs,); -inf where none could be computed
    converged: Flags,  # out (jobs,)
    unfinished: Flags,  # out (jobs,): whether it used all its steps
    max_steps: int,
    tolerance: float,
    plan: Plan,
    program: Integers,
    graph: Integers,
    shape: Integers,
    memory: Floats,
    queue: Integers,
) -> None:
    """Run each job until it converges or has made `max_steps` evaluations."""
    compact()
    mode, size, cells = flush_denormals(), points.shape[1], plan.n * plan.D
    ascent, values = make_ascent(pointer(memory), size)
    slopes = values + plan.end
    squares = slopes + plan.data
    densities, weights, tails = squares + cells, squares + 2 * cells, squares + 3 * cells
    own = squares + 4 * cells
    work, steps, dates = own + plan.emission_rows, integers(program), integers(used)
    status, metric = scalars(ascent.status), scalars(ascent.metric)
    inputs = (plan.n, plan.D, integers(shape), values + plan.data, values + plan.parameters)
    jobs = (series, points, objectives, converged)
    while True:
        for lane in range(WIDTH):
            job = queue[0, lane]
            if job >= 0 and status[STOPPED * WIDTH + lane] != 0:
                unfinished[job] = status[STEPS * WIDTH + lane] >= max_steps
                for k in range(size * size):
                    metrics[job, k] = metric[k * WIDTH + lane]
        if not refill(ascent, queue, 0, jobs, source, values + plan.given, False)[0]:
            break
        for lane in range(WIDTH):
            job = queue[0, lane]
            if job >= 0 and status[STEPS * WIDTH + lane] == 0:
                for k in range(size * size):
                    metric[k * WIDTH + lane] = metrics[job, k]
        for i in range(size):
            values[plan.free + i] = ascent.point[i]
        evaluate(steps, 0, plan.steps, values)
        fill(slopes, plan.data, 0.0)
        score = slopes + plan.parameters
        call_address(plan.emission, (np.intp(0), *inputs, score, squares, densities, own))
        objective = values[EXTRA] + _densities(
            plan, steps, dates, values, squares, densities, tails
        )
        chain = (plan.n, plan.D, integers(graph), values + CHAIN)
        call_address(plan.smoother, (*chain, densities, weights, slopes + CHAIN, work))
        _law_score(plan, steps, dates, values, slopes, squares, weights, tails)
        call_address(plan.emission, (np.intp(1), *inputs, score, squares, weights, own))
        slopes[EXTRA] = splat(1.0)
        differentiate(steps, 0, plan.steps, values, slopes)
        for i in range(size):
            ascent.gradient[i] = slopes[plan.free + i]
            objective += 0.0 * slopes[plan.free + i]  # a NaN anywhere reaches the score
        ascend(ascent, size, objective + work[0], max_steps, tolerance)
    restore_denormals(mode)


@routine
def _densities(
    plan: Plan, steps: Counts, used: Counts, values: Rows, squares: Rows, scales: Rows, tails: Rows
) -> Lanes:
    """Turn the `scales` into densities, relative to each date's largest, so that no outlier
    underflows them all. Gives the logarithm of what that leaves out.
    """
    D, power, spread, total = plan.D, values[POWER], values[SPREAD], splat(0.0)
    for t in range(plan.n):
        top = splat(-np.inf if used[t] else 0.0)
        for k in range(t * D, (t + 1) * D):
            if not used[t]:
                tails[k], scales[k] = splat(0.0), splat(1.0)
            elif plan.law == NORMAL:
                tails[k] = squares[k] * (-0.5 / LN2)
            elif plan.law == STUDENT:
                tails[k] = -power * log2(1.0 + spread * squares[k])
            else:
                values[plan.square] = squares[k]
                evaluate(steps, plan.steps, plan.law_steps, values)
                tails[k] = values[plan.log_density] / LN2
            top = maximum(tails[k], top)
        for k in range(t * D, (t + 1) * D if D > 1 else 0):
            scales[k] *= exp2(tails[k] - top)
        total += top
    return LN2 * total


@routine
def _law_score(
    plan: Plan,
    steps: Counts,
    used: Counts,
    values: Rows,
    slopes: Rows,
    squares: Rows,
    weights: Rows,
    tails: Rows,
) -> None:
    """Overwrite the `squares` with the derivatives in them, and score the law's own numbers."""
    D, power, spread = plan.D, values[POWER], values[SPREAD]
    by_power, by_spread = splat(0.0), splat(0.0)
    for t in range(plan.n):
        for k in range(t * D, (t + 1) * D):
            if not used[t]:
                squares[k] = weights[k] = splat(0.0)
            elif plan.law == NORMAL:
                squares[k] = -0.5 * weights[k]
            elif plan.law == STUDENT:
                shrunk = -power * weights[k] / (1.0 + spread * squares[k])
                by_power += weights[k] * tails[k]
                by_spread += shrunk * squares[k]
                squares[k] = shrunk * spread
            else:
                values[plan.square], slopes[plan.square] = squares[k], splat(0.0)
                evaluate(steps, plan.steps, plan.law_steps, values)
                slopes[plan.log_density] = weights[k]
                differentiate(steps, plan.steps, plan.law_steps, values, slopes)
                squares[k] = slopes[plan.square]
    slopes[POWER], slopes[SPREAD] = LN2 * by_power / power, by_spread
