"""Pictures of scenes and of real results, behind the tokens and the guard."""

import base64
import io
import json
import math

import numpy as np
import pytest
from PIL import Image

from scdf_service.jobs.model import Origin
from scdf_service.service import Service
from scdf_service.settings import Settings
from scdf_worker.runner import run_job
from tests.support.deployment import MOVING, REFERENCE, Scenes
from tests.support.items import write_json
from tests.support.jobs import api_client, item, submit, work
from tests.support.loopback import Reply

TOKENS = {"ann": "anns-token", "bob": {"token": "bobs-token", "own_work_only": True}}
PNG = b"\x89PNG and the rest"


@pytest.fixture
def database_url():
    """None of this depends on the database."""


@pytest.fixture(scope="module")
def scenes(tmp_path_factory):
    with Scenes(tmp_path_factory.mktemp("scenes")) as server:
        yield server


def open_service_on(scenes, folder, **settings):
    catalogs = {"local": scenes.catalog_url}
    usual = {"catalogs": catalogs, "builtin_catalogs": False, "named_tokens": TOKENS}
    return Service.open(Settings(data_dir=folder, **usual, **settings))


@pytest.fixture(scope="module")
def real(tmp_path_factory, scenes):
    service = open_service_on(scenes, tmp_path_factory.mktemp("data"))
    yield service
    service.engine.dispose()


@pytest.fixture(scope="module")
def api(real):
    return api_client(real, "anns-token")


def registered(service, **options):
    """The result's path under /map, and a tile that lies inside it."""
    job = submit(service, work(MOVING, REFERENCE, **options), origin=Origin(owner="ann"))
    run_job(service, job.id)
    result = service.results.item("coregistered", service.jobs.get(job.id).item_id)
    west, south, east, north = result["bbox"]
    x = ((west + east) / 2 + 180) / 360
    y = 0.5 - math.asinh(math.tan(math.radians((south + north) / 2))) / (2 * math.pi)
    return f"/map/results/coregistered/{result['id']}", f"15/{int(x * 2**15)}/{int(y * 2**15)}"


@pytest.fixture(scope="module")
def result(real):
    return registered(real, resampling="cubic")


def pixels(response):
    return np.array(Image.open(io.BytesIO(response.raise_for_status().content)))


def assert_aligned(api, path, tile, scenes):
    def edges(layer):
        return np.diff(pixels(api.get(f"{path}/{layer}/{tile}"))[..., 0].astype(float)).ravel()

    before, after = (np.corrcoef(edges(n), edges("reference"))[0, 1] for n in ("before", "after"))
    assert after > max(0.7, before + 0.4)
    arrows = np.array(api.get(f"{path}/arrows/{tile}").json())
    assert len(arrows) == 16
    truth = scenes.pair.truth[:, 64:-64, 64:-64].mean(axis=(1, 2))
    assert arrows[:, 2:].mean(axis=0) == pytest.approx(truth, abs=5)
    assert pixels(api.get(f"{path}/confidence/{tile}"))[..., -1].mean() > 230
    assert pixels(api.get(f"{path}/unsupported/{tile}"))[..., -1].mean() < 10


@pytest.mark.scaled
def test_after_lies_on_the_reference_and_before_does_not(api, result, scenes):
    path, tile = result
    assert_aligned(api, path, tile, scenes)
    assert pixels(api.get(f"{path}/after/{tile}?look=colour")).shape == (256, 256, 4)
    assert pixels(api.get(f"{path}/thumbnail")).shape[-1] == 4
    assert api.get(f"{path}/arrows/15/0/0").json() == []
    assert "no tile" in api.get(f"{path}/after/1/2/0").json()["detail"]


@pytest.mark.scaled
def test_a_result_with_no_rasters_is_drawn_from_its_field(real, api, scenes):
    path, tile = registered(real, assets="none", field="compact")
    assert_aligned(api, path, tile, scenes)


@pytest.mark.scaled
def test_a_result_in_a_bucket_is_drawn(scenes, tmp_path, bucket, s3_endpoint):
    storage = {"storage_url": f"s3://{bucket.name}/results", "s3_endpoint_url": s3_endpoint}
    service = open_service_on(scenes, tmp_path, **storage)
    api, (path, tile) = api_client(service, "anns-token"), registered(service, resampling="cubic")
    assert_aligned(api, path, tile, scenes)
    assert pixels(api.get(f"{path}/thumbnail")).shape[-1] == 4


def test_only_those_who_may_see_a_result_get_its_pictures(api, result):
    path, tile = result
    for route in (f"after/{tile}", f"arrows/{tile}", "thumbnail"):
        callers = ({"Authorization": f"Bearer {name}s-token"} for name in ("eve", "bob", "ann"))
        answers = [api.get(f"{path}/{route}", headers=caller) for caller in callers]
        assert [answer.status_code for answer in answers] == [401, 404, 200]


def source_path(name):
    return f"/map/sources/local/{base64.urlsafe_b64encode(name.encode()).decode().rstrip('=')}"


def test_a_scene_has_a_footprint_a_thumbnail_tiles_and_a_size(api, result, scenes):
    path = source_path(MOVING)
    scene, _ = api.get("/catalogs/local/scenes?collection=scenes").json()["scenes"]
    assert scene["assets"] == ["image"]
    assert pixels(api.get(f"{path}/thumbnail"))[..., -1].mean() > 200
    assert pixels(api.get(f"{path}/tiles/{result[1]}"))[..., :3].std() > 20
    size = (scenes.folder / "moving.tif").stat().st_size
    assert api.get(f"{path}/sizes").json() == {"image": {"pixels": 3 * 256**2, "bytes": size}}
    corners = np.array(scene["footprint"]["coordinates"][0])
    half = ",".join(map(str, [*corners.min(axis=0), corners[:4, 0].mean(), corners[:, 1].max()]))
    in_half = api.get(f"{path}/sizes", params={"bbox": half}).json()["image"]
    assert in_half["bytes"] == pytest.approx(size / 2, rel=0.01)
    assert api.get("/map/sources/local/~~/thumbnail").status_code == 404


def serve_item(open_service, web, **assets):
    features = [item("a/1", collection="scenes") | {"assets": assets}]
    write_json(web.folder / "all.json", {"type": "FeatureCollection", "features": features})
    return api_client(open_service(catalogs={"local": web.href("all.json")}))


@pytest.mark.parametrize(("content", "status"), [(PNG, 200), (b"<svg><script/></svg>", 422)])
def test_a_catalogs_thumbnail_is_relayed_only_if_it_is_one(open_service, web, content, status):
    (web.folder / "small.png").write_bytes(content)
    api = serve_item(open_service, web, thumbnail={"href": "small.png", "type": "image/png"})
    for query in ("", "?bbox=13,52,14,53"):
        answer = api.get(f"{source_path('scenes/a/1')}/thumbnail{query}")
        assert (answer.status_code, answer.content == content) == (status, status == 200)


def test_pictures_are_read_under_the_guard(open_service, web, other_web):
    assets = {"thumbnail": other_web.href("small.png"), "red": other_web.href("red.tif")}
    api = serve_item(open_service, web, **{key: {"href": href} for key, href in assets.items()})
    for route in ("thumbnail", "tiles/8/137/84"):
        assert api.get(f"{source_path('scenes/a/1')}/{route}").json()["code"] == "refused"
    assert not other_web.requests


def test_tiles_share_one_failure_of_a_catalog(open_service, web):
    api = serve_item(open_service, web, red={"href": "red.tif"})
    web.handlers.append(lambda request: Reply(503))
    answers = [api.get(f"{source_path('scenes/a/1')}/tiles/8/{x}/84") for x in (136, 137, 138)]
    assert ({answer.status_code for answer in answers}, len(web.requests)) == ({503}, 1)


def test_cloudy_scenes_are_left_out_on_request(service, source_catalog):
    source_catalog.put("a", **{"eo:cloud_cover": 80})
    source_catalog.put("b", **{"eo:cloud_cover": 20})
    query = {"collection": "scenes", "bbox": "13,52,14,53", "max_cloud_cover": 20}
    found = api_client(service).get("/catalogs/local/scenes", params=query).json()["scenes"]
    assert {scene["id"]: scene["cloud_cover"] for scene in found} == {"b": 20, "c": None}


@pytest.mark.scaled
def test_the_page_may_reach_only_the_basemap_that_is_set(open_service):
    plain = api_client(open_service())
    assert "img-src" not in plain.get("/").headers["content-security-policy"]
    assert "Polygon" in json.dumps(plain.get("/map/backdrop").json()["land"])
    url = "https://{s}.tiles.example/{z}/{x}/{y}.png?key=1"
    api = api_client(open_service(basemap_url=url))
    policy = api.get("/").headers["content-security-policy"]
    assert policy.endswith("; img-src 'self' data: https://*.tiles.example")
    assert api.get("/map/backdrop").json() == {
        "basemap_url": url,
        "basemap_attribution": "",
        "land": None,
    }
