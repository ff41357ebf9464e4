"""Which scenes are wanted: by area, dates and cloud."""

import calendar
import re
from datetime import UTC, date, datetime, time
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator, model_validator

from scdf.options import Bbox, checked_bbox
from scdf.series.gathering.acquisition import Acquisition

_PERIOD = re.compile(r"(\d{4})(?:[-/.](\d\d?)(?:[-/.](\d\d?))?)?|(\d{4})(\d\d)(\d\d)")


class Selection(BaseModel):
    """A year, a month or a day stands for all of it, so `end` includes its last moment."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    bbox: Bbox | None = None
    start: datetime | None = None
    end: datetime | None = None
    max_cloud_cover: float | None = Field(default=None, ge=0, le=100)

    @field_validator("bbox", mode="before")
    @classmethod
    def _on_the_globe(cls, bbox: Any) -> Bbox | None:
        return None if bbox is None else checked_bbox(bbox)

    @field_validator("start", "end", mode="before")
    @classmethod
    def _as_moment(cls, given: Any, info: ValidationInfo) -> datetime | None:
        if given is None:
            return None
        try:
            found = _span(given)[info.field_name == "end"]
            return found.astimezone(UTC) if found.tzinfo else found.replace(tzinfo=UTC)
        except (ValueError, OverflowError):
            raise ValueError(f"{given!r:.40} is not a date such as 2024-06-30") from None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise ValueError("the start is after the end: swap them")
        return self

    def wants(self, acquisition: Acquisition) -> bool:
        """Whether its time and its cloud are as asked. What is not known passes."""
        taken, cloud = acquisition.time, acquisition.cloud_cover
        if taken and not (self.start or taken) <= taken <= (self.end or taken):
            return False
        return cloud is None or self.max_cloud_cover is None or cloud <= self.max_cloud_cover


def _span(given: Any) -> tuple[datetime, datetime]:
    text = given.isoformat() if isinstance(given, date) else str(given).strip()
    if not (period := _PERIOD.fullmatch(text)):
        return (datetime.fromisoformat(text),) * 2
    year, month, day = [*(int(part) for part in period.groups() if part), None, None][:3]
    assert year is not None
    first = date(year, 1 if month is None else month, 1 if day is None else day)
    last = date(year, month or 12, day or calendar.monthrange(year, month or 12)[1])
    return datetime.combine(first, time.min), datetime.combine(last, time.max)
