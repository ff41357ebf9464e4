"""`scdf align`: two images or a whole series, in this process."""

import json
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from scdf_cli import series_summary
from scdf_cli.failures import exit_on_failure, sigterm_as_interrupt
from scdf_cli.flags import Extent, OutputGrid, Resampling, Threads
from scdf_cli.job_options import takes_job_options
from scdf_cli.progress import progress_display
from scdf_cli.startup import load_library

if TYPE_CHECKING:
    from scdf.options import JobOptions
    from scdf.series.gathering.selection import Selection

_IMAGES = "Files, folders, downloaded products, STAC items or lists of them, or item IDs."
_REFERENCE = "Held fixed. If repeated, read as a mosaic. Default: the images' mean position."
_GRID = "reference, the default, is one grid for all. moving leaves each image on its own."
_RESAMPLING = "auto is cubic for measurements and nearest for classes. none only shifts the grids."


@partial(takes_job_options, but=("moving", "more_references", "tie_points", "on_collapse"))
def align(
    images: Annotated[list[str] | None, Argument(metavar="IMAGE", help=_IMAGES)] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="DIR", help="Folder for the result.")
    ] = None,
    search: Annotated[
        list[str] | None,
        Option(metavar="COLLECTION", help="Search the catalog for the images. May be repeated."),
    ] = None,
    start: Annotated[
        str | None, Option(metavar="DATE", help="First date, as 2024-06-30, 2024-06 or 2024.")
    ] = None,
    end: Annotated[str | None, Option(metavar="DATE", help="Last date, which is included.")] = None,
    max_cloud_cover: Annotated[
        float | None, Option(metavar="N", help="Only scenes with at most this cloud, in percent.")
    ] = None,
    reference: Annotated[list[str] | None, Option(metavar="IMAGE", help=_REFERENCE)] = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="List the scenes and the bytes to be read, and stop.")
    ] = False,
    grid: Annotated[OutputGrid | None, Option(help=_GRID)] = None,
    resampling: Annotated[Resampling, Option(help=_RESAMPLING)] = Resampling.AUTO,
    extent: Annotated[Extent, Option(help="full keeps every pixel of every image.")] = Extent.FULL,
    threads: Threads = 1,
    **flags: Any,
) -> None:
    """Align two or more images to each other, with no reference to pick.

    DIR gets a STAC collection on one grid, shifts.csv and report.html. An image that
    cannot be trusted is declined, and the rest go on. Run the command again to resume
    it, or to add dates without moving the earlier ones.

    \b
    Examples:
    scdf align before.tif after.tif -o aligned
    scdf align scenes/ -o aligned --reference north.tif --reference south.tif
    scdf align --search sentinel-2-l2a --bbox=13.5,52.3,13.6,52.4 --start 2024 -o aligned
    """
    as_json = flags.pop("as_json")
    with exit_on_failure(as_json=as_json), sigterm_as_interrupt():
        from scdf.series.options import with_series_defaults

        load_library()
        from scdf.errors import BadInput
        from scdf.options import JobOptions
        from scdf.series.gathering.selection import Selection

        if not (images or search):
            raise BadInput("Give two or more images, a folder of them, or --search COLLECTION.")
        if not (output or dry_run):
            raise BadInput("Give a folder for the result, as in -o aligned.")
        names = "catalog", "reference_catalog", "requester_pays"
        given = {name: flags.pop(name) for name in names}
        given |= {"search": search, "reference": reference or None}
        # Checked here, so that a message names the flag and not the keyword.
        flags |= {"resampling": resampling, "extent": extent} | ({"grid": grid} if grid else {})
        options = JobOptions.model_validate(with_series_defaults(flags))
        wanted = {"start": start, "end": end, "max_cloud_cover": max_cloud_cover}
        selection = Selection.model_validate({**wanted, "bbox": options.bbox})
        if dry_run:
            listing = _listing(images, output, options, selection, **given)
            words = series_summary.listing_in_words(listing)
            return typer.echo(json.dumps(listing, indent=2) if as_json else words)
        from scdf.aligning import aligned_series

        assert output
        with progress_display(time_left=True) as progress:
            series = aligned_series(
                images, output, options, selection, threads=threads, progress=progress, **given
            )
    summary = series_summary.summary_of(series, output)
    typer.echo(json.dumps(summary, indent=2) if as_json else series_summary.in_words(summary))


def _listing(
    images: list[str] | None,
    output: Path | None,
    options: "JobOptions",
    selection: "Selection",
    *,
    search: list[str] | None,
    reference: list[str] | None,
    catalog: str | None,
    reference_catalog: str | None,
    requester_pays: bool,
) -> dict[str, Any]:
    from scdf.series.gathering.cost import bytes_to_read
    from scdf.series.gathering.given import gather
    from scdf.series.gathering.opening import size_on_server
    from scdf.series.options import check_for_series
    from scdf.settings import CatalogSettings, catalog_name, open_sources

    check_for_series(options, has_reference=bool(reference))
    settings = CatalogSettings.load()
    names = [catalog_name(settings, name) for name in (catalog, reference_catalog or catalog)]
    with open_sources(settings, names, requester_pays=requester_pays) as sources:
        read = partial(gather, sources=sources, output=output, least=1 if reference else 2)
        found = read(images, catalog=names[0], search=search, selection=selection)
        fixed = read(reference, catalog=names[1]).acquisitions if reference else []
        keys = {each.key for each in found.acquisitions}
        fixed = [each for each in fixed if each.key not in keys]
        size_of, matching = partial(size_on_server, sources), {"assets": ("none",)}
        sizes = bytes_to_read(found.acquisitions, options, size_of)
        of_reference = bytes_to_read(fixed, options.model_copy(update=matching), size_of)
    return series_summary.listing_of(found, sizes, sum(filter(None, of_reference)))
