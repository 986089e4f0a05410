"""Who an account is: a person under their own login, or nobody."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from app.domain import Bug, Developer


class People:
    """Resolves accounts to logins, without case."""

    def __init__(self, placeholders: Sequence[str], developers: Iterable[Developer] = ()) -> None:
        self._placeholders = [pattern.casefold().split("*") for pattern in placeholders]
        self._logins: dict[str, str | None] = {
            account.casefold(): developer.login
            for developer in developers
            for account in (*developer.aliases, developer.login)
        }

    def login(self, account: str | None) -> str | None:
        """The person's login: as the team spells it, or else as it was first seen."""
        if not account:
            return None
        key = account.casefold()
        if key not in self._logins:
            is_placeholder = any(_matches(key, parts) for parts in self._placeholders)
            self._logins[key] = None if is_placeholder else account
        return self._logins[key]

    def identify(self, bug: Bug) -> Bug:
        """The bug with its assignee and reporter as people."""
        assignee, reporter = self.login(bug.assignee), self.login(bug.reporter)
        if (assignee, reporter) == (bug.assignee, bug.reporter):
            return bug
        assigned_at = bug.assigned_at if assignee else None
        return replace(bug, assignee=assignee, assigned_at=assigned_at, reporter=reporter)


def _matches(account: str, parts: Sequence[str]) -> bool:
    """Whether the account is the parts with any text between. `fnmatch` would misread `[bot]`."""
    if len(parts) == 1:
        return account == parts[0]
    first, *middle, last = parts
    position = len(first)
    for part in middle:
        position = account.find(part, position)
        if position < 0:
            return False
        position += len(part)
    return account.startswith(first) and account[position:].endswith(last)
