"""The one place that turns an href into an open raster."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial

import rasterio
from rasterio.errors import RasterioError
from rasterio.io import DatasetReader

from scdf.errors import BadInput, Refused, ServiceError
from scdf.hrefs import local_path
from scdf.sources.blocks import fetch_boxes
from scdf.sources.bridge import Bridge
from scdf.sources.gdal_names import Subdataset
from scdf.sources.local_rasters import open_local
from scdf.sources.ranges import RangedFile
from scdf.sources.store import Store

_DRIVER_BY_SIGNATURE = {
    b"II*\0": "GTiff",
    b"MM\0*": "GTiff",
    b"II+\0": "GTiff",
    b"MM\0+": "GTiff",
    b"\0\0\0\x0c": "JP2OpenJPEG",
}
# rasterio adds and removes a GDAL file system for each opener, and GDAL does not lock that table.
_FILE_SYSTEM_TABLE = threading.RLock()


class RasterSource:
    """A raster at the first of `hrefs` that answers. Each `open` is for use in one thread.

    GDAL does no networking here: left to itself it would follow redirects past the guard, keep
    an expired token, and quote signed URLs in its errors. It is fed bytes by the Store instead.
    """

    def __init__(self, store: Store, hrefs: Sequence[str], advice: str = "") -> None:
        self.href = hrefs[0]
        self._store = store
        self._hrefs = hrefs
        self._advice = advice
        self._file: RangedFile | None = None
        self._lock = threading.Lock()

    @property
    def is_remote(self) -> bool:
        return not any(map(local_path, self._hrefs))

    def errand(self) -> Callable[[], object]:
        """A call that fetches its header, unless the store has been closed by then."""
        files = self._store.files
        return lambda: files.is_closed or self.connect()

    def retain(self) -> None:
        """Have the store keep what is fetched after this source has gone."""
        self._store.files.retain(self.connect())

    def keep_on_disk(self) -> None:
        """Read it through the store's cache from now on, if there is one."""
        if self._store.cache and not (file := self.connect()).on_disk:
            file.on_disk = self._store.cache.file(file.href, file.header)

    @contextmanager
    def open(self) -> Iterator[DatasetReader]:
        """The dataset. If a transfer failed under it, leaving the block raises that failure."""
        if self._store.guard:
            self._refuse_containers()
        elif (local := open_local(self.href, self._open_dataset)) is not None:
            with local:
                yield local
            return
        bridge = Bridge(self.connect(), "raster")
        try:
            with self._open_bridged(bridge) as dataset:
                yield dataset
        finally:
            if isinstance(bridge.failure, EOFError):
                raise BadInput(f"{self.href} is truncated: its pixels run past its end.") from None
            if bridge.failure is not None:
                raise bridge.failure from None

    def _refuse_containers(self) -> None:
        path = local_path(self.href)
        if path and self._store.guard and not self._hrefs[1:]:
            self._store.guard.check(self.href)  # first, so that no answer tells what exists
            if os.path.isdir(path) or Subdataset.parse(self.href):  # noqa: PTH112
                raise self._refusal()

    def _refusal(self) -> BadInput:
        return Refused(f"Refused {self.href}: it is not GeoTIFF or JPEG 2000.")

    @contextmanager
    def _open_bridged(self, bridge: Bridge) -> Iterator[DatasetReader]:
        driver = _DRIVER_BY_SIGNATURE.get(bridge.file.read(0, 4))
        if self._store.guard and driver is None:
            raise self._refusal()
        with _FILE_SYSTEM_TABLE:
            dataset = self._open_dataset(bridge.name, driver=driver, opener=bridge)
        try:
            if self._store.guard and dataset.tags(ns="OVERVIEWS"):
                raise Refused(f"Refused {self.href}: it names another file as its overviews.")
            if dataset.driver == "JP2OpenJPEG":
                self._decode_in_one_thread(dataset)
            elif dataset.driver == "GTiff" and self.is_remote:
                dataset.fetch_ahead = partial(fetch_boxes, bridge.file)
            yield dataset
        finally:
            with _FILE_SYSTEM_TABLE:
                dataset.close()

    def _decode_in_one_thread(self, dataset: DatasetReader) -> None:
        """The JPEG 2000 driver's threads cannot see an opener, and return zeros without a word.

        Each resolution fixes its thread count at its first read, so make those reads now.
        """
        try:
            with rasterio.Env(GDAL_NUM_THREADS=1):
                for factor in (1, *dataset.overviews(1)):
                    side = 1 << (factor - 1).bit_length()
                    dataset.read(1, window=((0, side), (0, side)), out_shape=(1, 1))
        except RasterioError:
            raise BadInput(f"{self.href} cannot be decoded: it is truncated or damaged.") from None

    def _open_dataset(self, name: str, **options: object) -> DatasetReader:
        try:
            with _FILE_SYSTEM_TABLE:
                return rasterio.open(name, **options)
        except RasterioError as error:
            reason = _reason(str(error), name)
            raise BadInput(f"{self.href} cannot be opened as a raster: {reason}.") from None

    def connect(self) -> RangedFile:
        """The bytes behind the dataset. This alone makes no call to GDAL."""
        failures: list[ServiceError] = []
        with self._lock:
            for href in self._hrefs if self._file is None else ():
                try:
                    self._file = self._store.open_file(href)
                    break
                except ServiceError as failure:
                    failures.append(failure)
        if self._file is not None:
            return self._file
        # If any copy may come back, the job is worth another attempt.
        cause = min(failures, key=lambda failure: isinstance(failure, BadInput))
        raise type(cause)(f"{cause} {self._advice}".strip())


def _reason(message: str, name: str) -> str:
    """GDAL's message, without the name that it starts with or its advice on plugins."""
    before, _, after = message.rpartition(name)
    if before.strip("'`\" ") and not after.strip("'\"., "):
        after = message
    reason = " ".join(after.lstrip("':, ").partition(". It ")[0].split()).rstrip(".")
    return reason or "it is damaged, or its format is not known"
