"""No value is spoilt: classes stay classes, fill is never blended, and metadata is kept."""

import numpy as np
import pytest
import rasterio
from rasterio.enums import ColorInterp
from rio_cogeo import cog_validate
from scipy import ndimage

from scdf_core import InputError, register
from scdf_core.raster import band_sample
from tests.support.fields import field_of, grid
from tests.support.scenes import EAST, NORTH, PLACE, UTM, ground, misplaced, read, write

FIELD = field_of((2.4, 1.3))
ROWS, COLUMNS = np.indices((256, 256))
INNER = np.s_[8:-8, 8:-8]
IMAGE = ground().astype("uint16")
# Down to 1, so that zero does not stand apart from it.
DARK = np.clip((ground() - 1300) / 6, 1, 250).astype("uint8")
PATCHES = ndimage.zoom(np.random.default_rng(0).integers(0, 40, (32, 32)), 8, order=0)
COLLAR = np.hypot(ROWS - 128, COLUMNS - 128) > 110 + 9 * np.sin(
    np.arctan2(ROWS - 128, COLUMNS - 128) * 5
)
GAPS = (ROWS + COLUMNS // 6) % 30 < 1 + COLUMNS // 60
HOLES = np.random.default_rng(0).random((256, 256)) < 0.02


def warped(folder, pixels, resampling="auto", options=None, **profile):
    source = write(folder / "in.tif", pixels, **profile)
    FIELD.warp(source, folder / "out.tif", resampling=resampling, **(options or {}))
    return read(folder / "out.tif", masked=True)


def moved(pixels):
    """As nearest moves it."""
    return np.roll(pixels, (1, 2), axis=(-2, -1))


def levels(count):
    """Smooth ground, quantised."""
    smooth = ndimage.gaussian_filter(ground(), 2)
    return np.rint((smooth - smooth.min()) / np.ptp(smooth) * (count - 1)).astype("uint8")


CLASSES = {
    "named SCL": ("SCL", PATCHES * 7 + ROWS % 3),
    "two classes": (None, np.where(ground() > 2000, 9, 4)),
    "forty classes": (None, PATCHES * 10),
    "bit flags": (None, np.array([21824, 21952, 22280, 23888, 54596])[PATCHES % 5]),
    "sixteen consecutive codes": (None, PATCHES % 16 + 101),
    "unnamed SCL whose like classes touch": (None, levels(10) + 2),
    "two common codes among others": (None, np.where(PATCHES < 15, PATCHES, levels(2) + 4) + 1),
}


@pytest.mark.parametrize("resampling", ["auto", "cubic"])
@pytest.mark.parametrize("kind", CLASSES)
@pytest.mark.scaled
def test_a_class_band_in_a_stack_stays_classes(tmp_path, kind, resampling):
    name, classes = CLASSES[kind]
    stack = warped(tmp_path, np.uint16([IMAGE, classes]), resampling, names=[None, name])
    assert (stack[1] == moved(classes))[INNER].all()
    truth = ndimage.shift(IMAGE.astype(float), (1.3, 2.4), order=5)
    assert (
        np.abs(stack[0] - truth)[INNER].mean()
        < 10
        < 30
        < np.abs(moved(IMAGE) - truth)[INNER].mean()
    )


MEASUREMENTS = {
    "low contrast": (ground() / 80).astype("uint8"),
    "coarse band on a fine grid": DARK[::4, ::4].repeat(4, 0).repeat(4, 1),
    "thermal band of 16 levels": levels(16) + 131,
    "thermal band in a collar": (levels(12) + 131) * ~COLLAR,
    "index": (ground() - 2000) / 1000,
}


@pytest.mark.parametrize("kind", MEASUREMENTS)
def test_auto_is_cubic_for_a_measurement(tmp_path, kind):
    pixels = MEASUREMENTS[kind]
    assert (warped(tmp_path, pixels) == warped(tmp_path, pixels, "cubic")).all()
    assert (warped(tmp_path, pixels)[0] != moved(pixels))[INNER].mean() > 0.03


def test_each_band_can_be_given_its_resampling(tmp_path):
    stack = warped(tmp_path, [IMAGE, IMAGE], ["nearest", "cubic"])
    assert [(band == moved(IMAGE))[INNER].all() for band in stack] == [True, False]
    assert (warped(tmp_path, [IMAGE, IMAGE], ["nearest"]) == stack).all()
    with pytest.raises(InputError, match="no resampling 'none'"):
        warped(tmp_path, [IMAGE, IMAGE], ["cubic", "none"])


FILLS = {
    "-9999 collar": (IMAGE.astype("int16"), -9999, COLLAR),
    "-9999 in floats": (ground() / 1e4, -9999, COLLAR | HOLES),
    "-32768 holes": (IMAGE.astype("int16"), -32768, HOLES),
    "65535 collar": (IMAGE, 65535, COLLAR),
    "zero scan gaps": (IMAGE, 0, GAPS),
    "zero dropouts": (IMAGE, 0, HOLES),
    "zero gaps in dark bytes": (DARK, 0, GAPS & (COLUMNS > 60) & (abs(ROWS - 128) < 118)),
    "zero gaps in an index": ((ground() - 2000) / 1000, 0, GAPS & (abs(ROWS - 128) < 118)),
    "white border": (DARK, 255, COLLAR),
    "MODIS fill": (IMAGE.astype("int16"), -28672, COLLAR),
    "the largest uint32": (IMAGE.astype("uint32"), 2**32 - 1, COLLAR),
    "-1 holes": (IMAGE.astype("int16"), -1, HOLES),
    "-1 collar by dark ground": (DARK.astype("int16") - 1, -1, COLLAR),
    "-1000 collar": (IMAGE.astype("int16"), -1000, COLLAR),
    "-0.2 collar": (ground() / 1e4, -0.2, COLLAR),
    "-0.2 scan gaps": (ground() / 1e4, -0.2, GAPS),
    "-1 around a ratio": ((ground() - 2000) / 2500, -1, COLLAR),
    "9999 holes": (IMAGE, 9999, HOLES),
    "5000 collar": (IMAGE, 5000, COLLAR),
    "-9999.9 in floats": ((ground() - 2000).astype("float32"), -9999.9, COLLAR | HOLES),
    "1e20 in one hole": (ground(), 1e20, (abs(ROWS - 58) < 3) & (abs(COLUMNS - 58) < 3)),
}


@pytest.mark.parametrize("sampled", [False, True])
@pytest.mark.parametrize("kind", FILLS)
@pytest.mark.scaled
def test_undeclared_fill_is_treated_as_if_it_were_declared(tmp_path, monkeypatch, kind, sampled):
    if sampled:
        monkeypatch.setattr(band_sample, "_WHOLE_PIXELS", 1000)
        monkeypatch.setattr(band_sample, "_WINDOW", 48)
    image, fill, where = FILLS[kind]
    where = ndimage.binary_opening(where, np.ones((2, 4))) if "dark" in kind else where
    where = ndimage.binary_opening(where, np.ones((1, 7))) if "index" in kind else where
    pixels = np.where(where, fill, image).astype(image.dtype)
    found, wanted = warped(tmp_path, pixels)[0], warped(tmp_path, pixels, nodata=fill)[0]
    assert (found.mask == wanted.mask).all() and (found.mask == moved(where))[INNER].all()
    assert np.abs(found.astype(float) - wanted).max() <= (image.dtype == "uint8")
    under_mask = found.data[found.mask]
    assert (under_mask == fill).all() or np.isnan(under_mask).all()


SHORE = COLUMNS - 150 + 35 * np.sin(ROWS / 14)
TRUE_VALUES = {
    "black shadows": np.maximum(ground() - 1750, 0).astype("uint16"),
    "saturated cloud": np.minimum((ground() - 900) / 5.5, 255).astype("uint8"),
    "an index cut off at a threshold": np.where(ground() > 1750, ground() / 3000, 0),
    "a black sea": np.maximum(ground() - 1200 - 40 * np.maximum(SHORE, 0), 0).astype("uint16"),
    "a clipped sea": np.maximum(ground() - 40 * np.maximum(SHORE, 0), 1200).astype("uint16"),
    "cloud saturated in 12 bits": np.minimum(ground() * 1.8, 4095).astype("uint16"),
    "an island in a flat sea": np.maximum(
        ground() / 20 - np.hypot(ROWS - 128, COLUMNS - 128) * 2 + 80, -28.5
    ),
    "a lake below cliffs": np.where(SHORE > 0, 372, ground()),
    "an index clipped to -1 here and there": np.where(HOLES, -1, ground() / 4000),
    "a scaled index clipped likewise": np.where(HOLES, -10000, IMAGE.astype("int16")),
    "a mask with no cloud": np.zeros((256, 256), "uint8"),
    "depths through -999": ((ground() - 2400) * 3).astype("int16"),
}


@pytest.mark.parametrize("kind", TRUE_VALUES)
def test_a_true_value_is_not_taken_for_fill(tmp_path, kind):
    assert not np.ma.getmaskarray(warped(tmp_path, TRUE_VALUES[kind]))[0][INNER].any()


def test_a_second_fill_is_found_beside_the_declared_one(tmp_path):
    pixels = np.where(COLLAR, np.nan, np.where(HOLES, -9999.9, ground())).astype("float32")
    found = warped(tmp_path, pixels, nodata=np.nan)[0]
    assert (found.mask == moved(COLLAR | HOLES))[INNER].all() and found.min() > IMAGE.min() - 99


def test_matching_finds_fill_of_any_value(tmp_path):
    moving = write(tmp_path / "m.tif", np.where(COLLAR | GAPS, 1e20, ground()), misplaced())
    summary = register(write(tmp_path / "r.tif", IMAGE), moving).summary
    assert (summary.shift_east, summary.shift_north) == pytest.approx((EAST, NORTH), abs=0.5)


def test_a_white_roof_is_not_part_of_a_white_border(tmp_path):
    pixels = np.where(COLLAR, 255, DARK).astype("uint8")
    pixels[120:130, 120:130] = 255
    assert (warped(tmp_path, pixels)[0].mask == moved(COLLAR))[INNER].all()


def test_a_collar_is_masked_although_a_class_band_cannot_show_it(tmp_path):
    stack = warped(tmp_path, np.uint16([IMAGE, PATCHES % 3]) * ~COLLAR)
    assert (stack.mask == moved(COLLAR))[(slice(None), *INNER)].all()
    assert (stack.data[1] == moved(PATCHES % 3 * ~COLLAR))[INNER].all()


def test_scan_gaps_that_differ_by_band_are_each_band_s_own(tmp_path):
    gaps = np.stack([GAPS, np.roll(GAPS, 4, axis=0)])
    stack = warped(tmp_path, IMAGE * ~gaps)
    assert (stack.mask == moved(gaps))[(slice(None), *INNER)].all()
    assert stack.min() > IMAGE.min() - 50


def test_near_infrared_that_is_marked_as_alpha_hides_nothing(tmp_path):
    infrared = np.where(DARK < 80, 0, DARK)
    stack = warped(
        tmp_path, [DARK, DARK, DARK, infrared], "nearest", photometric="rgb", alpha="yes"
    )
    assert not stack.mask[(slice(None), *INNER)].any()
    assert (stack.data == moved(np.stack([DARK, DARK, DARK, infrared])))[:, 8:, 8:].all()
    with rasterio.open(tmp_path / "out.tif") as file:
        assert ColorInterp.alpha not in file.colorinterp


def stack_of(folder, *bands):
    """A VRT, since a GeoTIFF cannot give each band a nodata value."""
    kinds, xml = {"uint8": "Byte", "uint16": "UInt16", "float32": "Float32"}, ""
    for number, (pixels, nodata) in enumerate(bands, 1):
        path = write(folder / f"{number}.tif", pixels)
        xml += f'<VRTRasterBand dataType="{kinds[pixels.dtype.name]}" band="{number}">'
        xml += "" if nodata is None else f"<NoDataValue>{nodata}</NoDataValue>"
        xml += (
            f"<SimpleSource><SourceFilename>{path}</SourceFilename></SimpleSource></VRTRasterBand>"
        )
    place = f"<SRS>{UTM}</SRS><GeoTransform>{str(PLACE.to_gdal())[1:-1]}</GeoTransform>"
    (folder / "stack.vrt").write_text(
        f'<VRTDataset rasterXSize="256" rasterYSize="256">{place}{xml}</VRTDataset>'
    )
    return folder / "stack.vrt"


RAMP = COLUMNS.astype("uint8")
NODATA = {
    "integer and float": [
        (IMAGE * ~GAPS, 0),
        (np.where(HOLES, -9999, RAMP // 9).astype("f4"), -9999),
    ],
    "two integers": [(IMAGE * ~GAPS, 0), (np.where(HOLES, 65535, RAMP // 9).astype("u2"), 65535)],
    "one band only": [(IMAGE * ~GAPS, 0), ((RAMP // 90).astype("u2"), None)],
    "no byte to spare": [(RAMP, 0), (RAMP.T, 255)],
}


@pytest.mark.parametrize("resampling", ["nearest", "none"])
@pytest.mark.parametrize("kind", NODATA)
def test_each_band_keeps_its_own_holes_and_its_own_data(tmp_path, kind, resampling):
    FIELD.warp(
        stack_of(tmp_path, *NODATA[kind]),
        tmp_path / "out.tif",
        resampling=resampling,
        extent="full",
    )
    at = np.s_[:256, :256] if resampling == "none" else np.s_[1:257, 2:258]
    for band, (pixels, nodata) in zip(
        read(tmp_path / "out.tif", masked=True), NODATA[kind], strict=True
    ):
        assert (np.ma.getmaskarray(band)[at] == (pixels == nodata)).all()
        assert (band[at] == pixels).all()


def test_every_metadata_domain_is_kept_but_what_the_warp_makes_untrue(tmp_path):
    xmp = '<x:xmpmeta xmlns:x="adobe:ns:meta/">é</x:xmpmeta>'
    with rasterio.open(write(tmp_path / "in.tif", [IMAGE, IMAGE]), "r+") as file:
        file.update_tags(ns="ENVI", bbl="{0,1}", fwhm="{9,9}", map_info="{UTM}", lines="256")
        file.update_tags(ns="IMAGERY", ACQUISITIONDATETIME="2021-06-01 10:00:00")
        file.update_tags(ns="GEOLOCATION", X_BAND="1")
        file.update_tags(ns="xml:XMP", **dict([xmp.split("=", 1)]))
        file.update_tags(2, wavelength="560")
        file.update_tags(2, ns="IMAGERY", FWHM_UM="0.009")
        file.update_tags(1, ns="OWN", gain="1 < 2")
        file.descriptions, file.scales = ("a", "b"), (2, 3)
    for resampling in ("auto", "none"):
        FIELD.warp(tmp_path / "in.tif", tmp_path / "out.tif", resampling=resampling)
        assert cog_validate(tmp_path / "out.tif", strict=True, quiet=True)[0]
        with rasterio.open(tmp_path / "out.tif") as file:
            assert file.tags(ns="ENVI") == {"bbl": "{0,1}", "fwhm": "{9,9}"}
            assert file.tags(ns="IMAGERY") == {"ACQUISITIONDATETIME": "2021-06-01 10:00:00"}
            assert file.tags(ns="xml:XMP") == {"xml:XMP": xmp}
            assert file.tags(2) == {"wavelength": "560"}
            assert file.tags(2, "IMAGERY") == {"FWHM_UM": "0.009"}
            assert file.tags(1, "OWN") == {"gain": "1 < 2"}
            assert (file.descriptions, file.scales) == (("a", "b"), (2, 3))
            assert "GEOLOCATION" not in file.tag_namespaces()


def test_resampling_none_moves_the_georeferencing_and_no_pixel(tmp_path):
    pixels = np.stack([IMAGE, PATCHES.astype("uint16")])
    assert (warped(tmp_path, pixels, "none", mask=~GAPS).data == pixels).all()
    with rasterio.open(tmp_path / "out.tif") as file:
        assert file.transform[:6] == pytest.approx((10, 0, PLACE.c + 24, 0, -10, PLACE.f - 13))
        assert ((file.read_masks(1) == 0) == GAPS).all()
    with pytest.raises(InputError, match="takes no other grid"):
        warped(tmp_path, pixels, "none", {"align_to": grid()})
    with pytest.raises(InputError, match=r"all bands of .*in\.tif share"):
        warped(tmp_path, pixels, "none", {"bands": [1]})


@pytest.mark.parametrize("pixels", [IMAGE, DARK, RAMP], ids=["uint16", "uint8", "every byte"])
def test_only_the_named_band_moves(tmp_path, pixels):
    stack = warped(tmp_path, [pixels, pixels], "nearest", {"bands": [2]})
    assert (stack.data[0] == pixels).all()
    assert (stack[1] == moved(pixels))[1:, 2:].all()
    assert stack.mask[1, 0].all() and stack.mask[1, :, :2].all()
    assert stack.mask[0].any() == (pixels is RAMP)


def test_a_palette_is_matched_on_its_colours(tmp_path):
    order = np.random.default_rng(0).permutation(256).astype("uint8")
    moving = write(tmp_path / "m.tif", order[DARK], misplaced())
    with rasterio.open(moving, "r+") as file:
        file.write_colormap(1, {int(i): (grey, grey, grey, 255) for grey, i in enumerate(order)})
    result = register(write(tmp_path / "r.tif", DARK), moving)
    assert (result.summary.shift_east, result.summary.shift_north) == pytest.approx(
        (EAST, NORTH), abs=0.2
    )
    result.warp(moving, tmp_path / "w.tif", resampling="auto")
    assert (read(tmp_path / "w.tif")[0, 2:, 2:] == order[DARK][:-2, :-2])[INNER].all()
