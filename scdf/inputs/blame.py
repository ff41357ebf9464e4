"""Which side of a declined pair was at fault."""

from dataclasses import dataclass

from scdf.errors import AtFault
from scdf.inputs.clearness import Clearness, clearness
from scdf.inputs.plan import Plan
from scdf_core.geometry import bbox_grid
from scdf_core.reading import Reader, raster_session

# A side is blamed for want of sharp ground if it has little, and the other several times as much.
_LITTLE, _TIMES = 0.2, 3


@dataclass(frozen=True)
class Blame:
    at_fault: AtFault | None
    sentence: str


def blame_for(plan: Plan) -> Blame:
    rasters = plan.reference.raster, plan.moving.raster
    with raster_session() as session:
        grids = [Reader(raster, session).grid for raster in rasters]
    area = [bbox_grid(plan.options.bbox)] if plan.options.bbox else []
    return blame(clearness(rasters[0], [grids[1], *area]), clearness(rasters[1], [grids[0], *area]))


def blame(reference: Clearness, moving: Clearness) -> Blame:
    if reference.fault and moving.fault:
        faults = f"The reference: {reference.fault}. The moving image: {moving.fault}."
        return Blame("both", f"Both sides are at fault. {faults}")
    sides: list[tuple[AtFault, str, Clearness, Clearness]] = [
        ("reference", "reference", reference, moving),
        ("moving", "moving image", moving, reference),
    ]
    for side, name, own, _ in sides:
        if own.fault:
            return Blame(side, f"The {name} is at fault: {own.fault}.")
    for side, name, own, other in sides:
        if _ground(own) < min(_LITTLE, _ground(other) / _TIMES) and _ground(other) > _LITTLE / 2:
            return Blame(
                side,
                f"The {name} is probably at fault: {_ground(own):.0%} of it shows sharp, unmasked "
                f"detail, against {_ground(other):.0%} of the other image.",
            )
    if max(_ground(reference), _ground(moving)) < _LITTLE:
        return Blame(None, "Neither side stands out: both show little sharp, unmasked detail.")
    return Blame(None, "Neither side stands out as cloudy or blank.")


def _ground(seen: Clearness) -> float:
    return min(seen.sharp, 1 - (seen.masked or 0))
