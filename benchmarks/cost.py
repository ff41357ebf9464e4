"""The time and memory that a command takes."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass

from benchmarks.baselines import ONE_CORE

# A child inherits its parent's peak memory, so a small process in between does the measuring.
_MEASURE = (
    "import resource, subprocess, sys; "
    "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL); "
    "used = resource.getrusage(resource.RUSAGE_CHILDREN); "
    "print(used.ru_utime + used.ru_stime, used.ru_maxrss)"
)


@dataclass(frozen=True)
class Cost:
    cpu: float
    wall: float
    gigabytes: float


def cost_of(*command: object) -> Cost:
    start = time.perf_counter()
    measured = [sys.executable, "-c", _MEASURE, *map(str, command)]
    finished = subprocess.run(measured, env=os.environ | ONE_CORE, capture_output=True, text=True)
    if finished.returncode:
        raise RuntimeError(finished.stderr[-2000:])
    cpu, peak = map(float, finished.stdout.split())
    return Cost(
        cpu, time.perf_counter() - start, peak * (1 if sys.platform == "darwin" else 1024) / 1e9
    )
