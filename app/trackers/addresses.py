"""What a link copied from a browser says about a tracker."""

import re
from dataclasses import dataclass
from urllib.parse import parse_qs, unquote, urlsplit

from app.errors import InvalidInputError
from app.settings.tracker import Kind

_JIRA_PAGE = re.compile(r"(.*?)(?:/jira/\w+(?:/c)?)?/(?:browse|projects)/([A-Za-z][A-Za-z0-9_]*).*")
_SIGNS: dict[Kind, re.Pattern[str]] = {
    "bugzilla": re.compile(r"\.cgi\b|^[^/]*bugzilla"),
    "gitlab": re.compile(r"/-/|^[^/]*gitlab"),
    "github": re.compile(r"^[^/]*github"),
    "jira": re.compile(r"/browse/|/jira\b|^[^/]*(jira|\.atlassian\.net)"),
}


@dataclass(frozen=True, slots=True)
class Address:
    kind: Kind
    url: str
    repository: str


def locate(link: str, kind: Kind | None = None, repository: str | None = None) -> Address:
    """The tracker behind a link to a repository. With `repository`, the link is the site's own."""
    link = link.strip() if "://" in link else f"https://{link.strip()}"
    rest = link.partition("://")[2].lower()
    kind = kind or next((name for name, sign in _SIGNS.items() if sign.search(rest)), None)
    if kind is None:
        raise InvalidInputError(
            "The address does not say which tracker it is.",
            "Name its kind (--kind): github, gitlab, jira or bugzilla.",
        )
    try:
        parts = urlsplit(link)
    except ValueError:
        raise InvalidInputError("The address is not a URL.") from None
    path, found = _split(kind, parts.path.rstrip("/"), parts.query, is_site=bool(repository))
    if not (repository := repository or found):
        raise InvalidInputError(
            "The address does not name a repository, project or product.",
            "Give the address of its list of issues, or name the repository as well.",
        )
    return Address(kind, f"{parts.scheme}://{parts.netloc}{path}", repository)


def _split(kind: Kind, path: str, query: str, *, is_site: bool) -> tuple[str, str]:
    """The site's own path, and the repository."""
    if kind == "bugzilla":
        return re.sub(r"/\w+\.cgi$", "", path), parse_qs(query).get("product", [""])[0]
    if kind == "jira":
        page = _JIRA_PAGE.fullmatch(path)
        return (page[1], page[2].upper()) if page else (path, "")
    if is_site:
        return path, ""
    names = unquote(path).partition("/-/")[0].removesuffix(".git").strip("/").split("/")
    return "", "/".join(names[:2] if kind == "github" else names) if len(names) > 1 else ""
