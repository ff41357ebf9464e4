"""Opening a job's remote inputs side by side, where one by one each would cost a round trip."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import TypeVar

from scdf.errors import BadInput
from scdf.hrefs import local_path
from scdf.inputs.layers import Layer
from scdf.inputs.masks.cloud import find_cloud_mask
from scdf.inputs.scenes import Scene
from scdf.options import JobOptions
from scdf.sources import ItemRef, Sources
from scdf.sources.ahead import FetchAhead
from scdf.sources.crew import Crew
from scdf.sources.rasters import RasterSource

Given = TypeVar("Given")


def begun(
    load: Callable[[Given, Sources], Scene], side: Given, sources: Sources
) -> Callable[[], Scene]:
    """A call that gives the scene, or raises its error. A remote one starts loading now."""
    is_remote = (
        bool(sources.hosts(side.catalog))
        if isinstance(side, ItemRef)
        else isinstance(side, str) and not local_path(side)
    )
    loading = partial(load, side, sources)
    return Crew(1).submit(loading).result if is_remote else loading


def open_matched(scenes: Sequence[Scene], layers: Sequence[Layer], options: JobOptions) -> None:
    """Start on each scene's cloud mask, and its layer's header. The moving scene comes last."""
    clouds = [(scene, options.cloud_mask and find_cloud_mask(scene)) for scene in scenes]
    masks = [(scene, cloud.layer) for scene, cloud in clouds if cloud]
    ahead = FetchAhead()
    ahead.headers(_sources([*masks, *zip(scenes, layers, strict=True)]))
    for scene, layer in masks:
        for source in _sources([(scene, layer)]):
            with suppress(BadInput):
                if scene is not scenes[-1]:
                    source.keep_on_disk()
                ahead.mask(scene.raster(layer), options.bbox)


def open_layers(scene: Scene, layers: Sequence[Layer]) -> None:
    """Start on their headers."""
    FetchAhead().headers(_sources([(scene, layer) for layer in layers]))


def _sources(layers: Sequence[tuple[Scene, Layer]]) -> list[RasterSource]:
    """Of those that are remote and may be read. The plan reports on the others."""
    sources = []
    for scene, layer in layers:
        with suppress(BadInput):
            sources.append(scene.source(layer))
    return [source for source in sources if source.is_remote]
