"""The ways to one corrected raster of a result: its written copy, or its original and the field."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from typing import Any, Self
from urllib.parse import quote, unquote

import pystac

from scdf.cube.access import Session
from scdf.errors import BadInput
from scdf.inputs.layers import Layer
from scdf.inputs.scenes import Scene, load_scene
from scdf.outputs.assets import grid_in
from scdf.outputs.source_records import fingerprint_of
from scdf.outputs.targets import targets_for
from scdf.outputs.warped import resampling_for
from scdf.redaction import public_href
from scdf.sources.locations import asset_source
from scdf.sources.rasters import RasterSource
from scdf.sources.store import Store
from scdf_core import InputError, Raster
from scdf_stac import AssetRole, Relation

_SCHEME = "scdf://recipe/"
_CHOICES = ("resampling", "grid", "extent", "only_matched_band_moved")


@dataclass(frozen=True)
class Recipe:
    """All that a task needs of the result, as plain JSON.

    Attributes:
        key: The raster's key in the result.
        copy: The href and the size of its written file, if it has one.
        source: The result's record of the original. Those of the first release have none.
        lattice: The href and the checksum of the field; None if the raster has no original.
        moving: The href, ID, matched asset and matched band of the moving item or file.
        made_with: The result's choices.
        class_bands: The bands that must not be blended on the way to another grid.
        band: The band to read, if its asset shows only that one.
    """

    key: str
    copy: list[Any] | None
    source: dict[str, Any] | None
    lattice: list[Any] | None
    moving: dict[str, Any]
    made_with: dict[str, Any]
    class_bands: tuple[int, ...] = ()
    band: int | None = None

    @classmethod
    def of(cls, result: pystac.Item, key: str) -> Self:
        parameters = result.properties.get("coreg:parameters") or {}
        lattice, *_ = result.get_assets(role=AssetRole.DISPLACEMENT_MODEL).values()
        asset, link = result.assets.get(key), result.get_single_link(Relation.MOVING.value)
        source = (parameters.get("sources") or {}).get(key)
        is_corrected = asset is None or AssetRole.COREGISTERED in (asset.roles or ())
        moving = {n: result.properties.get(f"coreg:moving_{n}") for n in ("id", "asset", "band")}
        return cls(
            key,
            [asset.href, asset.extra_fields.get("file:size")] if asset else None,
            source and {name: value for name, value in source.items() if name != "corrected"},
            [lattice.href, lattice.extra_fields.get("file:checksum")] if is_corrected else None,
            moving | {"href": link and link.target},
            {name: parameters[name] for name in _CHOICES if name in parameters},
        )

    @property
    def href(self) -> str:
        """Itself as an asset's href, which is all that odc-stac hands to a reader."""
        return _SCHEME + quote(json.dumps(asdict(self), separators=(",", ":")), safe='",:[]{}')

    @classmethod
    def from_href(cls, href: str) -> Self:
        return cls(**json.loads(unquote(href.removeprefix(_SCHEME))))

    def raster(self, session: Session) -> Raster:
        """By the first way that is open. All give the same pixels."""
        ways: list[Callable[[Session], Raster]] = [self._written] if self.copy else []
        ways += [self._recorded] if self.source else []
        ways += [self._linked] if self.lattice and self.moving["href"] else []
        failures: list[BadInput] = []
        for way in ways:
            try:
                return way(session)
            except (BadInput, InputError) as error:
                failures.append(error if isinstance(error, BadInput) else BadInput(str(error)))
        raise type(failures[0])(f"{self.key} of {self.moving['id']} cannot be read: {failures[0]}")

    def moving_scene(self, session: Session) -> Scene:
        """The moving item or file, as the result's link finds it today."""
        scene = load_scene(self.moving["href"], session.sources)
        if scene.id != self.moving["id"]:
            raise BadInput(f"{scene.href} is not {self.moving['id']}, which was registered.")
        return scene

    def view_of(self, scene: Scene, layer: Layer, session: Session) -> Raster:
        """A layer of the moving scene, corrected as the result's own rasters are."""
        bands = None
        if self.made_with.get("only_matched_band_moved"):
            bands = [self.moving["band"]] if self.moving["asset"] in (None, layer.key) else []
        if session.patches_urls:
            store, _ = session.locate(scene.source(layer).href, public_href(scene.store.config.url))
            scene = replace(scene, store=store)
        record = self.source or {
            "nodata": scene.raster(layer).nodata,
            "resampling": resampling_for(layer, self.made_with.get("resampling", "nearest")),
            "moved_bands": bands,
        }
        return self._corrected(scene.store, scene.source(layer), record, session)

    def _written(self, session: Session) -> Raster:
        assert self.copy
        store, href = session.locate(self.copy[0])
        if self.copy[1] not in (None, store.read_range(href, 0, 1).file_size):
            raise BadInput(f"{href} is not the file that its item describes. Register again.")
        return Raster(public_href(href), opener=RasterSource(store, [href]).open)

    def _recorded(self, session: Session) -> Raster:
        assert self.source
        store, href = session.locate(self.source["href"], self.source.get("catalog"))
        storage = {
            name: value for name, value in self.source.items() if name.startswith("storage:")
        }
        holder = pystac.Item(self.key, None, None, datetime.now(UTC), storage)
        alternates = {"alternate": self.source.get("alternate")}
        holder.assets[self.key] = pystac.Asset(href, extra_fields=alternates)
        return self._corrected(store, asset_source(store, holder, self.key), self.source, session)

    def _linked(self, session: Session) -> Raster:
        scene = self.moving_scene(session)
        for target in targets_for(list(scene.layers.values())):
            if target.key == self.key:
                return self.view_of(scene, target.layer, session)
        raise BadInput(f"{scene.label} no longer has the asset {self.key!r}.")

    def _corrected(
        self, store: Store, source: RasterSource, record: dict[str, Any], session: Session
    ) -> Raster:
        assert self.lattice
        known = record.get("fingerprint")
        if known and fingerprint_of(store, source.href) not in (known, None):
            raise BadInput(f"{source.href} has changed since it was registered. Register it again.")
        field, nodata = session.field(*self.lattice), record.get("nodata")
        original = Raster(
            public_href(source.href),
            nodata=None if nodata is None else float(nodata),
            opener=source.open,
            grid=grid_in(record["placement"]) if "placement" in record else None,
        )
        return field.view(
            original,
            resampling=record["resampling"],
            align_to=field.reference_grid if self.made_with.get("grid") == "reference" else None,
            extent=self.made_with.get("extent", "overlap"),
            bands=record.get("moved_bands"),
        )
