"""How a source item is named, and how to tell when it has changed."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import pystac

from scdf.errors import BadInput
from scdf.redaction import unsigned
from scdf.sources.config import DEFAULT_CATALOG

# Any of these can be the only sign that new pixels lie behind the same hrefs.
_PROCESSING_FIELDS = (
    "created",
    "updated",
    "version",
    "processing:datetime",
    "processing:version",
    "s2:generation_time",
    "s2:processing_baseline",
    "landsat:product_generated",
)


@dataclass(frozen=True)
class ItemRef:
    """An item in a named catalog. Without a collection, the whole catalog is searched."""

    catalog: str
    collection: str | None
    id: str

    @classmethod
    def parse(cls, text: str, catalog: str = DEFAULT_CATALOG) -> Self:
        """Read `ID` or `COLLECTION/ID`, split at the first slash because IDs can hold slashes."""
        parts = [part.strip(" \t\r\n\ufeff\u00a0\u200b") for part in text.split("/", 1)]
        if not all(part and part.isprintable() for part in parts):
            raise BadInput(f"{text!r} is not an item ID: write ID or COLLECTION/ID.")
        return cls(catalog, parts[0] if len(parts) == 2 else None, parts[-1])

    def __str__(self) -> str:
        return f"{self.collection}/{self.id}" if self.collection else self.id


def fingerprint(item: pystac.Item) -> str:
    """A digest that stays the same until the item is reprocessed, even under the same ID.

    `updated` does not count, since catalogs change it for every edit of the metadata.
    """
    return _digest(item, {**item.properties, "updated": None})


def fingerprints(item: pystac.Item) -> set[str]:
    """Each digest under which this version may be stored. The first release's counted `updated`."""
    return {fingerprint(item), _digest(item, item.properties)}


def _digest(item: pystac.Item, properties: Mapping[str, Any]) -> str:
    identity = {
        "item": [item.collection_id, item.id],
        "processing": [properties.get(name) for name in _PROCESSING_FIELDS],
        "assets": {
            key: [
                unsigned(asset.href),
                *map(asset.extra_fields.get, ("file:checksum", "file:size")),
            ]
            for key, asset in item.assets.items()
        },
    }
    return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()
