"""The commands that give a running service a series, and follow it."""

from collections.abc import Iterator, Mapping
from itertools import islice
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from scdf_cli.connection import LOCAL_SERVICE, Json, Token, Url, connected, print_answer
from scdf_cli.flags import Extent, OutputGrid, Resampling, Status
from scdf_cli.job_display import date_line, follow, job_line, show_job
from scdf_cli.job_options import as_request, in_catalog, takes_job_options
from scdf_cli.remote import Collection, Owner, Priority

if TYPE_CHECKING:
    from scdf_client import Client, Job

_Wait = Annotated[bool, Option("--wait", help="Follow the series, and exit as it ends.")]


@takes_job_options
def submit_series(
    images: Annotated[
        list[str] | None, Argument(metavar="[IMAGE]...", help="Items: ID or COLLECTION/ID.")
    ] = None,
    search: Annotated[
        list[str] | None, Option(metavar="COLLECTION", help="Find the items. May be repeated.")
    ] = None,
    start: Annotated[str | None, Option(metavar="DATE", help="The search's first date.")] = None,
    end: Annotated[str | None, Option(metavar="DATE", help="Its last.")] = None,
    max_cloud_cover: Annotated[float | None, Option(help="Its most cloud, in per cent.")] = None,
    reference: Annotated[
        list[str] | None, Option(metavar="IMAGE", help="Held fixed. Repeat it for a mosaic.")
    ] = None,
    wait: _Wait = False,
    catalog: Annotated[str | None, Option(help="One of the service's source catalogs.")] = None,
    reference_catalog: Annotated[str | None, Option(help="The reference's, if it differs.")] = None,
    collection: Annotated[str | None, Option(help="Collection for the results.")] = None,
    name: Annotated[str | None, Option(help="A name for the series.")] = None,
    force: Annotated[bool, Option("--force", help="Align every date anew.")] = False,
    dry_run: Annotated[bool, Option("--dry-run", help="Only list the dates and cost.")] = False,
    webhook: Annotated[str | None, Option(help="A URL to call when the series ends.")] = None,
    priority: Priority = None,
    grid: Annotated[
        OutputGrid | None, Option(help="Each date's own grid, or one for all, the default.")
    ] = None,
    resampling: Annotated[Resampling, Option(help="As for scdf align.")] = Resampling.AUTO,
    extent: Annotated[Extent, Option(help="As for scdf align.")] = Extent.FULL,
    url: Url = LOCAL_SERVICE,
    token: Token = None,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Ask a service to align a time series, as `scdf align` does in one process.

    \b
    Example:
    scdf submit-series --search sentinel-2-l2a --bbox 13.3,52.4,13.5,52.6 --start 2024 --wait
    """
    with connected(url, token, as_json) as client:
        own = {"resampling": resampling, "extent": extent, **({"grid": grid} if grid else {})}
        request = {
            "search": search or None,
            "start": start,
            "end": end,
            "max_cloud_cover": max_cloud_cover,
            "reference": [in_catalog(each, reference_catalog) for each in reference or ()] or None,
            "catalog": catalog,
            "options": as_request(options) | own,
            "collection": collection,
            "name": name,
            "force": force,
            "webhook": webhook,
            "priority": priority,
        }
        if dry_run:
            return print_answer(client.dry_run_series(images or None, **request), _plan, as_json)
        _show(client, client.submit_series(images or None, **request), wait, as_json)


def series(
    series_id: Annotated[str | None, Argument(metavar="[ID]", help="Show only this one.")] = None,
    wait: _Wait = False,
    status: Annotated[list[Status] | None, Option(help="Only these. May be repeated.")] = None,
    owner: Owner = None,
    collection: Collection = None,
    limit: Annotated[int, Option(min=1, help="How many to list.")] = 20,
    url: Url = LOCAL_SERVICE,
    token: Token = None,
    as_json: Json = False,
) -> None:
    """List a service's newest series, or show one with its dates' shifts.

    \b
    Example:
    scdf series SERIES_ID --wait
    """
    if wait and series_id is None:
        raise typer.BadParameter("--wait needs the ID of a series.")
    with connected(url, token, as_json) as client:
        if series_id is not None:
            return _show(client, client.series(series_id), wait, as_json)
        filters = {"status": status or None, "owner": owner, "collection": collection}
        found = list(islice(client.list_series(**filters, limit=min(limit, 1000)), limit))
        lines = [job_line(each) for each in found] or ["No series."]
        print_answer([each.document for each in found], lambda _: lines, as_json)


def _show(client: "Client", series: "Job", wait: bool, as_json: bool) -> None:
    if wait:
        typer.echo(f"Waiting for {series.id}. Ctrl-C leaves it running.", err=True)
        series = follow(client, series)
    show_job(client, series, as_json)


def _plan(answer: Mapping[str, Any]) -> Iterator[str]:
    yield from map(date_line, answer["dates"])
    cost = answer["cost"]
    size = "" if cost["bytes_to_read"] is None else f", about {cost['bytes_to_read'] / 1e6:,.0f} MB"
    yield f"To align: {cost['dates']} date(s), up to {cost['most_estimates']} estimates{size}."
    if existing := answer["existing"]:
        yield f"{existing['id']} has this work already, and is {existing['status']}."
