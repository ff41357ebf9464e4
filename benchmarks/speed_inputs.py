"""The pairs that are timed. Each is made once, and kept in the work folder."""

import json
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import cv2
import numpy as np
from affine import Affine

from benchmarks.cells import LARGE_SIDE, seeded
from benchmarks.constructions import PAPER, displaced
from benchmarks.quilt import quilt
from benchmarks.scene import Scene
from benchmarks.sites import real_scenes
from scdf_core import DisplacementField
from scdf_core.arrays import Array
from scdf_core.geometry.grid import Box
from scdf_core.raster.cog import cog_writer

_SIDES = ("reference", "moving")
_SMALL_SIDE, _TILE_SIDE = 800, 10_980
# Level-2A's bands, by pixel size in metres.
_BANDS = {
    10: ("B02", "B03", "B04", "B08"),
    20: ("B05", "B06", "B07", "B8A", "B11", "B12"),
    60: ("B01", "B09"),
}
_ASSETS = (*chain(*_BANDS.values()), "SCL")
_VEGETATION, _BARE = 4, 5


@dataclass(frozen=True)
class Inputs:
    """Each pair is its reference's path and its moving image's.

    `shrink` divides the sides of the large ones, to try a benchmark quickly.
    """

    imagery: Path
    work: Path
    shrink: int = 1

    @property
    def folder(self) -> Path:
        folder = self.work if self.shrink == 1 else self.work / f"shrunk-{self.shrink}"
        folder.mkdir(parents=True, exist_ok=True)
        return folder.resolve()

    def small(self) -> list[Path]:
        return self._square("small", _SMALL_SIDE)

    def large(self) -> list[Path]:
        return self._square("large", LARGE_SIDE // self.shrink)

    def huge(self) -> list[Path]:
        """Ten times the pixels, and a side beyond the 32,767 that OpenCV can index."""
        paths, side = self._paths("huge-{}.tif"), LARGE_SIDE // self.shrink
        if all(path.exists() for path in paths):
            return paths
        sources = self._sources()
        grid = replace(quilt(sources, 1, 1).grid, width=5 * side, height=2 * side)
        with (
            cog_writer(paths[0], grid, 1, "uint16", 0, "average") as reference,
            cog_writer(paths[1], grid, 1, "uint16", 0, "average") as moving,
        ):
            for seed, box in enumerate(grid.box.tiles(side)):
                part = quilt(sources, box.width, box.height, seed)
                for out, scene in ((reference, part), (moving, displaced(part, _swell(box)).scene)):
                    out.write(np.nan_to_num(np.rint(scene.pixels)).astype(np.uint16), box)
        return paths

    def tile(self) -> list[Path]:
        """Two items like Sentinel-2's, about a pixel apart, as two passes are."""
        paths, side = self._paths("tile/{}.json"), _TILE_SIDE // self.shrink // 6 * 6
        if not all(path.exists() for path in paths):
            paths[0].parent.mkdir(exist_ok=True)
            reference = quilt(self._sources(), side, side)
            wave = np.sin(np.arange(side, dtype=np.float32) / 2000)
            shift = np.stack(np.broadcast_arrays(0.7 + 0.3 * wave[:, None], 0.4 * wave - 1.2))
            _write_item(reference, paths[0])
            _write_item(displaced(reference, shift).scene, paths[1])
        return paths

    def tile_assets(self) -> list[Path]:
        """The moving item's 13."""
        return [_asset(self.tile()[1], key) for key in _ASSETS]

    def _square(self, name: str, side: int) -> list[Path]:
        paths = self._paths(name + "-{}.tif")
        if not all(path.exists() for path in paths):
            reference = quilt(self._sources(), side, side)
            reference.write(paths[0])
            PAPER["A4"](reference, seeded("quilt", "A4")).scene.write(paths[1])
        return paths

    def _paths(self, pattern: str) -> list[Path]:
        return [self.folder / pattern.format(side) for side in _SIDES]

    def _sources(self) -> list[Scene]:
        return [Scene.read(path) for path in real_scenes(self.imagery)]


def huge_error(result: Path) -> float:
    """The median error of the huge pair's result, in pixels."""
    field = DisplacementField.load(result / "lattice.tif")
    to_pixels, (height, width) = np.linalg.inv(field.grid.linear), field.grid.box.shape
    strips = [Box(0, row, width, row + 1) for row in range(100, height, 500)]
    errors = [np.tensordot(to_pixels, field.read(box.window), 1) - _swell(box) for box in strips]
    return float(np.median(np.linalg.norm(errors, axis=1)))


def _swell(box: Box) -> Array:
    xs, ys = (axis.astype(np.float32) for axis in box.centres())
    across, down = 9 + 6 * np.sin(ys / 3000)[:, None], 5 * np.cos(xs / 4000)
    return np.stack(np.broadcast_arrays(across, down))


def _asset(item: Path, key: str) -> Path:
    return item.with_name(f"{item.stem}-{key}.tif")


def _write_item(scene: Scene, path: Path) -> None:
    """Bands of one pixel size are one file under several names, and each is read afresh."""
    for metres, keys in _BANDS.items():
        layer = _coarser(scene, metres // 10)
        file = layer.write(_asset(path, keys[0]))
        for key in keys[1:]:
            _asset(path, key).unlink(missing_ok=True)
            _asset(path, key).hardlink_to(file)
        if metres == 20:
            classes = np.where(layer.pixels < 1400, _VEGETATION, _BARE).astype(np.float32)
            Scene(classes, layer.grid, "uint8").write(_asset(path, "SCL"))
    item = {
        "type": "Feature",
        "id": path.stem,
        "collection": "sentinel-2-l2a",
        "properties": {"datetime": "2024-06-01T10:00:00Z"},
        "assets": {key: {"href": _asset(path, key).name} for key in _ASSETS},
    }
    path.write_text(json.dumps(item))


def _coarser(scene: Scene, factor: int) -> Scene:
    side, transform = scene.grid.width // factor, scene.grid.transform @ Affine.scale(factor)
    pixels = cv2.resize(scene.pixels, (side, side), interpolation=cv2.INTER_AREA)
    return Scene(
        pixels, replace(scene.grid, transform=transform, width=side, height=side), "uint16"
    )
