"""How long a tracker's reply asks to be left alone."""

from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

import httpx

_UNSTATED_WAIT_SECONDS = 60.0


def rate_limit_wait(response: httpx.Response, said: str) -> float | None:
    """GitHub answers 403 both to too many requests and to too few permissions."""
    is_limit = (
        _is_spent(response) or "retry-after" in response.headers or "rate limit" in said.lower()
    )
    if not (response.status_code == 429 or (response.status_code == 403 and is_limit)):
        return None
    wait = stated_wait(response)
    return _UNSTATED_WAIT_SECONDS if wait is None else wait


def stated_wait(response: httpx.Response) -> float | None:
    if (wait := retry_after(response)) is not None:
        return wait
    headers = response.headers
    reset = header_time(headers.get("x-ratelimit-reset") or headers.get("ratelimit-reset", ""))
    return _seconds_until(reset, response) + 1 if reset and _is_spent(response) else None


def _is_spent(response: httpx.Response) -> bool:
    return "0" in map(response.headers.get, ("x-ratelimit-remaining", "ratelimit-remaining"))


def retry_after(response: httpx.Response) -> float | None:
    stated = response.headers.get("retry-after", "")
    if stated.replace(".", "", 1).isdecimal():
        return float(stated)
    return _seconds_until(moment, response) if (moment := header_time(stated)) else None


def _seconds_until(moment: datetime, response: httpx.Response) -> float:
    """By the tracker's clock, which may differ from ours."""
    now = header_time(response.headers.get("date", "")) or datetime.now(UTC)
    return max((moment - now).total_seconds(), 0)


def header_time(stated: str) -> datetime | None:
    """Epoch seconds, an ISO time or an HTTP date."""
    try:
        if stated.isdecimal():
            return datetime.fromtimestamp(int(stated), UTC)
        parse = datetime.fromisoformat if stated[:4].isdecimal() else parsedate_to_datetime
        moment = parse(stated)
    except (ValueError, OverflowError, OSError):
        return None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
