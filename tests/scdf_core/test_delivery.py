"""The models, and the figures that speak of the delivered raster and of the whole overlap."""

import numpy as np
import pytest
from affine import Affine

from scdf_core import Declined, InputError, Raster, RasterMask, register
from tests.support.scenes import (
    PLACE,
    distorted,
    ground,
    misplaced,
    pair_with,
    pixel_errors,
    read,
    wave,
    write,
)

ROWS, COLUMNS = np.indices((320, 320))
TURN = np.stack([3 + 0.03 * (ROWS - 160), -2 - 0.03 * (COLUMNS - 160)])


@pytest.fixture(scope="module")
def half_pixel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("half_pixel")
    moving = write(folder / "m.tif", ground(), Affine.translation(4.5, -4.5) @ PLACE)
    return register(write(folder / "r.tif", ground()), moving), moving


@pytest.mark.parametrize(("resampling", "left"), [("nearest", 6.36), ("auto", 0), ("none", 0)])
@pytest.mark.scaled
def test_the_offset_that_remains_is_measured_written_or_not(tmp_path, half_pixel, resampling, left):
    result, moving = half_pixel
    grid = result.warp(moving, tmp_path / "w.tif", resampling=resampling)
    written = result.check(tmp_path / "w.tif", resampling=resampling)
    assert (written.grid, written.remaining_offset) == (grid, pytest.approx(left, abs=0.15))
    assert result.check(resampling=resampling) == written


def test_the_check_reads_the_file_and_not_the_field(tmp_path, half_pixel):
    result = half_pixel[0]
    wrong = write(tmp_path / "wrong.tif", ground(), Affine.translation(30, 40) @ PLACE)
    assert result.check(wrong).remaining_offset == pytest.approx(50, abs=0.1)
    assert result.check(write(tmp_path / "other.tif", ground(seed=1))).remaining_offset is None


def test_the_check_works_between_pixel_sizes(tmp_path):
    fine = ground(640)
    coarse = fine.reshape(160, 4, 160, 4).mean(axis=(1, 3))
    reference = write(tmp_path / "r.tif", coarse, PLACE @ Affine.scale(4))
    result = register(reference, write(tmp_path / "m.tif", fine, misplaced()))
    assert result.check().remaining_offset == pytest.approx(5, abs=0.5)
    assert result.check(resampling="auto", align_to=result.reference_grid).remaining_offset < 0.5


def test_an_affine_model_is_a_plane_that_a_glacier_does_not_drag(tmp_path):
    flow = np.stack([2.0 * (abs(ROWS - 100) < 30), 0 * ROWS])
    result = register(*pair_with(tmp_path, TURN + flow), model="affine")
    assert np.nanmax(pixel_errors(result, TURN)) < 0.03
    assert (result.verdict, result.summary.interpolator) == ("partial", "affine")
    assert not result.confidence()[95:105].any()
    assert np.median(result.uncertainty()[100]) > 20 > 1 > np.median(result.uncertainty()[250])


def test_one_shift_says_how_much_it_leaves(tmp_path):
    result = register(*pair_with(tmp_path, TURN / 3), model="shift")
    dx, dy = result.field.at([[20, 20], [300, 150]]).T
    assert dx == pytest.approx([10, 10], abs=1.5) and np.ptp(dx) + np.ptp(dy) < 1e-9
    left = 10 * np.median(np.hypot(*(TURN / 3 - np.reshape([dx[0], -dy[0]], (2, 1, 1)) / 10)))
    assert result.verdict == "partial"
    assert result.summary.residual_median == pytest.approx(left, rel=0.15)


def test_what_a_shift_cannot_follow_remains_in_the_delivered_raster(tmp_path):
    result = register(*pair_with(tmp_path, wave(320, 4) / 4), model="shift")
    shift = result.field.at([0, 0]) / (10, -10)
    left = 10 * np.median(np.hypot(*(wave(320, 4) / 4 - shift[:, None, None])))
    assert result.check(resampling="none").remaining_offset == pytest.approx(left, rel=0.2)


def test_an_unknown_model_is_named(tmp_path):
    with pytest.raises(InputError, match=r"no model 'rigid'\. Choose from dense, affine, shift"):
        register(tmp_path, tmp_path, model="rigid")


@pytest.mark.parametrize("side", ["reference", "moving"])
def test_masked_ground_counts_against_the_whole_overlap_and_fill_does_not(tmp_path, side):
    image = np.where(COLUMNS < 64, 0, ground(320)).astype("uint16")
    paths = {"reference": write(tmp_path / "r.tif", image)}
    paths["moving"] = write(tmp_path / "m.tif", image, misplaced())
    assert register(**paths).summary.supported_fraction > 0.99
    cloud = RasterMask(Raster(write(tmp_path / "cloud.tif", np.uint8(ROWS >= 64))))
    summary = register(**paths | {side: Raster(paths[side], masks=(cloud,))}).summary
    assert summary.verified_fraction > 0.9
    assert summary.supported_fraction == pytest.approx(0.2, abs=0.015)


@pytest.mark.parametrize(
    ("fault", "words"),
    [("fill", "holds only fill"), ("mask", "masks hide 100% of it"), ("white", "saturated")],
)
def test_masks_are_blamed_only_when_they_are_at_fault(tmp_path, fault, words):
    pixels = {"fill": ground() * np.nan, "mask": ground(), "white": np.full((256, 256), 255, "u1")}
    cloud = RasterMask(Raster(write(tmp_path / "cloud.tif", np.ones((256, 256), "u1"))))
    moving = Raster(write(tmp_path / "m.tif", pixels[fault]), masks=(cloud,) * (fault == "mask"))
    with pytest.raises(Declined, match=words) as refusal:
        register(write(tmp_path / "r.tif", ground()), moving)
    assert ("mask" in str(refusal.value)) == (fault == "mask")


def test_an_unverified_result_has_no_remaining_offset(tmp_path):
    moving = write(tmp_path / "m.tif", distorted(ground(seed=1), wave(256)))
    result = register(write(tmp_path / "r.tif", ground()), moving, on_collapse="identity")
    result.warp(moving, tmp_path / "w.tif")
    assert np.array_equal(read(tmp_path / "w.tif"), read(moving), equal_nan=True)
    delivery = result.check(tmp_path / "w.tif")
    assert (delivery.remaining_offset, delivery.left_out_fraction) == (None, 0)


def test_a_model_that_fits_almost_nowhere_is_declined_and_names_another(tmp_path):
    y, x = np.indices((256, 256)) - 127.5
    pair = pair_with(tmp_path, 0.09 * np.stack([y, -x]))
    with pytest.raises(Declined, match="one shift fits only"):
        register(*pair, model="shift")
    assert register(*pair, model="affine").verdict == "verified"


def test_the_field_s_rasters_need_no_second_reading_of_the_image(tmp_path):
    pixels = ground(300).astype(np.uint16)
    reference = write(tmp_path / "r.tif", pixels)
    pixels[40:90, 100:170] = 0
    result = register(reference, write(tmp_path / "m.tif", pixels, nodata=0))
    (tmp_path / "m.tif").unlink()
    result.write_confidence(tmp_path / "confidence.tif")
    result.write_displacement(tmp_path / "displacement.tif", extent="full")
    assert np.array_equal(np.isnan(read(tmp_path / "displacement.tif")[0]), pixels == 0)
