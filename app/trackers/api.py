"""What sync and write-back call: a project's repositories, as if they were one."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime

from app.errors import TrackerError
from app.trackers.adapter import Adapter, Owner, Page
from app.trackers.issue import Account, Issue
from app.trackers.json_values import Json
from app.trackers.repositories import MORE_FACTS, Repositories


class Api:
    """`Adapter` says what each method does."""

    def __init__(self, repositories: Repositories, adapters: Sequence[Adapter]) -> None:
        self._ids, self._adapters = repositories, adapters
        self.source = repositories.sources[0]
        self._found_in: dict[str, int] = {}

    @property
    def facts(self) -> Json:
        first, *more = self._adapters
        return first.facts | {MORE_FACTS: {each.source.repository: each.facts for each in more}}

    @property
    def gives_only_lists(self) -> bool:
        return any(each.gives_only_lists for each in self._adapters)

    def check(self) -> None:
        for adapter in self._adapters:
            adapter.check()

    def pages(self, since: datetime | None, cursor: str = "") -> Iterator[Page]:
        """One repository after another. Past the first, a cursor starts with the position."""
        position, _, cursor = cursor.rpartition("\n")
        first, last = int(position or 0), len(self._adapters) - 1
        for home in range(first, last + 1):
            for page in _pages(self._adapters[home], since, cursor if home == first else ""):
                following = home if page.cursor or home == last else home + 1
                is_plain = not following or (home == last and not page.cursor)
                yield replace(
                    page,
                    issues=[self._ours(issue, home) for issue in page.issues],
                    cursor=page.cursor if is_plain else f"{following}\n{page.cursor}",
                    total=None if last else page.total,
                )

    def complete(self, issues: Sequence[Issue]) -> list[Issue]:
        complete = list(issues)
        for home, adapter in enumerate(self._adapters):
            places = [n for n, each in enumerate(issues) if self._home(each.bug.id) == home]
            theirs = adapter.complete([self._ids.issue(issues[n], 0, home) for n in places])
            for place, issue in zip(places, theirs, strict=True):
                complete[place] = self._ours(issue, home)
        return complete

    def open_pull_requests(self, keys: Mapping[str, str]) -> dict[str, set[str]]:
        found: dict[str, set[str]] = {}
        for home, adapter in enumerate(self._adapters):
            ids = {self._ids.id(n, 0, home): n for n in keys if self._home(n) == home}
            theirs = adapter.open_pull_requests({n: keys[ids[n]] for n in ids}) if ids else {}
            found |= {ids[n]: urls for n, urls in theirs.items()}
        return found

    def read(self, bug_id: str) -> Issue | None:
        for home in self._ids.homes(bug_id):
            if issue := self._adapters[home].read(self._ids.id(bug_id, 0, home)):
                return self._ours(issue, home)
        return None

    def find_account(self, name: str, key: str = "") -> Account | None:
        return next(filter(None, (each.find_account(name, key) for each in self._adapters)), None)

    def members(self) -> list[Account] | None:
        lists = [each.members() for each in self._adapters]
        return None if None in lists else [account for each in lists for account in each or ()]

    def owners(self) -> list[Owner]:
        return [owner for each in self._adapters for owner in each.owners()]

    def assign(self, bug_id: str, account: Account) -> Issue | None:
        home = self._home(bug_id)
        after = self._adapters[home].assign(self._ids.id(bug_id, 0, home), account)
        return after and self._ours(after, home)

    def unassign(self, bug_id: str, account: Account, previous: str | None) -> Issue | None:
        home = self._home(bug_id)
        after = self._adapters[home].unassign(self._ids.id(bug_id, 0, home), account, previous)
        return after and self._ours(after, home)

    def _home(self, bug_id: str) -> int:
        return self._found_in.get(bug_id, next(iter(self._ids.homes(bug_id)), 0))

    def _ours(self, issue: Issue, home: int) -> Issue:
        issue = self._ids.issue(issue, home, 0)
        self._found_in[issue.bug.id] = home
        return issue


def _pages(adapter: Adapter, since: datetime | None, cursor: str) -> Iterator[Page]:
    followed = {cursor}
    while True:
        page = adapter.page(since, cursor)
        yield page
        if not (cursor := page.cursor):
            return
        if cursor in followed:
            raise TrackerError("The tracker sent the same page twice.", "Try again later.")
        followed.add(cursor)
