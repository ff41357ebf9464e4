"""A whole result or a whole series as one file, and links by which a browser can save files."""

from collections.abc import Iterable
from typing import Annotated, Any
from urllib.parse import quote

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, Field

from scdf.hrefs import safe_name
from scdf_api.context import BaseUrl, TheCaller, TheService
from scdf_api.downloads.archive import Member, zipped
from scdf_api.downloads.folders import collection_of, result_folder, results_of, series_folder
from scdf_api.downloads.tickets import TICKET_SECONDS, ticket_for
from scdf_api.problems import PROBLEM_RESPONSES
from scdf_api.series import visible_series
from scdf_api.stored import TheResult
from scdf_service.results.versions import with_version_urls

router = APIRouter(prefix="/downloads", tags=["Results"], responses=PROBLEM_RESPONSES)

_ZIP: dict[str, Any] = {
    "response_class": Response,
    "responses": {200: {"content": {"application/zip": {}}}},
}


class DownloadLink(BaseModel):
    href: str = Field(description=f"Relative to the service. It works for {TICKET_SECONDS} s.")


@router.get("/link")
def download_link(
    path: Annotated[
        str, Query(pattern=r"^/(assets|series|downloads/(results|series))/", max_length=2048)
    ],
    service: TheService,
    request: Request,
    response: Response,
) -> DownloadLink:
    """A link that fetches one file with the caller's rights, and needs no header."""
    response.headers["Cache-Control"] = "no-store"
    href = quote(path[1:])
    if service.settings.has_tokens:
        href += f"?ticket={ticket_for(path, request.headers['authorization'], service.settings)}"
    return DownloadLink(href=href)


@router.get("/results/{collection}/{item_id}", **_ZIP)
def download_result(item: TheResult, service: TheService, base_url: BaseUrl) -> Response:
    """A ZIP archive of the folder that `scdf register` would have written."""
    name = safe_name(item["id"])
    item = with_version_urls(item, f"{base_url}/stac")
    return _archive(name, result_folder(service.storage, item, name))


@router.get("/series/{series_id}", **_ZIP)
def download_series(
    series_id: str, service: TheService, caller: TheCaller, base_url: BaseUrl
) -> Response:
    """A ZIP archive of a collection: every aligned date, `shifts.csv` and the report."""
    series = visible_series(service, caller, series_id)
    name = safe_name(series.name or "").strip("_.-") or series.id
    items = [with_version_urls(item, f"{base_url}/stac") for item in results_of(service, series)]
    return _archive(name, series_folder(service, series, items, name))


@router.get("/series/{series_id}/collection.json")
def series_collection(
    series_id: str, service: TheService, caller: TheCaller, base_url: BaseUrl
) -> dict[str, Any]:
    """A STAC collection of this series' results alone, which `scdf.load` opens."""
    series = visible_series(service, caller, series_id)
    items = f"{base_url}/stac/collections/{series.work.collection}/items"
    return collection_of(series, results_of(service, series), lambda item: f"{items}/{item['id']}")


def _archive(name: str, members: Iterable[Member]) -> Response:
    headers = {
        "Content-Disposition": f'attachment; filename="{name}.zip"',
        "Cache-Control": "no-store",
    }
    return StreamingResponse(zipped(members), media_type="application/zip", headers=headers)
