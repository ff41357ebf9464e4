"""From the files of a folder or an archive to the one scene that they make."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePosixPath

from scdf.errors import BadInput
from scdf.inputs.products.archives import ARCHIVE_SUFFIXES, UNREAD_SUFFIXES
from scdf.inputs.products.coherence import (
    ONE_SCENE,
    check_names,
    check_same_ground,
    finest_copies,
)
from scdf.inputs.products.containers import MAX_RASTERS, open_raster
from scdf.inputs.products.dates import time_in_name
from scdf.inputs.products.landsat import landsat_metadata
from scdf.inputs.products.listing import Listing
from scdf.inputs.products.naming import Name, is_preview, read_names
from scdf.inputs.products.parts import Header, Metadata, Part, Product
from scdf.inputs.products.planet import planet_metadata
from scdf.inputs.products.sentinel2 import safe_metadata, safe_rasters
from scdf.inputs.products.stac_files import own_item, without_results
from scdf.sources.envi import described_by
from scdf.sources.rasters import RasterSource
from scdf.sources.store import Store
from scdf.sources.time_axis import listed

_DATA = (
    *(".tif", ".tiff", ".gtiff", ".jp2", ".img", ".nc", ".nc4", ".h5", ".he5", ".hdf5"),
    *(".ntf", ".nitf", ".pix", ".asc", ".hgt"),
)
_POLARISED_FILE = re.compile(r"(.+)_[HV][HV]\.tif")
_PICTURES = (".jpg", ".jpeg", ".png")


def open_bundle(whole: Listing, name: str, store: Store, date: str = "") -> Product:
    """The scene in a folder or an archive, which is called `name` unless its files say better."""
    listing = without_results(whole)
    rasters = rasters_in(listing)
    if item := own_item(listing, rasters):
        return Product(item.id, listing.path, item=item)
    if not rasters:
        raise _no_raster(whole, listing)
    if len(rasters) > MAX_RASTERS:
        raise BadInput(f"{listing.label} holds over {MAX_RASTERS} rasters. {ONE_SCENE}")
    names = read_names(rasters)
    check_names(names, listing.label)
    names.sort(key=lambda name: name.kind not in ("band", "unknown"))
    metadata = _metadata(listing, names)
    headers = {path: _header(listing, path, store) for path in rasters}
    is_described = any("scale" in band for band in metadata.bands.values())
    if not (rasters[1:] or is_described or "IMG_DATA/" in rasters[0]):
        stem = PurePosixPath(rasters[0]).stem or name
        time = metadata.time or time_in_name(stem) or time_in_name(name)
        product = Product(stem, listing.path, metadata=Metadata(time=time))
        return open_raster(listing.hrefs[rasters[0]], product, store, listing.label, date)
    if date:
        raise BadInput(f"{listing.label} has no time axis. Leave out @{date}.")
    parts = _parts(listing, names, headers)
    prefix = names[0].prefix.rstrip("_-. ")
    name = metadata.id or (prefix if time_in_name(prefix) else name)
    times = (
        metadata.time,
        *(part.header.time for part in parts),
        *(time_in_name(text) for text in (PurePosixPath(names[0].path).name, name)),
    )
    metadata = replace(metadata, time=next(filter(None, times), None))
    return Product(name, listing.path, parts=parts, metadata=metadata)


def rasters_in(listing: Listing) -> list[str]:
    files = list(listing.hrefs)
    headers = [name for name in files if name.lower().endswith(".hdr")][: MAX_RASTERS + 1]
    raw = {data for header in headers for data in described_by(header, files)} | listing.stores
    data = safe_rasters([n for n in files if n in raw or n.lower().endswith(_DATA)])
    # OPERA keeps a product's metadata in an HDF5 file, beside a GeoTIFF for each polarisation.
    radar = {found[1] for name in data if (found := _POLARISED_FILE.fullmatch(name))}
    data = [name for name in data if name.removesuffix(".h5") not in radar]
    # Beside other rasters, a VRT is only a view of them and a JPEG is a browse image.
    views = [n for n in files if n.lower().endswith(".vrt") and not listing.is_archive]
    pictures = [n for n in files if n.lower().endswith(_PICTURES) and not is_preview(n)]
    return [name for name in data if not is_preview(name)] or data or views or pictures


def _no_raster(whole: Listing, listing: Listing) -> BadInput:
    files = list(listing.hrefs)
    if archives := [n for n in files if n.lower().endswith(ARCHIVE_SUFFIXES + UNREAD_SUFFIXES)]:
        advice = "Unpack it, and give" if listing.is_archive else "Give"
        found = f"but it holds archives ({listed(archives)}). {advice} one of those."
    elif results := [n for n in whole.hrefs if n.endswith("item.json") and n not in files]:
        found = f"apart from earlier results ({listed(results)}). To use one, give its folder."
    else:
        contents = f"only {listed(files)}" if files else "nor any other file"
        found = f"{contents}. Give a raster, or the folder or archive of one scene."
    return BadInput(f"{listing.label} holds no raster, {found}")


def _metadata(listing: Listing, names: Sequence[Name]) -> Metadata:
    rasters = [name.path for name in names]
    return (
        safe_metadata(listing, rasters)
        or landsat_metadata(listing, rasters, [name.key for name in names])
        or planet_metadata(listing, rasters)
        or Metadata()
    )


def _header(listing: Listing, path: str, store: Store) -> Header:
    href = listing.hrefs[path]
    # A VRT under another name could make GDAL read any file or address.
    if listing.is_archive and path not in listing.stores and listing.is_markup(path):
        raise BadInput(
            f"{path} in {listing.label} is XML or HTML, not a raster. Download it again."
        )
    try:
        with RasterSource(store, [href]).open() as dataset:
            return Header.of(dataset)
    except BadInput as error:
        name = f"{path} in {listing.label}" if listing.is_archive else href
        raise type(error)(str(error).replace(href, name)) from None


def _parts(listing: Listing, names: Sequence[Name], headers: dict[str, Header]) -> list[Part]:
    for path, header in headers.items():
        if not header.count or len(set(header.dates)) > 1:
            raise BadInput(
                f"{path} in {listing.label} holds several images, beside other rasters. "
                f"Give it alone, as {listing.path / path}"
            )
    parts = [
        Part(name.key, name.kind, listing.hrefs[name.path], headers[name.path])
        for name in finest_copies(names, headers, listing.label)
    ]
    check_same_ground(parts, listing.label, ONE_SCENE)
    if any(part.kind in ("band", "unknown") for part in parts):
        return parts
    # With no band beside it, a true-colour picture or an index is the image.
    return [part if part.kind == "mask" else replace(part, kind="unknown") for part in parts]
