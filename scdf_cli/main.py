"""The `scdf` command. Commands import what they need when they run, so that help is instant."""

import warnings
from collections.abc import Callable
from typing import Annotated

import typer

from scdf_cli import remote, remote_series, roles, subscriptions
from scdf_cli.align import align
from scdf_cli.apply import apply
from scdf_cli.batch import batch
from scdf_cli.delete import delete
from scdf_cli.demo.command import demo
from scdf_cli.download import download
from scdf_cli.events import events
from scdf_cli.gcps import gcps
from scdf_cli.register import register
from scdf_cli.retry import retry

app = typer.Typer(
    name="scdf",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # its tables cut the names of options short at 80 columns
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
_COMMANDS: tuple[Callable[..., None], ...] = (
    *(demo, align, register, apply, gcps),
    *(roles.serve, roles.api, roles.worker, roles.beat),
    *(remote.submit, batch, remote.jobs, download, remote.cancel, retry, delete),
    *(remote_series.submit_series, remote_series.series),
    *(subscriptions.subscribe, subscriptions.subscriptions, subscriptions.unsubscribe, events),
)
for command in _COMMANDS:
    app.command(short_help=(command.__doc__ or "").splitlines()[0])(command)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"scdf {version('scdf-stac')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Co-register optical satellite images: two of them, or a whole time series.

    \b
    Examples:
    scdf demo
    scdf align before.tif after.tif -o aligned
    scdf align scenes/ -o aligned
    scdf serve
    """


def main() -> None:
    # Such a raster gets an error of ours, unless tie points place it.
    warnings.filterwarnings("ignore", "Dataset has no geotransform")
    warnings.filterwarnings("ignore", "The given matrix is equal to Affine.identity")
    # Measures, open rings and the like do not change what a mask covers.
    warnings.filterwarnings("ignore", module=r"pyogrio(\.|$)")
    # The summary says so.
    warnings.filterwarnings("ignore", "The reference's images disagree")
    app(prog_name="scdf")
