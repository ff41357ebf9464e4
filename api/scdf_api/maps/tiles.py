"""What the routes that answer with a picture share."""

from typing import Annotated, Any

from fastapi import Depends, Path, Response

from scdf_api.maps.mercator import View

PICTURE: dict[str, Any] = {
    "response_class": Response,
    "responses": {200: {"content": {"image/png": {}}}},
}
CACHED = {
    "Cache-Control": "private, max-age=3600",
    "Vary": "Authorization",
    "X-Content-Type-Options": "nosniff",
}
_Index = Annotated[int, Path(ge=0)]


async def _tile(z: Annotated[int, Path(ge=0, le=24)], x: _Index, y: _Index) -> View:
    return View.of_tile(z, x, y)


Tile = Annotated[View, Depends(_tile)]


def picture_response(content: bytes, media_type: str = "image/png") -> Response:
    return Response(content, media_type=media_type, headers=CACHED)
