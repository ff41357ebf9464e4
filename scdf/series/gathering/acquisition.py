"""One date of a series, and what became of everything that was given."""

from dataclasses import dataclass, field
from datetime import datetime

import pystac
from shapely.geometry.base import BaseGeometry

from scdf.inputs.file_group import FileGroup
from scdf.sources import ItemRef

Source = ItemRef | FileGroup | pystac.Item | str


@dataclass(frozen=True)
class Acquisition:
    """One scene of a series. Whatever is not known is None.

    Attributes:
        id: A file's stem or an item's ID. In a series, no two are equal.
        key: Tells it from every other scene, in this run and the next.
        source: Where it is: in a catalog, in files, in an item that is held, or at an href.
        item: Its STAC item, if it has one.
        folder: The ID as a safe name for a folder or an item. In a series, no two are equal.
        time: When it was taken, in UTC.
        stand_in_time: For one with no `time`, a made-up one that keeps it in its place in a cube.
        sensor: Such as "Sentinel-2" or "Landsat 8".
        platform: The satellite, such as "Sentinel-2A".
        orbit: Equal for the dates of one sensor that were seen from one direction.
        cloud_cover: As its provider states it, in percent.
        footprint: In longitude and latitude.
        processed: Sorts the versions of one acquisition, with the newest last.
        origin: The names of the folders above it, or of its collection, nearest first.
    """

    id: str
    key: str
    source: Source
    item: pystac.Item | None = field(default=None, repr=False)
    folder: str = ""
    time: datetime | None = None
    stand_in_time: datetime | None = None
    sensor: str | None = None
    platform: str | None = None
    orbit: str | None = None
    cloud_cover: float | None = None
    footprint: BaseGeometry | None = field(default=None, repr=False)
    processed: tuple[str, ...] = ()
    origin: tuple[str, ...] = ()


@dataclass(frozen=True)
class LeftOut:
    """An input that takes no part, and a sentence that says why."""

    id: str
    time: datetime | None
    reason: str


@dataclass(frozen=True)
class Gathered:
    """The dates in order, with the undated last. `notes` name the files that are not dates."""

    acquisitions: list[Acquisition]
    left_out: list[LeftOut] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
