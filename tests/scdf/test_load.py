"""`scdf.load`: a lazy cube that equals the rasters that would have been written."""

import json
import pickle
import shutil
import sys
from pathlib import Path

import numpy as np
import odc.stac
import pystac
import pytest
import rasterio
from affine import Affine
from rasterio.warp import Resampling, reproject

import scdf
import scdf_core
from scdf.cube.doubles import warn_of_rivals
from scdf.cube.results import results_in
from scdf.settings import Catalogs, CatalogSettings
from tests.support import imagery, scenes
from tests.support.items import write_catalog, write_json, write_scenes
from tests.support.loopback import Reply

COMPACT = {"assets": "none", "field": "compact"}


@pytest.fixture(autouse=True)
def no_public_catalog(monkeypatch):
    monkeypatch.setenv("SCDF_BUILTIN_CATALOGS", "false")


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    """A written and a compact result of one pair of items. No test may change them."""
    folder = tmp_path_factory.mktemp("cube")
    sides = write_scenes(folder)
    return scdf.register(*sides, folder / "written"), scdf.register(
        *sides, folder / "compact", **COMPACT
    )


def moved(item, web, container="private"):
    """The result, as if it had been made from a copy of its moving item on the web."""
    home = Path(item.get_self_href()).parents[1]
    shutil.copytree(home / "moving", web.folder / container, dirs_exist_ok=True)
    text = json.dumps(item.to_dict(transform_hrefs=False))
    return json.loads(text.replace(str(home / "moving"), f"{web.url}/{container}"))


def assert_equals_file(band, path, index=1):
    with rasterio.open(path) as file:
        assert band.odc.geobox.transform.almost_equals(file.transform, 1e-6)
        assert band.dtype == file.dtypes[index - 1]
        np.testing.assert_equal(band.attrs.get("nodata"), file.nodata)
        np.testing.assert_array_equal(band.values[0], file.read(index))


def test_each_band_equals_its_written_raster(pair):
    written, compact = pair
    for key in ("B04", "B11", "SCL"):
        band = scdf.load(compact, key, chunks={"x": 100, "y": 77})[key]
        assert_equals_file(band, written.assets[key].href)
    cube = scdf.load(compact)
    assert list(cube) == ["B04", "B11", "SCL"] and cube.B04.chunks
    assert cube.identical(scdf.load(written))
    assert scdf.load(compact, "red", chunks=None).identical(odc.stac.load([written], "red"))


def stack(pixels):
    return np.stack([pixels, pixels[::-1], (pixels > 3000) * np.uint16(7)])


@pytest.mark.parametrize(
    ("made", "profile", "options"),
    [
        (stack, {}, {"resampling": "lanczos", "extent": "overlap", "grid": "moving"}),
        (stack, {"nodata": 0}, {"resampling": "none", "bbox": imagery.lonlat_box(9, 9, 200, 230)}),
        (np.float32, {"crs": "+proj=laea +lat_0=52 +lon_0=9"}, {"resampling": "bilinear"}),
        (None, {}, {"band": 2, "reference_band": 1, "resampling": "nearest"}),
    ],
)
@pytest.mark.scaled
def test_every_kind_of_result_equals_its_written_raster(
    tmp_path, monkeypatch, made, profile, options
):
    monkeypatch.chdir(tmp_path)
    if made:
        scenes.write("reference.tif", made(imagery.pixels()), **profile)
        scenes.write("moving.tif", made(imagery.pixels()), scenes.misplaced(), **profile)
    else:
        scenes.write("moving.tif", [imagery.pixels(), imagery.pixels(moving=True)])
    sides = "reference.tif" if made else "moving.tif", "moving.tif"
    found = []
    register = scdf_core.register  # once is enough, since both results hold the same field
    monkeypatch.setattr(
        scdf_core,
        "register",
        lambda *a, **k: (found or found.append(register(*a, **k)) or found)[0],
    )
    written = scdf.register(*sides, "written", **options).assets["warped"].href
    scdf.register(*sides, "compact", **options, **COMPACT)
    monkeypatch.chdir("written")
    cube = scdf.load("../compact")
    assert len(cube) == len(scenes.read(written))
    for index, band in enumerate(cube.values(), 1):
        assert_equals_file(band, written, index)


@pytest.mark.parametrize(
    ("kernel", "grid"),
    [
        ("cubic", {"resolution": 7}),
        ("average", {"resolution": 40}),
        ("bilinear", {"crs": "EPSG:4326", "resolution": 0.0002}),
    ],
)
def test_another_grid_is_resampled_without_seams_and_keeps_its_classes(pair, kernel, grid):
    written, compact = pair
    cube = scdf.load(compact, ["red", "SCL"], resampling=kernel, chunks={}, **grid).compute()
    parts = scdf.load(compact, "red", resampling=kernel, chunks={"x": 50, "y": 130}, **grid)
    assert np.abs(parts.red.values.astype(int) - cube.red.values).max() <= 1
    assert set(np.unique(cube.SCL)) == {0, 4, 6}
    onto, expected = cube.odc.geobox, np.zeros(cube.red.shape[1:], "uint16")
    with rasterio.open(written.assets["B04"].href) as file:
        place = {"dst_transform": onto.transform, "dst_crs": onto.crs.wkt}
        reproject(rasterio.band(file, 1), expected, resampling=Resampling[kernel], **place)
    error = np.abs(cube.red.values[0].astype(int) - expected)[8:-8, 8:-8]
    assert error.mean() < 0.01 * expected.std()


def test_only_what_is_computed_is_read_and_it_is_signed_then(pair, web, azure):
    written, compact = pair
    document = moved(compact, web)
    catalogs = {"signed": {"url": f"{web.url}/api", "sign": True}}
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SCDF_CATALOGS", json.dumps(catalogs))
        cube = scdf.load(document, ["red", "swir16"])
    assert not web.requests
    for issued in (1, 2):
        assert_equals_file(cube.red, written.assets["B04"].href)
        assert azure.issued == issued
        azure.valid.clear()
    assert not web.requests_for("B11.tif") and b"SECRET" not in pickle.dumps(cube)


def test_a_function_of_ones_own_signs_each_request(pair, web, azure):
    def sign(href):
        azure.valid = {signature := f"S{len(web.requests)}"}
        return f"{href}?sig={signature}" if href.startswith("http") else href

    cube = scdf.load(moved(pair[1], web), "red", patch_url=sign)
    assert_equals_file(cube.red, pair[0].assets["B04"].href)
    assert len({request.query["sig"] for request in web.requests}) == len(web.requests) > 1


def test_a_small_area_reads_a_small_part(pair, web):
    """A far larger file stands in for the original, with the registered ground in its corner."""
    pixels = np.random.default_rng(0).integers(1, 9000, (3072, 3072), "uint16")
    path = imagery.write_raster(web.folder / "large.tif", pixels, nodata=0, compress="none")
    document = pair[1].to_dict(transform_hrefs=False)
    document = json.loads(json.dumps(document))
    source = document["properties"]["coreg:parameters"]["sources"]["B04"]
    source |= {"href": web.href(path), "fingerprint": None}
    cube = scdf.load(document, "red", bbox=imagery.lonlat_box(50, 50, 90, 90))
    assert cube.red.values.all() and cube.red.size < 50**2
    assert web.bytes_served() < path.stat().st_size / 3


def test_a_services_token_goes_only_to_the_service(pair, web, other_web, monkeypatch):
    shutil.copytree(Path(pair[1].get_self_href()).parent, web.folder / "result")
    document = moved(pair[1], other_web, "open")
    for asset in document["assets"].values():
        asset["href"] = Path(asset["href"]).name
    url = web.href(write_json(web.folder / "result" / "item.json", document))
    web.handlers.append(lambda asked: asked.headers["Authorization"] != "Bearer T" and Reply(401))
    assert_equals_file(scdf.load(url, "red", token="T").red, pair[0].assets["B04"].href)
    monkeypatch.setenv("SCDF_TOKEN", "T")
    with pytest.raises(scdf.AccessDenied):
        scdf.load(url)
    monkeypatch.setenv("SCDF_URL", web.url)
    assert scdf.load(url, "red").red.values.any()
    assert {request.headers["Authorization"] for request in other_web.requests} == {None}


def test_a_result_with_only_links_gives_its_rasters_and_the_other_bands(pair):
    written = pair[0]
    document = json.loads(json.dumps(written.to_dict(transform_hrefs=False)))
    del document["properties"]["coreg:parameters"]["sources"], document["assets"]["B11"]
    document["assets"]["SCL"]["href"] += ".deleted"
    assert list(scdf.load(document)) == ["B04", "SCL"]
    for name, key in (("red", "B04"), ("swir16", "B11"), ("SCL", "SCL"), ("uncertainty",) * 2):
        assert_equals_file(scdf.load(document, name)[name], written.assets[key].href)


def test_an_original_that_changed_or_went_is_never_passed_off(pair, web, caplog):
    document = moved(pair[1], web)
    imagery.write_raster(web.folder / "private" / "B04.tif", imagery.pixels())
    (web.folder / "private" / "B11.tif").unlink()
    with pytest.raises(scdf.BadInput, match=r"B04\.tif has changed since"):
        scdf.load(document, "B04").compute()
    with pytest.raises(scdf.NotFound, match=r"B11\.tif was not found"):
        scdf.load(document, "B11").compute()
    cube = scdf.load(document, fail_on_error=False).compute()
    assert [bool(band.any()) for band in cube.values()] == [False, False, True]
    assert "B11.tif was not found" in caplog.text


def test_results_are_taken_in_any_form(pair, tmp_path):
    first, second = pair[0].clone(), pair[1].clone()
    second.id, second.datetime = "later", second.datetime.replace(year=2025)
    documents = [item.to_dict(transform_hrefs=False) for item in (second, first)]
    paths = [write_json(tmp_path / "each" / d["id"] / "item.json", d) for d in documents]
    listed = write_catalog(tmp_path / "catalog.json", items=map(str, paths))
    features = {"type": "FeatureCollection", "features": documents}

    class Search:
        def items_as_dicts(self):
            yield from documents

    forms = [
        *(iter(paths), [path.parent for path in paths], tmp_path / "each", tmp_path, listed),
        *(pystac.ItemCollection([second, first]), pystac.Catalog.from_file(listed), Search()),
        *(documents, features, write_json(tmp_path / "features.json", features)),
    ]
    for form in forms:
        assert list(scdf.load(form, "red").time.dt.year) == [2024, 2025], form
    cube = scdf.load(documents, "red", groupby="platform", with_properties=["coreg:shift_median"])
    assert cube.sizes["time"] == 1 and cube.coreg_shift_median.item() == pytest.approx(
        44.7, abs=0.2
    )


@pytest.mark.scaled
def test_files_of_one_time_and_two_types_both_keep_their_values(tmp_path):
    results = []
    for name, pixels in (("a", imagery.pixels() // 32), ("b", imagery.pixels())):
        place = Affine.translation(20, 0) @ scenes.PLACE
        pixels = pixels.astype("uint8" if name == "a" else "uint16")
        tags = {"TIFFTAG_DATETIME": "2024:01:01 00:00:00"}
        moving = scenes.write(tmp_path / f"{name}.tif", pixels, place, tags=tags)
        reference = scenes.write(tmp_path / "reference.tif", imagery.pixels())
        results.append(scdf.register(reference, moving, tmp_path / name, **COMPACT))
    brightest = scdf.load(results).warped.max(["x", "y"]).values
    assert brightest[0] < 256 and brightest[1] == pytest.approx(imagery.pixels().max(), abs=20)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bands": "blue"}, "blue. The results have: B04, B11, SCL"),
        ({"resolutoin": 20}, "Did you mean resolution"),
        ({"resampling": "auto"}, "Choose from nearest"),
        ({"items": []}, "no result"),
        ({"items": 7}, "not int"),
    ],
)
def test_a_bad_request_gets_one_message(pair, options, message):
    with pytest.raises(scdf.BadInput, match=message):
        scdf.load(**{"items": pair[1]} | options)


def test_a_source_item_is_refused(pair):
    with pytest.raises(scdf.BadInput, match="is not a result"):
        scdf.load(pair[1].get_single_link("coreg-moving").target)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "odc.stac", None)
    with pytest.raises(ImportError, match=r"scdf-stac\[xarray\]"):
        scdf.load("anything")


@pytest.mark.scaled
def test_a_cluster_of_processes_computes_the_same(pair, web, monkeypatch):
    from distributed import Client, LocalCluster

    cube = scdf.load(moved(pair[1], web), "red", chunks={"x": 99, "y": 99}, patch_url=lambda h: h)
    layout = {"n_workers": 2, "threads_per_worker": 2, "processes": True}
    with (
        LocalCluster(host="127.0.0.1", dashboard_address=None, **layout) as cluster,
        Client(cluster),
    ):
        assert_equals_file(cube.red, pair[0].assets["B04"].href)


def test_a_result_gives_way_to_a_newer_version_of_itself(pair, tmp_path):
    def version(name, **links):
        item = pair[1].to_dict(transform_hrefs=False) | {"id": name}
        item["links"] += [{"rel": f"{k}-version", "href": f"./{v}.json"} for k, v in links.items()]
        return item

    def kept(*given):
        catalogs = Catalogs.named(CatalogSettings.load(), [None], requester_pays=False)
        return [result.id for result in results_in(given, catalogs, None)[0]]

    first, last = version("1", successor="2", latest="3"), version("3", predecessor="2")
    write_json(tmp_path / "1.json", first)
    assert kept(first, version("other")) == ["1", "other"]
    assert kept(tmp_path / "1.json", last) == kept(last, version("2")) == ["3"]
    assert kept(pystac.Item.from_dict(first), version("2")) == ["2"]
    assert scdf.load([first, last], "B04").B04.shape[0] == 1


def test_one_scene_in_two_frames_is_warned_of(pair, caplog):
    written, compact = (item.clone() for item in pair)
    for item in (written, compact):
        item.properties["coreg:moving_collection"] = "scenes"
    warn_of_rivals([written, compact])
    assert not caplog.messages
    compact.properties["coreg:parameters"]["series"] = {"reference": None}
    scdf.load([written, compact], "B04")
    assert "and to the mean position of a series" in caplog.text
