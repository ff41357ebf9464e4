"""How work becomes a job: once, durably, and without waiting on the broker."""

import logging
from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Self

import pystac

from scdf.errors import BadInput, ServiceError, Unavailable
from scdf.options import JobOptions
from scdf.sources import ItemRef, Sources, footprints_overlap
from scdf_service.jobs.admission import check_queue, check_quota
from scdf_service.jobs.model import BY_HAND, Job, Origin, ResolvedPair, Status, Work
from scdf_service.jobs.store import hurry, take_over
from scdf_service.logs import about_job
from scdf_service.service import Service
from scdf_service.webhooks import Webhook

log = logging.getLogger(__name__)

_LOOKUPS_AT_ONCE = 8
_WITHOUT_RESULT = (Status.FAILED, Status.DISMISSED)


@dataclass(frozen=True)
class Order:
    work: Work
    force: bool = False
    webhook: Webhook | None = None
    origin: Origin = BY_HAND


@dataclass(frozen=True)
class Receipt:
    job: Job
    is_new: bool


class Intake:
    """Takes one caller's orders, and looks up each source item at most once for all of them.

    New work is accepted without a look at its catalog. Only a dry run, and work that already has
    a result which reprocessing may have outdated, wait for one.
    """

    def __init__(self, service: Service) -> None:
        self._service = service
        self._sources = service.sources(impatient=True)
        self._pool = ThreadPoolExecutor(_LOOKUPS_AT_ONCE)
        self._lookups: dict[ItemRef, Future[pystac.Item]] = {}
        self._outages: dict[str, Unavailable] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown(cancel_futures=True)
        self._sources.close()

    def submit(self, order: Order) -> Receipt:
        """The job for this work: the one that stands already, or a new one."""
        service = self._service
        self._vet(order)
        owner = service.caller(order.origin.owner)
        origin = replace(order.origin, priority=owner.granted(order.origin.priority))
        while True:
            history = service.jobs.history(order.work)
            standing = self._standing(order, history)
            if standing is None:
                service.check_room()
                check_queue(service.engine, service.settings.max_queue, origin.priority)
            repeat = history[-1].repeat + 1 if history else 0
            with service.engine.begin() as connection:
                if standing:
                    job = hurry(connection, standing, origin.priority)
                elif added := service.jobs.add(connection, order.work, repeat, origin):
                    job = added
                    check_quota(connection, owner)
                else:
                    continue  # another caller has just asked for the same
                take_over(connection, job, _fruitless(order, history))
                if order.webhook:
                    service.webhooks.register(connection, job.id, order.webhook)
            if standing is None:
                with about_job(job.id):
                    whose = f" for {owner.name}" if owner.name else ""
                    log.info("accepted%s: %s to %s", whose, job.work.moving, job.work.reference)
            return Receipt(job, is_new=standing is None)

    def dry_run(self, order: Order) -> tuple[Work, Job | None]:
        """The exact work that an order means, and any job that stands for it. Records nothing."""
        self._vet(order)
        work = order.work
        pair = self._resolve(work)
        references = pair.items[:-1]
        if not any(footprints_overlap(r, pair.moving, work.options.bbox) for r in references):
            where = " inside the bbox" if work.options.bbox else ""
            names = ", ".join(map(str, work.references))
            raise BadInput(f"{work.moving} and {names} do not overlap{where}.")
        if lack := absent_asset(work.moving, pair.moving, work.options):
            raise lack
        return pair.work, self._standing(order, self._service.jobs.history(work))

    def look_ahead(self, work: Work, dry_run: bool) -> None:
        """Begin any look-ups that this work will need, so that a batch's run side by side."""
        job = _latest(work, self._service.jobs.history(work))
        if job and job.status == Status.SUCCESSFUL:
            self._begin(job.work)
        if dry_run:
            self._begin(work)

    def _vet(self, order: Order) -> None:
        catalogs = {ref.catalog for ref in order.work.items}
        vet(self._service, self._sources, catalogs, order.work.options, order.webhook)

    def _standing(self, order: Order, history: list[Job]) -> Job | None:
        caller = self._service.caller
        owner = caller(order.origin.owner)
        shared = [job for job in history if owner.shares_with(caller(job.origin.owner))]
        job = None if order.force else _latest(order.work, shared)
        return None if job and job.status == Status.SUCCESSFUL and self._outdated(job) else job

    def _outdated(self, job: Job) -> bool:
        if job.item_id and self._service.copies.is_lost(job.work.collection, job.item_id):
            return True
        try:
            return not self._resolve(job.work).matches(job.fingerprint)
        except ServiceError:
            return False  # a new job could not read the sources either, and this result is in hand

    def _resolve(self, work: Work) -> ResolvedPair:
        self._begin(work)
        return ResolvedPair.of(work, lambda ref: self._lookups[ref].result())

    def _begin(self, work: Work) -> None:
        for ref in work.items:
            if ref not in self._lookups:
                self._lookups[ref] = self._pool.submit(self._look_up, ref)

    def _look_up(self, ref: ItemRef) -> pystac.Item:
        if outage := self._outages.get(ref.catalog):
            raise outage  # a batch must not sit through a time-out for each of its items
        try:
            return self._sources.resolve(ref)
        except Unavailable as error:
            self._outages[ref.catalog] = error
            raise


def vet(
    service: Service,
    sources: Sources,
    catalogs: Iterable[str],
    options: JobOptions,
    webhook: Webhook | None,
) -> None:
    """Refuse a request that names what the service may not reach."""
    for catalog in catalogs:
        sources.store(catalog)  # raises unless the catalog is configured
    service.guard.check_masks(options)
    if webhook:
        service.webhooks.vet(webhook)


def absent_asset(ref: ItemRef, item: pystac.Item, options: JobOptions) -> BadInput | None:
    if absent := [key for key in options.asset_keys or () if key not in item.assets]:
        keys = ", ".join(item.assets) or "none"
        return BadInput(f"{ref} has no asset {absent[0]!r}. Its assets: {keys}.")
    return None


def _latest(work: Work, history: list[Job]) -> Job | None:
    usable = (job for job in reversed(history) if job.status not in _WITHOUT_RESULT)
    return next((job for job in usable if job.work.covers(work)), None)


def _fruitless(order: Order, history: list[Job]) -> list[Job]:
    """The same owner's earlier jobs for this work that gave no result."""
    ended = (job for job in history if job.status in _WITHOUT_RESULT)
    return [j for j in ended if j.origin.owner == order.origin.owner and j.work.covers(order.work)]
