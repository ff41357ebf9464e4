"""One pair, start to end. `scdf register` and the workers both run this."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import pystac
from rasterio.errors import RasterioError

import scdf_core
from scdf.errors import PairDeclined, ServiceError
from scdf.inputs.blame import blame_for
from scdf.inputs.matching import Reference
from scdf.inputs.plan import Plan, plan_job
from scdf.inputs.scenes import Side
from scdf.options import JobOptions
from scdf.outputs.folder import ITEM_FILE
from scdf.outputs.item import build_item
from scdf.outputs.outcome import Outcome
from scdf.outputs.renders import field_renders
from scdf.outputs.report.declined import declined_report
from scdf.reporting import ProgressCallback, reported
from scdf.sources import Sources
from scdf.sources.ahead import FetchAhead
from scdf.writing import FileCallback, folder_for, write_assets, writing_cost

__all__ = ["register_pair"]

# For the progress bar, in the units of `writing_cost`.
_ESTIMATE_COST = 3


def register_pair(
    reference: Reference,
    moving: Side | pystac.Item,
    options: JobOptions,
    output_dir: Path,
    *,
    sources: Sources,
    item_id: str | None = None,
    threads: int = 1,
    progress: ProgressCallback | None = None,
    finished: FileCallback | None = None,
) -> pystac.Item:
    """Register `moving` to `reference`, and write the item and its assets: all, or nothing.

    Each side is an ItemRef, an item, or the path or URL of an item or a raster. A list of them as
    the reference is a mosaic. The result's hrefs are relative to `output_dir`.
    `progress(stage, fraction)` may raise, to stop the job.
    `finished(file, media_type)` is told of large files as each is complete. It must leave the file
    as it is, and may not rely on the path after it returns.

    Raises:
        BadInput, Unavailable, PairDeclined
    """
    with reported(progress) as report:
        report("resolving", 0)
        plan = plan_job(reference, moving, options, sources, lambda: report("resolving", 0))
        share = _ESTIMATE_COST / (_ESTIMATE_COST + writing_cost(plan))
        # The folder comes first, so that one that cannot be written fails before the matching.
        with _decline_explained(plan), folder_for(plan, output_dir) as folder:
            registration = estimate(plan, threads=threads, progress=report.span(0, share))
            writing = report.span(share, 1)
            written = write_assets(plan, registration, folder, threads, writing, finished)
            return _write_item(*written, folder, item_id, report)


def estimate(
    plan: Plan, *, threads: int = 1, progress: Callable[[str, float], None] | None = None
) -> scdf_core.Registration:
    """Match the plan's two rasters as its options ask. The core's errors pass as they are."""
    options = plan.options
    with FetchAhead() as ahead:
        if not plan.tie_points:  # with them, the images may overlap anywhere
            for part in plan.reference.parts or [plan.reference]:
                ahead.for_matching(part.raster, plan.moving.raster, options.bbox)
        return scdf_core.register(
            plan.reference.raster,
            plan.moving.raster,
            preset=options.preset,
            bbox=options.bbox,
            # Georeferencing alone can carry no more than a shift.
            model="shift" if options.resampling == "none" else options.model,
            tie_points=plan.tie_points,
            on_collapse=options.on_collapse,
            threads=threads,
            progress=progress,
        )


def write_result(
    plan: Plan,
    registration: scdf_core.Registration,
    output_dir: Path,
    *,
    item_id: str | None = None,
    threads: int = 1,
    progress: ProgressCallback | None = None,
) -> pystac.Item:
    """The second half of `register_pair`, for a registration that was found in any way.

    It empties `plan.to_warp`, so a plan is written once.
    """
    with reported(progress) as report, folder_for(plan, output_dir) as folder:
        written = write_assets(plan, registration, folder, threads, report)
        return _write_item(*written, folder, item_id, report)


def _write_item(
    outcome: Outcome,
    assets: dict[str, pystac.Asset],
    folder: Path,
    item_id: str | None,
    report: ProgressCallback,
) -> pystac.Item:
    item = build_item(outcome, assets, field_renders(assets, folder), item_id)
    document = item.to_dict(include_self_link=False, transform_hrefs=False)
    (folder / ITEM_FILE).write_text(json.dumps(document, indent=2, allow_nan=False) + "\n")
    report("finishing", 1)
    return item


@contextmanager
def _decline_explained(plan: Plan) -> Iterator[None]:
    try:
        yield
    except scdf_core.Declined as refusal:
        try:
            blame = blame_for(plan)
            cause = f"{refusal} {blame.sentence}"
            page = declined_report(plan, refusal, cause)
        except (ServiceError, OSError, RasterioError) as error:  # the decline is still the news
            raise PairDeclined(f"{refusal} Its report could not be made: {error}") from None
        raise PairDeclined(cause, page, blame.at_fault) from None
