"""The routes that load balancers and Prometheus call."""

import logging
from collections.abc import Callable
from typing import Literal

import sqlalchemy as sa
from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import generate_latest
from pydantic import BaseModel

from scdf.errors import ServiceError
from scdf_api.context import TheService, caller_of
from scdf_api.metrics import JobMetrics, SubscriptionMetrics
from scdf_service.jobs.statistics import gather
from scdf_service.results.export import check_catalog

log = logging.getLogger(__name__)
router = APIRouter(tags=["Monitoring"])

State = Literal["up", "down"]


class Health(BaseModel):
    status: State


class Readiness(Health):
    checks: dict[str, State]


@router.get("/health")
async def health() -> Health:
    """Whether this process is alive."""
    return Health(status="up")


@router.get("/ready", responses={503: {"model": Readiness}})
def ready(service: TheService, request: Request, response: Response) -> Readiness:
    """Whether everything that a job needs answers. The log says why something does not.

    `disk` is among the checks only while a disk is full.
    """

    def database() -> None:
        with service.engine.connect() as connection:
            connection.execute(sa.select(1))

    probes: dict[str, Callable[[], object]] = {
        "database": database,
        "broker": request.app.state.queue.depth,
        "storage": service.storage.check,
    }
    if service.settings.stac_url:
        probes["catalog"] = lambda: check_catalog(service.settings)
    checks = {name: _probe(name, probe) for name, probe in probes.items()}
    if _probe("disk", service.check_room) == "down":
        checks["disk"] = "down"
    if "down" in checks.values():
        response.status_code = 503
        return Readiness(status="down", checks=checks)
    return Readiness(status="up", checks=checks)


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(service: TheService, request: Request) -> bytes:
    """Queue depth, durations, verdicts and subscriptions, for Prometheus."""
    caller = caller_of(request)
    of_subscriptions = generate_latest(SubscriptionMetrics(service, caller))
    if caller.own_work_only:  # the other figures count everyone's work
        return of_subscriptions
    events = service.events.counts()
    of_jobs = generate_latest(JobMetrics(gather(service.engine), events, request.app.state.queue))
    return of_jobs + of_subscriptions


def _probe(name: str, probe: Callable[[], object]) -> State:
    try:
        probe()
    except (ServiceError, sa.exc.SQLAlchemyError) as error:
        log.warning("the %s is not ready: %s", name, error)
        return "down"
    return "up"
