"""What one full Sentinel-2 tile costs a worker: `python -m benchmarks.tile_cost IMAGERY WORK`."""

import json
import os
import shutil
import sys
from dataclasses import replace
from itertools import chain
from pathlib import Path

import cv2
import numpy as np
from affine import Affine
from starlette.staticfiles import StaticFiles
from starlette.types import Message, Receive, Scope, Send

from benchmarks.constructions import displaced
from benchmarks.cost import cost_of
from benchmarks.quilt import quilt
from benchmarks.scene import Scene
from benchmarks.sites import real_scenes
from benchmarks.tables import print_table
from scdf_cli.demo.catalog import serving

_SIDE = 10_980
# Level-2A's bands, by pixel size in metres.
_BANDS = {
    10: ("B02", "B03", "B04", "B08"),
    20: ("B05", "B06", "B07", "B8A", "B11", "B12"),
    60: ("B01", "B09"),
}
_VEGETATION, _BARE = 4, 5


class _CountingFiles(StaticFiles):
    served = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def count(message: Message) -> None:
            self.served += len(message.get("body", b""))
            await send(message)

        await super().__call__(scope, receive, count)


def main(imagery: Path, work: Path) -> None:
    if not (work / "moving.json").exists():
        _write_pair(imagery, work)
    files, rows, output = _CountingFiles(directory=work), [], work / "result"
    with serving(files) as root:
        pair = [f"{root}/{name}.json" for name in ("reference", "moving")]
        for assets in ("all", "B04"):
            files.served, options = 0, ("--assets", assets, "--grid", "reference")
            cost = cost_of(
                sys.executable, "-m", "scdf_cli", "register", *pair, "-o", output, *options
            )
            written = sum(file.stat().st_size for file in output.iterdir())
            sizes = [files.served / 1e9, written / 1e9, cost.gigabytes]
            rows.append([assets, cost.cpu, cost.wall, *sizes, os.getloadavg()[0]])
            shutil.rmtree(output)
    header = ["Assets", "CPU s", "Wall s", "GB read", "GB written", "Peak GB", "Load"]
    print_table("One Sentinel-2 tile, on one thread", header, rows)


def _write_pair(imagery: Path, work: Path) -> None:
    work.mkdir(parents=True, exist_ok=True)
    reference = quilt([Scene.read(path) for path in real_scenes(imagery)], _SIDE, _SIDE)
    # About a pixel, varying slowly, as between two passes.
    wave = np.sin(np.arange(_SIDE, dtype=np.float32) / 2000)
    shift = np.stack(np.broadcast_arrays(0.7 + 0.3 * wave[:, None], 0.4 * wave - 1.2))
    _write_item(reference, work, "reference")
    _write_item(displaced(reference, shift).scene, work, "moving")


def _write_item(scene: Scene, work: Path, name: str) -> None:
    """Bands of one pixel size are one file under several names, and each is read afresh."""
    for metres, keys in _BANDS.items():
        layer = _coarser(scene, metres // 10)
        file = layer.write(work / f"{name}-{keys[0]}.tif")
        for key in keys[1:]:
            (work / f"{name}-{key}.tif").hardlink_to(file)
        if metres == 20:
            classes = np.where(layer.pixels < 1400, _VEGETATION, _BARE).astype(np.float32)
            Scene(classes, layer.grid, "uint8").write(work / f"{name}-SCL.tif")
    item = {
        "type": "Feature",
        "id": name,
        "collection": "sentinel-2-l2a",
        "properties": {"datetime": "2024-06-01T10:00:00Z"},
        "assets": {key: {"href": f"{name}-{key}.tif"} for key in chain(*_BANDS.values(), ["SCL"])},
    }
    (work / f"{name}.json").write_text(json.dumps(item))


def _coarser(scene: Scene, factor: int) -> Scene:
    side, transform = _SIDE // factor, scene.grid.transform @ Affine.scale(factor)
    pixels = cv2.resize(scene.pixels, (side, side), interpolation=cv2.INTER_AREA)
    return Scene(
        pixels, replace(scene.grid, transform=transform, width=side, height=side), "uint16"
    )


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
