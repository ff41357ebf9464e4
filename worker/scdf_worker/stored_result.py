"""A result that was written earlier, as `scdf apply` and `scdf gcps` read it."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import pystac

from scdf_service.errors import BadInput
from scdf_service.hrefs import local_path
from scdf_service.sources import Sources
from scdf_service.sources.documents import parse_item
from scdf_service.sources.store import Store
from scdf_stac import AssetRole
from scdf_worker.inputs.scenes import Scene, load_scene
from scdf_worker.outputs.assets import checksum_of
from scdf_worker.outputs.folder import DECLINED_FILE, ITEM_FILE

_LARGEST_FILE = 2**31


@dataclass(frozen=True)
class StoredResult:
    href: str
    item: pystac.Item
    store: Store

    @classmethod
    def open(cls, result: str | os.PathLike[str], sources: Sources) -> Self:
        """From a result's folder, or the path or URL of its item."""
        # Not Path.is_dir, which raises on a URL that is too long for a file's name.
        href = str(Path(result, ITEM_FILE)) if os.path.isdir(result) else os.fspath(result)  # noqa: PTH112
        page = Path(result, DECLINED_FILE)
        if os.path.lexists(page) and not os.path.lexists(href):
            raise BadInput(f"{result} has no result: its pair was declined, as {page} shows.")
        store = sources.store_for(href)
        return cls(href, parse_item(store.read_json(href)), store)

    def asset(self, role: AssetRole) -> pystac.Asset:
        for asset in self.item.get_assets(role=role).values():
            return asset
        raise BadInput(f"{self.href} is not a result of `scdf register`: it has no {role} asset.")

    def read(self, role: AssetRole) -> bytes:
        asset = self.asset(role)
        data = self.store.read_range(asset.href, 0, _LARGEST_FILE).data
        if checksum_of(data) != asset.extra_fields.get("file:checksum"):
            raise BadInput(f"{asset.href} is not the file that its item describes. Register again.")
        return data

    def uncorrected(self, raster: str | os.PathLike[str], output: Path, sources: Sources) -> Scene:
        """The raster that `output` is to be made from, if that can be done without harm."""
        scene = load_scene(raster, sources)
        if scene.item:
            raise BadInput(f"{raster} is a STAC item. Give the path or URL of one of its rasters.")
        if output.is_dir():
            raise BadInput(f"{output} is a folder. Give the name of the file to write.")
        own = {_place(href) for href in (self.href, *(a.href for a in self.item.assets.values()))}
        if output.resolve() in {*own, _place(scene.href)}:
            raise BadInput(f"{output} is an input and would be replaced. Choose another name.")
        if _place(scene.href) in own:
            raise BadInput(
                f"{raster} is part of the result, so it is corrected already. "
                "Give the raster as it was."
            )
        return scene


def _place(href: str) -> Path | str:
    path = local_path(href)
    return path.resolve() if path else href
