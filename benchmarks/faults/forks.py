"""Real `adptriage` processes, forked from one that has done their imports.

Importing takes seconds, which would be most of the time between two kills.
"""

import multiprocessing
import os
import sys

from app.cli import main
from tests.processes import Process, Processes, Server

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(
    ["benchmarks.faults.__main__", "app.cli.commands", "app.main", "app.worker.process", "uvicorn"]
)


def _run(arguments, log_path, cwd, env):
    os.chdir(cwd)
    os.environ.update(env)
    with log_path.open("ab") as log:
        os.dup2(log.fileno(), 1)
        os.dup2(log.fileno(), 2)
    sys.argv = ["adptriage", *arguments]
    main()


class _Forked(Process):
    def __init__(self, arguments, log_path, **options):
        self.log_path = log_path
        log_path.touch()
        self._fork = _FORKS.Process(target=_run, args=(arguments, log_path), kwargs=options)
        self._fork.start()
        self.pid, self.kill, self.terminate = self._fork.pid, self._fork.kill, self._fork.terminate

    def poll(self):
        return self._fork.exitcode

    def wait(self, timeout=None):
        self._fork.join(timeout)
        return self._fork.exitcode


class _ForkedServer(Server, _Forked):
    pass


class Forks(Processes):
    def serve(self, *options):
        return self.start(_ForkedServer, ["serve", *options])

    def worker(self):
        return self.start(_Forked, ["worker"])
