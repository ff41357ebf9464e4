"""The bodies of the job routes."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    model_validator,
)

from scdf.errors import BadInput
from scdf.hrefs import scheme_of
from scdf.options import JobOptions
from scdf.sources import ItemRef
from scdf_api.problems import Problem
from scdf_service.callers import Caller
from scdf_service.jobs.document import JobDocument, Link, WorkDocument
from scdf_service.jobs.filters import JobFilter
from scdf_service.jobs.model import BY_HAND, DEFAULT_COLLECTION, Origin, Status, Work
from scdf_service.names import CollectionName, Name, Text
from scdf_service.priorities import PriorityNumber
from scdf_service.results.extent import instant
from scdf_service.webhooks import Webhook
from scdf_service.workflows.intake import Order

_EXAMPLE: dict[str, Any] = {
    "reference": "sentinel-2-l2a/REFERENCE_ID",
    "moving": "sentinel-2-l2a/MOVING_ID",
    "catalog": "earth-search",
    "options": {"assets": ["red", "nir"], "grid": "reference"},
}
_MOST_PARTS = 1000
_Time = Annotated[datetime, AfterValidator(lambda time: instant(time.isoformat()))]


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Source(Body):
    catalog: Name | None = None
    collection: Name | None = None
    id: Name


def _form_of(side: Any) -> str:
    return "object" if isinstance(side, dict | Source) else "text"


def _some_tiles(tiles: list[Any]) -> list[Any]:
    if not 1 <= len(tiles) <= _MOST_PARTS:
        raise ValueError(f"give from 1 to {_MOST_PARTS} items")
    return tiles


Side = Annotated[
    Annotated[Text, Tag("text")] | Annotated[Source, Tag("object")],
    Discriminator(_form_of),
    Field(description="`ID`, `COLLECTION/ID`, or its parts."),
]
# The type decides which form is meant, so that an error speaks of that one alone.
Reference = Annotated[
    Annotated[Text, Tag("text")]
    | Annotated[Source, Tag("object")]
    | Annotated[list[Side], AfterValidator(_some_tiles), Tag("list")],
    Discriminator(lambda given: "list" if isinstance(given, list) else _form_of(given)),
    Field(description="An item, given as `moving` is, or a list of items to read as a mosaic."),
]


class JobRequest(Body):
    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    reference: Reference
    moving: Side
    more_references: list[Side] = Field(
        [], max_length=_MOST_PARTS, description="More items of the reference, as a job shows them."
    )
    catalog: Name | None = Field(None, description="The name of a configured source catalog.")
    options: JobOptions = JobOptions()
    collection: CollectionName = Field(
        DEFAULT_COLLECTION, description="The collection that receives the result."
    )
    force: bool = Field(False, description="Make a new job even if one stands for this work.")
    webhook: str | None = Field(
        None, max_length=2048, description="A URL that is sent the job when it has finished."
    )
    priority: PriorityNumber | None = Field(
        None, description="The highest runs first. Default: 0, or -10 in a batch."
    )

    def order(self, default_catalog: str, base_url: str, origin: Origin = BY_HAND) -> Order:
        catalog = self.catalog or default_catalog
        reference, *more = item_refs([*listed(self.reference), *self.more_references], catalog)
        moving = item_ref(self.moving, catalog)
        work = Work(reference, moving, self.options, self.collection, tuple(more))
        webhook = Webhook(self.webhook, base_url) if self.webhook else None
        if self.priority is not None:
            origin = replace(origin, priority=self.priority)
        return Order(work, self.force, webhook, origin)


class BatchRequest(Body):
    model_config = ConfigDict(json_schema_extra={"examples": [{"jobs": [_EXAMPLE]}]})

    jobs: list[JobRequest] = Field(min_length=1)

    @model_validator(mode="before")
    @classmethod
    def _from_list(cls, body: Any) -> Any:
        return {"jobs": body} if isinstance(body, list) else body


class DryRun(BaseModel):
    """Both items exist and overlap. Nothing was recorded."""

    request: WorkDocument = Field(description="The request, with the items' collections filled in.")
    existing: JobDocument | None = Field(description="The job that a real request would return.")


class Outcome(BaseModel):
    """What `POST /jobs` would have answered: the status, and one of the other three."""

    status: int
    job: JobDocument | None = None
    dry_run: DryRun | None = None
    problem: Problem | None = None


class BatchResult(BaseModel):
    results: list[Outcome] = Field(description="In the order of the request.")


class JobSelection(BaseModel):
    """The filters that a list and a retry in bulk share."""

    reference: str | None = Field(None, description="The reference item's ID.")
    moving: str | None = Field(None, description="The moving item's ID.")
    collection: str | None = Field(None, description="The result's collection.")
    owner: str | None = Field(None, description="The name of the token that asked.")
    subscription: str | None = Field(None, description="The ID of a subscription that it serves.")
    series: str | None = Field(None, description="The ID of the series that it is a step of.")
    error_code: str | None = Field(None, description="Such as `unavailable`.")
    created_after: _Time | None = None
    created_before: _Time | None = None
    before: str | None = Field(None, description="Only jobs older than this job.")

    def filter(self, statuses: Sequence[Status], caller: Caller) -> JobFilter:
        alike = JobSelection.model_fields.keys() - {"reference", "moving", "before"}
        named = {name: getattr(self, name) for name in alike}
        return JobFilter(statuses, self.reference, self.moving, caller=caller, **named)


class JobQuery(JobSelection):
    status: list[Status] = Field(default_factory=list, description="May be repeated.")
    limit: int = Field(50, ge=1, le=1000)


class JobPage(BaseModel):
    jobs: list[JobDocument] = Field(description="Newest first, and without inline masks.")
    links: list[Link] = Field(description="`next`, while there are more.")


def listed(given: Any) -> list[Any]:
    return given if isinstance(given, list) else [given]


def item_refs(sides: Sequence[str | Source], catalog: str) -> tuple[ItemRef, ...]:
    """Each once, in their order."""
    return tuple(dict.fromkeys(item_ref(side, catalog) for side in sides))


def item_ref(side: str | Source, catalog: str) -> ItemRef:
    if isinstance(side, Source):
        return ItemRef(side.catalog or catalog, side.collection, side.id)
    if scheme_of(side):
        raise BadInput(
            "The service takes item IDs from its catalogs, not URLs: write COLLECTION/ID."
        )
    return ItemRef.parse(side, catalog)
