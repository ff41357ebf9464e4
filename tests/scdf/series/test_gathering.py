import json
import os
import re
import subprocess
import sys
from datetime import UTC, datetime

import numpy as np
import pystac
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from scdf.errors import BadInput, NotFound
from scdf.inputs.matching import matched_alone
from scdf.options import JobOptions
from scdf.series.gathering.acquisition import Acquisition
from scdf.series.gathering.given import gather
from scdf.series.gathering.names import named
from scdf.series.gathering.opening import scene_of
from scdf.series.gathering.platforms import orbit_of, satellite_of
from scdf.series.gathering.search import search_series
from scdf.series.gathering.selection import Selection
from scdf.sources import CatalogConfig, Sources
from scdf_stac import SCHEMA_URI
from tests.support import products
from tests.support.items import asset_json, item_json, write_catalog, write_json
from tests.support.products import TINY, band_file, folder_of

DAYS = ("20220104", "20220109", "20220110")
MARKS = np.eye(12, dtype="uint16")


def gathered(images, **options):
    return gather(images, Sources({}), catalog="none", **options)


def ids(series):
    return [each.id for each in series.acquisitions]


def keys(series):
    return [sorted(scene_of(each, Sources({})).layers) for each in series.acquisitions]


def days(series):
    return tuple(each.time and f"{each.time:%Y%m%d}" for each in series.acquisitions)


def test_a_folder_gives_its_dates_in_order_whatever_else_lies_there(tmp_path):
    folder_of(tmp_path, *(f"s2_{day}.tif" for day in DAYS), "out/x/stray.tif")
    band_file(tmp_path / "water_mask.tif", MARKS)
    for name in ("s2_20220104.tif.aux.xml", "s2_20220104.png", "notes.txt", "._s2_20220101.tif"):
        (tmp_path / name).write_text("<PAMDataset/>")
    write_json(tmp_path / "area.json", {"type": "Polygon"})
    folder_of(tmp_path / "older/date", "warped.tif")
    result = item_json("old", {"warped": asset_json("warped.tif")}, stac_extensions=[SCHEMA_URI])
    write_json(tmp_path / "older/date/item.json", result)
    series = gathered(tmp_path, output=tmp_path / "out")
    assert ids(series) == [f"s2_{day}" for day in DAYS] and days(series) == DAYS
    assert "water_mask.tif" in series.notes[0] and not series.left_out
    first, same_orbit, other_orbit = series.acquisitions
    assert first.sensor == "Sentinel-2" and first.orbit == same_orbit.orbit != other_orbit.orbit
    assert ids(gathered(tmp_path / "older", least=1)) == ["old"]


@pytest.mark.parametrize(
    ("names", "wanted"),
    [
        (["{}_B04.tif", "{}_B08.tif", "{}_SCL.tif"], ["B04", "B08", "SCL"]),
        (["red_{}.tif", "nir_{}.tif"], ["nir", "red"]),
        (["{}/B04.tif", "{}/B08.tif", "{}/SCL.tif"], ["B04", "B08", "SCL"]),
        (["site_{}.tif", "site_{}_cloud.tif"], ["cloud", "warped"]),
        (["images/{}.tif", "masks/{}.tif"], ["mask", "warped"]),
        (["{}_ndvi.tif"], ["warped"]),
        (["{}_cloudmasked.tif"], ["warped"]),
        (["{}/image.tif"], ["warped"]),
        (["cloud_peak_{}.tif"], ["warped"]),
    ],
)
@pytest.mark.parametrize("is_listed", [False, True])
def test_the_files_of_one_date_are_one_scene(tmp_path, names, wanted, is_listed):
    for name in (name.format(day) for day in DAYS[:2] for name in names):
        band_file(tmp_path / name, MARKS if re.search(r"cloud\.|masks", name) else TINY)
    series = gathered(sorted(tmp_path.rglob("*.tif")) if is_listed else tmp_path)
    assert days(series) == DAYS[:2] and keys(series) == [wanted] * 2 and not series.notes


@pytest.mark.parametrize("names", ["a a_cloud cloud", "a1 a2 b1 b2", "b masked quality", "a b dem"])
def test_an_image_is_not_lost_to_a_misleading_name(tmp_path, names):
    paths = [band_file(tmp_path / f"{name}.tif") for name in names.split()]
    assert ids(gathered(paths)) == names.split()


def test_a_date_that_lacks_a_band_keeps_the_key_of_the_other(tmp_path):
    folder_of(tmp_path, "20220104_B04.tif", "20220104_B08.tif", "20220109_B04.tif")
    assert keys(gathered(tmp_path)) == [["B04", "B08"], ["B04"]]


def test_two_bands_of_one_scene_are_aligned_to_each_other(tmp_path):
    folder_of(tmp_path, "B04.tif", "B08.tif")
    assert ids(gathered(f"{tmp_path}/*.tif")) == ["B04", "B08"]


@pytest.mark.parametrize(("suffix", "rows", "share"), [("cloud", 9, 0.75), ("mask", 9, None)])
def test_a_sidecar_mask_is_used_unless_it_may_mark_the_good_ground(tmp_path, suffix, rows, share):
    marks = np.zeros(TINY.shape, "uint8")
    marks[:rows] = 1
    folder_of(tmp_path, "a.tif", "b.tif")
    band_file(tmp_path / f"a_{suffix}.tif", marks)
    scene = scene_of(gathered(tmp_path).acquisitions[0], Sources({}))
    side = matched_alone(scene, None, None, JobOptions(), Sources({}))
    assert [mask.share for mask in side.masks] == ([pytest.approx(share)] if share else [])


def test_downloaded_products_are_dates_packed_or_not(tmp_path):
    products.zipped(products.safe(tmp_path), tmp_path / f"{products.SAFE}.zip")
    products.landsat(tmp_path)
    landsat, sentinel = gathered(tmp_path).acquisitions
    assert (landsat.id, landsat.sensor, landsat.orbit) == (
        products.LANDSAT,
        "Landsat 9",
        "path 193",
    )
    assert scene_of(landsat, Sources({})).layers["SR_B4"].bands[0].raster["scale"] == 2.75e-05
    assert (sentinel.id, sentinel.sensor, sentinel.orbit) == (products.SAFE, "Sentinel-2", "R122")


def test_a_header_and_its_data_are_one_date(tmp_path):
    for name in "ab":
        products.envi(tmp_path / f"{name}.img")
    (tmp_path / "a.prj").write_text("")
    assert ids(gathered(f"{tmp_path}/*")) == ["a", "b"]


def test_a_time_axis_gives_a_date_for_each_step(tmp_path):
    cube = products.netcdf(tmp_path / "cube.nc", ["red", "nir"], days=(0, 5))
    assert days(gathered(cube)) == ("20210304", "20210309")


def test_undated_files_with_equal_stems_keep_their_order_and_get_names(tmp_path):
    paths = [band_file(tmp_path / folder / "image.tif") for folder in ("west", "east")]
    for path in paths:
        os.utime(path, (1e9, 1e9))
    series = gathered([*paths, paths[0]])
    assert ids(series) == ["west_image", "east_image"] and days(series) == (None, None)
    first, second = (each.stand_in_time for each in series.acquisitions)
    assert first < second
    earlier = {series.acquisitions[0].key: ("image", "image")}
    assert ids(gathered(paths, earlier=earlier)) == ["image", "east_image"]


def test_a_name_overrules_the_day_on_which_a_tiff_was_written(tmp_path):
    for day in DAYS:
        band_file(tmp_path / f"{day}.tif", tags={"TIFFTAG_DATETIME": "2025:05:05 12:00:00"})
    series = gathered(tmp_path, selection=Selection(end="2022-01-09"))
    assert days(series) == DAYS[:2]
    assert scene_of(series.acquisitions[0], Sources({})).acquired.year == 2022


def test_a_damaged_file_is_left_out_and_a_missing_one_is_an_error(tmp_path):
    folder_of(tmp_path, "a.tif", "b.tif")
    (tmp_path / "c.tif").write_bytes(b"II*\0 and no more")
    (tmp_path / "link.tif").symlink_to("nowhere")
    left, dangling = gathered(tmp_path).left_out
    assert dangling.id == "link"
    assert left.id == "c" and "cannot be opened" in left.reason
    with pytest.raises(BadInput, match=r"only a\. c was left out"):
        gathered([tmp_path / "a.tif", tmp_path / "c.tif"])
    with pytest.raises(NotFound, match=r"d\.tif"):
        gathered([tmp_path, tmp_path / "d.tif"])


def sentinel(name, day, west=0.0, tile="33UUU", cloud=0, baseline="05.00"):
    ground = shapely.box(west, 50, west + 1, 51)
    properties = {"datetime": f"2022-01-{day:02}T10:00:00Z", "platform": "Sentinel-2A"}
    properties |= {"s2:mgrs_tile": tile, "s2:processing_baseline": baseline}
    return item_json(
        name,
        {"B04": asset_json("B04.tif", "red")},
        properties=properties | {"eo:cloud_cover": cloud, "sat:relative_orbit": 65},
        geometry=json.loads(shapely.to_geojson(ground)),
        bbox=list(ground.bounds),
    )


ITEMS = [
    sentinel("old", 4, baseline="04.00"),
    sentinel("new", 4),
    sentinel("beside", 4, west=0.8, tile="33UVU"),
    sentinel("later", 9),
    sentinel("cloudy", 14, cloud=90),
]


@pytest.mark.parametrize(
    ("bbox", "kept", "left_out"),
    [
        ("0.85,50.1,0.95,50.2", ["new", "later"], {"old": "newer", "beside": "same pass"}),
        ("0.5,50.1,1.5,50.2", ["new", "beside", "later"], {"old": "newer"}),
    ],
)
def test_a_search_lists_each_acquisition_once(tmp_path, bbox, kept, left_out):
    names = [write_json(tmp_path / f"{item['id']}.json", item).name for item in ITEMS]
    catalog = write_catalog(tmp_path / "catalog.json", items=names)
    sources = Sources({"here": CatalogConfig(url=str(catalog))})
    selection = Selection(bbox=bbox, start="2022", max_cloud_cover=50)
    series = search_series("here", ["scenes"], selection, sources)
    assert ids(series) == kept and series.acquisitions[0].orbit == "R065"
    assert {each.id for each in series.left_out} == left_out.keys()
    assert all(left_out[each.id] in each.reason for each in series.left_out)
    with pytest.raises(NotFound, match="nearest names: scenes"):
        search_series("here", ["scene"], selection, sources)
    with pytest.raises(BadInput, match="clearest of the 1 has 90%"):
        late = Selection(bbox=bbox, start="2022-01-10", max_cloud_cover=5)
        search_series("here", ["scenes"], late, sources)


def test_items_come_held_or_in_a_file_and_one_pass_alone_is_kept_whole(tmp_path):
    listed = {"type": "FeatureCollection", "features": ITEMS}
    held = pystac.ItemCollection.from_dict(listed)
    for images in (write_json(tmp_path / "search.json", listed), listed, held):
        assert ids(gathered(images)) == ["new", "beside", "later", "cloudy"]
    assert ids(gathered(ITEMS[:2])) == ["old", "new"]


@pytest.mark.parametrize(
    ("properties", "name", "sensor", "orbit"),
    [
        ({"platform": "LANDSAT_9", "landsat:wrs_path": "92"}, "x", "Landsat 9", "path 092"),
        ({}, "LC81930232016180LGN00", "Landsat 8", "path 193"),
        ({"platform": "2223", "constellation": "planetscope"}, "x", "planetscope", None),
        ({"platform": "sentinel-2b", "s2:product_uri": products.SAFE}, "x", "Sentinel-2", "R122"),
        ({}, "field_L2A_s1", None, None),
    ],
)
def test_sensor_and_orbit(properties, name, sensor, orbit):
    assert satellite_of(properties, name)[0] == sensor
    assert orbit_of(properties, name, sensor, None) == orbit


def test_an_end_includes_all_of_its_period():
    assert Selection(end="2024-2").end == datetime(2024, 2, 29, 23, 59, 59, 999999, UTC)
    with pytest.raises(ValueError, match="not a date"):
        Selection(start="01/02/2024")


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.text("aA/_2é", max_size=3), st.sampled_from("ab")), max_size=8))
def test_no_two_dates_share_an_id_or_a_folder(inputs):
    dates = [Acquisition(n, str(at), "", origin=(up,)) for at, (n, up) in enumerate(inputs)]
    dates = named(dates, {})
    assert len({d.id for d in dates}) == len({d.folder.lower() for d in dates}) == len(inputs)


def test_a_search_needs_neither_the_core_nor_opencv():
    code = "import sys, scdf.series.gathering.search; print({'cv2', 'scdf_core'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
