"""Finding scenes in the source catalogs, whose addresses and credentials stay with the service."""

from datetime import UTC, date, datetime, time
from itertools import islice
from typing import Annotated, Any

import pystac
from fastapi import APIRouter
from fastapi import Query as Parameter
from pydantic import BaseModel, Field

from scdf.errors import BadInput
from scdf.sources.footprints import WORLD, box_footprint, item_footprint
from scdf.sources.lookup import unknown_collection
from scdf.sources.query import Query, acquisition_span
from scdf_api.areas import Area
from scdf_api.context import TheService
from scdf_api.maps.channels import imagery_in
from scdf_api.problems import PROBLEM_RESPONSES
from scdf_service.subscriptions.tiles import cloud_cover_of

router = APIRouter(prefix="/catalogs", tags=["Source catalogs"], responses=PROBLEM_RESPONSES)

_MOST_EXAMINED = 3000
_FOOTPRINT_DEGREES = 1e-5


class CatalogList(BaseModel):
    catalogs: list[str]
    default: str = Field(description="Where a job that names no catalog looks.")


class CollectionList(BaseModel):
    collections: list[str]


class Scene(BaseModel):
    collection: str
    id: str
    acquired: datetime
    cloud_cover: float | None = Field(description="Per cent, if the item says.")
    platform: str | None
    footprint: dict[str, Any] = Field(description="GeoJSON, split at the antimeridian.")
    assets: list[str] = Field(description="The keys of its rasters.")


class SceneList(BaseModel):
    scenes: list[Scene] = Field(description="The first that the catalog gave, newest first.")
    more: bool = Field(description="Whether the catalog has others.")


@router.get("")
def list_catalogs(service: TheService) -> CatalogList:
    """The names that a job may give as its `catalog`."""
    settings = service.settings
    return CatalogList(catalogs=sorted(settings.source_catalogs), default=settings.unnamed_catalog)


@router.get("/{catalog}/collections")
def list_collections(catalog: str, service: TheService) -> CollectionList:
    """The names of a source catalog's collections."""
    with service.sources(impatient=True) as sources:
        return CollectionList(collections=sorted(set(sources.catalog(catalog).collection_ids())))


@router.get("/{catalog}/scenes")
def find_scenes(
    catalog: str,
    service: TheService,
    collection: Annotated[str, Parameter(min_length=1, max_length=256)],
    bbox: Area,
    start: Annotated[date | None, Parameter(description="The first day, in UTC.")] = None,
    end: Annotated[date | None, Parameter(description="The last day, in UTC.")] = None,
    limit: Annotated[int, Parameter(ge=1, le=1000)] = 50,
    max_cloud_cover: Annotated[float, Parameter(ge=0, le=100, description="Per cent.")] = 100,
) -> SceneList:
    """Scenes of one collection, by area, date and cloud. One that states no cloud passes."""
    area = box_footprint(bbox) if bbox else WORLD
    if start and end and start > end:
        raise BadInput(f"The first day, {start}, lies after the last, {end}.")
    first = datetime.combine(start, time.min, UTC) if start else None
    last = datetime.combine(end, time.max, UTC) if end else None
    with service.sources(impatient=True) as sources:
        source = sources.catalog(catalog)
        found = source.search(Query([collection], area, first, last))
        examined = islice(found, _MOST_EXAMINED)
        clear = (item for item in examined if (cloud_cover_of(item) or 0) <= max_cloud_cover)
        scenes = [_scene(item, collection) for item in islice(clear, limit + 1)]
        more = len(scenes) > limit or next(found, None) is not None
        if not scenes and (unknown := unknown_collection(source, [collection])):
            raise unknown
    newest_first = sorted(scenes[:limit], key=lambda scene: scene.acquired, reverse=True)
    return SceneList(scenes=newest_first, more=more)


def _scene(item: pystac.Item, collection: str) -> Scene:
    platform = item.properties.get("platform")
    return Scene(
        collection=collection,
        id=item.id,
        acquired=acquisition_span(item)[0],
        cloud_cover=cloud_cover_of(item),
        platform=platform if isinstance(platform, str) else None,
        footprint=item_footprint(item).simplify(_FOOTPRINT_DEGREES).__geo_interface__,
        assets=list(imagery_in({key: asset.to_dict() for key, asset in item.assets.items()})),
    )
