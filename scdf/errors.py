"""The ways a job fails on purpose. Each message is meant for the user as it stands."""

from typing import Literal

from scdf.redaction import redact

__all__ = [
    "AccessDenied",
    "BadInput",
    "NoRanges",
    "NotFound",
    "PairDeclined",
    "Refused",
    "ServiceError",
    "Unavailable",
]

AtFault = Literal["reference", "moving", "both"]


class ServiceError(Exception):
    """Base of every error that is raised on purpose. Its `message` holds no secret.

    Attributes:
        code: A stable word for the cause, as `--json` and the HTTP API give it.
    """

    code = "failed"

    def __init__(self, message: str, *, code: str | None = None) -> None:
        super().__init__(redact(message))
        if code is not None:
            self.code = code


class BadInput(ServiceError):
    """The input is at fault, so another attempt would fail the same way."""

    code = "bad_input"


class NotFound(BadInput):
    """An item, a file or a record does not exist."""

    code = "not_found"


class AccessDenied(BadInput):
    """A catalog or a bucket wants credentials that were not given, or refuses those that were."""

    code = "access_denied"


class Refused(BadInput):
    """The service's guard does not allow the address or the format."""

    code = "refused"


class NoRanges(BadInput):
    """A server sends only whole files, so a raster cannot be streamed from it."""

    code = "no_ranges"


class Unavailable(ServiceError):
    """Something that the job depends on failed in a way that may pass."""

    code = "unavailable"


class PairDeclined(ServiceError):
    """The pair was read, but the measurements support no correction. `message` says why.

    Attributes:
        report: A web page that shows both images and the evidence.
        at_fault: The side that is cloudy or blank: `reference`, `moving`, `both`, or None.
    """

    code = "declined"

    def __init__(
        self, message: str, report: bytes | None = None, at_fault: AtFault | None = None
    ) -> None:
        super().__init__(message)
        self.report = report
        self.at_fault = at_fault
