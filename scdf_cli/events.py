"""`scdf events`: the notices that a service was sent."""

from itertools import islice
from typing import Annotated, Any

from typer import Option

from scdf_cli.connection import LOCAL_SERVICE, Json, Token, Url, connected, print_answer
from scdf_cli.flags import EventStatus


def events(
    status: Annotated[list[EventStatus] | None, Option(help="Only these. May be repeated.")] = None,
    replay: Annotated[
        list[str] | None, Option(metavar="ID|failed", help="Act on an event, or all failed, again.")
    ] = None,
    limit: Annotated[int, Option(min=1, help="How many to list.")] = 20,
    url: Url = LOCAL_SERVICE,
    token: Token = None,
    as_json: Json = False,
) -> None:
    """List the newest notices that a service was sent, with what became of each, or replay some.

    \b
    Example:
    scdf events --status failed
    """
    with connected(url, token, as_json) as client:
        if replay == [EventStatus.FAILED]:
            replay = [event["id"] for event in client.events(status=EventStatus.FAILED, limit=1000)]
        if replay is None:
            found = list(
                islice(client.events(status=status or None, limit=min(limit, 1000)), limit)
            )
        else:
            found = [client.replay(event_id) for event_id in replay]
        print_answer(found, _event_lines, as_json)


def _event_lines(found: list[dict[str, Any]]) -> list[str]:
    lines = [f"{e['id']}  {e['status']:<7}  {e['reason'] or e['message']}" for e in found]
    return lines or ["No events."]
