import numpy as np
import pytest

from scdf_core.geometry.grid import Box
from scdf_core.raster import seen as module
from scdf_core.raster.seen import SeenPixels


@pytest.mark.parametrize("seed", range(5))
def test_any_box_recalls_what_overlapping_boxes_noted(monkeypatch, seed):
    monkeypatch.setattr(module, "_CELL", 16)
    random, seen = np.random.default_rng(seed), SeenPixels()
    valid, noted = random.random((70, 70)) > 0.002 * seed**3, np.zeros((70, 70), bool)
    for _ in range(12):
        corners = np.sort(random.choice(71, (2, 2), replace=False), axis=0)
        box = Box(*corners.ravel().tolist())
        recalled, known = seen.recall(box)
        assert np.array_equal(known, noted[box.slices])
        assert np.array_equal(recalled, (valid | ~noted)[box.slices])
        seen.note(box, valid[box.slices])
        noted[box.slices] = True
