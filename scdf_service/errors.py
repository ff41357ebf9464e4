"""The ways a job fails on purpose. Each message is meant for the user as it stands."""

import logging

from scdf_service.redaction import redact

__all__ = ["BadInput", "PairDeclined", "ServiceError", "Unavailable", "as_service_error"]

log = logging.getLogger(__name__)


class ServiceError(Exception):
    """A failure with a stable `code` and a message that holds no secret."""

    code = "failed"

    def __init__(self, message: str, *, code: str | None = None) -> None:
        super().__init__(redact(message))
        if code is not None:
            self.code = code


class BadInput(ServiceError):
    """The input is at fault, so another attempt would fail the same way.

    Narrower codes: `not_found`, `access_denied`, and `refused` for what the guard turns away.
    """

    code = "bad_input"


class Unavailable(ServiceError):
    """Something that the job depends on failed in a way that may pass."""

    code = "unavailable"


class PairDeclined(ServiceError):
    """The pair was read, but the measurements support no correction. `report` is a web page."""

    code = "declined"

    def __init__(self, message: str, report: bytes | None = None) -> None:
        super().__init__(message)
        self.report = report


def as_service_error(error: Exception) -> ServiceError:
    """What to record for a fault in unattended work. An unforeseen one is logged in full."""
    if isinstance(error, ServiceError):
        return error
    log.error("an unforeseen fault", exc_info=error)
    message = f"The service met a {type(error).__name__}. Its log has the details."
    return ServiceError(message, code="internal")
