from datetime import datetime

from app.errors import TrackerError
from app.trackers.api import Api, Page, listed, page_of
from app.trackers.bugzilla.issues import parse_issue, with_history
from app.trackers.http import RefusedError
from app.trackers.issue import Account, Issue
from app.trackers.json_values import Json, objects, text, value

_PAGE_SIZE = 200
_FIELDS = (
    "id,summary,product,component,priority,severity,type,keywords,whiteboard,status,resolution,"
    "is_open,assigned_to,creator,creation_time,last_change_time,depends_on,cf_last_resolved,"
    "dupe_of,groups,flags,"
    # BMO inlines these two. Stock Bugzilla ignores them, and needs a request for each.
    "description,history"
)
_KEY_HEADER = "X-BUGZILLA-API-KEY"
_MISSING_OR_HIDDEN = (51, 100, 101, 102)
"""The error codes for a user, and for a bug."""
_BAD_KEY = 306


class BugzillaApi(Api):
    def read(self, bug_id: str) -> Issue | None:
        if not bug_id.isdecimal():
            return None
        body = self._find(f"/bug/{bug_id}", include_fields=self._fields)
        items = [bug for bug in objects(body, "bugs") if self.source.covers(text(bug, "product"))]
        return self._parse(items[0]) if items else None

    def find_account(self, name: str) -> Account | None:
        users = objects(self._find("/user", names=name, include_fields="name"), "users")
        return Account(text(users[0], "name")) if users else None

    def assign(self, bug_id: str, account: Account) -> Issue | None:
        return self._update(bug_id, {"assigned_to": account.name})

    def unassign(self, bug_id: str, account: Account, previous: str | None) -> Issue | None:
        change: Json = {"assigned_to": previous} if previous else {"reset_assigned_to": True}
        return self._update(bug_id, change)

    def _update(self, bug_id: str, change: Json) -> Issue | None:
        self.client.write("PUT", f"/bug/{bug_id}", change)
        return self.read(bug_id)

    def _configure(self) -> None:
        self.client.base = f"{self._site}/rest"
        token = self.source.token
        is_in_query = self.facts.get("key_in_query")
        self.client.query = {"Bugzilla_api_key": token} if token and is_in_query else {}
        if token:
            self.client.headers[_KEY_HEADER] = token

    def _learn_facts(self) -> Json:
        facts = {"key_in_query": bool(self.source.token) and not self._reads_key_header()}
        self.facts = facts
        self._configure()
        product = self.source.repository
        reply = self.client.get("/product", names=product, include_fields="id,name")
        if not objects(reply.body, "products"):
            raise TrackerError(
                f"Bugzilla shows no product named {product!r}.",
                "Check its spelling, and that the API key may see it.",
            )
        return facts

    def _reads_key_header(self) -> bool:
        """Stock Bugzilla ignores the header, and would silently run every call as anonymous."""
        self.client.query = {}
        try:
            return bool(text(self.client.get("/whoami").body, "name"))
        except RefusedError as error:
            if value(error.body, "code") == _BAD_KEY:
                raise
            return False

    def _page(self, since: datetime | None, cursor: str) -> Page:
        """By id until a page is empty, because a site may silently lower `limit`."""
        query = {"f1": "bug_id", "o1": "greaterthan", "v1": cursor or "0", "order": "bug_id"}
        if since:
            query["last_change_time"] = f"{since:%Y-%m-%dT%H:%M:%SZ}"
        reply = self.client.get(
            "/bug",
            product=self.source.repository,
            limit=_PAGE_SIZE,
            include_fields=self._fields,
            **query,
        )
        items = listed(reply, "bugs")
        ids = [item["id"] for item in items if isinstance(item.get("id"), int)]
        return page_of(reply, items, self._parse, str(max(ids, default="")), None)

    def _complete(self, issue: Issue) -> Issue:
        bug = issue.bug
        if "description" in issue.unknown:
            comments = objects(self._find(f"/bug/{bug.id}/comment"), "bugs", bug.id, "comments")
            issue = issue.knowing(description=text(comments[0], "text") if comments else "")
        if not issue.assigned_at:
            for entry in objects(self._find(f"/bug/{bug.id}/history"), "bugs"):
                issue = with_history(issue, objects(entry, "history"))
        return issue

    def _find(self, path: str, **query: str) -> Json | None:
        try:
            body: Json = self.client.get(path, **query).body
        except RefusedError as error:
            if value(error.body, "code") in _MISSING_OR_HIDDEN:
                return None
            raise
        return body

    def _parse(self, item: Json) -> Issue:
        return parse_issue(item, self._site)

    @property
    def _site(self) -> str:
        return self.source.url.removesuffix("/rest")

    @property
    def _fields(self) -> str:
        custom = sorted(name for name in self.source.custom_fields if name.startswith("cf_"))
        return ",".join((_FIELDS, *custom))
