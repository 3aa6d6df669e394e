"""Random growth functions and kernels, whose critical values a plain simulation must confirm.

For a longer study: MODELS=300 pytest tests/core/test_any_model.py
"""

import math
import os

import numpy as np
import pytest
from scipy import fft, stats

import discrete_ecology as de
from discrete_ecology import growth, kernels
from discrete_ecology.kernels.foreign import tabulated

MARGIN = 0.03  # on either side of a critical value; the plain grid is good to a third of this
# 114 needs a long run, in which noise could overtake the front; 127 has small profiles that split.
MODELS = range(int(os.getenv("MODELS", "4")))
SEEDS = sorted({*MODELS, 114, 127})
# In 148 the gain has teeth; in 208 stayers all but replace themselves.
FINE_SEEDS = sorted({*MODELS, 148, 208})
CLOSE = 1e-4  # of the size, or of the kernel's width


def draw_growth(rng):
    """A name and a function of arrays, with densities of order 1."""
    R, a, r = rng.uniform(2.2, 5), rng.uniform(0.08, 0.25), rng.uniform(0.8, 1.7)
    knots = np.array([0, 0.1, 0.25, 0.5, 0.8, 1.2, 2])
    measured = np.maximum.accumulate(
        R * knots**2 / (a + knots) / (1 + knots) * rng.uniform(0.85, 1.15, knots.size)
    )
    choices = {
        "Beverton-Holt": growth.BevertonHolt(R),
        "mate finding": lambda n: R * n / (1 + n) * n / (n + a),
        "weak Allee": lambda n: (1.2 * n + R * n * n) / (1 + R * n * n),
        "hockey stick": lambda n: np.minimum(R * n, 1),
        "quota": lambda n: np.maximum(R * n / (1 + n) - a / 2, 0),
        "table": lambda n: np.interp(n, knots, measured),
        "ramp": lambda n: np.clip(R * (n - a / 2), 0, 1),
        "cut-off": lambda n: np.where(n < a, 0, R * n / (1 + n)),
        "step": lambda n: 1.0 * (n > a),
        "two steps": lambda n: 0.5 * (n > a / 2) + 0.5 * (n > 0.4),
        "refuge": lambda n: np.where(n < a, 0.5 * n, R * n / (1 + n)),
        "Ricker": growth.Ricker(r),
        "Ricker with mates": lambda n: n * np.exp(r * (1 - n)) * n / (n + a / 3),
        "Ricker with cut-off": lambda n: (n > a) * n * np.exp(r * (1 - n)),
        "tent with quota": lambda n: np.maximum(np.minimum(R * n, 1.2 - 0.4 * n) - a, 0),
    }
    name = rng.choice(list(choices))
    return name, choices[name]


def draw_kernel(rng):
    """A name and a kernel, with distances of order ``unit``."""
    unit, shape = 10 ** rng.uniform(-2, 3), rng.uniform(0.2, 0.8)
    sample = unit * rng.laplace(size=500)
    near, far = stats.norm(scale=unit), stats.laplace(scale=3 * unit)
    choices = {
        "Gaussian": lambda: near,
        "Laplace": lambda: kernels.Laplace(1 / unit),
        "skewed": lambda: stats.skewnorm(5 * shape, -0.7 * unit, unit),
        "Gumbel": lambda: stats.gumbel_l(0.4 * unit, unit),
        "asymmetric Laplace": lambda: stats.laplace_asymmetric(0.75 + shape / 2, scale=unit),
        "uniform": lambda: stats.uniform(-unit, (1.7 + shape / 2) * unit),
        "triangular": lambda: stats.triang(shape, -unit, 2 * unit),
        "cosine": lambda: kernels.Cosine(unit),
        "Student": lambda: stats.t(2 + 4 * shape, scale=unit),
        "Cauchy": lambda: kernels.Cauchy(unit),
        "near and far": lambda: kernels.Mixture([near, far], [shape, 1 - shape]),
        "some stay": lambda: kernels.Mixture([kernels.Stay(), near], [shape / 4, 1 - shape / 4]),
        "mirrored": lambda: kernels.Mirrored(stats.gamma(1 + 2 * shape, scale=unit)),
        "histogram": lambda: stats.rv_histogram(np.histogram(sample, 12), density=False),
    }
    name = rng.choice(list(choices))
    return name, choices[name]()


def persists(g, kernel, length, speed, cells=300):
    """Iterate from the most fertile density, with the kernel's share for each cell."""
    step = length / cells
    shares = np.diff(kernel.cdf(step * (np.arange(-cells + 1, cells + 1) - 0.5) + speed))
    densities = np.linspace(0, 2, 201)
    n = np.full(cells, densities[g(densities).argmax()])
    for _ in range(20_000):
        before, n = n, np.convolve(averaged(g, n), shares, "valid")
        if n.max() < 1e-12 or np.abs(n - before).max() < 1e-9 * n.max():
            break
    return n.max() > 1e-6


def averaged(g, n):
    """The mean offspring in each cell, with the density linear across it."""
    return g(np.maximum(n + np.outer(np.linspace(-0.45, 0.45, 10), np.gradient(n)), 0)).mean(axis=0)


def front_speeds(g, kernel, width, generations=240):
    """The mean speed in the third and the last quarter, in a window that follows the front."""
    step, behind, ahead = width / 12, 400, 1_000
    cdf = kernel.cdf(step * (np.arange(-ahead, ahead + 2) - 0.5))
    shares, n = np.diff(cdf), 1.0 * (np.arange(behind + ahead) < behind)
    positions, moved = [], 0
    for _ in range(generations):
        offspring = averaged(g, n)
        n = np.convolve(
            np.pad(offspring, ahead, constant_values=(offspring[0], 0)), shares, "valid"
        )
        n += offspring[0] * (1 - cdf[-1])
        front = np.flatnonzero(n > 0.05)[-1]
        positions.append(step * (moved + front))
        n = np.pad(n, ahead, constant_values=(n[0], 0))[ahead + front - behind :][: n.size]
        moved += front - behind
    return np.diff(positions[generations // 2 - 1 :: generations // 4]) / (generations // 4)


def draw(seed):
    rng = np.random.default_rng(seed)
    (first, g), (second, kernel) = draw_growth(rng), draw_kernel(rng)
    capacity = 10 ** rng.uniform(-2, 4)
    return pytest.param(g, kernel, capacity, rng.uniform(1.5, 6), id=f"{seed} {first}, {second}")


@pytest.mark.parametrize(("g", "kernel", "K", "factor"), [draw(seed) for seed in SEEDS])
def test_a_plain_simulation_confirms_the_critical_values(g, kernel, K, factor):
    def scaled(n):
        return K * g(n / K)

    width = kernel.ppf(0.75) - kernel.ppf(0.25)
    size = de.critical_patch_size(scaled, kernel)
    if size == math.inf:
        assert not persists(g, kernel, 15 * width, 0)
    elif size == 0:
        assert persists(g, kernel, width / 100, 0)
    else:
        assert persists(g, kernel, (1 + MARGIN) * size, 0)
        assert not persists(g, kernel, (1 - MARGIN) * size, 0)
    if size < math.inf:
        length = factor * max(size, width / 2)
        shift = de.critical_shift_speed(scaled, kernel, length)
        assert persists(g, kernel, length, shift - MARGIN * max(shift, width / 3))
        assert not persists(g, kernel, length, shift + MARGIN * max(shift, width / 3))
    speed = de.spreading_speed(scaled, kernel)
    if speed == math.inf:
        # One long leap, multiplied for 1,000 generations, beats 100 widths each.
        assert 1_000 * math.log(g(1e-9) / 1e-9) + math.log(kernel.sf(1e5 * width)) > 0
    else:
        assert front_speeds(g, kernel, width)[1] == pytest.approx(
            speed, rel=MARGIN, abs=0.02 * width
        )


def last_density(g, movers, stay, length, speed, step, start=None):
    """As in ``persists``, on cells that divide the speed, so that those who stay fall on to one."""
    back = math.ceil(speed / step)
    step = speed / back if speed else length / round(length / step)
    cells = math.ceil(length / step - 1e-9)
    inside = np.append(length / step - cells + 1, np.ones(cells - 1))
    edges = step * (np.arange(-cells + 1, cells + 1) - 0.5) + speed
    size = fft.next_fast_len(2 * cells, real=True)
    spectrum = fft.rfft((1 - stay) * np.diff(tabulated(movers).cdf(edges)), size)
    densities, within = np.linspace(0, 2, 2_000_001), (np.arange(6)[:, None] - 2.5) / 6
    n, slope = np.full(cells, densities[g(densities).argmax()]), 0.0
    if start is not None:
        n = np.interp(np.linspace(0, 1, cells), np.linspace(0, 1, start.size), start)
    for _ in range(50_000):
        before, offspring = n, g(np.maximum(n + within * slope, 0)).mean(axis=0)
        n = fft.irfft(fft.rfft(offspring * inside, size) * spectrum, size)[cells - 1 :][:cells]
        slope, n = np.gradient(n), np.where(n < 1e-13, 0, n)
        n[: max(cells - back, 0)] += stay * offspring[back:]
        if n.max() < 1e-5 or np.abs(n - before).mean() < 1e-9:
            return n
    raise AssertionError("the plain simulation has not settled")


def persists_finely(*arguments):
    return last_density(*arguments).max() > 1e-5


def draw_with_stayers(seed):
    """A model with a strong Allee effect, whose fate is soon plain, and often many that stay."""
    rng = np.random.default_rng([1, seed])
    while True:
        (first, g), (second, movers) = draw_growth(rng), draw_kernel(rng)
        if g(1e-9) < 0.9e-9 and second != "some stay":
            break
    stay = rng.uniform(0.1, 0.7) * (rng.random() < 0.7)
    return pytest.param(g, movers, stay, rng.random(), id=f"{seed} {first}, {second}, {stay:.2f}")


def with_stayers(movers, stay):
    return kernels.Mixture([kernels.Stay(), movers], [stay, 1 - stay]) if stay else movers


@pytest.mark.parametrize(("g", "movers", "stay", "share"), [*map(draw_with_stayers, FINE_SEEDS)])
def test_a_fine_simulation_confirms_four_digits(g, movers, stay, share):
    kernel, width = with_stayers(movers, stay), movers.ppf(0.75) - movers.ppf(0.25)
    size = de.critical_patch_size(g, kernel)
    if size == math.inf:
        assert not persists_finely(g, movers, stay, 15 * width, 0, width / 100)
        return
    for length in (size * (1 + CLOSE), size * (1 - CLOSE)) if size else (width / 1000,):
        assert persists_finely(g, movers, stay, length, 0, length / 6000) == (length > size)
    length = (1.3 + 1.7 * share) * max(size, width / 2)
    shift, step = de.critical_shift_speed(g, kernel, length), min(width, length) / 2500
    # Past a hump, a full patch can crash though an equilibrium exists. So speed up by degrees.
    n = None
    for gap in (100, 30, 10, 3, 1):
        n = last_density(g, movers, stay, length, max(shift - gap * CLOSE * width, 0), step, n)
    assert n.max() > 1e-5
    assert not persists_finely(g, movers, stay, length, shift + CLOSE * width, step)
    assert not persists_finely(g, movers, stay, length, shift + CLOSE * width, step, n)


@pytest.mark.parametrize(("g", "movers", "stay", "share"), [*map(draw_with_stayers, MODELS)])
def test_a_long_patch_moves_as_fast_as_a_front(g, movers, stay, share):
    kernel, width = with_stayers(movers, stay), movers.ppf(0.75) - movers.ppf(0.25)
    length = (40 + 80 * share) * width
    front = de.spreading_speed(g, kernel, tol=1e-5)
    try:
        shift = de.critical_shift_speed(g, kernel, length)
    except ValueError:
        assert not persists_finely(g, movers, stay, length, 0, width / 50)
        return
    # A hump overshoots beside the trailing edge, which helps. A fat tail is cut off, which hinders.
    if np.diff(g(np.linspace(0, 2, 201))).min() >= 0:
        assert shift < max(front, 0) + CLOSE * width
    if movers.sf(length / 2) + movers.cdf(-length / 2) < CLOSE / 10:
        assert shift > front - CLOSE * width
    else:
        assert persists_finely(g, movers, stay, length, max(shift - width / 50, 0), width / 50)
        assert not persists_finely(g, movers, stay, length, shift + width / 50, width / 50)


def test_the_deeper_of_two_close_dips_decides():
    # The gain has minima at mean densities of 0.3 and 0.7, and the second is narrow.
    rng = np.random.default_rng(1066)
    (_, g), (_, kernel) = draw_growth(rng), draw_kernel(rng)
    size = de.critical_patch_size(g, kernel)
    assert persists(g, kernel, 1.002 * size, 0)
    assert not persists(g, kernel, 0.998 * size, 0)
