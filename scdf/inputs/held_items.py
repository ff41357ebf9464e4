"""A side that the caller holds as a pystac.Item, so that nothing has to be looked up."""

import pystac

from scdf.inputs.layers import layers_of
from scdf.inputs.scenes import Scene, Side, item_scene, load_scene
from scdf.sources import Sources
from scdf.sources.documents import Document, parse_item


def scene_from(side: Side | pystac.Item | Scene, sources: Sources) -> Scene:
    if isinstance(side, Scene):
        return side
    return held_scene(side, sources) if isinstance(side, pystac.Item) else load_scene(side, sources)


def held_scene(item: pystac.Item, sources: Sources) -> Scene:
    """An item with no self link is known by the href of its first raster."""
    document = item.to_dict(transform_hrefs=False)
    own_href = item.get_self_href()
    item = parse_item(Document(document, own_href or "item"))
    rasters = [layer.key for layer in layers_of(item).values() if not layer.is_preview]
    href = own_href or next((item.assets[key].href for key in rasters), item.id)
    item.remove_links("self")
    item.links.append(pystac.Link("self", href))
    return item_scene(item, sources.store_for(href))


def has_no_address(scene: Scene) -> bool:
    """Whether its `href` names one of the item's rasters, for want of a self link."""
    return scene.item is not None and any(a.href == scene.href for a in scene.item.assets.values())
