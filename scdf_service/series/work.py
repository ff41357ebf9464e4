"""What a series is asked to do, and when one request continues another."""

import hashlib
import json
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, field_validator

from scdf.options import JobOptions
from scdf.series.gathering.selection import Selection
from scdf.sources import ItemRef
from scdf_service.jobs.model import DEFAULT_COLLECTION


class Search(Selection):
    """The scenes of these collections. Their area is the `bbox` of the series' options."""

    catalog: str
    collections: tuple[str, ...]

    def includes(self, other: "Search") -> bool:
        """Whether its dates and its cloud reach at least as far."""

        def reaches(mine: Any, theirs: Any, furthest: Any) -> bool:
            return mine is None or (theirs is not None and furthest(mine, theirs) == mine)

        return (
            reaches(self.start, other.start, min)
            and reaches(self.end, other.end, max)
            and reaches(self.max_cloud_cover, other.max_cloud_cover, max)
        )


class SeriesWork(BaseModel):
    """Align `images`, or what `search` finds, and publish the results in `collection`."""

    model_config = ConfigDict(frozen=True)

    images: tuple[ItemRef, ...] = ()
    search: Search | None = None
    references: tuple[ItemRef, ...] = ()
    options: JobOptions
    collection: str = DEFAULT_COLLECTION

    @field_validator("images")
    @classmethod
    def _in_one_order(cls, images: tuple[ItemRef, ...]) -> tuple[ItemRef, ...]:
        return tuple(sorted(set(images), key=lambda ref: (ref.id, str(ref), ref.catalog)))

    @property
    def stored(self) -> dict[str, Any]:
        """Whatever is at its default is left out, so that a new option changes no old digest."""
        return self.model_dump(mode="json", exclude_defaults=True)

    @property
    def digest(self) -> str:
        return _digest(self.stored)

    @property
    def kin(self) -> list[str]:
        """A series is filed under its first of these. Any request that includes it has that too."""
        stored = self.stored
        setting = _digest([stored.get(name) for name in ("references", "options", "collection")])
        if self.search:
            return [_digest([setting, self.search.catalog, sorted(self.search.collections)])]
        return [_digest([setting, vars(ref)]) for ref in self.images]

    @property
    def catalogs(self) -> list[str]:
        """Those that it reads, beginning with its dates'."""
        named = (self.search, *self.images, *self.references)
        return list(dict.fromkeys(each.catalog for each in named if each))

    def includes(self, other: Self) -> bool:
        """Whether this asks for all the dates that the other, which is of its kin, asks for."""
        if self.search and other.search:
            return self.search.includes(other.search)
        return set(self.images) >= set(other.images)

    def with_images(self, more: tuple[ItemRef, ...]) -> Self:
        return type(self)(**{**dict(self), "images": self.images + more})


def _digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:32]
