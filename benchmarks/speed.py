"""The speed table, each row from a process of its own. Run it on a quiet machine."""

import filecmp
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.cells import LARGE_SIDE, Cell
from benchmarks.constructions import displaced
from benchmarks.cost import Cost, cost_of
from benchmarks.quilt import quilt
from benchmarks.scene import Scene
from benchmarks.sites import real_scenes
from benchmarks.tables import print_table
from scdf_core import DisplacementField
from scdf_core.arrays import Array
from scdf_core.geometry.grid import Box
from scdf_core.raster.cog import cog_writer

# Ten times the pixels, and a side beyond the 32,767 that OpenCV can index.
_HUGE = Box(0, 0, 5 * LARGE_SIDE, 2 * LARGE_SIDE)
_SIFT = (
    "import sys, pathlib, numpy; from benchmarks.baselines import sift_ransac; "
    "sift_ransac(*map(pathlib.Path, sys.argv[1:]), *numpy.ones((2, 2)))"
)
_ESTIMATE = "import sys, scdf_core; scdf_core.register(*sys.argv[2:], preset=sys.argv[1])"


def speed(cell: Cell, data: Path, work: Path, with_paper: bool) -> None:
    pair, outputs = [cell.reference, cell.moving], work / "speed"
    shutil.rmtree(outputs, ignore_errors=True)
    outputs.mkdir()

    def whole(files: list[Path], name: str, threads: int) -> Cost:
        command = Path(sys.executable).with_name("scdf")
        return cost_of(command, "register", *files, "-o", outputs / name, "--threads", threads)

    costs = {
        "SIFT+RANSAC": cost_of(sys.executable, "-c", _SIFT, *pair),
        "estimate, `default`": cost_of(sys.executable, "-c", _ESTIMATE, "default", *pair),
        "`scdf register`": whole(pair, "one", 1),
        "`scdf register --threads 2`": whole(pair, "two", 2),
        "`scdf register`, 40,960 by 16,384": whole(_huge_pair(data, work), "huge", 1),
    }
    if with_paper:
        costs["estimate, `paper`"] = cost_of(sys.executable, "-c", _ESTIMATE, "paper", *pair)
    baseline = costs["SIFT+RANSAC"].cpu
    rows = [[name, c.cpu, c.wall, c.cpu / baseline, c.gigabytes] for name, c in costs.items()]
    header = ["Run", "CPU s", "Wall s", "CPU / SIFT+RANSAC", "Peak GB"]
    print_table(f"Speed on the {LARGE_SIDE}² {cell.construction} pair", header, rows)

    names = [path.name for path in (outputs / "one").iterdir() if path.name != "item.json"]
    same = filecmp.cmpfiles(outputs / "one", outputs / "two", names, shallow=False)[0]
    print(f"\nWith two threads, {len(same)} of {len(names)} assets have the same bytes.")
    print(f"Median error on the widest pair: {_huge_error(outputs / 'huge'):.4f} px.")
    shutil.rmtree(outputs)


def _swell(box: Box) -> Array:
    xs, ys = (axis.astype(np.float32) for axis in box.centres())
    across, down = 9 + 6 * np.sin(ys / 3000)[:, None], 5 * np.cos(xs / 4000)
    return np.stack(np.broadcast_arrays(across, down))


def _huge_pair(data: Path, work: Path) -> list[Path]:
    paths = [work / "huge-reference.tif", work / "huge-moving.tif"]
    if all(path.exists() for path in paths):
        return paths
    sources = [Scene.read(path) for path in real_scenes(data)]
    grid = replace(quilt(sources, 1, 1).grid, width=_HUGE.width, height=_HUGE.height)
    with (
        cog_writer(paths[0], grid, 1, "uint16", 0, "average") as reference,
        cog_writer(paths[1], grid, 1, "uint16", 0, "average") as moving,
    ):
        for seed, box in enumerate(_HUGE.tiles(LARGE_SIDE)):
            part = quilt(sources, box.width, box.height, seed)
            for out, scene in ((reference, part), (moving, displaced(part, _swell(box)).scene)):
                out.write(np.nan_to_num(np.rint(scene.pixels)).astype(np.uint16), box)
    return paths


def _huge_error(result: Path) -> float:
    field = DisplacementField.load(result / "lattice.tif")
    to_pixels = np.linalg.inv(field.grid.linear)
    strips = [Box(0, row, _HUGE.width, row + 1) for row in range(100, _HUGE.height, 500)]
    errors = [np.tensordot(to_pixels, field.read(box.window), 1) - _swell(box) for box in strips]
    return float(np.median(np.linalg.norm(errors, axis=1)))
