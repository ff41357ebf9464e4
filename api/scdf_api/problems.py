"""Every way a request fails, as an RFC 9457 problem document."""

import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

import sqlalchemy as sa
from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel, Field, ValidationError
from starlette.exceptions import HTTPException
from starlette.types import Scope

from scdf.errors import NotFound, ServiceError, Unavailable
from scdf.redaction import redact
from scdf_service.disks import ran_out_of_room
from scdf_service.errors import BadRange, Conflict, DiskFull, Forbidden, QueueFull, TooLarge

log = logging.getLogger(__name__)

MEDIA_TYPE = "application/problem+json"
# The first class that fits decides.
_STATUS_OF_ERROR = {
    Forbidden: 403,
    NotFound: 404,
    Conflict: 409,
    TooLarge: 413,
    BadRange: 416,
    QueueFull: 429,
    Unavailable: 503,
    ServiceError: 422,
}


class Problem(BaseModel):
    type: str = "about:blank"
    title: str
    status: int
    detail: str
    code: str = Field(description="A stable word for programs, such as `bad_input`.")

    @classmethod
    def of(cls, status: int, detail: str, code: str | None = None) -> "Problem":
        title = HTTPStatus(status).phrase
        code = code or title.lower().replace(" ", "_")
        return cls(title=title, status=status, detail=redact(detail), code=code)

    @classmethod
    def of_error(cls, error: Exception) -> "Problem":
        match error:
            case ServiceError():
                status = next(s for kind, s in _STATUS_OF_ERROR.items() if isinstance(error, kind))
                return cls.of(status, str(error), error.code)
            case RequestValidationError() | ValidationError():
                return cls.of(422, "; ".join(map(_fault, error.errors()[:5])), "bad_input")
            case HTTPException():
                return cls.of(error.status_code, str(error.detail))
            case sa.exc.OperationalError() if ran_out_of_room(error):
                return cls.of_error(DiskFull("The database's disk is full: make room on it."))
            case sa.exc.OperationalError() | sa.exc.TimeoutError():
                log.warning("the database failed: %s", error)
                return cls.of(503, "The database is not answering: try again.", "unavailable")
        return cls.of(500, "The service broke. Its log has the details.", "internal")

    def response(self, scope: Scope, headers: Mapping[str, str] | None = None) -> JSONResponse:
        headers = {
            **({"Retry-After": "10"} if self.status in (429, 503) else {}),
            **(headers or {}),
        }
        if route_path(scope).split("/")[1:2] == ["stac"]:
            body = {"code": self.code, "description": self.detail}
            return JSONResponse(body, 400 if self.status == 422 else self.status, headers)
        return JSONResponse(self.model_dump(), self.status, headers, MEDIA_TYPE)


PROBLEM_RESPONSES: dict[int | str, dict[str, Any]] = {
    span: {
        "description": "A problem",
        "content": {MEDIA_TYPE: {"schema": Problem.model_json_schema()}},
    }
    for span in ("4XX", "5XX")
}


def route_path(scope: Scope) -> str:
    return scope["path"].removeprefix(scope.get("root_path", ""))


def handle_problems(app: FastAPI) -> None:
    async def handle(request: Request, error: Exception) -> JSONResponse:
        return Problem.of_error(error).response(request.scope, getattr(error, "headers", None))

    for kind in (
        ServiceError,
        RequestValidationError,
        HTTPException,
        sa.exc.OperationalError,
        sa.exc.TimeoutError,
        Exception,
    ):
        app.add_exception_handler(kind, handle)


def _fault(error: Mapping[str, Any]) -> str:
    # Pydantic's own text would repeat the input, which may hold a secret.
    place = [str(part) for part in error["loc"] if part not in ("body", "query")]
    message = error["msg"].removeprefix("Value error, ")
    return f"{'.'.join(place)}: {message}" if place else message
