import numpy as np
import pytest
import rasterio
import shapely
from affine import Affine
from scipy import ndimage

from scdf_core import Declined, GeometryMask, InputError, Raster, RasterMask, register
from scdf_core.geometry.grid import Box
from scdf_core.geometry.ground import lon_lat
from scdf_core.raster import pair as pair_module
from scdf_core.synthetic import write_pair
from tests.support.scenes import (
    EAST,
    NORTH,
    PLACE,
    distorted,
    ground,
    misplaced,
    pair_with,
    pixel_errors,
    read,
    reprojected,
    wave,
    write,
)


def noise(size, seed, level=2000, spread=100):
    return np.random.default_rng(seed).normal(level, spread, (size, size)).astype(np.float32)


@pytest.mark.parametrize(("preset", "limit"), [("default", 0.01), ("paper", 0.1)])
def test_a_known_field_is_recovered(tmp_path, preset, limit):
    result = register(*pair_with(tmp_path, wave(512)), preset=preset)
    assert np.median(pixel_errors(result, wave(512))) < limit
    assert result.verdict == "verified"
    assert result.summary.shift_median == pytest.approx(10 * np.median(np.hypot(*wave(512))), abs=1)


def test_the_generated_pair_is_registered_within_its_own_uncertainty(tmp_path):
    pair = write_pair(tmp_path, 512)
    result = register(pair.reference, pair.moving)
    metres = np.hypot(*(result.field.read() - pair.truth))
    assert np.median(metres) < 0.4
    assert 0.7 < (metres <= result.uncertainty()).mean() < 0.995
    assert np.median(metres) < result.summary.residual_median < result.summary.residual_ce90 < 2


def test_the_field_and_the_residuals_are_those_behind_the_summary(tmp_path):
    result = register(*pair_with(tmp_path, wave(256)))
    centres = np.moveaxis(np.indices((256, 256))[::-1], 0, -1) + 0.5
    assert np.moveaxis(result.field.at(centres), -1, 0) == pytest.approx(
        result.field.read(), abs=1e-4
    )
    assert result.field.at([100.5, 30.5]) == pytest.approx(
        wave(256)[:, 30, 100] * (10, -10), abs=0.3
    )
    assert len(result.residuals) == result.summary.tie_point_count
    ce90 = np.quantile(np.hypot(*result.residuals.T), 0.9)
    assert ce90 == pytest.approx(result.summary.residual_ce90, abs=1e-4)


@pytest.mark.parametrize("west", [179.872, 179.8, -180.128])
def test_a_polygon_masks_its_side_of_the_antimeridian(tmp_path, west):
    path = write(tmp_path / "a.tif", ground(), Affine(0.001, 0, west, 0, -0.001, 1), "EPSG:4326")
    beyond = GeometryMask((shapely.box(-180, 0, -179, 2).__geo_interface__,))
    points = register(path, Raster(path, masks=(beyond,))).tie_points
    line = (180 - west % 360) / 0.001
    assert line - 16 < points.position[:, 0].max() < line + 16


def test_confidence_covers_the_verified_share_of_the_ground(tmp_path):
    changed = np.kron(np.random.default_rng(0).random((8, 8)) < 0.6, np.ones((64, 64), bool))
    moving = write(tmp_path / "m.tif", np.where(changed, ground(512, 1), ground(512)), misplaced())
    result = register(write(tmp_path / "r.tif", ground(512)), moving)
    share = (result.confidence() > 0).mean()
    assert 0.3 < share == pytest.approx(result.summary.verified_fraction, abs=0.03)


def test_identical_images_give_no_shift(tmp_path):
    path = write(tmp_path / "same.tif", ground())
    assert np.abs(register(path, path).field.read()).max() < 0.005


def test_a_mosaic_tile_is_recovered_and_its_seam_is_doubted(tmp_path):
    shifts = np.zeros((2, 600, 600))
    shifts[0, 100:300, 300:500] = 12
    result = register(*pair_with(tmp_path, shifts))
    errors, inside, seam = (
        pixel_errors(result, shifts),
        np.s_[150:250, 350:450],
        np.s_[150:250, 300],
    )
    assert np.median(errors[inside]) < 0.1
    assert np.median(errors[400:]) < 0.02
    assert np.median(result.uncertainty()[seam]) > 10 * np.median(result.uncertainty()[400:])
    assert result.confidence()[seam].mean() < 0.6 * result.confidence()[inside].mean()


def test_an_offset_of_a_sixth_of_the_side_is_recovered(tmp_path):
    shifts = np.zeros((2, 384, 384)) + np.reshape([-50.3, 40.6], (2, 1, 1))
    assert np.median(pixel_errors(register(*pair_with(tmp_path, shifts)), shifts)) < 0.01


@pytest.mark.scaled
def test_a_scene_too_large_to_hold_is_streamed_to_the_same_answer(tmp_path, monkeypatch):
    monkeypatch.setattr(pair_module, "_HELD_PIXELS", 40_000)
    result = register(*pair_with(tmp_path, wave(1100)))
    assert np.median(pixel_errors(result, wave(1100))) < 0.01


def test_misleading_overviews_do_not_reach_the_answer(tmp_path, monkeypatch):
    monkeypatch.setattr(pair_module, "_HELD_PIXELS", 40_000)
    reference, moving = pair_with(tmp_path, wave(512))
    with rasterio.open(moving, "r+") as file:
        file.build_overviews([2, 4], rasterio.enums.Resampling.nearest)
    assert np.median(pixel_errors(register(reference, moving), wave(512))) < 0.01


@pytest.mark.scaled
def test_a_side_beyond_32767_pixels_works(tmp_path):
    strip = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(64, 33_000)), 1)
    strip = (2000 + 500 * strip).astype(np.uint16)
    moving = write(tmp_path / "moving.tif", strip, misplaced())
    result = register(write(tmp_path / "reference.tif", strip), moving)
    assert result.field.read()[:, 30, -50] == pytest.approx([EAST, NORTH], abs=0.2)
    result.warp(moving, tmp_path / "warped.tif")
    assert (read(tmp_path / "warped.tif")[0, 2:, 2:] == strip[:-2, :-2])[4:, 4:].all()


def test_two_threads_write_the_same_bytes(tmp_path):
    reference, moving = pair_with(tmp_path, wave(1100))
    written = []
    for threads in (1, 2):
        result = register(reference, moving, threads=threads)
        result.write_displacement(tmp_path / "d.tif", threads)
        result.write_confidence(tmp_path / "c.tif", threads)
        result.warp(moving, tmp_path / "w.tif", resampling="bilinear", threads=threads)
        written.append([(tmp_path / f"{name}.tif").read_bytes() for name in "dcw"])
    assert written[0] == written[1]


HOPELESS = {
    "unrelated": lambda: (ground(), ground(seed=1)),
    "mirrored": lambda: (ground(), ground()[:, ::-1]),
    "noise": lambda: (ground(), noise(256, 5)),
    "blank": lambda: (np.full((256, 256), 7, np.uint8), np.full((256, 256), 9, np.uint8)),
    "water": lambda: (noise(256, 0, 300, 3), noise(256, 1, 300, 3)),
    "all fill": lambda: (ground(), np.full((256, 256), np.nan, np.float32)),
}


@pytest.mark.parametrize("preset", ["default", "paper"])
@pytest.mark.parametrize("kind", HOPELESS)
def test_a_pair_with_no_right_answer_is_declined_with_the_evidence(tmp_path, kind, preset):
    paths = [write(tmp_path / f"{i}.tif", image) for i, image in enumerate(HOPELESS[kind]())]
    with pytest.raises(Declined, match=r"windows locked|no part of the overlap") as refusal:
        register(*paths, preset=preset)
    assert {"windows", "lock_rate", "chance_rate"} <= set(refusal.value.evidence)


def test_stripes_shared_by_unrelated_scenes_are_no_evidence(tmp_path):
    stripes = np.indices((384, 384))[0] % 16 < 4
    images = [np.where(stripes, 0, ground(384, seed)).astype(np.uint16) for seed in (0, 1)]
    with pytest.raises(Declined):
        register(*(write(tmp_path / f"{i}.tif", image) for i, image in enumerate(images)))


def test_a_collapse_can_ask_for_the_unmoved_image(tmp_path):
    moving = write(tmp_path / "moving.tif", ground(seed=1))
    result = register(write(tmp_path / "reference.tif", ground()), moving, on_collapse="identity")
    result.warp(moving, tmp_path / "warped.tif")
    assert result.verdict == "unverified"
    assert (read(tmp_path / "warped.tif")[0] == ground(seed=1)).all()
    assert not result.confidence().any()
    assert not result.tie_points.accepted.any()
    assert result.summary.residual_ce90 is None


def test_a_coast_is_partial_and_the_sea_follows_the_land(tmp_path):
    shifts = np.zeros((2, 512, 512)) + np.linspace(1, 4, 512)
    sea = np.indices((512, 512))[1] > 200
    reference = write(tmp_path / "a.tif", np.where(sea, noise(512, 0, 1500, 9), ground(512)))
    moving = np.where(sea, noise(512, 1, 1500, 9), distorted(ground(512), shifts))
    result = register(reference, write(tmp_path / "b.tif", moving))
    assert result.verdict == "partial"
    assert result.summary.verified_fraction == pytest.approx(0.42, abs=0.08)
    assert not result.confidence()[:, 280:].any()
    assert pixel_errors(result, shifts).max() < 0.5


@pytest.mark.parametrize("kind", ["non-zero", "classes", "bits", "other CRS", "geometry"])
@pytest.mark.scaled
def test_masked_ground_is_not_matched_but_still_gets_the_field(tmp_path, kind):
    # The west drifts like a cloud deck; only the mask can say that it is not the ground.
    shifts = np.zeros((2, 384, 384)) + 1.0
    shifts[:, :, :180] = 5
    reference, moving = pair_with(tmp_path, shifts)
    west = np.indices((192, 192))[1] < 95
    coarse = PLACE @ PLACE.scale(2)
    if kind == "geometry":
        ring = lon_lat(register(moving, moving).grid, Box(-9, -9, 190, 399).outline(2))
        mask = GeometryMask(({"type": "Polygon", "coordinates": [ring.tolist()]},))
    elif kind == "other CRS":
        wide = np.pad(np.where(west, 1, np.nan), 8, mode="edge").astype(np.float32)
        place = coarse @ PLACE.translation(-8, -8)
        mask = RasterMask(
            Raster(reprojected(tmp_path / "m.tif", wide, place, "EPSG:32633", "EPSG:4326"))
        )
    else:
        values, rule = {
            "non-zero": ((3, 0), {}),
            "classes": ((9, 4), {"values": (8, 9)}),
            "bits": ((0b1010, 0b0010), {"bits": 0b1000}),
        }[kind]
        path = write(tmp_path / "m.tif", np.where(west, *values).astype(np.uint8), coarse)
        mask = RasterMask(Raster(path), **rule)
    result = register(reference, Raster(moving, masks=(mask,)))
    assert pixel_errors(result, np.ones_like(shifts)).max() < 0.1
    assert result.verdict == "verified"


def test_progress_rises_to_one_and_can_stop_the_run(tmp_path):
    pair, seen = pair_with(tmp_path, wave(384)), []
    register(*pair, progress=lambda stage, fraction: seen.append(fraction))
    assert seen == sorted(seen)
    assert (seen[0], seen[-1]) == (0, 1)

    def stop(stage, fraction):
        if stage == "correlating":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        register(*pair, threads=2, progress=stop)


@pytest.mark.parametrize(
    ("option", "named"),
    [
        ({"preset": "fast"}, "default or paper"),
        ({"threads": 0}, "threads"),
        ({"on_collapse": "skip"}, "on_collapse"),
        ({"bbox": (1, 2, 3)}, "four numbers"),
        ({"bbox": (1, 2, 3, 4)}, "bbox does not overlap"),
    ],
)
def test_a_bad_option_is_named(tmp_path, option, named):
    with pytest.raises(InputError, match=named):
        register(*pair_with(tmp_path, wave(256)), **option)


@pytest.mark.parametrize("share", [0.3, 0.7])
@pytest.mark.parametrize("curve", [0, 1e-3])
def test_featureless_ground_does_not_vote_for_no_shift(tmp_path, curve, share):
    x = np.indices((384, 384))[1]
    image = np.where(x > 384 * (1 - share), 1234.5 + curve * x**2, ground(384)).astype(np.float32)
    reference = write(tmp_path / "r.tif", image)
    result = register(reference, write(tmp_path / "m.tif", np.roll(image, 3, axis=0)))
    assert np.abs(result.field.read()[1] - 30).max() < 3
    assert not result.confidence()[:, -60:].any()
