"""Log lines that carry the job's ID and no secret."""

import json
import logging
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime

from scdf.redaction import redact
from scdf_service.settings import Settings

_job_id: ContextVar[str | None] = ContextVar("job_id", default=None)
_OUR_LOGGERS = ("scdf", "scdf_service", "scdf_api", "scdf_worker", "scdf_cli", "uvicorn.access")


@contextmanager
def about_job(job_id: str) -> Iterator[None]:
    """Mark whatever is logged inside, by any library, with this job."""
    token = _job_id.set(job_id)
    try:
        yield
    finally:
        _job_id.reset(token)


def configure_logging(settings: Settings) -> None:
    """Send this process's log to standard error: as text on a terminal, as JSON elsewhere."""
    style = settings.log_format or ("text" if sys.stderr.isatty() else "json")
    handler = logging.StreamHandler()
    handler.setFormatter(LogFormatter(settings.secrets, as_json=style == "json"))
    level = logging.getLevelNamesMapping()[settings.log_level.upper()]
    # Libraries log whole URLs and headers at their lower levels.
    logging.basicConfig(handlers=[handler], level=max(level, logging.WARNING), force=True)
    logging.captureWarnings(True)
    for name in _OUR_LOGGERS:
        logging.getLogger(name).setLevel(level)


class LogFormatter(logging.Formatter):
    def __init__(self, secrets: Sequence[str], *, as_json: bool) -> None:
        super().__init__()
        self._secrets = sorted(secrets, key=len, reverse=True)
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        message = redact(super().format(record))
        for secret in self._secrets:
            message = message.replace(secret, "[redacted]")
        time = datetime.fromtimestamp(record.created, UTC)
        job = _job_id.get()
        if not self._as_json:
            subject = f"job {job}: " if job else ""
            return f"{time:%H:%M:%S} {record.levelname:<7} {subject}{_inert(message)}"
        return json.dumps(
            {
                "time": time.isoformat(timespec="milliseconds"),
                "level": record.levelname.lower(),
                "logger": record.name,
                "pid": record.process,
                **({"job_id": job} if job else {}),
                "message": message,
            }
        )


def _inert(text: str) -> str:
    """An item's ID or a server's answer must not pass for another entry, or steer a terminal."""
    escaped = re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda found: ascii(found[0])[1:-1], text)
    return escaped.replace("\n", "\n    ")
