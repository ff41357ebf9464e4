"""No imagery is lost: it is in the output, or in the share that is reported as left out."""

import numpy as np
import pytest
import rasterio
from affine import Affine
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from scdf_core import DisplacementField, Raster, register
from scdf_core.geometry.continuation import ContinuedLattice
from scdf_core.geometry.grid import Box, mesh
from scdf_core.geometry.ground import lon_lat
from scdf_core.geometry.lattice import Lattice, Nodes
from scdf_core.geometry.pixel_map import shared_box
from scdf_core.raster.valid_pixels import ValidPixels
from tests.support.fields import grid, motion_of
from tests.support.scenes import PLACE, distorted, ground, read, write

lengths = st.floats(-45, 45).map(lambda length: round(length) + 0.3 * np.sin(length * 7))
sides = st.integers(60, 140)


@settings(max_examples=60)
@given(
    shift=st.tuples(lengths, lengths),
    size=st.tuples(sides, sides),
    reference=st.tuples(st.integers(-50, 50), st.integers(-50, 50), sides, sides),
    rows_up=st.booleans(),
    on_reference=st.booleans(),
    extent=st.sampled_from(["overlap", "full"]),
    seed=st.integers(0, 99),
)
@pytest.mark.scaled
def test_every_valid_pixel_is_in_the_output_or_in_the_share_left_out(
    tmp_path_factory, shift, size, reference, rows_up, on_reference, extent, seed
):
    folder, (left, top, width, height) = tmp_path_factory.mktemp("extent"), reference
    moving = grid(*size)
    place = PLACE @ Affine.translation(left, top)
    fixed = grid(width, height, place @ Affine(1, 0, 0, 0, -1, height) if rows_up else place)
    assume(shared_box(moving.cut(moving.box.moved(*map(round, shift))), fixed).area > 100)
    numbers = np.arange(1, moving.box.area + 1, dtype="int32").reshape(moving.box.shape)
    numbers[np.random.default_rng(seed).random(numbers.shape) < 0.1] = 0
    numbers[: seed // 4] = 0
    source, motion = write(folder / "m.tif", numbers, nodata=0), motion_of(shift, moving, fixed)

    output = DisplacementField(motion).warp(
        source, folder / "w.tif", extent=extent, align_to=fixed if on_reference else None
    )
    share = ValidPixels(motion, Raster(source), moving.box).share_left_out(output, extent)
    delivered = read(folder / "w.tif", masked=True).compressed()
    assert len(np.unique(delivered)) == len(delivered)
    assert len(delivered) + round(share * np.count_nonzero(numbers)) == np.count_nonzero(numbers)
    assert share == 0 or extent == "overlap"


@settings(max_examples=25)
@given(lengths, lengths, st.floats(-3.2, 3.2), st.sampled_from(["overlap", "full"]))
def test_the_share_holds_for_a_turned_image_on_a_grid_in_another_crs(
    tmp_path_factory, right, down, turn, extent
):
    folder, moving = tmp_path_factory.mktemp("turned"), grid(120, 90)
    ((longitude, latitude),) = lon_lat(moving, np.array([[10.0, -5]]))
    fixed = grid(170, 130, Affine(1.2e-4, 0, longitude, 0, -0.7e-4, latitude), "EPSG:4326")
    source = write(folder / "m.tif", np.ones(moving.box.shape, "uint8"), nodata=0)
    motion = motion_of((right, down), moving, fixed, turn=turn)
    output = DisplacementField(motion).warp(source, folder / "w.tif", extent=extent, align_to=fixed)
    share = ValidPixels(motion, Raster(source), moving.box).share_left_out(output, extent)
    corners = np.array(rasterio.warp.transform(output.crs, moving.crs, *_unit_steps(output)))
    pixel_area = abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / 100
    delivered = read(folder / "w.tif").sum() * pixel_area / moving.box.area
    assert delivered + share == pytest.approx(1, abs=0.005)


def _unit_steps(output):
    return zip(*(output.transform @ point for point in [(0, 0), (1, 0), (0, 1)]), strict=True)


@pytest.fixture(scope="module")
def far_out(tmp_path_factory):
    """One image of the whole reference, on a grid that is 60 by 40 pixels out."""
    folder, image = tmp_path_factory.mktemp("far_out"), ground(320).astype("uint16")
    moving = write(folder / "m.tif", image, PLACE @ Affine.translation(60, 40), nodata=0)
    return register(write(folder / "r.tif", image), moving), moving, image


@pytest.mark.parametrize(
    ("extent", "on_reference", "kept"),
    [("overlap", False, 260 * 280 / 320**2), ("overlap", True, 1), ("full", False, 1)],
)
def test_a_large_shift_keeps_all_that_lands_on_the_grid(
    tmp_path, far_out, extent, on_reference, kept
):
    result, moving, image = far_out
    options = {"extent": extent, "align_to": result.reference_grid if on_reference else None}
    output = result.warp(moving, tmp_path / "w.tif", **options)
    left, top = (round(edge) for edge in ~PLACE @ (output.transform.c, output.transform.f))
    warped = read(tmp_path / "w.tif")[0]
    assert np.count_nonzero(warped) == round(kept * image.size)
    assert (warped[: 320 - top, : 320 - left] == image[top:, left:]).all()
    assert result.check(tmp_path / "w.tif", **options).left_out_fraction == pytest.approx(1 - kept)


def test_ground_that_the_correction_brings_into_the_overlap_is_measured(tmp_path, far_out):
    result = far_out[0]
    assert (result.confidence() > 0).all()
    result.write_displacement(tmp_path / "d.tif")
    assert (
        pytest.approx(np.tile([-600, 400], (320**2, 1)), abs=0.1)
        == read(tmp_path / "d.tif").reshape(2, -1).T
    )


def test_beyond_the_overlap_a_full_extent_follows_the_trend(tmp_path):
    y, x = np.indices((640, 640))
    shifts = np.stack([3 + 0.004 * (y - 100), -2 - 0.004 * x])[:, :256]
    whole = ground(640)[:256]
    moving = write(tmp_path / "m.tif", distorted(whole, shifts))
    result = register(write(tmp_path / "r.tif", whole[:, :200]), moving)
    assert np.isnan(result.field.read()[0, :, 200:]).all()
    assert result.check().left_out_fraction == pytest.approx(440 / 640, abs=0.02)

    output = result.warp(moving, tmp_path / "w.tif", resampling="auto", extent="full")
    left, top = (round(edge) for edge in ~output.transform @ (PLACE.c, PLACE.f))
    warped = read(tmp_path / "w.tif")[0, top:, left:]
    assert np.abs(warped[20:230, 500:620] - whole[20:230, 500:620]).mean() < 8

    result.write_displacement(tmp_path / "d.tif", extent="full")
    result.write_uncertainty(tmp_path / "u.tif", extent="full")
    errors = np.hypot(*(read(tmp_path / "d.tif") - shifts * np.reshape([10, -10], (2, 1, 1))))
    radius = read(tmp_path / "u.tif")[0]
    assert np.nanmax(errors[:, 600]) < 0.5
    assert np.median(radius[:, -1]) > 3 * np.median(radius[:, 12]) > 0
    assert not result.confidence()[:, 240:].any()


def test_a_bend_in_a_narrow_overlap_is_not_carried_on_as_a_slope():
    nodes = Nodes(0, 0, 16, 5, 40)
    x, y = np.moveaxis(nodes.points, -1, 0)
    bent = ContinuedLattice.of(Lattice(nodes, np.stack([5 + np.sin(y / 40) + x / 200, 0 * x])))
    assert bent.at(np.array([[2000.0, 300]]))[0] == pytest.approx([5.2, 0], abs=0.5)


@given(st.integers(0, 1000))
def test_a_continued_field_is_the_lattice_on_its_nodes_and_has_no_step(seed):
    random, nodes = np.random.default_rng(seed), Nodes(-5, 12, 16, 7, 4)
    lattice = Lattice(nodes, random.normal(size=(2, 4, 7)) + nodes.points[..., 0] / 20)
    field, xs, ys = ContinuedLattice.of(lattice), np.arange(-300.0, 400), np.arange(-90.0, 200, 9)
    assert field.on(nodes.xs, nodes.ys) == pytest.approx(lattice.values)
    assert np.abs(np.moveaxis(field.at(mesh(xs, ys)), -1, 0) - field.on(xs, ys)).max() < 1e-9
    assert np.abs(np.diff(field.on(xs, ys))).max() < 2


def test_ground_beyond_a_bbox_is_not_counted_as_left_out(tmp_path):
    whole, cut = grid(), Box(60, 60, 180, 180)
    (west, north), (east, south) = lon_lat(whole, np.array([[64.0, 64], [176, 176]]))
    motion = motion_of((20, 0), whole.cut(cut), whole, bbox=(west, south, east, north))
    source = write(tmp_path / "m.tif", ground())
    output = DisplacementField(motion).warp(source, tmp_path / "w.tif", extent="full")
    assert output == motion.grid and np.isfinite(read(tmp_path / "w.tif")).all()
    assert ValidPixels(motion, Raster(source), cut).share_left_out(output, "overlap") == 0
