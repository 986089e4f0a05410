"""How long a tracker's reply asks to be left alone."""

from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

import httpx

_UNSTATED_WAIT_SECONDS = 60.0


def rate_limit_wait(response: httpx.Response, said: str) -> float | None:
    """GitHub answers 403 both to too many requests and to too few permissions."""
    headers = response.headers
    is_spent = "0" in (headers.get("x-ratelimit-remaining"), headers.get("ratelimit-remaining"))
    is_limit = is_spent or "retry-after" in headers or "rate limit" in said.lower()
    if not (response.status_code == 429 or (response.status_code == 403 and is_limit)):
        return None
    if (wait := retry_after(response)) is not None:
        return wait
    reset = header_time(headers.get("x-ratelimit-reset") or headers.get("ratelimit-reset", ""))
    return _seconds_until(reset, response) + 1 if reset and is_spent else _UNSTATED_WAIT_SECONDS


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
