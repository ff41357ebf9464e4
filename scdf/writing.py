"""The assets of a result, one after another, each with its source fetched ahead."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import pystac

from scdf.inputs.plan import Plan
from scdf.outputs.assets import warped_asset
from scdf.outputs.files import draw_report, write_field, write_picture, write_report
from scdf.outputs.folder import result_folder
from scdf.outputs.outcome import Outcome
from scdf.outputs.source_records import fingerprinted_span
from scdf.outputs.targets import Target, file_names, targets_for
from scdf.outputs.warped import check_delivery, recorded_sources, write_warped
from scdf.reporting import ProgressCallback, Reporter
from scdf.sources.ahead import FetchAhead
from scdf_core import Registration
from scdf_core.reading import ordered_map

FileCallback = Callable[[Path, str | None], object]

# Rough costs for the progress bar, in units of one warped raster.
_FIELD_COST, _REPORT_COST = 2, 0.5
# Those fetched beyond the one being warped. It bounds the temporary files, whatever the item.
_ASSETS_AHEAD = 2


def writing_cost(plan: Plan) -> float:
    return _FIELD_COST + len(_written(plan)) + _REPORT_COST


def folder_for(plan: Plan, output_dir: Path) -> AbstractContextManager[Path]:
    names = file_names(_written(plan), plan.options.field)
    return result_folder(Path(output_dir), names, plan.input_files)


def write_assets(
    plan: Plan,
    registration: Registration,
    folder: Path,
    threads: int,
    progress: ProgressCallback,
    finished: FileCallback | None = None,
) -> tuple[Outcome, dict[str, pystac.Asset]]:
    report, targets, step = Reporter(progress), _written(plan), 1 / writing_cost(plan)

    def hand_over(asset: pystac.Asset) -> None:
        if finished:
            finished(folder / asset.href, asset.media_type)

    with FetchAhead() as ahead:
        report("writing the field", 0)
        fetching = _fetching(ahead, plan, registration, targets)
        next(fetching)
        field_assets = write_field(registration, folder, plan.options, threads)
        for asset in field_assets.values():
            hand_over(asset)
        records = recorded_sources(
            plan, registration, _corrected(plan), lambda: report("writing the field", 0)
        )
        assets = {}
        for done, target in enumerate(targets, _FIELD_COST):
            next(fetching, None)
            warping = report.span(done * step, (done + 1) * step, "warping")
            write_warped(plan, registration, target, folder, threads, warping)
            assets[target.key] = warped_asset(folder / target.file, target.layer)
            hand_over(assets[target.key])
    report("checking the result", 1 - _REPORT_COST * step)
    last_looks: list[Callable[..., Any]] = [check_delivery, draw_report]
    delivery, drawn = ordered_map(
        lambda look: look(plan, registration, targets, folder), last_looks, threads
    )
    outcome = Outcome(plan, registration, delivery, records)
    report("writing the report", 1 - _REPORT_COST * step / 2)
    assets |= field_assets | {"thumbnail": write_picture(outcome, targets, assets, folder)}
    assets["report"] = write_report(outcome, drawn, folder)
    return outcome, assets


def _corrected(plan: Plan) -> list[Target]:
    return targets_for([plan.moving.scene.layers[key] for key in plan.to_warp])


def _written(plan: Plan) -> list[Target]:
    return [] if plan.options.warps_nothing else _corrected(plan)


def _fetching(
    ahead: FetchAhead, plan: Plan, registration: Registration, targets: Sequence[Target]
) -> Iterator[None]:
    """The first step starts on what the field and the first targets read; each other, one more."""
    options = plan.options
    is_whole = options.extent == "full" or options.resampling == "none"
    onto = None if is_whole else registration.reference_grid
    for key in plan.to_warp:
        ahead.spans(plan.to_warp[key], fingerprinted_span)
    if options.field == "full":
        ahead.for_warping(plan.moving.raster, options.bbox, onto, all_bands=False)
    for target in targets[:_ASSETS_AHEAD]:
        ahead.for_warping(plan.to_warp[target.layer.key], options.bbox, onto)
    yield
    for target in targets[_ASSETS_AHEAD:]:
        ahead.for_warping(plan.to_warp[target.layer.key], options.bbox, onto)
        yield
