import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from urllib.parse import parse_qs, quote, urlsplit

from app.trackers.adapter import Adapter, Page, listed, page_of
from app.trackers.gitlab.issues import CLOSING, parse_issue
from app.trackers.issue import Account, Fixer, Issue, latest_times
from app.trackers.json_values import Json, child, moment, objects, text
from app.trackers.pull_requests import closed_by, with_pull_request

_API_PATH = "/api/v4"
_PAGE_SIZE = 100
_ASSIGNMENT_NOTE = re.compile(
    r"(?:(?:re)?assigned to (.*?))?(?:(?: and |^)unassigned (.*))?", re.IGNORECASE
)
_MENTION = re.compile(r"@([\w.-]*[\w-])")


class GitLabApi(Adapter):
    def read(self, bug_id: str) -> Issue | None:
        item = self.client.find(self._issue_path(bug_id)) if bug_id.isdecimal() else None
        return parse_issue(item) if item else None

    def open_pull_requests(self, keys: Mapping[str, str]) -> dict[str, set[str]]:
        """By the requests' words, where asking would take a request for each bug."""
        requests = self.client.listed(f"{self._project_path}/merge_requests", state="opened")
        if requests is None:
            return {}
        found: dict[str, set[str]] = {bug_id: set() for bug_id in keys}
        for request in requests:
            words = f"{text(request, 'title')}\n{text(request, 'description')}"
            home = self.source.repository, ""
            for bug_id in closed_by(words, CLOSING, home, self.source) & found.keys():
                found[bug_id].add(text(request, "web_url"))
        return found

    def find_account(self, name: str) -> Account | None:
        users = objects(self.client.get("/users", username=name).body)
        return Account(text(users[0], "username"), text(users[0], "id")) if users else None

    def assign(self, bug_id: str, account: Account) -> Issue | None:
        return self._set_assignee(bug_id, int(account.key))

    def unassign(self, bug_id: str, account: Account, previous: str | None) -> Issue | None:
        placeholder = self.find_account(previous) if previous else None
        return self._set_assignee(bug_id, int(placeholder.key) if placeholder else 0)

    def _set_assignee(self, bug_id: str, user_id: int) -> Issue:
        reply = self.client.write("PUT", self._issue_path(bug_id), {"assignee_ids": [user_id]})
        return parse_issue(child(reply.body))

    def _configure(self) -> None:
        self.client.base = self.source.url.removesuffix(_API_PATH) + _API_PATH
        if self.source.token:
            self.client.headers["PRIVATE-TOKEN"] = self.source.token

    def _learn_facts(self) -> Json:
        project = self.facts and self.client.find(self._project_path)
        self.facts = {}
        project = project or self.client.get(self._project_path).body
        return {
            "repository_id": text(project, "id"),
            "name": text(project, "path_with_namespace"),
            "gives_only_lists": not self.source.token,
        }

    def page(self, since: datetime | None, cursor: str) -> Page:
        """A cursor is a creation time, or a `next` link while a whole page shares one time.

        Offsets are capped, and a deletion shifts them. Starting each page from a time avoids both.
        """
        query = {"scope": "all", "order_by": "created_at", "sort": "asc", "per_page": _PAGE_SIZE}
        if since:
            query["updated_after"] = since.isoformat()
        if cursor.startswith("/"):
            start = parse_qs(urlsplit(cursor).query).get("created_after", [""])[0]
            reply = self.client.follow(cursor)
        else:
            if start := cursor:
                query["created_after"] = start
            reply = self.client.get(f"{self._project_path}/issues", **query)
        items = listed(reply)
        times = [text(item, "created_at") for item in items]
        has_advanced = bool(times) and start <= times[0] < times[-1]
        following = times[-1] if reply.next_page and has_advanced else reply.next_page
        total = None if cursor else reply.headers.get("x-total")
        return page_of(reply, items, parse_issue, following, total)

    def _complete(self, issue: Issue) -> Issue:
        path = self._issue_path(issue.bug.id)
        if issue.assignees or issue.may_have_lost_someone:
            issue = self._with_assignments(issue)
        elif issue.bug.is_fixed:
            issue = replace(issue, fixer=_fixer(self.client.every(f"{path}/closed_by")))
        if issue.bug.is_open:
            links = self.client.every(f"{path}/links")
            blockers = (link for link in links if text(link, "link_type") == "is_blocked_by")
            issue = issue.knowing(depends_on=tuple(map(self._blocker_id, blockers)))
        if "pull_request" in issue.unknown:
            issue = with_pull_request(
                issue,
                (
                    (text(request, "web_url"), text(request, "author", "username"))
                    for request in self.client.every(f"{path}/closed_by")
                    if text(request, "state") == "opened"
                ),
            )
        return issue

    def _with_assignments(self, issue: Issue) -> Issue:
        """An assignee who was set when the issue was filed has no note."""
        times = {account.name: issue.bug.created_at for account in issue.assignees}
        removals = []
        for note in self.client.every(f"{self._issue_path(issue.bug.id)}/notes"):
            match = _ASSIGNMENT_NOTE.fullmatch(text(note, "body"))
            if match and note.get("system") and (at := moment(note, "created_at")):
                for name in times.keys() & _MENTION.findall(match[1] or ""):
                    times[name] = max(times[name], at)
                removals += [(name, at) for name in _MENTION.findall(match[2] or "")]
        return replace(issue, assigned_at=times, unassigned_at=latest_times(removals))

    def _blocker_id(self, link: Json) -> str:
        if text(link, "project_id") in ("", text(self.facts, "repository_id")):
            return text(link, "iid")
        return text(link, "references", "full") or f"{text(link, 'project_id')}#{text(link, 'iid')}"

    @property
    def _project_path(self) -> str:
        """By number once it is known: a write to a renamed project's old path is refused."""
        project = text(self.facts, "repository_id") or self.source.repository
        return f"/projects/{quote(project, safe='')}"

    def _issue_path(self, bug_id: str) -> str:
        return f"{self._project_path}/issues/{bug_id}"


def _fixer(merge_requests: list[Json]) -> Fixer | None:
    merged = [request for request in merge_requests if text(request, "state") == "merged"]
    last = max(merged, key=lambda request: text(request, "merged_at"), default=None)
    author = text(last, "author", "username")
    return Fixer(author, moment(last, "created_at")) if author else None
