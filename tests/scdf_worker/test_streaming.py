import threading

import pytest

from scdf.errors import Unavailable
from scdf.options import JobOptions
from scdf.sources import ItemRef
from scdf_service.jobs.model import Work
from scdf_service.jobs.uploads import clear_leftovers
from scdf_worker.runner import run_job
from tests.support.items import write_catalog, write_scene
from tests.support.jobs import FIELD, stored_files, submit, write_result
from tests.support.waiting import until


@pytest.fixture
def database_url(tmp_path):
    return f"sqlite:///{tmp_path}/scdf.db"


def early(then):
    """A job that finishes one file, and does something while that is uploaded."""

    def register(reference, moving, options, folder, *, finished, **rest):
        write_result(reference, moving, options, folder, **rest)
        finished(folder / "field #1.tif", "image/tiff")
        then(folder / "field #1.tif", finished)

    return register


def test_a_finished_file_is_stored_once_while_the_job_goes_on(service, monkeypatch):
    job, put, keys = submit(service), service.storage.put, []
    monkeypatch.setattr(service.storage, "put", lambda *given: (keys.append(given[1]), put(*given)))

    def go_on(file, _):
        until(lambda: stored_files(service))
        assert clear_leftovers(service.engine, service.storage) == 0
        assert file.read_bytes() == FIELD

    run_job(service, job.id, register=early(go_on))
    assert (service.jobs.get(job.id).status, len(keys)) == ("successful", 1)
    assert clear_leftovers(service.engine, service.storage) == 0
    assert [file.read_bytes() for file in stored_files(service)] == [FIELD]


def test_a_job_that_fails_in_mid_upload_leaves_no_file(service, monkeypatch):
    job, put, begun = submit(service), service.storage.put, threading.Event()

    def slow_put(*given):
        begun.set()
        threading.Event().wait(0.2)
        put(*given)

    def fail(*_):
        begun.wait()
        raise Unavailable("The source went away.")

    monkeypatch.setattr(service.storage, "put", slow_put)
    run_job(service, job.id, register=early(fail))
    assert (service.jobs.get(job.id).status, len(stored_files(service))) == ("accepted", 1)
    assert clear_leftovers(service.engine, service.storage) == 1
    assert stored_files(service) == []


def test_a_failed_upload_stops_the_job_at_its_next_file(service):
    job = submit(service)
    (service.settings.data_dir / "assets" / "coregistered").touch()
    run_job(service, job.id, register=early(lambda file, done: until(lambda: done(file, None))))
    assert "The storage folder failed" in service.jobs.get(job.id).error.message


def test_a_register_function_of_the_first_release_still_serves(service):
    def register(reference, moving, options, folder, *, sources, item_id, threads, progress):
        write_result(reference, moving, options, folder, item_id=item_id, progress=progress)

    run_job(service, (job := submit(service)).id, register=register)
    assert service.jobs.get(job.id).status == "successful"


@pytest.mark.scaled
def test_a_series_fetches_its_reference_once(open_service, web):
    names = ["reference", "june", "july"]
    for name in names:
        write_scene(web.folder, name, moving=name != "reference")
    write_catalog(web.folder / "catalog.json", items=[f"./{name}/{name}.json" for name in names])
    for name in names[1:]:
        service = open_service(catalogs={"local": web.href("catalog.json")})
        sides = (ItemRef("local", None, each) for each in ("reference", name))
        job = submit(service, Work(*sides, JobOptions()))
        web.requests.clear()
        run_job(service, job.id)
        assert service.jobs.get(job.id).status == "successful"
    asked = [request.headers["Range"] for request in web.requests_for("reference/B04.tif")]
    assert asked == ["bytes=0-32767"]
    assert len(web.requests_for("july.json")) == 1
    assert len(web.requests_for("july/B04.tif")) > 1
    assert len(stored_files(service)) == 2 * (3 + 7)
