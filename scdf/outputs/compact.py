"""What a compact result holds in place of its largest files."""

from pathlib import Path

import numpy as np
import rasterio
from rasterio.windows import Window

from scdf.outputs.tie_point_file import chosen
from scdf_core import Registration, TiePoints

# As in the pixel-by-pixel raster.
_CONFIDENCE_STEPS = 250
# About 2 MB of GeoJSON, where all of a Sentinel-2 tile's points take 12 MB.
_MOST_ACCEPTED, _MOST_REJECTED = 8000, 2000


def write_lattice_confidence(registration: Registration, lattice: Path, path: Path) -> None:
    """The confidence at each node of the `lattice`, as a COG on that file's grid."""
    grid = registration.grid
    with rasterio.open(lattice) as nodes:
        place = {"crs": nodes.crs, "transform": nodes.transform}
        height, width = nodes.shape
        to_pixels = ~grid.transform @ nodes.transform
    columns = np.rint(to_pixels.c + to_pixels.a * (np.arange(width) + 0.5)).astype(int)
    rows = np.rint(to_pixels.f + to_pixels.e * (np.arange(height) + 0.5)).astype(int)
    columns, rows = columns.clip(0, grid.width - 1), rows.clip(0, grid.height - 1)
    confidence = [
        registration.confidence(Window(0, row, grid.width, 1))[0, columns] for row in rows
    ]
    layout = {"width": width, "height": height, "count": 1, "dtype": "uint8"}
    with rasterio.open(path, "w", driver="COG", compress="deflate", **layout, **place) as out:
        out.write(np.rint(np.array(confidence) * _CONFIDENCE_STEPS).astype(np.uint8), 1)
        out.descriptions, out.scales = ("confidence",), (1 / _CONFIDENCE_STEPS,)


def thinned(points: TiePoints) -> TiePoints:
    """All the points if they are few, and else a sample that is the same on every run."""
    if len(points) <= _MOST_ACCEPTED + _MOST_REJECTED:
        return points
    order = np.random.default_rng(0).permutation(len(points))
    accepted = points.accepted[order]
    kept = np.sort(np.r_[order[accepted][:_MOST_ACCEPTED], order[~accepted][:_MOST_REJECTED]])
    return chosen(points, kept)
