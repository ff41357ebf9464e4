"""The command that deletes results from a running service."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from scdf_cli.connection import LOCAL_SERVICE, Json, Token, Url, connected, print_answer

if TYPE_CHECKING:
    from scdf_client import Client


def delete(
    results: Annotated[
        list[str] | None,
        Argument(metavar="[RESULT]...", help="COLLECTION/ITEM, or the ID of a job or a series."),
    ] = None,
    collection: Annotated[
        str | None, Option(metavar="NAME", help="Delete this collection, with all its results.")
    ] = None,
    yes: Annotated[bool, Option("--yes", "-y", help="Do not ask, even on a terminal.")] = False,
    url: Url = LOCAL_SERVICE,
    token: Token = None,
    as_json: Json = False,
) -> None:
    """Delete results, or a whole collection, with their files.

    \b
    Examples:
    scdf delete JOB_ID
    scdf delete --collection trial
    """
    with connected(url, token, as_json) as client:
        from scdf.errors import BadInput

        if bool(results) == (collection is not None):
            raise BadInput("Name either results, as COLLECTION/ITEM or by job, or a --collection.")
        if collection is not None:
            if not yes and sys.stdin.isatty():
                typer.confirm(f"Delete every result in {collection}?", abort=True, err=True)
            client.delete_collection(collection)
            deleted = [collection]
        else:
            # All are looked up first, so that a mistyped name leaves nothing half done.
            found = (each for name in results or () for each in _results_of(client, name))
            for result in (deleted := list(dict.fromkeys(found))):
                client.delete_result(result)
    print_answer({"deleted": deleted}, lambda _: (f"Deleted {name}" for name in deleted), as_json)


def _results_of(client: "Client", name: str) -> list[str]:
    from scdf.errors import BadInput
    from scdf_client import Series

    if "/" in name:
        item = client.result(name)
        return [f"{item.collection_id}/{item.id}"]
    job = client.job(name)
    if not isinstance(job, Series):
        ids = [client.result(job).id]
    elif not (ids := [row["item_id"] for row in client.series_dates(job.id) if row["item_id"]]):
        raise BadInput(f"{job.id} has no results to delete.")
    return [f"{job.document['request']['collection']}/{item_id}" for item_id in ids]
