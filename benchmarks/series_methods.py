"""What aligns a series: `scdf.align`, and satalign's two methods that need no weights."""

import csv
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from rasterio.enums import Resampling

import scdf
from benchmarks.baselines import EXTERNAL_PYTHON, ONE_CORE, is_installed, pixels_on
from benchmarks.scene import Scene
from scdf_core import DisplacementField, Grid
from scdf_core.arrays import Array

OURS = "scdf align"
# The rim that a moved image leaves empty, which satalign has no way to ignore.
_RIM = 4


@dataclass(frozen=True, eq=False)
class Found:
    """A date's correction in columns and rows: its one `shift`, and its `field` anywhere."""

    shift: Array
    field: Callable[[Array], Array]
    uncertainty: float = np.nan


def answers(files: Sequence[Path], grid: Grid, work: Path) -> dict[str, dict[str, Found]]:
    """By method, and then by the stem of each of the `files` that it aligned."""
    shutil.rmtree(work, ignore_errors=True)
    scdf.align(files, work, assets="none", field="compact")
    pixel, ours = np.diag(grid.linear), {}
    with (work / "shifts.csv").open(newline="") as table:
        for row in (row for row in csv.DictReader(table) if row["verdict"] != "declined"):
            field = DisplacementField.load(work / row["item_id"] / "lattice.tif")
            ours[row["id"]] = Found(
                np.array([row["east_m"], row["north_m"]], float) / pixel,
                partial(_in_pixels, field, pixel),
                float(row["uncertainty_m"]) / pixel[0],
            )
    if not is_installed("satalign"):
        return {OURS: ours}
    # It needs a reference, and is given the date that we found to match best.
    return {OURS: ours} | _satalign(files, grid, min(ours, key=lambda stem: ours[stem].uncertainty))


def _in_pixels(field: DisplacementField, pixel: Array, places: Array) -> Array:
    return field.at(places) / pixel


def _satalign(files: Sequence[Path], grid: Grid, reference: str) -> dict[str, dict[str, Found]]:
    stems, inner = [file.stem for file in files], grid.cut(grid.box.padded(-_RIM))
    cube = np.stack([_on(inner, Scene.read(file)) for file in files])
    with tempfile.TemporaryDirectory() as scratch:
        np.savez(Path(scratch, "cube.npz"), cube=cube, reference=cube[stems.index(reference)])
        script = Path(__file__).with_name("external_series.py")
        subprocess.run(
            [EXTERNAL_PYTHON, "-I", "-Wignore", script, scratch], env=ONE_CORE, check=True
        )
        shifts = dict(np.load(Path(scratch, "shifts.npz")))
    return {
        f"satalign {name}": {
            stem: Found(shift, partial(_everywhere, shift))
            for stem, shift in zip(stems, found, strict=True)
            if np.isfinite(shift).all()
        }
        for name, found in shifts.items()
    }


def _everywhere(shift: Array, places: Array) -> Array:
    return np.broadcast_to(shift, places.shape)


def _on(grid: Grid, scene: Scene) -> Array:
    pixels = pixels_on(grid, scene, Resampling.lanczos)
    return np.nan_to_num(pixels, nan=float(np.nanmean(pixels)))
