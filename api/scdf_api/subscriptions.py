"""The subscription routes."""

from contextlib import suppress
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from scdf.errors import BadInput, NotFound, Unavailable
from scdf.series.options import check_for_series
from scdf_api.context import BaseUrl, TheCaller, TheService
from scdf_api.problems import PROBLEM_RESPONSES
from scdf_service.service import Service
from scdf_service.subscriptions.definition import Definition
from scdf_service.subscriptions.document import SubscriptionDocument
from scdf_service.subscriptions.model import Subscription
from scdf_service.subscriptions.references import References
from scdf_service.subscriptions.store import draft
from scdf_service.workflows.preview import CALLER_SECONDS, Preview, preview
from scdf_service.workflows.timed_sources import Deadline, TimedSources

router = APIRouter(prefix="/subscriptions", tags=["Subscriptions"], responses=PROBLEM_RESPONSES)

_Limit = Annotated[int, Query(ge=1, le=100, description="How many pairs a preview shows.")]


class Change(BaseModel):
    """Null clears a field."""

    model_config = ConfigDict(extra="forbid", json_schema_extra={"examples": [{"paused": True}]})

    paused: bool | None = Field(None, description="While paused, announced items wait.")
    area: list[float] | dict[str, Any] | None = None
    filter: str | dict[str, Any] | None = None
    max_cloud_cover: float | None = None
    start: str | None = None
    poll_seconds: float | None = None
    lookback_days: float | None = None
    name: str | None = None
    reference: str | list[Any] | dict[str, Any] | None = None
    options: dict[str, Any] | None = Field(None, description="Merged with those that it has.")


class SubscriptionList(BaseModel):
    subscriptions: list[SubscriptionDocument] = Field(description="Oldest first.")


def _visible(subscription_id: str, service: TheService, caller: TheCaller) -> Subscription:
    subscription = service.subscriptions.get(subscription_id)
    if not caller.sees(subscription.owner):
        raise NotFound(f"There is no subscription {subscription_id!r}.")
    return subscription


_This = Annotated[Subscription, Depends(_visible)]


@router.post(
    "",
    status_code=201,
    response_description="The new subscription",
    responses={200: {"model": Preview, "description": "A dry run"}},
)
def subscribe(
    body: Definition,
    service: TheService,
    caller: TheCaller,
    base_url: BaseUrl,
    response: Response,
    dry_run: Annotated[bool, Query(description="Only preview it.")] = False,
    limit: _Limit = 20,
) -> SubscriptionDocument | Preview:
    """Keep an area aligned: each new item there gets a job, whether announced or polled for."""
    catalog = body.catalog or service.settings.unnamed_catalog
    subscription = draft(body.model_copy(update={"catalog": catalog}), caller.name)
    _vet(service, subscription)
    if dry_run:
        response.status_code = 200
        return preview(service, subscription, limit)
    service.subscriptions.add(subscription)
    response.headers["Location"] = f"{base_url}/subscriptions/{subscription.id}"
    return _shown(service, subscription, base_url)


@router.get("")
def list_subscriptions(
    service: TheService,
    caller: TheCaller,
    base_url: BaseUrl,
    owner: str | None = None,
    collection: Annotated[str | None, Query(description="The one for its results.")] = None,
) -> SubscriptionList:
    """Inline masks are left out."""
    shown = [
        _shown(service, each, base_url)
        for each in service.subscriptions.all()
        if caller.sees(each.owner)
        and owner in (None, each.owner)
        and collection in (None, each.definition.collection)
    ]
    return SubscriptionList(subscriptions=shown)


@router.get("/{subscription_id}")
def get_subscription(this: _This, service: TheService, base_url: BaseUrl) -> SubscriptionDocument:
    return _shown(service, this, base_url)


@router.get("/{subscription_id}/preview")
def preview_subscription(this: _This, service: TheService, limit: _Limit = 20) -> Preview:
    """Items that it wants, each with the reference that it gets. Nothing is recorded."""
    return preview(service, this, limit)


@router.patch("/{subscription_id}")
def change_subscription(
    this: _This, body: Change, service: TheService, base_url: BaseUrl
) -> SubscriptionDocument:
    """Pause, resume, or change which items are wanted and how they are aligned.

    After a new reference or new options, the items that have no aligned result are tried again.
    """
    fields = body.model_dump(exclude_unset=True, exclude={"paused"})
    try:
        service.subscriptions.change(this.id, body.paused, fields, partial(_vet, service))
    except ValidationError as error:
        raise RequestValidationError(error.errors()) from None
    return _shown(service, service.subscriptions.get(this.id), base_url)


@router.delete("/{subscription_id}", status_code=204)
def unsubscribe(this: _This, service: TheService) -> None:
    """Make no more jobs. Those already made, and their results, stay."""
    service.subscriptions.delete(this.id)


def _vet(service: Service, subscription: Subscription) -> None:
    """Refuse now what would otherwise fail for every item, unattended."""
    definition = subscription.definition
    service.guard.check_masks(definition.options)
    if definition.series:
        check_for_series(definition.options, has_reference=definition.reference.is_fixed)
    with TimedSources(service, Deadline(CALLER_SECONDS), impatient=True) as sources:
        for catalog in (subscription.catalog, subscription.reference_catalog):
            sources.store(catalog)  # raises unless the catalog is configured
        if definition.reference.is_fixed:
            with suppress(Unavailable):  # an outage is no reason to refuse
                try:
                    reference = References(subscription, sources, service.engine).fixed
                except BadInput as error:
                    raise BadInput(f"reference: {error}") from None
                if reference.coverage(definition.ground) == 0:
                    raise BadInput("The reference lies outside the area.")


def _shown(service: Service, subscription: Subscription, base_url: str) -> SubscriptionDocument:
    with service.engine.connect() as connection:
        return SubscriptionDocument.of(subscription, connection, base_url)
