"""The demo, step by step, using only what any client of the service could."""

import os
import shlex
import time
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pystac
import pystac_client
import rasterio
from starlette.staticfiles import StaticFiles
from typer import echo

from scdf_cli.demo.catalog import pictured_item, serving, write_collections
from scdf_cli.demo.series import write_series
from scdf_cli.demo.series_tour import (
    PATIENCE,
    SERIES_COLLECTION,
    align_here,
    align_in_service,
    error_row,
)
from scdf_cli.job_display import follow
from scdf_cli.stack.supervisor import Stack
from scdf_client import Client
from scdf_core.synthetic import SyntheticPair, write_pair
from scdf_service.folders import writable_folder
from scdf_service.logs import configure_logging
from scdf_service.settings import Settings
from scdf_stac import CoregistrationExtension

_COLLECTION = "generated"
_DATES = (datetime(2024, 6, 1, 10, tzinfo=UTC), datetime(2024, 7, 1, 10, tzinfo=UTC))


def run_tour(folder: Path, size: int, *, serve: bool = False, port: int | None = None) -> None:
    _leave_real_settings_aside()
    sources, data_dir = writable_folder(folder / "sources"), folder / "service"

    echo(f"1. Generating a {size} x {size} px landscape, and a copy with a known distortion.")
    echo("   Every image is generated: none is real imagery.")
    pair = write_pair(sources, size=size)
    dates = write_series(sources / "series")
    both = zip((pair.reference, pair.moving), _DATES, strict=True)
    items = {_COLLECTION: [pictured_item(*dated, {"eo:cloud_cover": 0}) for dated in both]}
    items[SERIES_COLLECTION] = [pictured_item(d.path, d.time, d.properties) for d in dates]
    write_collections(sources, items)
    with serving(StaticFiles(directory=sources)) as root:
        catalog = f"{root}/catalog.json"
        echo(f"2. Serving them as a STAC catalog of COGs at {catalog}")
        settings = Settings.load(
            data_dir=data_dir,
            port=port if serve else 0,
            catalogs={"demo": catalog},
            builtin_catalogs=False,
            log_level="warning",
            log_format="text",
            max_attempts=1,
        )
        configure_logging(settings)
        echo("3. Starting the API, a Valkey broker and a Celery worker.")
        with Stack(settings) as stack, Client(stack.url) as client:
            _report_files(_align_pair(pair, client, stack.url), data_dir, f"{stack.url}/assets/")
            if serve:
                align_in_service(dates, client)
                return _keep_serving(stack)
    align_here(dates, folder / "series")
    echo(f"Browse both in a console: scdf demo --serve -o {shlex.quote(str(folder))}")


def _align_pair(pair: SyntheticPair, client: Client, url: str) -> pystac.Item:
    ids = [f"{_COLLECTION}/{path.stem}" for path in (pair.reference, pair.moving)]
    echo(f"4. Submitting the job: align {ids[1]} to {ids[0]}")
    job = client.submit(ids[0], ids[1], force=True, options={"resampling": "auto"})
    job = follow(client, job, timeout=PATIENCE)
    echo(f"5. Searching {url}/stac, and reading the displacement by its href.")
    (item,) = pystac_client.Client.open(f"{url}/stac").search(ids=[client.result(job).id]).items()
    _report_errors(pair, item)
    return item


def _keep_serving(stack: Stack) -> None:
    with suppress(KeyboardInterrupt):
        echo(f"\nscdf is serving at {stack.url} until Ctrl-C. Console: {stack.url}/")
        while True:
            time.sleep(0.25)
            stack.revive()


def _leave_real_settings_aside() -> None:
    """The demo must not write to a real deployment, nor call loopback through a proxy."""
    for name in list(os.environ):
        if (name.startswith("SCDF_") and name != "SCDF_TRACEBACK") or name.lower().endswith(
            "_proxy"
        ):
            del os.environ[name]


def _report_errors(pair: SyntheticPair, item: pystac.Item) -> None:
    href = item.assets["displacement"].href
    with rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR"), rasterio.open(href) as dataset:
        field, pixel = dataset.read(), dataset.res[0]
    covered = np.isfinite(field[0])
    coreg = CoregistrationExtension.ext(item)
    echo(
        f"\nVerdict: {coreg.verdict}, with {coreg.supported_fraction:.0%} of the overlap supported"
    )
    if coreg.remaining_offset is not None:
        echo(f"The warped image is a median {coreg.remaining_offset:.2f} m from the reference.")
    echo(f"Error against the known distortion {'median':>20} {'90th percentile':>20}")
    for label, error in (("before", pair.truth), ("after", field - pair.truth)):
        lengths = np.percentile(np.hypot(*error)[covered], [50, 90])
        echo(error_row(label, lengths, pixel))


def _report_files(item: pystac.Item, data_dir: Path, assets_url: str) -> None:
    paths = {
        key: data_dir / "assets" / asset.href.removeprefix(assets_url)
        for key, asset in item.assets.items()
    }
    echo(f"\nThe results are in {paths['displacement'].parent}")
    for key, path in paths.items():
        echo(f"  {path.name:<22} {item.assets[key].title or key}")
    echo(f"\nSee that it worked:       {paths['report'].absolute().as_uri()}")
