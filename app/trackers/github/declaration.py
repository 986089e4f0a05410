import re

from app.errors import InvalidInputError
from app.trackers.declaration import Declaration, Links, Webhook, names_in_path
from app.trackers.github import webhook
from app.trackers.github.api import GitHubApi

_PUBLIC_API = "https://api.github.com"
_REPOSITORY = re.compile(r"[\w-][\w.-]*/(?!\.\.?$)[\w.-]+")


def _split(path: str, query: str, is_site: bool) -> tuple[str, str]:
    return (path, "") if is_site else ("", "/".join(names_in_path(path)[:2]))


def _api_url(url: str) -> str:
    return _PUBLIC_API if url.lower() == "https://github.com" else url


def _check_repository(name: str) -> None:
    if not _REPOSITORY.fullmatch(name):
        raise InvalidInputError(f"{name!r} is not a GitHub repository.", "Write owner/name.")


DECLARATION = Declaration(
    title="GitHub",
    api=GitHubApi,
    webhook=Webhook(
        is_authentic=webhook.is_authentic,
        read_event=webhook.read_event,
        event_header="x-github-event",
        where_to_add="in the repository's Settings > Webhooks, for Issues and Issue dependencies",
    ),
    links=Links(host_sign="github", split=_split),
    public_url=_PUBLIC_API,
    api_url=_api_url,
    check_repository=_check_repository,
)
