"""How far a model falls short of holding a population, and where that changes sign."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from operator import attrgetter

from scipy import optimize

from ...errors import ConvergenceError
from ...numerics.searches import descend
from .brackets import Bracket, TooLong
from .gain import HOPELESS, Balance, GainCurve, dips
from .monotone import bisect_by_iteration
from .steady import State
from .tracing import Family

ROUGH_ROOT = 1e-4  # of a large change in the parameter
ABRUPT_TOL = 1e-6  # the most that is sought on cells

_SIZE_RATIO = 1.7  # between the sizes that are scanned
_HALVINGS = 3  # of that step, in the scan that checks a root
_CONTENDER = 5e-3  # a dip in the log gain this near the deepest may prove deeper on finer cells
_MOST_DIPS = 4
_WIDE_STEP, _STEP = 0.2, 0.01  # in log size, from the minimum on coarser cells, or on the same
_FRONT_STEP = 0.3  # kernel widths by which Newton's method can move a front
_NEARBY = 0.1  # of a large change in the parameter: the most by which a rough root can be off
_FINER, _ERROR_RATIO = 4, 10  # such cells leave 1/15 of the change that they make, or a little more
_FINEST_ON_CELLS = 1e-9  # well above the noise of their dispersal
_MANY_CELLS = 8_000  # beyond these, less accuracy will do
_NOISE = 10  # times the tolerance: so short a step may gain nothing, as the cells shift
_MAX_CORRECTIONS = 12
_LOG_GAIN = attrgetter("log_gain")


def threshold(family: Family, bracket: Bracket, tol: float) -> float:
    """The value at which persistence ends."""
    shortfall = _Shortfall(family, tol)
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
    except ConvergenceError as error:
        is_monotone = family.at(0.0).growth.is_increasing
        if shortfall.is_exact or isinstance(error, TooLong) or not is_monotone:
            raise
        return bisect_by_iteration(family, bracket)


class _Shortfall:
    """The logarithm of the least gain that would sustain a population: below 0, one persists."""

    def __init__(self, family: Family, tol: float) -> None:
        self._family, self._tol = family, tol
        self._dips: list[Balance] = []
        self._halvings = 0
        self.is_exact = True  # so far, every value has been an eigenvalue

    def _when_rare(self, value: float) -> float:
        equation = self._family.at(value)
        multiplier = equation.growth.rare * equation.operator.balanced.bound
        if multiplier >= 0.5 or equation.growth.varies:  # further off, only the sign matters
            multiplier = equation.rare_reproduction(self._tol / 10)
        return -math.log(min(max(multiplier, math.exp(-HOPELESS)), math.exp(HOPELESS)))

    def rough(self, value: float) -> float:
        equation, rare, self._dips = self._family.at(value), self._when_rare(value), []
        growth = equation.growth
        if not growth.has_allee_effect:
            return rare
        self.is_exact = False
        # No population does better than one that grows at the best rate per head everywhere.
        bound = -math.log(max(growth.best * equation.operator.balanced.bound, math.exp(-HOPELESS)))
        if rare < -_CONTENDER or bound > 0.5:
            return min(rare, bound) if rare > 0 else rare
        curve = GainCurve(equation)
        if curve.cells.needs_no_arrivals:
            return -HOPELESS
        scan = curve.scan(0.1 * growth.best_density * min(1, equation.operator.reach), _SIZE_RATIO)
        for _ in range(self._halvings):
            scan = curve.filled(scan)
        lowest, step = min(scan, key=_LOG_GAIN), math.log(_SIZE_RATIO) / 2**self._halvings
        near = [
            dip for dip, least in dips(scan, 1, _CONTENDER) if least < lowest.log_gain + _CONTENDER
        ]
        near += [lowest] * (lowest not in near and lowest.log_gain < min(rare - _CONTENDER, 1))
        found = [curve.extreme(dip, step) for dip in sorted(near, key=_LOG_GAIN)[:_MOST_DIPS]]
        least = min(rare, *map(_LOG_GAIN, [lowest, *found]))
        for dip in sorted(found, key=_LOG_GAIN):
            is_new = all(abs(dip.log_size - other.log_size) > 2 * step for other in self._dips)
            self._dips += [dip] * (is_new and dip.log_gain < least + _CONTENDER)
        return least

    def has_missed(self, value: float) -> bool:
        """Whether a closer scan of sizes shows a rough root to be none. Later scans stay close."""
        self._halvings = _HALVINGS
        return self.rough(value) < -_CONTENDER

    def sharpen(self, value: float, outwards: float) -> float:
        """The root beside the last value tried; ``outwards`` has the sign of a change to loss."""
        family, tol = self._family, self._tol
        roots = [fold_near(family, value, dip, tol)[0] for dip in self._dips]
        if not roots or self._when_rare(value) < 2 * _CONTENDER:
            roots.append(_secant(self._when_rare, family, value, tol)[0])
        return max(roots, key=lambda root: root * outwards)


def fold_near(
    family: Family, value: float, near: Balance, tol: float, sign: int = 1
) -> tuple[float, State]:
    """The value at which a minimum of ``sign`` times the log gain is 0, and the state there."""
    equation, refinement, slope, step = family.at(value), 1, None, _STEP
    curve, target, precision = GainCurve(equation), max(tol, ABRUPT_TOL), ROUGH_ROOT

    def log_gain(value: float) -> float:
        nonlocal curve, near, step
        curve = GainCurve(family.at(value), refinement, precision * min(abs(slope or 1), 1) / 3)
        near, step = curve.extreme(near, step, sign), _STEP
        if not near.is_steady:
            raise ConvergenceError(
                f"no steady profile with a peak near {near.arrivals.max():.4g} was "
                "found: growth may overcompensate too strongly, or jump where the density lies flat"
            )
        return near.log_gain

    value, slope = _secant(log_gain, family, value, precision)
    if equation.is_regular and not equation.operator.dispersal.stay:
        # A flat minimum may lie further off than the mesh can follow a front.
        precision, step = max(tol, _FINEST_ON_CELLS), _WIDE_STEP
        with suppress(ConvergenceError):
            value, slope = _secant(log_gain, family, value, precision, slope)
        return _fold_on_mesh(family, value, curve.cells.state(near.arrivals), tol, sign, slope)
    error = math.inf
    while error > max(target, min(ABRUPT_TOL * (curve.cells.count / _MANY_CELLS) ** 2, ROUGH_ROOT)):
        before, refinement, step = value, refinement * _FINER, _WIDE_STEP
        precision = max(target, 3 * ROUGH_ROOT / refinement**2)
        value, slope = _secant(log_gain, family, value, precision, slope)
        error = abs(value - before) / family.unit / _ERROR_RATIO
    return value, curve.cells.state(near.arrivals)


def _fold_on_mesh(
    family: Family, value: float, state: State, tol: float, sign: int, slope: float
) -> tuple[float, State]:
    """Smooth profiles allow far more digits than cells give."""

    def log_gain(value: float) -> float:
        nonlocal state
        equation = family.at(value)
        # Edges that echo the kernel's kinks move with the parameter.
        state = equation.remesh(state, 100 * tol)
        seen: dict[float, tuple[float, State]] = {}

        def height(log_size: float) -> float:
            nearest = min(seen, key=lambda each: abs(each - log_size), default=None)
            start = state if nearest is None else seen[nearest][1]
            try:
                seen[log_size] = equation.held(start, math.exp(log_size), 100 * tol)
            except ConvergenceError:
                if not seen:
                    raise
                return HOPELESS
            return sign * seen[log_size][0]

        doubt = max(tol * min(abs(slope), 1) / 10, 1e-14)
        longest = _FRONT_STEP * min(equation.operator.reach * state.peak / state.mean, 1)
        best = descend(height, math.log(state.mean), longest / 100, longest, lambda _: doubt)
        least, state = seen[best]
        return least

    return _secant(log_gain, family, value, tol, slope)[0], state


def _secant(
    function: Callable[[float], float],
    family: Family,
    value: float,
    tol: float,
    slope: float | None = None,
) -> tuple[float, float]:
    """A root, and the slope there for a large change in the parameter."""
    height, unit = function(value), family.unit
    if slope is None:
        step = 30 * ROUGH_ROOT * (-1 if value + 30 * ROUGH_ROOT * unit > family.bounds[1] else 1)
        slope = (function(value + step * unit) - height) / step
    for _ in range(_MAX_CORRECTIONS):
        step = -height / slope if slope else math.inf
        if not abs(step) < _NEARBY:
            break
        if abs(step) <= tol:
            return value + step * unit, slope
        before, height = height, function(value := value + step * unit)
        if abs(height) > abs(before) / 2 and abs(step) < _NOISE * tol:
            return value - step * unit / 2, slope
        # Over a shorter step, the error of the heights would spoil the slope.
        if abs(step) > _NOISE * tol or height * before < 0:
            slope = (height - before) / step
    raise ConvergenceError(
        f"the point at which the population is lost does not settle to tol = {tol:g}: loosen it"
    )
