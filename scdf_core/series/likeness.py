"""Which dates are clear, and which resemble each other, from small pictures of them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from scdf_core.arrays import Array
from scdf_core.geometry.grid import Grid
from scdf_core.series.frame import Ground
from scdf_core.series.glance import Glance
from scdf_core.series.packing import packed, unpacked

# The frame is cut into this many zones a side, since cloud and swaths differ from place to place.
ZONES = 3
_PICTURE_SIDE = 160
# How many partners of each kind a date is compared with. All pairs would take quadratic time.
_NEAREST, _SAME_SEASON, _CLEAREST = 8, 4, 8
_CHANCE_SIGMAS = 4.5
_YEAR, _HOUR = 365.25, 1 / 24
# Two dates that are both clear are worth a try whatever their pictures say.
_BENEFIT_OF_DOUBT = 0.05
# A picture is too coarse to show what these cost in precision.
_OTHER_SEASON, _OTHER_ORBIT, _OTHER_SENSOR = 0.6, 0.7, 0.7
# Images of one pass share their clouds, and would lock on those.
_SAME_PASS = 0.01


@dataclass(frozen=True)
class Circumstances:
    """When a date was taken, in days from any origin, and by what. None is not known."""

    day: float | None = None
    sensor: str | None = None
    orbit: str | None = None


@dataclass(frozen=True, eq=False)
class Likeness:
    """The links that are worth considering.

    Attributes:
        ends: (links, 2), the numbers of two dates.
        strength: (links, zones), the weight that each is expected to have, in no unit.
        is_seen: (links,), whether the pictures match better than chance.
        clearness: (dates,), how well each resembles other dates, against the best of them.
    """

    ends: Array
    strength: Array
    is_seen: Array
    clearness: Array

    @classmethod
    def of(
        cls,
        glances: Iterable[Glance | None],
        circumstances: Sequence[Circumstances],
        ground: Ground,
        favoured: Sequence[int] = (),
    ) -> "Likeness":
        """Compare each date with a few on its `ground`, and with all that are `favoured`.

        The `glances` and `circumstances` are by date, with None for a stray's glance.
        """
        pictures, overlaps = _Pictures(glances, ground.frame), ground.overlaps
        days = days_of(circumstances)
        for date, others in enumerate(map(np.flatnonzero, overlaps)):
            pictures.compare(date, neighbours(days, date, others))
        clearness = pictures.clearness(days)
        for date, others in enumerate(map(np.flatnonzero, overlaps)):
            clearest = others[np.argsort(-clearness[others], kind="stable")[:_CLEAREST]]
            pictures.compare(date, [*clearest, *np.intersect1d(others, favoured)])
        clearness = pictures.clearness(days)

        ends = np.array(list(pictures.matches), int).reshape(-1, 2)
        matches = np.reshape(list(pictures.matches.values()), (-1, ZONES**2))
        shared = np.minimum(*pictures.shares[ends.T])
        prior = _BENEFIT_OF_DOUBT * (clearness[ends] + 0.01).prod(axis=1)
        kinship = [_kinship(circumstances[a], circumstances[b]) for a, b in ends]
        strength = matches**2 / np.maximum(shared, 0.01) + prior[:, None] * (shared + 0.01)
        best = max(clearness.max(), 1e-9)
        strength = (strength * np.c_[kinship]).astype(np.float32)
        return cls(ends, strength, matches.sum(axis=1) > 0, clearness / best)

    def only(self, chosen: Array) -> "Likeness":
        """With the `chosen` links alone."""
        links = self.ends[chosen], self.strength[chosen], self.is_seen[chosen]
        return Likeness(*links, self.clearness)

    def to_bytes(self) -> bytes:
        return packed({}, **vars(self))

    @classmethod
    def from_bytes(cls, content: bytes) -> "Likeness":
        return cls(**unpacked(content)[1])


def days_of(circumstances: Sequence[Circumstances]) -> Array:
    """The day of each of the `circumstances`. The undated are taken to be in order, days apart."""
    return np.array([5.0 * at if c.day is None else c.day for at, c in enumerate(circumstances)])


def neighbours(days: Array, date: int, others: Array) -> list[int]:
    """The nearest in time, those of its season in other years, and some ever further off."""
    apart = np.abs(days[others] - days[date])
    by_time = others[np.argsort(apart, kind="stable")]
    off_season = np.abs((apart + _YEAR / 2) % _YEAR - _YEAR / 2) + _YEAR * (apart < _YEAR / 2)
    by_season = others[np.argsort(off_season, kind="stable")]
    further = [at for at in (2 * _NEAREST, 4 * _NEAREST, 8 * _NEAREST) if at < len(others)]
    return [*by_time[:_NEAREST], *by_season[:_SAME_SEASON], *by_time[further]]


def _kinship(first: Circumstances, second: Circumstances) -> float:
    kinship = 1.0
    if first.day is not None and second.day is not None:
        apart = abs(first.day - second.day)
        kinship = 1 - (1 - _OTHER_SEASON) * abs(math.sin(math.pi * apart / _YEAR))
        kinship *= _SAME_PASS if apart < _HOUR else 1
    if first.sensor != second.sensor:
        return kinship * _OTHER_SENSOR * _OTHER_ORBIT
    return kinship * (_OTHER_ORBIT if first.orbit != second.orbit else 1)


class _Pictures:
    """`matches` has, by pair, the correlation in each zone beyond what chance gives."""

    def __init__(self, glances: Iterable[Glance | None], frame: Grid) -> None:
        picture = frame.scaled(max(1, math.sqrt(frame.box.area) / _PICTURE_SIDE))
        blank = np.zeros(picture.box.shape, np.float32)
        self._details = [glance.detail_on(picture) if glance else blank for glance in glances]
        self._shape = [fft.next_fast_len(side, real=True) for side in picture.box.shape]
        self._spectra = [fft.rfft2(detail, self._shape) for detail in self._details]
        self._down, self._across = (
            np.float32(np.arange(side) * ZONES // side == np.c_[:ZONES]) * ZONES / side
            for side in picture.box.shape
        )
        self.shares = np.array([self._by_zone(detail != 0) for detail in self._details])
        self.matches: dict[tuple[int, int], Array] = {}

    def compare(self, date: int, others: Iterable[int]) -> None:
        for other in others:
            if (pair := (min(date, int(other)), max(date, int(other)))) not in self.matches:
                self.matches[pair] = self._match(*pair)

    def clearness(self, days: Array) -> Array:
        """The mean of a date's three best matches, leaving out those of its own pass."""
        found: list[list[float]] = [[] for _ in days]
        for (first, second), zones in self.matches.items():
            for date in (first, second) if abs(days[first] - days[second]) >= _HOUR else ():
                found[date].append(zones.sum() / max(self.shares[date].sum(), 1e-9))
        return np.array([np.mean(sorted(scores)[-3:] or [0]) for scores in found])

    def _match(self, first: int, second: int) -> Array:
        surface = fft.irfft2(self._spectra[first] * self._spectra[second].conj(), self._shape)
        # A reversal of contrast is a match too.
        at = np.unravel_index(np.abs(surface).argmax(), surface.shape)
        peak, chance = surface[at], _CHANCE_SIGMAS * surface.std()
        if abs(peak) <= chance:
            return np.zeros(ZONES**2)
        shift = [
            (i + side // 2) % side - side // 2 for i, side in zip(at, self._shape, strict=True)
        ]
        product = self._details[first] * np.roll(self._details[second], shift, (0, 1))
        return np.maximum(self._by_zone(product) * (np.sign(peak) - chance / peak), 0)

    def _by_zone(self, image: Array) -> Array:
        return (self._down @ image @ self._across.T).ravel()
