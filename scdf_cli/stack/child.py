"""One of the stack's processes."""

import logging
import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence

from scdf.errors import ServiceError
from scdf_cli.stack import tether

log = logging.getLogger(__name__)

SCDF = (sys.executable, "-P", "-m", "scdf_cli")
_START_SECONDS = 120
_STOP_SECONDS = 10
_RESTART_SECONDS = 2


class Child:
    def __init__(
        self, name: str, command: Sequence[str], environment: dict[str, str], shared: Sequence[int]
    ) -> None:
        self._name = name
        self._command = [sys.executable, "-I", "-S", tether.__file__, str(os.getpid()), *command]
        self._environment = environment
        self._shared = shared
        self.start()

    def start(self) -> None:
        self._process = subprocess.Popen(
            self._command,
            env=self._environment,
            pass_fds=self._shared,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
        )
        self._began = time.monotonic()

    def must_come_up(self, is_up: Callable[[], bool]) -> None:
        while not is_up():
            if self._process.poll() is not None or self._age > _START_SECONDS:
                raise ServiceError(f"The {self._name} did not start. Its log says why.")
            time.sleep(0.05)

    def revive(self) -> None:
        if (status := self._process.poll()) is not None and self._age > _RESTART_SECONDS:
            log.warning("the %s ended with status %d: starting it again", self._name, status)
            self.start()

    def stop(self) -> None:
        self._process.terminate()
        try:
            self._process.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            pass
        finally:
            self._process.kill()
            self._process.wait()

    @property
    def _age(self) -> float:
        return time.monotonic() - self._began
