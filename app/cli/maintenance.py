import typer

from app.cli.options import Json

commands = typer.Typer()


@commands.command()
def migrate(json: Json = False) -> None:
    """Bring the database up to this version's tables.

    Every other command does so too. This one does nothing else.
    """
    from app.cli import output
    from app.settings.installation import read_installation
    from app.store import schema
    from app.store.database import Database

    database = Database(read_installation().database_url.get_secret_value())
    migrated, revision = schema.migrate(database), schema.newest_revision()
    if json:
        output.show_json({"migrated": migrated, "revision": revision})
    else:
        output.say(f"{database} is {'now' if migrated else 'already'} at revision {revision}.")
