import math

import numpy as np
import pytest
from scipy import stats

import discrete_ecology as de
from discrete_ecology import kernels
from discrete_ecology.growth import Allee, Varying

GAUSSIAN = stats.norm()
HILL = Varying(lambda n, x: 3 * np.exp(-x * x / 8) * n / (1 + n))
GAP = Varying(lambda n, x: 3 * n / (1 + n) if abs(x) > 0.5 else 0)


def test_known_values():
    extinct, _ = de.PatchIDE(HILL, GAUSSIAN, 30).equilibria()
    assert extinct.multipliers[0] == pytest.approx(2.342329219, abs=1e-8)
    assert de.critical_shift_speed(HILL, GAUSSIAN, 30) == pytest.approx(1.304718994, abs=1e-8)
    extinct, _ = de.PatchIDE(GAP, GAUSSIAN, 4).equilibria()
    assert extinct.multipliers[0] / 3 == pytest.approx(0.564418595, abs=1e-8)
    assert de.critical_shift_speed(GAP, GAUSSIAN, 4) == pytest.approx(1.026307142, abs=1e-8)


@pytest.mark.parametrize("g", [Allee(2.2), lambda n: np.where(n < 0.2, 0, 3 * n / (1 + n))])
def test_habitat_off_centre_in_a_hostile_patch_is_a_patch_of_its_own(g):
    kernel, island = kernels.Laplace(2.5), Varying(lambda n, x: g(n) * (abs(x - 0.7) < 1.1))
    within, alone = de.PatchIDE(island, kernel, 5), de.PatchIDE(g, kernel, 2.2)
    peaks = [[each.peak for each in model.equilibria()] for model in (within, alone)]
    assert peaks[0] == pytest.approx(peaks[1], rel=1e-7)
    assert within.simulate(1, 5)[5](1.0) == pytest.approx(alone.simulate(1, 5)[5](0.3), rel=1e-7)
    speed = de.critical_shift_speed(g, kernel, 2.2)
    assert de.critical_shift_speed(island, kernel, 5) == pytest.approx(speed, rel=1e-5)


def test_stayers_carry_the_edges_of_an_island_as_those_of_a_patch():
    def g(n):
        return np.where(n < 0.2, 0, 3 * n / (1 + n))

    kernel = kernels.Mixture([kernels.Stay(), GAUSSIAN], [0.2, 0.8])
    island = Varying(lambda n, x: g(n) * (abs(x - 0.7) < 1.1))
    speed = de.critical_shift_speed(g, kernel, 2.2)
    assert de.critical_shift_speed(island, kernel, 5) == pytest.approx(speed, rel=1e-5)
    right = Varying(lambda n, x: g(n) * (x > 0))
    for drift in (0, 0.3, -0.3):
        size = de.critical_patch_size(g, kernel, speed=drift)
        assert de.critical_patch_size(right, kernel, speed=drift) == pytest.approx(
            2 * size, rel=1e-5
        )


def test_a_branch_in_the_width_of_the_habitat_folds_at_the_critical_size():
    def family(width):
        island = Varying(lambda n, x: Allee(2.2)(n) * (abs(x) < width / 2))
        return de.PatchIDE(island, kernels.Laplace(5), 1.2)

    _, curve = de.branches(family, (0.75, 0.8), samples=2)
    assert curve.folds == pytest.approx([0.7662613353], abs=1e-6)


def test_stripes_in_a_community_match_plain_quadrature():
    stripes = Varying(lambda n, x: np.where(x < 1, 3, 0.5) * n / (1 + n.sum(axis=0)), period=2)
    run = de.PatchCommunity(stripes, [GAUSSIAN, stats.norm(0.2, 2)], 6).simulate([1, 0.5], 10)
    nodes, weights = np.polynomial.legendre.leggauss(12)
    x = (np.arange(-2.5, 3)[:, None] + nodes / 2).ravel()
    weights, n = np.tile(weights / 2, 6), np.outer([1, 0.5], np.ones(x.size))
    matrices = np.array([stats.norm.pdf(x[:, None] - x, *shape) for shape in ((0, 1), (0.2, 2))])
    for _ in range(10):
        n = np.einsum("sij,sj->si", matrices, weights * stripes(n, x))
    assert run[10](x) == pytest.approx(n, abs=1e-8)


def test_the_critical_size_grows_by_a_hostile_centre():
    size = de.critical_patch_size(GAP, GAUSSIAN)
    assert size > 1 + de.critical_patch_size(de.growth.BevertonHolt(3.0), GAUSSIAN)
    assert de.PatchIDE(GAP, GAUSSIAN, size).equilibria()[0].multipliers[0] == pytest.approx(1)
    distant = Varying(lambda n, x: 3 * n / (1 + n) * (x > 40))
    alone = de.critical_patch_size(de.growth.BevertonHolt(3.0), GAUSSIAN)
    assert de.critical_patch_size(distant, GAUSSIAN) == pytest.approx(2 * (40 + alone))
    poor = Varying(lambda n, x: 1.05 * np.exp(-x * x) * n / (1 + n))
    assert de.critical_patch_size(poor, GAUSSIAN) == math.inf


def test_methods_for_uniform_habitat_say_so():
    with pytest.raises(ValueError, match="PatchIDE and LineIDE take growth that varies"):
        de.BlockPulseIDE.from_growth(HILL, GAUSSIAN, 4, 5)


@pytest.mark.parametrize(("count", "size", "gap"), [(2, 1.5, 2), (3, 2, 3), (4, 2, 2)])
def test_distant_fragments_help_one_another(count, size, gap):
    def g(n):
        return 4 * n / (1 + n) * n / (n + 0.15)

    length = count * (size + gap) - gap
    habitat = Varying(lambda n, x: g(n) * ((x + length / 2) % (size + gap) <= size))
    speed = de.critical_shift_speed(habitat, GAUSSIAN, length)
    nodes, weights = np.polynomial.legendre.leggauss(16)
    x = ((size + gap) * np.arange(count)[:, None] + size * nodes / 2).ravel()

    def persists(speed):
        matrix = GAUSSIAN.pdf(x[:, None] + speed - x) * np.tile(weights * size / 2, count)
        n = np.full(x.size, 3.0)
        for _ in range(5_000):
            n = matrix @ g(n)
        return n.max() > 1e-3

    assert persists(speed - 2e-4)
    assert not persists(speed + 2e-4)
