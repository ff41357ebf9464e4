"""The web console: static files that call the API as any client does. They hold no data."""

from importlib.resources import files
from pathlib import Path
from urllib.parse import urlsplit

from fastapi import APIRouter, HTTPException
from fastapi.responses import FileResponse

from scdf_api.context import TheService

router = APIRouter(include_in_schema=False)

_STATIC = Path(__file__).parent / "static"
_LEAFLET = Path(str(files("xstatic.pkg.leaflet"))) / "data"
_FILES = {
    **{path.relative_to(_STATIC).as_posix(): path for path in _STATIC.rglob("*.*")},
    "leaflet.js": _LEAFLET / "leaflet-src.esm.js",
    "leaflet.css": _LEAFLET / "leaflet.css",
}
# Not guessed: some systems call a script plain text, and browsers then refuse the module.
_MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_POLICY = "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
# The viewer runs a report's own script, so it gets no origin and no network.
_VIEWER_POLICY = (
    "sandbox allow-scripts; default-src 'none'; img-src data:; "
    "style-src 'unsafe-inline'; script-src 'unsafe-inline'"
)

OPEN_PATHS = frozenset({"/", *(f"/console/{name}" for name in _FILES)})


@router.get("/")
async def home(service: TheService) -> FileResponse:
    page = await static_file("index.html")
    if service.settings.basemap_url:
        basemap = urlsplit(service.settings.basemap_url.replace("{s}", "*"))
        tiles = f"{basemap.scheme}://{basemap.netloc}"
        # Leaflet cancels a tile by pointing it at a data URL.
        page.headers["Content-Security-Policy"] += f"; img-src 'self' data: {tiles}"
    return page


@router.get("/console/{name:path}")
async def static_file(name: str) -> FileResponse:
    if name not in _FILES:
        raise HTTPException(404, "The console has no such file.")
    headers = {
        "Cache-Control": "no-cache",
        "Content-Security-Policy": _VIEWER_POLICY if name == "viewer.html" else _POLICY,
        "X-Content-Type-Options": "nosniff",
    }
    path = _FILES[name]
    return FileResponse(path, headers=headers, media_type=_MEDIA_TYPES.get(path.suffix))
