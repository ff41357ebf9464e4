"""`scdf.register`. What is slow to import is imported when it is called."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Sequence
    from os import PathLike

    import pystac


def register(
    reference: str | PathLike[str] | pystac.Item | Sequence[str | PathLike[str] | pystac.Item],
    moving: str | PathLike[str] | pystac.Item,
    output: str | PathLike[str],
    *,
    band: str | int | None = None,
    reference_band: str | int | None = None,
    assets: str | Iterable[str] | None = "all",
    mask: Any = None,
    reference_mask: Any = None,
    mask_rule: str | None = None,
    reference_mask_rule: str | None = None,
    cloud_mask: bool = True,
    bbox: Sequence[float] | str | None = None,
    grid: Literal["moving", "reference"] | None = None,
    resampling: Literal["auto", "nearest", "bilinear", "cubic", "lanczos", "none"] = "auto",
    extent: Literal["overlap", "full"] = "full",
    model: Literal["dense", "affine", "shift"] = "dense",
    field: Literal["full", "compact"] = "full",
    tie_points: str | PathLike[str] | None = None,
    preset: Literal["default", "paper"] = "default",
    on_collapse: Literal["fail", "identity"] = "fail",
    catalog: str | PathLike[str] | None = None,
    reference_catalog: str | PathLike[str] | None = None,
    requester_pays: bool = False,
    threads: int = 1,
    progress: Callable[[str, float], object] | None = None,
) -> pystac.Item:
    """Align `moving` to `reference`, and write the result into the folder `output`.

    The folder gets `item.json`, the corrected rasters, the field and `report.html`: all of them,
    or none. An earlier result there is replaced, and nothing else is touched.

    Args:
        reference: The image to align to. It is a raster or a STAC item (path or URL), a
            downloaded product, an item's ID as "ID" or "COLLECTION/ID", or a `pystac.Item`. An
            item may be signed, and no signature reaches the result. A list of these, a folder of
            tiles or an ItemCollection is read as a mosaic, in which the first with data shows.
            A warning says where its images disagree.
        moving: The one image to correct, given in any of those ways.
        output: The folder for the result. It is made if need be.
        band: The band to match: an asset key, a common name or an index from 1. Default: red.
        reference_band: The reference's band, if it differs from `band`.
        assets: The keys of the moving assets to warp, or "all". With "none" no corrected raster
            is written, and `scdf.load` computes the pixels when they are needed.
        mask: Ground not to match in the moving image. It is the path or URL of a raster or a
            vector file, GeoJSON, anything with a `__geo_interface__` such as a Shapely polygon,
            or a list of geometries. These are in longitude and latitude, unless they know their
            CRS as a GeoDataFrame does. Masked ground is still corrected.
        reference_mask: The same for the reference.
        mask_rule: Which values of a raster `mask` are masked, if the file does not tell:
            "nonzero", "zero", "values=3,8-10", "bits=1,3", "above=40", "below=0.5", "band=2",
            or a product such as "scl", "qa_pixel" or "udm2".
        reference_mask_rule: The same for `reference_mask`.
        cloud_mask: Whether to keep out what the items' own masks call cloud, shadow or fill.
        bbox: Only this area: west, south, east and north in degrees, as an item's `bbox` is.
        grid: Whose CRS and pixel grid the corrected rasters take. The default is "reference",
            or "moving" when `resampling` is "none".
        resampling: "auto" is cubic for measurements and nearest for classes and bit flags, band
            by band. "none" leaves the pixels untouched, and shifts the georeferencing.
        extent: "full" keeps every pixel of the moving image, and the grid grows to hold it.
            "overlap" keeps what lies on the reference.
        model: What is fitted to the measurements: a dense field, an affine map or one shift.
        field: "compact" leaves out the pixel-by-pixel displacement and confidence rasters.
        tie_points: A QGIS .points file or a CSV file of your own points, as a first guess.
        preset: "paper" is the method with its published constants.
        on_collapse: What happens if nothing can be verified. "fail" raises `PairDeclined`, and
            "identity" writes the image unmoved, with the verdict "unverified".
        catalog: Where IDs are looked up: "planetary-computer", "earth-search", a name from
            SCDF_CATALOGS, or a catalog's URL or path. The default is SCDF_DEFAULT_CATALOG, or
            else the first of SCDF_CATALOGS, or else "planetary-computer".
        reference_catalog: The reference's catalog, if it differs from `catalog`.
        requester_pays: Whether you agree to pay for reads from requester-pays buckets.
        threads: How many cores to use. The result does not depend on it.
        progress: Called with the stage's name and the fraction of the job that is done. It may
            raise, to stop the job.

    Returns:
        The result's item, with absolute hrefs. Those in `item.json` are relative, so that the
        folder can be moved. The verdict and the shifts are among its `coreg:` properties.

    Raises:
        BadInput: An image or an option is at fault.
        PairDeclined: The measurements support no correction. `declined.html` shows why.
        Unavailable: A server or the disk failed, and another attempt may succeed.

    Examples:
        >>> item = scdf.register("before.tif", "after.tif", "aligned")
        >>> item.properties["coreg:verdict"]
        'verified'
    """
    from scdf.arguments import check_running, job_options, output_path, side_of
    from scdf.errors import PairDeclined
    from scdf.outputs.folder import ITEM_FILE, explained
    from scdf.pipeline import register_pair
    from scdf.series.gathering.references import references_of
    from scdf.settings import CatalogSettings, catalog_name, open_sources

    options = job_options(
        band=band,
        reference_band=reference_band,
        assets=assets,
        mask=mask,
        reference_mask=reference_mask,
        mask_rule=mask_rule,
        reference_mask_rule=reference_mask_rule,
        cloud_mask=cloud_mask,
        bbox=bbox,
        grid=("moving" if resampling == "none" else "reference") if grid is None else grid,
        resampling=resampling,
        extent=extent,
        model=model,
        field=field,
        tie_points=tie_points,
        preset=preset,
        on_collapse=on_collapse,
    )
    check_running(threads, progress)
    folder, settings = output_path(output), CatalogSettings.load()
    names = [catalog_name(settings, name) for name in (catalog, reference_catalog or catalog)]
    side = side_of(moving, "moving", names[0])
    with open_sources(settings, names, requester_pays=requester_pays) as sources:
        sides = references_of(reference, names[1], sources, folder), side
        try:
            item = register_pair(
                *sides, options, folder, sources=sources, threads=int(threads), progress=progress
            )
        except PairDeclined as refusal:
            raise explained(refusal, folder) from None
    for asset in item.assets.values():
        asset.href = str(folder.resolve() / asset.href)
    item.set_self_href(str(folder.resolve() / ITEM_FILE))
    if warning := item.properties["coreg:parameters"].get("mosaic", {}).get("warning"):
        warnings.warn(warning, stacklevel=2)
    return item
