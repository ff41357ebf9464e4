"""The parts that the API and the workers share, put together from the settings."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import sqlalchemy as sa

from scdf.guard import Guard
from scdf.sources import Sources
from scdf.sources.disk_cache import DiskCache
from scdf_service.callers import Caller
from scdf_service.database import open_database
from scdf_service.database.engine import ballast_of
from scdf_service.disks import Ballast, Disk, fullest
from scdf_service.events.inbox import Inbox
from scdf_service.jobs.leases import Leases
from scdf_service.jobs.store import JobStore
from scdf_service.results.copies import Copies
from scdf_service.results.store import ResultStore
from scdf_service.series.store import SeriesStore
from scdf_service.settings import Settings
from scdf_service.storage import FolderStorage, Storage, open_storage
from scdf_service.subscriptions.store import SubscriptionStore
from scdf_service.webhooks import Webhooks

_IMPATIENT = {"retries": 0, "timeout": 10}


@dataclass(frozen=True)
class Service:
    """Holds no queue: running a job needs none, so any kind of worker can use this."""

    settings: Settings
    engine: sa.Engine
    guard: Guard
    storage: Storage
    jobs: JobStore
    leases: Leases
    results: ResultStore
    webhooks: Webhooks
    subscriptions: SubscriptionStore
    events: Inbox

    @classmethod
    def open(cls, settings: Settings) -> Self:
        engine = open_database(settings)
        guard = Guard.for_catalogs(
            settings.source_catalogs,
            allowed_hosts=settings.allowed_hosts,
            allowed_folders=settings.allowed_folders,
            allow_private=settings.allow_private_addresses,
        )
        private = frozenset(n for n, token in settings.named_tokens.items() if token.own_work_only)
        return cls(
            settings,
            engine,
            guard,
            open_storage(settings),
            JobStore(engine),
            Leases(engine, settings),
            ResultStore(engine, private),
            Webhooks(engine, guard, settings),
            SubscriptionStore(engine),
            Inbox(engine),
        )

    @property
    def series(self) -> SeriesStore:
        return SeriesStore(self.engine)

    @property
    def copies(self) -> Copies:
        return Copies(self.settings, self.engine, self.storage)

    @property
    def ballast(self) -> Ballast | None:
        return ballast_of(self.engine, self.settings)

    def fullest_disk(self, *others: Path) -> Disk | None:
        """Of the local disks that hold the database, the storage and these folders."""
        folders = list(others)
        if self.ballast:
            folders.append(self.ballast.folder)
        if isinstance(self.storage, FolderStorage):
            folders.append(self.storage.root)
        return fullest(folders, self.settings.min_free_mb)

    def check_room(self) -> None:
        """Raise DiskFull unless new work could be stored."""
        if disk := self.fullest_disk():
            disk.check()

    def caller(self, owner: str | None) -> Caller:
        """The owner of some work, with the limits that their token has now."""
        return Caller.named(owner, self.settings.named_tokens)

    def sources(self, *, impatient: bool = False) -> Sources:
        """The source catalogs, with nothing remembered. Be impatient when a caller is waiting."""
        catalogs = {
            name: catalog.model_copy(update=_IMPATIENT if impatient else {})
            for name, catalog in self.settings.source_catalogs.items()
        }
        limit = int(self.settings.reference_cache_gb * 1e9)
        cache = DiskCache(self.settings.data_dir / "references", limit) if limit else None
        return Sources(catalogs, self.guard, cache=cache)
