"""`scdf.align`. What is slow to import is imported when it is called."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Sequence
    from datetime import date
    from os import PathLike

    import pystac

    from scdf.options import JobOptions
    from scdf.series.gathering.selection import Selection
    from scdf.series.summary import SeriesSummary


def align(
    images: Any,
    output: str | PathLike[str],
    *,
    search: str | Sequence[str] | None = None,
    start: str | date | None = None,
    end: str | date | None = None,
    max_cloud_cover: float | None = None,
    reference: Any = None,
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
    preset: Literal["default", "paper"] = "default",
    catalog: str | PathLike[str] | None = None,
    reference_catalog: str | PathLike[str] | None = None,
    requester_pays: bool = False,
    threads: int = 1,
    progress: Callable[[str, float], object] | None = None,
) -> pystac.Collection:
    """Align two or more `images` to each other, and write them on one grid into `output`.

    The folder gets `collection.json`, a result as `register` writes it for each aligned image,
    `shifts.csv` and `report.html`. An image that cannot be read or matched is declined, with its
    reason in those two, and the rest go on. Call it again to resume after an interruption, or with
    more images to add them: earlier results are neither moved nor rewritten. An image whose content
    has changed is aligned again.

    Args:
        images: One or many of: rasters, products and STAC items as `register` takes them, folders,
            patterns such as "s2_*.tif", lists of items and searches. None if there is a `search`.
        output: The folder for the results. It is made if need be.
        search: A collection of `catalog` to search within `bbox`, or a list of them.
        start: The first date to use, such as "2022" or "2022-03-04".
        end: The last date to use.
        max_cloud_cover: Leave out scenes that are said to have more percent of cloud than this.
        reference: An image to hold fixed, which may be one of `images`. Several are read as a
            mosaic. By default, everything moves to the images' robust mean position.
        band: The band to match: an asset key, a common name or an index from 1. Default: red.
        reference_band: The reference's band, if it differs from `band`.
        assets: The keys of the assets to warp, "all", or "none" to leave that to `scdf.load`.
        mask: Ground not to match in any image, in any form that `register` takes.
        reference_mask: The same for the reference.
        mask_rule: Which values of a raster `mask` are masked, as for `register`.
        reference_mask_rule: The same for `reference_mask`.
        cloud_mask: Whether to keep out what the images' own masks call cloud, shadow or fill.
        bbox: Only this area: west, south, east and north in degrees.
        grid: "reference", the default, puts every result on one grid: the reference's, or else
            the images' commonest. With "moving" each keeps its own.
        resampling: As for `register`. "none" shifts the georeferencing, and keeps each own grid.
        extent: With "full" the grid grows to hold every image of the first run. "overlap" keeps
            the reference's ground, or else what two or more images share.
        model: What is fitted for each image: a dense field, an affine map or one shift.
        field: "compact" leaves out the pixel-by-pixel displacement and confidence rasters.
        preset: "paper" measures each link by the method with its published constants.
        catalog: Where IDs are looked up and `search` is made, as for `register`.
        reference_catalog: The reference's catalog, if it differs from `catalog`.
        requester_pays: Whether you agree to pay for reads from requester-pays buckets.
        threads: How many cores to use. The results do not depend on it.
        progress: Called with the stage's name and the fraction of the run that is done. It may
            raise, to stop the run.

    Returns:
        The collection, whose items are in order of time. `scdf.load` opens it as a cube.

    Raises:
        BadInput: An option is at fault, there are too few images, or `output` holds a series that
            was aligned with other options or another reference.
        PairDeclined: Fewer than two images could be aligned.
        Unavailable: A server or the disk failed. Another call goes on from there.

    Examples:
        >>> series = scdf.align(["before.tif", "after.tif"], "series")
        >>> sorted(item.id for item in series.get_items())
        ['after', 'before']
    """
    import pystac
    from pydantic import ValidationError

    from scdf.arguments import job_options, output_path
    from scdf.errors import BadInput
    from scdf.series.cautions import cautions_about
    from scdf.series.folder import COLLECTION_FILE
    from scdf.series.gathering.selection import Selection
    from scdf.series.options import with_series_defaults

    given = {
        "band": band,
        "reference_band": reference_band,
        "assets": assets,
        "mask": mask,
        "reference_mask": reference_mask,
        "mask_rule": mask_rule,
        "reference_mask_rule": reference_mask_rule,
        "cloud_mask": cloud_mask,
        "bbox": bbox,
        "resampling": resampling,
        "extent": extent,
        "model": model,
        "field": field,
        "preset": preset,
    }
    options = job_options(**with_series_defaults(given | ({} if grid is None else {"grid": grid})))
    wanted = {"bbox": options.bbox, "start": start, "end": end, "max_cloud_cover": max_cloud_cover}
    try:
        selection = Selection.model_validate(wanted)
    except ValidationError as error:
        first = error.errors()[0]
        words = *map(str, first["loc"][:1]), first["msg"].removeprefix("Value error, ")
        raise BadInput(": ".join(words) + ".") from None
    summary = aligned_series(
        images,
        output,
        options,
        selection,
        search=search,
        reference=reference,
        catalog=catalog,
        reference_catalog=reference_catalog,
        requester_pays=requester_pays,
        threads=threads,
        progress=progress,
    )
    for warning in cautions_about(summary, output_path(output)):
        warnings.warn(warning, stacklevel=2)
    return pystac.Collection.from_file(str(output_path(output).resolve() / COLLECTION_FILE))


def aligned_series(
    images: Any,
    output: str | PathLike[str],
    options: JobOptions,
    selection: Selection,
    *,
    search: str | Sequence[str] | None,
    reference: Any,
    catalog: str | PathLike[str] | None,
    reference_catalog: str | PathLike[str] | None,
    requester_pays: bool,
    threads: int,
    progress: Callable[[str, float], object] | None,
) -> SeriesSummary:
    """`align` for the command line, which has checked the options and shows the summary."""
    from scdf.arguments import check_running, output_path
    from scdf.series.folder import SeriesFolder
    from scdf.series.gathering.given import gather
    from scdf.series.gathering.references import references_of
    from scdf.series.options import check_for_series
    from scdf.series.running import align_series
    from scdf.settings import CatalogSettings, catalog_name, open_sources

    check_for_series(options, has_reference=reference is not None)
    check_running(threads, progress)
    folder, settings = SeriesFolder(output_path(output)), CatalogSettings.load()
    names = [catalog_name(settings, name) for name in (catalog, reference_catalog or catalog)]
    with open_sources(settings, names, requester_pays=requester_pays) as sources:
        fixed = (
            [] if reference is None else references_of(reference, names[1], sources, folder.path)
        )
        gathered = gather(
            images,
            sources,
            catalog=names[0],
            search=search,
            selection=selection,
            output=folder.path,
            earlier=folder.names,
            least=1 if fixed or folder.placed else 2,
            tick=lambda: progress and progress("gathering", 0),
        )
        return align_series(
            gathered,
            fixed,
            options,
            folder,
            sources=sources,
            threads=int(threads),
            progress=progress,
        )
