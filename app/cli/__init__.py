"""Private. The `adptriage` command.

Each command imports what it needs when it runs, so that `--help` answers at once.
"""

import os
import sys

from app.errors import TriageError


def main() -> None:
    # The matrices are small: more threads only fight the API for cores, and vary the last digits.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from app.cli.commands import commands

    try:
        commands(prog_name="adptriage")
    except TriageError as error:
        from app.cli.output import show_error

        show_error(error)
        sys.exit(1)
