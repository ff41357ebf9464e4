"""Arrays and a JSON header as bytes, so that the stages of a series can run apart."""

import io
import json
from functools import lru_cache
from typing import Any

import numpy as np
from affine import Affine
from rasterio.crs import CRS

from scdf_core.arrays import Array
from scdf_core.geometry.grid import Grid


def packed(header: dict[str, Any], **arrays: Any) -> bytes:
    """The `header` and the named `arrays`."""
    text = json.dumps(header, default=lambda scalar: scalar.item())
    np.savez(content := io.BytesIO(), header=np.frombuffer(text.encode(), np.uint8), **arrays)
    return content.getvalue()


def unpacked(content: bytes) -> tuple[dict[str, Any], dict[str, Array]]:
    """The header and the arrays that were `packed` into `content`."""
    with np.load(io.BytesIO(content), allow_pickle=False) as stored:
        arrays = dict(stored)
    return json.loads(arrays.pop("header").tobytes()), arrays


def grid_as_json(grid: Grid) -> list[Any]:
    """A `grid` in plain values."""
    return [grid.crs.to_wkt(version="WKT2_2019"), grid.transform[:6], grid.width, grid.height]


def grid_from_json(values: list[Any]) -> Grid:
    """The grid that `grid_as_json` gave these `values` for."""
    return Grid(_crs(values[0]), Affine(*values[1]), values[2], values[3])


@lru_cache(64)
def _crs(wkt: str) -> CRS:
    return CRS.from_wkt(wkt)
