"""One side as it is matched: a band of a scene under its masks, or a mosaic of several."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any

import pystac

from scdf.errors import BadInput
from scdf.inputs.bands.choosing import Choice, choose_bands
from scdf.inputs.ground_range import with_terrain_warning
from scdf.inputs.held_items import scene_from
from scdf.inputs.masks.applied import AppliedMask, Masks, UserMask
from scdf.inputs.masks.cloud import CloudMask, find_cloud_mask
from scdf.inputs.masks.sidecars import sidecar_masks
from scdf.inputs.scenes import Scene, Side
from scdf.options import JobOptions
from scdf.sources import Sources
from scdf_core import Grid, InputError, Raster
from scdf_core.geometry import bbox_grid, shared_box
from scdf_core.reading import Placer, Reader, masked_share, raster_session

Image = Side | pystac.Item | Scene
Reference = Image | list[Any] | tuple[Any, ...]  # several images are a mosaic


@dataclass(frozen=True)
class Matched:
    """One side as it is matched. A mosaic has `parts`, and the scene and the band of the first.

    `unused` are the IDs of those given for a mosaic that lie elsewhere.
    """

    scene: Scene
    choice: Choice
    cloud_mask: CloudMask | None
    own_mask: str | Mapping[str, Any] | None
    raster: Raster
    masks: tuple[AppliedMask, ...] = ()
    parts: tuple["Matched", ...] = ()
    unused: tuple[str, ...] = ()

    @property
    def scenes(self) -> list[Scene]:
        return [part.scene for part in self.parts] or [self.scene]


def matched(
    scene: Scene,
    choice: Choice,
    options: JobOptions,
    own_mask: UserMask | None,
    place: Placer | None = None,
) -> Matched:
    scene = scene.dated_by(choice.layer, choice.band.index)
    raster = replace(scene.raster(choice.layer), band=choice.band.index)
    choice = with_terrain_warning(scene, choice)
    if place:
        with raster_session() as session:
            raster = replace(raster, grid=Reader(raster, session, place).grid)
    cloud_mask = find_cloud_mask(scene) if options.cloud_mask else None
    has_sidecars = options.cloud_mask and scene.sidecar_masks and not cloud_mask
    if not (cloud_mask or own_mask or has_sidecars):
        return Matched(scene, choice, None, None, raster)
    found: list[tuple[Masks, AppliedMask]] = []
    with raster_session() as session:
        image = Reader(raster, session)
        box = shared_box(image.grid, bbox_grid(options.bbox)) if options.bbox else image.grid.box
        if cloud_mask:
            cloud_mask = cloud_mask.checked(scene, image, box)
            clouds = cloud_mask.for_core(scene)
            share = masked_share(clouds, image, box)
            found.append((clouds, AppliedMask(cloud_mask.layer.key, str(cloud_mask.rule), share)))
        found += sidecar_masks(scene, image, box) if has_sidecars else []
        found += [own_mask.apply(scene.store, image, box)] if own_mask else []
    raster = replace(raster, masks=tuple(mask for masks, _ in found for mask in masks))
    applied = tuple(outcome for _, outcome in found)
    given = own_mask.given if own_mask else None
    return Matched(scene, choice, cloud_mask, given, raster, applied)


def matched_alone(
    given: Reference,
    band: str | None,
    own_mask: UserMask | None,
    options: JobOptions,
    sources: Sources,
) -> Matched:
    """An image or a mosaic with its named or default band, when there is no other side yet."""
    scenes = scenes_in(given, sources)
    used = scenes_on(scenes, bbox_grid(options.bbox) if options.bbox else None)
    choice, _ = choose_bands(used[0], used[0], band, band, bbox=options.bbox)
    choices = like_choices(used, choice, used[0], band, band, options)
    return as_one(used, choices, options, own_mask, scenes)


def scenes_in(given: Reference, sources: Sources) -> list[Scene]:
    images = given if isinstance(given, list | tuple) else [given]
    if not images:
        raise BadInput("reference: give at least one image.")
    scenes = (scene_from(image, sources) for image in images)
    return list({(scene.id, scene.href): scene for scene in scenes}.values())


def scenes_on(scenes: Sequence[Scene], ground: Grid | None) -> list[Scene]:
    """Those that touch the ground. If none does, the first, for the core to say where it lies."""
    if not (ground and scenes[1:]):
        return list(scenes)
    grids = zip(scenes, map(grid_of_scene, scenes), strict=True)
    return [s for s, grid in grids if not grid or shared_box(grid, ground).area] or [scenes[0]]


def grid_of_scene(scene: Scene) -> Grid | None:
    """That of its best layer, if that has georeferencing."""
    layer = min(scene.main_layers, key=lambda layer: (layer.is_categorical, layer.rank))
    with suppress(BadInput, InputError), scene.raster(layer).open() as reader:
        return reader.grid
    return None


def like_choices(
    scenes: Sequence[Scene],
    first: Choice,
    moving: Scene,
    band: str | None,
    reference_band: str | None,
    options: JobOptions,
) -> list[Choice]:
    """Each scene's band. Tiles of one product all give the `first` one's, with no trial."""
    choices = [first]
    for scene in scenes[1:]:
        layer = scene.layers.get(first.layer.key)
        if layer and [b.eo for b in layer.bands] == [b.eo for b in first.layer.bands]:
            choices.append(replace(first, layer=layer))
        else:
            choices.append(choose_bands(scene, moving, band, reference_band, bbox=options.bbox)[0])
    return choices


def as_one(
    scenes: Sequence[Scene],
    choices: Sequence[Choice],
    options: JobOptions,
    own_mask: UserMask | None,
    given: Sequence[Scene],
) -> Matched:
    """The one scene, or the mosaic of several, which are those of the `given` that are of use."""
    parts = [matched(*pair, options, own_mask) for pair in zip(scenes, choices, strict=True)]
    unused = tuple(scene.id for scene in given if not any(scene is used for used in scenes))
    if not parts[1:]:
        return replace(parts[0], unused=unused)
    raster = Raster.mosaic([part.raster for part in parts])
    return replace(parts[0], raster=raster, masks=_pooled(parts), parts=tuple(parts), unused=unused)


def _pooled(parts: Sequence[Matched]) -> tuple[AppliedMask, ...]:
    """Each mask once. One that misses only some of the parts is no cause for a warning."""
    alike: dict[tuple[str, str], list[AppliedMask]] = {}
    for mask in (mask for part in parts for mask in part.masks):
        alike.setdefault((mask.name, mask.reading), []).append(mask)
    touching = {name for (name, _), masks in alike.items() if any(mask.share for mask in masks)}
    return tuple(
        replace(
            masks[0],
            share=fmean(mask.share for mask in masks),
            warning=None if name in touching else masks[0].warning,
        )
        for (name, _), masks in alike.items()
    )
