"""A cloud mask that is one of a date's own bands, as in a stack from Earth Engine or eo-learn."""

from dataclasses import replace

from scdf.inputs.masks.applied import AppliedMask
from scdf.inputs.masks.classes import means_unusable, names_cloud
from scdf.inputs.masks.cloud import masks_by_rule
from scdf.inputs.masks.products import customary_mask
from scdf.inputs.masks.sample import MaskSample
from scdf.inputs.matching import Matched
from scdf.mask_rules import MaskRule
from scdf.options import JobOptions
from scdf_core.geometry import bbox_grid, shared_box
from scdf_core.reading import masked_share


def with_mask_band(side: Matched, options: JobOptions) -> Matched:
    """The `side` less what such a band marks, unless it has a cloud mask or `options` want none."""
    choice, bbox = side.choice, options.bbox
    others = (band for band in choice.layer.bands if band.index != choice.band.index)
    named = [band for band in others if customary_mask(band.name) or _names_cloud(band.name)]
    if not (named and options.cloud_mask) or side.cloud_mask or side.parts:
        return side
    stack = replace(side.raster, masks=())
    with stack.open() as image:
        box = shared_box(image.grid, bbox_grid(bbox)) if bbox else image.grid.box
        for band in (band for band in named if box.area and band.index in image.indexes):
            rule = customary_mask(band.name)
            # A band of that name may as well be a probability, which has no plain threshold.
            if rule or MaskSample(image, image, box).band(band.index).is_binary:
                rule = replace(rule or MaskRule(), bands=(band.index,))
                masks = masks_by_rule(stack, rule)
                applied = AppliedMask(band.name, str(rule), masked_share(masks, image, box))
                raster = replace(side.raster, masks=(*side.raster.masks, *masks))
                return replace(side, raster=raster, masks=(*side.masks, applied))
    return side


def _names_cloud(name: str) -> bool:
    return names_cloud(name.lower()) and means_unusable(name.lower())
