"""The `scdf` command in this process, which saves starting Python for each call."""

from typer.main import get_command
from typer.testing import CliRunner

from scdf_cli.main import app


def run_scdf(*arguments, **environment):
    return CliRunner().invoke(app, list(map(str, arguments)), env=environment)


def assert_parses(arguments):
    """The command and its flags exist, and their values are of the right kind. Nothing is run."""
    name, *rest = arguments
    get_command(app).commands[name].make_context(name, rest)
