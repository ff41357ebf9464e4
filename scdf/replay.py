"""Applying a stored result to another raster of the same ground."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Literal

import pystac

from scdf.errors import BadInput
from scdf.inputs.layers import is_mask_name
from scdf.inputs.scenes import PLAIN_KEY, Scene
from scdf.options import Resampling
from scdf.outputs.assets import grid_in
from scdf.outputs.scratch import draft_of
from scdf.outputs.warped import resampling_for
from scdf.reporting import ProgressCallback, reported
from scdf.sources import Sources
from scdf.sources.ahead import FetchAhead
from scdf.stored_result import Result, StoredResult

__all__ = ["apply_result"]


def apply_result(
    result: Result,
    raster: str | os.PathLike[str],
    output: Path,
    *,
    sources: Sources,
    resampling: Resampling | None = None,
    grid: str | None = None,
    extent: Literal["overlap", "full"] | None = None,
    nodata: float | None = None,
    threads: int = 1,
    progress: ProgressCallback | None = None,
) -> str | None:
    """Write `raster`, corrected by `result`, to `output`: whole, or not at all.

    `result` is a result's folder, or the path or URL of its item. `resampling`, `grid` and `extent`
    default to those that it was made with. The result's verdict is returned.
    """
    with reported(progress) as report:
        report("resolving", 0)
        stored = StoredResult.open(result, sources)
        field = stored.field()
        made_with = stored.item.properties.get("coreg:parameters") or {}
        scene = stored.uncorrected(raster, output, sources)
        layer = replace(scene.layers[PLAIN_KEY], customary_nodata=nodata)
        source = scene.raster(layer)
        if nodata is not None and source.nodata is None:
            raise BadInput(f"The data type of {raster} cannot hold the fill value {nodata:g}.")
        usual = made_with.get("resampling", "nearest")
        if usual != "none" and is_mask_name(scene.id):
            usual = "nearest"
        resampling = resampling or usual
        grid = grid or ("moving" if resampling == "none" else made_with.get("grid"))
        is_the_stack = made_with.get("only_matched_band_moved") and _is_moving(scene, stored.item)
        extent = extent or made_with.get("extent", "overlap")
        with draft_of(output) as draft, FetchAhead() as ahead:
            shared = field.reference_grid if extent == "overlap" else None
            ahead.for_warping(source, None, field.grid, shared)
            field.warp(
                source,
                draft,
                resampling=resampling_for(layer, resampling),
                align_to=grid_in(made_with.get("reference_grid", {}))
                if grid == "reference"
                else None,
                extent=extent,
                bands=[stored.item.properties["coreg:moving_band"]] if is_the_stack else None,
                threads=threads,
                progress=report.span(0, 1, "warping"),
            )
    return stored.item.properties.get("coreg:verdict")


def _is_moving(scene: Scene, result: pystac.Item) -> bool:
    """Whether it is the very file whose band was aligned to another of its own."""
    properties = result.properties
    return scene.id == properties["coreg:moving_id"] and "coreg:moving_asset" not in properties
