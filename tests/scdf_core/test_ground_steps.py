import numpy as np
import pytest
from affine import Affine
from rasterio.crs import CRS

from scdf_core import Grid
from scdf_core.geometry import ground_steps


@pytest.mark.parametrize(
    "epsg, transform",
    [
        (32633, Affine(10, 0, 300_000, 0, -10, 5_000_000)),
        (3857, Affine(30, 0, 0, 0, -30, 12_000_000)),
        (3413, Affine(250, 0, -1_250_000, 0, -250, 1_250_000)),
        (4326, Affine(0.036, 0, -180, 0, -0.0179, 89.5)),
    ],
)
def test_many_points_at_once_get_the_steps_that_each_gets_alone(epsg, transform):
    grid = Grid(CRS.from_epsg(epsg), transform, 10_000, 10_000)
    points = np.random.default_rng(0).uniform(0, 10_000, (3000, 2))
    np.testing.assert_allclose(
        ground_steps(grid, points)[::10], ground_steps(grid, points[::10]), rtol=1e-6, atol=1e-9
    )
