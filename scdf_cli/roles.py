"""The commands that run the service: all of it, or one role."""

import signal
import socket
import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from scdf_cli.failures import exit_on_failure
from scdf_cli.stack.systems import require_posix

if TYPE_CHECKING:
    from scdf_service.settings import Settings

_Host = Annotated[
    str | None,
    typer.Option(help="Address to listen on.", show_default="127.0.0.1", metavar="ADDRESS"),
]
_Port = Annotated[
    int | None, typer.Option(help="0 picks a free one.", show_default="8000", metavar="N")
]
_DataDir = Annotated[
    Path | None,
    typer.Option(help="Holds jobs and results.", show_default="scdf-data", metavar="DIR"),
]
_Catalogs = Annotated[
    list[str] | None,
    typer.Option(
        "--catalog",
        metavar="NAME=URL",
        help="A source catalog. May be repeated; a job that names none uses the first.",
    ),
]
_Concurrency = Annotated[
    int | None, typer.Option(help="Jobs to run at once.", show_default="1", metavar="N")
]


@exit_on_failure()
def serve(
    port: _Port = None,
    data_dir: _DataDir = None,
    catalogs: _Catalogs = None,
    host: _Host = None,
    concurrency: _Concurrency = None,
) -> None:
    """Run the API, a broker, a worker and beat together, until Ctrl-C.

    \b
    Example:
    scdf serve --catalog mine=https://stac.example.com
    """
    require_posix()
    from scdf_cli.stack.supervisor import Stack

    settings = _settings(catalogs, host=host, port=port, data_dir=data_dir, concurrency=concurrency)
    for stop in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if stop != signal.SIGHUP or signal.getsignal(stop) != signal.SIG_IGN:  # mind `nohup`
            signal.signal(stop, signal.default_int_handler)
    with suppress(KeyboardInterrupt), Stack(settings) as stack:
        typer.echo(f"scdf is serving at {stack.url} with its data in {settings.data_dir}")
        typer.echo(f"Console: {stack.url}/  STAC: {stack.url}/stac  API: {stack.url}/docs")
        while True:
            time.sleep(0.25)
            stack.revive()


@exit_on_failure()
def api(
    port: _Port = None,
    data_dir: _DataDir = None,
    catalogs: _Catalogs = None,
    host: _Host = None,
    socket_fd: Annotated[int | None, typer.Option(hidden=True)] = None,
) -> None:
    """Run only the API, configured by SCDF_* variables.

    \b
    Example:
    SCDF_TOKENS=TOKEN scdf api --host 0.0.0.0
    """
    require_posix()
    from scdf_api.listener import listen, local_url
    from scdf_api.server import run_api
    from scdf_service.service import Service

    settings = _settings(catalogs, host=host, port=port, data_dir=data_dir)
    listener = listen(settings) if socket_fd is None else socket.socket(fileno=socket_fd)
    service = Service.open(settings)
    typer.echo(f"The scdf API is serving at {local_url(listener)}")
    with suppress(KeyboardInterrupt):
        run_api(service, listener)


@exit_on_failure()
def worker(
    data_dir: _DataDir = None,
    catalogs: _Catalogs = None,
    concurrency: _Concurrency = None,
    polls: Annotated[bool, typer.Option(hidden=True)] = False,
) -> None:
    """Run only a worker, configured by SCDF_* variables.

    \b
    Example:
    scdf worker --concurrency 8
    """
    require_posix()
    from scdf_cli.stack.poller import Poller
    from scdf_worker.celery_app import run_poller, run_worker

    settings = _settings(catalogs, data_dir=data_dir, concurrency=concurrency)
    if polls:
        return run_poller(settings)
    with Poller(settings) as poller:
        run_worker(settings, on_ready=poller.start)


@exit_on_failure()
def beat(data_dir: _DataDir = None) -> None:
    """Run only the clock that has workers poll for subscriptions. One is enough.

    \b
    Example:
    SCDF_BROKER_URL=redis://HOST scdf beat
    """
    require_posix()
    from scdf_worker.beat import run_beat

    with suppress(KeyboardInterrupt):
        run_beat(_settings(None, data_dir=data_dir))


def _settings(catalogs: list[str] | None, **flags: Any) -> "Settings":
    from scdf.errors import BadInput
    from scdf_service.logs import configure_logging
    from scdf_service.settings import Settings

    named = {}
    for entry in catalogs or ():
        name, _, url = (part.strip() for part in entry.partition("="))
        if not (name and url) or "/" in name:
            raise BadInput(f"--catalog takes NAME=URL, such as mine={entry}")
        named[name] = {"url": url}
    settings = Settings.load(catalogs=named or None, **flags)
    if named and settings.default_catalog is None:
        settings = Settings.load(catalogs=named, default_catalog=next(iter(named)), **flags)
    configure_logging(settings)
    return settings
