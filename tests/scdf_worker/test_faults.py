"""A scaled-out deployment loses and doubles nothing while each of its parts fails in turn."""

import json
import os
import signal
import subprocess
import sys
from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import unquote

import httpx
import pystac_client
import pytest

from scdf_client import Client
from scdf_service.queue import CeleryQueue
from scdf_service.settings import Settings
from tests.support import servers
from tests.support.deployment import REFERENCE, Scenes, assert_whole
from tests.support.loopback import LoopbackServer, Reply
from tests.support.processes import free_port, scdf, serving_url
from tests.support.relay import Relay
from tests.support.waiting import until

pytestmark = pytest.mark.scaled

JOBS = 50
TOKEN, CATALOG_TOKEN = "token-of-the-api", "token-of-the-catalog"
AUTHORIZED = {"Authorization": f"Bearer {TOKEN}"}


class Deployment:
    """Two APIs and two workers on Redis, PostgreSQL, S3 and pgstac, set up by settings alone."""

    def __init__(self, enter, folder, postgres, bucket, s3_endpoint, workers=2):
        self.scenes = enter(Scenes(folder / "scenes"))
        for n in range(JOBS):
            (self.scenes.folder / f"moving-{n}.tif").symlink_to(self.scenes.pair.moving)
        self.scenes.add()
        self.receiver = enter(LoopbackServer(folder / "receiver"))
        self.receiver.handlers.append(lambda _: Reply(200))
        self.broker = enter(servers.redis(folder))
        self.s3 = enter(Relay(s3_endpoint))
        self.pgstac = enter(Relay(enter(servers.pgstac(folder, postgres)).url))
        ports = [free_port(), free_port()]
        self.public_url = f"http://127.0.0.1:{ports[0]}"
        catalog = {
            "url": self.scenes.catalog_url,
            "token": CATALOG_TOKEN,
            "retries": 0,
            "timeout": 300,
        }
        self.settings = settings = {
            "database_url": postgres.url(postgres.new_database()),
            "broker_url": self.broker.url,
            "storage_url": f"s3://{bucket.name}/results",
            "s3_endpoint_url": self.s3.url,
            "stac_url": self.pgstac.url,
            "public_url": self.public_url,
            "catalogs": json.dumps({"local": catalog}),
            "builtin_catalogs": False,
            "tokens": TOKEN,
            "webhook_secret": "secret-of-webhooks",
            "allowed_hosts": self.receiver.url,
            "lease_seconds": 6,
            "sweep_seconds": 0.3,
            "retry_seconds": 0.25,
            "max_attempts": 100,
        }

        def start(name, *arguments):
            place = {"log": folder / f"{name}.log", "data_dir": folder / name}
            return enter(scdf(*arguments, **place, **settings))

        self.apis = [start(f"api-{port}", "api", "--port", port) for port in ports]
        self.workers = [start(f"worker-{n}", "worker") for n in range(workers)]
        self.clients = [enter(Client(serving_url(api), TOKEN)) for api in self.apis]
        self.queue = CeleryQueue(Settings(broker_url=self.broker.url))
        self.ids = []

    def submit(self, count=5):
        """New jobs, each asked of both APIs."""
        for n in range(len(self.ids), len(self.ids) + count):
            asked = (
                client.submit(REFERENCE, f"moving-{n}", webhook=self.receiver.url)
                for client in self.clients
            )
            (job_id,) = {job.id for job in asked}
            self.ids.append(job_id)

    def jobs(self, **filters):
        return list(self.clients[1].jobs(limit=100, **filters))

    def drain(self):
        until(lambda: not self.jobs(status=["accepted", "running"]), timeout=600)

    def until_error(self, words):
        until(lambda: any(job.error and words in job.error["message"] for job in self.jobs()))

    def stall_both_workers(self):
        """With both in mid-job, a fault cannot miss."""
        self.drain()
        self.scenes.stall()
        self.submit()
        until(lambda: len(self.scenes.stalled) >= 2 == len(self.jobs(status="running")))


def kill_a_worker_child(system):
    system.stall_both_workers()
    worker = system.workers[0]
    (child,) = worker.members().keys() - {worker.popen.pid}
    os.kill(child, signal.SIGKILL)
    system.until_error("worker died")
    system.scenes.flowing.set()


def kill_a_whole_worker(system):
    system.stall_both_workers()
    system.workers[1].kill()
    system.until_error("worker died")
    system.scenes.flowing.set()
    system.workers[1].start()


def freeze_a_worker_until_another_has_done_its_job(system):
    system.stall_both_workers()
    os.killpg(system.workers[0].popen.pid, signal.SIGSTOP)
    system.scenes.flowing.set()
    system.drain()
    os.killpg(system.workers[0].popen.pid, signal.SIGCONT)
    system.workers[0].says("its lease has ended")


def terminate_a_worker(system):
    system.stall_both_workers()
    system.workers[1].popen.terminate()
    until(lambda: len(system.jobs(status="running")) == 1)
    assert not any(job.error for job in system.jobs())
    system.scenes.flowing.set()
    assert system.workers[1].popen.wait(120) == 0
    system.workers[1].start()


def kill_the_broker_with_messages_in_it(system):
    system.stall_both_workers()
    until(lambda: system.queue.depth() >= 3)
    system.broker.kill()
    system.submit()
    assert httpx.get(f"{system.public_url}/ready").json()["checks"]["broker"] == "down"
    system.scenes.flowing.set()
    system.broker.start()


def kill_both_apis(system):
    system.stall_both_workers()
    for api in system.apis:
        api.kill()
    system.scenes.flowing.set()
    for api in system.apis:
        api.start()
    for api in system.apis:
        serving_url(api)


def fail_the_source_then_s3_then_pgstac(system):
    system.scenes.failing = system.s3.cut = system.pgstac.cut = True
    system.submit()
    system.until_error("503")
    system.scenes.failing = False
    system.until_error("storage bucket")
    system.s3.cut = False
    system.until_error("The catalog at")
    system.pgstac.cut = False


def deliver_every_message_twice_more(system):
    system.submit(JOBS - len(system.ids))
    for job_id in system.ids * 2:
        system.queue.send(job_id)


def test_fifty_jobs_each_end_with_one_whole_result(tmp_path, postgres, bucket, s3_endpoint):
    with ExitStack() as stack:
        system = Deployment(stack.enter_context, tmp_path, postgres, bucket, s3_endpoint)
        kill_a_worker_child(system)
        kill_a_whole_worker(system)
        freeze_a_worker_until_another_has_done_its_job(system)
        terminate_a_worker(system)
        kill_the_broker_with_messages_in_it(system)
        kill_both_apis(system)
        fail_the_source_then_s3_then_pgstac(system)
        deliver_every_message_twice_more(system)
        system.drain()
        until(lambda: system.queue.depth() == 0)

        jobs = system.jobs()
        print("attempts:", sorted(Counter(job.document["attempts"] for job in jobs).items()))
        assert {job.id: job.status for job in jobs} == dict.fromkeys(system.ids, "successful")
        ours = pystac_client.Client.open(f"{system.public_url}/stac", headers=AUTHORIZED)
        theirs = pystac_client.Client.open(system.pgstac.url)
        items, copies = (list(c.search().items_as_dicts()) for c in (ours, theirs))
        moving = sorted(item["properties"]["coreg:moving_id"] for item in items)
        assert moving == sorted(f"moving-{n}" for n in range(JOBS))
        assert {i["id"]: i["assets"] for i in copies} == {i["id"]: i["assets"] for i in items}
        extents = [c.get_collection("coregistered").extent.to_dict() for c in (ours, theirs)]
        assert extents[0] == extents[1]
        for item in items:
            assert_whole(item, headers=AUTHORIZED)
        href = items[0]["assets"]["displacement"]["href"]
        # In a process of its own: GDAL can hold the GIL, which the relay's threads need.
        rio = [Path(sys.executable).with_name("rio"), "info", "--verbose", href]
        with_token = {**os.environ, "GDAL_HTTP_HEADERS": f"Authorization: Bearer {TOKEN}"}
        info = json.loads(subprocess.check_output(rio, env=with_token, timeout=120))
        assert (info["shape"], len(info["checksum"])) == ([256, 256], 2)

        hrefs = (asset["href"] for item in items for asset in item["assets"].values())
        keys = {unquote(href.replace(f"{system.public_url}/assets", "results")) for href in hrefs}
        keys |= {f"results/coregistered/{item['id']}.json" for item in items}
        until(lambda: {entry.key for entry in bucket.objects.all()} == keys)
        until(lambda: {call.json()["id"] for call in system.receiver.requests} == set(system.ids))
        assert httpx.get(f"{system.public_url}/ready").status_code == 200
        for process in system.apis + system.workers:
            assert "token-of-" not in process.log.read_text()
