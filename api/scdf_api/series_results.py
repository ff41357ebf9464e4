"""What a series has to show: its dates, its table and its report."""

from urllib.parse import quote

from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse

from scdf.errors import NotFound
from scdf_api.assets import stored_file
from scdf_api.context import BaseUrl, TheCaller, TheService
from scdf_api.problems import PROBLEM_RESPONSES
from scdf_api.series import visible_series
from scdf_api.series_models import DateDocument, Dates
from scdf_service.jobs.document import Link, result_link
from scdf_service.series.model import REPORT_FILE, SHIFTS_FILE, Series
from scdf_service.service import Service

router = APIRouter(prefix="/series/{series_id}", tags=["Series"], responses=PROBLEM_RESPONSES)


@router.get("/dates")
def get_dates(series_id: str, service: TheService, caller: TheCaller, base_url: BaseUrl) -> Dates:
    """Each input with its verdict, its shift and its result, as far as those are known."""
    series = visible_series(service, caller, series_id)

    def links(item_id: str | None) -> list[Link]:
        return [result_link(base_url, series.work.collection, item_id)] if item_id else []

    dates = service.series.dates(series)
    return Dates(dates=[DateDocument(**dict(date), links=links(date.item_id)) for date in dates])


@router.get(f"/{SHIFTS_FILE}", response_class=Response)
def get_shifts(
    series_id: str, service: TheService, caller: TheCaller, request: Request
) -> Response:
    """The table that `scdf align` writes."""
    return _file(service, visible_series(service, caller, series_id), SHIFTS_FILE, request)


@router.get(f"/{REPORT_FILE}", response_class=Response)
def get_report(
    series_id: str, service: TheService, caller: TheCaller, request: Request
) -> Response:
    """One page that shows the shifts over time, the network, and why dates were declined."""
    return _file(service, visible_series(service, caller, series_id), REPORT_FILE, request)


@router.get(f"/{{item_id}}/{REPORT_FILE}", include_in_schema=False)
def get_report_of_date(
    series_id: str, item_id: str, service: TheService, caller: TheCaller, base_url: BaseUrl
) -> Response:
    """The report links to each date's own as that would lie beside it in a folder."""
    series = visible_series(service, caller, series_id)
    dates = service.series.dates(service.series.latest(series.line) or series)
    job_id = next((date.job for date in dates if date.item_id == item_id), None)
    if not ((job := service.jobs.get(job_id or "")) and job.report):
        raise NotFound(f"{series_id} has no result {item_id!r}.")
    return RedirectResponse(f"{base_url}/assets/{quote(job.report)}")


def _file(service: Service, series: Series, name: str, request: Request) -> Response:
    key = None if series.aligned is None else service.series.file(series, name)
    if key is None:
        raise NotFound(f"{series.id} is {series.status}, and has no {name}.")
    response = stored_file(service, key, request, request.headers.get("range"))
    response.headers["Cache-Control"] = "private, no-cache"  # a sequel renews these files
    return response
