"""The time, memory and traffic that a command takes."""

import hashlib
import os
import shutil
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from benchmarks.baselines import ONE_CORE
from benchmarks.far_storage import Storage

COMPACT = ("--assets", "none", "--field", "compact")

# A child inherits its parent's peak memory, so a small process in between does the measuring.
_MEASURE = (
    "import resource, subprocess, sys, time; start = time.perf_counter(); "
    "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL); "
    "used = resource.getrusage(resource.RUSAGE_CHILDREN); "
    "print(used.ru_utime + used.ru_stime, time.perf_counter() - start, used.ru_maxrss)"
)

# Given a folder to make, says what to run.
Command = Callable[[Path], Sequence[object]]


@dataclass(frozen=True)
class Cost:
    """`digests` are of the files written, by name."""

    cpu: float
    wall: float
    gigabytes: float
    requests: int
    megabytes_read: float
    megabytes_written: float
    digests: Mapping[str, str]


def register(pair: Callable[[], Sequence[object]], *options: str) -> Command:
    command = (sys.executable, "-m", "scdf_cli", "register")
    return lambda output: (*command, *pair(), "-o", output, *options)


def cost_of(command: Command, output: Path, storage: Storage) -> Cost:
    shutil.rmtree(output, ignore_errors=True)
    storage.served.clear()
    measured = [sys.executable, "-c", _MEASURE, *map(str, command(output))]
    finished = subprocess.run(measured, env=_environment(), capture_output=True, text=True)
    if finished.returncode:
        raise RuntimeError(finished.stderr[-2000:])
    cpu, wall, peak = map(float, finished.stdout.split())
    files = sorted(output.glob("*"))
    return Cost(
        cpu,
        wall,
        peak * (1 if sys.platform == "darwin" else 1024) / 1e9,
        len(storage.served),
        sum(storage.served) / 1e6,
        sum(file.stat().st_size for file in files) / 1e6,
        {file.name: hashlib.sha256(file.read_bytes()).hexdigest() for file in files},
    )


def median_cost(costs: Sequence[Cost]) -> Cost:
    figures = (name for name in vars(costs[0]) if name != "digests")
    medians = {name: median(getattr(cost, name) for cost in costs) for name in figures}
    return Cost(**medians, digests=costs[0].digests)


def warm_up() -> None:
    """Compile and load the code, which an installed package has done before it is run."""
    imports = "import scdf.pipeline, scdf.settings, scdf_cli.main, scdf.sources.http"
    subprocess.run([sys.executable, "-c", imports], env=_environment(), check=True)


def _environment() -> dict[str, str]:
    return os.environ | ONE_CORE | {"PYTHONDONTWRITEBYTECODE": "", "SCDF_BUILTIN_CATALOGS": "false"}
