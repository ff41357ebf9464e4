"""What a stored result was made from, and which acquisition it shows."""

import hashlib
import json
import re
from collections.abc import Mapping
from typing import Any

import sqlalchemy as sa

from scdf_service import clock
from scdf_service.database.tables import jobs
from scdf_service.database.tables.of_series import series

Document = dict[str, Any]

# All of a job's work but its moving item's ID, which reprocessing may change.
_RECIPE = (
    *(jobs.c.reference_catalog, jobs.c.reference_collection, jobs.c.reference_id),
    *(jobs.c.moving_catalog, jobs.c.moving_collection, jobs.c.collection, jobs.c.options),
    jobs.c.more_references,
)
_TILES = ("grid:code", "s2:mgrs_tile")
_PROCESSING_TIMES = ("s2:generation_time", "landsat:product_generated")
# Sentinel-2 product names end with a time of processing, and Landsat's have its date.
_PROCESSED_IN_ID = re.compile(
    r"^S2._MSIL.*_(\d{8}T\d{6})$|^L[CEMOT]\d\d_\w{4}_\d{6}_\d{8}_(\d{8})_"
)


def provenance(connection: sa.Connection, item: Document, private: frozenset[str]) -> Document:
    """The columns that come from the job which names this item, if any does.

    The results of a `private` owner replace only one another, since that owner sees no other.
    """
    its = (jobs.c.item_id == item["id"], jobs.c.collection == item["collection"])
    columns = (jobs.c.owner, jobs.c.started, jobs.c.series, *_RECIPE)
    if (job := connection.execute(sa.select(*columns).where(*its)).first()) is None:
        return {}
    owner, started, series_id, *recipe = job
    if series_id:  # its dates replace those of any like series, such as one that was forced again
        asked = connection.execute(sa.select(series.c.request).where(series.c.id == series_id))
        setting = map(asked.scalar_one().get, ("references", "options"))
        recipe = [*setting, job.moving_catalog, job.moving_collection, job.collection]
    text = json.dumps([*recipe, owner if owner in private else None], sort_keys=True)
    return {
        "owner": owner,
        "recipe": hashlib.sha256(text.encode()).hexdigest()[:32],
        "acquisition": acquisition_of(item["properties"]),
        "sources_read": started or clock.now(),
    }


def folder_of(item: Mapping[str, Any]) -> str | None:
    """The storage prefix of all of a stored item's files, and of nothing else."""
    keys = (asset["href"].split("/") for asset in item["assets"].values())
    own = (key for key in keys if len(key) > 2 and key[1].startswith(f"{item['id']}-"))
    return next(("/".join(key[:2]) for key in own), None)


def acquisition_of(properties: Mapping[str, Any]) -> str | None:
    """What stays the same when Sentinel-2 or Landsat is reprocessed under another ID.

    One pass over a tile may be split into two datastrips, which hold different ground.
    """
    day = str(properties.get("datetime"))[:10]
    if scene := properties.get("landsat:scene_id"):
        return f"{day} {str(scene)[:16]}"  # the rest is the station and a version
    strip = properties.get("s2:datastrip_id") or properties.get("eopf:datastrip_id")
    start = re.search(r"_S(\d{8}T\d{6})", str(strip))
    tile = next(filter(None, map(properties.get, _TILES)), None)
    return f"{day} {str(tile)[-5:]} {start[1]}" if start and tile else None


def processed(properties: Mapping[str, Any]) -> str:
    """When the moving item was processed, as digits that sort. Empty if it does not say."""
    in_id = _PROCESSED_IN_ID.search(str(properties.get("coreg:moving_id")))
    stated = next(filter(None, map(properties.get, _PROCESSING_TIMES)), None)
    return re.sub(r"\D", "", str(stated or (in_id[1] or in_id[2] if in_id else "")))[:14]
