"""The service's own ways of refusing a request, beside those of the library."""

import logging

from scdf.errors import BadInput, PairDeclined, ServiceError, Unavailable

__all__ = ["BadInput", "PairDeclined", "ServiceError", "Unavailable", "as_service_error"]

log = logging.getLogger(__name__)


class Forbidden(BadInput):
    """The sender could not be believed."""

    code = "forbidden"


class Conflict(BadInput):
    """The record is not in a state that allows it."""

    code = "conflict"


class TooLarge(BadInput):
    code = "too_large"


class BadRange(BadInput):
    """The bytes asked for lie outside the file."""

    code = "bad_range"


class NoReference(BadInput):
    """No item of the reference collection covers an acquisition."""

    code = "no_reference"


class DiskFull(Unavailable):
    code = "disk_full"


class QueueFull(Unavailable):
    code = "queue_full"


class QuotaExceeded(QueueFull):
    code = "quota_exceeded"


# Why a job may fail through no fault of its own, so that a subscription orders it again.
OUTAGE_CODES = (Unavailable.code, DiskFull.code)


def as_service_error(error: Exception) -> ServiceError:
    """What to record for a fault in unattended work. An unforeseen one is logged in full."""
    if isinstance(error, ServiceError):
        return error
    log.error("an unforeseen fault", exc_info=error)
    message = f"The service met a {type(error).__name__}. Its log has the details."
    return ServiceError(message, code="internal")
