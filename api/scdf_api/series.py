"""The routes that ask for, list and cancel series."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from scdf.errors import NotFound
from scdf.series.gathering.cost import bytes_to_read
from scdf_api.context import BaseUrl, TheCaller, TheService
from scdf_api.paging import next_links
from scdf_api.problems import PROBLEM_RESPONSES
from scdf_api.series_models import Cost, SeriesDryRun, SeriesPage, SeriesQuery, SeriesRequest
from scdf_service.callers import Caller
from scdf_service.errors import Conflict
from scdf_service.jobs.model import Status
from scdf_service.priorities import PriorityNumber
from scdf_service.series.document import ESTIMATES_A_DATE, SeriesDocument, shown_request
from scdf_service.series.model import Series
from scdf_service.service import Service
from scdf_service.workflows.series_intake import (
    SeriesOrder,
    order_again,
    preview_series,
    take_series,
)

router = APIRouter(prefix="/series", tags=["Series"], responses=PROBLEM_RESPONSES)


@router.post(
    "",
    status_code=201,
    response_description="A new series",
    responses={
        200: {"model": SeriesDocument | SeriesDryRun, "description": "The same one, or a dry run"}
    },
)
def submit_series(
    body: SeriesRequest,
    service: TheService,
    caller: TheCaller,
    base_url: BaseUrl,
    request: Request,
    response: Response,
    dry_run: Annotated[bool, Query(description="List the dates and the cost.")] = False,
) -> SeriesDocument | SeriesDryRun:
    """Ask for many dates to be aligned jointly. The series is on disk before this answers.

    Asking again returns the same series. If there are more dates now, or it failed, or a result
    was deleted, a new series continues it, and neither moves nor rewrites its results.
    """
    order = body.order(service.settings.unnamed_catalog, base_url, caller.name)
    if dry_run:
        response.status_code = 200
        return _dry_run(service, order, base_url)
    return _take(service, order, base_url, request, response)


@router.get("")
def list_series(
    service: TheService,
    caller: TheCaller,
    base_url: BaseUrl,
    request: Request,
    query: Annotated[SeriesQuery, Query()],
) -> SeriesPage:
    """Series, newest first."""
    filters = query.model_dump(exclude={"limit", "before"})
    wanted = {name: values for name, values in filters.items() if values}
    found = service.series.page(caller, wanted, query.limit + 1, query.before)
    documents = [SeriesDocument.of(each, service.engine, base_url) for each in found[: query.limit]]
    links = next_links(request, [each.id for each in found], query.limit)
    return SeriesPage(series=documents, links=links)


@router.get("/{series_id}")
def get_series(
    series_id: str, service: TheService, caller: TheCaller, base_url: BaseUrl
) -> SeriesDocument:
    return SeriesDocument.of(visible_series(service, caller, series_id), service.engine, base_url)


@router.delete("/{series_id}")
def cancel_series(
    series_id: str, service: TheService, caller: TheCaller, base_url: BaseUrl
) -> SeriesDocument:
    """Dismiss a series and its jobs. Its record stays, and so do the results that it has made."""
    series = visible_series(service, caller, series_id)
    series = service.series.dismiss(series_id) or series
    if series.status != Status.DISMISSED:
        state = "failed" if series.error else "succeeded"
        raise Conflict(f"{series_id} has already {state}, so it cannot be cancelled.")
    return SeriesDocument.of(series, service.engine, base_url)


@router.post(
    "/{series_id}/retry",
    status_code=201,
    response_description="A new series",
    responses={200: {"model": SeriesDocument, "description": "The one that has this work already"}},
)
def retry_series(
    series_id: str,
    service: TheService,
    caller: TheCaller,
    base_url: BaseUrl,
    request: Request,
    response: Response,
    priority: PriorityNumber | None = None,
) -> SeriesDocument:
    """Ask again for what this series asked. What it has done is not done again."""
    series = visible_series(service, caller, series_id)
    order = order_again(service, series, caller.for_retry(priority, series.origin.priority))
    return _take(service, order, base_url, request, response)


def visible_series(service: Service, caller: Caller, series_id: str) -> Series:
    series = service.series.get(series_id)
    if series is None or not caller.sees(series.origin.owner):
        raise NotFound(f"There is no series {series_id!r}.")
    return series


def _take(
    service: Service, order: SeriesOrder, base_url: str, request: Request, response: Response
) -> SeriesDocument:
    series, is_new = take_series(service, order)
    document = SeriesDocument.of(series, service.engine, base_url)
    response.status_code = 201 if is_new else 200
    response.headers["Location"] = document.links[0].href
    request.app.state.queue_now()
    return document


def _dry_run(service: Service, order: SeriesOrder, base_url: str) -> SeriesDryRun:
    roster, gathered, standing = preview_series(service, order)
    new = {date.source for date in roster.dates if date.key and not date.verdict}
    to_read = [each for each in gathered.acquisitions if each.source in new]
    sizes = bytes_to_read(to_read, order.work.options)
    size = None if None in sizes else sum(filter(None, sizes))
    return SeriesDryRun(
        request=shown_request(order.work),
        dates=roster.dates,
        cost=Cost(dates=len(new), most_estimates=ESTIMATES_A_DATE * len(new), bytes_to_read=size),
        existing=SeriesDocument.of(standing, service.engine, base_url) if standing else None,
    )
