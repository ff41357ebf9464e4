import numpy as np
import pytest
import rasterio
from affine import Affine
from rasterio.enums import ColorInterp
from rasterio.warp import Resampling, reproject
from rio_cogeo.cogeo import cog_validate

from scdf_core import DisplacementField, InputError, register
from scdf_core.geometry.ground import lon_lat
from scdf_core.geometry.resample import RESAMPLINGS, resample
from tests.support.scenes import (
    PLACE,
    UTM,
    ground,
    misplaced,
    pair_with,
    read,
    reprojected,
    wave,
    write,
)

SIZE = 600
# Large and steep enough that stepping back by the shift, instead of inverting, is a pixel off.
SHIFTS = wave(SIZE, height=6) + 14
INNER = np.s_[50:-50, 50:-50]


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    return pair_with(tmp_path_factory.mktemp("pair"), SHIFTS)


@pytest.fixture(scope="module")
def result(pair):
    return register(*pair)


def test_the_warp_agrees_with_gdal_s_geolocation_array_warp(tmp_path, result):
    # Warping the pixel coordinates themselves shows where each output pixel came from.
    rows, columns = np.indices((SIZE, SIZE), dtype=np.float32)
    source = np.stack([columns, rows])
    result.warp(write(tmp_path / "xy.tif", source), tmp_path / "ours.tif", resampling="bilinear")

    # GDAL wants the corrected position of each pixel's first corner, not of its centre.
    centres = np.stack(PLACE @ tuple(source.astype(float) + 0.5))
    corrected = centres + result.field.read()
    corners = corrected - (np.gradient(corrected, axis=1) + np.gradient(corrected, axis=2)) / 2
    theirs = np.full_like(source, np.nan)
    reproject(
        source,
        theirs,
        src_geoloc_array=corners,
        src_crs=result.grid.crs,
        dst_transform=PLACE,
        dst_crs=result.grid.crs,
        dst_nodata=np.nan,
        resampling=Resampling.bilinear,
        tolerance=0,
        XSCALE=1,
        YSCALE=1,
    )
    assert np.hypot(*(read(tmp_path / "ours.tif") - theirs))[INNER].max() < 0.01


@pytest.mark.parametrize("resampling", ["bilinear", "cubic", "lanczos"])
@pytest.mark.scaled
def test_registering_the_warped_raster_again_finds_almost_nothing(
    tmp_path, pair, result, resampling
):
    result.warp(pair[1], tmp_path / "warped.tif", resampling=resampling)
    again = register(pair[0], tmp_path / "warped.tif")
    assert np.median(np.hypot(*again.field.read())) / 10 < 0.02
    assert np.abs(read(tmp_path / "warped.tif")[0] - ground(SIZE))[INNER].mean() < 20


@pytest.mark.parametrize("resampling", RESAMPLINGS[1:])
def test_no_kernel_displaces_a_ramp(resampling):
    ramp = np.tile(np.arange(32, dtype=np.float32), (32, 1))
    x = np.linspace(10, 11, 50, dtype=np.float32)[None]
    sampled, _ = resample(ramp, np.ones(ramp.shape, bool), x, x + 1, resampling)
    assert np.abs(sampled - x).max() < (0.02 if resampling == "lanczos" else 1e-4)


@pytest.mark.parametrize("resampling", RESAMPLINGS)
def test_blocks_meet_without_seams_and_nothing_is_smeared_outside(tmp_path, result, resampling):
    fine = write(
        tmp_path / "flat.tif",
        np.full((1200, 1200), 500, np.uint16),
        PLACE @ Affine.scale(0.5),
        nodata=0,
    )
    result.warp(fine, tmp_path / "warped.tif", resampling=resampling)
    warped = read(tmp_path / "warped.tif")[0]
    assert (warped[70:, 70:] == 500).all()
    # Everything moved at least 6 px right and down, which is 12 of these.
    assert not warped[:12].any()
    assert not warped[:, :12].any()
    assert set(np.unique(warped)) == {0, 500}


@pytest.mark.parametrize("dtype", ["int8", "uint8", "int16", "uint32", "int64", "float64"])
def test_nearest_keeps_values_of_any_type_exactly(tmp_path, result, dtype):
    top = np.iinfo(dtype).max if "int" in dtype else 1e20 / 3
    classes = np.where(ground(SIZE) > 2000, np.array(top, dtype), np.array(1, dtype))
    result.warp(write(tmp_path / "classes.tif", classes), tmp_path / "warped.tif")
    warped = read(tmp_path / "warped.tif", masked=True)
    assert warped.dtype == dtype
    assert np.unique(warped.compressed()).tolist() == [1, top]


def test_interpolation_never_lands_on_the_nodata_value(tmp_path, result):
    signs = np.where(ground(SIZE) > 2000, 1, -1).astype(np.int16)
    source = write(tmp_path / "signs.tif", signs, nodata=0)
    result.warp(source, tmp_path / "warped.tif", resampling="bilinear")
    assert read(tmp_path / "warped.tif")[0][INNER].all()


def test_what_describes_the_bands_is_kept(tmp_path, result):
    source = write(
        tmp_path / "rgb.tif", np.ones((3, SIZE, SIZE), np.uint16), nodata=9, photometric="rgb"
    )
    with rasterio.open(source, "r+") as file:
        file.scales, file.offsets = (1e-4,) * 3, (-0.1,) * 3
        file.descriptions, file.units = ("r", "g", "b"), ("reflectance",) * 3
        file.update_tags(SENSOR="MSI")
        file.update_tags(2, WAVELENGTH="560", STATISTICS_MEAN="1")
    result.warp(source, tmp_path / "warped.tif")
    with rasterio.open(source) as before, rasterio.open(tmp_path / "warped.tif") as after:
        for name in (
            "dtypes",
            "nodata",
            "scales",
            "offsets",
            "descriptions",
            "units",
            "colorinterp",
        ):
            assert getattr(after, name) == getattr(before, name)
        assert after.tags()["SENSOR"] == "MSI"
        assert after.tags(2) == {"WAVELENGTH": "560"}


def test_a_colour_table_is_kept_and_its_classes_are_never_mixed(tmp_path, result):
    source = write(
        tmp_path / "map.tif", np.where(ground(SIZE) > 2000, 2, 8).astype(np.uint8), nodata=0
    )
    with rasterio.open(source, "r+") as file:
        file.write_colormap(1, {2: (10, 20, 30, 255), 8: (200, 0, 0, 255)})
    result.warp(source, tmp_path / "warped.tif", resampling="cubic")
    with rasterio.open(tmp_path / "warped.tif") as warped:
        assert warped.colorinterp == (ColorInterp.palette,)
        assert warped.colormap(1)[2] == (10, 20, 30, 255)
        assert set(np.unique(warped.read())) == {0, 2, 8}


def test_a_cloud_mask_s_zeros_are_not_taken_for_a_collar(tmp_path, result):
    cloud = np.zeros((SIZE, SIZE), np.uint8)
    cloud[200:300, 200:300] = 1
    result.warp(write(tmp_path / "cloud.tif", cloud), tmp_path / "warped.tif")
    assert not read(tmp_path / "warped.tif", masked=True)[0].mask[INNER].any()


def test_aligning_to_the_reference_crosses_crss_and_scales_with_the_band(tmp_path):
    reference = reprojected(tmp_path / "r.tif", ground(), PLACE, UTM, "EPSG:32632")
    moving = write(tmp_path / "m.tif", ground(), misplaced())
    result = register(reference, moving)
    target = result.reference_grid
    assert result.warp(moving, tmp_path / "w.tif", resampling="cubic", align_to=target) == target
    assert np.nanmedian(np.abs(read(tmp_path / "w.tif") - read(reference))) < 8

    coarse = write(tmp_path / "c.tif", ground()[::2, ::2], misplaced() @ Affine.scale(2))
    assert result.warp(coarse, tmp_path / "w.tif", align_to=target) == target.scaled(2)


def test_aligning_to_a_coarser_reference_averages(tmp_path):
    fine = ground(384)
    coarse = fine.reshape(96, 4, 96, 4).mean(axis=(1, 3))
    reference = write(tmp_path / "r.tif", coarse, PLACE @ Affine.scale(4))
    moving = write(tmp_path / "m.tif", fine, misplaced())
    result = register(reference, moving)
    result.warp(moving, tmp_path / "w.tif", resampling="bilinear", align_to=result.reference_grid)
    assert np.nanmedian(np.abs(read(tmp_path / "w.tif")[0] - coarse)) < 3


def test_a_bbox_cuts_every_output_and_leaves_no_empty_rim(tmp_path, pair, result):
    (west, north), (east, south) = lon_lat(result.grid, np.array([[200.0, 150], [420, 380]]))
    part = register(*pair, bbox=(west, south, east, north))
    left, top = (round(v) for v in ~PLACE @ (part.grid.transform.c, part.grid.transform.f))
    assert (left, top, part.grid.width) == pytest.approx((200, 150, 220), abs=12)
    whole = result.field.read()[:, top:, left:][:, : part.grid.height, : part.grid.width]
    assert np.median(np.abs(part.field.read() - whole)) < 0.2
    assert part.warp(pair[1], tmp_path / "w.tif") == part.grid
    assert np.isfinite(read(tmp_path / "w.tif")).all()


def test_a_stored_field_replays_the_warp_exactly(tmp_path, pair, result):
    result.field.save(tmp_path / "lattice.tif")
    stored = DisplacementField.load(tmp_path / "lattice.tif")
    for name, field in {"first": result.field, "again": stored}.items():
        field.warp(pair[1], tmp_path / f"{name}.tif", resampling="bilinear")
    assert (tmp_path / "first.tif").read_bytes() == (tmp_path / "again.tif").read_bytes()
    assert (stored.grid, stored.reference_grid) == (result.grid, result.reference_grid)
    with pytest.raises(InputError, match="not the lattice"):
        DisplacementField.load(pair[0])


def test_the_rasters_hold_what_the_result_says(tmp_path, result):
    paths = [tmp_path / f"{name}.tif" for name in ("displacement", "confidence", "uncertainty")]
    result.write_displacement(paths[0])
    result.write_confidence(paths[1])
    result.write_uncertainty(paths[2])
    assert all(cog_validate(path, strict=True, quiet=True)[0] for path in paths)

    assert np.nanmax(np.abs(read(paths[0]) - result.field.read())) < 10 / 2000
    with rasterio.open(paths[1]) as file:
        confidence, measured = file.read(1) * file.scales[0], file.read(2)
    assert confidence[INNER] == pytest.approx(result.confidence()[INNER], abs=0.003)
    columns, rows = result.tie_points.position[result.tie_points.accepted].astype(int).T
    inner = (np.minimum(rows, columns) >= 50) & (np.maximum(rows, columns) < SIZE - 50)
    assert measured[rows[inner], columns[inner]].all()
    assert measured[INNER].sum() == inner.sum()
    assert np.median(read(paths[2])) == pytest.approx(np.median(result.uncertainty()), rel=0.1)


def test_tie_points_export_in_degrees_and_metres(result):
    features = result.tie_points.to_geojson()["features"]
    index = int(np.argmin(np.abs(result.tie_points.position - 300).sum(axis=1)))
    column, row = result.tie_points.position[index].astype(int)
    found = features[index]["properties"]
    expected = SHIFTS[:, row, column] * (10, -10)
    assert [found["shift_east"], found["shift_north"]] == pytest.approx(expected, abs=0.6)
    assert features[index]["geometry"]["coordinates"] == pytest.approx([13.577, 52.315], abs=0.005)
    assert sum(f["properties"]["accepted"] for f in features) == result.summary.tie_point_count


def test_a_warp_that_fails_leaves_the_old_file_alone(tmp_path, result):
    elsewhere = write(tmp_path / "far.tif", ground(), PLACE @ Affine.translation(5000, 0))
    damaged = write(tmp_path / "damaged.tif", ground(SIZE))
    damaged.write_bytes(damaged.read_bytes()[:200_000])
    (tmp_path / "out.tif").write_text("precious")
    for source, cause in [(elsewhere, "does not overlap"), (damaged, "truncated")]:
        with pytest.raises(InputError, match=cause):
            result.warp(source, tmp_path / "out.tif")
    assert (tmp_path / "out.tif").read_text() == "precious"
    assert len(list(tmp_path.iterdir())) == 3
