"""`scdf register`: one pair, in this process."""

import json
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from scdf_cli.failures import exit_on_failure, sigterm_as_interrupt
from scdf_cli.flags import (
    Catalog,
    Extent,
    FieldForm,
    Model,
    OnCollapse,
    OutputGrid,
    Preset,
    RequesterPays,
    Resampling,
    Threads,
)
from scdf_cli.progress import progress_display
from scdf_cli.startup import load_library
from scdf_cli.summary import in_words, summary_of

_IMAGE = (
    "a raster or STAC item (path or URL), a downloaded product (folder, archive or NetCDF), "
    "or an item ID as ID or COLLECTION/ID."
)
_MASK = "Raster or vector file of ground not to match in the"
_RULE = (
    "Which values of --mask are masked, if the file does not tell: nonzero, zero, values=3,8-10, "
    "bits=1,3, above=40, below=0.5, band=2, or a product such as scl, qa_pixel or udm2."
)
_RESAMPLING = (
    "auto is cubic for measurements and nearest for classes, band by band. "
    "none keeps the pixels and shifts the georeferencing."
)


def register(
    reference: Annotated[
        str, Argument(metavar="REFERENCE", help=f"The image to align to: {_IMAGE}")
    ],
    moving: Annotated[
        str, Argument(metavar="MOVING", help="The image to correct, given in the same way.")
    ],
    output: Annotated[Path, Option("--output", "-o", metavar="DIR", help="Folder for the result.")],
    band: Annotated[
        str | None, Option(help="Band to match: asset key, common name or index. Default: red.")
    ] = None,
    reference_band: Annotated[
        str | None, Option(help="The reference's band, if it differs from --band.")
    ] = None,
    assets: Annotated[str, Option(metavar="A,B|all|none", help="Moving assets to warp.")] = "all",
    mask: Annotated[str | None, Option(metavar="FILE", help=f"{_MASK} moving image.")] = None,
    reference_mask: Annotated[
        str | None, Option(metavar="FILE", help=f"{_MASK} reference.")
    ] = None,
    mask_rule: Annotated[str | None, Option(metavar="RULE", help=_RULE)] = None,
    reference_mask_rule: Annotated[
        str | None, Option(metavar="RULE", help="The same for --reference-mask.")
    ] = None,
    cloud_mask: Annotated[bool, Option(help="Use the items' own cloud masks.")] = True,
    bbox: Annotated[
        str | None, Option(metavar="W,S,E,N", help="Only this area, in longitude and latitude.")
    ] = None,
    grid: Annotated[OutputGrid, Option(help="Grid of the warped rasters.")] = OutputGrid.MOVING,
    resampling: Annotated[Resampling, Option(help=_RESAMPLING)] = Resampling.NEAREST,
    extent: Annotated[
        Extent, Option(help="full keeps every pixel of MOVING, and the grid grows to hold it.")
    ] = Extent.OVERLAP,
    model: Annotated[Model, Option(help="What is fitted to the measurements.")] = Model.DENSE,
    field: Annotated[
        FieldForm, Option(help="compact leaves out the displacement and confidence rasters.")
    ] = FieldForm.FULL,
    tie_points: Annotated[
        str | None, Option(metavar="FILE", help="Your own points, QGIS or CSV, as a first guess.")
    ] = None,
    preset: Annotated[Preset, Option(help="paper has the published constants.")] = Preset.DEFAULT,
    on_collapse: Annotated[
        OnCollapse, Option(help="If nothing can be verified: exit 3, or write the image unmoved.")
    ] = OnCollapse.FAIL,
    threads: Threads = 1,
    catalog: Catalog = None,
    reference_catalog: Annotated[
        str | None, Option(metavar="NAME|URL", help="The reference's catalog, if it differs.")
    ] = None,
    requester_pays: RequesterPays = False,
    as_json: Annotated[bool, Option("--json", help="Print the summary as JSON.")] = False,
    more_references: Annotated[
        list[str] | None,
        Option(
            "--reference", metavar="IMAGE", help="A further part of REFERENCE. May be repeated."
        ),
    ] = None,
) -> None:
    """Align MOVING to REFERENCE, and write a STAC item with the corrected rasters.

    Open DIR/report.html to see whether it worked. A pair that cannot be trusted
    is declined, with exit status 3, and DIR/declined.html shows why.

    A folder of tiles, or REFERENCE with each --reference, is read as one mosaic.

    \b
    Examples:
    scdf register before.tif after.tif -o aligned
    scdf register a.tif b.tif -o aligned --grid reference --resampling auto
    scdf register sentinel-2-l2a/ID1 sentinel-2-l2a/ID2 -o out --assets B04,B08
    """
    with exit_on_failure(as_json=as_json), sigterm_as_interrupt():
        load_library()
        import scdf
        from scdf.options import JobOptions

        # Checked here, so that a message names the flag and not the keyword.
        options = JobOptions.model_validate(
            {
                "band": band,
                "reference_band": reference_band,
                "assets": assets,
                "mask": mask,
                "reference_mask": reference_mask,
                "mask_rule": mask_rule,
                "reference_mask_rule": reference_mask_rule,
                "cloud_mask": cloud_mask,
                "bbox": bbox,
                "grid": grid.value,
                "resampling": resampling.value,
                "extent": extent.value,
                "model": model.value,
                "field": field.value,
                "tie_points": tie_points,
                "preset": preset.value,
                "on_collapse": on_collapse.value,
            }
        )
        with progress_display() as progress:
            item = scdf.register(
                [reference, *more_references] if more_references else reference,
                moving,
                output,
                **dict(options),
                catalog=catalog,
                reference_catalog=reference_catalog,
                requester_pays=requester_pays,
                threads=threads,
                progress=progress,
            )
    summary = summary_of(item, output)
    typer.echo(json.dumps(summary, indent=2) if as_json else in_words(summary))
