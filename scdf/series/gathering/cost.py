"""About how many bytes a series reads. It opens no raster, and needs no core."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pystac

from scdf.hrefs import local_path
from scdf.inputs.file_group import FileGroup
from scdf.options import JobOptions
from scdf.series.gathering.acquisition import Acquisition
from scdf.sources.footprints import box_footprint
from scdf.sources.gdal_names import file_behind, split_date

_RASTER = re.compile(r"(?i)tif|jp2")
_MASKS = ("scl", "qa_pixel", "fmask", "udm2")
_BLOCK, _USUAL_SIDE, _COMPRESSED = 512, 8000, 0.7

Sizer = Callable[[Acquisition, str], int | None]


def bytes_to_read(
    acquisitions: Sequence[Acquisition], options: JobOptions, size_of: Sizer | None = None
) -> list[int | None]:
    """For each date, the files' sizes times the share of them that is needed; None if unknown.

    `size_of(acquisition, href)` asks a server. Of each collection's asset it is asked only once.
    """
    sampled: dict[object, int | None] = {}
    steps = Counter(_file(each) for each in acquisitions)  # the dates of a time axis share a file

    def asked(each: Acquisition, href: str, kind: object) -> int | None:
        if kind not in sampled:
            sampled[kind] = size_of(each, href) if size_of else None
        return sampled[kind]

    def parts(each: Acquisition) -> Iterator[tuple[float | None, int]]:
        if each.item:
            for key, fields in _needed(each.item, options).items():
                side = max(fields.get("proj:shape") or [_USUAL_SIDE])
                size = _on_disk(local_path(fields["href"])) or fields.get("file:size")
                size = size or asked(each, fields["href"], (each.origin, key))
                yield size or _by_shape(fields), side
        elif isinstance(each.source, FileGroup):
            yield from ((_on_disk(Path(path)), _USUAL_SIDE) for path in each.source.files)
        elif path := _file(each):
            yield (_on_disk(path) or 0) / steps[path], _USUAL_SIDE
        else:
            yield asked(each, str(each.source), each.key), _USUAL_SIDE

    def total(each: Acquisition) -> int | None:
        known = [size * _share(each, options, side) for size, side in parts(each) if size]
        return round(sum(known)) if known else None

    return list(map(total, acquisitions))


def _needed(item: pystac.Item, options: JobOptions) -> dict[str, dict[str, Any]]:
    """The rasters that are warped, the band that is matched and the cloud mask."""
    shared = {name: item.properties.get(name) for name in ("proj:shape", "data_type")}
    rasters = {
        key: shared | asset.to_dict()
        for key, asset in item.assets.items()
        if _RASTER.search(asset.media_type or asset.href[-5:])
        and not ({"thumbnail", "overview"} & {*(asset.roles or ())} and not asset.has_role("data"))
        and re.sub(r"[_.-]?jp2$", "", key) not in item.assets.keys() - {key}
    }
    if options.assets is None:
        return rasters
    band = options.band or "red"
    named = (key for key, fields in rasters.items() if key == band or _has_band(fields, band))
    wanted = {*options.assets, next(named, next(iter(rasters), ""))}
    return {
        key: fields
        for key, fields in rasters.items()
        if key in wanted or (options.cloud_mask and key.lower().startswith(_MASKS))
    }


def _has_band(fields: Mapping[str, Any], name: str) -> bool:
    bands = fields.get("eo:bands") or fields.get("bands") or []
    return len(bands) == 1 and name in bands[0].values()


def _by_shape(fields: Mapping[str, Any]) -> float | None:
    bands = fields.get("raster:bands") or fields.get("bands") or [{}]
    kind = str(bands[0].get("data_type") or fields.get("data_type"))
    bits = int(re.sub(r"\D", "", kind) or 16)
    shape = fields.get("proj:shape")
    return math.prod(shape) * len(bands) * bits / 8 * _COMPRESSED if shape else None


def _share(acquisition: Acquisition, options: JobOptions, side: int) -> float:
    """Files are read in whole blocks, so a small area costs more than its share."""
    ground = acquisition.footprint
    if not (options.bbox and ground and ground.area):
        return 1
    inside = (ground & box_footprint(options.bbox)).area / ground.area
    return float(min(1, (math.sqrt(inside) + _BLOCK / max(side, 1)) ** 2))


def _file(acquisition: Acquisition) -> Path | None:
    source = acquisition.source
    return file_behind(split_date(source)[0]) if isinstance(source, str) else None


def _on_disk(path: Path | None) -> int | None:
    if path and path.is_dir():
        return sum(file.stat().st_size for file in path.rglob("*") if file.is_file())
    return path.stat().st_size if path and path.is_file() else None
