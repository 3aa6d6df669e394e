"""Two searches that cope with corners and noise, on which those of SciPy stall."""

import math
from collections.abc import Callable

import numpy as np

from .._types import Array

_MEMORY = 12  # past steps that Anderson's method combines
_RIDGE = 1e-12  # keeps their normal equations solvable
_FIRST_PLAIN, _PLAIN_AFTER_SETBACK = 2, 10  # steps without extrapolation
_MOST_STEPS, _PATIENCE, _PROGRESS = 600, 60, 0.7  # so many steps must cut the change to this share
_SETBACK = 3.0  # times the least change so far
_TRUSTED = 0.25  # of the largest value, in one extrapolation
_DAMPING = 0.7  # stills an oscillation with a multiplier down to -1.8

_MOST_STRIDES, _MOST_CUTS = 20, 60
_GOLDEN = 0.382


def settle(
    step: Callable[[Array], Array | None], start: Array, tol: Callable[[], float]
) -> tuple[Array, float]:
    """A non-negative fixed point of ``step`` by Anderson's method, or the nearest that it came.

    It ends once a step's change, relative to the largest value, is below ``tol()``; that change is
    returned too. ``step`` gives None where it is undefined. After a setback, plain steps resume.
    """
    images, residuals = np.empty((2, _MEMORY, start.size))
    gram = np.empty((_MEMORY, _MEMORY))
    x = best = last_image = last_residual = start
    count, least, record, deadline = -_FIRST_PLAIN, math.inf, math.inf, _PATIENCE
    for done in range(_MOST_STEPS):
        image = step(x)
        if done > deadline or (image is None and count <= 0):
            break
        residual = np.full(x.size, np.inf) if image is None else image - x
        if (change := np.abs(residual).max() / x.max()) < tol():
            return x + residual, change
        if change < _PROGRESS * record:
            record, deadline = change, done + _PATIENCE
        if count > 0 and change > _SETBACK * least:
            x, count = best, -_PLAIN_AFTER_SETBACK
            continue
        x = image = x + _DAMPING * residual
        if count <= 0 or change < least:
            best, least = image, change
        if count >= 0:
            slot, used = count % _MEMORY, min(count + 1, _MEMORY)
            images[slot], residuals[slot] = image - last_image, residual - last_residual
            gram[slot, :used] = gram[:used, slot] = residuals[:used] @ residuals[slot]
            system = gram[:used, :used] * (1 + _RIDGE * np.eye(used)) + 1e-300 * np.eye(used)
            leap = np.linalg.solve(system, residuals[:used] @ residual) @ images[:used]
            x = np.maximum(image - leap / max(1, np.abs(leap).max() / image.max() / _TRUSTED), 0)
        last_image, last_residual, count = image, residual, count + 1
    return best, least


def descend(
    function: Callable[[float], float],
    start: float,
    step: float,
    longest: float,
    doubt: Callable[[float], float],
) -> float:
    """The place of a minimum near ``start``, where the height is right to ``doubt(height)``.

    Strides downhill double from ``step`` up to ``longest``. It is the height that settles, not the
    place: a flat minimum takes few calls, a corner many.
    """
    x, height = [start - step, start, start + step], function(start)
    y = [function(x[0]), height, function(x[2])]
    for _ in range(_MOST_STRIDES):
        if y[1] - min(y) <= step * doubt(y[1]):
            break
        step = min(2 * step, longest)
        if y[0] < y[2]:
            x, y = [x[0] - step, *x[:2]], [function(x[0] - step), *y[:2]]
        else:
            x, y = [*x[1:], x[2] + step], [*y[1:], function(x[2] + step)]
    for _ in range(_MOST_CUTS if y[1] == min(y) else 0):
        left, right = x[1] - x[0], x[2] - x[1]
        # A convex function lies above each chord continued, which bounds what either side hides.
        hidden = max((y[2] - y[1]) * left / right, (y[0] - y[1]) * right / left)
        if min(hidden, left + right) <= doubt(y[1]):
            break
        # Parabolas would converge faster, but on the first ripple that they met.
        side = 2 * (right > left)
        height = function(trial := x[1] + _GOLDEN * (x[side] - x[1]))
        if height < y[1]:
            x[2 - side], y[2 - side], side = x[1], y[1], 1
        x[side], y[side] = trial, height
    return x[int(np.argmin(y))]
