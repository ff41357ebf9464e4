"""A scaled-out service on loopback, with ways to kill each of its parts."""

import json
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path

import boto3
import httpx
import psutil

from scdf_core.synthetic import write_pair
from tests.support import servers
from tests.support.doubles import StacApi
from tests.support.items import asset_json, item_json
from tests.support.loopback import LoopbackServer
from tests.support.processes import Process, free_port, scdf
from tests.support.relay import Relay

_SIDE = 64
_OUTAGE_SECONDS = 1.5


class Fleet:
    """Two APIs and two workers. The first of each is never killed, so that a leak would show."""

    def __init__(self, stack: ExitStack, folder: Path, scenes: list[str]) -> None:
        enter = stack.enter_context
        self._postgres = enter(servers.postgres())
        self._redis = enter(servers.redis(folder))
        moto = enter(servers.moto(folder))
        self._s3 = enter(Relay(moto.url))
        self.bucket = boto3.resource("s3", endpoint_url=moto.url).create_bucket(Bucket="soak")
        self._sources = enter(LoopbackServer(folder / "sources"))
        settings = {
            "database_url": self._postgres.url(self._postgres.new_database()),
            "broker_url": self._redis.url,
            "storage_url": "s3://soak",
            "s3_endpoint_url": self._s3.url,
            "catalogs": json.dumps({"soak": _catalog(self._sources, scenes)}),
            "builtin_catalogs": False,
            "lease_seconds": 6,
            "sweep_seconds": 1,
            "retry_seconds": 0.5,
            "job_seconds": 60,
            "max_attempts": 100,
        }

        def start(name: str, *command: object) -> Process:
            log = folder / f"{name}.log"
            return enter(scdf(*command, log=log, data_dir=folder / name, **settings))

        ports = [free_port(), free_port()]
        self.urls = [f"http://127.0.0.1:{port}" for port in ports]
        self._apis = [start(f"api-{port}", "api", "--port", port) for port in ports]
        self._workers = [start(f"worker-{number}", "worker") for number in range(2)]
        for api, url in zip(self._apis, self.urls, strict=True):
            api.answers(f"{url}/ready")

    @property
    def faults(self) -> dict[str, Callable[[], None]]:
        return {
            "API": lambda: _restart(self._apis[1]),
            "worker": lambda: _restart(self._workers[1]),
            "job's process": lambda: _kill_children(self._workers[1]),
            "Redis": lambda: _restart(self._redis),
            "PostgreSQL": self._crash_postgres,
            "S3": self._cut_off_s3,
        }

    def memory(self) -> dict[str, float]:
        """The resident megabytes of the processes that are never killed."""
        self._sources.requests.clear()  # the benchmark's own memory should not grow either
        api, worker = (psutil.Process(each[0].popen.pid) for each in (self._apis, self._workers))
        processes = {"API": [api], "worker": [worker], "job's process": worker.children()}
        return {
            name: sum(process.memory_info().rss for process in group) / 1e6
            for name, group in processes.items()
        }

    def _crash_postgres(self) -> None:
        server = self._postgres.process
        _kill_children(server)
        server.kill()
        # It refuses to start until the last of its old processes has gone.
        while not self._postgres.is_up():
            if server.popen.poll() is not None:
                server.start()
            time.sleep(0.2)

    def _cut_off_s3(self) -> None:
        """moto keeps its objects in memory, so killing it would test nothing of ours."""
        self._s3.cut = True
        time.sleep(_OUTAGE_SECONDS)
        self._s3.cut = False

    def call(self, method: str, path: str, body: object = None) -> httpx.Response:
        """Ask either API until one answers, as a patient client does."""
        for _ in range(600):
            for url in reversed(self.urls):
                with suppress(httpx.TransportError):
                    answer = _HTTP.request(method, url + path, json=body)
                    if answer.status_code != httpx.codes.SERVICE_UNAVAILABLE:
                        return answer
            time.sleep(0.2)
        raise TimeoutError(f"No API answered {method} {path}.")


_HTTP = httpx.Client(timeout=60, trust_env=False)


def _catalog(server: LoopbackServer, scenes: list[str]) -> str:
    """Every scene is the same small image, which each job reads and registers afresh."""
    pair = write_pair(server.folder, size=_SIDE)
    files = {"reference": pair.reference, **dict.fromkeys(scenes, pair.moving)}
    items = [
        item_json(name, {"red": asset_json(server.href(f), "red")}) for name, f in files.items()
    ]
    return StacApi(server, items).url


def _restart(process: Process) -> None:
    process.kill()
    process.start()


def _kill_children(process: Process) -> None:
    for child in psutil.Process(process.popen.pid).children():
        with suppress(psutil.NoSuchProcess):
            child.kill()
