"""What every stage of a series is given."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pystac

from scdf.inputs.scenes import Side
from scdf.options import JobOptions
from scdf.series.shelf import Shelf
from scdf.sources import Sources

Image = Side | pystac.Item

# The key of a reference that is not one of the images. No image may have it.
REFERENCE = "_reference"


@dataclass(frozen=True)
class Series:
    """A series as it was asked for. It is cheap to make, so each worker makes its own.

    Attributes:
        images: Every date, by a key of up to 100 letters, digits, `_`, `.` and `-`. A key always
            means the same pixels. To add dates to a solved series, give them with the earlier
            ones and run the stages again on the same shelf: the earlier ones stay where they are.
        options: `band` and `mask` apply to every date, and `reference_band` and `reference_mask`
            to the reference. They must not change while the shelf is in use.
        shelf: Belongs to this series alone.
        sources: Reads the images.
        references: What is held fixed, read as a mosaic if there are several. One that equals an
            image is that date. With none, the frame is the dates' robust mean position.
        threads: How many cores a stage may use.
    """

    images: Mapping[str, Image]
    options: JobOptions
    shelf: Shelf
    sources: Sources
    references: Sequence[Image] = ()
    threads: int = 1

    @property
    def reference_key(self) -> str | None:
        """The key of what is held fixed, if anything is."""
        same = (key for key, image in self.images.items() if [image] == list(self.references))
        return next(same, REFERENCE) if self.references else None

    @property
    def keys(self) -> list[str]:
        """Everything that has to be surveyed: the images, and a reference that is none of them."""
        return [*self.images, *([REFERENCE] if self.reference_key == REFERENCE else [])]
