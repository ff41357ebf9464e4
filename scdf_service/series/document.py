"""A series as the API and its webhook show it."""

from collections import Counter
from datetime import datetime
from typing import Any, Self

import sqlalchemy as sa
from pydantic import BaseModel, Field

from scdf_service.database.tables import jobs
from scdf_service.jobs.document import Link, shown_options
from scdf_service.jobs.model import UNFINISHED, Failure, Status
from scdf_service.series.model import REPORT_FILE, SHIFTS_FILE, Series, Step
from scdf_service.series.work import SeriesWork

# A series' defaults for these are not a job's, so they are always shown.
_OWN_DEFAULTS = {"grid", "resampling", "extent"}
ESTIMATES_A_DATE = 3
# Per cent of a series, roughly. The links are chosen between the measurements.
_SHARES = {
    Step.GATHER: 2,
    Step.SURVEY: 10,
    Step.MEASURE: 48,
    Step.SOLVE: 3,
    Step.WARP: 34,
    Step.REPORT: 2,
}


class DateCounts(BaseModel):
    total: int | None = Field(description="Null until its search has been made.")
    aligned: int | None = Field(description="This and `declined` come with the report.")
    declined: int | None


class SeriesDocument(BaseModel):
    id: str
    name: str | None
    status: Status
    progress: int = Field(ge=0, le=100, description="Per cent of the whole series.")
    stage: Step | None = Field(description="The step that a running series is at.")
    created: datetime
    started: datetime | None
    finished: datetime | None
    error: Failure | None = Field(description="Why it failed, or why one of its jobs is held up.")
    owner: str | None
    priority: int
    subscription: str | None
    continues: str | None = Field(description="The series whose frame and results it keeps.")
    dates: DateCounts
    jobs: dict[Status, int] = Field(description="How many of its jobs have each status.")
    request: dict[str, Any] = Field(description="As `POST /series` takes it.")
    links: list[Link] = Field(
        description="`self`, `jobs` and `dates`; at its end `result`, `shifts` and `report`."
    )

    @classmethod
    def of(cls, series: Series, engine: sa.Engine, base_url: str) -> Self:
        kinds = (jobs.c.step, jobs.c.status)
        tally = sa.select(*kinds, sa.func.count().label("jobs"), sa.func.sum(jobs.c.progress))
        with engine.connect() as connection:
            rows = connection.execute(tally.where(jobs.c.series == series.id).group_by(*kinds))
            statuses = Counter(dict.fromkeys(Status, 0))
            made: Counter[str] = Counter()
            per_cent: Counter[str] = Counter()
            for step, status, count, progress in rows:
                statuses[status] += count
                made[step] += count
                per_cent[step] += progress
        total, aligned = series.total, series.aligned
        declined = None if total is None or aligned is None else total - aligned
        parts = {
            "progress": _progress(series, made, per_cent),
            "stage": series.step if series.status == Status.RUNNING else None,
            "error": _hindrance(engine, series) if series.status in UNFINISHED else series.error,
            "dates": DateCounts(total=total, aligned=aligned, declined=declined),
            "jobs": statuses,
            "request": shown_request(series.work),
            "links": _links(series, base_url),
        }
        return cls.model_validate({**vars(series), **vars(series.origin), **parts})


def shown_request(work: SeriesWork) -> dict[str, Any]:
    options = work.options.model_dump(mode="json", include=_OWN_DEFAULTS)
    request: dict[str, Any] = {
        "images": [vars(ref) for ref in work.images] or None,
        "reference": [vars(ref) for ref in work.references] or None,
        "options": options | shown_options(work.options),
        "collection": work.collection,
    }
    if work.search:
        request |= work.search.model_dump(mode="json", exclude={"bbox", "collections"})
        request["search"] = list(work.search.collections)
    return request


def _hindrance(engine: sa.Engine, series: Series) -> Failure | None:
    held_up = sa.select(jobs.c.error_code, jobs.c.error_message).where(
        jobs.c.series == series.id, jobs.c.status.in_(UNFINISHED), jobs.c.error_code.is_not(None)
    )
    with engine.connect() as connection:
        cause = connection.execute(held_up.limit(1)).first()
    return None if cause is None else Failure(*cause)


def _progress(series: Series, made: Counter[str], per_cent: Counter[str]) -> int:
    if series.status == Status.SUCCESSFUL:
        return 100
    step = Step.MEASURE if series.step == Step.LINK else series.step
    # How many rounds there will be is not known, and the bar must not go back.
    most = ESTIMATES_A_DATE * (made[Step.SURVEY] or series.total or 0)
    expected = max(made[step], most if step == Step.MEASURE else 0, 1)
    before = sum(list(_SHARES.values())[: list(_SHARES).index(step)])
    return before + _SHARES[step] * per_cent[step] // (100 * expected)


def _links(series: Series, base_url: str) -> list[Link]:
    own = f"{base_url}/series/{series.id}"
    links = [
        Link(rel="self", href=own),
        Link(rel="jobs", href=f"{base_url}/jobs?series={series.id}"),
        Link(rel="dates", href=f"{own}/dates"),
    ]
    if series.status == Status.SUCCESSFUL:
        href = f"{base_url}/stac/collections/{series.work.collection}"
        links.append(Link(rel="result", href=href))
    if series.status not in UNFINISHED and series.aligned is not None:
        links.append(Link(rel="shifts", href=f"{own}/{SHIFTS_FILE}", type="text/csv"))
        links.append(Link(rel="report", href=f"{own}/{REPORT_FILE}", type="text/html"))
    return links
