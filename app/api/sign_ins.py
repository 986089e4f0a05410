"""The limit on failed sign-ins.

Only failures are refused. Many people share one address behind a proxy, so a lock on the address
would let one broken script shut them all out.
"""

import logging
import threading
from collections import Counter
from datetime import datetime, timedelta

from app.errors import TooManyAttemptsError
from app.limits import MAX_FAILED_SIGN_INS

_log = logging.getLogger(__name__)

_WINDOW = timedelta(minutes=1)


class FailedSignIns:
    """This process's failures in the current minute, by address."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._since: datetime | None = None
        self._lock = threading.Lock()

    def add(self, address: str, now: datetime) -> None:
        """Raises TooManyAttemptsError past the limit."""
        with self._lock:
            if self._since is None or abs(now - self._since) >= _WINDOW:
                self._counts, self._since = Counter(), now
            self._counts[address] += 1
            count = self._counts[address]
        if count == MAX_FAILED_SIGN_INS + 1:
            _log.warning("Over %d sign-ins from %s failed in a minute.", count - 1, address)
        if count > MAX_FAILED_SIGN_INS:
            raise TooManyAttemptsError(
                "Too many sign-ins from this address have failed.", "A valid token still works."
            )
