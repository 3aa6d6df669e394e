"""The shortest patch, and the fastest moving one, on which a population persists."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from scipy import optimize

from ... import _validate
from ..._types import GrowthFunction
from ...errors import ConvergenceError
from ...growth import Varying
from ...growth.interpreted import Growth
from ...growth.varying import growth_of
from ...kernels.dispersal import dispersal_of
from .model import PatchIDE, checked_tol, equation_of, equation_with
from .monotone import bisect_by_iteration
from .operator import MAX_WIDTHS, PatchOperator
from .persistence import ABRUPT_TOL, ROUGH_ROOT, Shortfall
from .steady import Equation
from .tracing import Family

_SHORTEST = 1e-12  # kernel widths
_LONG = 4  # kernel widths, from which the gain needed falls steadily with the length
_FLAT = 14  # kernel widths, from which a fold may be too flat to locate
_LENGTHENING = 1.5  # between the patches on which the speed is seen to level off
_ROUGH_LENGTH = 1e-3  # the tolerance of a length from which that search only starts
_PINNED = 5e-5  # kernel widths: a speed below this counts as none where some stay
_MOST_STEPS = 100  # each a quarter faster than the last
_UNDECIDED_AREA = 1e-4  # the error of the samples in the integral of g(n) - n


def critical_patch_size(
    growth: GrowthFunction, kernel: Any, *, speed: float = 0.0, tol: float = 1e-8
) -> float:
    """The length of the shortest patch with a positive equilibrium; ``inf`` if none has one.

    Without an Allee effect a rare population grows on any longer patch. With one, weak or strong,
    this is the fold at which equilibria first appear, and only a large enough population persists.

    A kernel is a signed displacement. One such as ``expon()`` carries everything one way, so that
    no patch suffices; for a distance travelled use ``kernels.Mirrored`` or ``kernels.Radial``.
    """
    growth_of(growth, -1, 1)  # names the first argument first, should the two be swapped
    dispersal, tol = dispersal_of(kernel), checked_tol(tol)
    unit = PatchOperator(dispersal, dispersal.pieces.width, _validate.number("speed", speed))
    return critical_length(growth, unit, tol)


def critical_length(growth: GrowthFunction, unit: PatchOperator, tol: float) -> float:
    """The same for any kind of patch, given by its operator at a length of one kernel width."""
    dispersal, width = unit.dispersal, unit.length
    species = growth_of(growth, -width / 2, width / 2)
    most_retained = 1.0 if unit.symmetric else unit.tilted().bound
    certain = False
    if species.at_zero > 0 or (species.has_infinite_slope and most_retained > 0):
        return 0.0
    if not isinstance(growth, Varying):
        if species.best * most_retained <= 1 + 1e-12:
            return math.inf
        certain = species.rare * most_retained > 1
        if not certain and unit.symmetric and not dispersal.stay:
            if (advances := _front_advances(species)) is False:
                return math.inf
            certain = bool(advances)

    def equation(log_length: float) -> Equation:
        operator = replace(unit, length=width * math.exp(log_length))
        ends = -operator.length / 2, operator.length / 2
        return equation_with(growth_of(growth, *ends) if species.varies else species, operator)

    family = Family(equation, (math.log(_SHORTEST), math.log(MAX_WIDTHS)), 1.0)

    def bracket(shortfall: Callable[[float], float]) -> tuple[float, float] | float:
        short = long = 0.0
        while shortfall(short) < 0:
            if short == family.bounds[0]:
                return -math.inf
            short, long = family.clip(short - 1 + short / 2), short
        seen: list[float] = []
        while (needed := shortfall(long)) >= 0:
            seen += [needed] * (math.exp(long) > _LONG)
            # Where growth varies, good habitat may lie at any distance.
            is_telling = long == family.bounds[1] or not species.varies
            if not certain and is_telling and _levels_off(seen):
                return math.inf
            short, long = long, _longer(family, long)
        return long, short

    return width * math.exp(_threshold(family, bracket, tol))


def critical_shift_speed(
    growth: GrowthFunction, kernel: Any, length: float, *, tol: float = 1e-8
) -> float:
    """The rightward speed of a patch, per generation, at which its population is first lost.

    It is an eigenvalue threshold without an Allee effect, and a fold with one. A population that
    cannot persist on the patch at rest raises ``ValueError``.
    """
    at_rest, tol = equation_of(PatchIDE(growth, kernel, length)), checked_tol(tol)
    species, operator = at_rest.growth, at_rest.operator
    pieces = operator.dispersal.pieces
    if species.at_zero > 0:
        return math.inf
    if species.has_infinite_slope and pieces.kernel.support()[0] < 0 < pieces.kernel.support()[1]:
        return float(pieces.kernel.support()[1])
    is_long = operator.length > _FLAT * pieces.width
    if is_long and species.has_allee_effect and not isinstance(growth, Varying):
        settled = _settled_speed(growth, at_rest, tol)
        if settled is not None:
            return settled
    return _shift_speed(at_rest, tol)


def _settled_speed(growth: GrowthFunction, at_rest: Equation, tol: float) -> float | None:
    """The speed on a shorter patch, if further length cannot change it.

    With an Allee effect the speed soon levels off at that of a front. The front can then stand
    anywhere in the patch, and no search could tell its positions apart.
    """
    operator, pieces = at_rest.operator, at_rest.operator.pieces
    width, kernel = pieces.width, pieces.kernel
    try:
        shortest = critical_length(growth, replace(operator, length=width), _ROUGH_LENGTH)
    except _TooLong:
        shortest = math.inf
    if shortest == math.inf:
        raise _lost_at_rest(operator)
    accuracy = tol if at_rest.is_regular and not operator.dispersal.stay else max(tol, ABRUPT_TOL)
    first = max(_LONG * width, _LENGTHENING * shortest)
    lengths = np.exp(np.arange(*np.log([first, operator.length / _LENGTHENING, _LENGTHENING])))
    # A patch can stand for this one only if next to no journeys lie between the two in length.
    with np.errstate(over="ignore"):
        within = kernel.cdf(np.append(lengths, operator.length) * [[-1], [1]])
    is_enough = np.ptp(within[:, -1]) - np.ptp(within[:, :-1], axis=0) < accuracy
    if not is_enough[2:].any():
        return None
    speeds = []
    for length in lengths[max(is_enough.argmax() - 2, 0) :]:
        shorter = equation_with(at_rest.growth, replace(operator, length=float(length)))
        speeds.append(_shift_speed(shorter, tol))
        if len(speeds) > 2:
            earlier, later = np.diff(speeds[-3:])
            if min(abs(later), _to_come(earlier, later)) < accuracy * width:
                return speeds[-1]
    return None


def _shift_speed(at_rest: Equation, tol: float) -> float:
    species, operator, pieces = at_rest.growth, at_rest.operator, at_rest.operator.pieces
    family = Family(
        lambda speed: equation_with(species, replace(operator, speed=speed)),
        (0.0, math.inf),
        pieces.width,
    )

    stay, width = operator.dispersal.stay, pieces.width

    def bracket(shortfall: Callable[[float], float]) -> tuple[float, float] | float:
        if shortfall(0.0) >= 0:
            raise _lost_at_rest(operator)
        slow = 0.0
        for _ in range(_MOST_STEPS):
            fast = slow + max((1 - stay) * width / 2, (slow - pieces.median) / 4)
            if shortfall(fast) >= 0:
                # Stayers can hold a front still that cannot advance, and slow speeds are costly.
                seen: list[float] = []
                while stay and not slow and species.has_allee_effect:
                    if fast <= _PINNED * width or _levels_off(seen):
                        return 0.0
                    seen.append(shortfall(trial := max(fast / 4, _PINNED * width)))
                    slow, fast = (trial, fast) if seen[-1] < 0 else (0.0, trial)
                return slow, fast
            slow = fast
        raise ConvergenceError(f"the population still persists at a speed of {slow:g}")

    return _threshold(family, bracket, tol)


def _lost_at_rest(operator: PatchOperator) -> ValueError:
    one_way = (
        ". This kernel moves everything one way; for a distance travelled in any direction use "
        "kernels.Mirrored or kernels.Radial"
    )
    return ValueError(
        f"length = {operator.length:g} is not allowed: the population cannot persist on this patch "
        "even at rest, so it has no critical shift speed; see critical_patch_size"
        + one_way
        * (operator.tilted().spread == 0)
    )


Bracket = Callable[[Callable[[float], float]], tuple[float, float] | float]


def _threshold(family: Family, bracket: Bracket, tol: float) -> float:
    """Where persistence ends. ``bracket`` gives a value on either side of that, or the answer."""
    shortfall = Shortfall(family, tol)
    try:
        for _ in range(2):
            rough = cache(shortfall.rough)
            if not isinstance(ends := bracket(rough), tuple):
                return ends
            precision = tol / 100 if shortfall.is_exact else ROUGH_ROOT
            value = optimize.brentq(rough, *ends, xtol=precision * family.unit)
            if shortfall.is_exact:
                return value
            outwards = ends[1] - ends[0]
            if not shortfall.has_missed(value):
                break
        return shortfall.sharpen(value, outwards)
    except _TooLong:
        raise
    except ConvergenceError:
        if shortfall.is_exact or not family.at(0.0).growth.is_increasing:
            raise
        return bisect_by_iteration(family, bracket)


def _front_advances(growth: Growth) -> bool | None:
    """For increasing growth, whether some integral of g(n) - n from 0 is positive.

    None if growth is not increasing, or if the integral is too near 0 for the samples to decide.
    """
    if not growth.is_increasing:
        return None
    n = growth.samples[0][growth.samples[0] <= growth.capacity]
    n = np.union1d(n, np.outer(growth.breaks.positions, [1 - 1e-9, 1 + 1e-9]))
    surplus = growth(n) - n
    area = np.cumsum(np.diff(n) * (surplus[1:] + surplus[:-1])) / n[1:] ** 2
    most = area[surplus[1:] > 0].max()
    return bool(most > 0) if abs(most) > _UNDECIDED_AREA else None


def _levels_off(shortfalls: list[float]) -> bool:
    """Whether the log gains needed on ever better patches fall to a limit clearly above 0."""
    if len(shortfalls) < 3:
        return False
    earlier, later = -np.diff(shortfalls[-3:])
    to_come = abs(later) if later < 1e-6 else max(_to_come(earlier, later), later / 2)
    return bool(shortfalls[-1] > 2 * to_come)


def _to_come(earlier: float, later: float) -> float:
    """The sum of all further changes, if they go on shrinking as these two did."""
    return later**2 / (earlier - later) if earlier > later else math.inf


class _TooLong(ConvergenceError):
    pass


def _longer(family: Family, log_length: float) -> float:
    if log_length >= family.bounds[1]:
        raise _TooLong(
            f"the critical patch size, if there is one, is over {MAX_WIDTHS:,} times the kernel's "
            "interquartile range, which is the longest patch that can be solved"
        )
    return family.clip(log_length + math.log(2))
