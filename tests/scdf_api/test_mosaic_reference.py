from scdf_worker.runner import run_job
from tests.support.jobs import api_client, work, write_result


def test_the_digest_of_a_pair_is_the_one_that_the_release_stored():
    assert work(resampling="cubic").digest == "c532d97a438f7a25e605d43c1d819aed"


def test_a_job_takes_several_items_as_its_reference(service, source_catalog):
    api, given = api_client(service), []

    def post(reference, query=""):
        return api.post(f"/jobs{query}", json={"reference": reference, "moving": "c"})

    def register(reference, *arguments, **options):
        given.extend(ref.id for ref in reference)
        write_result(reference, *arguments, **options)

    assert post(["a", "a"]).json() == post("a").json()
    assert post(["far", "b"], "?dry_run=true").status_code == 200
    assert post([]).status_code == 422
    mosaic = post(["a", "b"])
    assert mosaic.status_code == post(["b", "a"]).status_code == 201
    run_job(service, mosaic.json()["id"], register=register)
    job = api.get(mosaic.headers["Location"]).json()
    assert (given, job["request"]["more_references"][0]["collection"]) == (["a", "b"], "scenes")
    assert api.post("/jobs", json=job["request"]).json() == job
    source_catalog.put("b", version="2")
    assert post(["a", "b"]).status_code == 201
