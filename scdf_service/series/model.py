"""A series, and its dates."""

import datetime as dt
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, Self

import sqlalchemy as sa
from pydantic import BaseModel, ConfigDict, Field

from scdf.sources import ItemRef
from scdf_service.jobs.model import Failure, Origin, Status
from scdf_service.series.work import SeriesWork

ID_PREFIX = "series-"
DECLINED = "declined"
SHIFTS_FILE, REPORT_FILE = "shifts.csv", "report.html"


class Step(StrEnum):
    """What a job of a series does. `link` and `measure` take turns for a few rounds."""

    GATHER = "gather"
    SURVEY = "survey"
    LINK = "link"
    MEASURE = "measure"
    SOLVE = "solve"
    WARP = "warp"
    REPORT = "report"


class SeriesDate(BaseModel):
    """One input of a series. Its verdict and its figures come when the series ends."""

    model_config = ConfigDict(frozen=True)

    id: str
    source: ItemRef | None = None
    key: str | None = Field(
        default=None, description="Names this version of it; null if it is left out."
    )
    datetime: dt.datetime | None = None
    sensor: str | None = None
    orbit: str | None = None
    verdict: str | None = Field(default=None, description="`verified`, `partial` or `declined`.")
    reason: str | None = Field(default=None, description="Why it was declined.")
    east_m: float | None = Field(
        default=None, description="The median correction on supported ground."
    )
    north_m: float | None = None
    uncertainty_m: float | None = None
    job: str | None = Field(default=None, description="The job that published its result.")
    item_id: str | None = Field(
        default=None, description="Its result, unless that has been deleted."
    )

    @property
    def is_aligned(self) -> bool:
        return self.verdict not in (None, DECLINED)


class Roster(BaseModel):
    """The items that a request turned out to mean."""

    dates: list[SeriesDate] = []
    references: list[ItemRef] = []
    reference_versions: list[str] = []

    @property
    def stored(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_defaults=True)

    @property
    def images(self) -> dict[str, ItemRef]:
        """The dates that take part, by their keys."""
        return {date.key: date.source for date in self.dates if date.key and date.source}


@dataclass(frozen=True)
class Series:
    """Series that continue one another form a `line`, which has one frame and one shelf."""

    id: str
    work: SeriesWork
    line: str
    place: int
    continues: str | None
    name: str | None
    origin: Origin
    quota: int | None
    status: Status
    step: Step
    created: dt.datetime
    started: dt.datetime | None
    finished: dt.datetime | None
    error: Failure | None
    total: int | None
    aligned: int | None

    @classmethod
    def from_row(cls, row: sa.Row[Any]) -> Self:
        parts = {
            "work": SeriesWork.model_validate(row.request),
            "origin": Origin(row.owner, row.priority, row.subscription),
            "status": Status(row.status),
            "step": Step(row.step),
            "error": Failure(row.error_code, row.error_message) if row.error_code else None,
        }
        columns = {name: getattr(row, name) for name in cls.__dataclass_fields__.keys() - parts}
        return cls(**columns, **parts)  # type: ignore[arg-type]
