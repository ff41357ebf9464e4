"""The queue between the API and the workers. A message holds a job's ID and nothing else."""

import re
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Protocol
from urllib.parse import quote, urlsplit

from celery import Celery
from kombu import Connection
from kombu.exceptions import ChannelError, OperationalError
from kombu.utils.url import parse_url

from scdf.errors import BadInput, Unavailable
from scdf_service.settings import Settings
from scdf_service.sqs import SqsQueue

RUN_JOB = "scdf.run_job"
POLL = "scdf.poll"
_TIMEOUT = 3


class Queue(Protocol):
    """Both methods raise Unavailable, and soon, when the broker is down."""

    def send(self, job_id: str) -> None: ...

    def depth(self) -> int: ...


def open_queue(settings: Settings) -> Queue:
    return SqsQueue(settings.sqs_queue_url) if settings.sqs_queue_url else CeleryQueue(settings)


def poll_queue_name(settings: Settings) -> str:
    """Polls have a queue of their own, so that they never wait behind a backlog of jobs."""
    return f"{settings.queue_name}.polls"


def celery_app(settings: Settings) -> Celery:
    """The Celery configuration that senders and workers share.

    Messages are acknowledged on receipt. Leases bring back the work of a dead worker, so no
    visibility timeout can start a long job a second time.
    """
    if settings.sqs_queue_url:
        raise BadInput("SCDF_SQS_QUEUE_URL sends jobs to Lambda: unset it to use Celery.")
    app = Celery("scdf", set_as_current=False)
    app.conf.update(
        **_broker(settings),
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        broker_transport_options={"socket_timeout": _TIMEOUT, "socket_connect_timeout": _TIMEOUT},
        task_default_queue=settings.queue_name,
        task_ignore_result=True,
        worker_enable_remote_control=False,
        # A worker takes a message only for a free process. It must not also count unacknowledged
        # ones: an acknowledgement that the broker missed would use up a place for good.
        worker_disable_prefetch=True,
        worker_prefetch_multiplier=0,
        # This touches no task that is acknowledged on receipt, and spares the log a warning.
        worker_cancel_long_running_tasks_on_connection_loss=True,
    )
    return app


def _broker(settings: Settings) -> dict[str, Any]:
    if settings.broker_url is None:
        return {"broker_url": f"redis+socket://{quote(str(settings.broker_socket))}"}
    url = settings.broker_url.get_secret_value()
    parts = urlsplit(url)
    if parts.scheme != "rediss":
        return {"broker_url": url}
    # Left alone, kombu checks no certificate, and any `ssl_` option in the URL replaces all ours.
    verified: dict[str, Any] = {"ssl_cert_reqs": ssl.CERT_REQUIRED}
    if settings.broker_ca_file:
        verified["ssl_ca_certs"] = str(settings.broker_ca_file)
    tls = verified | parse_url(url).get("ssl", {})
    tls.setdefault("ssl_check_hostname", bool(tls["ssl_cert_reqs"]))
    others = "&".join(pair for pair in parts.query.split("&") if not pair.startswith("ssl_"))
    return {"broker_url": parts._replace(query=others).geturl(), "broker_use_ssl": tls}


class CeleryQueue:
    def __init__(self, settings: Settings, name: str | None = None) -> None:
        self._app = celery_app(settings)
        # Workers wait for a broker for ever. Senders must not: the sweeper will try again.
        self._app.conf.broker_transport_options["max_retries"] = 0
        self._name = name or settings.queue_name

    def send(self, job_id: str) -> None:
        with self._connection() as connection:
            self._app.send_task(RUN_JOB, [job_id], connection=connection, retry=False)

    def depth(self) -> int:
        with self._connection() as connection:
            try:
                declared = connection.default_channel.queue_declare(self._name, passive=True)
            except ChannelError:
                return 0  # in Redis an empty queue does not exist
        return declared.message_count

    @contextmanager
    def _connection(self) -> Iterator[Connection]:
        with self._app.pool.acquire(block=True) as connection:
            try:
                yield connection
            except (
                OperationalError,
                *connection.connection_errors,
                *connection.channel_errors,
            ) as error:
                connection.collect()
                untrusted = re.search("self.signed|issuer certificate", str(error))
                advice = (
                    " If its authority is private, set SCDF_BROKER_CA_FILE." if untrusted else ""
                )
                raise Unavailable(f"The broker cannot be reached: {error}{advice}") from error
