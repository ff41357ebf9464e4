"""One oddity each. Every one must give the answer of the clean file."""

import numpy as np
import pytest
import rasterio
from affine import Affine
from rasterio.control import GroundControlPoint

from scdf_core import InputError, Raster, ReadError, register
from scdf_core.geometry.resample import block_mean
from tests.support.scenes import (
    EAST,
    NORTH,
    PLACE,
    UTM,
    ground,
    misplaced,
    read,
    reprojected,
    write,
)

LENGTH = np.hypot(EAST, NORTH)
ROWS, COLUMNS = np.indices((256, 256))
COLLAR = COLUMNS + ROWS // 3 < 90
STRIPES = (ROWS + COLUMNS // 8) % 24 < 5


@pytest.fixture
def reference(tmp_path):
    return write(tmp_path / "reference.tif", ground())


def assert_corrects(result):
    assert np.nanmedian(result.field.read(), axis=(1, 2)) == pytest.approx([EAST, NORTH], abs=0.5)
    assert result.summary.shift_p90 == pytest.approx(LENGTH, abs=1)


def holes_in_displacement(result, folder):
    result.write_displacement(folder / "displacement.tif")
    return np.isnan(read(folder / "displacement.tif")[0])[4:-4, 4:-4]


GRIDS = {
    "next UTM zone": (UTM, PLACE, "EPSG:32632", {}),
    "southern code": (UTM, Affine(10, 0, 400_000, 0, -10, -2_000_000), "EPSG:32733", {}),
    "oblong degrees": (UTM, PLACE, "EPSG:4326", {"stretch": (1.3, 0.6)}),
    "Web Mercator": (UTM, PLACE, "EPSG:3857", {}),
    "polar": (UTM, Affine(10, 0, 480_000, 0, -10, 8_800_000), "EPSG:3413", {}),
    "feet": ("EPSG:32618", Affine(10, 0, 590_000, 0, -10, 4_510_000), "EPSG:2263", {}),
    "rotated": (UTM, PLACE, UTM, {"turn": 33}),
}


@pytest.mark.parametrize("side", ["reference", "moving"])
@pytest.mark.parametrize("name", GRIDS)
@pytest.mark.scaled
def test_another_grid_on_either_side(tmp_path, name, side):
    crs, place, other, options = GRIDS[name]
    paths = {}
    for role, transform in {"reference": place, "moving": misplaced(place)}.items():
        path = tmp_path / f"{role}.tif"
        if role == side:
            paths[role] = reprojected(path, ground(), transform, crs, other, **options)
        else:
            paths[role] = write(path, ground(), transform, crs)
    result = register(**paths)
    assert result.verdict == "verified"
    assert result.summary.shift_median == pytest.approx(LENGTH, abs=0.3)
    # The corrected centre, taken back to the first CRS, has moved by the known amount.
    grid = result.grid
    centre = np.array(grid.transform @ (grid.width // 2 + 0.5, grid.height // 2 + 0.5))
    ends = np.stack([centre, centre + result.field.read()[:, grid.height // 2, grid.width // 2]])
    moved = np.diff(rasterio.warp.transform(grid.crs, crs, *ends.T))[:, 0]
    assert moved == pytest.approx([EAST, NORTH], abs=0.3)


def test_a_south_up_grid(tmp_path, reference):
    south_up = misplaced() @ Affine(1, 0, 0, 0, -1, 256)
    assert_corrects(register(reference, write(tmp_path / "m.tif", ground()[::-1], south_up)))


def test_pixel_is_point(tmp_path, reference):
    moving = write(tmp_path / "m.tif", ground(), misplaced(), tags={"AREA_OR_POINT": "Point"})
    assert_corrects(register(reference, moving))


@pytest.mark.parametrize("coarse_side", ["reference", "moving"])
@pytest.mark.parametrize("ratio", [2, 3, 17])
@pytest.mark.scaled
def test_pixel_sizes_that_differ(tmp_path, ratio, coarse_side):
    fine = ground(96 * ratio)
    images = {"reference": (fine, 1), "moving": (fine, 1)}
    images[coarse_side] = block_mean(fine, ratio), ratio
    paths = {
        role: write(tmp_path / f"{role}.tif", pixels, place @ Affine.scale(scale))
        for (role, (pixels, scale)), place in zip(images.items(), (PLACE, misplaced()), strict=True)
    }
    assert_corrects(register(**paths))


def filled(value, dtype, where=COLLAR):
    return np.where(where, value, ground()).astype(dtype)


FILLS = {
    "0": (filled(0, "uint16"), {"nodata": 0}),
    "65535": (filled(65535, "uint16"), {"nodata": 65535}),
    "-9999": (filled(-9999, "int16"), {"nodata": -9999}),
    "lowest float": (filled(-3.4e38, "float32"), {"nodata": -3.4e38}),
    "NaN": (filled(np.nan, "float32"), {}),
    "infinities": (filled(np.where(ROWS % 2, np.inf, -np.inf), "float32"), {}),
    "internal mask": (filled(123, "uint16"), {"mask": ~COLLAR}),
    "alpha": (np.uint16([filled(123, "uint16"), ~COLLAR * 65535]), {"alpha": "yes"}),
    "untagged zeros": (filled(0, "uint16"), {}),
}


@pytest.mark.parametrize("name", FILLS)
@pytest.mark.scaled
def test_fill_is_neither_matched_nor_given_a_displacement_nor_blended(tmp_path, name):
    pixels, profile = FILLS[name]
    moving = write(tmp_path / "m.tif", pixels, misplaced(), **profile)
    result = register(write(tmp_path / "r.tif", pixels, **profile), moving)
    assert_corrects(result)
    assert (holes_in_displacement(result, tmp_path) == COLLAR[4:-4, 4:-4]).all()

    result.warp(moving, tmp_path / "warped.tif", resampling="lanczos")
    warped = read(tmp_path / "warped.tif", masked=True)[0]
    assert ground().min() - 100 < warped.min() < warped.max() < ground().max() + 100
    assert (warped.mask[8:-8, 8:-8] == COLLAR[6:-10, 6:-10]).all()


def test_fill_that_only_the_caller_knows_of(tmp_path, reference):
    moving = write(tmp_path / "m.tif", filled(-999, "int16"), misplaced())
    result = register(reference, Raster(moving, nodata=-999))
    assert_corrects(result)
    assert (holes_in_displacement(result, tmp_path) == COLLAR[4:-4, 4:-4]).all()


@pytest.mark.parametrize("nodata", [0, None])
def test_scan_line_stripes_on_both_sides(tmp_path, nodata):
    reference = write(
        tmp_path / "r.tif", filled(0, "uint16", np.roll(STRIPES, 9, 0)), nodata=nodata
    )
    moving = write(tmp_path / "m.tif", filled(0, "uint16", STRIPES), misplaced(), nodata=nodata)
    assert_corrects(register(reference, moving))


def test_scattered_untagged_holes_are_not_matched(tmp_path):
    holes = np.random.default_rng(0).random((256, 256)) < 0.03
    pixels = np.where(holes, 0, ground() + 8000).astype(np.uint16)
    reference = write(tmp_path / "r.tif", ground())
    result = register(reference, write(tmp_path / "m.tif", pixels, misplaced()))
    assert_corrects(result)
    assert result.verdict == "verified"


VALUES = {
    "8-bit": ((ground() - 700) / 11).astype(np.uint8),
    "offset of 1000": ground().astype(np.uint16) + 1000,
    "decibels": (10 * np.log10(ground() / 1e5)).astype(np.float32),
    "tiny floats": ground() * np.float32(1e-20),
    "float64": ground().astype(np.float64) * 1e9,
    "index through zero": np.round((ground() - 2000) / 1000, 1),
    "clipped at zero": np.maximum(ground() - 1700, 0).astype(np.uint16),
}


@pytest.mark.parametrize("name", VALUES)
@pytest.mark.scaled
def test_any_range_of_values_stays_data(tmp_path, reference, name):
    result = register(reference, write(tmp_path / "m.tif", VALUES[name], misplaced()))
    assert_corrects(result)
    assert not holes_in_displacement(result, tmp_path).any()


def test_unequal_band_counts(tmp_path, reference):
    moving = write(tmp_path / "m.tif", np.stack([ground(seed=1), ground()]), misplaced())
    assert_corrects(register(reference, Raster(moving, band=2)))


@pytest.mark.parametrize(
    ("name", "profile"),
    [
        ("striped.tif", {"blockysize": 1, "compress": "lzw"}),
        ("scene.jp2", {"driver": "JP2OpenJPEG", "reversible": True, "quality": 100}),
        ("scène d'été #2 100%.tif", {}),
    ],
)
def test_file_formats_and_names(tmp_path, reference, name, profile):
    moving = write(tmp_path / name, ground().astype(np.uint16), misplaced(), **profile)
    result = register(reference, str(moving))
    assert_corrects(result)
    result.warp(moving, tmp_path / f"{name}.warped.tif")
    assert read(tmp_path / f"{name}.warped.tif").dtype == np.uint16


@pytest.mark.parametrize("chip_side", ["reference", "moving"])
def test_a_chip_against_a_large_scene(tmp_path, chip_side):
    paths = {}
    for role, place in {"reference": PLACE, "moving": misplaced()}.items():
        pixels = ground(1100)
        if role == chip_side:
            pixels, place = pixels[700:860, 300:460], place @ Affine.translation(300, 700)
        paths[role] = write(tmp_path / f"{role}.tif", pixels, place)
    result = register(**paths)
    assert_corrects(result)
    assert np.isfinite(result.field.read()[0]).sum() == 160 * 160


def test_a_continent_is_read_only_around_the_target(tmp_path):
    layout = {"width": 400_000, "height": 400_000, "count": 1, "dtype": "float32", "crs": UTM}
    storage = {"tiled": True, "blockxsize": 1024, "blockysize": 1024, "sparse_ok": True}
    place = PLACE @ Affine.translation(-200_000, -200_000)
    with rasterio.open(
        tmp_path / "r.tif", "w", transform=place, bigtiff="yes", **layout, **storage
    ) as file:
        file.write(ground(), 1, window=((200_000, 200_256), (200_000, 200_256)))
    pixels_read = []

    class Counting(rasterio.io.DatasetReader):
        def read(self, *bands, window, **options):
            pixels_read.append(window.width * window.height)
            return super().read(*bands, window=window, **options)

    reference = Raster("continent", opener=lambda: Counting(str(tmp_path / "r.tif")))
    moving = write(tmp_path / "m.tif", ground(), misplaced())
    result = register(reference, moving)
    assert_corrects(result)
    assert sum(pixels_read) < 4 * 256**2
    assert result.warp(moving, tmp_path / "w.tif", align_to=result.reference_grid).width < 260


def truncated(path):
    whole = write(path, ground(), tiled=True, blockxsize=64, blockysize=64).read_bytes()
    path.write_bytes(whole[: len(whole) // 2])


GCPS = [GroundControlPoint(r, c, 4e5 + c, 58e5 - r) for r, c in [(0, 0), (0, 99), (99, 0)]]
BROKEN = {
    "does not exist": lambda path: None,
    "could not be opened": lambda path: path.write_text("not a raster"),
    "truncated": truncated,
    "no CRS": lambda path: write(path, ground(), crs=None),
    "no georeferencing": lambda path: write(path, ground(), None, None),
    "ground control points": lambda path: write(path, ground(), None, gcps=GCPS),
    "do not overlap": lambda path: write(path, ground(), PLACE @ Affine.translation(900, 0)),
    "overlap by only 16 by 256": lambda path: write(
        path, ground(), PLACE @ Affine.translation(240, 0)
    ),
    "overlap by only 15 by 256 .* needs 16 a side": lambda path: write(
        path, ground(), PLACE @ Affine.translation(241, 0)
    ),
    "complex": lambda path: write(path, ground().astype(np.complex64)),
    "limit is 512": lambda path: write(path, np.ones((513, 4, 4), np.uint8)),
}


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
@pytest.mark.parametrize("cause", BROKEN)
def test_a_faulty_raster_is_named_with_its_fault(tmp_path, reference, cause):
    BROKEN[cause](tmp_path / "faulty.tif")
    with pytest.raises(InputError, match=rf"faulty\.tif.*{cause}"):
        register(reference, tmp_path / "faulty.tif")


def test_a_missing_band_lists_those_there_are(reference):
    with pytest.raises(InputError, match=r"reference\.tif has no band 3: its only band is 1"):
        register(reference, Raster(reference, band=3))


def test_too_many_pixels_are_refused_before_any_is_read(tmp_path, reference):
    layout = {"width": 200_000, "height": 100_000, "count": 1, "dtype": "uint8", "crs": UTM}
    storage = {"tiled": True, "blockxsize": 4096, "blockysize": 4096, "sparse_ok": True}
    rasterio.open(tmp_path / "vast.tif", "w", transform=PLACE, **layout, **storage).close()
    with pytest.raises(InputError, match=r"vast\.tif.*limit.*Give a bbox"):
        register(reference, tmp_path / "vast.tif")


def test_a_failed_read_opens_the_raster_again_and_hides_the_signature(tmp_path, reference):
    truncated(tmp_path / "expired.tif")
    fresh = write(tmp_path / "fresh.tif", ground())
    handles = iter([tmp_path / "expired.tif", fresh])
    renewed = Raster("https://host/a.tif?sig=secret", opener=lambda: rasterio.open(next(handles)))
    assert register(reference, renewed).verdict == "verified"

    broken = Raster(renewed.href, opener=lambda: rasterio.open(tmp_path / "expired.tif"))
    with pytest.raises(ReadError, match=r"^https://host/a\.tif could not be read"):
        register(reference, broken)
