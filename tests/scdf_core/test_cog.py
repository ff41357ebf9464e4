import logging
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import rasterio
import tifffile
from affine import Affine
from rio_cogeo.cogeo import cog_validate

from scdf_core.geometry.grid import Box
from scdf_core.raster import cog, cog_tiles
from scdf_core.raster.cog import cog_writer
from tests.support.fields import grid
from tests.support.scenes import read

DTYPES = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]
DTYPES += ["float32", "float64"]


@pytest.fixture
def small_tiles(monkeypatch):
    """So that small rasters have many tiles and overviews."""
    monkeypatch.setattr(cog_tiles, "TILE", 128)


def written(path, pixels, nodata=None, overviews="nearest", mask=None):
    count, height, width = pixels.shape
    layout = count, pixels.dtype.name, nodata, overviews
    with cog_writer(path, grid(width, height), *layout, has_mask=mask is not None) as out:
        out.write(pixels, mask=mask)
    assert cog_validate(path, strict=True, quiet=True)[0]
    return path


def overview(path, level):
    with rasterio.open(path, overview_level=level) as file:
        return file.read(masked=True)


def any_bits(seed, shape, dtype):
    size = np.prod(shape) * np.dtype(dtype).itemsize
    return np.frombuffer(np.random.default_rng(seed).bytes(size), dtype).reshape(shape)


@pytest.mark.usefixtures("small_tiles")
@pytest.mark.parametrize(("seed", "dtype"), list(enumerate(DTYPES)))
def test_gdal_reads_back_every_bit(tmp_path, seed, dtype):
    for shape in [(1, 1, 1), (2, 129, 300), (5, 257, 3)]:
        pixels = any_bits(seed, shape, dtype)
        path = written(tmp_path / "a.tif", pixels)
        assert read(path).tobytes() == pixels.tobytes()
    assert overview(path, 1).data.tobytes() == pixels[:, ::4, ::4].tobytes()


@pytest.mark.usefixtures("small_tiles")
@pytest.mark.parametrize("is_big", [False, True])
def test_tiles_and_masks_lie_as_gdal_s_header_promises(tmp_path, monkeypatch, is_big):
    pixels, mask = any_bits(0, (3, 200, 301), "uint8"), any_bits(1, (200, 301), "uint8") > 99
    if is_big:
        monkeypatch.setattr(cog, "_MOST_CLASSIC_BYTES", 100_000)
    path = written(tmp_path / "a.tif", pixels, mask=mask)
    with rasterio.open(path) as file:
        assert file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert np.array_equal(file.read_masks(1) > 0, mask)
        assert np.array_equal(file.read(), pixels)
    assert np.array_equal(~overview(path, 0).mask[0], mask[::2, ::2])

    content, tiles = path.read_bytes(), []
    with tifffile.TiffFile(path) as tiff:
        assert tiff.is_bigtiff == is_big
        for page in tiff.pages:
            spans = enumerate(zip(page.dataoffsets, page.databytecounts, strict=True))
            tiles += [(page.imagewidth, at, page.is_mask, *span) for at, span in spans]
    end = min(tiles)[3] - 4
    for *_, start, length in sorted(tiles):
        assert content[end:start] == length.to_bytes(4, "little")
        end = start + length + 4
        assert content[end - 8 : end - 4] == content[end - 4 : end]
    assert end == len(content)


@pytest.mark.usefixtures("small_tiles")
@pytest.mark.parametrize("side", [37, 128, 256])
def test_neither_blocks_nor_their_order_nor_threads_change_a_byte(tmp_path, side):
    pixels, place = any_bits(0, (2, 395, 530), "uint16") % 50, grid(530, 395)
    boxes = list(place.box.tiles(side))
    np.random.default_rng(side).shuffle(boxes)
    with (
        cog_writer(tmp_path / "b.tif", place, 2, "uint16", 0, "average") as out,
        ThreadPoolExecutor(3) as pool,
    ):
        list(pool.map(lambda box: out.write(pixels[(..., *box.slices)], box), boxes))
    whole = written(tmp_path / "a.tif", pixels, 0, "average")
    assert (tmp_path / "b.tif").read_bytes() == whole.read_bytes()


@pytest.mark.usefixtures("small_tiles")
@pytest.mark.parametrize("nodata", [None, 7])
def test_what_is_never_written_is_not_data_on_any_level(tmp_path, nodata):
    path, box = tmp_path / "a.tif", Box(200, 260, 300, 300)
    mask = np.ones(box.shape, bool) if nodata is None else None
    with cog_writer(path, grid(640), 1, "int16", nodata, "average", has_mask=not nodata) as out:
        out.write(np.full(box.shape, 50), box, mask)
    assert read(path, masked=True).compressed().tolist() == [50] * box.area
    assert overview(path, 1).compressed().tolist() == [50] * (box.area // 16)
    assert cog_validate(path, strict=True, quiet=True)[0]


@pytest.mark.parametrize("width", [2048, 2049, 2051])
def test_overviews_stay_on_their_ground_whatever_the_size(tmp_path, width):
    ramp = np.tile(np.arange(width, dtype="float32") + 0.5, (1, 9, 1))
    for pixels, along in ((ramp, np.s_[0, 0]), (ramp.transpose(0, 2, 1), np.s_[0, :, 0])):
        coarse = overview(written(tmp_path / "a.tif", pixels, np.nan, "average"), 1).data[along]
        step = width / len(coarse)
        error = np.abs(coarse / step - np.arange(len(coarse)) - 0.5)
        assert np.quantile(error, 0.98) < 0.01
        assert error.max() < 0.4  # at the edge of a tile


@pytest.mark.usefixtures("small_tiles")
def test_means_leave_out_nodata_and_never_become_it(tmp_path):
    cells = [[[0, 0], [0, 0]], [[0, 8], [0, 0]], [[-1, 1], [1, -1]], [[1, 2], [4, 5]]]
    pixels = np.tile(np.hstack(cells), (1, 1, 20)).astype("int16")
    means = overview(written(tmp_path / "a.tif", pixels, 0, "average"), 0)
    assert means.data[0, 0, :4].tolist() == [0, 8, 1, 3]


def test_very_many_bands_get_smaller_tiles(tmp_path):
    pixels = any_bits(0, (70, 3, 300), "uint8").astype("float32")
    with rasterio.open(written(tmp_path / "a.tif", pixels)) as file:
        assert file.block_shapes[0] == (128, 128)
        assert np.array_equal(file.read(), pixels)


@pytest.mark.parametrize(
    "crs", ["EPSG:4326", "EPSG:2263", "ESRI:54009", "IAU_2015:49900", "+proj=laea +lat_0=3 +R=9e6"]
)
def test_georeferencing_and_nodata_are_what_gdal_itself_writes(tmp_path, caplog, crs):
    place, lowest = grid(600, 2, Affine(2, 0.3, 10, 0.2, -2, 40), crs), np.finfo("float32").min
    with caplog.at_level(logging.WARNING), cog_writer(tmp_path / "a.tif", place, 1, "f4", lowest):
        pass
    assert not caplog.records
    profile = {"crs": place.crs, "transform": place.transform, "dtype": "float32", "nodata": lowest}
    rasterio.open(tmp_path / "b.tif", "w", "GTiff", 600, 2, 1, **profile).close()
    with rasterio.open(tmp_path / "a.tif") as ours, rasterio.open(tmp_path / "b.tif") as theirs:
        assert ours.meta == theirs.meta


def test_nothing_uncompressed_touches_the_disk_and_a_failure_leaves_nothing(tmp_path):
    with pytest.raises(KeyError), cog_writer(tmp_path / "a.tif", grid(1024), 1, "f8", None) as out:
        out.write(np.ones((1024, 1024)))
        assert sum(path.stat().st_size for path in tmp_path.rglob("*")) < 200_000
        raise KeyError
    assert not list(tmp_path.iterdir())
