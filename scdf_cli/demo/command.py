"""The command. The work is in `tour`, which is slow to import."""

from pathlib import Path
from typing import Annotated

from typer import Option

from scdf_cli.failures import exit_on_failure, sigterm_as_interrupt
from scdf_cli.stack.systems import require_posix


@exit_on_failure()
def demo(
    output: Annotated[
        Path, Option("--output", "-o", metavar="DIR", help="Folder for the images and results.")
    ] = Path("scdf-demo"),
    size: Annotated[int, Option(min=256, max=8192, help="The pair's side in pixels.")] = 1024,
    serve: Annotated[
        bool, Option("--serve", help="Then keep the service running, to browse in the console.")
    ] = False,
    port: Annotated[
        int | None, Option(metavar="N", help="The port for --serve; 0 picks one. Default: 8000.")
    ] = None,
) -> None:
    """Align a generated pair through the API, broker and worker, and then a short series.

    Their distortions are known, so it prints the error before and after. It needs no network.

    \b
    Examples:
    scdf demo -o tour --size 512
    scdf demo --serve
    """
    require_posix()
    with sigterm_as_interrupt():
        from scdf_cli.demo.tour import run_tour

        run_tour(output, size, serve=serve, port=port)
