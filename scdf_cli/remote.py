"""The commands that give a running service jobs."""

import json
from itertools import islice
from typing import Annotated, Any

import typer
from typer import Argument, Option

from scdf_cli.connection import LOCAL_SERVICE, Json, Token, Url, connected
from scdf_cli.flags import Status
from scdf_cli.job_display import follow, job_line, show_job
from scdf_cli.job_options import as_request, in_catalog, takes_job_options

Priority = Annotated[
    int | None, Option(min=-100, max=100, help="Of the jobs that wait, the highest runs first.")
]
Subscription = Annotated[str | None, Option(metavar="ID", help="Only this subscription's jobs.")]
Owner = Annotated[str | None, Option(metavar="NAME", help="Only this named token's.")]
Collection = Annotated[str | None, Option(help="Only those for this output collection.")]
ErrorCode = Annotated[str | None, Option(help="Only jobs with this error, such as unavailable.")]


@takes_job_options
def submit(
    reference: Annotated[
        str, Argument(metavar="REFERENCE", help="The item to align to: ID or COLLECTION/ID.")
    ],
    moving: Annotated[
        str, Argument(metavar="MOVING", help="The item to correct, given in the same way.")
    ],
    wait: Annotated[bool, Option("--wait", help="Follow the job, and exit as it ends.")] = False,
    catalog: Annotated[str | None, Option(help="One of the service's source catalogs.")] = None,
    reference_catalog: Annotated[str | None, Option(help="The reference's, if it differs.")] = None,
    collection: Annotated[str | None, Option(help="Collection for the result.")] = None,
    force: Annotated[bool, Option("--force", help="Run it even if it has been done.")] = False,
    dry_run: Annotated[bool, Option("--dry-run", help="Only check the two items.")] = False,
    webhook: Annotated[str | None, Option(help="A URL to call when the job ends.")] = None,
    url: Url = LOCAL_SERVICE,
    token: Token = None,
    as_json: Json = False,
    priority: Priority = None,
    more_references: Annotated[
        list[str] | None,
        Option("--reference", metavar="ITEM", help="Another tile of REFERENCE. May be repeated."),
    ] = None,
    **options: Any,
) -> None:
    """Ask a service to align MOVING to REFERENCE, and print the job.

    \b
    Example:
    scdf submit sentinel-2-l2a/ID1 sentinel-2-l2a/ID2 --assets B04,B08 --wait
    """
    with connected(url, token, as_json) as client:
        tiles = [
            in_catalog(each, reference_catalog) for each in (reference, *(more_references or ()))
        ]
        sides = tiles if more_references else tiles[0], moving
        fields = {"catalog": catalog, "collection": collection, "force": force, "webhook": webhook}
        request: dict[str, Any] = {**fields, "priority": priority, "options": as_request(options)}
        if dry_run:
            checked = client.dry_run(*sides, **request)
            typer.echo(
                json.dumps(checked, indent=2) if as_json else "Both items exist, and they overlap."
            )
            return
        job = client.submit(*sides, **request)
        if wait:
            typer.echo(f"Waiting for job {job.id}. Ctrl-C leaves it running.", err=True)
            job = follow(client, job)
        show_job(client, job, as_json)


def jobs(
    job_id: Annotated[str | None, Argument(metavar="[ID]", help="Show only this job.")] = None,
    status: Annotated[list[Status] | None, Option(help="Only these. May be repeated.")] = None,
    limit: Annotated[int, Option(min=1, help="How many to list.")] = 20,
    url: Url = LOCAL_SERVICE,
    token: Token = None,
    as_json: Json = False,
    subscription: Subscription = None,
    owner: Owner = None,
    collection: Collection = None,
    error_code: ErrorCode = None,
    series: Annotated[str | None, Option(metavar="ID", help="Only this series' steps.")] = None,
) -> None:
    """List a service's newest jobs, or show one with its result.

    \b
    Example:
    scdf jobs --status failed
    """
    with connected(url, token, as_json) as client:
        if job_id is not None:
            return show_job(client, client.job(job_id), as_json)
        matching = client.jobs(
            status=status or None,
            subscription=subscription,
            owner=owner,
            collection=collection,
            error_code=error_code,
            series=series,
            limit=min(limit, 1000),
        )
        found = list(islice(matching, limit))
        if as_json:
            typer.echo(json.dumps([job.document for job in found], indent=2))
        else:
            typer.echo("\n".join(map(job_line, found)) or "No jobs.")


def cancel(
    job_id: Annotated[str, Argument(metavar="ID")],
    url: Url = LOCAL_SERVICE,
    token: Token = None,
    as_json: Json = False,
) -> None:
    """Stop a waiting or running job or series. It publishes nothing more.

    \b
    Example:
    scdf cancel JOB_ID
    """
    with connected(url, token, as_json) as client:
        show_job(client, client.cancel(job_id), as_json)
