import base64
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from urllib.parse import parse_qs, quote, urlsplit

from app.trackers.adapter import Adapter, Owner, Page, listed, page_of
from app.trackers.code_owners import code_owners
from app.trackers.gitlab.issues import CLOSING, account, parse_issue, resolution_by_status
from app.trackers.http import WITHHELD, RefusedError
from app.trackers.issue import Account, Fixer, Issue, latest_times
from app.trackers.json_values import Json, child, moment, objects, text
from app.trackers.pull_requests import closed_by, with_pull_request

_API_PATH = "/api/v4"
_PAGE_SIZE = 100
_ASSIGNMENT_NOTE = re.compile(
    r"(?:(?:re)?assigned to (.*?))?(?:(?: and |^)unassigned (.*))?", re.IGNORECASE
)
_DUPLICATE_NOTE = re.compile(r"marked this \w+ as a duplicate of .*", re.IGNORECASE)
_CODEOWNERS = ("CODEOWNERS", "docs/CODEOWNERS", ".gitlab/CODEOWNERS")
_STATUSES = """
query($path: ID!, $iids: [String!]) {
  project(fullPath: $path) {
    workItems(iids: $iids) {
      nodes { iid widgets { ... on WorkItemWidgetStatus { status { name category } } } }
    }
  }
}
"""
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

    def members(self) -> list[Account] | None:
        return self._members()

    def owners(self) -> list[Owner]:
        paths = (f"{self._project_path}/repository/files/{quote(p, safe='')}" for p in _CODEOWNERS)
        file = next(filter(None, (self.client.find(path, ref="HEAD") for path in paths)), None)
        content = base64.b64decode(text(file, "content")).decode(errors="replace")
        return [
            Owner(each, components)
            for name, components in code_owners(content, has_sections=True).items()
            for each in self._accounts_of(name.removeprefix("@"))
        ]

    def _accounts_of(self, owner: str) -> list[Account]:
        """A group is written like a user, and stands for its own members."""
        users = self.client.listed(f"/groups/{quote(owner, safe='')}/members")
        return list(filter(None, map(account, users))) if users else [Account(owner)]

    def _members(self, **query: str) -> list[Account] | None:
        users = self.client.listed(f"{self._project_path}/members/all", WITHHELD, **query)
        if users is None:
            return None
        accepted = (user for user in users if text(user, "membership_state") != "awaiting")
        return [each for each in map(account, accepted) if each and each.standing != "disabled"]

    def find_account(self, name: str, key: str = "") -> Account | None:
        """Whoever can read the project's issues can be assigned one."""
        user = self.client.find(f"/users/{key}", WITHHELD) if key.isdecimal() else None
        found = account(
            user or next(iter(objects(self.client.get("/users", username=name).body)), None)
        )
        if found is None or found.standing == "disabled":
            return None
        if self.facts.get("is_open_to_all"):
            return found
        members = self._members(query=found.name)
        return found if members is None or any(map(found.is_same, members)) else None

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
            "is_open_to_all": text(project, "visibility") in ("public", "internal"),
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

    def _complete_all(self, issues: Sequence[Issue]) -> list[Issue]:
        found = self._resolutions([issue.bug.id for issue in issues if issue.bug.is_fixed])
        return super()._complete_all(
            [replace(each, closed_as=found.get(each.bug.id, each.closed_as)) for each in issues]
        )

    def _resolutions(self, iids: Sequence[str]) -> dict[str, str]:
        """Only GraphQL shows a status, and only some versions and plans have any."""
        url, found = self.client.base.removesuffix("/v4") + "/graphql", {}
        path = text(self.facts, "name") or self.source.repository
        for first in range(0, len(iids), _PAGE_SIZE):
            variables = {"path": path, "iids": iids[first : first + _PAGE_SIZE]}
            try:
                body = self.client.ask(url, {"query": _STATUSES, "variables": variables}).body
            except RefusedError:
                break
            for node in objects(body, "data", "project", "workItems", "nodes"):
                for widget in objects(node, "widgets"):
                    if (resolution := resolution_by_status(widget.get("status"))) is not None:
                        found[text(node, "iid")] = resolution
        return found

    def _complete(self, issue: Issue) -> Issue:
        path = self._issue_path(issue.bug.id)
        # What was closed without a fix teaches nothing that is worth a request.
        if not issue.bug.is_open and (issue.closed_as or not issue.bug.is_fixed):
            return issue
        if issue.assignees or issue.may_have_lost_someone:
            issue = self._with_notes(issue)
        if issue.needs_fixer:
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

    def _with_notes(self, issue: Issue) -> Issue:
        """An assignee who was set when the issue was filed has no note."""
        times = {account.name: issue.bug.created_at for account in issue.assignees}
        removals = []
        for note in self.client.every(f"{self._issue_path(issue.bug.id)}/notes"):
            match = _ASSIGNMENT_NOTE.fullmatch(text(note, "body"))
            if match and note.get("system") and (at := moment(note, "created_at")):
                for name in times.keys() & _MENTION.findall(match[1] or ""):
                    times[name] = max(times[name], at)
                removals += [(name, at) for name in _MENTION.findall(match[2] or "")]
            if note.get("system") and _DUPLICATE_NOTE.fullmatch(text(note, "body")):
                at, closed_at = moment(note, "created_at"), issue.bug.resolved_at
                if at and closed_at and at > closed_at - timedelta(minutes=1):
                    issue = replace(issue, closed_as="duplicate")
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
    if last is None:
        return None
    author, started_at = account(last.get("author")) or Account(""), moment(last, "created_at")
    return Fixer(author.name, author.key, standing=author.standing, started_at=started_at)
