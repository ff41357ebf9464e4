"""What all calls share."""

import re
from collections.abc import Iterator, Mapping
from typing import Any
from urllib.parse import quote

from scdf_client.transport import Transport

ItemName = str | Mapping[str, str]


class Calls:
    _service: Transport

    def _listed(self, kind: str, filters: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
        query = given(filters)
        while True:
            page = self._service.call("GET", f"/{kind}", params=query)
            yield from page[kind]
            if not any(link["rel"] == "next" for link in page["links"]):
                return
            query["before"] = page[kind][-1]["id"]


def path_of(kind: str, name: str) -> str:
    return f"/{kind}/{quote(name.strip(), safe='').replace('.', '%2E') or '%20'}"


def item_path(name: str) -> str:
    """Of `COLLECTION/ITEM`, or of the item's own URL."""
    in_url = re.search(r"/stac/collections/([^/]+)/items/([^/]+)$", name)
    collection, item_id = in_url.groups() if in_url else name.partition("/")[::2]
    return path_of("stac/collections", collection) + path_of("items", item_id)


def given(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}
