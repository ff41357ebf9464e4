import sqlalchemy as sa

from scdf_service.database.tables import acquisitions, pins
from tests.support.watching import scene

REQUEST = {"collections": ["scenes"], "reference": "bases/base"}


def test_what_is_shown_holds_no_secret_and_can_be_posted_again_with_it(watch):
    area = {"type": "Feature", "geometry": scene("a")["geometry"], "properties": {}}
    mask = f"{watch.web.url}/mask.tif?sig=SECRET"
    url = watch.subscribe(area=area, start="2024-06-01", options={"grid": "moving", "mask": mask})
    response = watch.api.get(url)
    request = response.json()["request"]
    assert (request["catalog"], request["start"]) == ("local", "2024-06-01T00:00:00Z")
    assert (request["options"]["grid"], "SECRET" in response.text) == ("moving", False)
    unusable = watch.api.post("/subscriptions", json=request)
    assert "has had its secret removed" in unusable.json()["detail"]
    whole = {**request, "options": {**request["options"], "mask": mask}}
    again = watch.api.get(watch.subscribe(**whole)).json()
    assert again["request"] == request
    assert watch.api.get("/subscriptions").json()["subscriptions"] == [response.json(), again]


def test_a_bad_request_names_its_cause_and_is_not_stored(watch):
    for fields, cause in (
        ({"catalog": "other"}, "Configured catalogs: local"),
        ({"collections": []}, "collections"),
        ({"reference": "bases/absent"}, "reference: Item bases/absent was not found"),
        ({"reference": f"{watch.web.url}/a.json"}, "not as a URL"),
        ({"reference": {}}, "a collection to choose from"),
        ({"reference": {"collection": "bases", "catalog": "other"}}, "no catalog named 'other'"),
        ({"area": [0, 0, 1, 1]}, "outside the area"),
        ({"area": [13, 53, 14, 52]}, "area: the box is empty"),
        ({"area": {"type": "Point", "coordinates": [13, 52]}}, "only polygons"),
        ({"area": [13, 52, 14, 53], "options": {"bbox": [0, 0, 1, 1]}}, "outside the bbox"),
        ({"filter": "platform ="}, "filter: "),
        ({"start": "2024"}, "start: give a date"),
        ({"start": "0001-01-01T00:00:00+10:00"}, "start: give a date"),
        ({"options": {"mask": str(watch.web.folder / "mask.tif")}}, "local files are not allowed"),
        ({"collection": "../up"}, "collection"),
    ):
        response = watch.api.post("/subscriptions", json=REQUEST | fields)
        assert response.status_code == 422, fields
        assert cause in response.json()["detail"]
    assert watch.api.get("/subscriptions").json() == {"subscriptions": []}


def test_a_pause_loses_neither_announced_nor_polled_items(watch):
    url = watch.subscribe()
    assert watch.api.patch(url, json={"paused": True}).json()["paused"]
    watch.announce(watch.publish(scene("announced", days_ago=400), scene("polled")))
    watch.poll()
    assert (watch.jobs(), watch.counts(url)) == ([], {"waiting": 1})
    watch.api.patch(url, json={"paused": False})
    watch.poll()
    assert watch.moved() == ["announced", "polled"]


def test_a_wider_limit_brings_in_what_was_passed_over(watch):
    watch.publish(scene("old", days_ago=90, cloud=70), scene("new", cloud=0))
    url = watch.subscribe(max_cloud_cover=10, start="2000-01-01")
    watch.poll()
    for refused in ({"max_cloud_cover": 101, "paused": True}, {"reference": "bases/other"}):
        assert watch.api.patch(url, json=refused).status_code == 422
    assert watch.moved() == ["new"]
    watch.api.patch(url, json={"max_cloud_cover": None})
    watch.poll()
    assert watch.moved() == ["new", "old"]


def test_a_preview_shows_what_then_happens_and_records_nothing(watch):
    watch.publish(scene("hazy", cloud=20), scene("clear", cloud=0), scene("overcast", cloud=99))
    request = REQUEST | {"reference": {"collection": "scenes"}, "max_cloud_cover": 50}
    preview = watch.api.post("/subscriptions?dry_run=true", json=request).json()
    pairs = [(p["moving"]["id"], p["reference"]["id"], p["skipped"]) for p in preview["pairs"]]
    assert pairs == [("hazy", "clear", None), ("clear", "clear", "It is the reference.")]
    assert (preview["examined"], preview["more"]) == (3, False)
    assert watch.service.subscriptions.all() == []

    url = watch.subscribe(**request)
    assert watch.api.get(f"{url}/preview?limit=1").json()["more"]
    assert watch.api.get(url).json()["references"] == []
    watch.poll()
    assert watch.pairs() == [("hazy", "clear")]
    assert watch.api.get(f"{url}/preview").json() == preview


def test_a_mistyped_collection_is_pointed_out_and_still_watched(watch):
    watch.publish(scene("a"))
    request = REQUEST | {"collections": ["scnes"]}
    warning = watch.api.post("/subscriptions?dry_run=true", json=request).json()["warning"]
    assert warning == "The catalog has no collection 'scnes'. Its nearest names: scenes, bases."
    mistyped, right = watch.subscribe(**request), watch.subscribe()
    watch.poll()
    assert watch.api.get(mistyped).json()["last_error"]["message"] == warning
    assert watch.api.get(right).json()["last_error"] is None
    watch.publish(scene("b", collection="scnes"))
    watch.poll()
    assert watch.moved() == ["a", "b"]


def test_deleting_stops_new_jobs_and_keeps_the_old(watch):
    url = watch.subscribe(reference={"collection": "bases"})
    watch.announce(watch.publish(scene("a")))
    assert [watch.api.delete(url).status_code for _ in range(2)] == [204, 404]
    assert watch.announce(watch.publish(scene("b")))[0]["status"] == "ignored"
    assert watch.moved() == ["a"]
    with watch.service.engine.connect() as connection:
        assert [connection.execute(sa.select(t)).all() for t in (acquisitions, pins)] == [[], []]
