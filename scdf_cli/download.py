"""`scdf download`: a job's result, as the folder that `scdf register` would have written."""

import json
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from scdf_cli.connection import LOCAL_SERVICE, Token, Url, connected
from scdf_cli.failures import sigterm_as_interrupt
from scdf_cli.job_display import follow, show_job
from scdf_cli.summary import in_words, summary_of


def download(
    job_id: Annotated[
        str, Argument(metavar="ID", help="A job or a series. It is waited for if need be.")
    ],
    output: Annotated[Path, Option("--output", "-o", metavar="DIR", help="Folder for the result.")],
    assets: Annotated[str, Option(metavar="A,B|all", help="The assets to fetch.")] = "all",
    url: Url = LOCAL_SERVICE,
    token: Token = None,
    as_json: Annotated[bool, Option("--json", help="Print the summary as JSON.")] = False,
) -> None:
    """Save a job's or a series' results, or the report that shows why there are none.

    \b
    Example:
    scdf download JOB_ID -o aligned --assets B04,report
    """
    with connected(url, token, as_json) as client, sigterm_as_interrupt():
        from scdf.errors import BadInput, PairDeclined, ServiceError
        from scdf.options import JobOptions
        from scdf_cli.declined import explained
        from scdf_client import Series

        keys = JobOptions.model_validate({"assets": assets}).assets
        try:
            job = follow(client, client.job(job_id))
        except ServiceError:
            job = client.job(job_id)
            if not (job.error and job.report_url):
                raise
            raise explained(
                PairDeclined(job.error["message"], client.report(job)), output
            ) from None
        try:
            if isinstance(job, Series):
                client.download_series(job.id, output, assets=keys)
                return show_job(client, job, as_json)
            item = client.download(client.result(job), output, assets=keys)
        except (ValueError, OSError) as error:
            cause = getattr(error, "strerror", None)
            raise BadInput(
                f"Cannot write into {output}: {cause}." if cause else str(error)
            ) from None
    summary = summary_of(item, output)
    typer.echo(json.dumps(summary, indent=2) if as_json else in_words(summary))
