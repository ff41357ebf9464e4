"""The demo's series: aligned in this process, or by the service."""

import csv
import shlex
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from typer import echo

import scdf
from scdf_cli.demo.series import Date
from scdf_cli.job_display import follow
from scdf_cli.progress import progress_display
from scdf_client import Client

SERIES_COLLECTION = "generated-series"
PATIENCE = 600


def align_here(dates: Sequence[Date], output: Path) -> None:
    command = shlex.join(["scdf", "align", str(dates[0].path.parent), "-o", str(output)])
    echo(f"\n6. Aligning a series of {len(dates)} dates, one of them overcast: {command}")
    with progress_display(time_left=True) as progress:
        scdf.align(dates[0].path.parent, output, progress=progress)
    _report_errors(dates, (output / "shifts.csv").read_text("utf-8"))
    echo(f"\nSee the series:           {(output / 'report.html').absolute().as_uri()}")


def align_in_service(dates: Sequence[Date], client: Client) -> None:
    echo(f"\n6. Submitting a series of {len(dates)} dates, one of them overcast.")
    series = client.submit_series(
        [f"{SERIES_COLLECTION}/{date.path.stem}" for date in dates],
        name="One generated summer",
        collection="aligned-series",
        force=True,
    )
    ended = follow(client, series, timeout=PATIENCE)
    echo(f"\nSee the series:           {ended.report_url}")


def _report_errors(dates: Sequence[Date], table: str) -> None:
    rows = {row["id"]: row for row in csv.DictReader(table.splitlines())}
    aligned = [date for date in dates if rows[date.path.stem]["verdict"] != "declined"]
    echo(f"\n{len(aligned)} of {len(dates)} dates were aligned.")
    for row in (row for row in rows.values() if row["verdict"] == "declined"):
        echo(f"{row['id']} was declined: {row['reason']}")
    truth = np.array([date.truth for date in aligned])
    found = [[float(rows[d.path.stem][axis]) for axis in ("east_m", "north_m")] for d in aligned]
    echo(f"Jitter, by the known distortions {'median':>22} {'largest':>20}")
    for label, error in (("before", truth), ("after", found - truth)):
        # With no reference, where the series lies as a whole is no error.
        lengths = np.linalg.norm(error - np.median(error, axis=0), axis=1)
        echo(error_row(label, [np.median(lengths), lengths.max()], dates[0].pixel))


def error_row(label: str, lengths: Iterable[float], pixel: float) -> str:
    cells = (f"{metres:.2f} m ({metres / pixel:.3f} px)" for metres in lengths)
    return f"  {label:<32} " + " ".join(f"{cell:>20}" for cell in cells)
