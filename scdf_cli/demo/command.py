"""The command. The work is in `tour`, which is slow to import."""

from pathlib import Path
from typing import Annotated

from typer import Option

from scdf_cli.failures import exit_on_failure, sigterm_as_interrupt
from scdf_cli.stack.systems import require_posix


@exit_on_failure()
def demo(
    output: Annotated[
        Path, Option("--output", "-o", metavar="DIR", help="Folder for the pair and its result.")
    ] = Path("scdf-demo"),
    size: Annotated[int, Option(min=256, max=8192, help="The images' side in pixels.")] = 1024,
) -> None:
    """Put a generated pair with a known distortion through the API, broker and worker.

    \b
    Example:
    scdf demo -o tour --size 512
    """
    require_posix()
    with sigterm_as_interrupt():
        from scdf_cli.demo.tour import run_tour

        run_tour(output, size)
