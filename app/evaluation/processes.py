"""Shares a replay's independent tasks among the machine's cores."""

import os
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager

import loky

_MOST_PROCESSES = 4
"""Each holds a copy of the history."""


@contextmanager
def process_pool(tasks: int) -> Iterator[Executor]:
    """For so many tasks at a time. Leaving it, by an error too, drops the work that is left."""
    processes = min(tasks, loky.cpu_count(), _MOST_PROCESSES)
    if processes == 1:
        pool, at_once = ThreadPoolExecutor(1), {"cancel_futures": True}
    else:
        pool = loky.ProcessPoolExecutor(processes, initializer=_follow, initargs=(os.getpid(),))
        at_once = {"kill_workers": True}
    try:
        yield pool
    finally:
        pool.shutdown(**at_once)


def _follow(parent: int) -> None:
    """A job that is cancelled is killed, and has no chance to end its own processes."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    # Ctrl-C reaches every process, and is the parent's to report.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
