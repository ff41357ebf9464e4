"""One shift as a result: its radius and verdict, or why it is declined. See docs/theory.md."""

from dataclasses import dataclass

import numpy as np

from scdf_core.arrays import Array
from scdf_core.correlation.gates import Gates
from scdf_core.cover import Cover
from scdf_core.errors import Declined
from scdf_core.estimate import Estimate
from scdf_core.geometry.alignment import ChunkSource
from scdf_core.geometry.lattice import Lattice
from scdf_core.interpolation.noise import SQUARED_RADIUS_90
from scdf_core.points import Rejection
from scdf_core.quality import Quality, Verdict, unverified
from scdf_core.settings import Settings
from scdf_core.small.placing import Step
from scdf_core.small.search import Peak
from scdf_core.small.shift import whole_shift
from scdf_core.small.tiles import Tiles

# The error's parts: a multiple of the noise's variance, a floor in pixels, and the pixels that
# changed ground adds for each unit of correlation that is lost.
_NOISE_SCALE, _LEAST_ERROR, _CHANGE = 3.5, 0.008, 0.2
# Tiles may scatter by this many times their variance before that is taken for motion.
_SCATTER = 4.0
_LEAST_SUPPORT = 1 / 3


@dataclass(frozen=True, eq=False)
class PeakGates(Gates):
    """The gates of one shift. Its windows are tiles, which lock where they bear the shift out.

    `lock_threshold` is the score that the whole overlap had to beat, and `figures` has the rest.
    """

    figures: dict[str, float]


def one_shift(pair: ChunkSource, settings: Settings) -> tuple[Estimate, Quality, Declined | None]:
    """The shift of a small overlap and its quality, with the refusal if it cannot be believed."""
    found = whole_shift(pair)
    peak, tiles = found.peak, Tiles.of(found, pair.base)
    offsets, agreeing, nodes = tiles.offsets, tiles.agreeing, tiles.offsets.layout.nodes
    variance = _variance(found.slopes.step(), tiles) if found.slopes else agreeing + np.inf
    radius = np.sqrt(SQUARED_RADIUS_90 * variance)
    supported = agreeing & (radius < 1)
    share = float(supported.sum() / max(offsets.usable.sum(), 1))
    gates = PeakGates(
        rejection=np.where(agreeing, Rejection.NONE, Rejection.RESPONSE).astype(np.uint8),
        accepted=agreeing,
        windows=max(int(offsets.usable.sum()), peak is not None),
        corroborated=int(agreeing.sum()),
        lock_threshold=peak.needed if peak else 0.0,
        lock_rate=share,
        chance_rate=0.0,
        is_evidence=share >= _LEAST_SUPPORT and supported.sum() > 1,
        figures={"peak_score": peak.score, "rival_score": peak.rival} if peak else {},
    )
    field = Lattice(nodes, np.multiply.outer(found.shift * pair.base, np.ones(nodes.shape)))
    points, cover = offsets.as_points(gates.rejection), Cover.of(pair, field)
    estimate = Estimate(
        points, offsets, gates, field, "shift", variance, settings, held_out=tiles.held_out
    )
    if not gates.is_evidence:
        cause = _why_not(peak, found.box.shape) if peak else cover.why_nothing_is_usable
        names = "windows", "lock_rate", "chance_rate", "corroborated"
        evidence = {name: getattr(gates, name) for name in names} | gates.figures
        evidence["lock_score"] = gates.lock_threshold
        return (
            estimate,
            unverified(estimate),
            Declined(f"The pair was declined: {cause}.", evidence),
        )
    quality = Quality(
        verdict=Verdict.VERIFIED if share >= settings.verified_share else Verdict.PARTIAL,
        verified_fraction=share,
        supported_fraction=min(cover.share_of(Lattice(nodes, supported[None])), share),
        supported=supported,
        confidence=Lattice(nodes, np.stack([offsets.confidence * supported, supported])),
        uncertainty=Lattice(nodes, radius[None] * pair.base),
        held_out=tiles.held_out,
    )
    return estimate, quality, None


def _variance(whole: Step, tiles: Tiles) -> Array:
    """The shift's expected squared error at each tile, with the motion that it cannot follow."""
    offsets, agreeing = tiles.offsets, tiles.agreeing
    variance = _NOISE_SCALE * whole.variance + _LEAST_ERROR**2
    variance += (_CHANGE * (1 - whole.correlation)) ** 2
    misfit = np.minimum((offsets.residual**2).sum(axis=-1), 4)
    excess = np.maximum(misfit - _SCATTER * offsets.variance, 0)
    # A tile's own misfit, and the mean of all for the turn or bend inside it.
    motion = excess / SQUARED_RADIUS_90 + (excess[agreeing].mean() if agreeing.any() else 0)
    # Where a tile has data but shows another shift or none, the error may be any.
    return variance + np.where(offsets.usable & ~agreeing, np.maximum(motion, 1), motion)


def _why_not(peak: Peak, shape: tuple[int, int]) -> str:
    if peak.score <= peak.needed:
        fault = f"the best scored {peak.score:.1f}, where beating chance takes {peak.needed:.1f}"
    elif peak.is_ambiguous:
        fault = f"the best scored {peak.score:.1f} and another {peak.rival:.1f}, so it is ambiguous"
    elif not peak.is_inside:
        fault = "the best lies too far away, or at the edge of the reference's data, to be trusted"
    else:
        fault = "too little of the overlap bears the best one out"
    return (
        f"an overlap of {shape[1]} by {shape[0]} coarse pixels can give only one shift, and "
        f"{fault}. Try a finer reference, a nearer date or a larger area"
    )
