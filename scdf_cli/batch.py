"""The command that gives a running service a table of pairs."""

import json
import sys
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from scdf_cli.connection import LOCAL_SERVICE, Json, Token, Url, connected
from scdf_cli.failures import Failure, plain
from scdf_cli.job_display import failure_of, job_line
from scdf_cli.job_options import as_request, in_catalog, takes_job_options
from scdf_cli.progress import progress_display
from scdf_cli.remote import Priority

if TYPE_CHECKING:
    from scdf_client import ApiError, Client, Job


@takes_job_options
def batch(
    table: Annotated[Path, Argument(metavar="CSV", help="With the columns reference and moving.")],
    wait: Annotated[bool, Option("--wait", help="Follow the jobs until all have ended.")] = False,
    catalog: Annotated[str | None, Option(help="For rows that name no catalog.")] = None,
    reference_catalog: Annotated[str | None, Option(help="The references', if other.")] = None,
    collection: Annotated[str | None, Option(help="Collection for the results.")] = None,
    url: Url = LOCAL_SERVICE,
    token: Token = None,
    as_json: Json = False,
    priority: Priority = None,
    **options: Any,
) -> None:
    """Ask a service for every pair in a CSV file. Running it again repeats only what failed.

    \b
    Example:
    scdf batch pairs.csv --assets B04,B08 --wait
    """
    with connected(url, token, as_json) as client:
        from scdf_cli.pairs import read_pairs

        read = read_pairs(table)
        shared = {"collection": collection, "priority": priority, "options": as_request(options)}
        if read.ignored_columns:
            print(plain(f"Ignored columns: {', '.join(read.ignored_columns)}."), file=sys.stderr)
        outcomes = client.submit_batch(
            {
                "reference": in_catalog(pair.reference, reference_catalog),
                "moving": pair.moving,
                "catalog": pair.catalog or catalog,
                **shared,
            }
            for pair in read.pairs
        )
        if wait:
            outcomes = _finished(client, outcomes)
        _show(dict(zip((pair.line for pair in read.pairs), outcomes, strict=True)), as_json)
    statuses = [failure.exit_status for failure in map(_failure, outcomes) if failure]
    raise typer.Exit(min(statuses, default=0))


def _finished(client: "Client", outcomes: "list[Job | ApiError]") -> "list[Job | ApiError]":
    print("Waiting for the jobs. Ctrl-C leaves them running.", file=sys.stderr)
    ended: list[Job | ApiError] = []
    with progress_display() as progress:

        def show(job: "Job") -> None:
            done, total = len(ended), len(outcomes)
            progress(f"pair {done + 1} of {total}", (done + job.progress / 100) / total)

        for outcome in outcomes:
            ended.append(
                outcome
                if isinstance(outcome, Exception)
                else client.wait(outcome.id, on_update=show)
            )
    return ended


def _failure(outcome: "Job | ApiError") -> Failure | None:
    if isinstance(outcome, Exception):
        return Failure(outcome.code, str(outcome))
    return failure_of(outcome)


def _show(by_line: "dict[int, Job | ApiError]", as_json: bool) -> None:
    rows = []
    tally: Counter[str] = Counter()
    for line, outcome in by_line.items():
        job, failure = None if isinstance(outcome, Exception) else outcome, _failure(outcome)
        tally[job.status if job else "refused"] += 1
        rows.append({"line": line, "job": job and job.document, "error": failure and vars(failure)})
        if not as_json:
            cause = f"  {failure.message}" if failure else ""
            typer.echo(plain(f"line {line}: {job_line(job) if job else 'refused'}{cause}"))
    if as_json:
        typer.echo(json.dumps(rows, indent=2))
    print(", ".join(f"{count} {state}" for state, count in tally.items()) + ".", file=sys.stderr)
