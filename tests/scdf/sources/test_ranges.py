import errno
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from tempfile import SpooledTemporaryFile
from types import SimpleNamespace

import httpx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scdf.errors import Unavailable
from scdf.sources import open_files, retries
from scdf.sources.chunks import Chunk
from scdf.sources.disk_cache import DiskCache
from scdf.sources.http_answers import chunk_of
from scdf.sources.ranges import RangedFile
from tests.support.doubles import failing
from tests.support.loopback import Reply
from tests.support.waiting import until

DATA = np.random.default_rng(0).bytes(3_000_000)
SPANS = st.lists(st.tuples(st.integers(0, 3_100_000), st.integers(0, 900_000)), max_size=5)


class Remote:
    def __init__(self, data=DATA, version="1"):
        self.data, self.version, self.asked = data, version, []

    def __call__(self, start, stop):
        self.asked.append((start, min(stop, len(self.data))))
        return Chunk(self.data[start:stop], len(self.data), self.version)

    @property
    def bytes_sent(self):
        return sum(stop - start for start, stop in self.asked)


def through(cache, remote):
    file = RangedFile("https://a.example/a.tif", remote)
    file.on_disk = cache.file(file.href, file.header)
    return file


def used(folder):
    return sum(path.stat().st_size for path in folder.iterdir())


@given(SPANS, SPANS)
def test_reads_that_race_with_fetching_ahead_fetch_no_byte_twice(foreseen, spans):
    file = RangedFile("a", remote := Remote())
    with ThreadPoolExecutor(4) as pool:
        errands = [pool.submit(errand) for errand in file.errands(foreseen)]
        read = list(pool.map(lambda span: file.read(*span), spans))
    assert not any(errand.exception() for errand in errands)
    assert read == [DATA[offset : offset + size] for offset, size in spans]
    ends = [end for request in sorted(remote.asked) for end in request]
    assert ends == sorted(ends)


def test_a_failure_ahead_ends_the_errands_and_is_left_to_the_read():
    failures = [Unavailable("Down.")] * 2

    def fetch(start, stop):
        if start and failures:
            raise failures.pop()
        return Remote()(start, stop)

    file = RangedFile("a", fetch)
    for errand in file.errands([(0, len(DATA))]):
        errand()
    with pytest.raises(Unavailable, match="Down"):
        file.read(100_000, 10)
    assert file.read(0, len(DATA)) == DATA


def test_a_full_temporary_disk_costs_requests_and_never_bytes(monkeypatch):
    file = RangedFile("a", Remote())

    def write(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(SpooledTemporaryFile, "write", write)
    assert file.read(50_000, 900_000) + file.read(0, 99) == DATA[50_000:950_000] + DATA[:99]


def test_a_store_keeps_a_large_file_only_while_it_is_in_use(web, sources_at, monkeypatch):
    monkeypatch.setattr(open_files, "_IDLE_BYTES", 100_000)
    store = sources_at().store("test")
    for name in "ab":
        (web.folder / name).write_bytes(DATA)
    held = store.open_file(web.href("a"))
    held.read(0, 200_000)
    for name in "bab":
        store.open_file(web.href(name)).read(0, 200_000 if name == "a" else 10)
    assert [request.path for request in web.requests] == ["/a", "/a", "/b"]
    del held
    store.open_file(web.href("a"))
    assert len(web.requests) == 4


def test_a_file_that_changed_is_opened_afresh(web, sources_at):
    store, path = sources_at().store("test"), web.folder / "a"
    path.write_bytes(DATA)
    old = store.open_file(web.href("a"))
    path.write_bytes(DATA[:0:-1])
    with pytest.raises(Unavailable, match="changed"):
        old.read(99_000, 9)
    assert store.open_file(web.href("a")).read(0, 9) == DATA[::-1][:9]


def dated(*answers):
    """A server with no ETag. Each answer has its own Last-Modified and Date."""
    times = iter(answers)

    def fetch(start, stop):
        headers = dict(zip(("Last-Modified", "Date"), next(times), strict=True))
        headers["Content-Range"] = f"bytes {start}-{stop - 1}/{len(DATA)}"
        return chunk_of(
            "a", start, stop, httpx.Response(206, headers=headers, content=DATA[start:stop])
        )

    return fetch


@pytest.mark.parametrize("times", [("15", "56"), ("15", "66"), ("55", "67")])
def test_a_change_of_the_same_size_shows_in_last_modified(times):
    with pytest.raises(Unavailable, match="changed"):
        RangedFile("a", dated(*times)).read(99_000, 9)


@pytest.mark.parametrize("times", [("15", "16"), ("55", "56"), ("55", "66")])
def test_a_new_file_or_a_server_that_stamps_every_answer_is_no_change(tmp_path, times):
    file = through(DiskCache(tmp_path, 10**8), dated(*times))
    assert file.read(99_000, 9) == DATA[99_000:99_009]
    assert bool(used(tmp_path)) == (times[0] == "15")


def test_many_open_files_together_leave_room_on_the_disk(monkeypatch):
    files, disk = [], 16_000_000

    def usage(_):
        return SimpleNamespace(free=disk - sum(file.bytes_held for file in files))

    monkeypatch.setattr(shutil, "disk_usage", usage)
    files += [RangedFile("a", Remote()) for _ in range(6)]
    for file in files:
        for errand in file.errands([(0, len(DATA))]):
            errand()
    assert 0.1 * disk < usage(None).free < 0.5 * disk


def test_no_request_starts_while_another_backs_off_from_a_429(web, sources_at, monkeypatch):
    (web.folder / "a").write_bytes(DATA)
    store, resting, rested = sources_at().store("test"), threading.Event(), threading.Event()
    monkeypatch.setattr(retries, "sleep", lambda _: (resting.set(), rested.wait()))
    web.handlers.append(failing(1, Reply(429)))
    with ThreadPoolExecutor(2) as pool:
        reads = [pool.submit(store.read_range, web.href("a"), 0, 9)]
        resting.wait()
        reads.append(pool.submit(store.read_range, web.href("a"), 0, 9))
        with pytest.raises(TimeoutError):
            reads[1].result(0.1)
        rested.set()
    assert [read.result().data for read in reads] == [DATA[:9]] * 2


def test_a_server_that_allows_two_connections_is_read_whole(web, sources_at):
    (web.folder / "a").write_bytes(DATA)
    slots = threading.Semaphore(2)

    def limited(request):
        if not slots.acquire(blocking=False):
            return Reply(429)
        threading.Event().wait(0.01)
        return slots.release()

    web.handlers.append(limited)
    store = sources_at(backoff=0.02).store("test")
    with ThreadPoolExecutor(16) as pool:
        read = pool.map(lambda at: store.read_range(web.href("a"), at, at + 1).data, range(32))
        assert b"".join(read) == DATA[:32]


def test_closing_stops_the_retries_of_other_threads(web, sources_at):
    web.handlers.append(lambda request: Reply(500))
    store = sources_at(retries=10**6).store("test")
    with ThreadPoolExecutor(1) as pool:
        read = pool.submit(store.read_range, web.href("a"), 0, 9)
        until(lambda: web.requests)
        store.close()
        assert read.exception(30)


@given(SPANS, SPANS)
def test_the_disk_cache_gives_any_spans_and_only_the_rest_is_fetched(tmp_path_factory, old, new):
    cache = DiskCache(tmp_path_factory.mktemp("cache"), 10**8)
    first, second = Remote(), Remote()
    through(cache, first).read_many(old)
    expected = [DATA[offset : offset + size] for offset, size in new]
    assert through(cache, second).read_many(new) == expected
    ends = [end for request in sorted(first.asked + second.asked[1:]) for end in request]
    assert ends == sorted(ends)


@pytest.mark.parametrize("version", ["2", None])
def test_another_version_is_never_served_from_the_cache(tmp_path, version):
    cache, changed = DiskCache(tmp_path, 10**8), DATA[:100_000] + DATA[:99_999:-1]
    through(cache, Remote(version=version and "1")).read(0, len(DATA))
    assert through(cache, Remote(changed, version)).read(0, len(DATA)) == changed


def test_damaged_missing_and_half_written_parts_are_fetched_again(tmp_path):
    through(DiskCache(tmp_path, 10**8), Remote()).read(0, len(DATA))
    file = through(DiskCache(tmp_path, 10**8), remote := Remote())
    zeroed, cut, gone, *_ = sorted(tmp_path.iterdir())
    lost = sum(path.stat().st_size for path in (zeroed, cut, gone))
    zeroed.write_bytes(bytes(zeroed.stat().st_size))
    cut.write_bytes(cut.read_bytes()[:100])
    gone.rename(f"{gone}.draft")
    assert file.read(0, len(DATA)) == DATA
    assert remote.bytes_sent == len(file.header.data) + lost


def test_the_cache_keeps_within_its_limit_and_to_its_own_files(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    for version in "123":
        file = through(DiskCache(tmp_path, 4_000_000), Remote(version=version))
        for offset in range(0, len(DATA), 500_000):
            file.read_many([(offset, 500_000)])
        assert len(DATA) - 40_000 < used(tmp_path) <= 4_000_004
    through(DiskCache(tmp_path, 4_000_000), latest := Remote(version="3")).read(0, len(DATA))
    assert (len(latest.asked), (tmp_path / "notes.txt").read_text()) == (1, "mine")


def test_a_cache_that_cannot_be_written_is_no_fault(tmp_path):
    (tmp_path / "file").touch()
    assert through(DiskCache(tmp_path / "file", 10**8), Remote()).read(0, len(DATA)) == DATA
