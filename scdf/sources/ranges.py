"""A remote file read in parts, with few round trips and no byte fetched twice."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from functools import partial
from itertools import takewhile

from scdf.errors import Unavailable
from scdf.sources.chunks import Chunk
from scdf.sources.crew import Crew
from scdf.sources.disk_cache import CachedFile
from scdf.sources.pages import PAGE, PageCache, pages_under, runs_of

_HEADER_BYTES = 2 * PAGE
# In pages. A request of 4 MiB spends most of its time on bytes, and not on waiting for the first.
_SHORTEST_SPLIT, _LONGEST_REQUEST = 32, 256
_PARALLEL_REQUESTS = 8
# Fewer than a store allows, so that a read which was not foreseen does not queue behind these.
CONNECTIONS_AHEAD = 16

Span = tuple[int, int]  # an offset and a size
_Transfer = Future[tuple[int, bytes]]  # gives its first page's number, and its bytes


class RangedFile:
    """Fetches whole pages, and keeps them. Safe to share among threads.

    Attributes:
        on_disk: Where pages outlast this process, if they should.
        has_changed: Whether it turned out to be another file than its `header` describes.
        is_abandoned: Whether its `errands` should do nothing.
    """

    def __init__(self, href: str, fetch: Callable[[int, int], Chunk]) -> None:
        self.href, self._fetch = href, fetch
        self.header = fetch(0, _HEADER_BYTES)
        self.size = self.header.file_size
        self.on_disk: CachedFile | None = None
        self._pages = PageCache()
        self._pages.put(0, self.header.data)
        self._coming: dict[int, _Transfer] = {}
        self._lock = threading.Lock()
        self._crew = Crew(_PARALLEL_REQUESTS)
        self._next_page = self._streak = 0
        self.has_changed = self.is_abandoned = self._is_failing = False

    @property
    def capacity(self) -> int:
        """The most bytes that it may hold."""
        return self._pages.capacity

    @property
    def bytes_held(self) -> int:
        return len(self._pages) * PAGE

    def read(self, offset: int, size: int) -> bytes:
        """One span. Reading straight on, as through a striped file, fetches further ahead."""
        return self._read([(offset, size)], read_ahead=True)[0]

    def read_many(self, spans: Sequence[Span]) -> list[bytes]:
        """Several spans, fetched side by side."""
        return self._read(spans, read_ahead=False)

    def errands(self, spans: Sequence[Span]) -> list[Callable[[], None]]:
        """Calls that fetch the spans before they are read, as far as there is room for them.

        Each makes one request at a time. A read never waits for one that has not begun.
        """
        with self._lock:
            pages = [page for page in pages_under(spans, self.size) if self._lacks(page)]
        pages = pages[: self.capacity * 3 // 4 // PAGE]
        return [partial(self._fetch_ahead, run) for run in _split(pages)]

    def _read(self, spans: Sequence[Span], *, read_ahead: bool) -> list[bytes]:
        wanted = pages_under(spans, self.size)
        with self._lock:
            pages = self._pages.get(wanted)
            own = list(filter(self._lacks, wanted))
            runs = _split([*own, *self._ahead_of(own)] if own and read_ahead else own)
            tasks = [self._claim(run) for run in runs]
            transfers = {page: self._coming[page] for page in wanted if page not in pages}
            for task in tasks[1:]:
                self._crew.submit(task)
        for task in tasks[:1]:
            task()
        for page, transfer in transfers.items():
            first, data = transfer.result()
            pages[page] = data[(page - first) * PAGE : (page - first + 1) * PAGE]
        return [
            b"".join(map(pages.__getitem__, pages_under([(offset, size)], self.size)))[
                offset % PAGE : offset % PAGE + size
            ]
            for offset, size in spans
        ]

    def _fetch_ahead(self, run: range) -> None:
        # After a failure, the read that needs the pages tries again and reports it.
        while run and not (self._is_failing or self.is_abandoned):
            with self._lock:
                if not (lacking := runs_of(filter(self._lacks, run), len(run))):
                    return
                task = self._claim(lacking[0])
            task()
            run = range(lacking[0].stop, run.stop)

    def _lacks(self, page: int) -> bool:
        return page not in self._pages and page not in self._coming

    def _ahead_of(self, pages: list[int]) -> list[int]:
        self._streak = self._streak + len(pages) if pages[0] == self._next_page else 0
        count = min(self._streak, _LONGEST_REQUEST)
        beyond = pages_under([((pages[-1] + 1) * PAGE, count * PAGE)], self.size)
        ahead = list(takewhile(self._lacks, beyond))
        self._streak += len(ahead)
        self._next_page = pages[-1] + 1 + len(ahead)
        return ahead

    def _claim(self, run: range) -> Callable[[], None]:
        transfer: _Transfer = Future()
        self._coming.update(dict.fromkeys(run, transfer))
        return partial(self._transfer, run, transfer)

    def _transfer(self, run: range, transfer: _Transfer) -> None:
        try:
            start, stop = run.start * PAGE, min(run.stop * PAGE, self.size)
            fetch = partial(self.on_disk.read, self._checked) if self.on_disk else self._checked
            data = fetch(start, stop)
            with self._lock:
                self._pages.put(run.start, data)
            self._is_failing = False
            transfer.set_result((run.start, data))
        except BaseException as failure:  # raised by each read that waits for these pages
            self._is_failing = True
            transfer.set_exception(failure)
        finally:
            with self._lock:
                for page in run:
                    del self._coming[page]

    def _checked(self, start: int, stop: int) -> bytes:
        chunk = self._fetch(start, stop)
        if not chunk.is_of_same_file(self.header):
            self.has_changed = True
            raise Unavailable(f"{self.href} changed while it was being read. Try again.")
        if len(chunk.data) != stop - start:
            raise Unavailable(f"{self.href} was cut short while it was being read. Try again.")
        return chunk.data


def _split(pages: list[int]) -> list[range]:
    """Requests for the pages: enough to fill several connections, and none needlessly small."""
    share = -(-len(pages) // _PARALLEL_REQUESTS)
    return runs_of(pages, min(max(share, _SHORTEST_SPLIT), _LONGEST_REQUEST))
