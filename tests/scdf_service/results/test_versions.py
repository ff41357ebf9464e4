"""A newer result of the same work deprecates the older."""

import json

import pytest

from scdf_service.results.provenance import acquisition_of, processed
from tests.support.jobs import api_client, work
from tests.support.results import current, made, path_of, versions


def found(api, **search):
    page = api.get("/stac/search", params=search).raise_for_status().json()
    return {item["id"] for item in page["features"]}


def test_older_results_are_linked_to_the_newer_and_found_only_when_asked_for(
    service, source_catalog
):
    api, jobs = api_client(service), []
    for version in "123":
        source_catalog.put("b", version=version)
        jobs.append(made(service))
    first, second, third = ids = [job.item_id for job in jobs]
    shown = [api.get(path_of(job)).json() for job in jobs]
    assert [item["properties"].get("deprecated") for item in shown] == [True, True, None]
    assert list(map(versions, shown)) == [
        {"successor": second, "latest": third},
        {"predecessor": first, "successor": third, "latest": third},
        {"predecessor": second},
    ]
    assert "/version/v1.2.0/" in shown[0]["stac_extensions"][-1]
    assert api.get(shown[0]["links"][-1]["href"]).json() == shown[2]
    assert api.get(shown[0]["assets"]["displacement"]["href"]).is_success

    assert found(api) == found(api, filter="deprecated IS NULL") == {third}
    assert api.get("/stac/collections/coregistered/items").json()["numberReturned"] == 1
    assert found(api, ids=first) == {first}
    assert found(api, filter="deprecated = true") == {first, second}
    assert found(api, query=json.dumps({"deprecated": {"in": [True, False]}})) == set(ids)

    api.delete(path_of(jobs[1]))
    assert versions(api.get(path_of(jobs[0])).json()) == {"successor": third, "latest": third}
    api.delete(path_of(jobs[2]))
    (revived,) = api.get("/stac/search").json()["features"]
    assert (revived["id"], versions(revived), revived["stac_extensions"]) == (first, {}, [])


def test_the_result_of_the_older_source_is_deprecated_though_it_finishes_last(
    service, source_catalog
):
    newer = []

    def reprocess():
        source_catalog.put("b", version="2")
        newer.append(made(service, force=True))

    older = made(service, meanwhile=reprocess)
    assert older.finished > newer[0].finished
    assert current(service) == {newer[0].item_id}


def test_other_work_deprecates_nothing(service):
    works = (work(), work("scenes/c"), work(reference="scenes/c"), work(resampling="cubic"))
    assert len({made(service, each).item_id for each in works} & current(service)) == 4
    assert made(service, work("b", "a"), force=True).item_id in current(service)
    assert len(current(service)) == 4


def test_a_token_that_is_held_to_its_own_work_neither_loses_nor_replaces_a_result(open_service):
    tokens = {"ann": "a", "bob": "b", "eve": {"token": "e", "own_work_only": True}}
    service = open_service(named_tokens=tokens)
    _, eves, bobs = (made(service, owner=name, force=True) for name in ("ann", "eve", "bob"))
    assert current(service) == {eves.item_id, bobs.item_id}


def sentinel2(generated, start="20240601T100004", **others):
    strip = f"S2A_OPER_MSI_L2A_DS_2APS_{generated}T000000_S{start}_N05.10"
    generation = f"{generated[:4]}-{generated[4:6]}-{generated[6:]}T00:00:00Z"
    return {"s2:datastrip_id": strip, "s2:generation_time": generation, **others}


@pytest.mark.parametrize(
    ("second", "kept"),
    [
        (sentinel2("20250101"), "c"),
        (sentinel2("20240602"), "b"),
        (sentinel2("20240701"), "bc"),
        (sentinel2("20250101", start="20240601T100630"), "bc"),
        (sentinel2("20250101", **{"s2:mgrs_tile": "33UVU"}), "bc"),
    ],
    ids=["later", "earlier", "same processing", "other datastrip", "other tile"],
)
def test_a_scene_that_is_reprocessed_under_another_id(service, second, kept):
    tile = {"s2:mgrs_tile": "33UUU"}
    jobs = {
        name: made(service, work(f"scenes/{name}"), properties=tile | properties)
        for name, properties in (("b", sentinel2("20240701")), ("c", second))
    }
    assert current(service) == {jobs[name].item_id for name in kept}


def test_products_that_say_only_in_their_ids_when_they_were_processed():
    def landsat(date, scene):
        moving = f"LC09_L2SP_092068_20230607_{date}_02_T1_SR"
        return {"coreg:moving_id": moving, "landsat:scene_id": scene, "datetime": "2023-06-07"}

    old, new = (
        landsat(20230609, "LC90920682023158LGN00"),
        landsat(20240101, "LC90920682023158LGN01"),
    )
    assert acquisition_of(old) == acquisition_of(new) is not None
    assert (processed(old), processed(new)) == ("20230609", "20240101")
    copernicus = "S2B_MSIL2A_20200322T074609_N0500_R135_T36NYH_20230612T214223"
    assert processed({"coreg:moving_id": copernicus}) == "20230612214223"
    assert (acquisition_of({}), processed({})) == (None, "")
