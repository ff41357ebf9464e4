"""Square windows, left in place in the image that they were cut from."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from scdf_core.arrays import Array
from scdf_core.compiled import loops


@dataclass(frozen=True, eq=False)
class Windows:
    """`image` is float32, (channels, rows, columns). Each window starts at a `top` and a `left`."""

    image: Array
    side: int
    top: Array
    left: Array

    @classmethod
    def of(cls, windows: "Windows | Array") -> "Windows":
        """Also from an array shaped (n, side, side) or (n, channels, side, side)."""
        if isinstance(windows, Windows):
            return windows
        count, side = len(windows), windows.shape[-1]
        by_channel = windows.reshape(count, -1, side, side).swapaxes(0, 1)
        image = np.ascontiguousarray(by_channel, np.float32).reshape(-1, count * side, side)
        return cls(image, side, np.arange(count) * side, np.zeros(count, int))

    def __len__(self) -> int:
        return len(self.top)

    def __getitem__(self, chosen: Array) -> "Windows":
        return replace(self, top=self.top[chosen], left=self.left[chosen])

    def stacked(self) -> Array:
        """A copy, shaped (n, channels, side, side)."""
        every = sliding_window_view(self.image, (self.side, self.side), (1, 2))
        return every[:, self.top, self.left].swapaxes(0, 1)

    def packed(self) -> tuple[Array, Array]:
        """The pixels and their layout, as the compiled loops take them."""
        channels, rows, columns = self.image.shape
        for first, length in ((self.top, rows), (self.left, columns)):
            if ((first < 0) | (first + self.side > length)).any():
                raise IndexError("A window reaches beyond its image.")
        sizes = [len(self), channels, rows * columns, columns]
        return self.image, np.concatenate([sizes, self.top * columns + self.left], dtype=np.int64)

    def vary_both_ways(self) -> Array:
        """Which are more than blank ground or parallel lines (equation 4 of docs/theory.md).

        In the others, the taper and the edge of the data match themselves and claim no motion.
        """
        varies = np.empty(len(self), bool)
        loops("correlate").varies_both_ways(*self.packed(), self.side, varies)
        return varies
