import json

import numpy as np
import pytest

from scdf.outputs import tie_point_file
from scdf_core import TiePoints
from tests.support.fields import grid


@pytest.mark.parametrize("count", [0, 1, 4, 9])
def test_batches_join_into_the_whole_collection(tmp_path, monkeypatch, count):
    monkeypatch.setattr(tie_point_file, "_BATCH", 4)
    position = np.random.default_rng(0).uniform(0, 256, (count, 2))
    labels = np.full(count, "lattice"), np.where(position[:, 0] < 99, "", "response")
    points = TiePoints(grid(), position, position / 99, position[:, 1] / 256, *labels)
    tie_point_file.write_tie_points(points, tmp_path / "points.json")
    assert json.loads((tmp_path / "points.json").read_text()) == points.to_geojson()
