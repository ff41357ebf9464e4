"""One band in grey, or three in colour, with one stretch so that tiles match at their edges."""

from collections.abc import Callable, Sequence
from itertools import groupby

import numpy as np

from scdf.errors import BadInput
from scdf.sources.rasters import RasterSource
from scdf_api.maps.channels import Channel
from scdf_api.maps.mercator import View, png, read_view

_SAMPLE_SIZE = 192
_DARK_MIDDLE_BRIGHT = (1, 50, 99)
_DARKEST_MEDIAN, _MID_TONE = 0.1, 0.4

# For each file of one scene, the bands to read from it.
Bands = Sequence[tuple[RasterSource, Sequence[int]]]


def bands_of(channels: Sequence[Channel], source_of: Callable[[str], RasterSource]) -> Bands:
    if not channels:
        raise BadInput("The item has no GeoTIFF or JPEG 2000 image to draw.")
    by_file = groupby(channels, key=lambda channel: channel.asset)
    return [(source_of(key), [channel.band for channel in own]) for key, own in by_file]


class Picture:
    """Scenes as a mosaic, the first on top, stretched to show the ground in `bbox` best."""

    def __init__(self, scenes: Sequence[Bands], bbox: Sequence[float]) -> None:
        self._scenes = scenes
        sample = self._read(View.around(bbox, _SAMPLE_SIZE))
        values = sample.data[:, ~np.ma.getmaskarray(sample).any(axis=0)]
        if not values.size:
            values = np.zeros((len(sample), 1))
        low, middle, high = np.percentile(values, _DARK_MIDDLE_BRIGHT, axis=1)[..., None, None]
        # Each band loses its own haze, but one range for all keeps the colours natural.
        self._low, self._range = low, np.max(high - low) or 1
        # A curve keeps the ground visible beside bright cloud.
        median = np.clip(np.mean((middle - low) / self._range), _DARKEST_MEDIAN, _MID_TONE)
        self._gamma = np.log(_MID_TONE) / np.log(median)

    def png(self, view: View) -> bytes:
        values = self._read(view)
        linear = ((values.filled(0) - self._low) / self._range).clip(0, 1)
        tones = np.rint(255 * linear**self._gamma).astype(np.uint8)
        return png(tones, ~np.ma.getmaskarray(values).max(axis=0))

    def _read(self, view: View) -> np.ma.MaskedArray:
        mosaic, *beneath = (
            np.ma.concatenate(
                [read_view(*file, view, "cubic", zero_is_fill=True) for file in scene]
            )
            for scene in self._scenes
        )
        for values in beneath:
            mosaic = np.ma.where(np.ma.getmaskarray(mosaic), values, mosaic)
        return mosaic
