"""The constructed pairs that every method is scored on."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from benchmarks import constructions, kernels
from benchmarks.constructions import HARDER, PAPER, Construction, Mover, flooded
from benchmarks.quilt import quilt
from benchmarks.scene import Scene
from benchmarks.sites import real_pairs, real_scenes
from scdf_core import Grid
from scdf_core.arrays import Array
from scdf_core.geometry.ground import middle_step

UNTOUCHED = "untouched"
LARGE_SIDE = 8192
_SAMPLES_A_SIDE = 256


@dataclass(frozen=True, eq=False)
class Cell:
    """One constructed pair. Scoring looks at the mover's pixel centres at `xs` by `ys`.

    Attributes:
        leg: "scenes" or "large" (the paper's E1, with exact truth), or a kind of real pair (E2).
        truth: (2, len(ys), len(xs)) in the mover's pixels.
        scored: Which samples count.
        unit: The mover's pixel in pixels of the undistorted scene.
    """

    leg: str
    site: str
    construction: str
    reference: Path
    moving: Path
    grid: Grid
    xs: Array
    ys: Array
    truth: Array
    scored: Array
    unit: float

    @property
    def is_exact(self) -> bool:
        return self.leg in ("scenes", "large")

    def metres(self, shifts: Array) -> Array:
        """The lengths on the ground of shifts (2, ...) in the mover's pixels."""
        return np.linalg.norm(np.tensordot(middle_step(self.grid), shifts, 1), axis=0)


def scene_cells(data: Path, work: Path) -> Iterator[Cell]:
    """E1: each real scene against its own distorted copies."""
    for path in real_scenes(data):
        site, base = path.parent.name, Scene.read(path)
        reference = _stored(base, work, site)
        for name, construction in (PAPER | HARDER).items():
            if name == "water":
                coast = _stored(flooded(base, seeded(site)), work, site, "coast")
                sea = flooded(base, seeded(site, name))
                yield _cell("scenes", site, name, construction, sea, coast, work)
            else:
                yield _cell("scenes", site, name, construction, base, reference, work)


def kernel_cells(data: Path, work: Path) -> Iterator[Cell]:
    """Each real scene against copies that were made with none of the estimator's kernels."""
    for path in real_scenes(data):
        site, base = path.parent.name, Scene.read(path)
        reference = _stored(base, work, site)
        yield _cell("scenes", site, "lanczos", kernels.lanczos, base, reference, work)
        seen = _stored(kernels.through_an_optic(base), work, site, "detected")
        yield replace(_cell("scenes", site, "optic", kernels.optic, base, seen, work), unit=1.0)


def pair_cells(data: Path, work: Path) -> Iterator[Cell]:
    """E2: the moving half of each real pair, untouched and distorted."""
    for pair in real_pairs(data):
        base = Scene.read(pair.moving)
        reference = _stored(Scene.read(pair.reference), work, pair.name)
        for name, construction in ({UNTOUCHED: constructions.untouched} | PAPER).items():
            yield _cell(pair.block, pair.name, name, construction, base, reference, work)


def large_cells(data: Path, work: Path) -> Iterator[Cell]:
    """E1 on a quilt of the paper's size."""
    base = quilt([Scene.read(path) for path in real_scenes(data)], LARGE_SIDE, LARGE_SIDE)
    reference = _stored(base, work, "quilt")
    for name, construction in PAPER.items():
        yield _cell("large", "quilt", name, construction, base, reference, work)


def _cell(
    leg: str,
    site: str,
    name: str,
    construction: Construction,
    base: Scene,
    reference: Path,
    work: Path,
) -> Cell:
    mover: Mover = construction(base, seeded(site, name))
    if name in {UNTOUCHED, *PAPER, *HARDER} - constructions.RADIOMETRIC:
        error = constructions.reconstruction_error(base, mover)
        if not error < 1e-3:
            raise AssertionError(f"The truth of {name} on {site} does not rebuild it ({error}).")
    grid = mover.scene.grid
    step = max(1, max(grid.width, grid.height) // _SAMPLES_A_SIDE)
    sampled = np.s_[step // 2 :: step, step // 2 :: step]
    scored = ~np.isnan(mover.scene.pixels) & (True if mover.scored is None else mover.scored)
    xs, ys = (axis[sampled[0]] for axis in grid.box.centres())
    return Cell(
        leg=leg,
        site=site,
        construction=name,
        reference=reference,
        moving=_stored(mover.scene, work, site, name),
        grid=grid,
        xs=xs,
        ys=ys,
        truth=np.stack([axis[sampled] for axis in mover.truth]),
        scored=scored[sampled].copy(),
        unit=base.grid.width / grid.width,
    )


def seeded(*names: str) -> np.random.Generator:
    return np.random.default_rng(zlib.crc32("/".join(names).encode()))


def _stored(scene: Scene, work: Path, *names: str) -> Path:
    """The scene as a COG, named by its content so that a later run finds it again."""
    digest = zlib.crc32(np.ascontiguousarray(scene.pixels).data)
    path = work / "cells" / f"{'.'.join(names).replace('/', '.')}.{digest:08x}.tif"
    path.parent.mkdir(parents=True, exist_ok=True)
    return path if path.exists() else scene.write(path)
