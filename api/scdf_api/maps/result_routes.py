"""Pictures of a result."""

from fastapi import APIRouter, Request, Response

from scdf.errors import NotFound
from scdf_api.context import TheService
from scdf_api.maps.gallery import Layer, TheGallery
from scdf_api.maps.result_images import Look
from scdf_api.maps.tiles import CACHED, PICTURE, Tile, picture_response
from scdf_api.stored import TheResult
from scdf_service.storage.contents import content_of

router = APIRouter(prefix="/results/{collection}/{item_id}")


@router.get("/thumbnail", **PICTURE)
def result_thumbnail(item: TheResult, service: TheService) -> Response:
    """The result's thumbnail, wherever its assets are served from."""
    if "thumbnail" not in item["assets"]:
        raise NotFound("This result has no thumbnail.")
    key = item["assets"]["thumbnail"]["href"]
    return picture_response(content_of(service.storage, key))


@router.get("/arrows/{z}/{x}/{y}")
async def result_arrows(
    item: TheResult, tile: Tile, gallery: TheGallery, request: Request, response: Response
) -> list[tuple[float, ...]]:
    """The field at a few places of a tile: column, row, and metres to true east and north."""
    response.headers.update(CACHED)
    return await gallery.run(request, lambda: gallery.field(item).arrows(tile))


@router.get("/{layer}/{z}/{x}/{y}", **PICTURE)
async def result_tile(
    item: TheResult,
    layer: Layer,
    tile: Tile,
    gallery: TheGallery,
    request: Request,
    look: Look = "band",
) -> Response:
    """A Web Mercator tile: of the matched band, or in true colour where the image has it."""
    tile_png = await gallery.run(request, lambda: gallery.result_png(item, layer, look, tile))
    return picture_response(tile_png)
