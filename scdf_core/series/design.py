"""Which links to measure next, given how the earlier ones turned out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from scdf_core.arrays import Array
from scdf_core.geometry.grid import Grid, mesh
from scdf_core.series.adjustment import Measured, Network, adjusted
from scdf_core.series.correction import Correction
from scdf_core.series.disputes import WRONG_MISS
from scdf_core.series.likeness import ZONES, Likeness

LINKS_PER_DATE = 3
# The share of the links that are left which each round may spend on a tighter network. The first
# only joins the dates, and the last ones settle what the others raised.
_SPENDING = (0, 0.5, 0.6, 0.7, 1, 1)
ROUNDS = len(_SPENDING)
# A date is given up after this many failures, or more if its picture does match another's.
_TRIES, _TRIES_IF_SEEN = 3, 4
_SAMPLES_A_ZONE = 8


@dataclass(frozen=True)
class Outline:
    """A link in a few numbers: its `shifts` at the middle of each zone and its `support` there.

    `pixel` is the size of the pixels that were matched. Lengths are in pixels of the frame.
    """

    shifts: list[list[float]]
    support: list[float]
    pixel: float

    @classmethod
    def of(cls, link: Correction, frame: Grid) -> "Outline":
        """The outline of a `link` on the zones of a `frame`."""
        shares = (np.arange(ZONES * _SAMPLES_A_ZONE) + 0.5) / (ZONES * _SAMPLES_A_ZONE)
        places = mesh(shares * frame.width, shares * frame.height).reshape(-1, 2)
        zones = link.sampled(places, frame).reshape(4, *(ZONES, _SAMPLES_A_ZONE) * 2)
        x, y, _, support = zones.mean(axis=(2, 4)).reshape(4, -1).tolist()
        return cls([x, y], support, link.layout.factor * link.scale_to(frame))


def next_links(
    likeness: Likeness,
    tried: Mapping[tuple[int, int], Outline | None],
    held: Sequence[int],
    *,
    round_number: int,
    budget: int,
) -> list[tuple[int, int]]:
    """Up to `budget` new pairs of dates, each as (moving, reference).

    Args:
        likeness: The candidates.
        tried: The outline of each earlier link, or None if it failed.
        held: The dates that stay where they are. They need no links among themselves.
        round_number: Counted from 0. From `ROUNDS` on, there are no more links.
        budget: How many links are left for this round and all later ones.
    """
    if round_number >= ROUNDS or budget <= 0:
        return []
    design = _Design(likeness, tried, held)
    chosen = design.joining()[:budget]
    spare = int(np.ceil(_SPENDING[round_number] * (budget - len(chosen))))
    chosen += design.tightening(spare)
    if not chosen and round_number == 0:
        return next_links(likeness, tried, held, round_number=1, budget=budget)
    # The clearer date is the reference, unless the other is held.
    rank = likeness.clearness + 2 * design.is_held
    return [(a, b) if rank[a] < rank[b] else (b, a) for a, b in likeness.ends[chosen].tolist()]


class _Design:
    """All held dates count as one, which has the number of the first."""

    def __init__(
        self,
        likeness: Likeness,
        tried: Mapping[tuple[int, int], Outline | None],
        held: Sequence[int],
    ) -> None:
        self._likeness, self._dates = likeness, len(likeness.clearness)
        self.is_held = np.isin(np.arange(self._dates), held)
        self._merged = np.where(self.is_held, held[0] if held else 0, np.arange(self._dates))
        self._ends = self._merged[likeness.ends]
        self._strength = likeness.strength
        # What is held passes its place on to every other date, so its links are worth more.
        self._worth = np.where(
            self.is_held[likeness.ends].any(axis=1), np.sqrt((~self.is_held).sum()), 1
        )
        self._index = {frozenset(ends): at for at, ends in enumerate(likeness.ends.tolist())}
        self._is_open = self._ends[:, 0] != self._ends[:, 1]
        self._is_open[[self._index[e] for e in map(frozenset, tried) if e in self._index]] = False
        self._found = {ends: outline for ends, outline in tried.items() if outline}
        self._network = Network(self._merged[_pairs(list(self._found))], self._dates)
        self._groups = self._network.groups()
        self._failed = self._merged[_pairs([e for e in tried if e not in self._found])]
        failed = self._groups[self._failed]
        # Where two groups fail to match, the smaller is taken to be at fault.
        self._sizes = np.bincount(self._groups) + 0.0
        self._sizes[self._groups[list(held[:1])]] = np.inf
        at_fault = self._sizes[failed] <= self._sizes[failed][:, ::-1]
        at_fault &= failed != failed[:, ::-1]
        self._failures = np.bincount(failed[at_fault], minlength=len(self._sizes))

    def joining(self) -> list[int]:
        """The strongest links that would make one group of all: Kruskal's tree."""
        groups = self._groups[self._ends]
        tries = np.where(self._likeness.is_seen, _TRIES_IF_SEEN, _TRIES)[:, None]
        failures = self._failures[groups] / np.sqrt(self._sizes[groups])
        is_hopeful = self._is_open & (failures < tries).all(axis=1)
        worth = self._worth * self._strength.sum(axis=1) / ((1 + failures) ** 2).prod(axis=1)
        # Two clouded pictures can match by chance, so a date goes to a clear one first.
        worth *= self._likeness.clearness[self._likeness.ends].max(axis=1) + 0.01
        label, chosen = np.arange(len(self._sizes)), []
        for at in np.flatnonzero(is_hopeful)[np.argsort(-worth[is_hopeful], kind="stable")]:
            first, second = label[groups[at]]
            if first != second:
                label[label == first] = second
                chosen.append(int(at))
        return chosen

    def tightening(self, count: int) -> list[int]:
        """The links within the main group that most shrink the errors of all its dates.

        Each is the one that adds most to the log-determinant of the zones' normal equations. So it
        joins dates that look alike but lie far apart in the network: a leaf, a bridge, a chain.
        """
        inside = (self._groups[self._ends] == self._sizes.argmax()).all(axis=1)
        candidates = np.flatnonzero(self._is_open & inside)
        if not (count and len(candidates) and self._found):
            return []
        first, second = self._ends[candidates].T
        strength, covariance = self._strength[candidates].T.copy(), self._covariance()
        # A date that barely locked would spend more links on failing.
        failures = np.bincount(self._failed[:, 0], minlength=self._dates)
        worth, chosen = self._worth[candidates] / (1 + failures[first] + failures[second]), []
        for _ in range(min(count, len(candidates))):
            apart = covariance[:, first, first] + covariance[:, second, second]
            apart -= 2 * covariance[:, first, second]
            gains = worth * np.log1p(strength * apart).sum(axis=0)
            best = int(np.where(strength.any(axis=0), gains, -1).argmax())
            change = covariance[:, first[best]] - covariance[:, second[best]]
            gain = strength[:, best] / (1 + strength[:, best] * apart[:, best])
            covariance -= (gain[:, None] * change)[:, :, None] * change[:, None]
            strength[:, best] = 0
            chosen.append(int(candidates[best]))
        return chosen

    def _covariance(self) -> Array:
        """(zones, dates, dates), from the links so far. One that the rest contradict counts nil."""
        outlines, typical = list(self._found.values()), np.median(self._strength.max(axis=1))
        support = np.array([outline.support for outline in outlines])
        allowed = np.array([(WRONG_MISS * outline.pixel / 4) ** 2 for outline in outlines])
        measured = Measured(np.array([o.shifts for o in outlines]), 0 * support, support)
        start = np.zeros((self._dates, 2, ZONES**2))
        trust = adjusted(self._network, measured, start, allowed).trust
        known = [self._index.get(frozenset(ends)) for ends in self._found]
        strength = [typical + 0 * support[0] if at is None else self._strength[at] for at in known]
        incidence = self._network.incidence
        normal = [
            (incidence.T @ incidence.multiply(weights[:, None])).toarray()
            for weights in (np.array(strength) * trust * (support + 0.05)).T
        ]
        # The prior keeps ground that no link can measure, such as the sea, from asking for links.
        best = np.full(self._dates, 1e-12)
        np.maximum.at(best, self._ends, self._strength.max(axis=1, keepdims=True))
        return np.linalg.inv(normal + np.diag(0.01 * best))


def _pairs(ends: list[tuple[int, int]]) -> Array:
    return np.array(ends, int).reshape(-1, 2)
