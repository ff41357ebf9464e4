import errno
import shutil
import sqlite3
from types import SimpleNamespace

import pytest
import sqlalchemy as sa

from scdf.errors import Unavailable
from scdf_api.problems import Problem
from scdf_worker.runner import run_job
from tests.support.jobs import api_client, fall_due, submit, write_result
from tests.support.results import made, path_of
from tests.support.series_jobs import QuickStages, work_off

REQUEST = {"reference": "scenes/a", "moving": "scenes/c"}


@pytest.fixture
def disk(monkeypatch):
    usage = SimpleNamespace(total=100e9, free=50e9)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    return usage


def attempt(service, job, register):
    fall_due(service)
    run_job(service, job.id, register=register)
    job = service.jobs.get(job.id)
    return job.status, job.attempts, job.error and job.error.code


def must_not_compute(*_, **__):
    pytest.fail("it was computed")


def test_a_full_disk_is_named_and_results_can_still_be_deleted(service, disk):
    api, job = api_client(service), made(service)
    disk.free = 199e6
    assert api.get("/ready").json()["checks"]["disk"] == "down"
    refusal = api.post("/jobs", json=REQUEST)
    assert (refusal.status_code, refusal.json()["code"]) == (503, "disk_full")
    assert str(service.settings.data_dir.parent) in refusal.json()["detail"]
    assert submit(service).id == job.id
    assert api.delete(path_of(job)).status_code == 204
    disk.free = 201e6
    assert "disk" not in api.get("/ready").json()["checks"]
    assert api.post("/jobs", json=REQUEST).status_code == 201


def test_a_job_waits_for_room_without_using_up_its_attempts(open_service, disk):
    service = open_service(max_attempts=1, min_free_mb=1000)
    job, disk.free = submit(service), 999e6
    (killed := service.settings.data_dir / "scratch" / "killed").mkdir(parents=True)
    for _ in range(2):
        assert attempt(service, job, must_not_compute) == ("accepted", 0, "disk_full")
    assert not killed.exists()
    disk.free = 2e9
    assert attempt(service, job, write_result) == ("successful", 1, None)


def test_a_job_that_ran_out_of_room_is_computed_again_only_with_more(service, disk):
    def run_out(*_, **__):
        raise Unavailable("It could not be written.") from OSError(errno.ENOSPC, "full")

    job, disk.free = submit(service), 1e9
    assert attempt(service, job, run_out) == ("accepted", 1, "disk_full")
    disk.free = 1.1e9
    assert attempt(service, job, must_not_compute) == ("accepted", 1, "disk_full")
    assert "1,100.0 MB free" in service.jobs.get(job.id).error.message
    disk.free = 2e9
    assert attempt(service, job, write_result) == ("successful", 2, None)


def test_a_database_that_is_full_is_not_said_to_be_silent():
    error = sa.exc.OperationalError("", (), sqlite3.OperationalError("database or disk is full"))
    assert Problem.of_error(error).code == "disk_full"


def test_the_ballast_is_dropped_on_a_full_disk_and_made_again(open_service, disk):
    if (ballast := open_service().ballast) is None:
        pytest.skip("only SQLite has one")
    file = ballast.folder / "ballast"
    for free, step, size in (
        (1e9, ballast.mind, 8e6),
        (0, ballast.mind, 0),
        (210e6, ballast.mind, 0),
        (1e9, ballast.mind, 8e6),
        (0, open_service, 0),
    ):
        disk.free = free
        step()
        assert (file.stat().st_size if file.exists() else 0) == size


def test_a_series_waits_for_room_and_declines_no_date(service, disk, monkeypatch):
    def fill(step, key):
        if step == "warp":
            disk.free, stages.before = 0, lambda *_: None
            raise OSError(errno.ENOSPC, "No space left on device")

    stages, api = QuickStages(monkeypatch), api_client(service)
    stages.before = fill
    url = api.post("/series", json={"images": ["a", "b"]}).headers["Location"]
    work_off(service)
    assert api.get(url).json()["error"]["code"] == "disk_full"
    disk.free = 50e9
    fall_due(service)
    work_off(service)
    assert api.get(url).json()["dates"] == {"total": 2, "aligned": 2, "declined": 0}
