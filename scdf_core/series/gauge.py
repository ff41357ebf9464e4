"""Where the frame lies. Links give only differences, so something else must say."""

from dataclasses import dataclass

import numpy as np

from scdf_core.arrays import Array

# A date counts in full up to this many times the usual distance from the rest, and then fades.
_OUTLYING = 3.0


@dataclass(frozen=True, eq=False)
class Gauge:
    """The frame is where a weighted mean of the dates, each less its own offset, is nil.

    Were the offsets left in, the frame would step wherever a date's ground ends.

    Attributes:
        weights: (dates,), how much each date's shape counts.
        offsets: (dates, 2), each date's overall position in the frame.
    """

    weights: Array
    offsets: Array

    @classmethod
    def held_by(cls, anchor: int, dates: int) -> "Gauge":
        """The frame of one date, the `anchor`, among so many `dates`."""
        return cls(np.eye(1, dates, anchor)[0], np.zeros((dates, 2)))

    @classmethod
    def mean_of(cls, positions: Array, presence: Array) -> "Gauge":
        """The robust mean of (dates, 2, places) `positions`, where each has some `presence`."""
        presence = presence[:, None] + 1e-12
        offsets = np.zeros((len(positions), 2, 1))
        for _ in range(20):
            common = ((positions - offsets) * presence).sum(axis=0) / presence.sum(axis=0)
            offsets = ((positions - common) * presence).sum(axis=2, keepdims=True)
            offsets /= presence.sum(axis=2, keepdims=True)
        shapes = positions - common - offsets
        shapes -= np.median(shapes, axis=0)
        bends = np.sqrt((shapes**2 * presence).sum(axis=(1, 2)) / presence.sum(axis=(1, 2)))
        offsets = offsets[..., 0]
        usual = _usual(np.linalg.norm(offsets - np.median(offsets, axis=0), axis=1))
        return cls(_usual(bends), offsets - np.average(offsets, axis=0, weights=usual))

    def placed(self, positions: Array, presence: Array) -> Array:
        """The `positions` (dates, 2, places), counted from the frame."""
        return positions - self.mean(positions - self.offsets[..., None], presence)

    def mean(self, values: Array, presence: Array) -> Array:
        """The weighted mean over dates of (dates, axes, places) `values`."""
        weights = (self.weights[:, None] * (presence + 1e-12))[:, None]
        return (values * weights).sum(axis=0) / weights.sum(axis=0)


def _usual(distances: Array) -> Array:
    limit = _OUTLYING * np.median(distances) + 1e-6
    return (limit / np.maximum(distances, limit)) ** 4
