import logging
import signal
import socket
import threading
from typing import TYPE_CHECKING, Annotated, TypeAlias

import typer

from app.errors import InvalidInputError

if TYPE_CHECKING:
    from app.services.context import Context

commands = typer.Typer()

Host: TypeAlias = Annotated[str, typer.Option(help="0.0.0.0 lets other machines connect.")]
Port: TypeAlias = Annotated[int, typer.Option(min=1, max=65535, help="The port to listen on.")]


@commands.command()
def serve(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    no_worker: Annotated[
        bool, typer.Option("--no-worker", help="Leave plans and jobs to `adptriage worker`.")
    ] = False,
) -> None:
    """Serve the API and the web pages, with a worker."""
    from app.services.context import connect

    check_port(host, port)
    run_server(connect(), host, port, with_worker=not no_worker)


@commands.command()
def worker() -> None:
    """Make the daily plans, and run the queued jobs."""
    from app.services.context import connect
    from app.worker.scheduler import Worker

    stopping = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopping.set())
    context = connect()
    _start_logging(context)
    running = Worker(context)
    running.start()
    logging.getLogger(__name__).info("The worker has started.")
    stopping.wait()
    running.stop()


def run_server(context: "Context", host: str, port: int, *, with_worker: bool) -> None:
    import uvicorn

    from app.cli import output
    from app.main import create_app
    from app.services.tokens import make_first_token

    app = create_app(context, with_worker=with_worker)
    if token := make_first_token(context):
        output.say("No admin token was configured, so here is one. It is shown only this once:")
        output.say(f"    {token}", "bold")
    _start_logging(context)
    uvicorn.run(app, host=host, port=port, log_config=None, timeout_graceful_shutdown=20)


def check_port(host: str, port: int) -> None:
    """Fail before any slow work, and before the first token is shown and lost."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        socket.create_server((host, port), family=family).close()
    except (OSError, UnicodeError, TypeError) as error:
        raise InvalidInputError(
            f"Cannot listen on {host}:{port}: {error}.", "Choose another with --host or --port."
        ) from error


def _start_logging(context: "Context") -> None:
    logging.basicConfig(level=context.installation.log_level.upper())
