import os
import subprocess
import sys
from collections.abc import Sequence

from app.settings.installation import Installation


def launch(
    module: str,
    arguments: Sequence[int],
    installation: Installation,
    stdin: int = subprocess.DEVNULL,
) -> subprocess.Popen[bytes]:
    """Run one of our modules in a process of its own, with this process's settings."""
    return subprocess.Popen(
        # -P keeps a folder called `app` in the working directory from being imported.
        [sys.executable, "-P", "-m", module, *map(str, arguments)],
        env=os.environ | installation.as_environment(),
        stdin=stdin,
        # Ctrl-C must reach the parent alone, which then stops this one in good order.
        process_group=0,
    )
