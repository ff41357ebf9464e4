"""The configured catalogs, by name."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Self

import pystac

from scdf.errors import BadInput
from scdf.hrefs import host_matches
from scdf.sources.config import CatalogConfig
from scdf.sources.disk_cache import DiskCache
from scdf.sources.lookup import Catalog, find_item, open_catalog
from scdf.sources.refs import ItemRef
from scdf.sources.store import Store

if TYPE_CHECKING:
    from scdf.guard import Guard


class Sources:
    """Finds and reads source items. Without a guard, anything that the user can reach is read.

    An href given directly is read with the settings of the catalog on whose hosts it lies, or
    else with those of `default_catalog`. Connections are made on first use, and kept.
    The rasters of references are kept in the `cache`, if there is one.
    """

    def __init__(
        self,
        catalogs: Mapping[str, CatalogConfig],
        guard: Guard | None = None,
        *,
        default_catalog: str | None = None,
        cache: DiskCache | None = None,
    ) -> None:
        self._pinned: dict[ItemRef, pystac.Item] = {}
        self._stores = {name: Store(config, guard, cache) for name, config in catalogs.items()}
        self._default = (
            self.store(default_catalog)
            if default_catalog
            else Store(CatalogConfig(url="."), guard, cache)
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        for store in (*self._stores.values(), self._default):
            store.close()

    def resolve(self, ref: ItemRef) -> pystac.Item:
        """The item, with absolute hrefs to which no signature has been added."""
        return self._pinned.get(ref) or find_item(self.store(ref.catalog), ref)

    def pin(self, ref: ItemRef) -> pystac.Item:
        """As `resolve`, which from now on gives this same item without asking the catalog."""
        return self._pinned.setdefault(ref, self.resolve(ref))

    def catalog(self, name: str) -> Catalog:
        """A catalog to search."""
        return open_catalog(self.store(name))

    def hosts(self, catalog: str) -> tuple[str, ...]:
        """Where a catalog's items live; nowhere, if it is no longer configured."""
        return self._stores[catalog].config.hosts if catalog in self._stores else ()

    def store(self, catalog: str) -> Store:
        """The reader that holds one catalog's credentials."""
        if catalog not in self._stores:
            names = ", ".join(sorted(self._stores)) or "none"
            raise BadInput(f"There is no catalog named {catalog!r}. Configured catalogs: {names}.")
        return self._stores[catalog]

    def store_for(self, href: str) -> Store:
        """The reader for an href that came with no catalog."""
        stores = (self._default, *self._stores.values())
        return next((s for s in stores if host_matches(href, s.config.hosts)), self._default)
