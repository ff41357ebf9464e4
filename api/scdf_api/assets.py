"""Result files, with Range support, whether they lie in a folder or in a private bucket."""

import mimetypes
from typing import Annotated

from fastapi import APIRouter, Header, Request, Response
from fastapi.responses import FileResponse, StreamingResponse

from scdf_api.context import TheService, caller_of
from scdf_api.problems import PROBLEM_RESPONSES
from scdf_service.callers import Caller
from scdf_service.results.provenance import folder_of
from scdf_service.service import Service
from scdf_service.storage import FolderStorage
from scdf_service.storage.keys import no_such_file

router = APIRouter(prefix="/assets", tags=["Results"], responses=PROBLEM_RESPONSES)

_HEADERS = {
    "Accept-Ranges": "bytes",
    "Cache-Control": "private, max-age=31536000, immutable",
    # A report quotes source items, so its page must not act with this origin's rights.
    "Content-Security-Policy": "sandbox allow-scripts",
    "X-Content-Type-Options": "nosniff",
}
_MEDIA_TYPES = mimetypes.MimeTypes()
_MEDIA_TYPES.add_type("application/geo+json", ".geojson")


@router.head("/{key:path}", include_in_schema=False)
@router.get("/{key:path}", response_class=Response, responses={206: {"description": "A range"}})
def get_asset(
    key: str,
    service: TheService,
    request: Request,
    byte_range: Annotated[str | None, Header(alias="Range")] = None,
) -> Response:
    """A file that an item's asset points to."""
    caller = caller_of(request)
    if caller.own_work_only and not _is_own(service, key, caller):
        raise no_such_file(key)
    return stored_file(service, key, request, byte_range)


def stored_file(service: Service, key: str, request: Request, byte_range: str | None) -> Response:
    if isinstance(service.storage, FolderStorage):
        media_type, _ = _MEDIA_TYPES.guess_type(key)
        return FileResponse(service.storage.path(key), headers=_HEADERS, media_type=media_type)
    # Relayed, not redirected: the bucket may be out of a client's reach, and no URL is signed.
    download = service.storage.download(key, byte_range, head=request.method == "HEAD")
    return StreamingResponse(download.chunks, download.status, {**_HEADERS, **download.headers})


def _is_own(service: Service, key: str, caller: Caller) -> bool:
    """A file's folder is named for its item, or its declined job, and then for the attempt."""
    top, _, rest = key.partition("/")
    name = rest.partition("/")[0].rpartition("-")[0]
    if top == "_declined":
        job = service.jobs.get(name)
        return job is not None and caller.sees(job.origin.owner)
    item = service.results.item(top, name, caller)
    return item is not None and key.startswith(f"{folder_of(item)}/")
