"""The HTTP application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial
from importlib.metadata import version

from fastapi import FastAPI
from fastapi.middleware.cors import CORSMiddleware

from scdf_api import (
    assets,
    catalogs,
    console,
    docs,
    downloads,
    events,
    identity,
    jobs,
    maps,
    monitoring,
    retries,
    series,
    series_results,
    subscriptions,
)
from scdf_api.access import Access
from scdf_api.downloads.tickets import Tickets
from scdf_api.problems import handle_problems
from scdf_api.public_address import PublicAddress
from scdf_api.stac.client import CatalogClient
from scdf_api.stac.routes import add_stac_api
from scdf_api.vetting import Vetting
from scdf_service.events.sns import SnsEndpoint, fetch_from_sns
from scdf_service.queue import Queue
from scdf_service.service import Service
from scdf_service.sweeper import Sweeper


def create_app(service: Service, queue: Queue) -> FastAPI:
    """The API. While it is being served, its sweeper runs beside it."""
    settings, sweeper = service.settings, Sweeper(service, queue)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        with sweeper.running():
            yield

    app = FastAPI(
        title="scdf",
        summary="Co-registration of optical satellite images: STAC items in, a STAC item out.",
        version=version("scdf-stac"),
        lifespan=lifespan,
        docs_url=None,
        redoc_url=None,
    )
    app.state.service, app.state.queue, app.state.queue_now = service, queue, sweeper.queue_now
    app.state.sns = SnsEndpoint(settings.sns_topics, partial(fetch_from_sns, service.guard))
    for routes in (
        jobs,
        retries,
        series,
        series_results,
        identity,
        catalogs,
        subscriptions,
        events,
        assets,
        downloads,
        maps,
        monitoring,
        console,
        docs,
    ):
        app.include_router(routes.router)
    add_stac_api(app, CatalogClient(service.results, settings.assets_url))
    handle_problems(app)

    # The last one added sees a request first.
    app.add_middleware(Vetting, max_body_bytes=settings.max_body_bytes)
    if settings.public_url:
        app.add_middleware(PublicAddress, url=settings.public_url)
    app.add_middleware(Access, settings=settings)
    if settings.has_tokens:
        app.add_middleware(Tickets, settings=settings)
        _admit_other_origins(app)
        _describe_tokens(app)
    return app


def _admit_other_origins(app: FastAPI) -> None:
    """Such as a STAC browser's. A page has only the rights of a token that it was given."""
    app.add_middleware(
        CORSMiddleware,
        allow_origins=["*"],
        allow_methods=["*"],
        allow_headers=["Authorization", "Range"],
        expose_headers=["Location", "Content-Range", "Retry-After"],
    )


def _describe_tokens(app: FastAPI) -> None:
    description = app.openapi()
    description["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    description["security"] = [{"token": []}]
