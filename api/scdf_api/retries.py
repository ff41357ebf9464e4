"""The routes that ask again for what jobs asked."""

from dataclasses import replace
from typing import Literal

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, Field

from scdf.errors import ServiceError, Unavailable
from scdf_api.context import BaseUrl, TheCaller, TheService
from scdf_api.job_models import Body, JobSelection
from scdf_api.jobs import announce, outcome_of, visible_job
from scdf_api.problems import PROBLEM_RESPONSES, Problem
from scdf_api.series import visible_series
from scdf_service.callers import Caller
from scdf_service.jobs.document import JobDocument
from scdf_service.jobs.filters import JobFilter
from scdf_service.jobs.model import Job, Status
from scdf_service.priorities import PriorityNumber
from scdf_service.service import Service
from scdf_service.workflows.intake import Intake, Order, Receipt
from scdf_service.workflows.series_intake import order_again, take_series

router = APIRouter(prefix="/jobs", tags=["Jobs"], responses=PROBLEM_RESPONSES)


class RetryRequest(JobSelection, Body):
    status: Literal["failed", "dismissed"] = "failed"
    priority: PriorityNumber | None = Field(None, description="Default: each job's own.")


class Refusal(BaseModel):
    job: str
    problem: Problem


class Retries(BaseModel):
    retried: int
    jobs: list[str] = Field(description="The IDs of the jobs that now have the work.")
    refused: list[Refusal]
    before: str | None = Field(description="Set if more may match: send it in the next request.")


@router.post("/retry")
def retry_jobs(
    body: RetryRequest, service: TheService, caller: TheCaller, request: Request
) -> Retries:
    """Retry the failed jobs that match, newest first, except those that were retried before."""
    wanted = replace(body.filter([Status(body.status)], caller), last_tries_only=True)
    limit = service.settings.max_batch
    matching = service.jobs.page(wanted, limit, body.before)
    before = matching[-1].id if len(matching) == limit else None
    jobs, refused = [], []
    with Intake(service) as intake:
        for listed in matching:
            try:
                job = visible_job(service, caller, listed.id)  # with the masks that a list lacks
                jobs.append(_again(service, caller, intake, job, body.priority).job.id)
            except ServiceError as error:
                refused.append(Refusal(job=listed.id, problem=Problem.of_error(error)))
                if isinstance(error, Unavailable):
                    before = None  # the rest would find no room either
                    break
    request.app.state.queue_now()
    jobs = list(dict.fromkeys(jobs))  # the failed steps of one series have one successor
    return Retries(retried=len(jobs), jobs=jobs, refused=refused, before=before)


@router.post(
    "/{job_id}/retry",
    status_code=201,
    response_description="A new job",
    responses={200: {"model": JobDocument, "description": "The job that has this work already"}},
)
def retry_job(
    job_id: str,
    service: TheService,
    caller: TheCaller,
    base_url: BaseUrl,
    request: Request,
    response: Response,
    priority: PriorityNumber | None = None,
) -> JobDocument | None:
    """Ask again for what this job asked, with any signed URL that its `request` does not show."""
    job = visible_job(service, caller, job_id)
    with Intake(service) as intake:
        outcome = outcome_of(_again(service, caller, intake, job, priority), base_url)
    announce(outcome, request, response)
    return outcome.job


def _again(
    service: Service, caller: Caller, intake: Intake, job: Job, asked: int | None
) -> Receipt:
    """The work stays its owner's, whoever retries it. A step's retry is that of its series."""
    priority = caller.for_retry(asked, job.origin.priority)
    if job.series:
        order = order_again(service, visible_series(service, caller, job.series), priority)
        series, is_new = take_series(service, order)
        return Receipt(service.jobs.page(JobFilter(series=series.id), 1)[0], is_new)
    return intake.submit(Order(job.work, origin=replace(job.origin, priority=priority)))
