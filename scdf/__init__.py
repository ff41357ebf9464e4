"""Co-registration of satellite images, STAC in and STAC out, with no queue or database.

`align` aligns a series of images to each other, and `register` one image to another. `load` gives
their results as a lazy, corrected xarray cube, and `apply` corrects one more raster with a result.
For arrays, use `scdf_core`.

Examples:
    >>> import scdf
    >>> item = scdf.register("before.tif", "after.tif", "aligned")
    >>> cube = scdf.load(item)
"""

from scdf.aligning import align
from scdf.applying import apply
from scdf.errors import (
    AccessDenied,
    BadInput,
    NotFound,
    PairDeclined,
    ServiceError,
    Unavailable,
)
from scdf.loading import load
from scdf.registering import register

__all__ = [
    "AccessDenied",
    "BadInput",
    "NotFound",
    "PairDeclined",
    "ServiceError",
    "Unavailable",
    "align",
    "apply",
    "load",
    "register",
]
