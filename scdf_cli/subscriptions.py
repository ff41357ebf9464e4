"""The commands that keep an area aligned."""

from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any
from uuid import UUID

from typer import Argument, Option

from scdf_cli.connection import LOCAL_SERVICE, Json, Token, Url, connected, print_answer
from scdf_cli.flags import OutputGrid
from scdf_cli.job_options import as_option, as_request, read_geojson, takes_job_options
from scdf_cli.subscription_display import details, pairs, summaries

if TYPE_CHECKING:
    from scdf_client import Client

_Reference = Annotated[
    list[str] | None,
    Option(metavar="COLLECTION/ID", help="The item to align to. Repeat it for a mosaic."),
]
_ReferenceFilter = Annotated[str | None, Option(metavar="CQL2", help="Narrows that choice.")]
_ReferenceCatalog = Annotated[str | None, Option(help="The reference's, if it differs.")]


@takes_job_options
def subscribe(
    collections: Annotated[list[str], Argument(metavar="COLLECTION", help="What to watch.")],
    reference: _Reference = None,
    reference_from: Annotated[
        str | None,
        Option(metavar="COLLECTION", help="Or choose for each tile. Default: the first watched."),
    ] = None,
    reference_filter: _ReferenceFilter = None,
    area: Annotated[
        str | None, Option(metavar="W,S,E,N|FILE", help="Where to watch: a box, or GeoJSON.")
    ] = None,
    item_filter: Annotated[
        str | None, Option("--filter", metavar="CQL2", help="Items must pass this.")
    ] = None,
    max_cloud_cover: Annotated[float | None, Option(metavar="PERCENT")] = None,
    start: Annotated[
        str | None, Option(metavar="DATE", help="Also register what was acquired since.")
    ] = None,
    poll_seconds: Annotated[float, Option(help="Time between polls; 0 relies on events.")] = 900,
    lookback_days: Annotated[float, Option(help="How late an item may reach the catalog.")] = 14,
    catalog: Annotated[str | None, Option(help="One of the service's source catalogs.")] = None,
    reference_catalog: _ReferenceCatalog = None,
    collection: Annotated[str, Option(help="Collection for the results.")] = "coregistered",
    grid: Annotated[OutputGrid, Option(help="Grid of the warped rasters.")] = OutputGrid.REFERENCE,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Only show the pairs it would make.")
    ] = False,
    url: Url = LOCAL_SERVICE,
    token: Token = None,
    as_json: Json = False,
    name: Annotated[str | None, Option(help="What to call it.")] = None,
    series: Annotated[
        bool, Option("--series", help="Align the dates to each other, as `scdf align` does.")
    ] = False,
    **options: Any,
) -> None:
    """Have a service align every new item of some collections, from now on.

    \b
    Example:
    scdf subscribe sentinel-2-l2a --area 13,52.2,13.8,52.7 --max-cloud-cover 60
    """
    with connected(url, token, as_json) as client:
        chosen_from = reference_from or (None if reference else collections[0])
        request = {
            "name": name,
            "series": series,
            "catalog": catalog,
            "collections": collections,
            "area": area and _area(area),
            "filter": item_filter,
            "max_cloud_cover": max_cloud_cover,
            "start": start,
            "reference": _rule(reference, chosen_from, reference_filter, reference_catalog),
            "options": {**as_request(options), "grid": grid},
            "collection": collection,
            "poll_seconds": poll_seconds or None,
            "lookback_days": lookback_days,
        }
        if dry_run:
            return print_answer(client.preview(**request), pairs, as_json)
        print_answer(client.subscribe(**request), details, as_json)


def subscriptions(
    subscription_id: Annotated[
        str | None, Argument(metavar="[ID]", help="Only this one, by ID or name.")
    ] = None,
    paused: Annotated[
        bool | None, Option("--pause/--resume", help="Hold new items, or release them.")
    ] = None,
    preview: Annotated[bool, Option("--preview", help="Show the pairs that it makes.")] = False,
    url: Url = LOCAL_SERVICE,
    token: Token = None,
    as_json: Json = False,
    name: Annotated[str | None, Option(help="Rename it.")] = None,
    reference: _Reference = None,
    reference_from: Annotated[
        str | None, Option(metavar="COLLECTION", help="Or choose afresh for each tile.")
    ] = None,
    reference_filter: _ReferenceFilter = None,
    reference_catalog: _ReferenceCatalog = None,
    option: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUE", help="Change a job option; NAME= resets it. May be repeated."),
    ] = None,
) -> None:
    """List a service's subscriptions, or show, change, pause, resume or preview one.

    \b
    Example:
    scdf subscriptions SUBSCRIPTION_ID --pause
    """
    with connected(url, token, as_json) as client:
        from scdf.errors import BadInput

        rule = (reference, reference_from, reference_filter, reference_catalog)
        changes = {
            "paused": paused,
            "name": name,
            "reference": _rule(*rule) if any(rule) else None,
            "options": dict(map(as_option, option)) if option else None,
        }
        changes = {field: value for field, value in changes.items() if value is not None}
        if subscription_id is None:
            if preview or changes:
                raise BadInput("Give the ID of the subscription.")
            return print_answer(client.subscriptions(), summaries, as_json)
        subscription_id = _id_of(client, subscription_id)
        if changes:
            client.change_subscription(subscription_id, **changes)
        if preview:
            return print_answer(client.preview(subscription_id), pairs, as_json)
        print_answer(client.subscription(subscription_id), details, as_json)


def unsubscribe(
    subscription_id: Annotated[str, Argument(metavar="ID", help="Its ID or name.")],
    url: Url = LOCAL_SERVICE,
    token: Token = None,
) -> None:
    """Delete a subscription. Its jobs and results stay.

    \b
    Example:
    scdf unsubscribe SUBSCRIPTION_ID
    """
    with connected(url, token, as_json=False) as client:
        client.unsubscribe(_id_of(client, subscription_id))


def _area(given: str) -> Any:
    """A box goes as it is, for the service to check."""
    return given if set(given) <= set("0123456789+-., ") else read_geojson(given)


def _rule(
    items: list[str] | None, collection: str | None, narrowing: str | None, catalog: str | None
) -> dict[str, Any]:
    from scdf.errors import BadInput
    from scdf.sources import ItemRef

    if bool(items) == bool(collection):
        raise BadInput(f"Give --reference or --reference-from{', not both' if items else ''}.")
    parts = [{**vars(ItemRef.parse(item)), "catalog": catalog} for item in items or ()]
    first = parts[0] if parts else {"collection": collection, "catalog": catalog}
    return {**first, "filter": narrowing, "more": parts[1:]}


def _id_of(client: "Client", given: str) -> str:
    from scdf.errors import BadInput

    with suppress(ValueError):
        return str(UUID(given))
    named = [each["id"] for each in client.subscriptions() if each["name"] == given]
    if len(named) > 1:
        raise BadInput(f"Several have the name {given!r}. Give an ID: {', '.join(named)}.")
    return named[0] if named else given
