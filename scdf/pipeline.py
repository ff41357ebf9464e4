"""One pair, start to end. `scdf register` and the workers both run this."""

import json
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

import pystac
from rasterio.errors import RasterioError

import scdf_core
from scdf.errors import PairDeclined, ServiceError
from scdf.inputs.matching import Reference
from scdf.inputs.plan import Plan, plan_job
from scdf.inputs.scenes import Side
from scdf.options import JobOptions
from scdf.outputs.assets import warped_asset
from scdf.outputs.files import (
    write_field,
    write_picture,
    write_report,
)
from scdf.outputs.folder import ITEM_FILE, result_folder
from scdf.outputs.item import build_item
from scdf.outputs.outcome import Outcome
from scdf.outputs.renders import field_renders
from scdf.outputs.report.declined import declined_report
from scdf.outputs.targets import Target, file_names, targets_for
from scdf.outputs.warped import check_delivery, recorded_sources, write_warped
from scdf.reporting import ProgressCallback, Reporter, reported
from scdf.sources import Sources

__all__ = ["register_pair"]

# Rough costs for the progress bar, in units of one warped raster.
_ESTIMATE_COST, _FIELD_COST, _REPORT_COST = 3, 2, 0.5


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
) -> pystac.Item:
    """Register `moving` to `reference`, and write the item and its assets: all, or nothing.

    Each side is an ItemRef, an item, or the path or URL of an item or a raster. A list of them as
    the reference is a mosaic. The result's hrefs are relative to `output_dir`.
    `progress(stage, fraction)` may raise, to stop the job.

    Raises:
        BadInput, Unavailable, PairDeclined
    """
    with reported(progress) as report:
        report("resolving", 0)
        plan = plan_job(reference, moving, options, sources, lambda: report("resolving", 0))
        share = _ESTIMATE_COST / (_ESTIMATE_COST + _writing_cost(plan))
        # The folder comes first, so that one that cannot be written fails before the matching.
        with _decline_explained(plan), _folder_for(plan, output_dir) as folder:
            registration = estimate(plan, threads=threads, progress=report.span(0, share))
            return _write(plan, registration, folder, item_id, threads, report.span(share, 1))


def estimate(
    plan: Plan, *, threads: int = 1, progress: Callable[[str, float], None] | None = None
) -> scdf_core.Registration:
    """Match the plan's two rasters as its options ask. The core's errors pass as they are."""
    options = plan.options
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
    with reported(progress) as report, _folder_for(plan, output_dir) as folder:
        return _write(plan, registration, folder, item_id, threads, report)


def _corrected(plan: Plan) -> list[Target]:
    return targets_for([plan.moving.scene.layers[key] for key in plan.to_warp])


def _written(plan: Plan) -> list[Target]:
    return [] if plan.options.warps_nothing else _corrected(plan)


def _writing_cost(plan: Plan) -> float:
    return _FIELD_COST + len(_written(plan)) + _REPORT_COST


def _folder_for(plan: Plan, output_dir: Path) -> AbstractContextManager[Path]:
    names = file_names(_written(plan), plan.options.field)
    return result_folder(Path(output_dir), names, plan.input_files)


def _write(
    plan: Plan,
    registration: scdf_core.Registration,
    folder: Path,
    item_id: str | None,
    threads: int,
    progress: ProgressCallback,
) -> pystac.Item:
    report, targets, step = Reporter(progress), _written(plan), 1 / _writing_cost(plan)
    report("writing the field", 0)
    field_assets = write_field(registration, folder, plan.options, threads)
    records = recorded_sources(
        plan, registration, _corrected(plan), lambda: report("writing the field", 0)
    )
    assets = {}
    for done, target in enumerate(targets, _FIELD_COST):
        warping = report.span(done * step, (done + 1) * step, "warping")
        write_warped(plan, registration, target, folder, threads, warping)
        assets[target.key] = warped_asset(folder / target.file, target.layer)
    report("checking the result", 1 - _REPORT_COST * step)
    delivery = check_delivery(plan, registration, targets, folder)
    outcome = Outcome(plan, registration, delivery, records)
    report("writing the report", 1 - _REPORT_COST * step / 2)
    assets |= field_assets | {"thumbnail": write_picture(outcome, targets, assets, folder)}
    assets["report"] = write_report(outcome, targets, folder)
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
            page = declined_report(plan, refusal)
        except (ServiceError, OSError, RasterioError) as error:  # the decline is still the news
            raise PairDeclined(f"{refusal} Its report could not be made: {error}") from None
        raise PairDeclined(str(refusal), page) from None
