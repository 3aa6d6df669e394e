"""Piecewise polynomials on a patch, held as their values at Gauss–Legendre nodes.

Positions are fractions of the patch length, from -1/2 to 1/2, so a mesh has no units.
Values may have leading axes; the nodes are the last.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import chebyshev, legendre
from numpy.typing import NDArray
from scipy import sparse

from .._types import Array
from ..errors import ConvergenceError
from .crossings import chebyshev_basis
from .quadrature import gauss_legendre, panel_rule

ORDER = 12
MAX_PANELS = 300


@cache
def to_legendre(order: int) -> Array:
    """``values @ to_legendre(order)`` are the Legendre coefficients of one panel's polynomial."""
    basis = legendre.legvander(gauss_legendre(-1, 1, order)[0], order - 1)
    return np.linalg.inv(basis).T.astype(float)


@cache
def to_chebyshev(order: int) -> Array:
    """``to_chebyshev(order) @ values`` are the Chebyshev coefficients of the same."""
    basis = chebyshev.chebvander(gauss_legendre(-1, 1, order)[0], order - 1)
    return np.linalg.inv(basis).astype(float)


@cache
def _on_grid(order: int) -> Array:
    return legendre.legvander(np.linspace(-1, 1, 2 * order + 1), order - 1).astype(float)


@cache
def _derivative(order: int) -> Array:
    return np.pad(legendre.legder(np.eye(order), axis=1), ((0, 0), (0, 1)))


def interpolation(edges: Array, order: int, x: Array) -> sparse.csr_array:
    """The matrix from values at the Gauss nodes of any number of panels to those at x."""
    panel = np.searchsorted(edges[1:-1], x)
    local = 2 * (x - edges[panel]) / np.diff(edges)[panel] - 1
    values = legendre.legvander(local, order - 1) @ to_legendre(order).T
    columns = order * panel[:, None] + np.arange(order)
    parts = values.ravel(), columns.ravel(), order * np.arange(x.size + 1)
    return sparse.csr_array(parts, shape=(x.size, order * (edges.size - 1)))


@dataclass(frozen=True, eq=False)
class Mesh:
    """Panels between ``edges``, each with ``order`` nodes."""

    edges: Array
    order: int = ORDER

    def __post_init__(self) -> None:
        if self.panels > MAX_PANELS:
            raise ConvergenceError(
                f"the density is not resolved by {MAX_PANELS} panels: loosen tol, or shorten "
                "the patch"
            )

    @property
    def panels(self) -> int:
        return self.edges.size - 1

    @cached_property
    def widths(self) -> Array:
        return np.diff(self.edges)

    @cached_property
    def nodes(self) -> Array:
        return panel_rule(self.edges, self.order)[0]

    @cached_property
    def weights(self) -> Array:
        return panel_rule(self.edges, self.order)[1]

    @cached_property
    def right_half(self) -> "Mesh":
        """The panels right of the centre, of a mesh that is symmetric about it."""
        return Mesh(self.edges[self.panels // 2 :], self.order)

    def coefficients(self, values: Array) -> Array:
        """Legendre coefficients, with panel and degree as the last two axes."""
        flat = values.reshape(-1, self.order) @ to_legendre(self.order)
        return flat.reshape(*values.shape[:-1], self.panels, self.order)

    def panel_of(self, x: Array) -> NDArray[np.intp]:
        return np.searchsorted(self.edges[1:-1], x)

    def locate(self, x: Array) -> tuple[NDArray[np.intp], Array]:
        """The panel of each point, and its position there from -1 to 1."""
        panel = self.panel_of(x)
        return panel, 2 * (x - self.edges[panel]) / self.widths[panel] - 1

    def lagrange(self, local: Array) -> Array:
        """The weight of each of a panel's nodes at these positions within it."""
        return chebyshev_basis(local, self.order) @ to_chebyshev(self.order)

    def interpolate(self, values: Array, x: Array) -> Array:
        panel, local = self.locate(x)
        basis = legendre.legvander(local, self.order - 1)
        return (self.coefficients(values)[..., panel, :] * basis).sum(axis=-1)

    def ends(self, values: Array) -> Array:
        """The values at the two ends of the patch, where there are no nodes."""
        left, right = (to_legendre(self.order) @ sign ** np.arange(self.order) for sign in (-1, 1))
        return np.stack([values[..., : self.order] @ left, values[..., -self.order :] @ right], -1)

    def errors(
        self, values: Array, reach: float, ends: Array | None = None, continuous: bool = True
    ) -> Array:
        """Each panel's interpolation error relative to the largest value, once dispersed.

        Dispersal over the distance ``reach`` dilutes the error of a panel narrower than that.
        ``ends`` are the function's true values at the ends of the patch, if they are known. Unless
        it is ``continuous``, it may jump from one panel to the next.
        """
        series = self.coefficients(values)
        errors = np.abs(series[..., -1]) + np.abs(series[..., -2])
        # A kink in the outer hundredth of a panel, past its last node, shows only as a mismatch.
        left_ends = series[..., 1:, :] @ (-1.0) ** np.arange(self.order)
        mismatch = 0.01 * continuous * np.abs(series[..., :-1, :].sum(axis=-1) - left_ends)
        errors[..., 1:] += mismatch
        errors[..., :-1] += mismatch
        if ends is not None:
            errors[..., [0, -1]] += 0.01 * np.nan_to_num(np.abs(self.ends(values) - ends))
        size = np.abs(values).max(axis=-1, keepdims=True) + 1e-200
        return errors / size * np.minimum(1, self.widths / reach)

    def split(self, chosen: NDArray[np.bool_], symmetric: bool = False) -> "Mesh":
        """Halve the chosen panels and, if ``symmetric``, their mirror images."""
        chosen = chosen | chosen[::-1] if symmetric else chosen
        middles = (self.edges[:-1] + self.edges[1:])[chosen] / 2
        return Mesh(np.sort(np.concatenate([self.edges, middles])), self.order)

    def summit(self, values: Array) -> tuple[Array, Array]:
        """The position and the height of the maximum."""
        series = self.coefficients(values)
        grid = np.linspace(-1, 1, 2 * self.order + 1)
        sampled = _on_grid(self.order) @ series.reshape(-1, self.order).T
        sampled = sampled.reshape(grid.size, -1, self.panels)
        # The two best panels are both climbed, as a maximum beside an edge may lie in either.
        panel = np.argsort(sampled.max(axis=0), axis=-1)[:, -2:]
        row = np.arange(len(panel))[:, None]
        best = series.reshape(-1, self.panels, self.order)[row, panel]
        local = grid[sampled[:, row, panel].argmax(axis=0)]
        low, high = np.maximum(local - 1 / self.order, -1), np.minimum(local + 1 / self.order, 1)
        slope = best @ _derivative(self.order)
        bend = slope @ _derivative(self.order)
        for _ in range(2):
            basis = legendre.legvander(local, self.order - 1)
            first, second = (basis * slope).sum(axis=-1), (basis * bend).sum(axis=-1)
            shift = np.divide(first, second, out=np.zeros_like(first), where=second < -1e-300)
            local = np.clip(local - shift, low, high)
        height = (legendre.legvander(local, self.order - 1) * best).sum(axis=-1)
        position = self.edges[panel] + (local + 1) / 2 * self.widths[panel]
        winner = row[:, 0], height.argmax(axis=-1)
        shape = values.shape[:-1]
        return position[winner].reshape(shape), height[winner].reshape(shape)
