"""Robust least squares on a network of dates, at many places at once.

A link measures its reference's position less its moving date's. Every array ends in an axis of
places, and no place depends on another. Positions are found only up to a constant at each place.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from scdf_core.arrays import Array
from scdf_core.lazy import lazy

# Least squares, then least absolute misses, then Cauchy's loss: each starts the next near enough.
_VOTING_POWERS = (0, 0.5, 0.5, 0.5, 1, 1)
# A link's weight falls to a quarter where it misses by this many standard deviations.
_ROBUST_SIGMAS = 2.0
_LEAST_TRUST = 1e-8
# What a link says where it is only extrapolated, as a share of its vote and of its weight.
_EXTRAPOLATED_VOTE, _EXTRAPOLATED_WEIGHT = 0.02, 0.1
# A damping too slight to bias anything, which keeps rounding out of the free constant.
_DAMPING = 1e-6


@dataclass(frozen=True, eq=False)
class Network:
    """`ends` is (links, 2): the numbers of each link's moving date and of its reference."""

    ends: Array
    dates: int

    @lazy
    def incidence(self) -> sparse.csr_array:
        links = len(self.ends)
        signs, rows = np.tile(np.array([-1, 1], np.float32), links), np.repeat(np.arange(links), 2)
        return sparse.csr_array((signs, (rows, self.ends.ravel())), (links, self.dates))

    @lazy
    def _transposed(self) -> sparse.csr_array:
        return self.incidence.T.tocsr()

    def only(self, chosen: Array) -> "Network":
        return Network(self.ends[chosen], self.dates)

    def groups(self) -> Array:
        """A label for each date, which those that links join share."""
        joined = sparse.coo_array((np.ones(len(self.ends)), tuple(self.ends.T)), (self.dates,) * 2)
        return connected_components(joined, directed=False)[1]

    def across(self, positions: Array) -> Array:
        """What each link should measure, given (dates, ...) positions."""
        return _product(self.incidence, positions)

    def around(self, values: Array) -> Array:
        """For each date, the sum of (links, ...) values over its own links."""
        return _product(abs(self._transposed), values)

    def least_squares(self, misses: Array, weights: Array, tolerance: float) -> Array:
        """The (dates, axes, places) that best explain the `misses` (links, axes, places).

        A step of conjugate gradients costs as much as there are links. Factorising costs far more.
        """
        weights = weights[:, None].astype(np.float32)
        diagonal = self.around(weights) + np.float32(1e-30)
        remainder = _product(self._transposed, weights * misses.astype(np.float32))
        found, direction = np.zeros_like(remainder), remainder / diagonal
        energy = _dot(remainder, direction)
        enough = np.maximum(tolerance**2 * energy, 1e-30)
        for _ in range(self.dates + 20):
            if not (active := energy > enough).any():
                break
            pull = _product(self._transposed, weights * self.across(direction))
            pull += _DAMPING * diagonal * direction
            step = active * energy / np.maximum(_dot(direction, pull), 1e-36)
            found += step * direction
            remainder -= step * pull
            scaled = remainder / diagonal
            before, energy = energy, _dot(remainder, scaled)
            direction = scaled + active * energy / np.maximum(before, 1e-36) * direction
        return found


@dataclass(frozen=True, eq=False)
class Measured:
    """What the links say at some places.

    Attributes:
        shifts: (links, 2, places).
        variance: (links, places), the expected squared length of their errors.
        support: (links, places), from 0 where a link is extrapolated to 1 where it was measured.
    """

    shifts: Array
    variance: Array
    support: Array


@dataclass(frozen=True, eq=False)
class Adjusted:
    """`positions` is (dates, 2, places), and the rest (links, places).

    `trust` is the share of its weight that a link kept, and `weights` include it.
    """

    positions: Array
    squared_misses: Array
    weights: Array
    trust: Array


def adjusted(
    network: Network, measured: Measured, start: Array, leeway: Array, *, is_near: bool = False
) -> Adjusted:
    """The positions that most links bear out, from a `start` that may be `is_near` already.

    Links first vote as equals, so that a wrong one cannot win by claiming to be precise, and only
    then count by their variances. `leeway` (links,) is a variance that any of them is allowed.
    """
    variance = measured.variance + leeway[:, None].astype(np.float32)
    allowed, support = _ROBUST_SIGMAS**2 * variance, measured.support
    votes = (support + _EXTRAPOLATED_VOTE) / np.sqrt(variance)
    precision = (_EXTRAPOLATED_WEIGHT + (1 - _EXTRAPOLATED_WEIGHT) * support) / variance
    voting = [] if is_near else [(votes, power, 0.03) for power in _VOTING_POWERS]
    positions = start.astype(float)
    misses = measured.shifts - network.across(positions)
    for base, power, tolerance in [*voting, (precision, 2, 0.03), (precision, 2, 1e-3)]:
        trust = np.maximum((1 + _squared(misses) / allowed) ** -power, _LEAST_TRUST)
        weights = base * trust
        positions += network.least_squares(misses, weights, tolerance)
        misses = measured.shifts - network.across(positions)
    return Adjusted(positions, _squared(misses), weights, trust)


def _squared(misses: Array) -> Array:
    return (misses[:, 0] ** 2 + misses[:, 1] ** 2).astype(np.float32)


def _product(matrix: sparse.csr_array, values: Array) -> Array:
    return (matrix @ values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])


def _dot(first: Array, second: Array) -> Array:
    return np.einsum("dap,dap->ap", first, second)
