"""The tie points as a GeoJSON file."""

import json
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from scdf_core import TiePoints
from scdf_core.reading import Array

# As Python's objects, the features of a large image would take hundreds of megabytes.
_BATCH = 10_000


def write_tie_points(points: TiePoints, path: Path) -> None:
    """What `points.to_geojson` gives, a batch at a time."""
    encoder = json.JSONEncoder(allow_nan=False, check_circular=False, separators=(",", ":"))
    with path.open("w") as file:
        file.write('{"type":"FeatureCollection","features":[')
        for first in range(0, len(points), _BATCH):
            features = chosen(points, slice(first, first + _BATCH)).to_geojson()["features"]
            file.writelines(("," if first else "", encoder.encode(features)[1:-1]))
        file.write("]}")


def chosen(points: TiePoints, rows: Array | slice) -> TiePoints:
    columns = {field.name: getattr(points, field.name) for field in fields(points)}
    arrays: dict[str, Any] = {n: c[rows] for n, c in columns.items() if isinstance(c, np.ndarray)}
    return replace(points, **arrays)
