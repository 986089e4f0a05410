import logging
import os
import subprocess
import time
from contextlib import suppress

from app.services.context import Context
from app.services.operations import jobs
from app.services.operations.jobs import Claim
from app.worker.launching import launch

_log = logging.getLogger(__name__)

BEATS_PER_TIMEOUT = 6
_NICENESS = 10


class JobRunner:
    """Runs queued jobs, each in a process of its own, and one of each kind at a time."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._running: dict[str, tuple[Claim, subprocess.Popen[bytes]]] = {}
        self._next_beat = 0.0

    def tick(self) -> None:
        self._collect_finished()
        if time.monotonic() >= self._next_beat:
            self._beat()
        for kind in jobs.waiting_kinds(self._context) - self._running.keys():
            if claim := jobs.claim_next(self._context, kind):
                self._running[kind] = claim, self._start(claim)
                _log.info("Started a %s job.", kind, extra={"fields": {"job": claim.job_id}})

    def stop(self) -> None:
        for _, process in self._running.values():
            process.kill()
            process.wait()
        for claim, _ in self._running.values():
            jobs.hand_back(self._context, claim)
        self._running.clear()

    def _collect_finished(self) -> None:
        for kind, (claim, process) in list(self._running.items()):
            code = process.poll()
            if code is None:
                continue
            # Neither call does anything to a job whose process recorded its own outcome.
            if code == os.EX_TEMPFAIL:
                jobs.try_again(self._context, claim)
            else:
                how = f"was killed by signal {-code}" if code < 0 else f"ended with status {code}"
                jobs.fail(self._context, claim, f"Its process {how}. Check the worker's memory.")
            del self._running[kind]

    def _beat(self) -> None:
        lost = jobs.keep_alive(self._context, [claim for claim, _ in self._running.values()])
        for claim, process in self._running.values():
            if claim in lost:
                process.kill()
        timeout = self._context.installation.job_timeout_seconds
        self._next_beat = time.monotonic() + timeout / BEATS_PER_TIMEOUT

    def _start(self, claim: Claim) -> subprocess.Popen[bytes]:
        arguments = claim.job_id, claim.attempt, os.getpid()
        process = launch("app.worker.job_process", arguments, self._context.installation)
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, process.pid, _NICENESS)
        return process
