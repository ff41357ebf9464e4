"""What the package `scdf` needs of the core beyond its public names, to read rasters as it does.

The two are released together, so these may change. An import contract keeps `scdf` to this module.
"""

from scdf_core.arrays import Array
from scdf_core.bands.trial import Trial, has_data, try_bands
from scdf_core.geometry.ground import middle_step
from scdf_core.geometry.polygons import Bounds, as_shapes, densified, pixels_of, surroundings
from scdf_core.geometry.resample import KERNEL_REACH, Kernel, resample
from scdf_core.raster.band_names import is_class_name
from scdf_core.raster.georeferencing import grid_of, has_only_gcps, lack_of
from scdf_core.raster.mask_share import masked_share
from scdf_core.raster.masks import box_under, has_mask_band, mask_reader, open_mask
from scdf_core.raster.reader import Placer, Reader, raster_session
from scdf_core.raster.validity import Footprint
from scdf_core.threads import ordered_map

__all__ = [
    "KERNEL_REACH",
    "Array",
    "Bounds",
    "Footprint",
    "Kernel",
    "Placer",
    "Reader",
    "Trial",
    "as_shapes",
    "box_under",
    "densified",
    "grid_of",
    "has_data",
    "has_mask_band",
    "has_only_gcps",
    "is_class_name",
    "lack_of",
    "mask_reader",
    "masked_share",
    "middle_step",
    "open_mask",
    "ordered_map",
    "pixels_of",
    "raster_session",
    "resample",
    "surroundings",
    "try_bands",
]
