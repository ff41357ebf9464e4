"""Signed calls that announce a finished job or series, in the Standard Webhooks format."""

import base64
import hashlib
import hmac
import logging
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import httpx
import sqlalchemy as sa

from scdf.errors import BadInput
from scdf.guard import Guard
from scdf_service import clock
from scdf_service.database import insert_new
from scdf_service.database.tables import jobs, webhooks
from scdf_service.database.tables.of_series import series
from scdf_service.jobs.document import JobDocument
from scdf_service.jobs.model import Job
from scdf_service.logs import about_job
from scdf_service.series.document import SeriesDocument
from scdf_service.series.model import ID_PREFIX, Series
from scdf_service.settings import Settings

log = logging.getLogger(__name__)

_TIMEOUT = 10
_AT_ONCE = 16


@dataclass(frozen=True)
class Webhook:
    """Where to call, and the address of this API for the links in the message."""

    url: str
    base_url: str


class Webhooks:
    """Delivers at least once. Every try of one call has the same `webhook-id`."""

    def __init__(self, engine: sa.Engine, guard: Guard, settings: Settings) -> None:
        self._engine = engine
        self._guard = guard
        self._settings = settings

    def vet(self, webhook: Webhook) -> None:
        if self._settings.webhook_secret is None:
            raise BadInput("Webhooks are signed, so the operator must set SCDF_WEBHOOK_SECRET.")
        self._guard.check_http(webhook.url)

    def register(self, connection: sa.Connection, job_id: str, webhook: Webhook) -> None:
        """Call when the job, or the series of this ID, ends; or now if it has ended."""
        table = series if job_id.startswith(ID_PREFIX) else jobs
        # Writing to its row keeps it from ending between this read and the insert.
        lock = sa.update(table).where(table.c.id == job_id).values(finished=table.c.finished)
        finished = connection.scalar(lock.returning(table.c.finished))
        call_id = hashlib.sha256(f"{job_id} {webhook.url}".encode()).hexdigest()[:32]
        call = {"id": call_id, "job_id": job_id, "attempts": 0, "due": finished, **vars(webhook)}
        insert_new(connection, webhooks, call)

    def deliver_due(self) -> int:
        """Make some of the calls that are due, and say how many."""
        secret = self._settings.webhook_secret
        calls = self._claim() if secret else []
        if secret and calls:
            key = secret.get_secret_value().encode()
            with (
                self._guard.client(timeout=_TIMEOUT) as client,
                ThreadPoolExecutor(_AT_ONCE) as pool,
            ):
                list(pool.map(lambda call: self._deliver(client, key, call), calls))
        return len(calls)

    def _claim(self) -> list[sa.Row[Any]]:
        due = sa.select(webhooks.c.id).where(webhooks.c.due <= clock.now()).order_by(webhooks.c.due)
        claim = (
            sa.update(webhooks)
            .where(webhooks.c.id.in_(due.limit(_AT_ONCE).with_for_update(skip_locked=True)))
            .values(attempts=webhooks.c.attempts + 1)
            .values(due=clock.after(self._settings.lease_seconds + _TIMEOUT))
            .returning(webhooks)
        )
        with self._engine.begin() as connection:
            return list(connection.execute(claim))

    def _news(self, call: sa.Row[Any]) -> JobDocument | SeriesDocument:
        table = series if call.job_id.startswith(ID_PREFIX) else jobs
        with self._engine.connect() as connection:
            row = connection.execute(sa.select(table).where(table.c.id == call.job_id)).one()
        if table is series:
            return SeriesDocument.of(Series.from_row(row), self._engine, call.base_url)
        return JobDocument.of(Job.from_row(row), call.base_url)

    def _deliver(self, client: httpx.Client, key: bytes, call: sa.Row[Any]) -> None:
        body = self._news(call).model_dump_json()
        fault = _post(client, call.url, body, _signed_headers(key, call.id, body))
        again = fault is not None and call.attempts < self._settings.webhook_attempts
        this_call = webhooks.c.id == call.id
        with self._engine.begin() as connection:
            if again:
                due = clock.next_try(call.attempts, self._settings.retry_seconds)
                connection.execute(sa.update(webhooks).where(this_call).values(due=due))
            else:
                connection.execute(sa.delete(webhooks).where(this_call))
        if fault:
            with about_job(call.job_id):
                plan = "it will be tried again" if again else "giving up"
                # Only the host: a webhook's path is often its secret.
                log.warning("webhook on %s failed (%s); %s", httpx.URL(call.url).host, fault, plan)


def _signed_headers(key: bytes, call_id: str, body: str) -> dict[str, str]:
    timestamp = str(int(clock.now().timestamp()))
    signature = hmac.digest(key, f"{call_id}.{timestamp}.{body}".encode(), "sha256")
    return {
        "content-type": "application/json",
        "webhook-id": call_id,
        "webhook-timestamp": timestamp,
        "webhook-signature": f"v1,{base64.b64encode(signature).decode()}",
    }


def _post(client: httpx.Client, url: str, body: str, headers: dict[str, str]) -> str | None:
    """What went wrong, if anything. Redirects are not followed and the answer is not read."""
    try:
        with client.stream("POST", url, content=body, headers=headers) as response:
            return None if response.is_success else f"HTTP {response.status_code}"
    except BadInput:
        return "its address is not allowed"
    except (httpx.HTTPError, UnicodeError) as error:
        return type(error).__name__
