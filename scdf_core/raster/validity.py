"""Where a band has data. Matching, the warp and the report all ask here."""

from functools import partial

import numpy as np

from scdf_core.arrays import Array
from scdf_core.geometry.grid import Box
from scdf_core.geometry.resample import under_box
from scdf_core.lazy import lazy
from scdf_core.raster.band_names import is_class_name
from scdf_core.raster.band_sample import BandSample
from scdf_core.raster.fill_signs import PATCH, in_patches
from scdf_core.raster.reader import Reader
from scdf_core.raster.seen import SeenPixels
from scdf_core.raster.undeclared_fill import (
    SENTINELS,
    USUAL_FILLS,
    Fill,
    find_fill,
    is_beyond_measure,
    lone_extremes,
)

_LUMINANCE = np.array([0.299, 0.587, 0.114], np.float32)


class Footprint:
    """Reads one band inside `region`, and says which of its pixels are data.

    Nodata, NaN, an alpha band and an internal mask are believed. What else is fill is decided
    once for the region, and only if a value turns up that is often used for fill, or that is a
    box's lowest or highest and either repeats or stands alone.
    """

    def __init__(self, reader: Reader, band: int, region: Box) -> None:
        self._reader, self._band, self._info = reader, band, reader.bands[band - 1]
        self._region = region.clipped(reader.grid.box)
        expect = partial(reader.expect, band)
        self.sample = BandSample(self._declared, self._region, self._info.has_overviews, expect)

    def read(
        self, box: Box, shape: tuple[int, int] | None = None, average: bool = False
    ) -> tuple[Array, Array]:
        """The stored values of a box inside the raster, and where they are data.

        A smaller `shape` reads from overviews, or thins the pixels, or with `average` their means.
        """
        values, valid = self._judged(box, shape, average)
        if self._seen is not None and values.shape == box.shape:
            self._seen.note(box, valid)
        return values, valid

    def _judged(
        self, box: Box, shape: tuple[int, int] | None, average: bool
    ) -> tuple[Array, Array]:
        values, valid = self._declared(box, shape, average)
        low, high = np.fmin.reduce(values, None), np.fmax.reduce(values, None)
        lone, repeats = self._extremes(values, valid, low.item(), high.item())

        def holds(value: float) -> bool:
            return bool(low <= value <= high and (values == value).any())

        if "fill" not in vars(self):
            if not (lone or repeats or any(map(holds, self._candidates))):
                return values, valid
            if box == self._region and shape is None:
                self.sample = BandSample.of_whole(box, values, valid)
        for fill in (*self.fill, *self._missed_by_the_sample(lone)):
            if holds(fill.value):
                valid = valid & ~self._filled(fill, box, values)
        return values, valid

    def brightness(
        self, box: Box, shape: tuple[int, int] | None = None, average: bool = True
    ) -> Array:
        """The box as float32, NaN where it has no data. A palette's colours give theirs."""
        values, valid = self.read(box, shape, average and self._palette is None)
        if self._palette is not None:
            pixels = self._palette.take(values, mode="clip")
        else:
            with np.errstate(over="ignore"):
                pixels = values.astype(np.float32)
        if not valid.all():
            pixels[~valid] = np.nan
        return pixels

    @lazy
    def fill(self) -> tuple[Fill, ...]:
        """The fill that the file does not declare."""
        return find_fill(self.sample, self._candidates, only_negative=self._is_described)

    @lazy
    def is_labelled_as_classes(self) -> bool:
        """Whether the header says that its values are codes, by a palette or by its name."""
        return self._palette is not None or is_class_name(self._info.name or "")

    @lazy
    def has_mask_band(self) -> bool:
        """Whether an alpha band or an internal mask says where the band has data."""
        masked_by = self._info.masked_by
        return self._alpha_is_real if masked_by == "alpha" else masked_by is not None

    @property
    def is_alpha(self) -> bool:
        return self._band == len(self._reader.bands) and self._alpha_is_real

    @lazy
    def _alpha_is_real(self) -> bool:
        """Four-band imagery often has its near infrared marked as alpha by default."""
        reader, last = self._reader, len(self._reader.bands)
        if not reader.bands[-1].is_marked_alpha:
            return False
        if name := reader.bands[-1].name:
            return name.lower() == "alpha"

        def read(box: Box, shape: tuple[int, int] | None) -> tuple[Array, Array]:
            values = reader.values(last, box, shape)
            return values, np.ones(values.shape, bool)

        return BandSample(read, self._region).is_opacity

    @lazy
    def _is_described(self) -> bool:
        """Whether the header says what is fill, or that any value may be a class."""
        has_nodata = self._reader.nodata(self._band) is not None
        return has_nodata or self.has_mask_band or self.is_alpha or self.is_labelled_as_classes

    @lazy
    def _seen(self) -> SeenPixels | None:
        """Where to note what is read. Undeclared fill may be judged otherwise on a part alone."""
        reader = self._reader
        if reader.seen is None or self._band != reader.raster.band:
            return None
        return reader.seen if self._region == reader.grid.box or self._is_described else None

    @lazy
    def _candidates(self) -> tuple[int, ...]:
        usual = SENTINELS if self._is_described else USUAL_FILLS
        return tuple(value for value in usual if value != self._reader.nodata(self._band))

    @lazy
    def _imagery(self) -> Array:
        values = self.sample.values
        return values[~np.isin(values, [fill.value for fill in self.fill])].astype(float)

    @lazy
    def _palette(self) -> Array | None:
        if (colours := self._info.palette) is None:
            return None
        brightness = np.rint(colours[:, :3].astype(np.float32) @ _LUMINANCE)
        return np.where(colours[:, 3] > 0, brightness, np.float32(np.nan))

    def _declared(
        self, box: Box, shape: tuple[int, int] | None, average: bool = False
    ) -> tuple[Array, Array]:
        stored = self._reader.pixels.read(self._band, box, shape, average)
        values = np.asarray(stored.data)
        valid = self._reader.is_data(self._band, values)
        if self.has_mask_band:
            valid &= ~np.ma.getmaskarray(stored)
        elif self.is_alpha:
            valid &= values > 0
        return values, valid

    def _extremes(
        self, values: Array, valid: Array, low: float, high: float
    ) -> tuple[list[float], bool]:
        """A box's extremes that stand alone, and whether either repeats as a collar's would."""
        if (self._is_described and low >= 0) or not valid.any():
            return [], False
        if not valid.all():
            values = values[valid]
            low, high = values.min().item(), values.max().item()
        lone = lone_extremes(values, low, high)
        if self._is_described:
            return [value for value in lone if value < 0], False
        least = max(PATCH, values.size // 1000)
        return lone, any(np.count_nonzero(values == value) >= least for value in (low, high))

    def _missed_by_the_sample(self, lone: list[float]) -> list[Fill]:
        """A hole can lie between the windows of a large region."""
        judged = (*self._candidates, *(fill.value for fill in self.fill))
        return [
            Fill(value, 1, seen=False)
            for value in lone
            if value not in judged
            and len(self._imagery)
            and not self._imagery[0] <= value <= self._imagery[-1]
            and is_beyond_measure(self._imagery, value)
            and not self.sample.holds_classes
        ]

    def _filled(self, fill: Fill, box: Box, values: Array) -> Array:
        equal = values == fill.value
        filled = in_patches(equal, fill.least_patch)
        wider, doubtful = box.padded(PATCH).clipped(self._reader.grid.box), equal & ~filled
        doubtful[1:-1, 1:-1] = False
        if values.shape == box.shape and wider != box and doubtful.any():
            # A small patch at the edge may continue beyond the box.
            equal = self._reader.values(self._band, wider) == fill.value
            filled = in_patches(equal, fill.least_patch)[box.within(wider)]
        if fill.only_within is None:
            return filled
        return filled & under_box(fill.only_within, self._region, box, values.shape)
