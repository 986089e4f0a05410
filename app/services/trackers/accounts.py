"""The tracker's accounts, under the names that bugs and plans use for them."""

from dataclasses import replace

from app.limits import MAX_NAME_LENGTH, storable
from app.store import trackers
from app.store.database import Session
from app.store.tables.trackers import TrackerAccountRow
from app.trackers.issue import Account
from app.trackers.issue_update import IssueUpdate

_KEY_ENDING = 6


class Accounts:
    """Remembers the id that write-back needs for each name. The project must be locked.

    Display names can change and can be shared, so each account keeps the name under which it was
    first seen, and a namesake gets the end of its id added.
    """

    def __init__(self, session: Session, project_id: int) -> None:
        self._session, self._project_id = session, project_id
        self._rows = trackers.accounts(session, project_id)
        self._names = {row.key: name for name, row in self._rows.items()}

    def named(self, update: IssueUpdate) -> IssueUpdate:
        issue = update.issue
        names = {each.name: self.name_of(each) for each in issue.assignees} if issue else {}
        if issue is None or all(given == ours for given, ours in names.items()):
            return update
        issue = replace(
            issue,
            assignees=tuple(replace(each, name=names[each.name]) for each in issue.assignees),
            assigned_at={names.get(name, name): at for name, at in issue.assigned_at.items()},
        )
        added = [names.get(name, name) for name in update.added.get("assignees", ())]
        removed = [n for n in update.removed.get("assignees", ()) if n not in names.values()]
        return replace(
            update,
            issue=issue,
            added={**update.added, "assignees": added},
            removed={**update.removed, "assignees": removed},
        )

    def name_of(self, account: Account) -> str:
        name, key = (storable(text)[:MAX_NAME_LENGTH] for text in (account.name, account.key))
        if not key:
            return account.name
        if account.is_display_name:
            if key in self._names:
                return self._names[key]
            # People are compared without case.
            if name.casefold() in map(str.casefold, self._rows):
                name = f"{name} ({key[-_KEY_ENDING:]})"
        if name not in self._rows:
            self._rows[name] = TrackerAccountRow(project_id=self._project_id, name=name, key=key)
            self._session.add(self._rows[name])
        self._rows[name].key, self._names[key] = key, name
        return name
