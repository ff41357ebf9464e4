"""A field's lattice as a small COG, from which a warp can be replayed exactly."""

import json
from typing import Any

import numpy as np
from affine import Affine
from rasterio.crs import CRS

from scdf_core.errors import InputError
from scdf_core.geometry.grid import Grid
from scdf_core.geometry.lattice import Lattice, Nodes
from scdf_core.geometry.motion import Motion
from scdf_core.raster.cog import PathLike, cog_writer
from scdf_core.raster.reader import Reader

_TAG = "SCDF_LATTICE"
_VERSION = 1


def save_motion(motion: Motion, path: PathLike) -> None:
    nodes, grid = motion.shifts.nodes, motion.grid
    description = {
        "version": _VERSION,
        "nodes": [nodes.x, nodes.y, nodes.spacing],
        "grid": _described(grid),
        "reference_grid": _described(motion.reference_grid),
        "bbox": motion.bbox,
    }
    corner = Affine.translation(nodes.x - nodes.spacing / 2, nodes.y - nodes.spacing / 2)
    transform = grid.transform @ corner @ Affine.scale(nodes.spacing)
    with cog_writer(
        path, Grid(grid.crs, transform, nodes.columns, nodes.rows), 2, "float64", None
    ) as out:
        out.write(motion.shifts.values)
        out.header.descriptions = ("column shift", "row shift")
        out.header.units = ("pixel", "pixel")
        out.header.update_tags(**{_TAG: json.dumps(description)})


def load_motion(reader: Reader) -> Motion:
    try:
        description = json.loads((reader.dataset.tags() if reader.dataset else {})[_TAG])
        if description["version"] > _VERSION:
            raise InputError(f"{reader.name} was written by a newer scdf-stac. Upgrade to read it.")
        x, y, spacing = description["nodes"]
        if not (np.isfinite([x, y, spacing]).all() and spacing > 0):
            raise ValueError("The nodes are nowhere.")
        grid, reference_grid = _grid(description["grid"]), _grid(description["reference_grid"])
        bbox = tuple(description["bbox"]) if description["bbox"] else None
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{reader.name} is not the lattice of a registration.") from error
    values = [reader.values(band, reader.grid.box) for band in (1, 2)]
    nodes = Nodes(x, y, spacing, reader.grid.width, reader.grid.height)
    return Motion(grid, reference_grid, Lattice(nodes, np.stack(values)), bbox)


def _described(grid: Grid) -> dict[str, Any]:
    return {
        "crs": grid.crs.to_wkt(version="WKT2_2019"),
        "transform": tuple(grid.transform)[:6],
        "width": grid.width,
        "height": grid.height,
    }


def _grid(described: dict[str, Any]) -> Grid:
    crs, transform = CRS.from_wkt(described["crs"]), Affine(*described["transform"])
    return Grid(crs, transform, described["width"], described["height"])
