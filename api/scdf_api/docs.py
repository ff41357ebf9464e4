"""The interactive reference. It shares an origin, and so a token, with the console: no CDN."""

from importlib.resources import files

from fastapi import APIRouter, HTTPException, Response
from fastapi.openapi.docs import get_swagger_ui_html

router = APIRouter(prefix="/docs", include_in_schema=False)

_MEDIA_TYPES = {"swagger-ui-bundle.js": "text/javascript", "swagger-ui.css": "text/css"}

OPEN_PATHS = frozenset({"/docs", "/openapi.json", *(f"/docs/{name}" for name in _MEDIA_TYPES)})


@router.get("", name="swagger_ui_html")  # the name by which the STAC landing page links here
async def page() -> Response:
    return get_swagger_ui_html(
        title="API · scdf",
        openapi_url="openapi.json",
        swagger_js_url="docs/swagger-ui-bundle.js",
        swagger_css_url="docs/swagger-ui.css",
        swagger_favicon_url="console/icon.svg",
    )


@router.get("/{name}")
def swagger_file(name: str) -> Response:
    if name not in _MEDIA_TYPES:
        raise HTTPException(404, "The reference has no such file.")
    content = (files("fastapi_offline") / "static" / name).read_bytes()
    return Response(content, media_type=_MEDIA_TYPES[name])
