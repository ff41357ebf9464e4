"""The time-lapse, and the declined dates' thumbnails, each as one strip of frames."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from scdf.outputs.report.pictures import data_uri, in_grey
from scdf.series.summary import DateSummary, SeriesSummary
from scdf_core.reading import Array

_MOST_FRAMES, _MOST_THUMBNAILS = 40, 200
_LARGEST_FRAME, _THUMBNAIL = 128, 48
_LIKE_THE_REST = 0.6


@dataclass(frozen=True)
class Strip:
    """A picture with one row for each of `dates`."""

    dates: list[DateSummary]
    picture: str

    @property
    def rows(self) -> dict[str, int]:
        return {date.key: row for row, date in enumerate(self.dates)}


def time_lapse(summary: SeriesSummary) -> Strip | None:
    """Each row is the spot before, and beside it after, for dates that see it clearly."""
    side = frame_side(summary)
    seen = [
        (date, _middle(date.before, side), _middle(date.after, side))
        for date in summary.aligned
        if date.before is not None and date.after is not None and np.isfinite(date.after).any()
    ]
    if len(seen) < 2 or not side:
        return None
    likeness = _likeness([after for _, _, after in seen])
    is_clear = likeness >= min(_LIKE_THE_REST, np.median(likeness), np.sort(likeness)[-2])
    clear = [frame for frame, keep in zip(seen, is_clear, strict=True) if keep]
    steps = np.linspace(0, len(clear) - 1, min(len(clear), _MOST_FRAMES)).round().astype(int)
    frames = [clear[step] for step in steps]
    rows = [in_grey(np.hstack([before, after]), stretch_of=after) for _, before, after in frames]
    return Strip([date for date, _, _ in frames], data_uri(np.vstack(rows)))


def thumbnails(dates: Sequence[DateSummary]) -> Strip | None:
    seen = [(date, date.before) for date in dates if date.before is not None][:_MOST_THUMBNAILS]
    size = _THUMBNAIL, _THUMBNAIL
    squares = (in_grey(_middle(picture, min(picture.shape))) for _, picture in seen)
    rows = [cv2.resize(square, size, interpolation=cv2.INTER_AREA) for square in squares]
    return Strip([date for date, _ in seen], data_uri(np.vstack(rows))) if seen else None


def frame_side(summary: SeriesSummary) -> int:
    """In pixels of the spot. Its rim is left out, where an image's own edge may come and go."""
    side = min(summary.spot.width, summary.spot.height) if summary.spot else 0
    return min(side - side // 12, _LARGEST_FRAME)


def _middle(spot: Array, side: int) -> Array:
    top, left = ((length - side) // 2 for length in spot.shape)
    return spot[top : top + side, left : left + side].astype(np.float32)


def _likeness(spots: Sequence[Array]) -> Array:
    """How each resembles the rest. It is blurred first, so that a bad alignment is not hidden."""
    tones = np.stack([cv2.GaussianBlur(in_grey(spot)[..., 0], (0, 0), 3).ravel() for spot in spots])
    centred = tones - tones.mean(axis=1, keepdims=True, dtype=np.float32)
    unit = centred / (np.linalg.norm(centred, axis=1, keepdims=True) + 1e-6)
    usual = np.median(unit, axis=0)
    return unit @ usual / (np.linalg.norm(usual) + 1e-6)
