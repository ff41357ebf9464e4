"""A series on a scaled-out deployment loses, doubles and orphans nothing, whenever it is killed."""

import sys
from contextlib import ExitStack
from urllib.parse import unquote

import numpy as np
import pystac_client
import pytest
import sqlalchemy as sa

from scdf_cli.demo.catalog import write_catalog
from scdf_service.database import open_database
from scdf_service.database.tables.of_series import series_files
from scdf_service.series.model import Step
from scdf_service.settings import Settings
from tests.scdf_worker.test_faults import AUTHORIZED, Deployment
from tests.support.deployment import assert_whole
from tests.support.processes import Process, serving_url
from tests.support.series_jobs import write_dates
from tests.support.waiting import until

pytestmark = pytest.mark.scaled

DATES = 5


def test_a_series_outlasts_kills_in_every_step(tmp_path, postgres, bucket, s3_endpoint):
    with ExitStack() as stack:
        system = Deployment(stack.enter_context, tmp_path, postgres, bucket, s3_endpoint, workers=0)
        times, truth = write_dates(system.scenes.folder, DATES)
        write_catalog(system.scenes.folder, "dates", times)
        (marks := tmp_path / "marks").mkdir()
        settings = {**system.settings, "lease_seconds": 3, "data_dir": tmp_path / "workers"}
        variables = {f"SCDF_{name.upper()}": str(value) for name, value in settings.items()}
        command = [sys.executable, "-m", "tests.support.dying_worker", marks]
        workers = [
            stack.enter_context(Process(command, tmp_path / f"worker-{n}.log", variables))
            for n in range(2)
        ]
        asked = (c.submit_series(truth, webhook=system.receiver.url) for c in system.clients)
        (series_id,) = {series.id for series in asked}
        client = system.clients[1]

        until(lambda: any(marks.glob("measure *")), timeout=300)
        for process in (system.broker, *system.apis, workers[0]):
            process.kill()
        for process in (system.broker, *system.apis, workers[0]):
            process.start()
        for api in system.apis:
            serving_url(api)
        series = client.wait(series_id, timeout=600)

        assert (series.status, series.dates["aligned"]) == ("successful", DATES), series.error
        killed = [mark.name.split()[0] for mark in marks.iterdir()]
        assert {step: killed.count(step) for step in Step} == dict.fromkeys(Step, 2) | {"warp": 3}
        steps = [job.document["step"] for job in client.jobs(series=series_id)]
        assert [steps.count(step) for step in ("survey", "solve", "warp")] == [DATES, 1, DATES]
        assert series.document["jobs"]["successful"] == len(steps)
        dates = client.series_dates(series_id)
        errors = np.array([truth[d["id"]] - (d["east_m"], d["north_m"]) for d in dates])
        assert np.ptp(errors, axis=0).max() < 0.5

        ours = pystac_client.Client.open(f"{system.public_url}/stac", headers=AUTHORIZED)
        theirs = pystac_client.Client.open(system.pgstac.url)
        items, copies = (list(c.search().items_as_dicts()) for c in (ours, theirs))
        for found in (items, copies):
            assert sorted(item["id"] for item in found) == [date["item_id"] for date in dates]
        for item in items:
            assert_whole(item, headers=AUTHORIZED)

        hrefs = (asset["href"] for item in items for asset in item["assets"].values())
        keys = {unquote(href.replace(f"{system.public_url}/assets", "results")) for href in hrefs}
        keys |= {f"results/coregistered/{item['id']}.json" for item in items}
        engine = open_database(Settings(database_url=settings["database_url"]))
        stack.callback(engine.dispose)
        with engine.connect() as connection:
            rows = connection.execute(sa.select(series_files))
            keys |= {f"results/{row.folder}/{row.name}" for row in rows}
        until(lambda: {entry.key for entry in bucket.objects.all()} == keys)
        until(lambda: system.receiver.requests)
        calls = system.receiver.requests
        assert {(call.json()["id"], call.json()["status"]) for call in calls} == {
            (series_id, "successful")
        }
