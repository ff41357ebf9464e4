"""Turns a finished folder into a published result: the assets first, and the item last."""

import json
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

from pystac.utils import datetime_to_str

from scdf.errors import Unavailable
from scdf.hrefs import safe_name
from scdf.outputs.folder import DECLINED_FILE, ITEM_FILE
from scdf_service import clock
from scdf_service.jobs.leases import Lease, write_under
from scdf_service.jobs.model import Failure, Job
from scdf_service.jobs.uploads import keep_upload
from scdf_service.service import Service
from scdf_service.storage.contents import put_content
from scdf_worker.uploads import Uploads, noted

# Whichever catalog serves an item adds these itself.
_CATALOG_RELS = ("self", "root", "parent", "collection")
# No collection can have this name.
_DECLINED_FOLDER = "_declined"


def item_id_of(job: Job) -> str:
    """The same on every attempt, and shared with no other job."""
    return f"{safe_name(job.work.moving.id)}_coreg_{job.id.replace('-', '')[-12:]}"


def uploads_for(service: Service, lease: Lease, folder: Path) -> Uploads:
    """For the assets of the result that is being made in `folder`."""
    prefix = f"{lease.job.work.collection}/{item_id_of(lease.job)}-{lease.token}"
    return Uploads(service, lease, prefix, folder.parent)


def publish(
    service: Service, lease: Lease, folder: Path, uploads: Uploads, report: Callable[[float], None]
) -> None:
    """Publish `folder/item.json` and its assets, or raise LeaseLost and show readers nothing."""
    item = json.loads((folder / ITEM_FILE).read_text(encoding="utf-8"))
    item["collection"] = lease.job.work.collection
    item["properties"]["created"] = datetime_to_str(clock.now())
    item["links"] = [link for link in item["links"] if link["rel"] not in _CATALOG_RELS]
    for asset in item["assets"].values():
        file = folder / unquote(asset["href"])
        asset["href"] = uploads.add(file, file.relative_to(folder).as_posix(), asset.get("type"))
    uploads.finish(report)
    with service.engine.begin() as connection:
        verdict = item["properties"].get("coreg:verdict")
        page = item["assets"].get("report", {}).get("href")
        write_under(connection, lease, item_id=item["id"], verdict=verdict, report=page)
        keep_upload(connection, lease)
        service.results.add(connection, item)
        if not service.copies.are_kept:
            service.leases.succeed(connection, lease)
            return
    export_and_succeed(service, lease, item["id"])


def export_and_succeed(service: Service, lease: Lease, item_id: str) -> None:
    """The rest of a job whose item is stored. Any later attempt may do it, with the same effect."""
    service.copies.publish(lease.job.work.collection, item_id)
    with service.engine.begin() as connection:
        service.leases.succeed(connection, lease)


def decline(service: Service, lease: Lease, why: Failure, page: bytes) -> None:
    """Fail the job and store its report. There is no item, so the catalog shows nothing."""
    prefix = f"{_DECLINED_FOLDER}/{lease.job.id}-{lease.token}"
    key = f"{prefix}/{DECLINED_FILE}"
    try:
        with noted(service, lease, prefix):
            put_content(service.storage, page, key, "text/html")
    except Unavailable as error:  # another attempt would only be declined again
        service.leases.fail(lease, replace(why, message=f"{why.message} No report: {error}"))
        return
    with service.engine.begin() as connection:
        keep_upload(connection, lease)
        service.leases.decline(connection, lease, why, key)
