"""The joint solution of a time series: arrays in and out, and no files.

A `Glance` at each date gives their `Likeness`, from which `next_links` chooses pairs to register.
Each pair's result is a `Link`. The `Solution` of all links gives each date a `Correction`, and a
`PlacedDate` turns that into an ordinary `Registration`. docs/method.md describes the method.

These names serve the package `scdf`, which is released with the core, and may change.
"""

from scdf_core.series.assembly import PlacedDate, Tie, only_rim_sticks_out, typical_quality
from scdf_core.series.blend import blended
from scdf_core.series.correction import Correction
from scdf_core.series.design import LINKS_PER_DATE, Outline, next_links
from scdf_core.series.frame import Ground, one_grid
from scdf_core.series.glance import Glance
from scdf_core.series.likeness import Circumstances, Likeness, days_of, neighbours
from scdf_core.series.link import Link, Windows
from scdf_core.series.packing import grid_as_json, grid_from_json, packed, unpacked
from scdf_core.series.solution import Solution

__all__ = [
    "LINKS_PER_DATE",
    "Circumstances",
    "Correction",
    "Glance",
    "Ground",
    "Likeness",
    "Link",
    "Outline",
    "PlacedDate",
    "Solution",
    "Tie",
    "Windows",
    "blended",
    "days_of",
    "grid_as_json",
    "grid_from_json",
    "neighbours",
    "next_links",
    "one_grid",
    "only_rim_sticks_out",
    "packed",
    "typical_quality",
    "unpacked",
]
