"""Keeps the storage and the other catalog in step with the stored results."""

import json
import logging
import time
from typing import Any
from urllib.parse import quote

import sqlalchemy as sa

from scdf.errors import ServiceError, Unavailable
from scdf_service import clock
from scdf_service.database import claim_due
from scdf_service.database.tables import items
from scdf_service.database.tables.of_results import outbox
from scdf_service.results import export, versions
from scdf_service.results.outbox import note_changed
from scdf_service.results.provenance import Document, folder_of
from scdf_service.results.store import ResultStore
from scdf_service.settings import Settings
from scdf_service.storage import S3Storage, Storage
from scdf_service.storage.contents import put_content

log = logging.getLogger(__name__)

_TURN_SECONDS = 3


class Copies:
    """Everything here may be done twice, and by several processes at once."""

    def __init__(self, settings: Settings, engine: sa.Engine, storage: Storage) -> None:
        self._settings, self._engine, self._storage = settings, engine, storage
        self._results = ResultStore(engine)

    @property
    def are_kept(self) -> bool:
        """Whether items are held anywhere but in the database."""
        return bool(self._settings.stac_url) or isinstance(self._storage, S3Storage)

    def publish(self, collection: str, item_id: str) -> None:
        """Copy a new item, and the one that it deprecates."""
        item = self._refresh(collection, item_id)
        if older := item and versions.linked_id(item, versions.PREDECESSOR):
            self._refresh(collection, older)

    def delete_files(self, *which: sa.ColumnElement[bool]) -> int:
        """Delete some of the discarded folders, and say how many."""
        return self._work_off(outbox.c.folder.is_not(None), *which)

    def update(self, *which: sa.ColumnElement[bool]) -> int:
        """Update or delete some of the copies that are out of date, and say how many."""
        return self._work_off(outbox.c.folder.is_(None), *which)

    def hasten(self, collection: str) -> None:
        """Spend a few seconds on what a caller has just deleted. The sweeper does the rest."""
        for step in (self.delete_files, self.update):
            try:
                step(outbox.c.collection == collection)
            except ServiceError as error:
                log.warning("deleting is left to the sweeper: %s", error)

    def is_lost(self, collection: str, item_id: str) -> bool:
        """Whether a result, or any file of it, is known to be missing or cut short."""
        item = self._results.item(collection, item_id)
        if item is None or (folder := folder_of(item)) is None:
            return item is None
        try:
            sizes = self._storage.sizes(folder)
        except Unavailable:
            return False
        return any(
            (size := sizes.get(asset["href"])) is None or size != asset.get("file:size", size)
            for asset in item["assets"].values()
        )

    def _work_off(self, *which: sa.ColumnElement[bool]) -> int:
        done, deadline = 0, time.monotonic() + _TURN_SECONDS
        while time.monotonic() < deadline:
            note = claim_due(self._engine, outbox, self._settings.lease_seconds, *which)
            if note is None:
                break
            this, is_done = outbox.c.serial == note.serial, False
            try:
                is_done = self._follow(note)
            finally:
                later = clock.next_try(note.attempts, self._settings.retry_seconds)
                settle = sa.delete(outbox) if is_done else sa.update(outbox).values(due=later)
                with self._engine.begin() as connection:
                    connection.execute(settle.where(this))
            if not is_done:
                break
            done += 1
        return done

    def _follow(self, note: sa.Row[Any]) -> bool:
        if note.folder:
            self._storage.clear(note.folder)
        elif note.item_id:
            self._refresh(note.collection, note.item_id)
        elif self._settings.stac_url:
            return self._withdraw_collection(note.collection)
        return True

    def _refresh(self, collection: str, item_id: str) -> Document | None:
        item = self._results.item(collection, item_id)
        while True:
            if isinstance(self._storage, S3Storage):
                _keep_beside_assets(self._storage, f"{collection}/{item_id}.json", item)
            if self._settings.stac_url and item:
                export.export_item(self._settings, self._results, item)
            elif self._settings.stac_url:
                export.withdraw_item(self._settings, collection, item_id)
            # It may have changed meanwhile, and what we sent must not be the last word then.
            sent, item = item, self._results.item(collection, item_id)
            if item == sent:
                return item

    def _withdraw_collection(self, collection: str) -> bool:
        """False while its items have still to go."""
        waiting = (outbox.c.collection == collection, outbox.c.item_id.is_not(None))
        with self._engine.connect() as connection:
            if connection.scalar(sa.select(sa.exists().where(*waiting))):
                return False
        if export.withdraw_empty_collection(self._settings, collection):
            with self._engine.begin() as connection:  # a new result may just have gone with it
                note_changed(connection, items.c.collection == collection)
        return True


def _keep_beside_assets(bucket: S3Storage, key: str, item: Document | None) -> None:
    """So that a bucket can be used without the service."""
    if item is None:
        return bucket.remove(key)
    below = f"{item['collection']}/"
    assets = {
        name: {**asset, "href": f"./{quote(asset['href'].removeprefix(below))}"}
        for name, asset in item["assets"].items()
    }
    # STAC allows the field `collection` only with a link to the collection.
    alone = {name: value for name, value in item.items() if name != "collection"}
    content = json.dumps({**alone, "assets": assets}).encode()
    put_content(bucket, content, key, "application/geo+json")
