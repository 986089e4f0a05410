"""A second repository on a local tracker's site: another such tracker, with its names changed."""

import json

from tests.trackers.servers.base import Call, Event

_NAMES = {
    "github": {"acme/shop": "acme/till", '"id": 900': '"id": 901', '"I_': '"J_'},
    "gitlab": {"web%2Fshop": "web%2Ftill", "web/shop": "web/till", "s/77": "s/78", ": 77": ": 78"},
    "jira": {"SHOP": "TILL", '"10000"': '"10001"', '"2000': '"3000'},
}


class Neighbour:
    def __init__(self, server):
        self.server, self._names = type(server)(), _NAMES[server.kind]
        self.server.url, self._serve_first = server.url, server.serve
        self.repository = _translated(server.repository, self._names)
        server.serve = self._serve

    def bug_id(self, number):
        return f"TILL-{number}" if self.server.kind == "jira" else f"{self.repository}#{number}"

    def change(self, number, **fields):
        events = self.server.change(number, **fields)
        return [Event(_translated(each.payload, self._names), each.headers) for each in events]

    def _serve(self, call):
        theirs = _translated(vars(call), {new: old for old, new in self._names.items()})
        if theirs == vars(call):
            return self._serve_first(call)
        return _translated(self.server.serve(Call(**theirs)), self._names)


def _translated(content, names):
    written = json.dumps(content)
    for old, new in names.items():
        written = written.replace(old, new)
    return json.loads(written)
