"""The dominant eigenvalue of a non-negative matrix whose entries may span any range."""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.sparse.csgraph import connected_components

from .._types import Array
from ..errors import ConvergenceError

_ROUND_OFF = 1e-14  # of the largest logarithm in a sum
_LEAK = 1e-13  # keeps the equations solvable where underflow cuts the life cycle in two
_MOST_STEPS = 500


class Perron(NamedTuple):
    """The logarithms of the eigenvalue and its vector, and each row's ``shares`` by parent."""

    log_root: float
    log_vector: Array
    shares: Array

    @property
    def elasticities(self) -> Array:
        """Of the eigenvalue to each entry: how often a line of descent makes that transition."""
        size = len(self.shares)
        visits = _solve(_equations(self.shares).T, np.eye(size)[0])
        return np.maximum(visits, 0)[:, None] * self.shares


def loops(matrix: Array) -> list[Any]:
    """The sets of stages that all lead to one another, and so can sustain themselves."""
    count, labels = connected_components(matrix > 0, connection="strong")
    members = (np.flatnonzero(labels == label) for label in range(count))
    return [stages for stages in members if matrix[np.ix_(stages, stages)].any()]


def perron(logs: Array, log_vector: Array | None = None) -> Perron:
    """From the logarithms of an irreducible matrix's entries, and a guess at the vector.

    This is Newton's method on log(A v) - log(v) = log(root). Each step gives a lower bound on the
    root, and the largest row an upper one, so their meeting certifies it.
    """
    vector = np.zeros(len(logs)) if log_vector is None else log_vector
    largest = len(logs) * np.abs(logs[np.isfinite(logs)]).max()
    for _ in range(_MOST_STEPS):
        weighted = logs + vector
        top = weighted.max(axis=1)
        shares = np.exp(weighted - top[:, None])
        totals = shares.sum(axis=1)
        shares /= totals[:, None]
        gains = top + np.log(totals) - vector
        step = _solve(_equations(shares), gains - gains.max())
        size = 10 + abs(gains.max()) + min(np.abs(vector).max(), largest)
        if -step[0] <= _ROUND_OFF * size and np.abs(vector).max() <= 10 + 2 * largest:
            return Perron(float(gains.max()), vector, shares)
        step[0] = 0
        vector = vector + step
    raise ConvergenceError("the dominant eigenvalue of the life cycle was not found")


def _equations(shares: Array) -> Array:
    """The first unknown is the root, in place of the vector's first entry, which is held."""
    equations = -shares
    equations.flat[:: len(shares) + 1] += 1 + _LEAK
    equations[:, 0] = 1
    return equations


def _solve(matrix: Array, right: Array) -> Array:
    return lapack.dgesv(matrix, right)[2]
