"""Pictures of the scenes in a source catalog."""

import base64
from typing import Annotated

from fastapi import APIRouter, Depends, Path, Request, Response

from scdf.errors import BadInput, NotFound
from scdf.sources import ItemRef
from scdf_api.areas import Area
from scdf_api.maps.gallery import TheGallery
from scdf_api.maps.scene_pictures import Size
from scdf_api.maps.tiles import PICTURE, Tile, picture_response

router = APIRouter(prefix="/sources/{catalog}/{key}")

_Key = Annotated[str, Path(description="`COLLECTION/ID` in base64url, as IDs can hold slashes.")]


async def _scene(catalog: str, key: _Key) -> ItemRef:
    try:
        return ItemRef.parse(base64.urlsafe_b64decode(f"{key}==").decode(), catalog)
    except (ValueError, BadInput):
        raise NotFound("That is no scene's key: write COLLECTION/ID in base64url.") from None


_Scene = Annotated[ItemRef, Depends(_scene)]


@router.get("/thumbnail", **PICTURE)
async def scene_thumbnail(
    scene: _Scene, bbox: Area, gallery: TheGallery, request: Request
) -> Response:
    """The scene's part in `bbox`, or all of it."""
    return picture_response(
        *await gallery.run(request, lambda: gallery.scene(scene, bbox).thumbnail())
    )


@router.get("/tiles/{z}/{x}/{y}", **PICTURE)
async def scene_tile(
    scene: _Scene, bbox: Area, tile: Tile, gallery: TheGallery, request: Request
) -> Response:
    """A Web Mercator tile, in true colour if the scene has it, stretched to suit `bbox`."""
    return picture_response(
        await gallery.run(request, lambda: gallery.scene_png(scene, bbox, tile))
    )


@router.get("/sizes")
async def scene_sizes(
    scene: _Scene, bbox: Area, gallery: TheGallery, request: Request
) -> dict[str, Size]:
    """How much of each raster asset lies in `bbox`."""
    return await gallery.run(request, lambda: gallery.scene(scene, bbox).sizes())
