import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import interpolate, optimize, stats

import discrete_ecology as de
from discrete_ecology import kernels
from discrete_ecology.growth.interpreted import Growth
from discrete_ecology.ide.block_pulse import GeneralBlockPulseIDE

GAUSSIAN = stats.norm()
ENGINES = {
    "patch": lambda g: de.PatchIDE(g, GAUSSIAN, 4).simulate(1, 3).mass[-1],
    "equilibria": lambda g: de.PatchIDE(g, GAUSSIAN, 4).equilibria()[-1].peak,
    "size": lambda g: de.critical_patch_size(g, GAUSSIAN),
    "line": lambda g: de.LineIDE(g, GAUSSIAN).simulate(lambda x: 1, (-1, 1), 3).mass[-1],
    "speed": lambda g: de.spreading_speed(g, GAUSSIAN),
    "block-pulse": lambda g: GeneralBlockPulseIDE.from_growth(g, GAUSSIAN, 4, 7).levels @ range(7),
    "separable": lambda g: de.SeparableIDE(g, kernels.Cosine(1), 1).step([1.2, 0.3])[0],
}


def capped(n):
    return 3 * n if n < 0.3 else 0.9


def in_place(n):
    n *= 3
    n[n > 0.9] = 0.9
    return n


KNOTS = [0, 0.3, 5], [0, 0.9, 0.9]
rounded = np.vectorize(lambda n: 30 * n if n < 0.3 else 9)
HOCKEY_STICKS = {
    "if": capped,
    "min": lambda n: min(3 * n, 0.9),
    "reducing": lambda n: np.min([3 * n, 0.9]),
    "in place": in_place,
    "wrapped vectorize": lambda n: rounded(n) / 10,
    "table": interpolate.interp1d(*KNOTS),
}


@pytest.mark.parametrize("engine", ENGINES)
def test_every_way_of_writing_growth_gives_one_answer(engine):
    expected = ENGINES[engine](lambda n: np.minimum(3 * n, 0.9))
    for name, g in HOCKEY_STICKS.items():
        assert ENGINES[engine](g) == pytest.approx(expected, rel=1e-8), name
    scalar = ENGINES[engine](lambda n: n * math.exp(1 - n))
    assert scalar == pytest.approx(ENGINES[engine](de.growth.Ricker(1.0)), rel=1e-8)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("g", "message"),
    [
        (lambda n, rng=np.random.default_rng(0): rng.lognormal() * n, "draws random numbers"),  # noqa: B008
        (lambda n, r: r * n, "one real number for each point, but it raised TypeError"),
        (lambda n: [n, n], "one real number for each point, but it returned"),
        (2.0, "growth = 2.0 is not allowed: it must be a function"),
    ],
)
def test_every_engine_refuses_in_the_same_words(engine, g, message):
    with pytest.raises(ValueError, match=message):
        ENGINES[engine](g)


def test_vectorize_does_not_round():
    g = np.vectorize(lambda n: max(0, 3 * n / (1 + n) - 0.2))
    run = de.LineIDE(g, GAUSSIAN).simulate(lambda x: 1, (-1, 1), 5)
    assert run.mass[-1] == pytest.approx(8.91195, abs=5e-6)


def test_a_community_may_be_scalar_python():
    def masses(g):
        return de.PatchCommunity(g, [GAUSSIAN, kernels.Stay()], 4).simulate([1, 0.5], 5).mass

    scalar = masses(lambda n: [n[0] * math.exp(1 - n[0] - n[1] / 2), math.sqrt(n[0] * n[1])])
    arrays = masses(lambda n: [n[0] * np.exp(1 - n[0] - n[1] / 2), np.sqrt(n[0] * n[1])])
    assert scalar == pytest.approx(arrays, rel=1e-12)


@pytest.mark.parametrize(
    "g",
    [
        lambda n: 2 * n**2 / (n + n**2),
        lambda n: 1 - np.exp(-2 * n),
        lambda n: 1e6 * (1 - math.exp(-2e-6 * n)),
        lambda n: 0.5 * n + 1 - np.exp(-1.5 * n),
        lambda n: np.log(1 + 2 * n),
    ],
)
def test_formulas_that_break_down_at_zero(g):
    assert de.spreading_speed(g, GAUSSIAN) == pytest.approx(math.sqrt(2 * math.log(2)), abs=1e-7)
    assert de.critical_patch_size(g, GAUSSIAN) == pytest.approx(1.4616759664, abs=1e-6)


def test_a_minute_allee_threshold_is_not_taken_for_round_off():
    assert Growth(lambda n: 2 * n / (1 + n) * n / (n + 1e-13)).rare == 0
    assert Growth(lambda n: 2 * n / (1 + n) * (n > 1e-13)).rare == 0


@given(st.floats(-6, 9), st.floats(0.01, 0.4), st.floats(0.45, 0.9))
def test_corners_and_jumps_are_found_in_any_units(log_capacity, jump, corner):
    K = 10**log_capacity
    found = Growth(lambda n: K * np.where(n < K * jump, 0, np.minimum(n / K / corner, 1))).breaks
    assert found.positions / K == pytest.approx([jump, corner], rel=1e-7)
    assert found.jumps / K == pytest.approx([jump / corner, 0])
    assert Growth(lambda n: K * de.growth.AlleeRicker(corner, 8)(n / K)).is_smooth


def quota(n):
    return np.maximum(3 * n / (1 + 2 * n) - 0.05, 0)


def cut_off(n):
    return np.where(n < 0.2, 0, 3 * n / (1 + n))


def test_known_critical_values():
    assert de.critical_shift_speed(quota, GAUSSIAN, 6) == pytest.approx(0.85957, abs=5e-6)
    assert de.critical_patch_size(cut_off, GAUSSIAN) == pytest.approx(1.1228, abs=1e-4)


def test_the_phase_plane_confirms_a_size_and_an_equilibrium():
    g, peaks = quota, (0.03, 0.4)

    def length(peak):
        return min(de.ide.patch.laplace_length(g, 1, peak), 99)

    shortest = optimize.minimize_scalar(length, bounds=peaks, options={"xatol": 1e-6})
    assert de.critical_patch_size(g, kernels.Laplace(1)) == pytest.approx(shortest.fun, rel=1e-5)
    found = de.PatchIDE(g, kernels.Laplace(1), 3).equilibria()
    assert [each.stable for each in found] == [True, False, True]
    assert length(found[2].peak) == pytest.approx(3, rel=1e-5)


def test_a_threshold_population_with_a_barren_edge_conserves_the_first_integral():
    # With the Laplace kernel, the integral of g(n) - n from 0 to the peak then vanishes.
    peak = de.PatchIDE(cut_off, kernels.Laplace(1), 3).equilibria()[1].peak
    assert 3 * (peak - 0.2 - math.log((1 + peak) / 1.2)) == pytest.approx(peak**2 / 2, rel=1e-6)


def step(n):
    return 1.0 * (n > 0.3)


@pytest.mark.parametrize(
    "kernel", [GAUSSIAN, stats.laplace(), stats.cauchy(), stats.uniform(-1, 2)]
)
def test_a_step_has_closed_forms(kernel):
    # The whole patch reproduces if its edge receives 0.3, and the trailing part if the front does.
    assert de.critical_patch_size(step, kernel) == pytest.approx(kernel.ppf(0.8), rel=1e-5)
    speed = optimize.brentq(lambda c: kernel.cdf(c + 9) - kernel.cdf(c) - 0.3, 0, 2)
    assert de.critical_shift_speed(step, kernel, 9) == pytest.approx(speed, rel=1e-5)


def test_a_step_has_the_equilibria_of_the_block_pulse_solver():
    exact = de.BlockPulseIDE([0, 0.9, 0.9], GAUSSIAN, 3).equilibria()
    found = de.PatchIDE(lambda n: 0.9 * (n > 1 / 3), GAUSSIAN, 3).equilibria()
    for name in ("peak", "mass", "stable", "unstable_directions"):
        expected = [getattr(each, name) for each in exact]
        assert [getattr(each, name) for each in found] == pytest.approx(expected, abs=1e-8)
    assert found[1].multipliers[0] == pytest.approx(exact[1].multipliers[0], rel=1e-4)


def test_a_branch_under_a_step_turns_its_corner():
    _, curve = de.branches(lambda L: de.PatchIDE(step, GAUSSIAN, L), (0.5, 2), samples=2)
    assert curve.folds == pytest.approx([GAUSSIAN.ppf(0.8)], rel=1e-5)
    upper = 2 * GAUSSIAN.cdf(curve.parameter[curve.stable] / 2) - 1
    assert curve.peak[curve.stable] == pytest.approx(upper, abs=1e-4)
    assert curve.peak[~curve.stable] == pytest.approx(upper.min(), abs=1e-4)


def test_a_long_patch_moves_as_fast_as_a_front_with_a_corner():
    speed = de.spreading_speed(quota, GAUSSIAN)
    assert de.critical_shift_speed(quota, GAUSSIAN, 40) == pytest.approx(speed, rel=1e-5)


def test_sedentary_survivors_with_a_jump_have_a_closed_form_size():
    # With a share p staying, the edge of a full patch receives p + (1 - p) (F(L) - 1/2).
    kernel = kernels.Mixture([kernels.Stay(), GAUSSIAN], [0.1, 0.9])
    exact = GAUSSIAN.ppf(0.5 + 0.2 / 0.9)
    assert de.critical_patch_size(step, kernel) == pytest.approx(exact, rel=1e-5)


def test_a_wave_of_period_two():
    speed = de.spreading_speed(
        lambda n: np.where(n < 0.2, 0, np.where(n <= 0.8, 1, 0.3)), stats.laplace()
    )
    assert speed == pytest.approx(math.log(5.55) / 2, abs=1e-7)
