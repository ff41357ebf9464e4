"""What the stages of a series keep on its shelf, and under which names.

Only `choose_links` and `solve` change the ledger. A stage that runs beside others writes names of
its own, the record last, so that whatever a record speaks of is there.
"""

import hashlib
from datetime import datetime
from typing import Any, ClassVar, Literal, Self

from pydantic import BaseModel

from scdf.errors import Unavailable
from scdf.inputs.seams import Seam
from scdf.series.shelf import Shelf
from scdf_core.series import Outline


class Record(BaseModel):
    """A JSON document on a shelf, in a `folder` of its kind."""

    folder: ClassVar[str]

    @classmethod
    def find(cls, shelf: Shelf, name: str = "series") -> Self | None:
        content = shelf.get(f"{cls.folder}/{name}.json")
        return None if content is None else cls.model_validate_json(content)

    @classmethod
    def read(cls, shelf: Shelf, name: str = "series") -> Self:
        return cls.model_validate_json(cls.attachment(shelf, name, "json"))

    @classmethod
    def attachment(cls, shelf: Shelf, name: str, kind: str) -> bytes:
        """Something that was stored with the record of that `name`."""
        if (content := shelf.get(path := f"{cls.folder}/{name}.{kind}")) is None:
            raise Unavailable(f"{path} is missing from the series' work. Start the series anew.")
        return content

    def store(self, shelf: Shelf, name: str = "series", **attachments: bytes) -> None:
        for kind, content in (attachments | {"json": self.model_dump_json().encode()}).items():
            shelf.put(f"{self.folder}/{name}.{kind}", content)


class Survey(Record):
    """One date, with its `glance` attached unless there is a `problem` that keeps it out."""

    folder = "dates"

    id: str
    time: datetime | None = None
    sensor: str | None = None
    orbit: str | None = None
    problem: str | None = None


class LinkNote(Record):
    """One estimate, with its `field` and `windows` attached unless it failed for some `reason`.

    If the reference already had its place, the field goes on `to_frame`.
    """

    folder = "links"

    moving: str
    reference: str
    to_frame: bool = False
    outline: Outline | None = None
    reason: str | None = None
    status: Literal["kept", "rejected", "unused", "failed"] = "unused"
    misclosure_m: float | None = None

    @property
    def name(self) -> str:
        return link_name(self.moving, self.reference)

    def other_than(self, key: str) -> str:
        return self.reference if key == self.moving else self.moving


def link_name(moving: str, reference: str) -> str:
    """Keys can hold any character that could part them, so a digest tells pairs apart."""
    digest = hashlib.sha256(f"{moving}/{reference}".encode()).hexdigest()
    return f"{moving[:40]}_{reference[:40]}_{digest[:16]}"


class Placement(Record):
    """A solved date, with its `field` attached. Its kept `links` have the best first."""

    folder = "placements"

    links: list[LinkNote]
    misclosure_m: float | None


class Written(Record):
    """A date's result with its `chips` attached, or the `reason` that it has none."""

    folder = "results"

    verdict: Literal["verified", "partial", "declined"]
    reason: str | None = None
    item_id: str | None = None
    figures: dict[str, float | None] = {}


class Frame(Record):
    """The little of the ledger that measuring and writing need. Grids are in plain values.

    Attributes:
        ground: What the dates that are being linked share.
        placed: The keys of the dates that have their place.
        grid: That of the results. The first solution fixes it.
        spot: The part of it that the report shows.
        companions: By the name of a link that is to be measured, the links whose other dates are
            blended into its reference.
        seams: Where the images of the reference meet.
    """

    folder = "frame"

    ground: list[Any] | None = None
    placed: list[str] = []
    grid: list[Any] | None = None
    spot: list[Any] | None = None
    companions: dict[str, list[LinkNote]] = {}
    seams: list[Seam] = []


class Ledger(Record):
    """The state of the whole series.

    Attributes:
        frame: Also stored by itself.
        surveys: Those that have no problem.
        keys: The dates for which links are being chosen.
        settled: The dates that some solution has placed or declined.
        chosen: Those of `keys` that take part, as the `likeness` numbers them.
        likeness: Their `Likeness` in base64, until they are solved.
        rounds: How often links have been chosen for these `keys`.
        pending: The links that were chosen last, if they have not been entered yet.
        links: Every measured link.
        solved_links: How many of them earlier solutions saw.
        clearness: By key.
        reasons: Why dates were declined, by key.
    """

    folder = "ledger"

    frame: Frame = Frame()
    surveys: dict[str, Survey] = {}
    keys: list[str] = []
    settled: list[str] = []
    chosen: list[str] = []
    likeness: str = ""
    rounds: int = 0
    pending: list[tuple[str, str]] = []
    links: list[LinkNote] = []
    solved_links: int = 0
    clearness: dict[str, float] = {}
    reasons: dict[str, str] = {}

    @property
    def new_keys(self) -> list[str]:
        settled = set(self.settled)
        return [key for key in self.keys if key not in settled]

    def commit(self, shelf: Shelf) -> None:
        self.store(shelf)
        self.frame.store(shelf)
