import subprocess
import sys

import pytest

from app.errors import NotEnoughHistoryError
from app.evaluation.processes import process_pool

_BUSY_PARENT = """
import os, time, loky
from app.evaluation.processes import process_pool
loky.cpu_count = lambda: 2
with process_pool(2) as pool:
    print(pool.submit(os.getpid).result(), flush=True)
    pool.submit(time.sleep, 600).result()
"""


def test_the_processes_end_when_their_parent_is_killed():
    with subprocess.Popen([sys.executable, "-c", _BUSY_PARENT], stdout=subprocess.PIPE) as parent:
        child = int(parent.stdout.readline())
        parent.kill()
        # The pipe ends only when no process holds it.
        assert parent.communicate(timeout=60)[0] == b""
    assert child != parent.pid


@pytest.mark.parametrize("tasks", [1, 2])
def test_a_tasks_error_reaches_the_caller_with_its_hint(tasks, monkeypatch):
    def fail():
        raise NotEnoughHistoryError("Too few.", "Import more.")

    monkeypatch.setattr("loky.cpu_count", lambda: 2)
    with pytest.raises(NotEnoughHistoryError) as caught, process_pool(tasks) as pool:
        pool.submit(fail).result()
    assert caught.value.hint == "Import more."
