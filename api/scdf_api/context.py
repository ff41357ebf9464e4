"""What a handler may ask for."""

from typing import Annotated

from fastapi import Depends, Request

from scdf_service.callers import Caller
from scdf_service.service import Service


def base_url_of(request: Request) -> str:
    return str(request.base_url).rstrip("/")


def caller_of(request: Request) -> Caller:
    """Whose token this is. A route that is open to all has no caller, and must not ask."""
    return request.state.caller


# Asynchronous, or FastAPI would spend a thread on each.
async def _service(request: Request) -> Service:
    return request.app.state.service


async def _base_url(request: Request) -> str:
    return base_url_of(request)


async def _caller(request: Request) -> Caller:
    return caller_of(request)


TheCaller = Annotated[Caller, Depends(_caller)]
TheService = Annotated[Service, Depends(_service)]
BaseUrl = Annotated[str, Depends(_base_url)]
