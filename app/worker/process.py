"""A worker as a whole process: `adptriage worker`, or the one that `serve` keeps beside itself.

In the server's own process, applying webhooks and making plans would hold up its requests.
"""

import logging
import os
import signal
import subprocess
import sys
import threading
import time

from app.errors import TriageError
from app.logs import start_logging
from app.services.context import Context, connect
from app.settings.installation import Installation, read_installation
from app.worker.launching import launch
from app.worker.scheduler import Worker

_log = logging.getLogger(__name__)

_RESTART_SECONDS = 2
_STOP_CHECK_SECONDS = 0.1


def work_until_stopped(context: Context) -> None:
    """The first SIGINT or SIGTERM stops it cleanly, and a second one at once."""
    signals = {signal.SIGINT, signal.SIGTERM}
    stops: list[int] = []
    for each in signals:
        signal.signal(each, lambda number, frame: stops.append(number))
    worker = Worker(context)
    worker.start()
    # A signal that another thread receives would never wake a wait with no end.
    while not stops:
        time.sleep(_STOP_CHECK_SECONDS)
    for each in signals:
        signal.signal(each, signal.SIG_DFL)
    worker.stop()
    context.database.close()


class WorkerProcess(threading.Thread):
    """Keeps one running, and starts another if it dies."""

    def __init__(self, installation: Installation) -> None:
        super().__init__(daemon=True)
        self._installation = installation
        self._stopping, self._lock = threading.Event(), threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None

    def run(self) -> None:
        while process := self._launch():
            with process:
                status = process.wait()
            if not self._stopping.wait(_RESTART_SECONDS):
                _log.error("The worker ended with status %d. Starting another.", status)

    def stop(self) -> None:
        with self._lock:
            self._stopping.set()
            if self._process and self._process.stdin:
                self._process.stdin.close()
        self.join()

    def _launch(self) -> subprocess.Popen[bytes] | None:
        with self._lock:
            if self._stopping.is_set():
                return None
            self._process = launch(__name__, [], self._installation, stdin=subprocess.PIPE)
            return self._process


def _stop_with_the_server() -> None:
    """Standard input ends when the server closes it, or is killed."""
    os.read(sys.stdin.fileno(), 1)
    is_stopping = signal.getsignal(signal.SIGINT) == signal.SIG_DFL
    if not is_stopping:
        os.kill(os.getpid(), signal.SIGTERM)


def _main() -> int:
    installation = read_installation()
    start_logging(installation)
    threading.Thread(target=_stop_with_the_server, daemon=True).start()
    try:
        work_until_stopped(connect(installation))
    except TriageError as error:
        _log.error("The worker cannot start: %s", error)
        return os.EX_TEMPFAIL
    return os.EX_OK


if __name__ == "__main__":
    sys.exit(_main())
