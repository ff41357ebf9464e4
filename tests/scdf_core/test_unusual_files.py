import numpy as np
import pytest
import rasterio
from affine import Affine
from rasterio.io import DatasetReader
from rasterio.warp import transform
from rio_cogeo.cogeo import cog_validate

from scdf_core import InputError, Raster
from scdf_core.geometry.grid import Box
from scdf_core.local_means import local_mean
from scdf_core.pixels import band_groups
from scdf_core.raster.cog import cog_writer
from tests.support.fields import field_of, grid
from tests.support.scenes import PLACE, UTM, read

ROTATED_POLE = "+proj=ob_tran +o_proj=longlat +o_lat_p=39 +o_lon_p=0 +lon_0=18 +datum=WGS84"
PIXELS = np.random.default_rng(0).integers(10, 900, (130, 40, 48), "uint16")


def saved(path, pixels, **options):
    place = {"crs": UTM, "transform": PLACE, "dtype": pixels.dtype}
    with rasterio.open(path, "w", "GTiff", *pixels.shape[::-1], **place, **options) as file:
        file.write(pixels)
    return path


@pytest.mark.parametrize("pixel", ["Area", "Point"])
@pytest.mark.parametrize("crs", [ROTATED_POLE, "+proj=eqearth +lon_0=11", "+proj=healpix"])
def test_a_crs_that_geotiff_has_no_keys_for_is_kept_in_the_file(tmp_path, crs, pixel):
    path, place = tmp_path / "a.tif", grid(600, 2, Affine(0.25, 0, 1, 0, -0.25, 2), crs)
    with cog_writer(path, place, 1, "uint8", 0) as out:
        out.header.update_tags(AREA_OR_POINT=pixel)
    with rasterio.open(path) as file:
        assert file.transform == place.transform
        assert np.allclose(transform(file.crs, place.crs, [9], [7]), [[9], [7]])
        assert file.tags()["AREA_OR_POINT"] == pixel
    assert list(tmp_path.iterdir()) == [path]
    assert cog_validate(path, strict=True, quiet=True)[0]


def test_a_crs_that_cannot_be_kept_is_refused_before_any_work(tmp_path):
    wkt = grid(crs="+proj=healpix").crs.to_wkt(version="WKT2_2019")
    for crs in (wkt.replace("unknown", "long " * 600, 1), "+proj=healpix +units=km"):
        place = grid(transform=Affine(1, 0, 9, 0, -1, 9), crs=crs)
        with pytest.raises(InputError, match="cannot hold"):
            cog_writer(tmp_path / "a.tif", place, 1, "uint8", 0).__enter__()


@pytest.mark.parametrize("resampling", ["cubic", "none"])
@pytest.mark.parametrize(
    ("dtype", "nodata"),
    [("int64", -(2**63)), ("int64", 2 - 2**63), ("int64", 10**17), ("uint64", 2**64 - 1)],
)
def test_long_integers_keep_their_holes_through_two_warps(tmp_path, dtype, nodata, resampling):
    pixels = PIXELS[0].astype(dtype)
    pixels[9:20, 9:20] = nodata
    source = Raster.from_array(pixels, transform=PLACE, crs=UTM, nodata=nodata)
    for path in (tmp_path / "a.tif", tmp_path / "b.tif"):
        field_of((0, 0), grid(48, 40)).warp(source, path, resampling=resampling)
        assert np.array_equal(read(path, masked=True).mask[0], pixels == nodata)
        source = path


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("resampling", ["cubic", "none"])
@pytest.mark.parametrize("nodata", [3.4028235e38, -1.7976931348623157e308])
def test_nodata_at_or_past_the_limit_of_a_float_is_no_fault(tmp_path, nodata, resampling):
    source = Raster.from_array(PIXELS[0].astype("float32"), transform=PLACE, crs=UTM, nodata=nodata)
    field_of((0, 0), grid(48, 40)).warp(source, tmp_path / "a.tif", resampling=resampling)
    with rasterio.open(tmp_path / "a.tif") as file:
        assert file.nodata == pytest.approx(nodata if nodata > 0 else np.nan, nan_ok=True)
        assert np.allclose(file.read(1), PIXELS[0], atol=0.1)


def test_a_hyperspectral_file_is_not_decoded_once_for_each_band(tmp_path):
    path, reads = saved(tmp_path / "a.tif", PIXELS), []

    class Counted(DatasetReader):
        def read(self, *bands, **options):
            reads.append(bands)
            return super().read(*bands, **options)

    assert np.array_equal(Raster(path, opener=lambda: Counted(path)).read(), PIXELS)
    assert len(reads) == 2


def test_bands_read_in_any_order_are_right_and_few_are_held(tmp_path, monkeypatch):
    monkeypatch.setattr(band_groups, "_HELD_BYTES", 5000)
    boxes = [Box(0, 0, 9, 9), Box(5, 5, 30, 20), Box(1, 2, 3, 4)]
    random, groups, band = np.random.default_rng(1), band_groups.BandGroups(), 1
    with rasterio.open(saved(tmp_path / "a.tif", PIXELS[:20])) as file:
        for _ in range(400):
            band = (band + random.choice([-1, 0, 7], p=[0.7, 0.28, 0.02])) % 20 + 1
            box = boxes[random.integers(3)]
            values = groups.read(file, int(band), box)
            assert np.array_equal(values, PIXELS[band - 1][box.slices])
            values[:] = 0
            held = (groups._earlier | groups._latest).values()
            assert sum(part.nbytes for bands in held for part in bands.values()) <= 2 * 5000


def test_a_mean_of_no_rows_reads_nothing():
    assert local_mean(np.empty((0, 10**7), "float32"), None, 3).shape == (0, 10**7)
