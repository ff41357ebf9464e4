"""What every stage of a series is given."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from scdf.inputs import matching
from scdf.options import JobOptions
from scdf.series.gathering.acquisition import Acquisition, Source
from scdf.series.gathering.opening import scene_of
from scdf.series.options import for_link
from scdf.series.shelf import Shelf
from scdf.sources import Sources

Image = Acquisition | Source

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
        results: The keys of earlier dates whose image is now their result, since the original is
            not at hand.
    """

    images: Mapping[str, Image]
    options: JobOptions
    shelf: Shelf
    sources: Sources
    references: Sequence[Acquisition | matching.Image] = ()
    threads: int = 1
    results: Collection[str] = ()

    @property
    def reference_key(self) -> str | None:
        """The key of what is held fixed, if anything is."""
        if len(self.references) != 1:
            return REFERENCE if self.references else None
        wanted = _source(self.references[0])
        return next((k for k, image in self.images.items() if _source(image) == wanted), REFERENCE)

    @property
    def keys(self) -> list[str]:
        """Everything that has to be surveyed: the images, and a reference that is none of them."""
        return [*self.images, *([REFERENCE] if self.reference_key == REFERENCE else [])]

    def date(self, key: str) -> matching.Image:
        """The image of a `key`, as a plan takes it."""
        return self._opened(self.images[key])

    def fixed_side(self, key: str) -> matching.Reference:
        """The same, for the side of a plan that may be the reference's mosaic."""
        return list(map(self._opened, self.references)) if key == REFERENCE else self.date(key)

    def options_against(self, key: str) -> JobOptions:
        """The options of a pair whose reference has that `key`."""
        is_held = key == self.reference_key
        return for_link(self.options, to_reference=is_held, is_a_date=key != REFERENCE)

    def _opened(self, image: Acquisition | matching.Image) -> matching.Image:
        return scene_of(image, self.sources) if isinstance(image, Acquisition) else image


def _source(image: Acquisition | matching.Image) -> object:
    return image.source if isinstance(image, Acquisition) else image
