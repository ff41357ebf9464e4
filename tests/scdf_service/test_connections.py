"""The broker over TLS, and the database through a pooler."""

import subprocess

import kombu.pools
import pytest
import sqlalchemy as sa

from scdf.errors import BadInput, Unavailable
from scdf_service.database import open_database
from scdf_service.queue import CeleryQueue, celery_app
from scdf_service.settings import Settings
from tests.support.processes import Process, free_port
from tests.support.relay import Relay
from tests.support.servers import program


@pytest.mark.parametrize(
    ("query", "verifies"),
    [("", True), ("?ssl_certfile=client.pem", True), ("?ssl_cert_reqs=none", False)],
)
def test_a_broker_is_verified_unless_its_url_says_otherwise(query, verifies):
    app = celery_app(Settings(broker_url=f"rediss://:p%40ss@127.0.0.1:1/2{query}"))
    connection = app.connection_for_write()
    tls = connection.ssl
    assert (bool(tls["ssl_cert_reqs"]), tls["ssl_check_hostname"]) == (verifies, verifies)
    assert ("ssl_certfile" in tls) == ("certfile" in query)
    assert (connection.password, connection.virtual_host) == ("p@ss", "2")


def test_an_authority_is_refused_for_a_broker_without_tls():
    with pytest.raises(BadInput, match="rediss://"):
        Settings.load(broker_url="redis://127.0.0.1:1", broker_ca_file=__file__)


@pytest.mark.scaled
def test_only_a_broker_with_a_trusted_certificate_for_its_name_is_used(tmp_path):
    key, certificate, port = tmp_path / "key.pem", tmp_path / "certificate.pem", free_port()
    signing = "req -x509 -newkey rsa:2048 -nodes -subj /CN=own -addext subjectAltName=IP:127.0.0.1"
    command = [program("openssl"), *signing.split(), "-keyout", key, "-out", certificate]
    subprocess.run(command, check=True, capture_output=True)
    command = [program("redis-server"), "--bind", "127.0.0.1", "--port", 0, "--tls-port", port]
    command += ["--tls-cert-file", certificate, "--tls-key-file", key, "--tls-auth-clients", "no"]

    def queue(host, **settings):
        kombu.pools.reset()  # it would reuse a connection that has other TLS settings
        return CeleryQueue(Settings(broker_url=f"rediss://{host}:{port}", **settings))

    with Process(command, tmp_path / "redis.log", cwd=tmp_path) as broker:
        broker.says("Ready to accept")
        with pytest.raises(Unavailable, match="SCDF_BROKER_CA_FILE"):
            queue("127.0.0.1").send("job")
        with pytest.raises(Unavailable, match="mismatch"):
            queue("localhost", broker_ca_file=certificate).send("job")
        trusting = queue("127.0.0.1", broker_ca_file=certificate)
        trusting.send("job")
        assert trusting.depth() == 1


@pytest.mark.scaled
def test_a_pooler_that_refuses_start_up_options_still_limits_idle_transactions(postgres):
    url = postgres.url(postgres.new_database())
    with Relay(url) as pooler:
        pooler.hang_up_at += [b"\0options\0-c"] * 9
        pooled = url.replace(str(postgres.port), str(pooler.server_address[1]), 1)
        engine = open_database(Settings(database_url=pooled))
        for _ in range(2):
            with engine.begin() as connection:
                limit = connection.scalar(sa.text("SHOW idle_in_transaction_session_timeout"))
                assert limit == "30s"
        engine.dispose()
