"""Everything about a job that is settled before a pixel is matched."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from rasterio.control import GroundControlPoint

from scdf.errors import AccessDenied, BadInput
from scdf.inputs.bands.choosing import choose_bands
from scdf.inputs.held_items import scene_from
from scdf.inputs.layers import Layer
from scdf.inputs.masks.applied import UserMask
from scdf.inputs.masks.vectors import LAYER_MARK
from scdf.inputs.matching import (
    Image,
    Matched,
    Reference,
    as_one,
    grid_of_scene,
    like_choices,
    matched,
    scenes_in,
    scenes_on,
)
from scdf.inputs.opening import begun, open_layers, open_matched
from scdf.inputs.scenes import Scene
from scdf.inputs.seams import Seam, seams_of
from scdf.inputs.tie_points.reading import read_tie_points
from scdf.options import JobOptions
from scdf.sources import Sources
from scdf.sources.gdal_names import file_behind
from scdf.sources.rasters import RasterSource
from scdf.sources.store import Store
from scdf_core import Grid, Raster
from scdf_core.geometry import bbox_grid, grid_through, shared_box
from scdf_core.reading import Placer, Reader, grid_of, raster_session


@dataclass(frozen=True)
class Plan:
    """`to_warp` is by asset key; `left_out` names assets to which access was denied.

    If nothing is to be warped, `to_warp` holds what `scdf.load` may correct later, and `left_out`
    whatever could not be opened.

    `tie_points` go from pixels of the matched moving raster to the matched reference's CRS.
    `seams` are where the parts of a reference meet.
    """

    reference: Matched
    moving: Matched
    to_warp: dict[str, Raster]
    left_out: list[str]
    options: JobOptions
    tie_points: list[GroundControlPoint] = field(default_factory=list)
    seams: Sequence[Seam] = ()

    @property
    def input_files(self) -> list[Path]:
        """The local files that it reads, or that belong to an item that it reads."""
        hrefs: list[object] = [self.options.tie_points]
        for side in (self.reference, *self.reference.parts, self.moving):
            assets = side.scene.item.assets.values() if side.scene.item else ()
            mask = isinstance(side.own_mask, str) and side.own_mask.partition(LAYER_MARK)[0]
            hrefs += [side.scene.href, mask, *(asset.href for asset in assets)]
        return [path for href in hrefs if isinstance(href, str) and (path := file_behind(href))]


def plan_job(
    reference: Reference,
    moving: Image,
    options: JobOptions,
    sources: Sources,
    tick: Callable[[], None],
    seams: Sequence[Seam] | None = None,
) -> Plan:
    """Make every choice and open every file, so that bad input fails before the matching.

    A list as the `reference` is read as a mosaic, whose `seams` are measured unless they are
    given. `tick` is called between files.
    """
    fixed, moved, points = _sides(reference, moving, options, sources)
    layers = moved.scene.select(options.asset_keys)
    open_layers(moved.scene, layers)
    to_warp, left_out = {}, []
    for layer in layers:
        tick()
        if layer is moved.choice.layer:  # so that what the matching fetched is not fetched again
            to_warp[layer.key] = replace(moved.raster, masks=())
            continue
        try:
            to_warp[layer.key] = moved.scene.raster(layer)
        except BadInput as error:
            # Earth Search lists a few extras from another provider's bucket among its bands.
            extra = options.assets is None and _host(layer) != _host(moved.choice.layer)
            if not (options.warps_nothing or (extra and isinstance(error, AccessDenied))):
                advice = f"To go on without the asset {layer.key!r}, name the others with --assets."
                raise type(error)(f"{error} {advice}") from None
            left_out.append(layer.key)
    if not to_warp:
        raise AccessDenied(f"Access to every band of {moved.scene.id} was denied.")
    seams = seams_of(fixed, moved.raster, tick) if seams is None else seams
    return Plan(fixed, moved, to_warp, left_out, options, points, seams)


def plan_matching(
    reference: Reference, moving: Image, options: JobOptions, sources: Sources
) -> tuple[Matched, Matched]:
    """The two sides as `plan_job` has them, with no other asset opened."""
    return _sides(reference, moving, options, sources)[:2]


def _sides(
    reference: Reference, image: Image, options: JobOptions, sources: Sources
) -> tuple[Matched, Matched, list[GroundControlPoint]]:
    loaded = begun(scene_from, image, sources)
    given, moving = scenes_in(reference, sources), loaded()
    used = scenes_on(given, _reach(moving, options) if given[1:] else None)
    bands = options.band, options.reference_band
    first, choice = choose_bands(used[0], moving, *bands, bbox=options.bbox)
    masks = UserMask.pair_in(options)
    choices = like_choices(used, first, moving, *bands, options)
    open_matched([*used, moving], [each.layer for each in (*choices, choice)], options)
    fixed = as_one(used, choices, options, masks[0], given)
    points: list[GroundControlPoint] = []
    place = None
    if options.tie_points:
        source = moving.source(choice.layer)
        points, place = _tie_points(options.tie_points, moving.store, fixed.raster, source)
    return fixed, matched(moving, choice, options, masks[1], place), points


def _reach(moving: Scene, options: JobOptions) -> Grid | None:
    """The ground where the moving image may truly lie; None if that could be anywhere."""
    if options.tie_points or not (grid := grid_of_scene(moving)):
        return None
    box = shared_box(grid, bbox_grid(options.bbox)) if options.bbox else grid.box
    return grid.cut(box.padded(max(box.shape) // 10)) if box.area else None


def _tie_points(
    href: str, store: Store, reference: Raster, moving: RasterSource
) -> tuple[list[GroundControlPoint], Placer]:
    """The points, and where they put a moving raster that has no georeferencing."""
    with raster_session() as session, moving.open() as dataset:
        target = Reader(reference, session).grid
        points = read_tie_points(href, store, grid_of(dataset), target)
    return points, partial(grid_through, points, target.crs)


def _host(layer: Layer) -> str:
    return str(layer.fields.get("href")).partition("://")[2].partition("/")[0]
