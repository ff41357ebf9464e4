"""The job routes."""

from contextlib import suppress
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response

from scdf.errors import NotFound, ServiceError
from scdf_api.context import BaseUrl, TheCaller, TheService
from scdf_api.job_models import (
    BatchRequest,
    BatchResult,
    DryRun,
    JobPage,
    JobQuery,
    JobRequest,
    Outcome,
)
from scdf_api.paging import next_links
from scdf_api.problems import PROBLEM_RESPONSES, Problem
from scdf_service.callers import Caller
from scdf_service.errors import Conflict, TooLarge
from scdf_service.jobs.document import JobDocument, WorkDocument
from scdf_service.jobs.model import Job, Origin, Status
from scdf_service.priorities import Priority
from scdf_service.service import Service
from scdf_service.workflows.intake import Intake, Order, Receipt

router = APIRouter(prefix="/jobs", tags=["Jobs"], responses=PROBLEM_RESPONSES)

_DryRun = Annotated[bool, Query(description="Look up the items and check that they overlap.")]


@router.post(
    "",
    status_code=201,
    response_model=JobDocument | DryRun,
    response_description="A new job",
    responses={200: {"model": JobDocument | DryRun, "description": "The same job, or a dry run"}},
)
def submit_job(
    body: JobRequest,
    service: TheService,
    caller: TheCaller,
    base_url: BaseUrl,
    request: Request,
    response: Response,
    dry_run: _DryRun = False,
) -> JobDocument | DryRun | None:
    """Ask for a pair to be registered. The job is on disk before this answers.

    Asking again returns the same job, unless it failed or was dismissed, a source has been
    reprocessed since, or `force` is set.
    """
    with Intake(service) as intake:
        order = body.order(service.settings.unnamed_catalog, base_url, Origin(caller.name))
        outcome = _take(intake, order, base_url, dry_run)
    announce(outcome, request, response)
    return outcome.job or outcome.dry_run


async def _limit_batch(request: Request, service: TheService) -> None:
    """Runs before the entries are validated, so that the refusal is quick."""
    limit = service.settings.max_batch
    body = await request.json() if await request.body() else None
    entries = body.get("jobs") if isinstance(body, dict) else body
    if isinstance(entries, list) and len(entries) > limit:
        raise TooLarge(f"A batch may hold {limit} jobs at most.")


@router.post("/batch", dependencies=[Depends(_limit_batch)])
def submit_batch(
    body: BatchRequest,
    service: TheService,
    caller: TheCaller,
    base_url: BaseUrl,
    request: Request,
    dry_run: _DryRun = False,
) -> BatchResult:
    """Ask for many pairs. One that is refused does not hold up the others."""
    context = service.settings.unnamed_catalog, base_url, Origin(caller.name, Priority.BULK)
    results = []
    with Intake(service) as intake:
        for entry in body.jobs:
            with suppress(ServiceError):  # reported below, in its place
                intake.look_ahead(entry.order(*context).work, dry_run)
        for entry in body.jobs:
            try:
                order = entry.order(*context)
                results.append(_take(intake, order, base_url, dry_run))
            except ServiceError as error:
                problem = Problem.of_error(error)
                results.append(Outcome(status=problem.status, problem=problem))
    request.app.state.queue_now()
    return BatchResult(results=results)


@router.get("")
def list_jobs(
    service: TheService,
    caller: TheCaller,
    base_url: BaseUrl,
    request: Request,
    query: Annotated[JobQuery, Query()],
) -> JobPage:
    """Jobs, newest first."""
    limit = query.limit
    jobs = service.jobs.page(query.filter(query.status, caller), limit + 1, query.before)
    links = next_links(request, [job.id for job in jobs], limit)
    return JobPage(jobs=[JobDocument.of(job, base_url) for job in jobs[:limit]], links=links)


@router.get("/{job_id}")
def get_job(job_id: str, service: TheService, caller: TheCaller, base_url: BaseUrl) -> JobDocument:
    return JobDocument.of(visible_job(service, caller, job_id), base_url)


@router.delete("/{job_id}")
def cancel_job(
    job_id: str, service: TheService, caller: TheCaller, base_url: BaseUrl
) -> JobDocument:
    """Dismiss a waiting or running job. It publishes nothing, and its record stays."""
    job = visible_job(service, caller, job_id)
    if job.series and not job.finished:
        raise Conflict(f"Job {job_id} is a step of {job.series}: cancel that instead.")
    job = service.jobs.dismiss(job_id) or job
    if job.status != Status.DISMISSED:
        state = "has already failed" if job.status == Status.FAILED else "already has its result"
        raise Conflict(f"Job {job_id} {state}, so it cannot be cancelled.")
    return JobDocument.of(job, base_url)


def announce(outcome: Outcome, request: Request, response: Response) -> None:
    response.status_code = outcome.status
    if outcome.job:
        response.headers["Location"] = outcome.job.links[0].href
        request.app.state.queue_now()


def _take(intake: Intake, order: Order, base_url: str, dry_run: bool) -> Outcome:
    if dry_run:
        work, job = intake.dry_run(order)
        existing = JobDocument.of(job, base_url) if job else None
        return Outcome(status=200, dry_run=DryRun(request=WorkDocument.of(work), existing=existing))
    return outcome_of(intake.submit(order), base_url)


def outcome_of(receipt: Receipt, base_url: str) -> Outcome:
    return Outcome(status=201 if receipt.is_new else 200, job=JobDocument.of(receipt.job, base_url))


def visible_job(service: Service, caller: Caller, job_id: str) -> Job:
    job = service.jobs.get(job_id)
    if job is None or not caller.sees(job.origin.owner):
        raise NotFound(f"There is no job {job_id!r}.")
    return job
