"""Every kind of tracker, as the `declaration.py` in its folder describes it."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from importlib import import_module
from typing import get_args

from app.settings.tracker import Kind
from app.trackers.api import Api
from app.trackers.declaration import Declaration
from app.trackers.http import Patience
from app.trackers.source import Source

KINDS: dict[str, Declaration] = {
    kind: import_module(f"app.trackers.{kind}.declaration").DECLARATION for kind in get_args(Kind)
}


@contextmanager
def open_api(source: Source, patience: Patience) -> Iterator[Api]:
    api = KINDS[source.kind].api(source, patience)
    with closing(api.client):
        if not api.facts:
            api.check()
        yield api
