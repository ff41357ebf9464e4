"""The ground that a report's maps show."""

from dataclasses import dataclass

import numpy as np

from scdf_core import Grid
from scdf_core.arrays import Array
from scdf_core.geometry.grid import transformed
from scdf_core.geometry.ground import middle_step, pixel_sides
from scdf_core.geometry.pixel_map import bbox_grid, shared_box
from scdf_service.options import Bbox
from scdf_worker.outputs.report.pictures import round_below
from scdf_worker.outputs.report.sampling import part_of

_LONG_SIDE, _SHORTEST_SIDE = 720, 8


@dataclass(frozen=True)
class View:
    """A picture's `grid`, whose pixels are square on the ground, over part of the `moving` one."""

    moving: Grid
    grid: Grid

    @classmethod
    def of_overlap(cls, moving: Grid, reference: Grid, bbox: Bbox | None = None) -> "View":
        shown = moving
        for limit in (reference, *([bbox_grid(bbox)] if bbox else [])):
            if (shared := shared_box(shown, limit)).area:
                shown = shown.cut(shared)
        metres = pixel_sides(shown) * (shown.width, shown.height)
        width, height = np.maximum(metres / metres.max() * _LONG_SIDE, _SHORTEST_SIDE).round()
        return cls(moving, part_of(shown, shown.box.window, int(width), int(height)))

    def place(self, positions: Array) -> Array:
        """Positions (n, 2) on the moving grid as positions in the picture."""
        return transformed(~self.grid.transform @ self.moving.transform, positions)

    @property
    def scale_bar(self) -> dict[str, float]:
        """A round length in `metres`, and its `share` of the picture's width."""
        across = pixel_sides(self.grid)[0] * self.grid.width
        metres = round_below(across / 4)
        return {"metres": metres, "share": metres / across}

    @property
    def north(self) -> float:
        """Where the CRS's north lies, in degrees clockwise from the top of the picture."""
        right, down = np.linalg.solve(middle_step(self.grid), [0, 1])
        return float(np.degrees(np.arctan2(right, -down)))
