"""From a stored result and a raster to a file of ground control points."""

import os
from pathlib import Path

from scdf_core.raster.reader import grid_of
from scdf_service.errors import BadInput
from scdf_service.hrefs import local_path
from scdf_service.sources import Sources
from scdf_service.sources.documents import parse_item
from scdf_worker.gcps.formats import write_qgis_points, write_vrt
from scdf_worker.gcps.stored import control_points
from scdf_worker.inputs.scenes import PLAIN_KEY, load_scene
from scdf_worker.outputs.folder import ITEM_FILE, check_output_file, scratch_in
from scdf_worker.reporting import reported

__all__ = ["export_gcps"]

_FEWEST = 3


def export_gcps(
    result: str | os.PathLike[str],
    raster: str | os.PathLike[str],
    output: Path,
    *,
    sources: Sources,
    most: int,
) -> int:
    """Write up to `most` points for `raster`, as a `.vrt` or a `.points`, and return how many.

    `result` is a result's folder, or the path or URL of its item.
    """
    suffix = output.suffix.lower()
    if suffix not in (".vrt", ".points"):
        raise BadInput(f"{output} must end in .vrt, for GDAL, or in .points, for QGIS.")
    with reported(None):
        href = str(Path(result, ITEM_FILE)) if os.path.isdir(result) else os.fspath(result)  # noqa: PTH112
        store = sources.store_for(href)
        item = parse_item(store.read_json(href))
        scene = load_scene(raster, sources)
        if scene.item:
            raise BadInput(f"{raster} is a STAC item. Give the path or URL of one of its rasters.")
        assets = [asset.href for asset in item.assets.values()]
        check_output_file(output, [href, scene.href, *assets])
        written = {path.resolve() for asset in assets if (path := local_path(asset))}
        if (path := local_path(scene.href)) and path.resolve() in written:
            raise BadInput(
                f"{raster} is part of the result, so it is corrected already. "
                "Give the moving image as it was."
            )
        with scene.source(scene.layers[PLAIN_KEY]).open() as dataset:
            if not dataset.crs:
                raise BadInput(f"{raster} has no CRS, so the tie points cannot be placed on it.")
            points = control_points(item, store, grid_of(dataset), most)
            if (count := len(points.original)) < _FEWEST:
                raise BadInput(
                    f"A warp needs {_FEWEST} points, and {raster} gets {count}. Check that it "
                    "shows the moving image's ground, and that --max-points is not too low."
                )
            with scratch_in(output.parent) as scratch:
                draft = scratch / f"draft{suffix}"
                if suffix == ".vrt":
                    write_vrt(points, dataset, scene.href, draft)
                else:
                    write_qgis_points(points, dataset, draft)
                draft.replace(output)
    return count
