"""Source catalogs with a deadline that holds however a server stalls, drips or pages for ever."""

import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

from scdf.errors import Unavailable
from scdf.hrefs import host_matches
from scdf.sources import CatalogConfig, Sources
from scdf.sources.documents import Document
from scdf.sources.store import Store
from scdf_service.service import Service
from scdf_service.subscriptions.outages import down_catalogs, note_answer, note_failure

MustStop = Callable[[], bool]
T = TypeVar("T")

# Work that is told to stop has this long to finish its step.
GRACE_SECONDS = 5
_GLANCE_SECONDS = 0.1


def never() -> bool:
    return False


class Deadline:
    def __init__(self, seconds: float, must_stop: MustStop = never) -> None:
        self._end, self._must_stop = time.monotonic() + seconds, must_stop

    def has_passed(self) -> bool:
        if self._must_stop():
            self._end = min(self._end, time.monotonic() + GRACE_SECONDS)
        return time.monotonic() > self._end


class _TimedStore(Store):
    """`last` is how the latest request to the catalog's own host went: True, or its failure."""

    def __init__(self, config: CatalogConfig, service: Service, deadline: Deadline) -> None:
        super().__init__(config, service.guard)
        self._deadline = deadline
        self.refusal: str | None = None
        self.last: Unavailable | bool = False

    def read_json(self, href: str) -> Document:
        return self._ask(href, partial(super().read_json, href))

    def request_json(self, url: str, **request: Any) -> dict[str, Any]:
        return self._ask(url, partial(super().request_json, url, **request))

    def read_range(self, href: str, *args: Any, **kwargs: Any) -> Any:
        return self._in_time(href, partial(super().read_range, href, *args, **kwargs))

    def _ask(self, href: str, request: Callable[[], T]) -> T:
        # An event's link may lead anywhere, and says nothing about the catalog.
        if href != self.config.url and not host_matches(href, [self.config.url]):
            return self._in_time(href, request)
        if self.refusal:
            raise Unavailable(self.refusal)
        try:
            self.last = True
            return self._in_time(href, request)
        except Unavailable as error:
            self.last = error
            raise

    def _in_time(self, href: str, request: Callable[[], T]) -> T:
        """A request that is given up ends when the store closes its connections."""
        answer: Future[T] = Future()

        def ask() -> None:
            try:
                answer.set_result(request())
            except Exception as error:
                answer.set_exception(error)

        # The client's own time-out is for silence, and starts anew with every byte.
        own = Deadline(2 * self.config.timeout * (self.config.retries + 1) + GRACE_SECONDS)
        if not self._deadline.has_passed():
            threading.Thread(target=ask, daemon=True).start()
        while not (self._deadline.has_passed() or own.has_passed()):
            if wait([answer], _GLANCE_SECONDS).done:
                return answer.result()
        raise Unavailable(f"Time ran out while reading {href}. Try again later.")


class TimedSources(Sources):
    """Be `impatient` where others wait behind each look-up."""

    def __init__(self, service: Service, deadline: Deadline, *, impatient: bool) -> None:
        super().__init__({}, service.guard)
        self.timed: dict[str, _TimedStore] = {}
        for name, config in service.settings.source_catalogs.items():
            # The work itself is tried again later, so a request need not be.
            brief: dict[str, float] = {"retries": min(config.retries, 0 if impatient else 1)}
            brief["timeout"] = min(config.timeout, 10) if impatient else config.timeout
            self.timed[name] = _TimedStore(config.model_copy(update=brief), service, deadline)
        self._stores.update(self.timed)


@contextmanager
def background_sources(
    service: Service, deadline: Deadline, *, impatient: bool = False, probes: bool = True
) -> Iterator[Sources]:
    """For unattended work, which spares a catalog that is down and records how each one answered.

    Work that `probes` finds out whether one is back, once its rest is over.
    """
    engine = service.engine
    with TimedSources(service, deadline, impatient=impatient) as sources:
        for name, why in down_catalogs(engine, resting_only=probes).items():
            if name in sources.timed:
                sources.timed[name].refusal = f"The catalog {name} is down. {why}"
        try:
            yield sources
        finally:
            for name, store in sources.timed.items():
                if isinstance(store.last, Unavailable):
                    note_failure(engine, name, str(store.last), service.settings.retry_seconds)
                elif store.last:
                    note_answer(engine, name)
