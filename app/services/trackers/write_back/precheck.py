"""The look at a bug in the tracker that comes before any write to it."""

from dataclasses import dataclass

from app.domain import Bug
from app.errors import TrackerError
from app.learning.people import People
from app.services.bugs.time_zones import WIDEST_ZONE_ERROR
from app.services.context import Context, open_project
from app.services.team.members import read_team
from app.store import trackers
from app.store.tables.trackers import WriteRow
from app.trackers.api import Api
from app.trackers.issue import Account, Issue


@dataclass(frozen=True, slots=True)
class Directory:
    """The team's people, and their accounts in the tracker."""

    people: People
    accounts: dict[str, list[Account]]
    """By login: accounts that the tracker has shown first, then the team's other names."""
    names: dict[str, str]
    """By the tracker's id."""

    @staticmethod
    def read(context: Context, name: str) -> "Directory":
        with context.database.reading() as session:
            project = open_project(session, context, name, "triager")
            team = read_team(session, project)
            keys = {n: row.key for n, row in trackers.accounts(session, project.id).items()}
        logins = [each.login for each in team.developers]
        aliases = [alias for each in team.developers for alias in each.aliases]
        shown = {*keys, *team.accounts}
        names = dict.fromkeys((*logins, *aliases, *sorted(shown)))
        accounts: dict[str, list[Account]] = {}
        for account in sorted(names, key=lambda each: each not in shown):
            if login := team.people.login(account):
                accounts.setdefault(login, []).append(Account(account, keys.get(account, "")))
        return Directory(team.people, accounts, {key: n for n, key in keys.items()})

    def holders(self, issue: Issue) -> dict[str, Account]:
        """The people on an issue, by login. A placeholder account is nobody."""
        return {login: each for each in issue.assignees if (login := self._login_of(each))}

    def written_to(self, issue: Issue, write: WriteRow) -> Account | None:
        """The account that a write assigned, if the issue shows it."""
        login = write.account and self.people.login(write.account)
        return self.holders(issue).get(login or "")

    def account_of(self, api: Api, developer: str) -> Account:
        login = self.people.login(developer) or developer
        for known in self.accounts.get(login, [Account(login)]):
            if account := known if known.key else api.find_account(known.name):
                return account
        raise TrackerError(
            f"The tracker has no account for {developer} that can be assigned.",
            "Add the name that they have there as an alias.",
        )

    def _login_of(self, account: Account) -> str | None:
        first_name = self.names.get(account.key) if account.is_display_name else None
        return self.people.login(first_name or account.name)


def obstacle(issue: Issue, directory: Directory) -> str | None:
    """Why the issue must be left alone, if it must."""
    if holders := directory.holders(issue):
        return f"The tracker shows it assigned to {', '.join(holders)}."
    return None if issue.bug.is_open else "It has been closed in the tracker."


def read_same(api: Api, bug: Bug) -> Issue:
    """A bug from a file, or from an earlier tracker, can share its id with an unrelated issue."""
    issue = api.read(bug.id)
    if issue is None:
        raise TrackerError(
            f"The tracker does not show {bug.id}.", "It may have been deleted or moved."
        )
    age_difference = abs(issue.bug.created_at - bug.created_at)
    if issue.bug.title != bug.title and age_difference > WIDEST_ZONE_ERROR:
        raise TrackerError(f"In the tracker, {bug.id} is a different bug.", "Check the repository.")
    return issue
