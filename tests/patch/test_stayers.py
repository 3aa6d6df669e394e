"""Critical values and equilibria where a share stays, and so carries any jump of growth."""

import numpy as np
import pytest
from scipy import optimize, stats

import discrete_ecology as de
from discrete_ecology import growth, kernels

GAUSSIAN = stats.norm()
HISTOGRAM = stats.rv_histogram(
    np.histogram(np.random.default_rng(0).laplace(size=500), 12), density=False
)


def with_stayers(share, movers=GAUSSIAN):
    return kernels.Mixture([kernels.Stay(), movers], [share, 1 - share])


def step_at(threshold):
    return lambda n: 1.0 * (n > threshold)


def cut_off(n):
    return np.where(n < 0.2, 0, 3 * n / (1 + n))


@pytest.mark.parametrize(
    ("movers", "stay", "needed", "length"),
    [
        (GAUSSIAN, 0.4, 0.3, 2),
        (GAUSSIAN, 0.8, 0.1, 40),
        (GAUSSIAN, 0.4, 0.499, 10),
        (stats.cauchy(), 0.25, 0.2, 24),
        (stats.uniform(-1, 2), 0.5, 0.3, 5),
        (HISTOGRAM, 0.6, 0.25, 30),
    ],
)
def test_a_step_has_a_closed_form_speed(movers, stay, needed, length):
    # Only movers reach the leading edge, and the whole patch breeds if enough of them do.
    exact = optimize.brentq(lambda c: movers.cdf(c + length) - movers.cdf(c) - needed, 0, 5)
    speed = de.critical_shift_speed(
        step_at(needed * (1 - stay)), with_stayers(stay, movers), length
    )
    assert speed == pytest.approx(exact, abs=1e-5)


@pytest.mark.parametrize("movers", [GAUSSIAN, stats.cauchy()])
def test_a_front_that_too_few_movers_pass_stands_still(movers):
    # At most half of the 40% that move get ahead of it, which is short of the threshold.
    kernel = with_stayers(0.6, movers)
    assert de.critical_patch_size(step_at(0.21), kernel) == 0
    assert de.critical_shift_speed(step_at(0.21), kernel, 20) == 0


@pytest.mark.parametrize(
    ("R0", "stay", "movers", "length"),
    [(1.9, 0.6, GAUSSIAN, 0.01), (1.15, 0.3, HISTOGRAM, 16), (3, 0.5, stats.laplace(), 8)],
)
def test_whole_lives_and_single_generations_give_one_threshold(R0, stay, movers, length):
    g, kernel = growth.BevertonHolt(R0), with_stayers(stay, movers)
    speed = de.critical_shift_speed(g, kernel, length)
    assert R0 * de.PatchIDE(g, kernel, length, speed).eigenvalue == pytest.approx(1, abs=1e-6)
    cycle = de.LifeCycle((np.array([[R0]]), kernel))
    assert de.critical_shift_speed(cycle, length) == pytest.approx(speed, rel=1e-6)


def test_stayers_that_multiply_across_a_long_patch_do_not_overflow():
    g, kernel = growth.BevertonHolt(3.0), with_stayers(0.97)
    assert 0 < de.spreading_speed(g, kernel) - de.critical_shift_speed(g, kernel, 130) < 1e-3


def test_an_equilibrium_that_passes_a_jump_is_left_out_with_a_warning():
    model = de.PatchIDE(cut_off, with_stayers(0.2), 6, 0.3)
    with pytest.warns(UserWarning, match="left out: it passes a jump"):
        _, full = model.equilibria()
    assert full.mass == pytest.approx(model.simulate(2, 80).mass[-1], rel=1e-7)
    with pytest.raises(ValueError, match="Use critical_patch_size"):
        de.branches(lambda length: de.PatchIDE(cut_off, with_stayers(0.2), length), (1, 6))


def test_the_threshold_population_at_rest_is_found():
    g, kernel = growth.Allee(2.2), with_stayers(0.3)
    model = de.PatchIDE(g, kernel, 8)
    _, threshold, full = model.equilibria()
    below, above = (model.simulate(lambda x, f=f: f * threshold(x), 200) for f in (0.999, 1.001))
    assert below.peak[-1] < 1e-6
    assert above.peak[-1] == pytest.approx(full.peak, rel=1e-6)
