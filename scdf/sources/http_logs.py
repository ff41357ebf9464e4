"""Keeps signed URLs out of the HTTP libraries' logs, while a request of ours is under way."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from scdf.redaction import RedactingFilter

# httpx logs every URL at INFO, and httpcore every redirect at DEBUG.
_LOGGERS = ("httpx", "httpcore.http11")
_FILTER, _LOCK = RedactingFilter(), threading.Lock()
_users: set[object] = set()


@contextmanager
def redacted_logs() -> Iterator[None]:
    """The loggers belong to the whole process, so the last user leaves them as they were."""
    user = object()
    with _LOCK:
        _users.add(user)
        for name in _LOGGERS:
            logging.getLogger(name).addFilter(_FILTER)
    try:
        yield
    finally:
        with _LOCK:
            _users.discard(user)
            for name in () if _users else _LOGGERS:
                logging.getLogger(name).removeFilter(_FILTER)
