"""The servers of a scaled-out deployment, each the real thing on a loopback port."""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path

import psycopg
import pytest

from tests.support.processes import Process, free_port

TOOLS = Path(os.environ.get("SCDF_TEST_TOOLS", Path(__file__).parents[2] / ".venv" / "tools"))


def program(name, *folders):
    found = shutil.which(name, path=os.pathsep.join(map(str, folders)) or None)
    return found or pytest.fail(f"{name} is not installed: .ci/run shows what to install")


class Postgres:
    def __init__(self, port):
        self.port = port

    def url(self, database):
        return f"postgresql://postgres@127.0.0.1:{self.port}/{database}"

    def new_database(self):
        name = f"test_{uuid.uuid4().hex}"
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return name

    def is_up(self):
        with suppress(psycopg.OperationalError), psycopg.connect(self.url("postgres")):
            return True


@contextmanager
def postgres():
    folders = [*Path("/usr/lib/postgresql").glob("*/bin"), *os.get_exec_path()]
    # PostgreSQL refuses to run as root, and its own user cannot enter pytest's folders.
    owner = {"user": "postgres"} if os.geteuid() == 0 else {}
    with tempfile.TemporaryDirectory(prefix="scdf-postgres-") as name:
        initdb, data = program("initdb", *folders), Path(name, "data")
        if owner:
            shutil.chown(name, **owner)
        setup = [
            initdb,
            data,
            "--username=postgres",
            "--auth=trust",
            "--encoding=UTF8",
            "--no-sync",
        ]
        subprocess.run(setup, check=True, capture_output=True, cwd=name, **owner)
        server = Postgres(free_port())
        command = [program("postgres", *folders), "-D", data, "-p", server.port, "-k", name]
        command += ["-c", "listen_addresses=127.0.0.1", "-c", "fsync=off"]
        with Process(command, Path(name, "log"), cwd=name, **owner) as process:
            server.process = process
            process.until(server.is_up)
            try:
                yield server
            finally:
                process.popen.send_signal(signal.SIGQUIT)  # its children leave the process group
                process.popen.wait()


def redis(folder):
    """Without persistence, so that killing it loses every message."""
    port = free_port()
    command = [program("redis-server"), "--bind", "127.0.0.1", "--port", port, "--save", ""]
    process = Process(command, folder / "redis.log", cwd=folder)
    process.says("Ready to accept")
    process.url = f"redis://127.0.0.1:{port}/0"
    return process


def moto(folder):
    port = free_port()
    command = [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", port]
    process = Process(command, folder / "moto.log")
    process.url = f"http://127.0.0.1:{port}"
    process.answers(process.url)
    return process


def pgstac(folder, server):
    """stac-fastapi-pgstac with transactions on, over a new database."""
    tools, port = TOOLS / "pgstac" / "bin", free_port()
    variables = {
        "PGHOST": "127.0.0.1",
        "PGPORT": str(server.port),
        "PGUSER": "postgres",
        "PGPASSWORD": "unused",
        "PGDATABASE": server.new_database(),
        "ENABLE_TRANSACTIONS_EXTENSIONS": "true",
    }
    migrate = [program("pypgstac", tools), "migrate"]
    subprocess.run(migrate, check=True, stdout=subprocess.DEVNULL, env={**os.environ, **variables})
    command = [
        program("uvicorn", tools),
        "--factory",
        "stac_fastapi.pgstac.app:create_app",
        "--port",
        port,
    ]
    process = Process(command, folder / "pgstac.log", variables)
    process.url = f"http://127.0.0.1:{port}"
    process.answers(f"{process.url}/collections")
    return process
