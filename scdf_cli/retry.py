"""The command that asks a running service again for jobs that failed."""

from typing import Annotated

from typer import Argument, Option

from scdf_cli.connection import LOCAL_SERVICE, Json, Token, Url, connected, print_answer
from scdf_cli.job_display import job_line
from scdf_cli.remote import Collection, ErrorCode, Owner, Priority, Subscription


def retry(
    job_ids: Annotated[list[str] | None, Argument(metavar="[JOB]...")] = None,
    failed: Annotated[bool, Option("--failed", help="Every failed job.")] = False,
    subscription: Subscription = None,
    owner: Owner = None,
    collection: Collection = None,
    error_code: ErrorCode = None,
    priority: Priority = None,
    url: Url = LOCAL_SERVICE,
    token: Token = None,
    as_json: Json = False,
) -> None:
    """Run again the jobs or series named, or every failed job that matches.

    \b
    Examples:
    scdf retry JOB_ID
    scdf retry --subscription SUBSCRIPTION_ID --error-code unavailable
    """
    filters = {
        "subscription": subscription,
        "owner": owner,
        "collection": collection,
        "error_code": error_code,
    }
    with connected(url, token, as_json) as client:
        from scdf.errors import BadInput

        if bool(job_ids) == (failed or any(value is not None for value in filters.values())):
            raise BadInput("Give either the IDs of jobs, or --failed or a filter such as --owner.")
        if job_ids:
            # All are looked up first, so that a mistyped ID leaves nothing half done.
            named = [client.job(job_id) for job_id in job_ids]
            jobs = [client.retry(job.id, priority=priority) for job in named]
            print_answer([job.document for job in jobs], lambda _: map(job_line, jobs), as_json)
        else:
            retried = client.retry_failed(**filters, priority=priority)
            print_answer(retried, lambda ids: [f"Retried {len(ids)} failed job(s)."], as_json)
