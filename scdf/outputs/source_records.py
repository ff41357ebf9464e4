"""What a result records of each moving raster, so that it can be read and corrected again."""

import hashlib
import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from scdf.errors import BadInput
from scdf.hrefs import local_path, scheme_of
from scdf.inputs.layers import Layer
from scdf.inputs.scenes import Scene
from scdf.outputs.assets import projection_fields
from scdf.outputs.inheritance import without_secrets
from scdf.redaction import public_href
from scdf.sources.gdal_names import Subdataset, from_anywhere
from scdf.sources.store import Store
from scdf_core import Raster

_SAMPLE_BYTES = 4096


def source_record(scene: Scene, layer: Layer, raster: Raster) -> dict[str, Any]:
    """Where the layer lies, with no signature, and what its own header does not say."""
    source = scene.source(layer)
    item = scene.item
    asset: dict[str, Any] = item.assets[layer.key].to_dict() if item else {"href": scene.href}
    record = {"asset": layer.key, **_storage(item.properties if item else {})}
    record |= _location(asset)
    if alternates := asset.get("alternate"):
        record["alternate"] = {name: _location(copy) for name, copy in alternates.items()}
    if scheme_of(source.href) and scheme_of(scene.store.config.url):
        record["catalog"] = public_href(scene.store.config.url)
    if (nodata := raster.nodata) is not None:
        record["nodata"] = nodata if math.isfinite(nodata) else str(nodata)
    if raster.grid:
        record["placement"] = projection_fields(raster.grid)
    with suppress(BadInput):  # as `fingerprint_of`, from the bytes that the job has fetched
        file = scene.store.open_file(source.href)
        (sample,) = file.read_many([fingerprinted_span(file.size)])
        record["fingerprint"] = _fingerprint(file.size, sample)
    return record


def fingerprint_of(store: Store, href: str) -> str | None:
    """Tells a file from one that replaced it, by its size and a few bytes from its middle.

    None for what is no file of its own, such as a variable of a NetCDF file.
    """
    with suppress(BadInput):
        size = store.read_range(href, 0, 1).file_size
        offset, length = fingerprinted_span(size)
        return _fingerprint(size, store.read_range(href, offset, offset + length).data)
    return None


def fingerprinted_span(file_size: int) -> tuple[int, int]:
    return file_size // 2, _SAMPLE_BYTES


def _fingerprint(file_size: int, sample: bytes) -> str:
    return f"{file_size}-{hashlib.sha256(sample).hexdigest()[:16]}"


def _location(asset: Mapping[str, Any]) -> dict[str, Any]:
    return {"href": _lasting_href(asset["href"]), **_storage(asset)}


def _storage(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {k: without_secrets(value) for k, value in fields.items() if k.startswith("storage:")}


def _lasting_href(href: str) -> str:
    if part := Subdataset.parse(href):
        return str(replace(part, file=from_anywhere(part.file)))
    if scheme_of(href):
        return str(path) if (path := local_path(href)) else public_href(href)
    return from_anywhere(href)
