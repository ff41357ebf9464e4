"""Choosing what to compare a pair by: brightness, unless the pair itself shows a better way."""

from dataclasses import dataclass, replace

import numpy as np

from scdf_core.coarse_to_fine import LevelResult, coarse_to_fine
from scdf_core.correlation.correlator import correlate
from scdf_core.correlation.gates import lock_threshold
from scdf_core.correlation.lighting import Lighting, other_lighting
from scdf_core.correlation.probe import probe
from scdf_core.correlation.representation import BRIGHTNESS, STRUCTURE, Representation
from scdf_core.correlation.whole_scene import whole_scene_shift
from scdf_core.geometry.alignment import ChunkSource
from scdf_core.geometry.lattice import Lattice
from scdf_core.interpolation.noise import SQUARED_RADIUS_90
from scdf_core.progress import Progress
from scdf_core.settings import Settings

# Brightness is the more precise where both lock, so structure must lock this much more ground.
_CLEAR_WIN = 1.15
# Short of this much more, it must also measure nearly as precisely in all.
_OUTRIGHT_WIN, _NEARLY = 1.5, 0.9
# What a rival must lock, against a lock that the lighting has shown to be misplaced.
_KEEPING_UP = 0.8
_LEAST_RESCUED = 0.1
# In pixels: edges that lie this close to where the shading puts them are right.
_SAME_PLACE = 0.5
_CLOSER_LOOK = 6


def best_match(
    pair: ChunkSource, guesses: list[Lattice], settings: Settings, threads: int, progress: Progress
) -> LevelResult:
    """The last level of `coarse_to_fine`, in the representation that suits the pair."""
    best = coarse_to_fine(pair, guesses, settings, threads, progress)
    rivals = _Rivals(pair, settings, threads, progress.part(1, 1))
    lighting = rivals.lighting(best)
    is_misplaced = bool(lighting and lighting.is_certain)
    if lighting.is_reversal if lighting and is_misplaced else rivals.structure_may_win(best):
        edges = rivals.by_structure(best, guesses)
        if not is_misplaced:
            dispute = _dispute(best, edges)
            best, edges = (_with_shared_error(each, dispute) for each in (best, edges))
        if edges.share > _KEEPING_UP * best.share if is_misplaced else _beats(edges, best):
            best, lighting = edges, rivals.lighting(edges)
            if lighting and np.hypot(*lighting.shift) < _SAME_PLACE:
                return best
    if lighting is None:
        return best
    if not lighting.is_certain:
        return _with_shared_error(best, lighting.variance)
    shaded = rivals.by_shading(best, lighting)
    is_better = shaded.share > _KEEPING_UP * best.share
    return _with_shared_error(shaded, lighting.variance) if is_better else best


def _beats(edges: LevelResult, brightness: LevelResult) -> bool:
    if edges.share > _OUTRIGHT_WIN * brightness.share:
        return True
    has_more_ground = edges.share > _CLEAR_WIN * brightness.share
    return has_more_ground and _precision(edges) > _NEARLY * _precision(brightness)


def _dispute(first: LevelResult, second: LevelResult) -> float:
    """The variance whose radius reaches from one field to the other, where both were measured.

    Long shadows can put edges and brightness apart over the whole scene, and either may be right.
    It counts for less, the less ground one of them locked.
    """
    if not (first.fit and second.fit):
        return 0.0
    gaps = []
    for found in (first, second):
        places = found.offsets.layout.nodes.points[found.gates.accepted]
        gaps.append(np.median(first.field.at(places) - second.field.at(places), axis=0))
    gap = min(np.hypot(*each) for each in gaps) / first.offsets.layout.factor
    less, more = sorted([first.share, second.share])
    return float(less / more * gap**2 / SQUARED_RADIUS_90)


def _precision(found: LevelResult) -> float:
    """The inverse variance that a pixel of ground contributes."""
    variance = np.median(found.offsets.variance[found.gates.accepted])
    return float(found.share / (variance * found.offsets.layout.side**2))


def _with_shared_error(found: LevelResult, variance: float) -> LevelResult:
    """Every window has this error alike, so no fit can see it."""
    fit = found.fit and replace(found.fit, variance=found.fit.variance + variance)
    return replace(found, fit=fit)


@dataclass(frozen=True)
class _Rivals:
    pair: ChunkSource
    settings: Settings
    threads: int
    progress: Progress

    def lighting(self, found: LevelResult) -> Lighting | None:
        """A glance, and a closer look if that finds anything."""
        layout, accepted, lighting = found.offsets.layout, found.gates.accepted, None
        for effort in (1, _CLOSER_LOOK) if found.fit else ():
            windows = probe(
                self.pair, layout, found.field, accepted, self.settings, BRIGHTNESS, effort
            )
            if not (lighting := windows and other_lighting(*windows[:2])):
                return None
        return lighting

    def structure_may_win(self, found: LevelResult) -> bool:
        """Whether it locks enough of a sample of the windows that brightness lost."""
        if not found.fit:
            return True
        if _CLEAR_WIN * found.share >= 1:
            return False
        layout, lost = found.offsets.layout, found.offsets.usable & ~found.gates.accepted
        if not (windows := probe(self.pair, layout, found.field, lost, self.settings, STRUCTURE)):
            return False
        offsets = correlate(*windows, self.settings)
        rescued = np.mean(offsets.score > lock_threshold(offsets.null_score, self.settings))
        gain = rescued * (1 - found.share) / found.share
        return bool(rescued > _LEAST_RESCUED and 1 + gain > _CLEAR_WIN)

    def by_structure(self, found: LevelResult, guesses: list[Lattice]) -> LevelResult:
        pair, settings = self.pair, self.settings
        coarse = pair.level_within(settings.feature_side) if settings.feature_side else pair.base
        overall = whole_scene_shift(pair, coarse, settings, STRUCTURE)
        starts = [Lattice.constant(overall), *guesses]
        if found.fit:
            starts.insert(0, found.field)
        else:
            pair.follow(overall)
        return coarse_to_fine(pair, starts, settings, self.threads, self.progress, STRUCTURE)

    def by_shading(self, found: LevelResult, lighting: Lighting) -> LevelResult:
        """The finest level again, with the light's phases taken out."""
        base = self.pair.base
        start = replace(
            found.field, values=found.field.values + lighting.shift[:, None, None] * base
        )
        shading = Representation("shading", lighting.phases)
        return coarse_to_fine(
            self.pair, [start], self.settings, self.threads, self.progress, shading, base
        )
