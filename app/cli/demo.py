from typing import Annotated

import typer

from app.cli.options import operator
from app.cli.serving import Host, Port, check_port, run_server

commands = typer.Typer()


@commands.command()
def demo(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    no_serve: Annotated[bool, typer.Option("--no-serve", help="Stop after the plan.")] = False,
) -> None:
    """Train on a synthetic project, and show and serve its plan."""
    from app.cli import output, plan_view
    from app.services import demo
    from app.services.context import NOBODY

    if not no_serve:
        check_port(host, port)
    context = operator()
    output.say(f"{demo.PROJECT} is a generated sample. Its bugs and people are synthetic.")
    with output.progress_bar() as progress:
        plan = demo.prepare(context, progress)
    output.say()
    plan_view.show_plan(plan)
    if not no_serve:
        output.say()
        output.say(f"Serving on http://{host}:{port}. Ctrl-C stops it.")
        run_server(context.acting_as(NOBODY), host, port, with_worker=True)
