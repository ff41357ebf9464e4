"""`scdf apply`: a stored result, applied to another raster."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from scdf_cli.failures import exit_on_failure, sigterm_as_interrupt
from scdf_cli.flags import (
    Catalog,
    Extent,
    OutputGrid,
    RequesterPays,
    Resampling,
    StoredResult,
    Threads,
)
from scdf_cli.progress import progress_display
from scdf_cli.startup import load_library


def apply(
    result: StoredResult,
    raster: Annotated[
        str, Argument(metavar="RASTER", help="Path or URL of a raster of the same ground.")
    ],
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="The COG to write.")],
    resampling: Annotated[Resampling | None, Option(help="Default: as in the result.")] = None,
    grid: Annotated[OutputGrid | None, Option(help="Default: as in the result.")] = None,
    extent: Annotated[Extent | None, Option(help="Default: as in the result.")] = None,
    nodata: Annotated[float | None, Option(help="Fill value, if the raster declares none.")] = None,
    threads: Threads = 1,
    catalog: Catalog = None,
    requester_pays: RequesterPays = False,
) -> None:
    """Correct RASTER with the field of an earlier result.

    \b
    Example:
    scdf apply aligned ndvi.tif -o ndvi-aligned.tif
    """
    with exit_on_failure(), sigterm_as_interrupt():
        load_library()
        from scdf.replay import apply_result
        from scdf.stored_result import sources_for

        with (
            sources_for(result, catalog, requester_pays=requester_pays) as sources,
            progress_display() as progress,
        ):
            verdict = apply_result(
                result,
                raster,
                output,
                sources=sources,
                resampling=resampling.value if resampling else None,
                grid=grid.value if grid else None,
                extent=extent.value if extent else None,
                nodata=nodata,
                threads=threads,
                progress=progress,
            )
    if verdict == "unverified":
        typer.echo("The result is unverified, so nothing was moved.", err=True)
    typer.echo(output)
