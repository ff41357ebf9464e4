"""The STAC collection of a series on disk. Its links are relative, so that it can be moved."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pystac

from scdf.outputs.assets import projection_fields
from scdf.outputs.folder import ITEM_FILE
from scdf.series.folder import COLLECTION_FILE, REPORT_FILE, TABLE_FILE
from scdf.series.summary import SeriesSummary

COLLECTION_ID = "aligned"
_WHOLE_EARTH = [-180.0, -90.0, 180.0, 90.0]


def join_collection(item: pystac.Item) -> None:
    """Make the `item` a member of the collection in the folder above its own."""
    item.collection_id = COLLECTION_ID
    for relation in ("root", "parent", "collection"):
        item.links.append(pystac.Link(relation, f"../{COLLECTION_FILE}", pystac.MediaType.JSON))


def member_at(folder: Path) -> dict[str, Any] | None:
    """The item in `folder`, if it is a member and none of its files is missing."""
    try:
        item = json.loads((folder / ITEM_FILE).read_bytes())
        is_whole = all((folder / asset["href"]).exists() for asset in item["assets"].values())
        return item if is_whole and item["collection"] == COLLECTION_ID else None
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return None


def collection_json(summary: SeriesSummary, folder: Path) -> bytes:
    """The collection of the results that a `summary` lists and a `folder` holds."""
    boxes, times, links = [], [], []
    for date in summary.aligned:
        item = member_at(folder / str(date.item_id))
        assert item
        boxes += [item["bbox"]] if item.get("bbox") else []
        stated = (item["properties"].get(f"{end}datetime") for end in ("", "start_", "end_"))
        times += [pystac.utils.str_to_datetime(time) for time in stated if time]
        href = f"./{date.item_id}/{ITEM_FILE}"
        links.append(pystac.Link("item", href, pystac.MediaType.GEOJSON, date.id))
    frame = summary.reference or "their mean position"
    extent = pystac.Extent(
        pystac.SpatialExtent([_around(boxes) if boxes else _WHOLE_EARTH]),
        pystac.TemporalExtent([[min(times), max(times)]]),
    )
    description = f"{len(links)} images, co-registered jointly to {frame}."
    collection = pystac.Collection(COLLECTION_ID, description, extent, license="other")
    collection.links = [pystac.Link("root", f"./{COLLECTION_FILE}", pystac.MediaType.JSON), *links]
    collection.assets = {
        "shifts": pystac.Asset(f"./{TABLE_FILE}", "Shifts by date", None, "text/csv", ["metadata"]),
        "report": pystac.Asset(f"./{REPORT_FILE}", "Report", None, "text/html", ["metadata"]),
    }
    collection.extra_fields["series"] = _facts(summary)
    document = collection.to_dict(include_self_link=False, transform_hrefs=False)
    return (json.dumps(document, indent=2, allow_nan=False) + "\n").encode()


def _facts(summary: SeriesSummary) -> Mapping[str, Any]:
    assert summary.grid
    return {
        "reference": summary.reference,
        "grid": projection_fields(summary.grid),
        "inputs": len(summary.dates),
        "estimates": len(summary.links),
        "jitter_before_m": summary.jitter_before_m,
        "jitter_after_m": summary.jitter_after_m,
        "notes": summary.notes,
    }


def _around(boxes: list[list[float]]) -> list[float]:
    """Longitudes are counted from the first box, so that the antimeridian is nothing special."""
    wests, souths, easts, norths = zip(*boxes, strict=True)

    def eastward(longitude: float) -> float:
        return (longitude - wests[0] + 180) % 360

    return [min(wests, key=eastward), min(souths), max(easts, key=eastward), max(norths)]
