"""Images in memory go in, and the same kind of image comes out."""

import doctest
import pickle
import re
from base64 import b64decode

import cv2
import numpy as np
import odc.geo.xr
import pytest
import rioxarray
import xarray
from affine import Affine
from hypothesis import given, settings
from hypothesis import strategies as st
from odc.geo.geobox import GeoBox
from rasterio.windows import Window

import scdf_core
from scdf_core import InputError, Raster, RasterMask, register
from scdf_core.raster import warp as warp_module
from tests.support.fields import field_of, grid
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

IMAGE = ground().astype("uint16")
INNER = np.s_[..., 8:-8, 8:-8]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    stack = np.stack([IMAGE, np.where(IMAGE > 2000, 9, 4).astype("uint16")])
    names = ["red", "SCL"]
    return write(folder / "r.tif", IMAGE), write(
        folder / "m.tif", stack, misplaced(), names=names, nodata=0
    )


@pytest.fixture(scope="module")
def result(files):
    return register(*files)


def by_odc(pixels, transform):
    return odc.geo.xr.wrap_xr(pixels, GeoBox(pixels.shape, transform, UTM))


KINDS = {
    "from_array": lambda files: [
        Raster.from_array(IMAGE, place, UTM) for place in (PLACE, misplaced())
    ],
    "rioxarray": lambda files: [rioxarray.open_rasterio(path) for path in files],
    "dask": lambda files: [rioxarray.open_rasterio(path, chunks=100) for path in files],
    "odc-geo": lambda files: [by_odc(IMAGE, place) for place in (PLACE, misplaced())],
    "file and array": lambda files: [files[0], by_odc(IMAGE, misplaced()).T],
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.scaled
def test_an_image_in_memory_gives_the_field_of_its_file(files, result, kind):
    assert np.array_equal(register(*KINDS[kind](files)).field.read(), result.field.read())


def test_bare_arrays_are_registered_in_pixels_and_left_as_they_were():
    reference, moving = ground()[:200, :220], ground()[3:213, 5:225].copy()
    moving.flags.writeable = False
    result = register(reference, moving)
    assert np.nanmedian(result.field.read(), axis=(1, 2)) == pytest.approx([5, 3], abs=0.01)
    warped = result.warp(moving)
    assert type(warped) is np.ndarray and warped.shape == moving.shape
    assert (warped[3:200, 5:] == reference[3:, 5:]).all() and np.isnan(warped[:3]).all()
    assert result.check(warped).remaining_offset < 0.01


@pytest.mark.parametrize("dtype", ["bool", "float16", ">i2", "uint8", "float64"])
@pytest.mark.parametrize("layout", ["plane", "stack", "channels last"])
def test_an_array_keeps_its_type_and_its_layout(dtype, layout):
    plane = (IMAGE % 100).astype(dtype)
    image = {
        "plane": plane,
        "stack": np.stack([plane] * 2),
        "channels last": np.dstack([plane] * 3),
    }
    warped = field_of((2, 1)).warp(image[layout])
    assert (warped.dtype, warped.shape) == (image[layout].dtype, image[layout].shape)
    first = {"plane": warped, "stack": warped[0], "channels last": warped[..., 0]}[layout]
    assert (first[1:, 2:] == plane[:-1, :-2]).all()


def test_a_masked_array_gets_a_mask_and_its_holes_are_not_blended():
    holes = np.zeros(IMAGE.shape, bool)
    holes[100:120, 100:120] = True
    image = np.ma.array(np.where(holes, 60_000, IMAGE), mask=holes)
    warped = field_of((2.4, 1.3)).warp(image, resampling="auto")
    assert warped.mask[0].all() and warped.mask[101:121, 102:122].all()
    assert warped.mask[INNER].sum() == 400 and warped.max() < IMAGE.max() + 100


def test_a_raster_in_memory_comes_back_with_its_grid(tmp_path, files, result):
    options = {"resampling": "auto", "extent": "full"}
    written = result.warp(files[1], tmp_path / "w.tif", **options)
    warped = result.warp(Raster.from_array(read(files[1]), misplaced(), UTM, 0), **options)
    assert (warped.grid, warped.nodata) == (written, 0)
    assert (warped.read().data == read(tmp_path / "w.tif")).all()
    result.warp(warped, tmp_path / "again.tif")
    assert read(tmp_path / "again.tif").shape[0] == 2


@pytest.mark.parametrize("options", [{}, {"extent": "full"}, {"resampling": "none"}], ids=str)
def test_a_data_array_comes_back_placed_for_both_libraries(tmp_path, files, result, options):
    options = {"resampling": "cubic"} | options
    image = rioxarray.open_rasterio(files[1]).assign_attrs(sensor="MSI").rename("scene")
    written, warped = (
        result.warp(files[1], tmp_path / "w.tif", **options),
        result.warp(image, **options),
    )
    assert (warped.name, warped.dims, warped.sensor, warped.dtype) == (
        "scene",
        image.dims,
        "MSI",
        "uint16",
    )
    assert (warped.values == read(tmp_path / "w.tif")).all() and list(warped.band) == [1, 2]
    assert set(np.unique(warped[1])) <= {0, 4, 9}
    for transform in (warped.rio.transform(), warped.odc.geobox.transform):
        assert transform[:6] == pytest.approx(written.transform[:6])
    assert (warped.rio.crs, warped.odc.crs.epsg, warped.rio.nodata) == (written.crs, 32633, 0)


def test_a_cube_is_warped_onto_a_reference_in_another_crs(tmp_path):
    reference = rioxarray.open_rasterio(reprojected(tmp_path / "r.tif", ground(), PLACE, UTM, 4326))
    date = by_odc(ground(), misplaced())
    cube = xarray.concat([date, date + 5], xarray.Variable("time", [1, 2])).transpose(
        "x", "time", "y"
    )
    result = register(reference, cube.isel(time=0))
    warped = result.warp(cube, resampling="auto", align_to=result.reference_grid)
    assert warped.dims == cube.dims and warped.odc.crs.epsg == 4326
    errors = warped.transpose("time", "y", "x").values - reference.values
    assert np.nanmedian(errors, axis=(1, 2)) == pytest.approx([0, 5], abs=0.5)
    assert np.nanmedian(np.abs(errors[0])) < 8


def test_a_slice_is_placed_by_its_coordinates_and_holes_get_a_spare_value(result):
    classes = by_odc((IMAGE % 3).astype("uint8"), misplaced())[40:200, 60:220]
    warped = result.warp(classes)
    assert warped.odc.geobox == classes.odc.geobox and warped.nodata == 255
    assert (warped.values[2:, 2:] == classes.values[:-2, :-2]).all() and (warped[0] == 255).all()


@pytest.mark.parametrize(
    ("image", "words"),
    [
        (lambda: IMAGE, "moving image of 256 by 256 pixels has no georeferencing"),
        (lambda: IMAGE[None, None], r"not \(1, 1, 256, 256\)"),
        (lambda: IMAGE.astype(str), "holds numbers"),
        (lambda: xarray.DataArray(IMAGE, dims=("y", "x")), "has no CRS"),
        (lambda: by_odc(IMAGE, PLACE).isel(x=[0, 1, 2, 9, 10]), "no regular x and y"),
        (lambda: by_odc(IMAGE, PLACE).to_dataset(name="red"), "one of its variables"),
        (lambda: Raster.from_array(IMAGE, PLACE.to_gdal(), UTM), "Affine.from_gdal"),
        (lambda: Raster.from_array(IMAGE, PLACE, None), "None is not a CRS"),
    ],
)
def test_what_is_not_a_placed_image_is_named(files, image, words):
    with pytest.raises(InputError, match=words):
        register(files[0], image())


def test_an_array_can_be_the_mask_of_an_array():
    moving = np.where(np.arange(256) < 128, np.roll(IMAGE, 7, 0), IMAGE)
    cloud = RasterMask(Raster.of(np.tile(np.arange(256) < 136, (256, 1))))
    result = register(IMAGE, Raster.of(moving, masks=(cloud,)))
    assert np.abs(result.field.read()).max() < 0.05


@settings(max_examples=25)
@given(
    st.sampled_from(["nearest", "auto", "none"]),
    st.sampled_from([1, 2, 6]),
    st.sampled_from([0, None]),
    st.tuples(*[st.integers(0, 60)] * 2, *[st.integers(1, 60)] * 2),
)
@pytest.mark.scaled
def test_any_window_of_a_view_is_that_of_the_file(
    tmp_path_factory, resampling, count, nodata, place
):
    folder, field = tmp_path_factory.mktemp("view"), field_of((-3.4, 2.3), grid(120), turn=0.02)
    source = write(folder / "m.tif", [IMAGE[:120, :120] + n for n in range(count)], nodata=nodata)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(warp_module, "BLOCK", 64)
        written = field.warp(source, folder / "w.tif", resampling=resampling, extent="full")
        view = pickle.loads(pickle.dumps(field.view(source, resampling=resampling, extent="full")))
        found = view.read(Window(*place), [count, 1])
    wanted = read(folder / "w.tif", indexes=[count, 1], window=Window(*place), masked=True)
    assert view.grid == written and (found.data == wanted.data).all()
    assert (found.mask == np.ma.getmaskarray(wanted)).all()


def test_a_mosaic_of_tiles_in_several_crss_is_one_reference(tmp_path):
    whole, south = ground(384), PLACE @ Affine.translation(0, 180)
    cloudy = whole[:200, :220].copy()
    cloudy[:, 190:] = 5000
    cloud = RasterMask(Raster.from_array(cloudy == 5000, PLACE, UTM))
    tiles = [
        Raster(write(tmp_path / "a.tif", cloudy), masks=(cloud,)),
        Raster.from_array(whole[:200, 180:], PLACE @ Affine.translation(180, 0), UTM),
        reprojected(tmp_path / "c.tif", whole[180:], south, UTM, "EPSG:32632", stretch=(0.4, 0.4)),
    ]
    mosaic = Raster.mosaic(tiles)
    result = register(mosaic, Raster.from_array(whole, misplaced(), UTM))
    assert result.summary.supported_fraction > 0.98
    assert np.nanmax(np.abs(result.field.read() - np.reshape([EAST, NORTH], (2, 1, 1)))) < 1
    left, top = (round(n) for n in ~result.reference_grid.transform @ (PLACE.c, PLACE.f))
    shown = mosaic.read()[0, top:, left:]
    assert (shown[:200, :384] == whole[:200]).all()
    assert np.abs(shown[210:370, 9:370] - whole[210:370, 9:370]).mean() < 15


def test_a_result_shows_its_figures_and_its_field(result):
    assert re.fullmatch(r"<Registration verified: median shift 28 m, .*supported>", repr(result))
    page = result._repr_html_()
    assert "<td>verified</td>" in page and "+23 m, -16 m" in page
    pictures = [b64decode(data) for data in re.findall(r'base64,([^"]+)', page)]
    shift, confidence = (cv2.imdecode(np.frombuffer(p, "u1"), cv2.IMREAD_COLOR) for p in pictures)
    assert shift.shape == confidence.shape == (280, 280, 3)
    assert np.median(confidence[..., 2]) > 200 and (shift == 0).all(axis=-1).any()


@pytest.mark.parametrize("documented", [register, Raster.from_array])
def test_the_docstrings_examples_run(documented):
    names = {"np": np, "Affine": Affine, **vars(scdf_core)}
    (example,) = doctest.DocTestFinder().find(documented, globs=names)
    assert doctest.DocTestRunner().run(example)[0] == 0 < len(example.examples)
