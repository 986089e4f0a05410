from collections.abc import Iterator
from contextlib import closing, contextmanager

from app.settings.tracker import Kind
from app.trackers.api import Api
from app.trackers.bugzilla.api import BugzillaApi
from app.trackers.github.api import GitHubApi
from app.trackers.gitlab.api import GitLabApi
from app.trackers.http import Patience
from app.trackers.jira.api import JiraApi
from app.trackers.source import Source

_APIS: dict[Kind, type[Api]] = {
    "github": GitHubApi,
    "gitlab": GitLabApi,
    "jira": JiraApi,
    "bugzilla": BugzillaApi,
}


@contextmanager
def open_api(source: Source, patience: Patience) -> Iterator[Api]:
    api = _APIS[source.kind](source, patience)
    with closing(api.client):
        if not api.facts:
            api.check()
        yield api
