"""The bodies of the series routes."""

from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from scdf.options import JobOptions
from scdf.series.gathering.selection import Selection
from scdf.series.options import with_series_defaults
from scdf_api.job_models import Body, Reference, Side, item_refs, listed
from scdf_service.jobs.document import Link
from scdf_service.jobs.model import DEFAULT_COLLECTION, Origin, Status
from scdf_service.names import CollectionName, Name
from scdf_service.priorities import Priority, PriorityNumber
from scdf_service.series.document import SeriesDocument
from scdf_service.series.model import SeriesDate
from scdf_service.series.work import Search, SeriesWork
from scdf_service.webhooks import Webhook
from scdf_service.workflows.series_intake import SeriesOrder

_EXAMPLE: dict[str, Any] = {
    "search": "sentinel-2-l2a",
    "bbox": [13.3, 52.4, 13.5, 52.6],
    "start": "2024-01-01",
    "max_cloud_cover": 60,
    "catalog": "earth-search",
    "options": {"assets": ["red", "nir"]},
    "collection": "berlin",
}


class SeriesRequest(Selection, Body):
    """Either `images`, or a `search` with a `bbox` and a `start`."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    images: list[Side] | None = None
    search: Name | Annotated[list[Name], Field(min_length=1, max_length=20)] | None = Field(
        None, description="The collection to search, or several."
    )
    reference: Reference | None = Field(
        None, description="What is held fixed. Default: the dates' mean position."
    )
    catalog: Name | None = Field(None, description="The name of a configured source catalog.")
    options: JobOptions = Field(
        JobOptions.model_validate(with_series_defaults({})),
        description="A job's options, but with `auto`, `full` and the reference grid as defaults.",
    )
    collection: CollectionName = Field(
        DEFAULT_COLLECTION, description="The collection that receives the results."
    )
    name: Name | None = Field(None, description="For people.")
    force: bool = Field(False, description="Align every date anew, whatever was done before.")
    webhook: str | None = Field(
        None, max_length=2048, description="A URL that is sent the series when it has finished."
    )
    priority: PriorityNumber = Field(Priority.BULK, description="That of its jobs.")

    @field_validator("options", mode="before")
    @classmethod
    def _with_defaults(cls, given: Any) -> Any:
        return with_series_defaults(given) if isinstance(given, dict) else given

    @model_validator(mode="after")
    def _fit_together(self) -> Self:
        if (self.images is None) == (self.search is None):
            raise ValueError("give either images or a search")
        if self.bbox and self.options.bbox not in (None, self.bbox):
            raise ValueError("bbox and options.bbox differ: give one of them")
        if self.search and not (self.start and (self.bbox or self.options.bbox)):
            raise ValueError("a search needs a bbox and a start")
        if not self.search and (self.start or self.end or self.max_cloud_cover is not None):
            raise ValueError("start, end and max_cloud_cover narrow a search, and not images")
        return self

    def order(self, default_catalog: str, base_url: str, owner: str | None) -> SeriesOrder:
        catalog = self.catalog or default_catalog
        search = None
        if self.search:
            limits = self.model_dump(include={"start", "end", "max_cloud_cover"})
            collections = tuple(sorted(set(listed(self.search))))
            search = Search(catalog=catalog, collections=collections, **limits)
        work = SeriesWork(
            images=item_refs(self.images or (), catalog),
            search=search,
            references=item_refs(listed(self.reference or []), catalog),
            options=self.options.model_copy(update={"bbox": self.bbox or self.options.bbox}),
            collection=self.collection,
        )
        webhook = Webhook(self.webhook, base_url) if self.webhook else None
        return SeriesOrder(work, Origin(owner, self.priority), self.name, self.force, webhook)


class SeriesQuery(BaseModel):
    status: list[Status] = Field(default_factory=list, description="May be repeated.")
    owner: list[str] = Field(default_factory=list)
    collection: list[str] = Field(default_factory=list, description="The results' collection.")
    subscription: list[str] = Field(default_factory=list)
    limit: int = Field(50, ge=1, le=1000)
    before: str | None = Field(None, description="Only series older than this one.")


class SeriesPage(BaseModel):
    series: list[SeriesDocument] = Field(description="Newest first, without images and masks.")
    links: list[Link] = Field(description="`next`, while there are more.")


class DateDocument(SeriesDate):
    links: list[Link] = Field(description="`result`, while it has one.")


class Dates(BaseModel):
    dates: list[DateDocument] = Field(description="One for each input, in order of time.")


class Cost(BaseModel):
    """Of the dates that have no result yet."""

    dates: int
    most_estimates: int = Field(description="Each takes about as long as matching one pair.")
    bytes_to_read: int | None = Field(description="Roughly; null if the items do not tell.")


class SeriesDryRun(BaseModel):
    """Nothing was recorded."""

    request: dict[str, Any]
    dates: list[SeriesDate] = Field(description="Those that would be left out are `declined`.")
    cost: Cost
    existing: SeriesDocument | None = Field(description="What a real request would return.")
