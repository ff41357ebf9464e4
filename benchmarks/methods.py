"""Every method behind one call, with answers kept on disk so that a run can be resumed."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

import numpy as np

import scdf_core
from benchmarks import baselines
from benchmarks.cells import Cell
from scdf_core import Declined, register
from scdf_core.arrays import Array
from scdf_core.settings import DEFAULT, PAPER, PRESETS, Settings


@dataclass(frozen=True, eq=False)
class Answer:
    """Shifts in the mover's pixels at a cell's samples. Only SCDF gives the rest."""

    shifts: Array
    verdict: str = ""
    uncertainty: Array | None = None
    confidence: Array | None = None


ABLATIONS = {
    "no re-measuring": replace(PAPER, remeasure=False),
    "no densifying": replace(PAPER, densify=False),
    "no cross-validation": replace(PAPER, cross_validate=False),
}
DEFAULT_ABLATIONS = {
    "one level": replace(DEFAULT, coarsest_side=4096),
    "one pass": replace(DEFAULT, most_passes=1),
    "fixed windows": replace(DEFAULT, adapt_window=False),
}
BASELINES: dict[str, Callable[[Path, Path, Array, Array], Array | None]] = {
    "sift": baselines.sift_ransac,
    "dis": baselines.dis_flow,
    **{tool: partial(baselines.external, tool) for tool in baselines.EXTERNAL_PACKAGES},
}


def answer(method: str, cell: Cell, work: Path) -> Answer | None:
    """What a method makes of a cell; None if it declines. Run again only if its code changed."""
    inputs = f"{cell.reference.name}{len(cell.xs)}{_code_digest(method in BASELINES)}"
    path = work / "answers" / method / f"{cell.moving.stem}.{zlib.crc32(inputs.encode()):08x}.npz"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        if method in BASELINES:
            shifts = BASELINES[method](cell.reference, cell.moving, cell.xs, cell.ys)
            fields = {} if shifts is None else {"shifts": shifts}
        else:
            fields = _scdf((PRESETS | ABLATIONS | DEFAULT_ABLATIONS)[method], cell)
        draft = path.with_suffix(".part.npz")
        np.savez(draft, allow_pickle=False, **fields)
        draft.replace(path)
    with np.load(path) as kept:
        if "shifts" not in kept:
            return None
        verdict = str(kept.get("verdict", ""))
        return Answer(kept["shifts"], verdict, kept.get("uncertainty"), kept.get("confidence"))


def _scdf(settings: Settings, cell: Cell) -> dict[str, Array]:
    try:
        result = register(cell.reference, cell.moving, preset=settings)
    except Declined:
        return {}
    sampled = np.ix_(cell.ys.astype(int), cell.xs.astype(int))
    in_crs = np.stack([axis[sampled] for axis in result.field.read()])
    return {
        "shifts": np.tensordot(np.linalg.inv(cell.grid.linear), in_crs, 1),
        "verdict": np.array(result.verdict.value),
        "uncertainty": result.uncertainty()[sampled],
        "confidence": result.confidence()[sampled],
    }


@cache
def _code_digest(baseline: bool) -> int:
    here = Path(__file__).parent
    core = Path(scdf_core.__file__).parent
    sources = (file for kind in ("py", "c", "h") for file in core.rglob(f"*.{kind}"))
    ours = sorted(file for file in sources if file.parent != core / "series")
    files = [here / "baselines.py", here / "external_tools.py"] if baseline else ours
    return zlib.crc32(b"".join(file.read_bytes() for file in files))
