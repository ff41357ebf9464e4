import json

import pytest
from prometheus_client.parser import text_string_to_metric_families

from scdf_service.jobs.model import Failure
from scdf_worker.runner import run_job
from tests.support.jobs import api_client, write_result
from tests.support.loopback import Reply

PAIR = {"reference": "scenes/a", "moving": "scenes/b"}


@pytest.fixture
def api(service):
    return api_client(service)


def post(api, **changes):
    return api.post("/jobs", json={**PAIR, **changes})


def test_a_job_is_accepted_with_the_broker_and_the_catalog_untouched(api, source_catalog):
    response = post(api)
    job = response.json()
    assert response.status_code == 201
    assert api.get(response.headers["Location"]).json() == job
    assert (job["status"], job["progress"], job["attempts"], job["error"]) == (
        "accepted",
        0,
        0,
        None,
    )
    assert job["request"]["moving"] == {"catalog": "local", "collection": "scenes", "id": "b"}
    assert source_catalog.server.requests == []


def test_the_same_work_is_the_same_job_however_it_is_spelt(api):
    job = post(api, options={"assets": ["red", "nir"]}).json()
    for spelling in (
        {"moving": " b ", "catalog": "local"},
        {"reference": {"catalog": "local", "collection": "scenes", "id": "a"}},
        {"options": {"assets": "nir,red", "grid": "moving"}},
        job["request"],
    ):
        again = post(api, **{"options": {"assets": ["red", "nir"]}, **spelling})
        assert (again.status_code, again.json()["id"]) == (200, job["id"])


def test_a_retry_keeps_the_signature_that_the_job_does_not_show(api, service, source_catalog):
    mask = f"{source_catalog.server.url}/mask.tif?sig=s3cret"
    first = post(api, options={"mask": mask}).json()
    retry = f"/jobs/{first['id']}/retry"
    waiting = api.post(retry)
    assert (waiting.status_code, waiting.json()["id"]) == (200, first["id"])

    api.delete(f"/jobs/{first['id']}")
    again = api.post(retry)
    assert again.status_code == 201
    assert service.jobs.get(again.json()["id"]).work.options.mask == mask
    assert "s3cret" not in again.text
    assert api.post(retry).json()["id"] == api.get(again.headers["Location"]).json()["id"]
    assert api.post("/jobs/absent/retry").status_code == 404

    copied = api.post("/jobs", json=first["request"])
    assert "has had its secret removed" in copied.json()["detail"]


def test_other_work_is_another_job(api):
    changes = (
        {},
        {"force": True},
        {"moving": "elsewhere/b"},
        {"reference": "scenes/b", "moving": "scenes/a"},
        {"options": {"resampling": "cubic"}},
        {"collection": "trial"},
    )
    assert [post(api, **change).status_code for change in changes] == [201] * len(changes)


def test_a_result_stands_until_a_source_is_reprocessed(api, service, source_catalog):
    first = post(api).json()["id"]
    run_job(service, first, register=write_result)
    again = post(api).json()
    assert (again["id"], again["status"]) == (first, "successful")
    assert api.get(again["links"][1]["href"]).json()["properties"]["coreg:moving_id"] == "b"

    source_catalog.put("b", created="2025-01-01T00:00:00Z")
    source_catalog.server.handlers.append(lambda _: Reply(503))
    assert post(api).json()["id"] == first
    source_catalog.server.handlers.clear()
    assert [post(api).status_code, post(api).status_code] == [201, 200]


def test_a_failed_or_dismissed_job_can_be_run_again(api, service):
    failed = post(api).json()["id"]
    service.leases.fail(service.leases.claim(failed), Failure("declined", "Only cloud."))
    assert api.delete(f"/jobs/{failed}").status_code == 409
    dismissed = api.delete(post(api).headers["Location"]).json()
    assert api.delete(f"/jobs/{dismissed['id']}").json() == dismissed
    assert post(api).status_code == 201
    jobs = api.get("/jobs").json()["jobs"]
    assert [job["status"] for job in jobs] == ["accepted", "dismissed", "failed"]
    assert jobs[2]["error"] == {"code": "declined", "message": "Only cloud."}


def test_a_dry_run_checks_the_items_and_records_nothing(api):
    def dry_run(moving):
        return api.post("/jobs?dry_run=true", json={**PAIR, "moving": moving})

    assert dry_run("b").json()["request"]["moving"]["collection"] == "scenes"
    assert "do not overlap" in dry_run("scenes/far").json()["detail"]
    assert dry_run("scenes/missing").json()["code"] == "not_found"
    mistyped = api.post("/jobs?dry_run=true", json={**PAIR, "options": {"assets": "red,rde"}})
    assert "no asset 'rde'. Its assets: red, nir." in mistyped.json()["detail"]
    assert api.get("/jobs").json()["jobs"] == []
    job = post(api).json()
    assert dry_run("b").json()["existing"] == job


def test_a_batch_answers_for_each_entry(open_service):
    api = api_client(open_service(max_queue=2, max_batch=5))
    entries = [
        PAIR,
        PAIR,
        {**PAIR, "catalog": "x"},
        {**PAIR, "moving": "c"},
        {**PAIR, "moving": "d"},
    ]
    results = api.post("/jobs/batch", json={"jobs": entries}).json()["results"]
    assert [result["status"] for result in results] == [201, 200, 422, 201, 429]
    assert results[0]["job"] == results[1]["job"]
    assert results[4]["problem"]["code"] == "queue_full"
    assert api.post("/jobs/batch", json=[{}] * 6).status_code == 413
    checked = api.post("/jobs/batch?dry_run=true", json=entries).json()["results"]
    assert [result["status"] for result in checked] == [200, 200, 422, 200, 404]


def test_a_full_queue_counts_only_waiting_jobs(open_service):
    api = api_client(open_service(max_queue=3))
    jobs = [post(api, moving=name) for name in "abcd"]
    assert (jobs[3].status_code, jobs[3].headers["Retry-After"]) == (429, "10")
    api.delete(jobs[1].headers["Location"])
    assert [post(api, moving=name).status_code for name in "de"] == [201, 429]


def test_listing_filters_and_pages(api):
    jobs = [post(api, moving=f"m{n}", reference=f"r{n % 2}").json() for n in range(7)]
    api.delete(f"/jobs/{jobs[2]['id']}")

    def listed(url):
        page = api.get(url).json()
        names = [job["request"]["moving"]["id"] for job in page["jobs"]]
        return [names, *(rest for link in page["links"] for rest in listed(link["href"]))]

    assert listed("/jobs?reference=r0&status=accepted&limit=2") == [["m6", "m4"], ["m0"]]
    assert listed("/jobs?status=dismissed&status=failed") == listed("/jobs?moving=m2") == [["m2"]]
    times = f"created_after={jobs[4]['created']}&created_before={jobs[6]['created']}"
    assert listed(f"/jobs?{times}") == [["m5", "m4"]]
    assert listed("/jobs?collection=other") == [[]]


def test_bad_requests_get_a_problem_that_names_the_cause(open_service, tmp_path):
    api = api_client(open_service(max_body_bytes=5000))
    for body, status, cause in (
        ({"reference": "a"}, 422, "moving: Field required"),
        ({**PAIR, "catalog": "https://stac.example"}, 422, "Configured catalogs: local"),
        ({**PAIR, "moving": "https://stac.example/item.json"}, 422, "not URLs"),
        ({**PAIR, "moving": str(tmp_path / "moving.tif")}, 422, "not an item ID"),
        ({**PAIR, "moving": {"collection": "scenes"}}, 422, "id: Field required"),
        ({**PAIR, "collection": "../up"}, 422, "collection"),
        ({**PAIR, "options": {"resample": "cubic"}}, 422, "options.resample"),
        ({**PAIR, "options": {"mask": str(tmp_path / "mask.tif")}}, 422, "local files"),
        ({**PAIR, "options": {"mask": "s3://private/mask.tif"}}, 422, "its bucket"),
        ({**PAIR, "moving": "a\0b"}, 422, "NUL"),
        ({**PAIR, "moving": "\ud800"}, 422, "surrogate"),
        ({**PAIR, "options": {"bbox": [float("nan")] * 4}}, 422, "not finite"),
        (b"[" * 4000, 422, "not usable JSON"),
        (b"{", 422, "not usable JSON"),
        (b" " * 5001, 413, "5000 bytes"),
        (iter([b" " * 3000] * 2), 413, "5000 bytes"),
    ):
        response = api.post("/jobs", content=json.dumps(body) if isinstance(body, dict) else body)
        assert response.headers["content-type"] == "application/problem+json"
        assert (response.status_code, response.json()["status"]) == (status, status)
        assert cause in response.json()["detail"]
    assert api.get("/jobs").json()["jobs"] == []
    assert [api.get(f"/jobs/{name}").status_code for name in ("x", "%00")] == [404, 422]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_request_file_works_as_an_editor_saved_it(api, encoding):
    body = json.dumps(PAIR, indent=2).replace("\n", "\r\n").encode(encoding)
    assert api.post("/jobs", content=body).status_code == 201


def test_a_masks_signature_is_not_shown(api, source_catalog):
    response = post(api, options={"mask": f"{source_catalog.server.url}/m.tif?sig=SIGNATURE"})
    assert response.status_code == 201
    assert "SIGNATURE" not in response.text


def test_metrics_and_readiness(api, service):
    done, declined, _ = (post(api, moving=name).json()["id"] for name in "abc")
    run_job(service, done, register=write_result)
    service.leases.fail(service.leases.claim(declined), Failure("declined", "Only cloud."))
    families = text_string_to_metric_families(api.get("/metrics").text)
    values = {(s.name, *s.labels.values()): s.value for f in families for s in f.samples}
    assert values["scdf_queue_depth",] == values["scdf_jobs", "failed"] == 1
    assert (
        values["scdf_results_total", "verified"] == values["scdf_failures_total", "declined"] == 1
    )
    assert values["scdf_job_duration_seconds_bucket", "3600"] == 1
    assert values["scdf_job_duration_seconds_sum",] > 0

    ready = api.get("/ready")
    assert (ready.status_code, api.get("/health").status_code) == (503, 200)
    assert ready.json()["checks"] == {"database": "up", "broker": "down", "storage": "up"}
