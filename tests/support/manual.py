"""The manual's code blocks, ready to run."""

import os
import re
import subprocess
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = ["README.md", *sorted(f"docs/{page.name}" for page in (ROOT / "docs").glob("*.md"))]
_PROGRAMS = ("scdf", "curl", "gdalwarp", "make", "docker", "aws", "pip", "python", "cat", "openssl")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S)


def commands(script, **variables):
    """The words of each command as the shell expands them. No program is run."""
    stubs = [f'{name}() {{ printf "%s\\t" {name} "$@"; echo; }}' for name in _PROGRAMS]
    script = "\n".join([*stubs, script.replace(".venv/bin/", "")])
    printed = subprocess.check_output(
        ["/bin/sh", "-ec", script], env={"PATH": os.devnull, **variables}, text=True
    )
    return [line.split("\t")[:-1] for line in printed.splitlines()]
