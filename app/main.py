"""Wires the HTTP application together."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from anyio import to_thread
from fastapi import FastAPI

from app import __version__
from app.api import routes
from app.api.errors import handle_errors
from app.services.context import Context
from app.web.site import add_pages
from app.worker.scheduler import Worker


def create_app(context: Context, *, with_worker: bool = False) -> FastAPI:
    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        worker = Worker(context) if with_worker else None
        if worker:
            worker.start()
        yield
        if worker:
            await to_thread.run_sync(worker.stop)

    app = FastAPI(
        title="ADPTriage",
        version=__version__,
        summary="Who should take each open bug today, and which bugs are better left waiting.",
        lifespan=lifespan,
        generate_unique_id_function=lambda route: route.name,
        # FastAPI's documentation pages load their scripts from another site.
        docs_url=None,
        redoc_url=None,
    )
    app.state.context = context
    handle_errors(app)
    app.include_router(routes.router)
    add_pages(app)
    return app
