"""The rasters among an item's assets, and what kind each one is."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pystac

from scdf.hrefs import suffix_of
from scdf.inputs.masks.products import customary_mask
from scdf.inputs.providers import identity_of, product_of
from scdf.inputs.spectra.band import Band, declared_bands
from scdf.inputs.spectra.header import header_bands as header_bands
from scdf.inputs.spectra.sensors import named_bands
from scdf.inputs.spectra.unlike import polarisation_in
from scdf_core.reading import is_class_name
from scdf_stac import AssetRole

_MASK_ROLES = {"cloud", "cloud-shadow", "snow-ice", "water-mask", "data-mask", "saturation", "mask"}
_MASK_NAME = re.compile(
    r"(?i)mask|udm|contiguity|shadow|layover|quality|(?<![a-z])(qa|scl|ls_map)(?![a-z])"
)
_PREVIEW_ROLES = {"thumbnail", "overview", "graphic"}
_RESULT_ROLES = set(AssetRole) - {AssetRole.COREGISTERED}
_LISTS_OF_BANDS = ("bands", "eo:bands", "sar:polarizations")
_ITEM_WIDE_FIELDS = ("nodata", "data_type", "unit", "raster:scale", "raster:offset")


@dataclass(frozen=True)
class Layer:
    """One raster file of a scene. `fields` is its STAC asset."""

    key: str
    bands: tuple[Band, ...]
    fields: Mapping[str, Any] = field(default_factory=dict)
    customary_nodata: float | None = None

    @property
    def roles(self) -> list[str]:
        roles = self.fields.get("roles")
        return [str(role) for role in roles] if isinstance(roles, list) else []

    @property
    def is_categorical(self) -> bool:
        """Whether all its bands are classes or bits, which must never be blended."""
        if any(name.startswith("classification:") for name in self.fields):
            return True
        if self.bands and all(band.is_categorical for band in self.bands):
            return True
        if any(band.is_spectral for band in self.bands):
            return False
        return bool(_MASK_ROLES.intersection(self.roles)) or is_mask_name(self.key)

    @property
    def is_preview(self) -> bool:
        """Whether it is a reduced picture, or the by-product of an earlier registration."""
        roles = set(self.roles)
        return bool(roles & _RESULT_ROLES or (roles & _PREVIEW_ROLES and "data" not in roles))

    @property
    def is_visual(self) -> bool:
        return "visual" in self.roles or self.key.lower().startswith(("visual", "tci"))

    @property
    def is_jp2(self) -> bool:
        return _format(self.fields) == "jp2"

    @property
    def pixel_size(self) -> float:
        """As the item claims it, which is enough to rank copies of a band; infinite if unsaid."""
        transform = self.fields.get("proj:transform")
        claims = (
            self.bands[0].raster.get("spatial_resolution"),
            self.fields.get("gsd"),
            transform[0] if isinstance(transform, list) and transform else None,
        )
        return next((abs(size) for size in claims if isinstance(size, int | float)), math.inf)

    @property
    def rank(self) -> tuple[bool, float, bool, int]:
        """Lower is better to match: measured not rendered, fine not coarse, COG not JPEG 2000."""
        return self.is_visual, self.pixel_size, self.is_jp2, len(self.bands)

    @property
    def nodata(self) -> float | None:
        try:
            return float(self.bands[0].raster["nodata"])
        except (KeyError, TypeError, ValueError):
            return self.customary_nodata


def is_mask_name(name: str) -> bool:
    return bool(_MASK_NAME.search(name)) or is_class_name(name)


def layers_of(item: pystac.Item) -> dict[str, Layer]:
    """The item's GeoTIFF and JPEG 2000 assets, in its own order."""
    assets = {key: asset.to_dict() for key, asset in item.assets.items()}
    rasters = {key: fields for key, fields in assets.items() if _format(fields)}
    # An item's own list of bands is a summary, unless there is only one file for it to describe.
    inherited = _ITEM_WIDE_FIELDS + (_LISTS_OF_BANDS if len(rasters) == 1 else ())
    defaults = {name: item.properties[name] for name in inherited if name in item.properties}
    product = product_of(item)
    identity = identity_of(item)
    by_key = dict(zip(rasters, named_bands(list(rasters), identity), strict=True))
    layers = {}
    for key, fields in rasters.items():
        own = any(name in fields for name in ("bands", "eo:bands"))
        shared = {n: v for n, v in defaults.items() if not (own and n.endswith("bands"))}
        bands = declared_bands(shared | fields)
        if len(bands) > 1:
            known = named_bands([band.name for band in bands], identity)
            bands = tuple(map(_completed, bands, known))
        elif not is_mask_name(key):
            name = bands[0].common_name or product.common_names.get(key)
            bands = (_completed(replace(bands[0], common_name=name), by_key[key]),)
        layer = Layer(key, _polarised(bands, key, shared | fields), fields)
        if mask := customary_mask(key):
            layer = replace(layer, customary_nodata=mask.nodata)
        elif not layer.is_visual and any(band.common_name or band.name for band in bands):
            layer = replace(layer, customary_nodata=product.nodata)
        layers[key] = layer
    return layers


def _completed(declared: Band, known: Band) -> Band:
    """A band that its item gives no colour, with what its sensor is known for."""
    if declared.common_name or declared.wavelength:
        return declared
    spectrum = {name: value for name, value in known.eo.items() if name != "name"}
    return replace(
        known, index=declared.index, eo={**spectrum, **declared.eo}, raster=declared.raster
    )


def _polarised(bands: tuple[Band, ...], key: str, fields: Mapping[str, Any]) -> tuple[Band, ...]:
    """Each band's polarisation by its name, or else by a list with an entry for each band."""
    listed = fields.get("sar:polarizations")
    if not isinstance(listed, list) or len(listed) != len(bands):
        listed = [""] * len(bands)
    found = [
        polarisation_in(band.name) or polarisation_in(key) or polarisation_in(str(stated))
        for band, stated in zip(bands, listed, strict=True)
    ]
    return tuple(replace(b, polarisation=name) for b, name in zip(bands, found, strict=True))


def is_twin(layer: Layer, layers: Mapping[str, Layer]) -> bool:
    """Whether it is a copy of another of the item's rasters: on S3, or as JPEG 2000."""
    # NASA lists each file again, as `s3_B04`, for readers inside its own AWS region.
    original = layers.get(layer.key.removeprefix("s3_"), layer)
    if original is not layer and _file_name(original) == _file_name(layer):
        return True
    stem = re.sub(r"(?i)[_.-]?jp2$", "", layer.key)
    names = [band.name for band in layer.bands]
    return layer.is_jp2 and any(
        other.key == stem
        or (
            all(names)
            and names == [band.name for band in other.bands]
            and layer.pixel_size == other.pixel_size
        )
        for other in layers.values()
        if not other.is_jp2 and not other.is_preview
    )


def _file_name(layer: Layer) -> str:
    return str(layer.fields.get("href")).partition("?")[0].rpartition("/")[2]


def _format(asset: Mapping[str, Any]) -> str | None:
    media_type = str(asset.get("type") or "").lower()
    if media_type.partition(";")[0] in ("", "application/octet-stream", "binary/octet-stream"):
        is_data = "data" in (asset.get("roles") or ())
        media_type = suffix_of(asset.get("href", "")) or ("tif" if is_data else "")
    return next((name for name in ("tif", "jp2") if name in media_type), None)
