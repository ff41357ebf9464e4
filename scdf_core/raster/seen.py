"""Where a band was found to have data, kept so that it need not be decoded again to learn that."""

from collections import defaultdict

import numpy as np

from scdf_core.arrays import Array
from scdf_core.geometry.grid import Box

_CELL = 1024


class SeenPixels:
    """Holds a bit for each pixel, and none for a part that is all data."""

    def __init__(self) -> None:
        self._parts: defaultdict[Box, dict[Box, Array | None]] = defaultdict(dict)

    def note(self, box: Box, valid: Array) -> None:
        is_full = valid.all()
        for cell in _cells(box):
            part = box.clipped(cell)
            flags = valid[part.within(box)]
            self._parts[cell][part] = None if is_full or flags.all() else np.packbits(flags)

    def recall(self, box: Box) -> tuple[Array, Array]:
        """Which pixels of a box are not known to be fill, and which have been seen at all."""
        valid, seen = np.ones(box.shape, bool), np.zeros(box.shape, bool)
        for cell in _cells(box):
            for part, bits in list(self._parts[cell].items()):
                if (shared := part.clipped(box)).area:
                    seen[shared.within(box)] = True
                    if bits is not None:
                        valid[shared.within(box)] &= unpacked(bits, part)[shared.within(part)]
        return valid, seen


def unpacked(bits: Array, box: Box) -> Array:
    return np.unpackbits(bits, count=box.area).reshape(box.shape).view(bool)


def _cells(box: Box) -> list[Box]:
    return list(box.reduced(_CELL).enlarged(_CELL).tiles(_CELL))
