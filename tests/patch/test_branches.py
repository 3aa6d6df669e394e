import math

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import discrete_ecology as de
from discrete_ecology import growth, kernels
from discrete_ecology.ide import patch
from discrete_ecology.plotting.patch import bifurcation_diagram, profiles

ALLEE, LAPLACE = growth.Allee(2.2), kernels.Laplace(5.0)


def test_a_branch_rounds_its_fold_and_lies_on_the_phase_plane_curve():
    extinct, curve = patch.branches(lambda L: de.PatchIDE(ALLEE, LAPLACE, L), (0.5, 1.5))
    assert extinct.stable.all()
    assert curve.folds == pytest.approx([0.7662613353], abs=1e-9)
    assert curve.parameter[[0, -1]].tolist() == [1.5, 1.5]
    (change,) = np.flatnonzero(np.diff(curve.stable))
    assert curve.parameter[change] == curve.parameter[change + 1] == curve.folds[0]
    assert curve.peak[curve.stable].min() == curve.peak[~curve.stable].max()
    lengths = [patch.laplace_length(ALLEE, 5, peak) for peak in curve.peak[::6]]
    assert lengths == pytest.approx(curve.parameter[::6], rel=1e-6)


def test_a_branch_leaves_extinction_where_that_turns_unstable():
    extinct, curve = patch.branches(
        lambda R0: de.PatchIDE(growth.BevertonHolt(R0), LAPLACE, math.pi / 10), (0.5, 4)
    )
    assert curve.parameter[curve.peak == 0] == pytest.approx([2], abs=1e-9)
    assert extinct.parameter[extinct.stable].max() == pytest.approx(2, abs=1e-9)
    assert curve.stable.all()
    assert curve.folds.size == 0


def test_a_flip_changes_stability_without_a_fold():
    def family(r):
        return de.PatchIDE(growth.Ricker(r), LAPLACE, 1)

    curve = patch.branches(family, (1, 3))[1]
    last, first = curve.parameter[curve.stable].max(), curve.parameter[~curve.stable].min()
    swings = [np.ptp(family(r).simulate(0.5, 3000).peak[-2:]) for r in (last - 0.01, first + 0.01)]
    assert swings[0] < 1e-5 < 1e-2 < swings[1]


def test_a_closed_loop_in_the_speed():
    kernel = kernels.Gaussian.from_mad(math.log(2) / 5)
    _, loop = patch.branches(lambda c: de.PatchIDE(ALLEE, kernel, 1, c), (-0.1, 0.1))
    assert sorted(loop.folds) == pytest.approx([-0.0674919354, 0.0674919354], abs=1e-9)
    assert loop.peak[0] == pytest.approx(loop.peak[-1])


def test_the_scale_of_a_kernel_with_jumps():
    def family(radius):
        assert 0.2 <= radius <= 0.6
        return de.PatchIDE(ALLEE, stats.uniform(-radius, 2 * radius), 1)

    _, curve = patch.branches(family, (0.2, 0.6), samples=3)
    assert curve.folds == pytest.approx([1 / de.critical_patch_size(ALLEE, stats.uniform(-1, 2))])


def test_a_nearly_vertical_branch_has_one_fold():
    _, curve = patch.branches(lambda rho: de.PatchIDE(growth.Allee(rho), LAPLACE, 9), (1.4, 1.7))
    (rho,) = curve.folds
    # On a long patch the fold is where the integral of g(n) - n from 0 to 1 vanishes.
    assert (1 + rho**-2) * (1 - math.atan(rho) / rho) == pytest.approx(0.5, abs=1e-6)


def test_plots_show_stability_by_line_style():
    left, right = Figure().subplots(1, 2)
    diagram = patch.branches(lambda L: de.PatchIDE(ALLEE, LAPLACE, L), (0.5, 1), samples=2)
    assert bifurcation_diagram(diagram, left) is left
    assert profiles(de.PatchIDE(ALLEE, LAPLACE, 2).equilibria(), right) is right
    assert [line.get_linestyle() for line in left.lines] == ["-", "-", "--"]
    assert [line.get_linestyle() for line in right.lines] == ["-", "--", "-"]
    assert right.lines[2].get_ydata().max() == pytest.approx(0.9740882527)


def cut_off(n):
    return np.where(n < 0.2, 0, 3 * n / (1 + n))


@pytest.mark.parametrize(
    ("g", "kernel", "length"),
    [
        (lambda n: np.maximum(3 * n / (1 + 2 * n) - 0.05, 0), kernels.Gaussian(1), 4),
        (cut_off, kernels.Gaussian(1), 4),
        (cut_off, kernels.Gaussian(1), 15),
        (cut_off, kernels.Laplace(1), 6),
    ],
)
def test_a_threshold_population_with_no_fixed_place_at_rest_lies_on_one_branch(g, kernel, length):
    _, branch = de.branches(lambda speed: de.PatchIDE(g, kernel, length, speed), (0, 1))
    assert branch.parameter[[0, -1]].tolist() == [0, 0]
    assert branch.folds == pytest.approx([de.critical_shift_speed(g, kernel, length)], rel=1e-5)


def test_a_long_patch_loses_its_equilibria_at_the_spreading_speed():
    kernel = kernels.Gaussian(1)
    speed = de.spreading_speed(cut_off, kernel)
    slower, faster = (de.PatchIDE(cut_off, kernel, 150, f * speed) for f in (0.999, 1.001))
    assert [each.stable for each in slower.equilibria()] == [True, False, True]
    assert len(faster.equilibria()) == 1
