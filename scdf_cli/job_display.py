"""A service's job or series on the terminal: as a line, in full, or followed to its end."""

import json
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import typer

from scdf_cli.failures import Failure, plain
from scdf_cli.flags import Status
from scdf_cli.progress import progress_display
from scdf_cli.summary import in_words, summary_of

if TYPE_CHECKING:
    from scdf_client import Client, Job


def job_line(job: "Job") -> str:
    state = f"{job.status} {job.progress}%" if job.status == Status.RUNNING else job.status
    cause = f"  ({job.error['code']})" if job.error else ""
    return f"{job.id}  {state:<11}  {_subject(job)}{cause}"


def date_line(date: Mapping[str, Any]) -> str:
    outcome = date["reason"] or ""
    if date["east_m"] is not None:
        outcome = f"{date['east_m']:+.2f} m east, {date['north_m']:+.2f} m north"
    day = (date["datetime"] or "")[:10]
    return "  ".join(filter(None, (day, date["id"], date["verdict"], outcome)))


def show_job(client: "Client", job: "Job", as_json: bool) -> None:
    if as_json:
        return typer.echo(json.dumps(job.document, indent=2))
    typer.echo(plain(job_line(job)))
    if job.error:
        typer.echo(plain(_with_report(job.error["message"], job)))
    if _is_series(job):
        for date in client.series_dates(job.id) if job.report_url else ():
            typer.echo(plain(date_line(date)))
    elif job.result_url:
        typer.echo(in_words(summary_of(client.result(job))))


def follow(client: "Client", job: "Job", timeout: float = math.inf) -> "Job":
    """Show a job's progress until it ends, and raise what it failed with."""
    from scdf.errors import ServiceError

    with progress_display() as progress:
        job = client.wait(
            job.id,
            timeout=timeout,
            on_update=lambda now: progress(_activity(now), now.progress / 100),
        )
    if failure := failure_of(job):
        raise ServiceError(failure.message, code=failure.code)
    return job


def failure_of(job: "Job") -> Failure | None:
    """Why a job ended without a result, if it has."""
    if not job.finished or job.status == Status.SUCCESSFUL:
        return None
    if job.status == Status.DISMISSED or not job.error:
        return Failure(job.status, f"{'' if _is_series(job) else 'Job '}{job.id} was cancelled.")
    return Failure(job.error["code"], _with_report(job.error["message"], job))


def _is_series(job: "Job") -> bool:
    return "dates" in job.document


def _subject(job: "Job") -> str:
    document = job.document
    request = document["request"]
    if _is_series(job):
        total, aligned = (document["dates"][name] for name in ("total", "aligned"))
        share = "" if aligned is None else f"{aligned} of "
        dates = "a search" if total is None else f"{share}{total} dates"
        return f"{document['name'] or request['collection']}: {dates}"
    if step := document.get("step"):
        whole = request["moving"]["id"].startswith("series-")
        return f"{step} {'' if whole else request['moving']['id'] + ' '}for {document['series']}"
    more = len(request.get("more_references", ()))
    others = f" and {more} more" if more else ""
    return f"{request['moving']['id']} to {request['reference']['id']}{others}"


def _with_report(message: str, job: "Job") -> str:
    return f"{message} {job.report_url} shows why." if job.report_url else message


def _activity(job: "Job") -> str:
    if _is_series(job) and job.error and not job.finished:
        return f"{job.stage or job.status}, held up ({job.error['code']})"
    return job.stage or ("waiting to retry" if job.error and not job.finished else job.status)
