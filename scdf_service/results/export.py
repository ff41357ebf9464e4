"""Sends results to another STAC API, such as pgstac's, through the Transaction extension."""

from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus

import httpx

from scdf.errors import Unavailable
from scdf_service.results.extent import widened
from scdf_service.results.store import Document, ResultStore, with_asset_urls
from scdf_service.results.versions import with_version_urls
from scdf_service.settings import Settings


def export_item(settings: Settings, results: ResultStore, stored: Document) -> None:
    """Make the other catalog hold this stored item. Doing it twice changes nothing."""
    item = with_asset_urls(stored, settings.assets_url or f"{settings.public_url}/assets")
    # Readers may know the other catalog by another address than we do.
    catalog = f"{settings.public_url}/stac" if settings.public_url else str(settings.stac_url)
    item, path = with_version_urls(item, catalog), f"/collections/{item['collection']}/items"
    with _client(settings) as client:
        _export_collection(client, results, item["collection"])
        if _expect(client.post(path, json=item), HTTPStatus.CONFLICT).is_error:
            _expect(client.put(f"{path}/{item['id']}", json=item))


def withdraw_item(settings: Settings, collection: str, item_id: str) -> None:
    with _client(settings) as client:
        _expect(client.delete(f"/collections/{collection}/items/{item_id}"), HTTPStatus.NOT_FOUND)


def withdraw_empty_collection(settings: Settings, collection: str) -> bool:
    """One that holds any item is kept, since others may publish there too."""
    path = f"/collections/{collection}"
    with _client(settings) as client:
        listed = _expect(client.get(f"{path}/items", params={"limit": 1}), HTTPStatus.NOT_FOUND)
        if listed.is_success and listed.json().get("features") != []:
            return False
        _expect(client.delete(path), HTTPStatus.NOT_FOUND)
    return True


def check_catalog(settings: Settings) -> None:
    with _client(settings, timeout=5) as client:
        _expect(client.get("/collections", params={"limit": 1}))


@contextmanager
def _client(settings: Settings, timeout: float = 30) -> Iterator[httpx.Client]:
    url, token = str(settings.stac_url), settings.stac_token
    headers = {"Authorization": f"Bearer {token.get_secret_value()}"} if token else {}
    try:
        with httpx.Client(base_url=url, headers=headers, timeout=timeout) as client:
            yield client
    except (httpx.HTTPError, ValueError) as error:
        raise Unavailable(f"The catalog at {url} failed: {error}") from error


def _export_collection(client: httpx.Client, results: ResultStore, collection: str) -> None:
    """Create the collection, or only widen its extent: the rest is the operator's to edit."""
    path = f"/collections/{collection}"
    sent: Document | None = None
    # Another worker may widen the extent meanwhile, and ours must not be the last word then.
    while (ours := results.collection(collection)) and ours != sent:
        found = client.get(path)
        if found.status_code == HTTPStatus.NOT_FOUND:
            _expect(client.post("/collections", json=ours), HTTPStatus.CONFLICT)
            found = client.get(path)
        theirs = _expect(found).json()
        extent = widened(theirs["extent"], ours["extent"])
        if extent != theirs["extent"]:
            _expect(client.put(path, json={**theirs, "extent": extent}))
        sent = ours


def _expect(response: httpx.Response, *also: HTTPStatus) -> httpx.Response:
    if response.is_success or response.status_code in also:
        return response
    raise Unavailable(
        f"The catalog answered {response.status_code} to {response.request.method} "
        f"{response.request.url}: {response.text[:300]}"
    )
