"""The event routes."""

from dataclasses import replace
from itertools import islice
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Request
from pydantic import BaseModel, Field

from scdf.errors import BadInput
from scdf.redaction import redact
from scdf.sources.documents import parse_json_value
from scdf_api.access import claims_to_be_sns
from scdf_api.context import TheService
from scdf_api.paging import next_links
from scdf_api.problems import PROBLEM_RESPONSES
from scdf_service.errors import Forbidden, TooLarge
from scdf_service.events.envelopes import notices_in
from scdf_service.events.inbox import Event, EventStatus
from scdf_service.events.sns import is_sns_message
from scdf_service.jobs.document import Link

_MOST_NOTICES = 10_000
_SHOWN_CHARACTERS = 2000
_ANY_BODY = {
    "requestBody": {
        "required": True,
        "content": {
            "application/json": {
                "schema": {"type": "object"},
                "example": {"collection": "sentinel-2-l2a", "id": "ITEM_ID"},
            }
        },
    }
}


class EventPage(BaseModel):
    events: list[Event]
    links: list[Link] = Field(default=[], description="`next`, while there are more.")


async def _body(request: Request) -> bytes:
    return await request.body()


async def _sees_all(request: Request) -> None:
    caller = getattr(request.state, "caller", None)  # SNS sends no token
    if caller and caller.own_work_only:
        raise Forbidden("Events serve everyone's subscriptions, and this token is held to its own.")


router = APIRouter(
    prefix="/events",
    tags=["Events"],
    responses=PROBLEM_RESPONSES,
    dependencies=[Depends(_sees_all)],
)


@router.post("", status_code=202, openapi_extra=_ANY_BODY)
def post_event(
    body: Annotated[bytes, Depends(_body)], service: TheService, request: Request
) -> EventPage:
    """Announce new items: a STAC item or ItemCollection, a notice that points to one, or AWS's.

    Each notice in the body is stored as an event before this answers, even one that cannot be
    understood. A message from SNS must be signed, and its topic allowed.
    """
    message = _parsed(body)
    if claims_to_be_sns(request.scope, request.headers) or is_sns_message(message):
        message = request.app.state.sns.receive(message)
    notices = list(islice(notices_in(message), _MOST_NOTICES + 1))
    if len(notices) > _MOST_NOTICES:
        raise TooLarge(f"A request may hold {_MOST_NOTICES} notices at most.")
    return EventPage(events=[_shown(event) for event in service.events.add(notices)])


@router.get("")
def list_events(
    service: TheService,
    request: Request,
    status: Annotated[
        list[EventStatus], Query(default_factory=list, description="May be repeated.")
    ],
    limit: Annotated[int, Query(ge=1, le=1000)] = 50,
    before: Annotated[str | None, Query(description="Only events older than this one.")] = None,
) -> EventPage:
    """Events, newest first. Those that failed are kept, and the rest for a week."""
    events = service.events.page(status, limit + 1, before)
    links = next_links(request, [event.id for event in events], limit)
    return EventPage(events=[_shown(event) for event in events[:limit]], links=links)


@router.get("/{event_id}")
def get_event(event_id: str, service: TheService) -> Event:
    return _shown(service.events.get(event_id))


@router.post("/{event_id}/replay", status_code=202)
def replay_event(event_id: str, service: TheService) -> Event:
    """Read an event and act on it again, as if it had just arrived."""
    return _shown(service.events.replay(event_id))


def _parsed(body: bytes) -> Any:
    try:
        return parse_json_value(body, "The body")
    except BadInput:
        return body  # to be kept as it is, with the reason


def _shown(event: Event) -> Event:
    return replace(event, message=event.message and redact(event.message[:_SHOWN_CHARACTERS]))
